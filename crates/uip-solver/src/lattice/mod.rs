//! The lattice: each step holds the shares through one price move and then trades exactly.

mod batch;
mod correction;
pub(crate) mod dense;
mod grid;
mod induction;
mod mesh;
mod plan;
mod preference;
mod root;
mod sequence;
mod spacing;
mod spare;
mod stepper;
mod table;
mod tabulate;
mod trade;
mod transition;

use uip_model::Side;

use self::plan::Plan;
use self::sequence::Lattice;
pub(crate) use self::sequence::spots::solve_spots;
use self::spare::{Route, Spare};
pub(crate) use self::table::BandTable;
pub(crate) use self::tabulate::tabulate;
use crate::accuracy::{Estimates, Goal, Source, refine};
use crate::problem::{BySide, ForwardModel, SIDES, Wealth};
use crate::tuning::work as tuned;
use crate::{Band, Settings, SolveError, locked};

/// Quotes both sides; `wealth` is given under power and log utility.
pub(crate) fn solve(
    model: &ForwardModel,
    wealth: Option<Wealth>,
    settings: &Settings,
    goal: Goal,
) -> Result<Estimates, SolveError> {
    let integral =
        wealth.and_then(|wealth| locked::solve(model, wealth, settings.definition(), goal));
    if let Some(estimates) = integral {
        return Ok(estimates);
    }
    let Some(wealth) = wealth else { return on_share_axis(model, None, settings, goal, false) };
    let first_steps = Plan::first_steps(model, Some(wealth), model.pricing_return(model.shares));
    let spare = || Spare::new(model, wealth, settings, first_steps);
    let by = |route: Route, goal: Goal| {
        let on_levels = |is_ridged| on_share_axis(model, Some(wealth), settings, goal, is_ridged);
        match route {
            Route::Spare => match refine(&mut spare(), goal) {
                Err(SolveError::OutOfReach { .. }) => on_levels(true),
                outcome => outcome,
            },
            _ => on_levels(route == Route::Ridged),
        }
    };
    let routes = BySide::from_fn(|side| spare().route(side));
    if routes.bid == routes.ask || !(goal.wanted.bid && goal.wanted.ask) {
        return by(if goal.wanted.bid { routes.bid } else { routes.ask }, goal);
    }
    let only = |side: Side| {
        let mut goal = goal.with_share_of_budget(0.5);
        goal.wanted = BySide::from_fn(|own| own == side);
        by(routes[side], goal)
    };
    match rayon::join(|| only(Side::Bid), || only(Side::Ask)) {
        (Ok(mut both), Ok(ask)) => {
            both.sides.ask = ask.sides.ask;
            both.meshes.extend(ask.meshes);
            both.warnings.extend(ask.warnings);
            Ok(both)
        }
        (Ok(bid), Err(SolveError::OutOfReach { reason })) => bid.lacking(Side::Ask, reason),
        (Err(SolveError::OutOfReach { reason }), Ok(ask)) => ask.lacking(Side::Bid, reason),
        (Ok(_), Err(error)) | (Err(error), _) => Err(error),
    }
}

/// The same by the band rule, on one axis of holdings. If the cover `is_ridged`, it is imposed at
/// every step.
fn on_share_axis(
    model: &ForwardModel,
    wealth: Option<Wealth>,
    settings: &Settings,
    goal: Goal,
    is_ridged: bool,
) -> Result<Estimates, SolveError> {
    let dates = model.costs.rebalances().map(|dates| dates as usize);
    let solve = |dates, shares| {
        let mut plan = Plan::new(model, wealth, settings.tolerance(), dates, shares);
        if is_ridged {
            plan.impose_cover();
        }
        let fallback = plan.with_other_axis();
        // Either axis may need its part of a budget.
        let goal = goal.with_share_of_budget(if fallback.is_some() { 0.5 } else { 1.0 });
        let converge = |plan| refine(&mut Lattice::new(model, plan, settings, goal), goal);
        match (converge(plan), fallback) {
            (Ok(found), Some(plan)) if !goal.is_met(&found) => match converge(plan) {
                Ok(other) => Ok(found.better(other, Source::AXES_DISAGREE)),
                Err(SolveError::OutOfReach { .. }) => Ok(found),
                error => error,
            },
            (Err(SolveError::OutOfReach { .. }), Some(plan)) => converge(plan),
            (result, _) => result,
        }
    };
    let Some(timing) = model.timing_error() else { return solve(dates, model.shares) };

    // The drifts at the band's two edges are too far apart for one grid, so each gets its own.
    let (buying, selling) = (solve(Some(1), f64::NEG_INFINITY)?, solve(Some(1), f64::INFINITY)?);
    let once = timing < tuned::NEGLIGIBLE_TIMING * settings.tolerance() * model.price_scale;
    let mut estimates = solve(if once { Some(1) } else { dates }, model.shares)?;
    for side in SIDES {
        let edges = buying.sides[side].band.zip(selling.sides[side].band);
        estimates.sides[side].band = edges.map(|(a, b)| Band { lower: a.lower, upper: b.upper });
        estimates.sides[side].band_error = 0.0;
    }
    let neglected = if once { timing * model.per_share } else { 0.0 };
    Ok(estimates.approximating(Source::TIMING.of(neglected)))
}
