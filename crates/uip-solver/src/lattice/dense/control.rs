//! The control variate: the contracts' expected payoff at the drift of the grids.
//!
//! Much of a mesh's error in a price is its error in this value, which one row finds on a far finer
//! mesh. Taking that off leaves the limit unchanged. It applies to every problem.

use super::decision::Reporter;
use super::expected::Expectation;
use super::grid::Grid;
use super::plan::Plan;
use crate::accuracy::Goal;
use crate::problem::CUT;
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
