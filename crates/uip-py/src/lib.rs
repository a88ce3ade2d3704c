//! `uip._native`: the command's jobs, for the Python package to dress.
#![cfg(feature = "python")]

mod book;
mod convert;
mod policy;
mod positions;
mod rows;
mod running;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use pyo3::prelude::*;
    use uip_hedge::{Holder, Paths};
    use uip_io::jobs::{self, BacktestOptions, BandOptions, PriceOptions};
    use uip_io::{History, Input};
    use uip_solver::Unknown;
    use uip_solver::classical::VolumeDiscount;

    #[pymodule_export]
    use crate::book::{book, decide, examine, settle, start};
    use crate::convert::{self, Conventions, Given, choice, findings, python};
    #[pymodule_export]
    use crate::policy::Policy;
    #[pymodule_export]
    use crate::positions::{hedge, price_against};
    use crate::rows::Rows;
    #[pymodule_export]
    use crate::running::SolveError;
    use crate::running::run;

    type Object<'py> = PyResult<Bound<'py, PyAny>>;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn input_names() -> Vec<String> {
        Input::all().iter().map(Input::key).collect()
    }

    #[pyfunction]
    fn price(py: Python<'_>, given: Given, greeks: bool, explain: bool) -> Object<'_> {
        if !greeks && !explain {
            let (fields, seconds) = run(py, given, jobs::price_fields)?;
            let fields = python(py, &fields)?;
            // For the benchmark of what a call adds to its solve.
            return fields.set_item("seconds", seconds).map(|()| fields);
        }
        let mut options = PriceOptions::default();
        (options.greeks, options.explain) = (greeks, explain);
        python(py, &run(py, given, move |inputs| Ok(jobs::price(inputs, options)?.json()))?)
    }

    #[pyfunction]
    fn curve(py: Python<'_>, given: Given, vary: String) -> Object<'_> {
        findings(py, &run(py, given, move |inputs| jobs::curve(inputs, &vary))?)
    }

    #[pyfunction]
    fn bands(
        py: Python<'_>,
        given: Given,
        sides: Vec<String>,
        spots: Option<String>,
        times: Option<String>,
    ) -> Object<'_> {
        let job = move |inputs: &_| {
            let mut options = BandOptions::default();
            options.sides =
                sides.iter().map(|side| convert::position(side)).collect::<Result<_, _>>()?;
            (options.spots, options.times) = (spots, times);
            jobs::bands(inputs, &options)
        };
        findings(py, &run(py, given, job)?)
    }

    #[pyfunction]
    fn simulate(
        py: Python<'_>,
        given: Given,
        side: String,
        count: u64,
        seed: u64,
        realised_vol: Option<f64>,
        rules: (String, bool),
    ) -> Object<'_> {
        let mut paths = Paths::default();
        (paths.count, paths.seed, paths.realised_vol) = (count, seed, realised_vol);
        let job = move |inputs: &_| {
            (paths.holder, paths.ignore_gaps) =
                (choice("holder", &rules.0, Holder::NAMED)?, rules.1);
            jobs::simulate(inputs, convert::side(&side)?, paths)
        };
        findings(py, &run(py, given, job)?)
    }

    #[pyfunction]
    fn backtest(
        py: Python<'_>,
        given: Given,
        rows: Rows,
        conventions: Conventions,
        parties: (String, String),
        windows: (Option<usize>, Option<usize>, Option<f64>, Option<String>),
        symbol: Option<String>,
    ) -> Object<'_> {
        let ((side, holder), mut options) = (parties, BacktestOptions::default());
        (options.lookback, options.stride, options.periods_per_year, options.ledger) = windows;
        let job = move |inputs: &_| {
            options.holder = choice("holder", &holder, Holder::NAMED)?;
            jobs::backtest(
                inputs,
                &History::read_symbol(&rows.table(conventions)?, symbol.as_deref())?,
                convert::side(&side)?,
                &options,
            )
        };
        findings(py, &run(py, given, job)?)
    }

    #[pyfunction]
    fn compare(py: Python<'_>, given: Given, share: f64, volumes: (f64, f64)) -> Object<'_> {
        let discount = VolumeDiscount::new(share, volumes.0, volumes.1);
        findings(
            py,
            &run(py, given, move |inputs| {
                jobs::compare(inputs, discount.map_err(|error| inputs.explain(error.into()))?)
            })?,
        )
    }

    #[pyfunction]
    fn implied(
        py: Python<'_>,
        given: Given,
        side: String,
        quote: f64,
        solve_for: Option<String>,
    ) -> Object<'_> {
        let job = move |inputs: &_| {
            let names = [("risk-aversion", Unknown::RiskAversion), ("vol", Unknown::Vol)];
            let unknown = solve_for.map(|name| choice("solve_for", &name, &names)).transpose()?;
            Ok(jobs::implied(inputs, convert::side(&side)?, quote, unknown)?.json())
        };
        python(py, &run(py, given, job)?)
    }

    #[pyfunction]
    fn implied_by_band(py: Python<'_>, given: Given, side: String, shares: f64) -> Object<'_> {
        let job = move |inputs: &_| {
            Ok(jobs::implied_by_band(inputs, convert::side(&side)?, shares)?.json())
        };
        python(py, &run(py, given, job)?)
    }
}
