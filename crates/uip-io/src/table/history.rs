//! Price histories.

mod calendar;
mod columns;

use jiff::Timestamp;
use uip_solver::Warning;
use uip_table::{Survey, quoted};

use self::calendar::Calendar;
use self::columns::Columns;
pub(super) use self::columns::is_known;
use super::Line;
use crate::Error;
use crate::input::{Kind, Style, Value, parse_value};
use crate::text::time::{self, Moment, Zone};

/// A larger move from one close to the next is more likely a split or a typo.
const SUSPECT_RATIO: f64 = 1.45;

/// Closing prices of days or of shorter bars, oldest first.
#[derive(Debug, Clone)]
pub struct History {
    /// Dates alone, unless there are several bars a day.
    pub(crate) dates: Vec<Moment>,
    pub(crate) closes: Vec<f64>,
    pub(crate) calendar: Calendar,
    /// How the table was read.
    pub(crate) note: String,
    pub(crate) warnings: Vec<Warning>,
}

struct Bar {
    at: Moment,
    /// For order; a time with no zone counts as UTC.
    instant: Timestamp,
    row: usize,
    close: f64,
}

fn instant(moment: &Moment) -> Timestamp {
    moment.instant(&Zone::utc()).unwrap_or(Timestamp::MIN)
}

impl History {
    /// Reads dates and closes in any order. [`Reading::columns`](crate::Reading::columns) may
    /// name the `date` and the `price`.
    ///
    /// # Errors
    ///
    /// If a column or a convention is in doubt, a value is unreadable, a date has two prices, or
    /// the table holds several symbols.
    pub fn read(table: &crate::Table) -> Result<Self, Error> {
        Self::read_symbol(table, None)
    }

    /// As [`read`](Self::read), for one `symbol` of a table that has rows or columns for several.
    ///
    /// # Errors
    ///
    /// Also if the table does not hold that symbol.
    pub fn read_symbol(table: &crate::Table, symbol: Option<&str>) -> Result<Self, Error> {
        let table = &table.0;
        let columns = Columns::find(table, symbol)?;
        let (mut bars, skipped) = bars(&columns)?;
        bars.dedup_by_key(|bar| (bar.instant, bar.close));
        if !is_intraday(&bars) {
            for bar in &mut bars {
                bar.at = bar.at.date.into();
                bar.instant = instant(&bar.at);
            }
            bars.sort_by_key(|bar| bar.instant);
            bars.dedup_by_key(|bar| (bar.instant, bar.close));
        }
        for [a, b] in bars.array_windows() {
            let why = match (&a.at.zone, &b.at.zone) {
                _ if a.instant == b.instant => format!(
                    "give two prices for {}; expected one close a date{}",
                    a.at,
                    columns.told_apart(a.row, b.row).unwrap_or_default()
                ),
                (Some(_), None) | (None, Some(_)) => {
                    format!(
                        "are at {} and {}; expected a zone on every time or on none",
                        a.at, b.at
                    )
                }
                _ => continue,
            };
            return Err(table.invalid(format!("rows {} and {} {why}", a.row, b.row)));
        }
        if bars.len() < 2 {
            let column = columns.heading(columns.price);
            return Err(table.invalid(format!("it has fewer than two closes in column {column}")));
        }
        let of = symbol.map(|symbol| format!(" of {}", quoted(symbol))).unwrap_or_default();
        let note = format!(
            "Read {} closes{of} from column {}.",
            bars.len(),
            columns.heading(columns.price)
        );
        let (dates, closes): (Vec<_>, _) = bars.into_iter().map(|bar| (bar.at, bar.close)).unzip();
        let calendar = Calendar::of(&dates);
        let mut history = Self { dates, closes, calendar, note, warnings: vec![] };
        history.warnings = history.doubts(&skipped);
        Ok(history)
    }

