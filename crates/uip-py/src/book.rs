//! Books, whole or in parts. Layouts and the evidence for them travel as JSON.

use pyo3::prelude::*;
use serde_json::{from_str, json, to_string};
use uip_io::Error;
use uip_io::jobs::{Book, BookOptions, Evidence, Layout};

use crate::convert::{Conventions, Given, python};
use crate::positions::Held;
use crate::rows::Rows;
use crate::running::run;

fn garbled(error: serde_json::Error) -> Error {
    Error::Invalid(format!(
        "a layout cannot be passed on ({error}); install the same release everywhere"
    ))
}

fn read(layout: String) -> Result<Layout, Error> {
    from_str(&layout).map_err(garbled)
}

/// A layout that is not yet settled.
#[pyfunction]
pub(crate) fn start(
    py: Python<'_>,
    given: Given,
    imply: Vec<String>,
    greeks: bool,
) -> PyResult<String> {
    run(py, given, move |_| {
        let mut options = BookOptions::default();
        options.greeks = greeks;
        let options = imply.iter().try_fold(options, |so_far, list| so_far.implying(list))?;
        to_string(&Layout::new(options)).map_err(garbled)
    })
}

/// The layout of a whole table.
#[pyfunction]
pub(crate) fn settle(
    py: Python<'_>,
    given: Given,
    rows: Rows,
    conventions: Conventions,
    layout: String,
) -> PyResult<String> {
    run(py, given, move |inputs| {
        to_string(&read(layout)?.settle(&rows.table(conventions)?, inputs)?).map_err(garbled)
    })
}

/// What one part says about the layout.
#[pyfunction]
pub(crate) fn examine(
    py: Python<'_>,
    given: Given,
    rows: Rows,
    conventions: Conventions,
    layout: String,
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
    layout: String,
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

/// The priced rows of a table, or of a part of the one that `layout` is settled for, and how it is read.
#[pyfunction]
pub(crate) fn book(
    py: Python<'_>,
    given: Given,
    rows: Rows,
    conventions: Conventions,
    layout: String,
    held: Option<Held>,
) -> PyResult<Bound<'_, PyAny>> {
    let job = move |inputs: &_| {
        let table = rows.table(conventions)?;
        let layout = read(layout)?.settle(&table, inputs)?;
        let mut book = Book::with_layout(table, inputs, layout)?;
        if let Some(held) = held {
            book = book.against(held.read(inputs)?)?;
        }
        Ok(json!({"notes": book.notes(), "sheet": book.sheet()?.0}))
    };
    python(py, &run(py, given, job)?)
}
