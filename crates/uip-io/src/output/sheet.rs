//! Flat tables, and how they are written.

use std::io::{self, Write};

use super::{Format, workbook};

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

/// One row, with each cell's column name.
pub(crate) type Named = Vec<(String, Cell)>;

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
    pub(crate) fn from_rows<N: Into<String>>(
        rows: impl IntoIterator<Item = Vec<(N, Cell)>>,
    ) -> Self {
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

    /// Adds a column that has `cell` in every row.
    pub(crate) fn add(&mut self, name: &str, cell: impl Into<Cell>) {
        let cell = cell.into();
        self.columns.push(name.into());
        self.rows.iter_mut().for_each(|row| row.push(cell.clone()));
    }

    /// One object a row.
    pub(crate) fn json(&self) -> Vec<serde_json::Map<String, serde_json::Value>> {
        let object = |row: &Vec<Cell>| {
            self.columns
                .iter()
                .cloned()
                .zip(row.iter().map(|cell| serde_json::json!(cell)))
                .collect()
        };
        self.rows.iter().map(object).collect()
    }

    /// Writes the header and the rows.
    pub(crate) fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        write_csv_row(
            out,
            &self.columns.iter().map(|name| name.as_str().into()).collect::<Vec<_>>(),
        )?;
        self.rows.iter().try_for_each(|row| write_csv_row(out, row))
    }

    /// Writes a workbook of this one sheet.
    pub(crate) fn write_xlsx(&self, out: &mut dyn Write) -> io::Result<()> {
        workbook::write(&[("result", self)], out)
    }

    /// Writes rows of named cells as a workbook, as JSON lines, or else as CSV.
    pub(crate) fn stream(
        mut rows: impl Iterator<Item = Named>,
        format: Format,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        if format == Format::Xlsx {
            return Self::from_rows(rows.take(workbook::MOST_ROWS + 1)).write_xlsx(out);
        }
        if format == Format::JsonLines {
            let mut objects = rows.flat_map(|row| Self::from_rows([row]).json());
            return objects.try_for_each(|row| writeln!(out, "{}", serde_json::Value::from(row)));
        }
        Self::from_rows(rows.next()).write_csv(out)?;
        rows.try_for_each(|row| {
            write_csv_row(out, &row.into_iter().map(|(_, cell)| cell).collect::<Vec<_>>())
        })
    }
}

pub(crate) fn write_csv_row(out: &mut dyn Write, cells: &[Cell]) -> io::Result<()> {
    let mut line = csv::WriterBuilder::new().buffer_capacity(512).from_writer(Vec::new());
    line.write_record(cells.iter().map(Cell::csv))?;
    out.write_all(&line.into_inner().map_err(csv::IntoInnerError::into_error)?)
}
