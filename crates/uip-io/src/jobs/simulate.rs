//! Strategies on simulated paths, and the scoreboard that backtests share.

use uip_hedge::{Paths, Score, Trial};
use uip_model::Side;

use crate::output::chart::Panel;
use crate::output::view::{decimals, fixed, plus_minus};
use crate::{Error, Findings, Inputs, Scenario, Sheet};

/// Runs every strategy for `side` on the same seeded paths.
pub fn simulate(inputs: &Inputs, side: Side, paths: Paths) -> Result<Findings, Error> {
    let scenario = inputs.resolve()?;
    let trial = uip_hedge::simulate(&scenario.problem, side, paths, &scenario.settings)
        .map_err(|error| inputs.explain(error))?;
    let vol = paths.realised_vol.unwrap_or(scenario.problem.market().vol());
    Ok(scoreboard(&scenario, side, &trial, "paths")
        .field("seed", paths.seed)
        .field("realised_vol", vol)
        .remark(format!(
            "The paths have a volatility of {:.1}% and the seed {}.",
            100.0 * vol,
            paths.seed
        )))
}

/// The strategies' scores over the trial's paths, which go by the name `paths`.
pub(super) fn scoreboard(scenario: &Scenario, side: Side, trial: &Trial, paths: &str) -> Findings {
    let sheet = Sheet::from_rows(trial.scores.iter().map(|score| {
        vec![
            ("name", score.strategy.name().into()),
            ("price", score.price.into()),
            ("standard_error", score.standard_error.into()),
            ("mean", score.mean.into()),
            ("deviation", score.deviation.into()),
            ("expected_shortfall", score.expected_shortfall.into()),
            ("costs", score.costs.into()),
            ("trades", score.trades.into()),
        ]
    }));
    let digits = decimals(trial.premium.abs().max(scenario.problem.price_scale()), 4);
    let columns = [
        ("name", "Strategy", 0),
        ("price", "Price", digits),
        ("standard_error", "Std error", digits),
        ("mean", "Mean P&L", digits),
        ("deviation", "Deviation", digits),
        ("expected_shortfall", "Shortfall 5%", digits),
        ("costs", "Costs", digits),
        ("trades", "Trades", 1),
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
    let panel = |title: &str, scores: &[Score]| {
        scores.iter().enumerate().fold(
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
    // The unhedged strategy comes last, and its range dwarfs the others.
    let panels = vec![
        panel("P&L of the hedges", &trial.scores[..trial.scores.len() - 1]),
        panel("The same, beside no hedge", &trial.scores),
    ];
    Findings::new(sheet, scenario.warnings_and(&trial.warnings))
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
        .plotting(panels)
}
