//! Solving the positions on each mesh, and reading both sides from them.

use uip_model::Side;

use super::expected::Expectation;
use super::grid::Grid;
use super::holdings::Holdings;
use super::plan::Plan;
use super::region::{Interval, Order};
use super::rollback::{Decision, Rollback, Roots, Watcher};
use crate::accuracy::{
    Budget, Convergence, Goal, MeshResult, MeshSequence, MeshSummary, Sample, Source,
};
use crate::math::simd::dispatch;
use crate::problem::{ByPosition, BySide, CUT, Position, SIDES};
use crate::timeline::{Claim, Timeline};
use crate::tuning::dense as tuned;
use crate::{Band, Settings, SolveError, Warning};

/// Passes a rollback's progress to the monitor.
pub(super) struct Reporter<'a> {
    settings: &'a Settings,
    stage: i32,
}

impl<'a> Reporter<'a> {
    pub(super) fn new(settings: &'a Settings, stage: i32) -> Self {
        Self { settings, stage }
    }
}

impl Watcher for Reporter<'_> {
    fn progress(&self, done: f64) -> Result<(), SolveError> {
        self.settings.report(self.stage as usize + 1, done)
    }
}

/// A mesh of `grids` with at most `(holdings, levels)`, on which `rows` were stepped in all.
pub(super) fn summary(
    grids: &[Grid],
    (holdings, levels): (usize, usize),
    rows: usize,
    sides: &BySide<Sample>,
) -> MeshSummary {
    MeshSummary {
        time_steps: grids.iter().map(|grid| grid.steps).sum(),
        price_nodes: grids.iter().map(Grid::width).max().unwrap_or(0),
        share_nodes: holdings,
        wealth_nodes: levels,
        updates: (rows as f64 * grids.iter().map(Grid::work).sum::<f64>()) as u64,
        iterations: 0,
        bid: sides.bid.price(),
        ask: sides.ask.price(),
    }
}

impl Plan<'_> {
    /// The grids of `stage`, unless `rows` of them exceed `most` updates, or `widest` rows the memory.
    pub(super) fn grids_for(
        &self,
        stage: i32,
        cut: f64,
        (rows, widest): (usize, usize),
        most: f64,
    ) -> Option<Vec<Grid>> {
        let fits = |grid: &Grid| (grid.width() + 2 * grid.margin()) * widest <= tuned::MOST_VALUES;
        let grids = self.grids.grids(self.model, self.timeline, (stage, cut), most / rows as f64);
        grids.filter(|grids| grids.iter().all(fits))
    }

    /// Rolls `position` back over `grids`, with the position without the contract if exercise needs it.
    pub(super) fn roll_back<'a>(
        &'a self,
        position: Position,
        (grids, holdings): (&'a [Grid], &'a ByPosition<Holdings>),
        settings: &Settings,
        watcher: &mut dyn Watcher,
    ) -> Result<Roots<'a>, SolveError> {
        let without = (self.timeline.exercise.is_some() && position != Position::Without)
            .then(|| &holdings[Position::Without]);
        let (model, costs, timeline, claim) =
            (self.model, Some(self.costs), self.timeline, Claim::Of(position));
        let holdings = &holdings[position];
        dispatch(
            settings.vectors(),
            Rollback { model, costs, timeline, grids, claim, holdings, without, watcher },
        )
    }
}

/// The frictionless value of the contracts at the drift of the grids. Much of a mesh's error is its
/// error on this value.
struct ControlVariate {
    timeline: Timeline,
    /// Per share.
    exact: f64,
    error: f64,
}

pub(super) struct Sequence<'a> {
    plan: Plan<'a>,
    settings: &'a Settings,
    goal: Goal,
    stage: i32,
    control: ControlVariate,
    retired: BySide<bool>,
    /// Today's band on the last mesh.
    bands: BySide<Option<Band>>,
    /// How much each side's price moved when the tails were last cut shorter.
    cut_error: BySide<f64>,
    tails_are_safe: bool,
}

impl<'a> Sequence<'a> {
    /// `fair` is the contracts' value at drift = rate with no costs, and its error.
    pub(super) fn new(
        plan: Plan<'a>,
        settings: &'a Settings,
        goal: Goal,
        fair: Option<(f64, f64)>,
    ) -> Result<Self, SolveError> {
        let timeline = plan.timeline.at_returns(&plan.grids.returns);
        let (exact, error) =
            match fair.filter(|_| plan.grids.returns.iter().all(|&excess| excess.abs() < 1e-12)) {
                Some(fair) => fair,
                None => {
                    let expectation = Expectation {
                        model: plan.model,
                        timeline: &timeline,
                        claim: Claim::Traded,
                        settings,
                    };
                    expectation
                        .solve(goal.scaled(tuned::CONTROL_TOLERANCE))?
                        .sides
                        .bid
                        .found()
                        .unwrap_or((f64::NAN, 0.0))
                }
            };
        let control = ControlVariate { timeline, exact, error };
        let (retired, bands, cut_error) = Default::default();
        Ok(Self {
            plan,
            settings,
            goal,
            stage: 0,
            control,
            retired,
            bands,
            cut_error,
            tails_are_safe: false,
        })
    }

