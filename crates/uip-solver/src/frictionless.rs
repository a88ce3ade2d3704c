//! The contract's value with no costs, and the quotes that follow from an expected payoff alone.

use uip_model::{Problem, Side};

use crate::accuracy::{Estimates, Goal};
use crate::lattice::dense;
use crate::problem::{Position, SIDES};
use crate::timeline::{Claim, Segment, Timeline};
use crate::{Band, Settings, SolveError};

/// A contract's discounted expected payoff at drift = rate with no costs, exercised optimally.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct FairValue {
    /// Today's money per share of underlying.
    pub price: f64,
    /// Estimated bound on the numerical error of `price`. It may be above the tolerance.
    pub error: f64,
    /// The price's slope in spot.
    pub delta: f64,
}

/// The frictionless value of the contract in `problem`, to the tolerance in `settings`.
///
/// Unlike [`Problem::black_scholes`] it has early exercise, cash dividends and gaps. With trading
/// dates, exercise is on those.
///
/// # Errors
///
/// If no mesh within the work limit resolves it.
pub fn fair_value(problem: &Problem, settings: &Settings) -> Result<FairValue, SolveError> {
    if problem.horizon() == 0.0 {
        let exact = problem.black_scholes();
        return Ok(FairValue { price: exact.price, error: 0.0, delta: exact.delta });
    }
    FairValue::of(problem, &fair_estimates(problem, settings, Goal::new(problem, settings))?)
}

impl FairValue {
    pub(crate) fn of(problem: &Problem, estimates: &Estimates) -> Result<Self, SolveError> {
        let reason = "its frictionless value cannot be computed".into();
        let found = estimates.sides.ask.found().filter(|(price, _)| price.is_finite());
        let (price, error) = found.ok_or(SolveError::OutOfReach { reason })?;
        let hedge = estimates.sides.ask.band.map_or(0.0, |band| band.lower);
        Ok(Self { price, error, delta: hedge / problem.contract().size() })
    }
}

/// That value as both prices, with the holding that offsets the contracts as each band.
pub(crate) fn fair_estimates(
    problem: &Problem,
    settings: &Settings,
    goal: Goal,
) -> Result<Estimates, SolveError> {
    dense::expected(&problem.clone().frictionless(), Claim::Traded, settings, goal)
}

/// Whether any contract can be replicated for nothing.
pub(crate) fn is_replicable(problem: &Problem) -> bool {
    let costs = problem.costs();
    costs.of_trade(1.0, 1.0) + costs.of_trade(-1.0, 1.0) + costs.borrow_fee() == 0.0
        && costs.lot().is_none()
        && !problem.investor().is_bounded()
        && !Timeline::new(problem).has_gaps()
}

/// Whether there is a risk premium, and the holding for its sake depends on wealth.
pub(crate) fn invests_by_wealth(problem: &Problem) -> bool {
    let earns = |segment: &Segment| segment.excess_return != 0.0;
    problem.investor().utility().depends_on_wealth()
        && Timeline::new(problem).segments.iter().any(earns)
}

/// The quote where contracts can be replicated: the `fair` estimates, whose bands gain the hedge of the held legs and
/// Merton's holding.
pub(crate) fn replicated(
    problem: &Problem,
    mut fair: Estimates,
    aversion: f64,
    settings: &Settings,
    goal: Goal,
) -> Result<Estimates, SolveError> {
    let timeline = Timeline::new(problem);
    let mut shares = timeline.merton(0.0, problem.market().spot(), aversion);
    if !problem.investor().held().is_empty() {
        let held = dense::expected(
            &problem.clone().frictionless(),
            Claim::Of(Position::Without),
            settings,
            goal.for_bands(),
        )?;
        shares += held.sides[Side::Bid].band.map_or(0.0, |band| band.lower);
    }
    for side in SIDES {
        let estimate = &mut fair.sides[side];
        // Once exercised for cash, the contracts need no hedge.
        let is_settled = estimate.exercise_now == Some(true)
            && timeline.exercise.is_some_and(|right| right.delivered(Position::after(side)) == 0.0);
        let shares = shares + estimate.band.filter(|_| !is_settled).map_or(0.0, |band| band.lower);
        estimate.band = Some(Band { lower: shares, upper: shares });
    }
    Ok(fair)
}
