//! Books, whole or in parts. Layouts and the evidence for them travel as JSON.

use pyo3::prelude::*;
use serde_json::{from_str, json, to_string};
use uip_io::Error;
use uip_io::jobs::{Book, Evidence, Layout};

use crate::convert::{Conventions, Given, python};
use crate::rows::Rows;
use crate::running::run;

fn garbled(error: serde_json::Error) -> Error {
    Error::Invalid(format!(
        "a layout cannot be passed on ({error}); install the same release everywhere"
    ))
}

fn read(layout: Option<String>) -> Result<Layout, Error> {
    layout.map_or(Ok(Layout::default()), |text| from_str(&text).map_err(garbled))
}

/// The layout of a whole table.
#[pyfunction]
pub(crate) fn settle(
    py: Python<'_>,
    given: Given,
    rows: Rows,
    conventions: Conventions,
) -> PyResult<String> {
    run(py, given, move |inputs| {
        to_string(&Layout::of(&rows.table(conventions)?, inputs)?).map_err(garbled)
    })
}

/// What one part says about the layout.
#[pyfunction]
pub(crate) fn examine(
    py: Python<'_>,
    given: Given,
    rows: Rows,
    conventions: Conventions,
    layout: Option<String>,
) -> PyResult<String> {
    run(py, given, move |inputs| {
        to_string(&read(layout)?.examine(&rows.table(conventions)?, inputs)?).map_err(garbled)
    })
}

/// The layout after the evidence of every part, and whether it is settled.
#[pyfunction]
pub(crate) fn decide(
    py: Python<'_>,
    given: Given,
    rows: Rows,
    conventions: Conventions,
    layout: Option<String>,
    evidence: Vec<String>,
) -> PyResult<(String, bool)> {
    run(py, given, move |inputs| {
        let evidence: Result<Vec<Evidence>, _> =
            evidence.iter().map(|text| from_str(text)).collect();
        let layout =
            read(layout)?.decide(&rows.table(conventions)?, inputs, evidence.map_err(garbled)?)?;
        Ok((to_string(&layout).map_err(garbled)?, layout.is_settled()))
    })
}

/// The priced rows of a table, or of a part of the one that `layout` is for, and how it is read.
#[pyfunction]
pub(crate) fn book(
    py: Python<'_>,
    given: Given,
    rows: Rows,
    conventions: Conventions,
    layout: Option<String>,
) -> PyResult<Bound<'_, PyAny>> {
    let job = move |inputs: &_| {
        let table = rows.table(conventions)?;
        let book = match layout {
            None => Book::new(table, inputs)?,
            some => Book::with_layout(table, inputs, read(some)?)?,
        };
        Ok(json!({"notes": book.notes(), "sheet": book.sheet()?.0}))
    };
    python(py, &run(py, given, job)?)
}