    /// Whether `position` takes a rollback of its own.
    fn is_solved(&self, position: Position) -> bool {
        let (model, timeline) = (self.plan.model, self.plan.timeline);
        // With nothing to hedge and nothing to earn, the best is to stay out.
        let is_idle = model.payoffs[Position::Without].thresholds.is_empty()
            && model.shares == 0.0
            && timeline.segments.iter().all(|segment| segment.excess_return == 0.0);
        position.side().map_or(timeline.exercise.is_none() && !is_idle, |side| !self.retired[side])
    }

    fn holdings(&self) -> ByPosition<Holdings> {
        ByPosition::from_fn(|position| {
            let band = position.side().and_then(|side| self.bands[side]);
            let step = tuned::EDGE_STEP * self.goal.allowed_in_band(band);
            let edges = band
                .iter()
                .flat_map(|band| [band.lower, band.upper])
                .filter(|edge| edge.is_finite());
            self.plan.holdings(position, self.stage, edges.map(|edge| (edge, step)).collect())
        })
    }

    /// The rows that a mesh steps, over all its rollbacks.
    fn rows(&self, holdings: &ByPosition<Holdings>) -> usize {
        let alongside =
            self.plan.timeline.exercise.map_or(0, |_| holdings[Position::Without].shares.len());
        let solved = Position::ALL.into_iter().filter(|&position| self.is_solved(position));
        solved.map(|position| holdings[position].shares.len() + alongside).sum()
    }

    /// Both sides on one mesh, with nothing taken off.
    fn sides(
        &self,
        grids: &[Grid],
        holdings: &ByPosition<Holdings>,
    ) -> Result<BySide<Sample>, SolveError> {
        let roll_back = |position| {
            let reporter = &mut Reporter::new(self.settings, self.stage);
            self.is_solved(position)
                .then(|| self.plan.roll_back(position, (grids, holdings), self.settings, reporter))
                .transpose()
        };
        let roots = ByPosition::in_parallel(roll_back).transpose()?;
        Ok(BySide::from_fn(|side| match &roots[Position::after(side)] {
            Some((own, without)) => {
                let without =
                    without.as_ref().or(roots[Position::Without].as_ref().map(|roots| &roots.0));
                self.side(side, own, without)
            }
            None => Sample::retired(),
        }))
    }

    fn side(&self, side: Side, own: &Decision, without: Option<&Decision>) -> Sample {
        let (model, position) = (self.plan.model, Position::after(side));
        let value = |root: &Decision| root.value.at(root.holdings.nearest(model.shares), 0);
        let (value, baseline) = (value(own), without.map_or(0.0, value));
        let right = self.plan.timeline.exercise.filter(|right| right.is_held_by(position));
        let exercise_now = right.and(own.exercises(own.holdings.nearest(model.shares)));
        let (root, delivered) = match (exercise_now, right, without) {
            (Some(true), Some(right), Some(without)) => (without, right.delivered(position)),
            _ => (own, 0.0),
        };
        let shares = model.shares + delivered;
        let order = Interval::serving(&root.today(0, model.aversion), shares).order(
            shares,
            &root.charges,
            model.bounds,
        );
        let before =
            |band: Band| Band { lower: band.lower - delivered, upper: band.upper - delivered };
        let Order { band, targets } = order;
        let steps = (own.grid.steps.max(1) as f64).sqrt();
        let rounding =
            4.0 * f64::EPSILON * steps * value.abs().max(baseline.abs()).max(model.price_scale);
        let gaps = if model.aversion > 0.0 && self.has_gaps() {
            f64::EPSILON * steps / model.aversion
        } else {
            0.0
        };
        Sample {
            a_priori: Source::ROUNDING.of((rounding + gaps) * model.per_share),
            targets: targets.map(before),
            exercise_now,
            ..Sample::new(side.sign() * (value - baseline) * model.per_share, Some(before(band)))
        }
    }

    fn has_gaps(&self) -> bool {
        self.plan.timeline.has_gaps()
    }

