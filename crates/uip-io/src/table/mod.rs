//! Tables whose headers name our inputs.

pub(crate) mod columns;
mod history;
mod reading;

use std::ops::Deref;
use std::path::Path;

pub(crate) use uip_table::{Line, symbol};

pub use self::history::History;
pub use self::reading::{DateOrder, Decimal, Reading};
use crate::Error;
use crate::input::Style;

/// A table whose header has been found.
#[derive(Debug)]
pub struct Table(uip_table::Table);

impl Table {
    /// Opens a CSV, TSV, xlsx, xls, ods, JSON or Parquet file, or standard input for `-`. The
    /// content decides which.
    ///
    /// # Errors
    ///
    /// If it cannot be read, is over a limit, or has no header.
    pub fn open(path: &Path, reading: Reading) -> Result<Self, Error> {
        let weight = |header: &str| columns::weight(header).max(history::is_known(header).into());
        Ok(Self(uip_table::Table::open(path, reading.into_table(), weight)?))
    }

    /// A table that is already in memory, with numbers written with a point. Rows count from 1, but
    /// messages about one row leave its number out: the caller has labels of its own.
    pub fn from_rows(
        name: &str,
        header: Vec<String>,
        rows: Vec<Vec<String>>,
        reading: Reading,
    ) -> Self {
        let cells =
            |row: Vec<String>| row.iter().map(|text| uip_table::Cell::from_text(text)).collect();
        Self::from_cells(name, header, rows.into_iter().map(cells).collect(), reading)
    }

    /// As [`Self::from_rows`], with cells that keep their types.
    pub fn from_cells(
        name: &str,
        header: Vec<String>,
        rows: Vec<Vec<uip_table::Cell>>,
        reading: Reading,
    ) -> Self {
        Self(uip_table::Table::from_cells(name, &header, rows, reading.into_table()))
    }

    /// Reads `role` from the column `header`, or from `none`, unless the user has named one for it.
    pub(crate) fn choose(&mut self, role: &str, header: String) {
        if !self.reading.columns.iter().any(|(own, _)| columns::same(own, role)) {
            self.0.reading.columns.push((role.into(), header));
        }
    }

    pub(crate) fn invalid(&self, why: impl std::fmt::Display) -> Error {
        self.0.invalid(why).into()
    }

    /// The conventions of its text, unless a value is in doubt and the user has not settled it.
    pub(crate) fn style(&self, survey: &uip_table::Survey) -> Result<Style, Error> {
        let (decimal, order) = survey.conventions(self)?;
        Ok(Style { decimal, order, in_table: true, ..Style::default() })
    }
}

impl Deref for Table {
    type Target = uip_table::Table;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
