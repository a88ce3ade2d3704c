//! Positions: their hedges, and quotes against them.

use pyo3::prelude::*;
use uip_io::jobs::{HedgeOptions, Positions, PriceOptions};
use uip_io::{Error, Inputs};

use crate::convert::{Conventions, Given, findings, python};
use crate::rows::Rows;
use crate::running::run;

/// A table of positions, how to read it, and the one underlying that is wanted.
#[derive(FromPyObject)]
pub(crate) struct Held(Rows, Conventions, Option<String>);

impl Held {
    pub(crate) fn read(self, inputs: &Inputs) -> Result<Positions, Error> {
        let positions = Positions::new(self.0.named("the positions", self.1)?, inputs)?;
        match self.2 {
            Some(underlying) => positions.only(&underlying),
            None => Ok(positions),
        }
    }
}

#[pyfunction]
pub(crate) fn hedge(
    py: Python<'_>,
    given: Given,
    held: Held,
    market: Option<(Rows, Conventions)>,
    explain: bool,
) -> PyResult<Bound<'_, PyAny>> {
    let mut options = HedgeOptions::default();
    options.explain = explain;
    let job = move |inputs: &_| {
        let mut positions = held.read(inputs)?;
        if let Some((rows, conventions)) = market {
            positions = positions.with_market(rows.named("the market", conventions)?, inputs)?;
        }
        Ok(positions.hedge(inputs, options)?.0)
    };
    findings(py, &run(py, given, job)?)
}

#[pyfunction]
pub(crate) fn price_against(
    py: Python<'_>,
    given: Given,
    held: Held,
    greeks: bool,
    explain: bool,
) -> PyResult<Bound<'_, PyAny>> {
    let mut options = PriceOptions::default();
    (options.greeks, options.explain) = (greeks, explain);
    python(
        py,
        &run(py, given, move |inputs| Ok(held.read(inputs)?.price(inputs, options)?.json()))?,
    )
}
