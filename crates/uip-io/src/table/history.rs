//! Price histories.

use jiff::civil::Date;
use uip_solver::Warning;
use uip_table::{Survey, is_blank};

use super::columns::squeezed;
use super::{Line, Table};
use crate::error::quoted;
use crate::input::{Kind, Value, parse_value};
use crate::text::{date, number};
use crate::{Decimal, Error};

const DATES: [&str; 7] =
    ["date", "tradedate", "observationdate", "datetime", "timestamp", "day", "time"];
/// In order of preference.
const PRICES: [&str; 12] = [
    "close",
    "closelast",
    "closeprice",
    "closingprice",
    "adjclose",
    "adjustedclose",
    "pxlast",
    "last",
    "lastprice",
    "settle",
    "price",
    "value",
];
/// A larger move from one close to the next is more likely a split or a typo.
const SUSPECT_RATIO: f64 = 1.45;

pub(super) fn is_known(header: &str) -> bool {
    let key = squeezed(header);
    DATES.iter().chain(&PRICES).chain(&["open", "high", "low", "volume"]).any(|name| *name == key)
}

/// Closing prices on distinct dates, oldest first.
#[derive(Debug, Clone)]
pub struct History {
    pub(crate) dates: Vec<Date>,
    pub(crate) closes: Vec<f64>,
    /// How the table was read.
    pub(crate) note: String,
    pub(crate) warnings: Vec<Warning>,
}

/// The column for `role`: the one the user named, the best known name, or the only one that fits.
fn find(
    table: &Table,
    sample: &[Line],
    role: &str,
    names: &[&str],
    fits: impl Fn(&str) -> bool,
) -> Result<usize, Error> {
    let flag = format!("--{role}-column");
    if let Some((_, header)) = table.reading.columns.iter().find(|(name, _)| name == role) {
        return Ok(table.column(header, &flag)?);
    }
    let all = 0..table.header.cells.len();
    let fitting: Vec<usize> =
        all.clone().filter(|&column| sample.iter().any(|line| fits(line.cell(column)))).collect();
    let named = names.iter().map(|name| {
        Vec::from_iter(
            fitting.iter().copied().filter(|&column| squeezed(table.header.cell(column)) == *name),
        )
    });
    match named.into_iter().find(|found| !found.is_empty()).unwrap_or(fitting)[..] {
        [only] => Ok(only),
        _ => Err(table.invalid(format!(
            "cannot tell which column holds the {role}s, among {}; give {flag}",
            table.listed(all)
        ))),
    }
}

