//! Prices by the penalty method: implicit finite differences, independent of the lattice.
//!
//! See "The penalty method" in `docs/numerics.md`.

mod aversion;
mod conditions;
mod exercise;
mod extent;
mod gaps;
mod jumps;
mod meshing;
mod net_wealth;
mod operator;
pub mod paper;
mod plan;
mod policy_iteration;
mod rollback;
mod scheme;
mod sequence;
mod solvency;
mod surface;
#[cfg(test)]
mod tests;
mod today;

use uip_model::{Feature, InvalidInput, Problem};

use self::plan::Plan;
use self::sequence::Penalty;
use crate::accuracy::{Estimates, Goal, refine};
use crate::{Settings, SolveError};

/// A fee for each order, or a lot, makes trading an impulse, which no penalty on its rate describes.
const TAKEN: [Feature; 12] = [
    Feature::American,
    Feature::CashDividend,
    Feature::LegExpiry,
    Feature::VolCurve,
    Feature::RateCurve,
    Feature::CostPerShare,
    Feature::BorrowFee,
    Feature::Jump,
    Feature::VarianceGamma,
    Feature::Event,
    Feature::MaxMove,
    Feature::AversionCurve,
];

/// Refuses by name whatever this method cannot take.
pub(crate) fn check(problem: &Problem) -> Result<(), InvalidInput> {
    if let Some(dates) = problem.costs().rebalances() {
        let expected =
            "none with the penalty method, which trades continuously; the lattice takes dates";
        return Err(InvalidInput::new("rebalances", dates, expected));
    }
    problem.require_only(&TAKEN, "the penalty method")
}

/// Quotes both sides of a problem that passes [`check`]. Under power or log utility it is plain.
pub(crate) fn solve(
    problem: &Problem,
    settings: &Settings,
    goal: Goal,
) -> Result<Estimates, SolveError> {
    let plan = Plan::new(problem, settings.definition())?;
    refine(&mut Penalty::new(&plan, settings, goal)?, goal)
}
