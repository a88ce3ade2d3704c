//! `uip._native`: the command's jobs, for the Python package to dress.
#![cfg(feature = "python")]

mod convert;
mod policy;
mod running;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::path::PathBuf;

    use pyo3::prelude::*;
    use serde_json::{Value as Json, json};
    use uip_hedge::Paths;
    use uip_io::jobs::{self, BacktestOptions, BandOptions, Book, PriceOptions};
    use uip_io::{History, Input, Table};
    use uip_solver::Unknown;
    use uip_solver::classical::VolumeDiscount;

    use crate::convert::{self, Conventions, Given, choice, findings, python};
    #[pymodule_export]
    use crate::policy::Policy;
    #[pymodule_export]
    use crate::running::SolveError;
    use crate::running::run;

    type Object<'py> = PyResult<Bound<'py, PyAny>>;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// A file, or a header and rows.
    #[derive(FromPyObject)]
    enum Rows {
        File(PathBuf),
        Given(Vec<String>, Vec<Vec<String>>),
    }

    impl Rows {
        fn table(self, conventions: Conventions) -> Result<Table, uip_io::Error> {
            match self {
                Self::File(path) => Table::open(&path, conventions.reading()?),
                Self::Given(header, rows) => {
                    Ok(Table::from_rows("the frame", header, rows, conventions.reading()?))
                }
            }
        }
    }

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
    ) -> Object<'_> {
        let mut paths = Paths::default();
        (paths.count, paths.seed, paths.realised_vol) = (count, seed, realised_vol);
        findings(
            py,
            &run(py, given, move |inputs| jobs::simulate(inputs, convert::side(&side)?, paths))?,
        )
    }

    #[pyfunction]
    fn backtest(
        py: Python<'_>,
        given: Given,
        rows: Rows,
        conventions: Conventions,
        side: String,
        windows: (Option<usize>, Option<usize>, Option<f64>, Option<String>),
        symbol: Option<String>,
    ) -> Object<'_> {
        let mut options = BacktestOptions::default();
        (options.lookback, options.stride, options.periods_per_year, options.ledger) = windows;
        let job = move |inputs: &_| {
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

    /// How a book is read and, if `priced`, its rows.
    #[pyfunction]
    fn book(
        py: Python<'_>,
        given: Given,
        rows: Rows,
        conventions: Conventions,
        priced: bool,
    ) -> Object<'_> {
        let job = move |inputs: &_| -> Result<Json, _> {
            let book = Book::new(rows.table(conventions)?, inputs)?;
            let sheet = if priced { book.sheet()?.0 } else { book.blank_sheet() };
            Ok(
                json!({"notes": book.notes(), "conventions": Conventions::json(&book.reading()), "sheet": sheet}),
            )
        };
        python(py, &run(py, given, job)?)
    }
}