impl History {
    /// Reads dates and closes in any order. [`Reading::columns`](crate::Reading::columns) may
    /// name the `date` and the `price`.
    ///
    /// # Errors
    ///
    /// If a column or a convention is in doubt, a value is unreadable, or a date has two prices.
    pub fn read(table: &Table) -> Result<Self, Error> {
        let sample = table.rows().take(50).collect::<Result<Vec<_>, _>>()?;
        sample.first().ok_or_else(|| table.invalid("it has no rows below its header"))?;
        let is_date = |text: &str| date::parse(text).is_some();
        let is_words = |text: &str| !text.is_empty() && !text.contains(char::is_numeric);
        let is_number = |text: &str| {
            [Decimal::Point, Decimal::Comma].iter().any(|&mark| number::parse(text, mark).is_some())
        };
        let date = find(table, &sample, "date", &DATES, |text| {
            is_date(text) || date::serial(text).is_some()
        })?;
        let price =
            find(table, &sample, "price", &PRICES, |text| is_number(text) && !is_date(text))?;
        if is_date(table.header.cell(date)) {
            return Err(table.invalid("it has no header; add a first row such as Date,Close"));
        }
        let mut survey = Survey::default();
        for line in table.rows() {
            let line = line?;
            survey.date(line.cell(date), line.number, date);
            survey.number(table, line.cell(price), line.number, price);
        }
        let (style, mut rows, mut skipped) = (table.style(&survey)?, Vec::new(), Vec::new());
        for line in table.rows() {
            let line = line?;
            let wrong = |column: usize, expected: &str| {
                table.invalid(format!(
                    "row {}, column {} is {}; expected {expected}",
                    line.number,
                    table.heading(column),
                    quoted(line.cell(column))
                ))
            };
            table.check_width(&line).map_err(|why| table.invalid(why))?;
            match (
                parse_value(Kind::Date, line.cell(date), style),
                parse_value(Kind::Number, line.cell(price), style),
            ) {
                (Ok(Value::Date(day)), Ok(Value::Number(close))) if close > 0.0 => {
                    rows.push((day.date, line.number, close))
                }
                // A holiday, or a line of words such as a footer.
                _ if is_blank(line.cell(price)) || line.cell(price) == "NaN" => {
                    skipped.push(line.number)
                }
                (Err(_), close) if close.is_err() || is_words(line.cell(date)) => {
                    skipped.push(line.number)
                }
                (Err(expected), _) => return Err(wrong(date, &expected)),
                _ => return Err(wrong(price, "a positive price")),
            }
        }
        rows.sort_by_key(|row| row.0);
        rows.dedup_by_key(|row| (row.0, row.2));
        if let Some([a, b]) = rows.array_windows().find(|[a, b]| a.0 == b.0) {
            return Err(table.invalid(format!(
                "rows {} and {} give two prices for {}; expected one close a date",
                a.1, b.1, a.0
            )));
        }
        if rows.len() < 2 {
            return Err(table.invalid("it has fewer than two closes"));
        }
        let note = format!("Read {} closes from column {}.", rows.len(), table.heading(price));
        let (dates, closes) = rows.iter().map(|row| (row.0, row.2)).unzip();
        let mut history = Self { dates, closes, note, warnings: vec![] };
        history.warnings = history.doubts(&skipped);
        Ok(history)
    }

    fn gaps(&self) -> impl Iterator<Item = f64> {
        self.dates.windows(2).map(|pair| 365.0 * date::years_between(pair[0], pair[1]))
    }

    /// The usual count of closes a year that is nearest to this history's.
    pub(crate) fn periods_per_year(&self) -> f64 {
        let mut gaps: Vec<f64> = self.gaps().collect();
        gaps.sort_by(f64::total_cmp);
        let weekends =
            self.dates.iter().filter(|date| date.weekday().to_monday_one_offset() > 5).count();
        match gaps[gaps.len() / 2] {
            ..4.0 if 5 * weekends > self.dates.len() => 365.0,
            ..4.0 => 252.0,
            days => (365.0 / days).round().max(1.0),
        }
    }

    fn doubts(&self, skipped: &[usize]) -> Vec<Warning> {
        let jump = self
            .closes
            .windows(2)
            .position(|pair| (pair[1] / pair[0]).ln().abs() > SUSPECT_RATIO.ln());
        let longest = (2.5 * 365.0 / self.periods_per_year()).max(12.0);
        let gap = self.gaps().position(|days| days > longest);
        let found = [
            (
                "rows-skipped",
                skipped.first().map(|row| {
                    format!(
                        "{} rows have no date or no price and are skipped, the first at row {row}",
                        skipped.len()
                    )
                }),
            ),
            (
                "price-jump",
                jump.map(|i| {
                    format!(
                        "the close moves from {} to {} on {}; is that a split?",
                        self.closes[i],
                        self.closes[i + 1],
                        self.dates[i + 1]
                    )
                }),
            ),
            (
                "date-gap",
                gap.map(|i| {
                    format!(
                        "there is no close between {} and {}; that gap counts as one period",
                        self.dates[i],
                        self.dates[i + 1]
                    )
                }),
            ),
        ];
        found.into_iter().filter_map(|(code, message)| Some(Warning::new(code, message?))).collect()
    }
}
