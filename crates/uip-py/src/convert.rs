//! Between Python's values and the libraries'.

use std::path::PathBuf;

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};
use serde_json::{Value as Json, json};
use uip_io::{DateOrder, Decimal, Error, Findings, Input, Inputs, Reading, Source, read_scenario};
use uip_model::Side;

const DECIMALS: [(&str, Decimal); 2] = [("point", Decimal::Point), ("comma", Decimal::Comma)];
const ORDERS: [(&str, DateOrder); 2] =
    [("day-first", DateOrder::DayFirst), ("month-first", DateOrder::MonthFirst)];

/// Keywords with their values as text, a scenario file, and a count of threads.
#[derive(FromPyObject)]
pub(crate) struct Given(Vec<(String, String)>, Option<PathBuf>, pub(crate) Option<usize>);

impl Given {
    pub(crate) fn inputs(&self) -> Result<Inputs, Error> {
        let mut inputs = Inputs::new(Source::Keyword);
        Error::all(self.0.iter().map(|(name, text)| {
            let input = Input::named(name).map_err(|why| Error::Invalid(why.replace('-', "_")))?;
            inputs.set(input, text, Source::Keyword)
        }))?;
        match &self.1 {
            Some(path) => inputs.over(&read_scenario(path)?),
            None => Ok(inputs),
        }
    }
}

/// A [`Reading`] as Python passes it.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Conventions {
    decimal: Option<String>,
    date_order: Option<String>,
    sheet: Option<String>,
    columns: Vec<[String; 2]>,
    percent: Vec<String>,
    fraction: Vec<String>,
    #[pyo3(default)]
    scale: Vec<[String; 2]>,
}

impl Conventions {
    pub(crate) fn reading(self) -> Result<Reading, Error> {
        let mut reading = Reading::default();
        reading.decimal =
            self.decimal.map(|name| choice("decimal", &name, &DECIMALS)).transpose()?;
        reading.date_order =
            self.date_order.map(|name| choice("date_order", &name, &ORDERS)).transpose()?;
        reading.columns = self.columns.into_iter().map(Into::into).collect();
        (reading.sheet, reading.percent, reading.fraction) =
            (self.sheet, self.percent, self.fraction);
        reading.scale = self.scale.into_iter().map(Into::into).collect();
        Ok(reading)
    }
}

pub(crate) fn choice<T: Copy>(
    keyword: &str,
    text: &str,
    options: &[(&str, T)],
) -> Result<T, Error> {
    let found = options.iter().find(|option| option.0 == text.replace('_', "-"));
    let names = || options.iter().map(|option| option.0).collect::<Vec<_>>().join(", ");
    found.map(|option| option.1).ok_or_else(|| {
        Error::Invalid(format!("{keyword} is {text:?}; expected one of {}", names()))
    })
}

pub(crate) fn side(text: &str) -> Result<Side, Error> {
    choice("side", text, &[("bid", Side::Bid), ("ask", Side::Ask)])
}

pub(crate) fn position(text: &str) -> Result<Option<Side>, Error> {
    choice("side", text, &[("bid", Some(Side::Bid)), ("ask", Some(Side::Ask)), ("none", None)])
}

pub(crate) fn python<'py>(py: Python<'py>, value: &Json) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Json::Null => Ok(py.None().into_bound(py)),
        Json::Bool(flag) => flag.into_bound_py_any(py),
        Json::Number(number) if let Some(whole) = number.as_u64() => whole.into_bound_py_any(py),
        Json::Number(number) => number.as_f64().into_bound_py_any(py),
        Json::String(text) => text.into_bound_py_any(py),
        Json::Array(items) => {
            let items = items.iter().map(|item| python(py, item)).collect::<PyResult<Vec<_>>>()?;
            Ok(PyList::new(py, items)?.into_any())
        }
        Json::Object(members) => {
            let dict = PyDict::new(py);
            members.iter().try_for_each(|(key, value)| dict.set_item(key, python(py, value)?))?;
            Ok(dict.into_any())
        }
    }
}

/// The JSON fields of `findings`, and their sheet.
pub(crate) fn findings<'py>(py: Python<'py>, findings: &Findings) -> PyResult<Bound<'py, PyAny>> {
    python(py, &json!({"fields": findings.json(), "sheet": findings.sheet()}))
}
