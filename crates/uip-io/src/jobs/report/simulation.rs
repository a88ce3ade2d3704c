//! The report's simulation, beside the price that it tests.

use serde_json::json;
use uip_model::{Side, UtilityKind};
use uip_solver::{Definition, Quote};

use super::{ReportOptions, lightened};
use crate::jobs::simulate::{is_gap, simulate};
use crate::output::view::{View, fixed, plus_minus};
use crate::{Error, Findings, Scenario};

/// The fewest dates that a simulation is cut down to.
const FEWEST_DATES: f64 = 26.0;

/// The dates to simulate on, where daily ones would be too slow under power or log utility.
fn fewer_dates(scenario: &Scenario) -> Option<f64> {
    /// A move of this many deviations between dates must leave Merton's holding solvent: twice the cut.
    const SURVIVED: f64 = 16.0;
    let (problem, market) = (&scenario.problem, scenario.problem.market());
    let relative = match problem.investor().utility().kind() {
        _ if scenario.inputs.has("budget") || scenario.inputs.has("rebalances") => return None,
        UtilityKind::Power(exponent) => 1.0 - exponent,
        UtilityKind::Log(_) => 1.0,
        _ => return None,
    };
    let swing = (market.drift() - market.rate()) / (market.vol() * relative);
    let dates = (problem.horizon() * (SURVIVED * swing).powi(2)).ceil().max(FEWEST_DATES);
    let days = problem.clone().on_dates().costs().rebalances()?;
    (dates < f64::from(days)).then_some(dates)
}

/// The simulation, with the policy that ignores any gaps. That row is left out if it alone cannot be
/// solved, as where the diffusion has next to no volatility.
pub(super) fn simulated(scenario: &Scenario, options: &ReportOptions) -> Result<Findings, Error> {
    let inputs = fewer_dates(scenario)
        .into_iter()
        .fold(lightened(scenario), |inputs, dates| inputs.with("rebalances", dates));
    let (run, mut paths) = (|paths| simulate(&inputs, options.side, paths), options.paths);
    paths.ignore_gaps |= scenario.problem.features().any(is_gap);
    match run(paths) {
        Err(error) if paths != options.paths && !error.is_interruption() => Ok(run(options.paths)?
            .remark(format!("The policy that ignores the gaps is left out: {error}."))),
        findings => findings,
    }
}

/// Sets the price that a simulation tests beside the one quoted, where they are not the same: paths
/// are hedged on dates, and scored by indifference.
pub(super) fn beside_quote(
    mut simulated: Findings,
    scenario: &Scenario,
    quote: &Quote,
    side: Side,
) -> Findings {
    let is_continuous = scenario.problem.costs().rebalances().is_none();
    let is_indifference = scenario.settings.definition() == Definition::Indifference;
    let quoted = quote.side(side);
    let [price, error] = ["price", "error"].map(|name| simulated.fields["solver"][name].as_f64());
    let added = price.zip(quoted.price).map(|(tested, quoted)| tested - quoted);
    let added_error = error.zip(quoted.error).map(|(tested, quoted)| tested + quoted);
    if is_continuous || !is_indifference {
        let dates = simulated.fields["rebalances"].as_u64();
        let days = scenario.problem.clone().on_dates().costs().rebalances().map(u64::from);
        let on_dates = format!("hedging on {} dates", dates.unwrap_or(1));
        let (tested, how) = match is_continuous && dates == days {
            true => (format!("daily {on_dates}"), "daily hedging".into()),
            false => (on_dates.clone(), on_dates.clone()),
        };
        let first = if is_continuous { "continuous hedging" } else { &on_dates };
        let labels = match is_indifference {
            true => [
                format!("Quoted above: {first}"),
                format!("Tested here: {tested}"),
                format!("What {how} adds"),
            ],
            false => [
                format!("Quoted above: certainty equivalent, {first}"),
                format!("Tested here: indifference, {tested}"),
                "Difference".into(),
            ],
        };
        let numbers = [(quoted.price, quoted.error), (price, error), (added, added_error)];
        let digits = scenario.decimals();
        let rows = labels.into_iter().zip(numbers).map(|(label, (price, error))| {
            vec![label, fixed(price, digits), plus_minus(error, digits)]
        });
        let heading = format!("The {}", side.name());
        simulated.views.insert(0, View::new(&[&heading, "Price", "Error"], 1, rows));
    }
    simulated
        .field("quoted", json!({"price": quoted.price, "error": quoted.error}))
        .field("added", json!({"price": added, "error": added_error}))
}
