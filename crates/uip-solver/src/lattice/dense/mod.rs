//! Dense columns: the trade rule that keeps the value at every holding, and so needs no concavity.
//! It rolls back over the whole timeline. See "Dense columns" in `docs/numerics.md`.

mod control;
mod decision;
mod exercise;
mod expected;
mod expiry;
mod gap;
mod grid;
mod hedges;
mod holdings;
mod kernel;
mod leap;
mod levels;
mod losses;
mod plan;
mod reach;
mod reading;
mod region;
mod regrid;
mod rollback;
mod sequence;
mod slice;
mod table;
mod tabulate;
mod track;
mod trade;
mod transition;
mod wealth;
mod window;

use uip_model::{Exercise, Feature, InvalidInput, Leg, Problem, Settlement, Side, UtilityKind};

use self::expected::Expectation;
use self::plan::{Plan, flat_model};
pub(crate) use self::region::Order;
use self::sequence::Sequence;
pub(crate) use self::table::{DecisionTable, Place};
pub(crate) use self::tabulate::{tabulate, tabulate_expected};
use crate::accuracy::{Estimates, Goal, refine};
use crate::timeline::{Claim, Timeline};
use crate::{Settings, SolveError};

/// Refuses, by name, what dense columns cannot take.
pub(crate) fn check(problem: &Problem) -> Result<(), InvalidInput> {
    use Feature::*;
    const KNOWN: [Feature; 15] = [
        American,
        CashDividend,
        LegExpiry,
        VolCurve,
        RateCurve,
        CostPerShare,
        Fee,
        MinFee,
        BorrowFee,
        Lot,
        Jump,
        VarianceGamma,
        Event,
        MaxMove,
        AversionCurve,
    ];
    problem.require_only(&KNOWN, "the lattice")?;
    let (contract, investor, horizon) = (problem.contract(), problem.investor(), problem.horizon());
    if horizon == 0.0 && problem.features().any(|feature| matches!(feature, CashDividend | Event)) {
        return Err(InvalidInput::number(
            "expiry",
            0.0,
            "some time left, for a dividend or an event to fall in",
        ));
    }
    if contract.settlement() == Settlement::Cash {
        return Ok(());
    }
    let book = problem.book(Some(Side::Bid));
    let is_early = |(index, leg): &(usize, &Leg)| {
        let is_american =
            *index >= investor.held().len() && contract.exercise() == Exercise::American;
        !leg.option_type().is_digital() && (is_american || problem.expiry_of(leg) < horizon)
    };
    for (_, leg) in book.iter().enumerate().filter(is_early) {
        if let Some(lot) = problem
            .costs()
            .lot()
            .filter(|lot| (leg.count() / lot - (leg.count() / lot).round()).abs() > 1e-9)
        {
            let expected = format!(
                "a lot that divides the {} shares which may be delivered before the horizon",
                leg.count().abs()
            );
            return Err(InvalidInput::number("lot", lot, expected));
        }
        let is_boundless = !(investor.max_shares() - investor.min_shares()).is_finite();
        if investor.utility().kind() == UtilityKind::Linear
            && is_boundless
            && !problem.market().drift_follows_rate()
            && (problem.market().drift() != problem.market().rate()
                || problem.features().any(|feature| feature == RateCurve))
        {
            let expected = "cash, or both min-shares and max-shares: under linear utility with a risk premium, shares delivered before the horizon have no firm value";
            return Err(InvalidInput::new("settlement", "physical", expected));
        }
    }
    Ok(())
}

/// The discounted mean payoff of `claim` at the problem's drift, exercised optimally. Each side has it
/// as its price, and the holding that offsets it as its band.
pub(crate) fn expected(
    problem: &Problem,
    claim: Claim,
    settings: &Settings,
    goal: Goal,
) -> Result<Estimates, SolveError> {
    let timeline = &Timeline::new(problem);
    Expectation { model: &flat_model(problem, timeline, 0.0), timeline, claim, settings }
        .solve(goal)
}

/// Quotes both sides. `fair` is the frictionless price and its error, if the legs pay the same there.
pub(crate) fn solve(
    problem: &Problem,
    settings: &Settings,
    goal: Goal,
    fair: Option<(f64, f64)>,
) -> Result<Estimates, SolveError> {
    let timeline = Timeline::new(problem);
    let model = flat_model(problem, &timeline, wealth::today(problem).1);
    let plan = Plan::new(problem, &timeline, &model, settings.tolerance(), 0.0);
    refine(&mut Sequence::new(plan, settings, goal, fair)?, goal)
}
