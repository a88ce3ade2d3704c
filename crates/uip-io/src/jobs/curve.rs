//! Quotes along one input.

mod plot;

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use serde_json::Map;
use uip_model::{Leg, Side};
use uip_solver::{Quote, Warning};

use crate::error::quoted;
use crate::input::{Kind, read_values};
use crate::output::quote;
use crate::output::view::decimals;
use crate::{Error, Findings, Input, Inputs, Scenario, Sheet};

/// The scenario with the input `name` at `value`. A curve keeps its shape: volatilities are scaled and
/// rates shifted, until the one to the horizon has that value.
fn at(inputs: &Inputs, name: &'static str, value: f64) -> Result<Scenario, Error> {
    if !inputs.has(&format!("{name}-at")) {
        return inputs.blank().with(name, value).over(inputs)?.resolve();
    }
    let mut scenario = inputs.resolve()?;
    let market = *scenario.problem.market();
    let market = if name == "vol" { market.with_vol(value) } else { market.with_rate(value) };
    let problem = market.and_then(|market| scenario.problem.with_market(market));
    scenario.problem = problem.map_err(|error| inputs.locate(error))?;
    Ok(scenario)
}

/// Quotes `scenarios`, which differ in `input`.
fn price(input: Input, scenarios: &[Scenario]) -> Vec<Result<Quote, Error>> {
    if input.name() == "spot" {
        let problems = Vec::from_iter(scenarios.iter().map(|scenario| scenario.problem.clone()));
        let quotes = uip_solver::price_all(&problems, &scenarios[0].settings);
        return scenarios.iter().zip(quotes).map(|(own, quote)| own.explained(quote)).collect();
    }
    let done = AtomicUsize::new(0);
    let solve = |scenario: &Scenario| {
        scenario.settings.report_job(done.fetch_add(1, Ordering::Relaxed), scenarios.len())?;
        scenario.price()
    };
    scenarios.par_iter().map(solve).collect()
}

/// Quotes both sides at each value in `vary`, which is like `spot=30:70:41`.
///
/// A value that is invalid is an error; one that cannot be solved is a row with a `failure`.
pub fn curve(inputs: &Inputs, vary: &str) -> Result<Findings, Error> {
    let flag = inputs.front.spell("vary");
    let invalid = |why: &str| Error::Invalid(format!("{flag} is {}; {why}", quoted(vary)));
    let (name, values) = vary
        .split_once('=')
        .ok_or_else(|| invalid("expected INPUT=FROM:TO:COUNT, such as spot=30:70:41"))?;
    let input = Input::named(name).map_err(|why| invalid(&why))?;
    if !matches!(input.kind, Kind::Number | Kind::Fraction | Kind::Count | Kind::Expiry) {
        return Err(invalid("expected an input that is a number"));
    }
    let values = read_values(values, input, &flag)?;
    let is_utility = input.topic() == "Investor" && !["cash", "shares"].contains(&input.name());
    if is_utility && inputs.has("aversion-at") {
        let curve = inputs.front.spell("aversion-at");
        return Err(invalid(&format!("expected another input, as that one would replace {curve}")));
    }
    let scenarios = values
        .iter()
        .map(|&value| at(inputs, input.name(), value))
        .collect::<Result<Vec<_>, _>>()?;
    let expiries = |scenario: &Scenario| {
        let legs = scenario.problem.book(Some(Side::Bid));
        Vec::from_iter(legs.iter().map(Leg::expiry))
    };
    if input.name() == "expiry" && !expiries(&scenarios[0]).contains(&None) {
        return Err(invalid("expected another input, as every leg has an expiry of its own"));
    }
    let mut quotes = price(input, &scenarios);
    let fatal = quotes.iter().position(|quote| quote.as_ref().is_err_and(Error::is_interruption));
    if let Some(index) = fatal.or(quotes.iter().all(Result::is_err).then_some(0)) {
        quotes.swap_remove(index)?;
    }

    let (key, mut warnings, mut rows, mut cells) =
        (input.key(), Vec::<Warning>::new(), Vec::new(), Vec::new());
    for (&value, quote) in values.iter().zip(&quotes) {
        let failure = quote.as_ref().err().map(Error::to_string);
        let mut row = Map::from_iter([(key.clone(), value.into())]);
        row.extend(
            quote
                .iter()
                .flat_map(quote::fields)
                .chain(failure.clone().map(|why| ("failure".into(), why.into()))),
        );
        rows.push(row);

        let ends = [
            vec![(key.clone(), value.into())],
            quote::cells(quote.as_ref().ok()),
            vec![("failure".into(), failure.as_deref().into())],
            quote::order_cells(quote.as_ref().ok()),
        ];
        cells.push(ends.concat());
        let own = quote
            .iter()
            .flat_map(|quote| quote.warnings.clone())
            .chain(failure.map(|why| Warning::new("not-priced", why)));
        for warning in own {
            if warnings.iter().all(|known| known.code != warning.code) {
                warnings.push(Warning::new(
                    warning.code,
                    format!("first at {} {value}: {}", input.name(), warning.message),
                ));
            }
        }
    }
    let digits = scenarios.iter().map(|scenario| scenario.decimals()).min().unwrap_or(2) + 1;
    let shares = decimals(scenarios[0].problem.contract().size(), 3);
    let step = values
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).abs())
        .reduce(f64::min)
        .unwrap_or(values[0]);
    let mut columns = vec![
        (key.as_str(), input.name(), decimals(step, 2)),
        ("bid", "Bid", digits),
        ("bid_error", "Error", digits),
        ("ask", "Ask", digits),
        ("ask_error", "Error", digits),
        ("black_scholes", "Black–Scholes", digits),
        ("bid_trade", "Buyer trades", shares),
        ("ask_trade", "Writer trades", shares),
    ];
    let is_american = quotes.iter().flatten().any(|quote| quote.bid.exercise_now.is_some());
    columns.extend(is_american.then_some(("exercise_now", "Exercise now", 0)));
    columns.extend((!warnings.is_empty()).then_some(("warnings", "Warnings", 0)));
    let mut findings = Findings::new(Sheet::from_rows(cells), warnings);
    findings.remarks.extend(inputs.has(&format!("{}-at", input.name())).then(|| {
        format!("The curve keeps its shape, and {} is its value to the last expiry.", input.name())
    }));
    Ok(findings
        .field("rows", rows)
        .showing(&columns)
        .plotting(plot::panels(input, &values, &quotes)))
}
