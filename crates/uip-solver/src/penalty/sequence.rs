//! The penalty method's ever finer meshes, and the errors that comparing them does not show.

use uip_model::Side;

use super::aversion::Aversion;
use super::extent::Extent;
use super::meshing::Meshing;
use super::plan::Plan;
use super::rollback::{Rollback, roll_back};
use super::today::Today;
use crate::accuracy::{Convergence, Goal, MeshResult, MeshSequence, MeshSummary, Sample, Source};
use crate::problem::{BySide, Cover, Position, SIDES};
use crate::tuning::penalty as tuned;
use crate::{Settings, SolveError, Warning};

pub(super) struct Penalty<'a> {
    plan: &'a Plan,
    extent: Extent,
    settings: &'a Settings,
    goal: Goal,
    stage: usize,
    work: f64,
    /// How much each side's price moved on a lenient mesh.
    cut_error: BySide<f64>,
}

impl<'a> Penalty<'a> {
    pub(super) fn new(
        plan: &'a Plan,
        settings: &'a Settings,
        goal: Goal,
    ) -> Result<Self, SolveError> {
        let extent = Extent::new(plan)?;
        Ok(Self { plan, extent, settings, goal, stage: 0, work: 0.0, cut_error: BySide::default() })
    }

    fn meshing(&self, stage: usize) -> Meshing<'_> {
        let fineness = tuned::FIRST_FINENESS * tuned::REFINEMENT.powi(stage as i32);
        Meshing { plan: self.plan, extent: &self.extent, fineness, lenient: false }
    }

    /// Whether a price may rest on where the tails are cut, or on how the cover is guarded.
    fn has_edges(&self) -> bool {
        let plan = self.plan;
        let gaps = plan.timeline.has_gaps() && plan.timeline.max_move.is_infinite();
        plan.solvency.is_some() || ((plan.model.is_bounded() || gaps) && plan.model.aversion > 0.0)
    }

    /// Both sides on one mesh, or `None` if it is too large.
    fn solve(&self, meshing: Meshing) -> Result<Option<MeshResult>, SolveError> {
        let (plan, model) = (self.plan, &self.plan.model);
        let Some(mut summary) = size(&meshing) else { return Ok(None) };
        let is_solvable = |position: &Position| {
            plan.solvency.is_none()
                || Cover::new(model, &model.payoffs[*position]).today().is_some()
        };
        let start = |position: Position| {
            Rollback::new(meshing, position, (meshing.shares(position)?, meshing.wealth(position)?))
        };
        let positions = Position::ALL.into_iter().filter(is_solvable);
        let mut solved = positions.map(start).collect::<Result<Vec<_>, _>>()?;
        roll_back(&meshing, &mut solved, |done| self.settings.report(self.stage + 1, done))?;
        let today = |position: Position| {
            solved.iter().find(|it| it.position == position).map(|it| Today::new(&meshing, it))
        };
        let sides = BySide::from_fn(|side| {
            match today(Position::after(side)).zip(today(Position::Without)) {
                Some((with, without)) => with.sample(side, &without),
                None => Sample::missing(Warning::uncovered(side, f64::INFINITY)),
            }
        });
        summary.updates = solved.iter().map(|it| it.updates).sum();
        summary.iterations = solved.iter().map(|it| it.iterations).sum();
        (summary.bid, summary.ask) = (sides.bid.price(), sides.ask.price());
        Ok(Some(MeshResult { summary, sides }))
    }
}

/// How many times as long an update takes as under exponential utility with no jumps.
fn weight(meshing: &Meshing) -> f64 {
    let (plan, last) = (meshing.plan, meshing.plan.tracks.len() - 1);
    let atoms = plan.timeline.jumps.as_ref().map_or(0, |jumps| meshing.jumps(last, jumps).0.len());
    let [own, jump] = match plan.aversion {
        Aversion::Curve(_) => tuned::CURVE_WORK,
        _ => [1.0, tuned::JUMP_WORK],
    };
    own + jump * atoms as f64
}

