//! The control variate: the contracts' expected payoff at the drift of the grids.
//!
//! Much of a mesh's error in a price is its error in this value, which one row finds on a far finer
//! mesh. Taking that off leaves the limit unchanged. It applies to every problem.

use uip_model::Side;

use super::decision::Reporter;
use super::expected::Expectation;
use super::grid::Grid;
use super::plan::Plan;
use crate::accuracy::Goal;
use crate::problem::{CUT, Position};
use crate::timeline::{Claim, Timeline};
use crate::tuning::dense as tuned;
use crate::{Settings, SolveError};

pub(super) struct ControlVariate {
    timeline: Timeline,
    /// Per share.
    exact: f64,
    pub(super) error: f64,
}

impl ControlVariate {
    /// `fair` is the contracts' value at drift = rate with no costs, and its error.
    pub(super) fn new(
        plan: &Plan,
        settings: &Settings,
        goal: Goal,
        fair: Option<(f64, f64)>,
    ) -> Result<Self, SolveError> {
        /// An excess return that is only the rounding of a root.
        const NO_RETURN: f64 = 1e-12;
        let timeline = plan.timeline.at_returns(&plan.grids.returns);
        let mut found =
            fair.filter(|_| plan.grids.returns.iter().all(|excess| excess.abs() < NO_RETURN));
        if found.is_none() {
            let expectation = Expectation {
                model: plan.model,
                timeline: &timeline,
                claim: Claim::Traded,
                settings,
            };
            found = expectation.solve(goal.scaled(tuned::CONTROL_TOLERANCE))?.sides.bid.found();
        }
        let (exact, error) = found.unwrap_or((f64::NAN, 0.0));
        Ok(Self { timeline, exact, error })
    }

    /// What it may cost `side` at `price`, in horizon money, that the exercise boundary falls between
    /// the nodes of `stage`. That is a part of what exercise saves in one step: the carry, which this
    /// variate has too, and for whoever picks the moment the cost of hedging.
    pub(super) fn exercise_error(&self, plan: &Plan, stage: i32, side: Side, price: f64) -> f64 {
        let (model, position) = (plan.model, Position::after(side));
        let Some(right) = self.timeline.exercise.filter(|_| plan.costs.rebalances().is_none())
        else {
            return 0.0;
        };
        let european = self.timeline.european(model, Claim::Traded, 0.0, model.forward).value;
        let carry = (model.rate * right.strike - model.dividend * model.forward) * right.until;
        // That closed form leaves out jumps and cash dividends too, so the carry bounds what it shows.
        let premium = (self.exact / model.per_share - european)
            .abs()
            .min((0.5 * carry * right.shares(position)).abs());
        let margin = if right.is_held_by(position) { (price - self.exact).abs() } else { 0.0 };
        tuned::EXERCISE_NOISE * (premium + margin / model.per_share) / plan.grids.steps(stage)
    }

    /// The error per share that the mesh of `stage`, with these `grids`, makes on it.
    pub(super) fn known_error(
        &self,
        plan: &Plan,
        (stage, grids): (i32, &[Grid]),
        settings: &Settings,
    ) -> Result<f64, SolveError> {
        let (model, timeline) = (plan.model, &self.timeline);
        // A gap's weights are those of the real drift, which the control variate does not have.
        let own = timeline
            .has_gaps()
            .then(|| plan.grids.grids(model, timeline, (stage, CUT), f64::INFINITY))
            .flatten();
        let expectation = Expectation { model, timeline, claim: Claim::Traded, settings };
        let found = expectation.on(
            own.as_deref().unwrap_or(grids),
            &mut Reporter::new(settings, stage),
            |root| root.value.at(0, 0),
        )?;
        Ok(found * model.per_share - self.exact)
    }
}
