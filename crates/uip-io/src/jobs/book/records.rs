//! A table's rows, read as a book's are, for jobs that take them together.

use super::entries::{Aside, Entry, Item, Titles};
use super::layout::Plan;
use super::reader::Reader;
use super::{notes, preamble};
use crate::error::quoted;
use crate::table::columns::Role;
use crate::table::{Line, Table};
use crate::text::number::Decimal;
use crate::{Error, Inputs};

/// A table whose columns and conventions are settled. Its rows may lack any input.
pub(in crate::jobs) struct Records<'a> {
    table: &'a Table,
    plan: Plan,
    /// The flags, over what the lines above the header give.
    defaults: Inputs,
}

/// One row, or one half of a row that has a call and a put.
pub(in crate::jobs) struct Record<'a> {
    pub(in crate::jobs) line: Line,
    pub(in crate::jobs) columns: &'a [(Role, usize)],
    /// The row's own over the defaults. A quantity keeps its sign.
    pub(in crate::jobs) inputs: Inputs,
    /// The first cell that could not be read.
    pub(in crate::jobs) fault: Option<Error>,
}

pub(in crate::jobs) enum Found<'a> {
    Record(Box<Record<'a>>),
    /// A title, a total, or a row of another section: what such rows are called, and the row.
    Other(&'static str, Line),
}

impl Record<'_> {
    pub(in crate::jobs) fn column(&self, name: &str) -> Option<usize> {
        self.columns.iter().find(|(role, _)| role.name() == name).map(|&(_, column)| column)
    }

    /// The text under the role `name`, unless it is blank.
    pub(in crate::jobs) fn label(&self, name: &str) -> Option<&str> {
        let cell = self.line.get(self.column(name)?);
        (!cell.is_blank()).then(|| cell.text())
    }
}

impl<'a> Records<'a> {
    /// Fails if a column or a convention is in doubt.
    pub(in crate::jobs) fn new(table: &'a Table, flags: &Inputs) -> Result<Self, Error> {
        let plan = Plan::settle(table, flags)?;
        Ok(Self { table, defaults: preamble::defaults(table, &plan, flags)?, plan })
    }

    fn reader(&self) -> Reader<'_> {
        Reader { table: self.table, plan: &self.plan, defaults: &self.defaults }
    }

    /// Has `weaker` fill what the rows, the flags and the lines above the header leave out.
    pub(in crate::jobs) fn over(self, weaker: &Inputs) -> Result<Self, Error> {
        Ok(Self { defaults: self.defaults.over(weaker)?, ..self })
    }

    pub(in crate::jobs) fn defaults(&self) -> &Inputs {
        &self.defaults
    }

    pub(in crate::jobs) fn column(&self, name: &str) -> Option<usize> {
        self.plan.halves[0].column(name)
    }

    pub(in crate::jobs) fn decimal(&self) -> Decimal {
        self.plan.decimal.likeliest()
    }

    /// Whether a row with no type cannot be taken for a call.
    pub(in crate::jobs) fn shows_puts(&self) -> bool {
        self.plan.shows_puts.is_some()
    }

    pub(in crate::jobs) fn rows(&self) -> impl Iterator<Item = Result<Found<'_>, Error>> {
        let reader = self.reader();
        reader.items().map(move |item| {
            let entry = match item? {
                Item::Option(entry) => entry,
                Item::Aside(Aside::Holding, line) => {
                    Entry { line, half: &self.plan.halves[0], titles: Titles::default() }
                }
                Item::Aside(aside, line) => return Ok(Found::Other(aside.plural(), line)),
            };
            let terms = reader.terms(&entry);
            let (line, columns) = (entry.line, &entry.half.columns[..]);
            let record = Record { line, columns, inputs: terms.inputs, fault: terms.fault };
            Ok(Found::Record(record.into()))
        })
    }

    /// How the columns were read, with the caller's `own`, and which were ignored.
    pub(in crate::jobs) fn notes(&self, own: &[(usize, &str)]) -> Vec<String> {
        let (table, plan) = (self.table, &self.plan);
        let columns = || plan.halves.iter().flat_map(|half| half.columns.iter().copied());
        let read = columns().map(|(role, column)| notes::column(self.reader(), role, column));
        let more = own.iter().map(|(column, what)| format!("{} as {what}", table.heading(*column)));
        let is_read = |column: usize| {
            columns().any(|read| read.1 == column) || own.iter().any(|read| read.0 == column)
        };
        let unread = (0..table.header.cells.len())
            .filter(|&column| !is_read(column) && !table.header.cell(column).is_empty());
        let ignored = table.listed(unread);

        let mut notes = Vec::from_iter(table.part.as_ref().map(|part| {
            match Vec::from_iter(table.other_parts.iter().take(10).map(|name| quoted(name))) {
                none if none.is_empty() => format!("read {}", quoted(part)),
                others => format!("read {} and not {}", quoted(part), others.join(", ")),
            }
        }));
        notes.push(format!("read {}", Vec::from_iter(read.chain(more)).join(", ")));
        notes.extend((!ignored.is_empty()).then(|| format!("ignored {ignored}")));
        notes.extend(
            (self.decimal() == Decimal::Comma).then(|| "numbers have a decimal comma".into()),
        );
        notes
    }
}
