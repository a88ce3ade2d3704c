//! A table's decimal mark and date order, judged from all its values.

use super::Table;
use crate::error::quoted;
use crate::text::{date, number};
use crate::{DateOrder, Decimal, Error};

/// Votes between two conventions, and the first value that they would read differently.
#[derive(Debug, Default)]
struct Poll {
    votes: [usize; 2],
    doubt: Option<(usize, usize, String)>,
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
                self.doubt = Some((row, column, text.to_owned()))
            }
            _ => {}
        }
    }

    /// The convention that wins. A value in doubt needs a win that is all but unanimous.
    fn winner(&self, table: &Table, remedy: &str) -> Result<usize, Error> {
        let (winner, [a, b]) = (usize::from(self.votes[1] > self.votes[0]), self.votes);
        match &self.doubt {
            Some((row, column, text)) if a.max(b) <= 10 * a.min(b) => Err(table.invalid(format!(
                "row {row}, column {}: {} can be read in two ways; give {remedy}",
                table.heading(*column),
                quoted(text)
            ))),
            _ => Ok(winner),
        }
    }
}

/// What a table's text says about its conventions. Only text has any: leave other cells out.
#[derive(Debug, Default)]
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

    /// The conventions, unless a value is in doubt and the user has not settled it.
    pub fn conventions(&self, table: &Table) -> Result<(Decimal, Option<DateOrder>), Error> {
        let decimal = match table.reading.decimal {
            Some(decimal) => decimal,
            None => [Decimal::Point, Decimal::Comma]
                [self.numbers.winner(table, "--decimal point or --decimal comma")?],
        };
        let order = match table.reading.date_order {
            None if self.dates.doubt.is_none() => None,
            None => Some(
                [DateOrder::DayFirst, DateOrder::MonthFirst][self
                    .dates
                    .winner(table, "--date-order day-first or --date-order month-first")?],
            ),
            given => given,
        };
        Ok((decimal, order))
    }
}
