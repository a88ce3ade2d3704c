//! Strategies on simulated paths, and the scoreboard that backtests share.

use uip_hedge::{Holder, Paths, Strategy, Trial};
use uip_model::{Feature, Side};

use crate::output::chart::Panel;
use crate::output::view::{decimals, fixed, plus_minus};
use crate::{Error, Findings, Inputs, Scenario, Sheet};

/// Runs every strategy for `side` on the same seeded paths.
pub fn simulate(inputs: &Inputs, side: Side, paths: Paths) -> Result<Findings, Error> {
    let scenario = inputs.resolve()?;
    let trial = uip_hedge::simulate(&scenario.problem, side, paths, &scenario.settings)
        .map_err(|error| inputs.explain(error))?;
    let vol = paths.realised_vol.unwrap_or(scenario.problem.market().vol());
    let gaps = scenario.problem.features().filter(|&feature| is_gap(feature));
    let gaps = Vec::from_iter(gaps.map(Feature::description)).join(", and ");
    let besides = if gaps.is_empty() { gaps } else { format!(" They also have {gaps}.") };
    let findings = scoreboard(&scenario, side, &trial, "paths")
        .field("seed", paths.seed)
        .field("realised_vol", vol)
        .remark(format!(
            "The paths have a volatility of {:.1}% and the seed {}.{besides}",
            100.0 * vol,
            paths.seed
        ));
    Ok(with_cost_of_ignoring(findings, &scenario, side, &trial))
}

pub(super) fn is_gap(feature: Feature) -> bool {
    matches!(feature, Feature::Jump | Feature::VarianceGamma | Feature::Event)
}

/// Says how much worse the price is for a policy that ignores the gaps, if one was run.
fn with_cost_of_ignoring(
    findings: Findings,
    scenario: &Scenario,
    side: Side,
    trial: &Trial,
) -> Findings {
    let price = |strategy| trial.scores.iter().find(|score| score.strategy == strategy)?.price;
    let Some((best, ignoring)) = price(Strategy::Optimal).zip(price(Strategy::IgnoreGaps)) else {
        return findings;
    };
    let cost = side.sign() * (best - ignoring);
    findings.field("cost_of_ignoring_gaps", cost).remark(format!(
        "ignore-gaps hedges as if there were no jumps and no events. On these paths that costs {} a share.",
        fixed(cost, digits(scenario, trial)),
    ))
}

fn digits(scenario: &Scenario, trial: &Trial) -> usize {
    decimals(trial.premium.abs().max(scenario.problem.price_scale()), 4)
}

/// Who exercised an American contract, and when.
fn exercise_remark(holder: Option<Holder>) -> String {
    let when = match holder {
        None => {
            "the optimal strategy exercises by the solver's rule, and the classical ones on the frictionless boundary"
        }
        Some(Holder::Worst) => {
            "the holder picks the worst moment for the shares that each strategy holds"
        }
        Some(Holder::Frictionless) => "the holder keeps to the frictionless boundary",
        Some(Holder::InTheMoney) => "the holder exercises on the first date in the money",
        Some(Holder::Expiry) => "the holder waits for expiry",
        Some(other) => other.name(),
    };
    format!("Exercised is the share of early exercise: {when}.")
}

/// The strategies' scores over the trial's paths, which go by the name `paths`.
pub(super) fn scoreboard(scenario: &Scenario, side: Side, trial: &Trial, paths: &str) -> Findings {
    let sheet = Sheet::from_rows(trial.scores.iter().map(|score| {
        let mut row = vec![
            ("name", score.strategy.name().into()),
            ("price", score.price.into()),
            ("standard_error", score.standard_error.into()),
            ("mean", score.mean.into()),
            ("deviation", score.deviation.into()),
            ("expected_shortfall", score.expected_shortfall.into()),
            ("costs", score.costs.into()),
            ("trades", score.trades.into()),
        ];
        row.extend(score.exercised.map(|share| ("exercised", share.into())));
        row
    }));
    let digits = digits(scenario, trial);
    let columns = [
        ("name", "Strategy", 0),
        ("price", "Price", digits),
        ("standard_error", "Std error", digits),
        ("mean", "Mean P&L", digits),
        ("deviation", "Deviation", digits),
        ("expected_shortfall", "Shortfall 5%", digits),
        ("costs", "Costs", digits),
        ("trades", "Trades", 1),
        ("exercised", "Exercised", 3),
    ];
    let (price, error) = trial.price.unzip();
    let dealt = match price {
        Some(_) => format!(
            "the solver's {} for hedging on those dates, {} {}",
            side.name(),
            fixed(price, digits),
            plus_minus(error, digits)
        ),
        None => format!("Black–Scholes, {}", fixed(trial.premium, digits)),
    };
    let panel = |title: &str, left_out: Option<Strategy>| {
        trial.scores.iter().enumerate().filter(|(_, score)| Some(score.strategy) != left_out).fold(
            Panel::new(title, "Percentile", "P&L per share"),
            |panel, (colour, score)| {
                panel.line(
                    score.strategy.name(),
                    colour,
                    (1..).map(f64::from).zip(score.percentiles.iter().copied().map(Some)),
                )
            },
        )
    };
    // The range of the unhedged strategy dwarfs the others.
    let panels = vec![
        panel("P&L of the hedges", Some(Strategy::None)),
        panel("The same, beside no hedge", None),
    ];
    let findings = Findings::new(sheet, scenario.warnings_and(&trial.warnings))
        .field("side", side.name())
        .field(paths, trial.paths)
        .field("rebalances", trial.rebalances)
        .field("solver", serde_json::json!({"price": price, "error": error}))
        .field("premium", trial.premium)
        .rows_as("strategies")
        .showing(&columns)
        .remark(format!(
            "Price is the {} at which a strategy leaves you indifferent, so {} is better. Amounts are per share, over {} {paths} \
             of {} trading dates. P&L is against not trading, after dealing at {dealt}.",
            side.name(),
            if side == Side::Ask { "lower" } else { "higher" },
            trial.paths,
            trial.rebalances,
        ))
        .plotting(panels);
    match trial.scores[0].exercised {
        Some(_) => findings
            .field("holder", trial.holder.map(Holder::name))
            .remark(exercise_remark(trial.holder)),
        None => findings,
    }
}
