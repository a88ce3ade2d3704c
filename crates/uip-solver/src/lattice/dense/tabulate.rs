//! Solving one position for its decisions everywhere, not for its price today.

use uip_model::Problem;

use super::decision::Reporter;
use super::expected::Expectation;
use super::plan::{Plan, flat_model};
use super::table::{DecisionTable, Recorder};
use crate::problem::{CUT, ForwardModel, Position};
use crate::timeline::{Claim, Timeline};
use crate::tuning::dense as tuned;
use crate::{Definition, Settings, SolveError};

/// The log price either side of today's that a table covers.
fn breadth(model: &ForwardModel) -> f64 {
    // Spot stands still in money that shrinks at the rate, while the grid drifts away.
    let drift = (model.rate + model.excess_return - model.dividend).abs() * model.expiry;
    (tuned::TABLE_REACH * model.deviation() + drift).min(CUT * model.deviation())
}

/// The last two tables that `solve` can make, up to a stage that is finer for a tighter tolerance,
/// less `coarser`.
fn last_two(
    (model, first_steps): (&ForwardModel, f64),
    coarser: i32,
    settings: &Settings,
    solve: impl Fn(i32) -> Result<Option<DecisionTable>, SolveError>,
) -> Result<[DecisionTable; 2], SolveError> {
    let digits = -settings.tolerance().log10().round() as i32;
    let last = match model.costs.rebalances() {
        Some(_) => digits - tuned::TABLE_DIGITS_ON_DATES,
        None => digits + tuned::TABLE_DOUBLINGS - first_steps.log2().round() as i32,
    };
    for stage in (1..=(last - coarser).clamp(1, tuned::LAST_TABLE_STAGE)).rev() {
        if let Some(fine) = solve(stage)?
            && let Some(coarse) = solve(stage - 1)?
        {
            return Ok([coarse, fine]);
        }
    }
    Err(SolveError::OutOfReach { reason: "its bands exceed the work limit".into() })
}

/// The decisions of `position`, on a coarser mesh and then on a finer one.
pub(crate) fn tabulate(
    problem: &Problem,
    position: Position,
    settings: &Settings,
) -> Result<[DecisionTable; 2], SolveError> {
    let timeline = &Timeline::new(problem);
    let model = &flat_model(problem, timeline, super::wealth::today(problem).1);
    let mut plan = Plan::new(problem, timeline, model, settings.tolerance(), breadth(model));
    plan.centre(Definition::Indifference, settings)?;
    last_two((model, plan.grids.first_steps), i32::from(plan.levels.is_some()), settings, |stage| {
        let axes = plan.axes(stage, |_| vec![]);
        let rows = axes.rows(position);
        let most = tuned::WORK_LIMIT * if stage > 1 { 1.0 } else { tuned::FIRST_WORK };
        let Some(grids) = plan.grids_for(stage, CUT, (rows, rows), most) else { return Ok(None) };
        let mut recorder =
            Recorder::new((model, timeline, &grids), false, Reporter::new(settings, stage));
        plan.roll_back(position, (&grids, &axes), settings, &mut recorder)?;
        Ok(Some(recorder.finish()))
    })
}

/// The same where exercise follows from the expected payoff under `priced`, and the holding offsets
/// that payoff and adds Merton's under `problem`.
pub(crate) fn tabulate_expected(
    (problem, priced): (&Problem, &Problem),
    position: Position,
    settings: &Settings,
) -> Result<[DecisionTable; 2], SolveError> {
    let (real, timeline) = (&Timeline::new(problem), &Timeline::new(priced));
    let model = &flat_model(problem, real, problem.investor().utility().risk_aversion(0.0));
    let expectation = Expectation { model, timeline, claim: Claim::Of(position), settings };
    let plan = expectation.plan(breadth(model));
    last_two((model, plan.first_steps / tuned::FINER_EXPECTED_TABLE), 0, settings, |stage| {
        let Some(grids) =
            plan.grids(model, timeline, (stage, tuned::EXPECTED_CUT), tuned::WORK_LIMIT)
        else {
            return Ok(None);
        };
        let mut recorder =
            Recorder::new((model, real, &grids), true, Reporter::new(settings, stage));
        expectation.on(&grids, &mut recorder, |_| ())?;
        Ok(Some(recorder.finish()))
    })
}
