//! Expected payoffs, exercised optimally: the same rollback with no shares and no aversion.

use super::decision::{Decision, Reporter, Watcher};
use super::grid::{Grid, GridPlan};
use super::holdings::Holdings;
use super::reach::Reach;
use super::rollback::{Aversion, Rollback};
use super::sequence::summary;
use crate::accuracy::{
    Convergence, Estimate, Estimates, Goal, MeshResult, MeshSequence, Sample, Source, refine,
};
use crate::math::simd::dispatch;
use crate::problem::{BySide, ForwardModel, Position};
use crate::timeline::{Claim, Timeline};
use crate::tuning::dense as tuned;
use crate::{Band, Settings, SolveError};

/// The mean payoff of a claim under the drift of a timeline.
#[derive(Clone, Copy)]
pub(super) struct Expectation<'a> {
    pub(super) model: &'a ForwardModel,
    pub(super) timeline: &'a Timeline,
    pub(super) claim: Claim,
    pub(super) settings: &'a Settings,
}

impl Expectation<'_> {
    pub(super) fn plan(&self, breadth: f64) -> GridPlan {
        let mut reach = Reach::neutral(self.model);
        reach.breadth = breadth;
        let steps = tuned::FIRST_EXPECTED_STEPS.max((2.0 * self.model.deviation()).powi(2));
        GridPlan::new(self.timeline, steps, None, reach)
    }

    /// Rolls back over `grids`, and gives today's decision to `read`.
    pub(super) fn on<T>(
        &self,
        grids: &[Grid],
        watcher: &mut dyn Watcher,
        read: impl FnOnce(&Decision) -> T,
    ) -> Result<T, SolveError> {
        let (Self { model, timeline, claim, .. }, holdings) = (*self, &Holdings::none());
        let is_relative = timeline.exercise.is_some()
            && matches!(claim, Claim::Of(position) if position != Position::Without);
        let without = is_relative.then_some(holdings);
        let rollback = Rollback {
            model,
            costs: None,
            aversion: Aversion::Constant(0.0),
            timeline,
            grids,
            claim,
            holdings,
            without,
            has_windows: false,
            watcher,
        };
        Ok(read(&dispatch(self.settings.vectors(), rollback)?.own))
    }

    /// The price per share on both sides, each with the holding that offsets it as its band.
    pub(super) fn solve(self, goal: Goal) -> Result<Estimates, SolveError> {
        let Some(exact) = self.timeline.closed_form(self.model, self.claim) else {
            return refine(
                &mut Sequence { expectation: self, plan: self.plan(0.0), stage: 0 },
                goal,
            );
        };
        let price = exact.value * self.model.per_share;
        let sides = BySide::from_fn(|side| {
            let hedge = -side.sign() * exact.delta;
            let rounding = crate::closed_form::ROUNDING
                * self.model.price_scale.max(self.model.forward)
                * self.model.per_share;
            Estimate::exact(
                price,
                Source::ROUNDING.of(rounding),
                Some(Band { lower: hedge, upper: hedge }),
            )
        });
        Ok(Estimates { sides, meshes: vec![], warnings: vec![] })
    }
}

struct Sequence<'a> {
    expectation: Expectation<'a>,
    plan: GridPlan,
    stage: i32,
}

impl MeshSequence for Sequence<'_> {
    fn convergence(&self) -> Convergence {
        Convergence::FirstOrder
    }

    fn solve_next(&mut self, _patience: f64) -> Result<Option<MeshResult>, SolveError> {
        let Expectation { model, timeline, settings, .. } = self.expectation;
        let most = tuned::EXPECTED_WORK * if self.stage < 3 { tuned::FIRST_WORK } else { 1.0 };
        let Some(grids) = self.plan.grids(model, timeline, (self.stage, tuned::EXPECTED_CUT), most)
        else {
            return Ok(None);
        };
        let sides =
            self.expectation.on(&grids, &mut Reporter::new(settings, self.stage), |root| {
                BySide::from_fn(|side| {
                    let hedge = side.sign() * root.offsetting(0);
                    let sample = Sample::new(
                        root.value.at(0, 0) * model.per_share,
                        Some(Band { lower: hedge, upper: hedge }),
                    );
                    let holds = timeline
                        .exercise
                        .is_some_and(|right| right.is_held_by(Position::after(side)));
                    Sample { exercise_now: root.exercises(0.0, 0.0).filter(|_| holds), ..sample }
                })
            })?;
        self.stage += 1;
        Ok(Some(MeshResult {
            summary: summary(&grids, (1, 1), grids.iter().map(Grid::work).sum(), &sides),
            sides,
        }))
    }
}
