//! Tables as Python passes them.

use std::convert::Infallible;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyString};
use uip_io::{Error, Table};
use uip_table::{Cell, Stored};

use crate::convert::Conventions;

/// A cell as `_frames.py` writes it.
pub(crate) struct Given(Cell);

impl<'a, 'py> FromPyObject<'a, 'py> for Given {
    type Error = Infallible;

    fn extract(value: Borrowed<'a, 'py, PyAny>) -> Result<Self, Infallible> {
        Ok(Self(if value.is_none() {
            Cell::default()
        } else if let Ok(number) = value.cast::<PyFloat>() {
            Stored::Number(number.value()).into()
        } else if let Ok(text) = value.cast::<PyString>() {
            Cell::from_text(&text.to_string_lossy())
        } else if let Ok((_, text)) = value.extract::<(String, String)>() {
            Cell::from_iso(&text)
        } else if let Ok((_, days)) = value.extract::<(String, f64)>() {
            Stored::Days(days).into()
        } else {
            Cell::from_text(&value.to_string())
        }))
    }
}

/// A file, or a header and rows.
#[derive(FromPyObject)]
pub(crate) enum Rows {
    File(PathBuf),
    Frame(Vec<String>, Vec<Vec<Given>>),
}

impl Rows {
    pub(crate) fn table(self, conventions: Conventions) -> Result<Table, Error> {
        self.named("the frame", conventions)
    }

    /// Messages call a frame by `name`.
    pub(crate) fn named(self, name: &str, conventions: Conventions) -> Result<Table, Error> {
        match self {
            Self::File(path) => Table::open(&path, conventions.reading()?),
            Self::Frame(header, rows) => {
                let cells = |row: Vec<Given>| row.into_iter().map(|Given(cell)| cell).collect();
                let rows = rows.into_iter().map(cells).collect();
                Ok(Table::from_cells(name, header, rows, conventions.reading()?))
            }
        }
    }
}
