//! Solving one position for its bands everywhere, not for its price today.

use super::plan::Plan;
use super::sequence::Lattice;
use super::spare::Spare;
use super::table::BandTable;
use crate::accuracy::Goal;
use crate::problem::{ForwardModel, Position, Wealth};
use crate::tuning::{self, grid as tuned};
use crate::{Settings, SolveError};

/// The bands of `position` at every time and price, on a coarser mesh and then on a finer one.
pub(crate) fn tabulate(
    model: &ForwardModel,
    wealth: Option<Wealth>,
    settings: &Settings,
    goal: Goal,
    position: Position,
) -> Result<[BandTable; 2], SolveError> {
    let (dates, deviation) =
        (model.costs.rebalances().map(|dates| dates as usize), model.deviation());
    let mut plan = Plan::new(model, wealth, settings.tolerance(), dates, model.shares);
    if wealth.is_some_and(|wealth| {
        Spare::new(model, wealth, settings, plan.first_steps).meets_ridge(position)
    }) {
        plan.impose_cover();
    }
    // Spot stands still in money that shrinks at the rate, while the grid drifts away.
    let drift = (model.rate + plan.excess_return - model.dividend).abs() * model.expiry;
    plan.breadth =
        (tuned::TABLE_REACH * deviation + drift).min(tuned::MOST_TABLE_REACH * deviation);
    // One more mesh for each digit; fewer where each node is many columns.
    let (digits, deep) =
        (-settings.tolerance().log10().round() as i32, i32::from(wealth.is_some()));
    let last = if dates.is_some() {
        digits - 2 - deep
    } else {
        digits + 5 - 2 * deep - plan.first_steps.ilog2() as i32
    };

    let (mut lattice, mut tables) = (Lattice::new(model, plan, settings, goal), Vec::new());
    let is_located = lattice.advance()?.is_some();
    if let Some((wealth, span)) = &mut lattice.plan.wealth {
        // A user may ask about any wealth, not only that of a well-hedged investor.
        // Levels that wide cannot also be close enough to follow the cover's kink.
        span.is_kinked = false;
        span.spread = span
            .spread
            .hypot(model.merton(1.0) / wealth.net * deviation)
            .max(tuning::wealth::LEAST_TABLE_SPREAD);
    }
    let mut works = Vec::new();
    while is_located
        && goal.affords_next(&works)
        && lattice.plan.stage <= last.clamp(1, tuned::LAST_TABLE_STAGE)
    {
        let Some((mesh, _)) = lattice.plan.mesh() else { break };
        let mut table = BandTable::new(&mesh);
        let keep = |step, columns: &_| table.record(model, position, &mesh, step, columns);
        let Some((root, survey)) = lattice.induce(position, &mesh, keep)? else { break };
        works.push(root.updates as f64);
        lattice.plan.edges = survey.edges(true).collect();
        lattice.plan.stage += 1;
        tables.push(table);
    }
    let last_two = tables.split_off(tables.len().saturating_sub(2));
    last_two
        .try_into()
        .map_err(|_| SolveError::OutOfReach { reason: "its bands exceed the work limit".into() })
}
