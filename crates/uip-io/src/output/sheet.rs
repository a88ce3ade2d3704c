//! Flat tables, and how they are written as CSV.

use std::io::{self, Write};

/// One value of a [`Sheet`].
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Cell {
    /// A value that does not exist.
    Empty,
    /// A finite number.
    Number(f64),
    /// A count.
    Count(u64),
    /// Text.
    Text(String),
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        if number.is_finite() { Self::Number(number + 0.0) } else { Self::Empty }
    }
}

impl From<usize> for Cell {
    fn from(count: usize) -> Self {
        Self::Count(count as u64)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

impl Cell {
    /// Numbers keep every digit. Text that a spreadsheet would run gets an apostrophe in front.
    fn csv(&self) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Number(number) => format!("{number:?}"),
            Self::Count(count) => count.to_string(),
            Self::Text(text)
                if text.trim_start().starts_with(['=', '+', '-', '@'])
                    || text.starts_with(['\t', '\r']) =>
            {
                format!("'{text}")
            }
            Self::Text(text) => text.clone(),
        }
    }
}

/// Named columns and rows of cells.
#[derive(Debug, Clone, PartialEq, Default, serde::Serialize)]
#[non_exhaustive]
pub struct Sheet {
    /// The header.
    pub columns: Vec<String>,
    /// One cell for each column.
    pub rows: Vec<Vec<Cell>>,
}

impl Sheet {
    /// A sheet from rows of named cells; the first row's names are the header.
    pub fn from_rows<N: Into<String>>(rows: impl IntoIterator<Item = Vec<(N, Cell)>>) -> Self {
        let mut sheet = Self::default();
        for row in rows {
            let (names, cells): (Vec<N>, Vec<Cell>) = row.into_iter().unzip();
            if sheet.rows.is_empty() {
                sheet.columns = names.into_iter().map(Into::into).collect();
            }
            sheet.rows.push(cells);
        }
        sheet
    }

    /// Writes the header and the rows.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        write_csv_row(
            out,
            &self.columns.iter().map(|name| name.as_str().into()).collect::<Vec<_>>(),
        )?;
        self.rows.iter().try_for_each(|row| write_csv_row(out, row))
    }

    /// Writes rows of named cells as they come, with the first row's names as the header.
    pub fn stream_csv(
        mut rows: impl Iterator<Item = Vec<(String, Cell)>>,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        Self::from_rows(rows.next()).write_csv(out)?;
        rows.try_for_each(|row| {
            write_csv_row(out, &row.into_iter().map(|(_, cell)| cell).collect::<Vec<_>>())
        })
    }
}

/// A sheet that appears in JSON as a list of objects, one a row.
#[derive(Debug, Clone)]
pub(crate) struct Rows(pub(crate) Sheet);

impl serde::Serialize for Rows {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        struct Row<'a>(&'a [String], &'a [Cell]);
        impl serde::Serialize for Row<'_> {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_map(self.0.iter().zip(self.1))
            }
        }
        serializer.collect_seq(self.0.rows.iter().map(|row| Row(&self.0.columns, row)))
    }
}

pub(crate) fn write_csv_row(out: &mut dyn Write, cells: &[Cell]) -> io::Result<()> {
    let mut line = csv::WriterBuilder::new().buffer_capacity(512).from_writer(Vec::new());
    line.write_record(cells.iter().map(Cell::csv))?;
    out.write_all(&line.into_inner().map_err(csv::IntoInnerError::into_error)?)
}
