//! A table's decimal mark and date order, judged from all its values.

use serde::{Deserialize, Serialize};

use super::Table;
use crate::error::quoted;
use crate::text::{date, number};
use crate::{DateOrder, Decimal, Error};

/// A convention, as far as a table and its user have settled it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Verdict<T> {
    /// No value is in doubt.
    Decided(T),
    /// The likelier reading, which serves only to find other faults, and the question to ask.
    Undecided(T, String),
}

impl<T: Copy> Verdict<T> {
    /// The reading, or the likelier one.
    pub fn likeliest(&self) -> T {
        let (Self::Decided(value) | Self::Undecided(value, _)) = self;
        *value
    }

    /// What the user must settle.
    pub fn question(&self) -> Option<&str> {
        if let Self::Undecided(_, question) = self { Some(question) } else { None }
    }
}

/// A cell that a message can point to.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Example {
    row: usize,
    column: usize,
    text: String,
}

impl Example {
    /// The cell at `row` and `column`, which holds `text`.
    pub fn new(text: &str, row: usize, column: usize) -> Self {
        Self { row, column, text: quoted(text) }
    }

    /// Its place and its text, as in `row 2, column IV: "25"`.
    pub fn describe(&self, table: &Table) -> String {
        format!("{}: {}", table.place(self.row, Some(self.column)), self.text)
    }
}

/// Votes between two conventions, and the first value that they would read differently.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct Poll {
    votes: [usize; 2],
    doubt: Option<Example>,
}

impl Poll {
    fn count<T: PartialEq>(
        &mut self,
        readings: [Option<T>; 2],
        text: &str,
        row: usize,
        column: usize,
    ) {
        match readings {
            [Some(_), None] => self.votes[0] += 1,
            [None, Some(_)] => self.votes[1] += 1,
            [a, b] if a != b && self.doubt.is_none() => {
                self.doubt = Some(Example::new(text, row, column))
            }
            _ => {}
        }
    }

    fn merge(&mut self, later: &Self) {
        self.votes = [0, 1].map(|side| self.votes[side] + later.votes[side]);
        self.doubt = self.doubt.take().or_else(|| later.doubt.clone());
    }

    /// The convention that wins. A value in doubt needs a win that is all but unanimous.
    fn verdict<T: Copy>(&self, table: &Table, conventions: [T; 2], remedy: &str) -> Verdict<T> {
        let [a, b] = self.votes;
        let winner = conventions[usize::from(b > a)];
        match &self.doubt {
            Some(doubt) if a.max(b) <= 10 * a.min(b) => {
                let cell = doubt.describe(table);
                Verdict::Undecided(winner, format!("{cell} can be read in two ways; give {remedy}"))
            }
            _ => Verdict::Decided(winner),
        }
    }
}

/// What a table's text says about its conventions. Only text has any: leave other cells out.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Survey {
    numbers: Poll,
    dates: Poll,
}

impl Survey {
    /// Counts text that should be a number.
    pub fn number(&mut self, table: &Table, text: &str, row: usize, column: usize) {
        let text = text.trim_end_matches(['d', 'w', 'm', 'y']);
        let mut readings = [Decimal::Point, Decimal::Comma]
            .map(|mark| number::parse(text, mark).map(|number| number.value));
        // A file that groups thousands with points keeps its commas for decimals, not for cells.
        let pointed = !text.contains(',') && matches!(table.delimiter(), None | Some(b','));
        if readings[0].is_some()
            && readings[0] != readings[1]
            && (pointed || text.contains(['$', '£']))
        {
            readings[1] = None;
        }
        self.numbers.count(readings, text, row, column);
    }

    /// Counts text that should be a date.
    pub fn date(&mut self, text: &str, row: usize, column: usize) {
        if let Some(readings) = date::parse(text) {
            self.dates.count([readings.day_first, readings.month_first], text, row, column);
        }
    }

    /// Counts a date that is known by other means to be written in `order`.
    pub fn witness(&mut self, order: DateOrder) {
        self.dates.votes[usize::from(order == DateOrder::MonthFirst)] += 1;
    }

    /// Adds the survey of other cells.
    pub fn merge(&mut self, later: &Self) {
        self.numbers.merge(&later.numbers);
        self.dates.merge(&later.dates);
    }

    /// The decimal mark.
    pub fn decimal(&self, table: &Table) -> Verdict<Decimal> {
        let (marks, remedy) =
            ([Decimal::Point, Decimal::Comma], "--decimal point or --decimal comma");
        table
            .reading
            .decimal
            .map_or_else(|| self.numbers.verdict(table, marks, remedy), Verdict::Decided)
    }

    /// The order of day and month; none where no date speaks of it.
    pub fn order(&self, table: &Table) -> Verdict<Option<DateOrder>> {
        let orders = [Some(DateOrder::DayFirst), Some(DateOrder::MonthFirst)];
        let remedy = "--date-order day-first or --date-order month-first";
        match (table.reading.date_order, self.dates.votes, &self.dates.doubt) {
            (None, [0, (1..)] | [(1..), 0], _) | (None, _, Some(_)) => {
                self.dates.verdict(table, orders, remedy)
            }
            (given, ..) => Verdict::Decided(given),
        }
    }

    /// The conventions, unless a value is in doubt and the user has not settled it.
    pub fn conventions(&self, table: &Table) -> Result<(Decimal, Option<DateOrder>), Error> {
        let (decimal, order) = (self.decimal(table), self.order(table));
        match Vec::from_iter(decimal.question().into_iter().chain(order.question()))
            .join(". Also, ")
        {
            none if none.is_empty() => Ok((decimal.likeliest(), order.likeliest())),
            questions => Err(table.invalid(questions)),
        }
    }
}
