//! Sizing the penalty method's mesh from the problem.

use uip_grid::{Axis, AxisError};

use super::aversion::Aversion;
use super::extent::Extent;
use super::gaps;
use super::plan::Plan;
use crate::Definition;
use crate::problem::{CUT, Cover, Position};
use crate::tuning::penalty as tuned;

/// The meshes of one refinement.
#[derive(Clone, Copy)]
pub(super) struct Meshing<'a> {
    pub(super) plan: &'a Plan,
    pub(super) extent: &'a Extent,
    /// Every step is divided by this.
    pub(super) fineness: f64,
    /// Whether to go easy at the edges, to see how much they matter: the tails are cut a deviation
    /// shorter, or under power and log utility the cover may be missed by one price step.
    pub(super) lenient: bool,
}

/// `scale × sinh(k × step / scale)` for every whole `k` that it takes to reach both `ends`.
fn stretched(scale: f64, step: f64, ends: [f64; 2]) -> impl Iterator<Item = f64> {
    let [below, above] = ends.map(|end| (scale * (end / scale).asinh() / step).ceil() as i64);
    (-below..=above).map(move |k| scale * (k as f64 * step / scale).sinh())
}

impl Meshing<'_> {
    /// Times through segment `index`, closer together towards its end, where the value is rough.
    /// A segment that is a small part of the time to its end has fewer.
    pub(super) fn times(&self, index: usize) -> Vec<f64> {
        let segment = &self.plan.timeline.segments[index];
        if segment.years() == 0.0 {
            return vec![segment.end];
        }
        let (before, after) = self.plan.tracks[index].variance;
        let share = (segment.years() / segment.end).max(1.0 - before / after);
        let steps = (tuned::STEPS * share.sqrt()).max(tuned::FEWEST_STEPS);
        let steps = (steps * self.fineness).round() as usize;
        let time = |i: usize| {
            let left = (1.0 - i as f64 / steps as f64).powf(tuned::TIME_GRADING);
            segment.start + segment.years() * (1.0 - left)
        };
        (0..=steps).map(time).collect()
    }

    /// The penalty on trades and on exercise in segment `index`, as a rate a year.
    pub(super) fn penalty(&self, index: usize) -> f64 {
        tuned::PENALTY * self.fineness.powi(4) / self.plan.tracks[index].until
    }

    /// What stands for that rate times the time step, in a step of no length.
    pub(super) fn instant_penalty(&self) -> f64 {
        tuned::AT_ONCE * tuned::PENALTY * self.fineness.powi(4)
    }

    /// The money that each step is solved to.
    pub(super) fn accuracy(&self) -> f64 {
        tuned::SOLVE_ACCURACY * self.plan.model.price_scale / self.fineness.powi(3)
    }

    fn growth(&self) -> f64 {
        let growth = match self.plan.aversion {
            Aversion::Constant(_) => tuned::STEP_GROWTH,
            _ => tuned::WEALTH_STEP_GROWTH,
        };
        1.0 + growth / self.fineness
    }

    /// The cost in horizon money of holding one share too many for good, times two.
    fn risk(&self) -> f64 {
        let model = &self.plan.model;
        model.aversion * (model.forward * model.deviation()).powi(2)
    }

    /// By how many deviations an unhedged option would bend the pricing measure.
    fn bend(&self) -> f64 {
        let model = &self.plan.model;
        model.aversion * model.forward * model.deviation() * self.extent.hedge_range
    }

    /// The span of holdings, and the step. Every position takes the same, so that their errors
    /// cancel where they hold the same.
    fn share_step(&self) -> (f64, f64) {
        let span =
            self.extent.shares.widest().max(tuned::LEAST_SPAN * self.extent.hedge_range).max(1e-9);
        let affordable = (tuned::SHARE_ERROR * self.plan.model.price_scale / self.risk()).sqrt();
        (
            span,
            affordable.clamp(span / tuned::MOST_SHARE_STEPS, span / tuned::FEWEST_SHARE_STEPS)
                / self.fineness,
        )
    }

    /// What trading only between nodes may add to a price, in horizon money. Successive meshes can
    /// share it by luck. Errors on Merton's holding are common to the positions, so it has a
    /// ceiling.
    pub(super) fn likely_error(&self) -> f64 {
        let ceiling =
            tuned::SHARE_ERROR_CEILING * self.plan.model.price_scale / self.fineness.powi(2);
        (self.risk() * self.share_step().1.powi(2) / tuned::AVERAGING)
            .clamp(tuned::SHARE_ERROR_FLOOR * ceiling, ceiling)
    }

    pub(super) fn shares(&self, position: Position) -> Result<Axis, AxisError> {
        let (plan, model, (span, step)) = (self.plan, &self.plan.model, self.share_step());
        let size = |position: Position| {
            let (low, high) = self.extent.shares.core(position);
            model.shares.abs() + low.abs().max(high.abs()) + span
        };
        let far = match plan.aversion {
            Aversion::Power(_) => tuned::WEALTH_OVERRUN * size(position),
            // Whoever is risk neutral may go to the end, and must earn the same there either way.
            Aversion::Constant(0.0) => {
                tuned::OVERRUN * Position::ALL.into_iter().map(size).fold(0.0, f64::max)
            }
            _ => tuned::OVERRUN * size(position),
        };
        let ends = (model.bounds.0.max(-far), model.bounds.1.min(far));
        let core = self.extent.shares.core(position);
        Axis::graded(core, step, self.growth(), ends, &self.anchors(position))
    }

    /// The holdings at which the value has a corner, or that must be held exactly.
    fn anchors(&self, position: Position) -> Vec<f64> {
        let (plan, model) = (self.plan, &self.plan.model);
        let mut anchors = vec![model.shares, 0.0];
        let expiries = plan.timeline.segments.iter().rev().filter_map(|segment| segment.expiry());
        let mut outermost = [0.0; 2];
        for (later, expiry) in expiries.enumerate() {
            let regions = &expiry.payoffs[position].regions;
            if later == 0 {
                anchors.extend(regions.iter().map(|region| 0.0 - region.delivered));
            }
            // Far from every strike, only the exact hedge is safe from a gap.
            outermost[0] -= regions[0].exposure;
            outermost[1] -= regions[regions.len() - 1].exposure;
            anchors.extend(outermost.iter().filter(|_| plan.timeline.has_gaps()));
        }
        if plan.solvency.is_some() {
            let cover = Cover::new(model, &model.payoffs[position]);
            anchors.extend(cover.holdings(model.expiry).map(|(shares, _)| shares));
        }
        anchors
    }

    /// Cash under power and log utility, and net wealth under an aversion curve.
    pub(super) fn wealth(&self, position: Position) -> Result<Axis, AxisError> {
        match self.plan.aversion {
            Aversion::Constant(_) => Axis::new(vec![0.0]),
            Aversion::Power(_) => self.cash(position),
            Aversion::Curve(_) => self.net_wealth(position),
        }
    }

    fn cash(&self, position: Position) -> Result<Axis, AxisError> {
        let (plan, core) = (self.plan, self.extent.cash.core(position));
        let least = tuned::LEAST_CASH_SPAN * plan.net_wealth(Position::Without);
        let span = self.extent.cash.widest().max(least);
        let far = tuned::CASH_OVERRUN * span + (plan.model.shares * plan.model.forward).abs();
        Axis::graded(
            core,
            span / tuned::CASH_STEPS / self.fineness,
            self.growth(),
            (core.0 - far, core.1 + far),
            &[plan.cash],
        )
    }

    /// Finest around the net wealth that `position` starts with once the price is paid.
    fn net_wealth(&self, position: Position) -> Result<Axis, AxisError> {
        let (plan, model) = (self.plan, &self.plan.model);
        let is_paid = plan.definition == Definition::Indifference;
        let centre = plan.net_wealth(if is_paid { Position::Without } else { position });
        let swing = model.forward * (model.deviation() + model.round_trip());
        let invested = model.merton(model.forward).clamp(model.bounds.0, model.bounds.1);
        let unhedged = (0.5 * self.extent.hedge_range + model.shares.abs()) * swing;
        // Nobody leaves much more than the risk tolerance unhedged by choice.
        let scale = invested.abs() * swing + 0.5 * unhedged.min(model.aversion.recip());
        let scale = scale.max(tuned::LEAST_WEALTH_SCALE * (centre.abs() + model.price_scale));
        let offset = (plan.net_wealth(Position::Buyer) - plan.net_wealth(Position::Without)).abs();
        let reach = (tuned::WEALTH_REACH + tuned::WEALTH_REACH_GROWTH * self.fineness.ln())
            * (invested.abs() * swing + unhedged).max(scale)
            + if is_paid { 0.0 } else { offset };
        let nodes = stretched(scale, tuned::WEALTH_STEP * scale / self.fineness, [reach; 2]);
        Axis::new(nodes.map(|node| centre + node).collect())
    }

    /// The step between the middle price nodes, in deviations.
    fn price_step(&self) -> f64 {
        let (model, deviation) = (&self.plan.model, self.plan.model.deviation());
        // Nodes must be close enough that the hedge moves by less than the band between them.
        let crossing = (0.75 * model.round_trip() / (deviation * self.bend())).cbrt();
        let crossing = if crossing.is_nan() { f64::INFINITY } else { crossing };
        (tuned::PRICE_STEP * crossing)
            .clamp(tuned::FINEST_PRICE_STEP, tuned::COARSEST_PRICE_STEP)
            .min(tuned::COARSEST_LOG_STEP / deviation)
            / self.fineness
    }

    /// That step in log price, in segment `index`.
    pub(super) fn log_step(&self, index: usize) -> f64 {
        self.price_step() * self.plan.tracks[index].deviation
    }

    /// The prices of segment `index` over the middle one, which is a node. They are finest there.
    pub(super) fn prices(&self, index: usize) -> Result<Axis, AxisError> {
        let (plan, model, track) = (self.plan, &self.plan.model, &self.plan.tracks[index]);
        let deviation = track.deviation;
        let reach = if model.is_bounded() && plan.solvency.is_none() {
            CUT - f64::from(self.lenient)
        } else {
            // Whoever is short prices as if the borrow fee were a dividend.
            let drag = model.round_trip() + model.costs.borrow_fee() * track.until;
            tuned::REACH
                + tuned::REACH_GROWTH * self.fineness.ln()
                + self.bend().min(drag / deviation).min(tuned::MOST_BEND)
        };
        let ends = [-1.0, 1.0].map(|sign| {
            reach.max(gaps::reach(plan, track, reach, sign) / deviation) + 0.5 * deviation
        });
        let shocks = stretched(tuned::STRETCH, self.price_step(), ends);
        Axis::new(shocks.map(|shock| (deviation * shock).exp()).collect())
    }
}