/// The size of a mesh, unless it would take too much memory or time.
fn size(meshing: &Meshing) -> Option<MeshSummary> {
    let segments = 0..meshing.plan.tracks.len();
    let time_steps = segments.clone().map(|index| meshing.times(index).len() - 1).sum();
    let mut own = segments.filter(|&index| {
        let deviation = |index: usize| meshing.plan.tracks.get(index).map(|it| it.deviation);
        deviation(index) != deviation(index + 1)
    });
    let price_nodes =
        own.try_fold(0, |most, index| Some(meshing.prices(index).ok()?.nodes().len().max(most)))?;
    let (mut nodes, mut share_nodes, mut wealth_nodes) = (0, 0, 0);
    for position in Position::ALL {
        let [shares, wealth] = [meshing.shares(position).ok()?, meshing.wealth(position).ok()?]
            .map(|axis| axis.nodes().len());
        nodes += shares * wealth * price_nodes;
        (share_nodes, wealth_nodes) = (share_nodes.max(shares), wealth_nodes.max(wealth));
    }
    let fits = nodes <= tuned::MOST_NODES
        && nodes as f64 * time_steps as f64 * weight(meshing) <= tuned::MOST_NODE_STEPS;
    fits.then_some(MeshSummary {
        time_steps,
        price_nodes,
        share_nodes,
        wealth_nodes,
        updates: 0,
        iterations: 0,
        bid: None,
        ask: None,
    })
}

/// The share of the half-spread that a discontinuity in the payoff may put in doubt. It is hedged
/// until the price is within about `round trip / (aversion × discontinuity)` of it, and a coarser
/// mesh converges slowly.
fn unresolved_discontinuity(meshing: &Meshing) -> f64 {
    let (plan, model) = (meshing.plan, &meshing.plan.model);
    let expiries = plan.timeline.segments.iter().enumerate().filter_map(|(index, segment)| {
        let steps = segment.expiry()?.traded.thresholds.iter().map(|t| t.discontinuity.abs());
        Some(meshing.log_step(index) * steps.fold(0.0, f64::max))
    });
    let unresolved = expiries.fold(0.0, f64::max) * model.aversion;
    tuned::DISCONTINUITY_WEIGHT
        * (unresolved / (model.round_trip() + f64::MIN_POSITIVE) - 1.0).clamp(0.0, 1.0)
}

impl MeshSequence for Penalty<'_> {
    fn convergence(&self) -> Convergence {
        Convergence::Creeping
    }

    fn work(&self, _: &MeshSummary) -> f64 {
        self.work * tuned::UPDATE_WORK
    }

    fn solve_next(&mut self, _patience: f64) -> Result<Option<MeshResult>, SolveError> {
        let (plan, meshing) = (self.plan, self.meshing(self.stage));
        let axes = if matches!(plan.aversion, Aversion::Constant(_)) { 3 } else { 4 };
        let is_too_much = match self.stage {
            // An error estimate needs three meshes.
            0..3 => self.stage == 0 && size(&self.meshing(2)).is_none(),
            _ => {
                self.work * tuned::REFINEMENT.powi(axes)
                    > self.settings.work_limit(tuned::WORK_LIMIT)
            }
        };
        if is_too_much {
            return Ok(None);
        }
        let Some(MeshResult { summary, mut sides }) = self.solve(meshing)? else { return Ok(None) };
        let (prices, mut cut_error) = (sides.each_ref().map(Sample::price), self.cut_error);
        if self.stage == 1 && self.has_edges() {
            let Some(trimmed) = self.solve(Meshing { lenient: true, ..meshing })? else {
                return Ok(None);
            };
            let moved = |side: Side| Some((trimmed.sides[side].price()? - prices[side]?).abs());
            cut_error = BySide::from_fn(|side| moved(side).unwrap_or(0.0));
        }
        let spread = prices.bid.zip(prices.ask).map_or(0.0, |(bid, ask)| 0.5 * (ask - bid).abs());
        for side in SIDES {
            let (sample, moved) = (&mut sides[side], cut_error[side]);
            sample.a_priori += Source::SHARE_STEP.of(meshing.likely_error()) * plan.model.per_share
                + Source::DISCONTINUITY.of(spread * unresolved_discontinuity(&meshing));
            if plan.solvency.is_some() {
                // Freezing the nodes next to the cover costs in proportion to the price step.
                sample.a_priori +=
                    Source::COVER_GUARD.of(moved * tuned::REFINEMENT.powi(1 - self.stage as i32));
            } else if prices[side].is_some_and(|price| moved > self.goal.allowed(price)) {
                sample.price = Err(Warning::tail_risk(side));
            }
        }
        let work = summary.updates as f64 * weight(&meshing);
        (self.work, self.cut_error, self.stage) = (work, cut_error, self.stage + 1);
        Ok(Some(MeshResult { summary, sides }))
    }
}
