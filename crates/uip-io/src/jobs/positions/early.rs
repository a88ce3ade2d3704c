//! What is lost by hedging an American option as a European one.

use rayon::prelude::*;
use uip_model::{Contract, Exercise, Investor, OptionType, Problem, Utility};
use uip_solver::{Settings, SolveError, Warning, fair_value};

use super::position::Leg;
use crate::output::view::{decimals, fixed};

/// Early exercise is material when it adds this share of the European value,
const MATERIAL: f64 = 0.01;
/// and this share of the spot: a cent on a share at 100.
const LEAST: f64 = 1e-4;
/// Enough to tell that, and quick.
const TOLERANCE: f64 = 2e-3;
const MOST_NAMED: usize = 5;

/// No more is gained by exercising early than the carry on what is received, less that on what is given.
fn most_gained(problem: &Problem, leg: &Leg) -> f64 {
    let (spot, years) = (problem.market().spot(), leg.years);
    let interest = -(-problem.interest(0.0, years)).exp_m1() * leg.strike;
    let yielded = -(-problem.market().dividend() * years).exp_m1() * spot;
    let paid = problem.dynamics().cash_dividends().iter().filter(|dividend| dividend.0 <= years);
    match leg.kind {
        "call" => {
            yielded.max(0.0) + (-interest).max(0.0) + paid.map(|dividend| dividend.1).sum::<f64>()
        }
        "put" => interest.max(0.0) + (-yielded).max(0.0),
        _ => 0.0,
    }
}

/// The value per share of the right to exercise early, if it is material.
fn premium(problem: &Problem, leg: &Leg, settings: &Settings) -> Result<Option<f64>, SolveError> {
    let (least, most) = (LEAST * problem.market().spot(), most_gained(problem, leg));
    if most <= least {
        return Ok(None);
    }
    let kind = if leg.kind == "call" { OptionType::Call } else { OptionType::Put };
    let alone = problem.clone().with_investor(Investor::new(Utility::linear()))?;
    let alone = alone.with_costs(problem.costs().with_rebalances(None)?);
    let value = |exercise| {
        let contract = Contract::single(kind, leg.strike, leg.years)?.with_exercise(exercise)?;
        fair_value(&alone.clone().with_contract(contract)?, settings)
    };
    let european = value(Exercise::European)?;
    let least = least.max(MATERIAL * european.price);
    if most <= least {
        return Ok(None);
    }
    Ok(Some(value(Exercise::American)?.price - european.price).filter(|&gain| gain > least))
}

/// Names the American `legs` whose early exercise is material in the market of `problem`.
pub(super) fn warning(
    problem: &Problem,
    legs: &[Leg],
    settings: &Settings,
) -> Result<Option<Warning>, SolveError> {
    let settings = settings.clone().with_tolerance(TOLERANCE)?;
    let gain = |leg| match premium(problem, leg, &settings) {
        Err(SolveError::Interrupted) => Err(SolveError::Interrupted),
        gain => Ok(gain.unwrap_or(Some(f64::INFINITY)).map(|gain| (gain, leg))),
    };
    let found: Result<Vec<_>, _> =
        legs.par_iter().filter(|leg| leg.is_american).map(gain).collect();
    let mut found = Vec::from_iter(found?.into_iter().flatten());
    found.sort_by(|a, b| (b.0 * b.1.shares.abs()).total_cmp(&(a.0 * a.1.shares.abs())));
    let named = found.iter().take(MOST_NAMED).map(|&(gain, Leg { kind, strike, years, .. })| {
        let amount = if gain.is_finite() {
            fixed(gain, decimals(gain, 2).max(2))
        } else {
            "an unknown amount".into()
        };
        format!("{amount} a share for the {strike} {kind} with {:.0} days left", 365.0 * years)
    });
    let mut message = format!(
        "held options are hedged as European, but early exercise is worth {}",
        Vec::from_iter(named).join(", ")
    );
    if found.len() > MOST_NAMED {
        message += &format!(", and less in all for each of {} more", found.len() - MOST_NAMED);
    }
    Ok((!found.is_empty()).then(|| Warning::new("early-exercise", message)))
}