    /// The index of the first close from `start` on. A time with no zone is on the history's clock.
    pub(crate) fn first_from(&self, start: &Moment) -> usize {
        self.dates.partition_point(|at| time::between(start, at).years < 0.0)
    }

    fn doubts(&self, skipped: &[usize]) -> Vec<Warning> {
        let (dates, closes) = (&self.dates, &self.closes);
        let skipped = skipped.first().map(|row| {
            let count = skipped.len();
            format!("{count} rows have no date or no price and are skipped, the first at row {row}")
        });
        let is_jump = |[a, b]: &[f64; 2]| (b / a).ln().abs() > SUSPECT_RATIO.ln();
        let jump = closes.array_windows().position(is_jump).map(|i| {
            let (from, to, date) = (closes[i], closes[i + 1], &dates[i + 1]);
            format!("the close moves from {from} to {to} on {date}; is that a split?")
        });
        let gap = dates.array_windows().find(|[a, b]| self.calendar.is_gap(a, b));
        let gap = gap.map(|[a, b]| {
            format!("there is no close between {a} and {b}; that gap counts as one period")
        });
        let found = [("rows-skipped", skipped), ("price-jump", jump), ("date-gap", gap)];
        found.into_iter().filter_map(|(code, message)| Some(Warning::new(code, message?))).collect()
    }
}

/// The rows that have a date and a price, oldest first, and the numbers of those that do not.
fn bars(columns: &Columns) -> Result<(Vec<Bar>, Vec<usize>), Error> {
    let (table, date, price) = (columns.table, columns.date, columns.price);
    let mut survey = Survey::default();
    for line in columns.rows() {
        let line = line?;
        survey.date(line.cell(date), line.number, date);
        if line.get(price).is_text() {
            survey.number(table, line.cell(price), line.number, price);
        }
    }
    let (style, mut bars, mut skipped) = (table.style(&survey)?, Vec::new(), Vec::new());
    let mut untimed = None;
    let value = |kind, line: &Line, column: usize| {
        let decimal = line.get(column).decimal(style.decimal);
        parse_value(kind, line.cell(column), Style { decimal, ..style })
    };
    for line in columns.rows() {
        let line = line?;
        let wrong = |column: usize, expected: &str| {
            let (heading, text) = (columns.heading(column), quoted(line.cell(column)));
            table.invalid(format!(
                "row {}, column {heading} is {text}; expected {expected}",
                line.number
            ))
        };
        table.check_width(&line).map_err(|why| table.invalid(why))?;
        let is_words = |text: &str| !text.is_empty() && !text.contains(char::is_numeric);
        match (value(Kind::Date, &line, date), value(Kind::Number, &line, price)) {
            (Ok(Value::Date(mut at)), Ok(Value::Number(close))) if close > 0.0 => {
                if let Some(column) = columns.time.filter(|_| !at.is_timed()) {
                    match value(Kind::Clock, &line, column) {
                        Ok(Value::Clock(clock)) => at = at.at(&clock),
                        _ => {
                            _ = untimed.get_or_insert_with(|| wrong(column, "a time such as 16:00"))
                        }
                    }
                }
                bars.push(Bar { instant: instant(&at), at, row: line.number, close });
            }
            // A holiday, or a line of words such as a footer.
            _ if line.get(price).is_blank() => skipped.push(line.number),
            (Err(_), close) if close.is_err() || is_words(line.cell(date)) => {
                skipped.push(line.number)
            }
            (Err(expected), _) => return Err(wrong(date, &expected)),
            _ => return Err(wrong(price, "a positive price")),
        }
    }
    bars.sort_by_key(|bar| bar.instant);
    // Daily closes need no times.
    untimed.filter(|_| is_intraday(&bars)).map_or(Ok((bars, skipped)), Err)
}

fn is_intraday(bars: &[Bar]) -> bool {
    calendar::is_intraday(&Vec::from_iter(bars.iter().map(|bar| bar.instant)))
}
