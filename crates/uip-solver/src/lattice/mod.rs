//! The lattice: each step holds the shares through one price move and then trades exactly.

mod batch;
mod control;
mod draw;
mod frame;
mod grading;
mod hold;
mod induction;
mod ladder;
mod levels;
mod needs;
mod plan;
mod shares;
mod slice;
mod stepper;
mod table;
mod tabulate;
mod thin;

use self::ladder::Lattice;
use self::plan::Plan;
pub(crate) use self::table::BandTable;
pub(crate) use self::tabulate::tabulate;
use crate::economy::Economy;
use crate::refine::{Estimates, Goal, refine};
use crate::wealth::Wealth;
use crate::{Band, Settings, SolveError};

/// Quotes both sides; `wealth` is given under power and log utility.
pub(crate) fn solve(
    economy: &Economy,
    wealth: Option<Wealth>,
    settings: &Settings,
    goal: Goal,
) -> Result<Estimates, SolveError> {
    let dates = economy.costs.rebalances().map(|dates| dates as usize);
    let solve = |dates, shares| {
        let plan = Plan::new(economy, wealth, settings.tolerance(), dates, shares);
        let fallback = plan.with_other_levels();
        let climb = |plan| refine(&mut Lattice::new(economy, plan, settings, goal), goal);
        match (climb(plan), fallback) {
            (Ok(found), Some(plan)) if !goal.is_met(&found) => match climb(plan) {
                Ok(other) => Ok(found.better(other)),
                Err(SolveError::OutOfReach { .. }) => Ok(found),
                error => error,
            },
            (Err(SolveError::OutOfReach { .. }), Some(plan)) => climb(plan),
            (result, _) => result,
        }
    };
    let Some(timing) = economy.timing_error() else { return solve(dates, economy.shares) };

    // The drifts at the band's two edges are too far apart for one frame, so each gets its own.
    let (buying, selling) = (solve(Some(1), f64::NEG_INFINITY)?, solve(Some(1), f64::INFINITY)?);
    let once = timing < 0.3 * settings.tolerance() * economy.price_scale;
    let mut estimates = solve(if once { Some(1) } else { dates }, economy.shares)?;
    for (i, side) in estimates.sides.iter_mut().enumerate() {
        let (buying, selling) = (buying.sides[i].band, selling.sides[i].band);
        side.band = buying.zip(selling).map(|(a, b)| Band { lower: a.lower, upper: b.upper });
        side.band_error = 0.0;
        if let (Ok((_, error)), true) = (&mut side.price, once) {
            *error += timing * economy.per_share;
        }
    }
    Ok(estimates)
}
