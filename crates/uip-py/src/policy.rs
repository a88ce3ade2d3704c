//! A policy that is evaluated on whole arrays.

use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use uip_solver::State;

use crate::convert::{Given, position};
use crate::running::run;

#[pyclass(frozen, module = "uip._native")]
pub(crate) struct Policy {
    policy: uip_solver::Policy,
    #[pyo3(get)]
    expiry: f64,
    #[pyo3(get)]
    needs_wealth: bool,
    #[pyo3(get)]
    warnings: Vec<(&'static str, String)>,
    /// The keywords, with what a scenario file added to them.
    #[pyo3(get)]
    inputs: Vec<(String, String)>,
}

#[pymethods]
impl Policy {
    #[new]
    fn new(py: Python<'_>, given: Given, side: String) -> PyResult<Self> {
        run(py, given, move |inputs| {
            let scenario = inputs.resolve()?;
            let problem = &scenario.problem;
            problem
                .require_only(&[], "a policy on arrays")
                .map_err(|e| inputs.explain(e.into()))?;
            let policy = uip_solver::policy(problem, position(&side)?, &scenario.settings)
                .map_err(|error| inputs.explain(error))?;
            let warnings = scenario
                .warnings
                .iter()
                .chain(policy.warnings())
                .map(|warning| (warning.code, warning.message.clone()))
                .collect();
            Ok(Self {
                policy,
                expiry: problem.contract().expiry(),
                needs_wealth: problem.investor().utility().depends_on_wealth(),
                warnings,
                inputs: inputs
                    .texts()
                    .map(|(name, text)| (name.replace('-', "_"), text.into()))
                    .collect(),
            })
        })
    }

    /// From rows of (time, spot, shares, wealth) to rows of (lower, upper), as native doubles.
    /// Bytes, because the stable ABI has no buffers before Python 3.11.
    fn bands<'py>(&self, py: Python<'py>, states: &[u8]) -> Bound<'py, PyByteArray> {
        let band = |state: &[[u8; 8]; 4]| {
            let [time, spot, shares, wealth] = state.map(f64::from_ne_bytes);
            let band = self.policy.band(State::new(time, spot, shares, wealth));
            [band.lower.to_ne_bytes(), band.upper.to_ne_bytes()]
        };
        let bands: Vec<_> =
            py.detach(|| states.as_chunks().0.as_chunks().0.iter().map(band).collect());
        PyByteArray::new(py, bands.as_flattened().as_flattened())
    }
}
