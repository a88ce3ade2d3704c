//! A policy that is evaluated on whole arrays.

use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use uip_solver::{Band, State};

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
                expiry: problem.horizon(),
                needs_wealth: problem.investor().utility().depends_on_wealth(),
                warnings,
                inputs: inputs
                    .texts()
                    .map(|(name, text)| (name.replace('-', "_"), text.into()))
                    .collect(),
            })
        })
    }

    /// Rows of (lower, upper).
    fn bands<'py>(&self, py: Python<'py>, states: &[u8]) -> Bound<'py, PyByteArray> {
        on_rows(py, states, |state| edges(self.policy.band(state)))
    }

    /// The same for the targets, which are the band's edges where there is no fee and no lot.
    fn targets<'py>(&self, py: Python<'py>, states: &[u8]) -> Bound<'py, PyByteArray> {
        on_rows(py, states, |state| {
            edges(self.policy.targets(state).unwrap_or_else(|| self.policy.band(state)))
        })
    }

    fn trades<'py>(&self, py: Python<'py>, states: &[u8]) -> Bound<'py, PyByteArray> {
        on_rows(py, states, |state| [self.policy.trade(state)])
    }

    /// 1 or 0.
    fn exercises<'py>(&self, py: Python<'py>, states: &[u8]) -> Bound<'py, PyByteArray> {
        on_rows(py, states, |state| [f64::from(self.policy.exercises(state))])
    }

    /// NaN where there is none.
    fn boundaries<'py>(&self, py: Python<'py>, states: &[u8]) -> Bound<'py, PyByteArray> {
        on_rows(py, states, |state| {
            [self.policy.exercise_boundary(state.time, state.shares).unwrap_or(f64::NAN)]
        })
    }
}

fn edges(band: Band) -> [f64; 2] {
    [band.lower, band.upper]
}

/// From rows of (time, spot, shares, wealth) to rows of what `read` gives, as native doubles.
/// Bytes, because the stable ABI has no buffers before Python 3.11.
fn on_rows<'py, const N: usize>(
    py: Python<'py>,
    states: &[u8],
    read: impl Fn(State) -> [f64; N] + Sync,
) -> Bound<'py, PyByteArray> {
    let row = |state: &[[u8; 8]; 4]| {
        let [time, spot, shares, wealth] = state.map(f64::from_ne_bytes);
        read(State::new(time, spot, shares, wealth)).map(f64::to_ne_bytes)
    };
    let rows: Vec<_> = py.detach(|| states.as_chunks().0.as_chunks().0.iter().map(&row).collect());
    PyByteArray::new(py, rows.as_flattened().as_flattened())
}