    /// An exposure left open may make the tails matter. A walk's tails thicken with its steps, so
    /// they are checked until they prove harmless; those of gaps alone are checked once.
    fn check_tails(
        &mut self,
        holdings: &ByPosition<Holdings>,
        sides: &BySide<Sample>,
        most: f64,
    ) -> Result<(), SolveError> {
        let Plan { model, timeline, .. } = self.plan;
        let is_due = (self.stage == 0 && self.has_gaps())
            || (model.is_bounded() && self.stage >= 2 && !self.tails_are_safe);
        let shorter = (self.stage, CUT - tuned::TRIM);
        if let Some(grids) = (is_due && model.aversion > 0.0)
            .then(|| self.plan.grids.grids(model, timeline, shorter, most))
            .flatten()
        {
            let trimmed = self.sides(&grids, holdings)?;
            self.cut_error = BySide::from_fn(|side| {
                trimmed[side].price().zip(sides[side].price()).map_or(0.0, |(a, b)| (a - b).abs())
            });
            let is_safe = |side| {
                sides[side].price().is_none_or(|price| {
                    self.cut_error[side] < tuned::SAFE_TAILS * self.goal.allowed(price)
                })
            };
            self.tails_are_safe = self.stage >= 2 && SIDES.into_iter().all(is_safe);
        }
        Ok(())
    }

    /// The error per share that this mesh makes on the control variate.
    fn known_error(&self, grids: &[Grid], most: f64) -> Result<f64, SolveError> {
        let (model, timeline) = (self.plan.model, &self.control.timeline);
        // A gap's weights are those of the real drift, which the control variate does not have.
        let own = self
            .has_gaps()
            .then(|| self.plan.grids.grids(model, timeline, (self.stage, CUT), most))
            .flatten();
        let expectation =
            Expectation { model, timeline, claim: Claim::Traded, settings: self.settings };
        let reporter = &mut Reporter::new(self.settings, self.stage);
        let found = expectation
            .on(own.as_deref().unwrap_or(grids), reporter, |root| root.value.at(0, 0))?;
        Ok((found * model.per_share - self.control.exact) * super::knob("CV", 1.0))
    }

    /// The errors that comparing meshes cannot be relied on to show.
    fn a_priori(&self, side: Side) -> Budget {
        let share_step = Source::SHARE_STEP.of(self.plan.share_error(self.stage));
        let mesh = share_step.hypot(Source::THIN_BAND.of(self.plan.thin_band_error(self.stage)));
        (mesh * self.plan.model.per_share).hypot(Source::CONTROL.of(self.control.error))
            + Source::TAILS.of(tuned::CUT_WEIGHT * self.cut_error[side])
    }
}

impl MeshSequence for Sequence<'_> {
    fn convergence(&self) -> Convergence {
        Convergence::FirstOrder
    }

    fn solve_next(&mut self, patience: f64) -> Result<Option<MeshResult>, SolveError> {
        let holdings = self.holdings();
        let (rows, widest) = (
            self.rows(&holdings),
            holdings.iter().map(|holdings| holdings.shares.len()).max().unwrap_or(1),
        );
        // The first three meshes are needed for any answer at all.
        let most = self.settings.work_limit(
            tuned::WORK_LIMIT * if self.stage < 3 { tuned::FIRST_WORK } else { patience },
        );
        let Some(grids) = self.plan.grids_for(self.stage, CUT, (rows, widest), most) else {
            return Ok(None);
        };
        let mut sides = self.sides(&grids, &holdings)?;
        let summary = summary(&grids, (widest, 1), rows, &sides);
        self.check_tails(&holdings, &sides, most)?;
        let known = self.known_error(&grids, most)?;
        for side in SIDES {
            let Some(price) = sides[side].price() else { continue };
            self.bands[side] = sides[side].band;
            sides[side].a_priori += self.a_priori(side);
            sides[side].price = match self.cut_error[side] > self.goal.allowed(price) {
                true => Err(Warning::tail_risk(side)),
                false => Ok(price - known),
            };
        }
        if super::knob("TRACE", 0.0) > 0.0 {
            eprintln!(
                "N {:5} P {:4} M {:4} work {:9.2e}  {:.7} {:.7} known {:.2e} apri {:.1e} {:.3?}",
                summary.time_steps,
                summary.price_nodes,
                widest,
                summary.updates as f64,
                sides.bid.price().unwrap_or(0.0),
                sides.ask.price().unwrap_or(0.0),
                known,
                sides.bid.a_priori.total().max(sides.ask.a_priori.total()),
                sides
                    .each_ref()
                    .map(|s| s.band.map(|b| (b.lower, b.upper)))
                    .iter()
                    .flatten()
                    .collect::<Vec<_>>()
            );
        }
        self.stage += 1;
        Ok(Some(MeshResult { summary, sides }))
    }

    fn retire(&mut self, side: Side) -> bool {
        self.retired[side] = true;
        true
    }
}
