//! A table as a caller opens it.

use std::path::Path;

use super::{Reading, columns, history};
use crate::Error;

/// A table whose header has been found.
#[derive(Debug)]
pub struct Table(pub(crate) super::Table);

impl Table {
    /// Opens a CSV, TSV, xlsx, xls, ods, JSON or Parquet file, or standard input for `-`. The
    /// content decides which.
    ///
    /// # Errors
    ///
    /// If it cannot be read, is over a limit, or has no header.
    pub fn open(path: &Path, reading: Reading) -> Result<Self, Error> {
        let weight = |header: &str| columns::weight(header).max(history::is_known(header).into());
        Ok(Self(super::Table(uip_table::Table::open(path, reading.into_table(), weight)?)))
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
    #[doc(hidden)]
    pub fn from_cells(
        name: &str,
        header: Vec<String>,
        rows: Vec<Vec<uip_table::Cell>>,
        reading: Reading,
    ) -> Self {
        Self(super::Table(uip_table::Table::from_cells(name, &header, rows, reading.into_table())))
    }
}
