//! What a broker's statement says outside its table of options: the date, and other sections.

use super::headers;
use super::rows::{Held, Row};
use crate::table::columns::squeezed;
use crate::table::{Line, Table};
use crate::text::date::{self, DateOrder};
use crate::text::number::Decimal;
use crate::{Error, Input, Inputs, Source};

/// Titles of sections, and what each holds if that is not shares.
const SECTIONS: [(&str, Option<&str>); 9] = [
    ("equities", None),
    ("stocks", None),
    ("shares", None),
    ("etfs", None),
    ("futures", Some("a future")),
    ("futuresoptions", Some("an option on a future")),
    ("bonds", Some("a bond")),
    ("mutualfunds", Some("a fund")),
    ("forex", Some("a currency")),
];
/// How a line that dates the file starts, and the words before the date. Only American brokers
/// write these, so the month is first.
const DATELINES: [(&str, &str); 4] = [
    ("position statement for", " on "),
    ("account statement for", " through "),
    ("positions for ", " as of "),
    ("date downloaded", "downloaded "),
];

#[derive(Default)]
pub(super) struct Statement {
    /// The date that the file gives itself, and its row.
    date: Option<(String, usize)>,
    /// The rows of sections that hold something.
    pub(super) rows: Vec<Row>,
}

fn dateline(text: &str) -> Option<String> {
    let lower = text.to_ascii_lowercase();
    let (_, before) = DATELINES.iter().find(|(start, _)| lower.starts_with(start))?;
    let mut words = text[lower.rfind(before)? + before.len()..].split([' ', ',']);
    let order = Some(DateOrder::MonthFirst);
    let day = |text: &str| date::parse(text)?.under(order);
    words
        .find_map(|word| day(word).or_else(|| day(&word.replace('-', " "))))
        .map(|day| day.to_string())
}

/// A row of a section of shares, whose `header` is its own.
fn shares(header: &Line, line: &Line, decimal: Decimal) -> Held {
    let cell = |column: Option<usize>| column.map(|column| line.get(column));
    let number = |column| cell(column).and_then(|cell| cell.number(decimal));
    match number(headers::meaning(header, "quantity")) {
        Some(count) => Held::Shares { count, price: number(headers::price_column(header)) },
        None => Held::Unread(format!("the shares in row {} have no quantity", line.number)),
    }
}

impl Statement {
    pub(super) fn of(table: &Table, decimal: Decimal) -> Result<Self, Error> {
        let mut statement = Self::default();
        if table.is_records() {
            return Ok(statement);
        }
        let (mut section, mut header) = (None, None::<Line>);
        for line in table.all_lines() {
            let line = line?;
            let Some(first) = line.filled().next() else { continue };
            if statement.date.is_none() && DATELINES.iter().any(|(start, _)| starts(first, start)) {
                let whole = Vec::from_iter(line.filled()).join(",");
                statement.date = dateline(&whole).map(|date| (date, line.number));
            }
            if line.filled().count() == 1 {
                let title = squeezed(first);
                (section, header) = (SECTIONS.iter().find(|(own, _)| *own == title), None);
                continue;
            }
            let (Some(&(_, holds)), Some(header)) = (section, &header) else {
                header = Some(line);
                continue;
            };
            let name = headers::meaning(header, "symbol").map_or("", |column| line.cell(column));
            if name.is_empty() || squeezed(name).contains("total") {
                continue;
            }
            let held = holds.map_or_else(|| shares(header, &line, decimal), Held::Other);
            statement.rows.push(Row::plain(line.number, name, held));
        }
        Ok(statement)
    }

    /// Its date, as `as-of`.
    pub(super) fn inputs(&self, table: &Table, flags: &Inputs) -> Result<Inputs, Error> {
        let mut inputs = flags.blank();
        if let Some((date, row)) = &self.date {
            let source = Source::Place(format!("{}, row {row}", table.name).into());
            inputs.set(Input::known("as-of"), date, source)?;
        }
        Ok(inputs)
    }
}

fn starts(text: &str, start: &str) -> bool {
    text.get(..start.len()).is_some_and(|text| text.eq_ignore_ascii_case(start))
}
