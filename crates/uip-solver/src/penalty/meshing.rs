//! Sizing the penalty method's mesh from the problem.

use uip_grid::{Axis, AxisError, Mesh};

use crate::problem::{Cover, ForwardModel, Position, Wealth};
use crate::tuning::penalty as tuned;

/// The meshes of one refinement. Prices are in expiry money and drift at `excess_return` less
/// dividends.
#[derive(Clone, Copy)]
pub(super) struct Meshing<'a> {
    pub(super) model: &'a ForwardModel,
    pub(super) wealth: Option<Wealth>,
    pub(super) excess_return: f64,
    /// Every step is divided by this.
    pub(super) fineness: f64,
    /// Whether to go easy at the edges, to see how much they matter: the tails are cut a deviation
    /// shorter, or under power and log utility the cover may be missed by one price step.
    pub(super) lenient: bool,
}

fn hull(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
        (low.min(value), high.max(value))
    })
}

impl Meshing<'_> {
    /// Times from today to expiry, closer together towards expiry, where the payoff is rough.
    pub(super) fn times(&self) -> Vec<f64> {
        let steps = (tuned::STEPS * self.fineness).round() as usize;
        let time = |i: usize| {
            self.model.expiry * (1.0 - (1.0 - i as f64 / steps as f64).powf(tuned::TIME_GRADING))
        };
        (0..=steps).map(time).collect()
    }

    pub(super) fn mesh(&self, position: Position) -> Result<Mesh, AxisError> {
        Ok(Mesh::new(self.shares(position)?, self.cash(position)?, self.prices()?))
    }

    /// The frictionless (shares, cash) of `position` in the states that matter, and today's.
    fn visited(&self, position: Position) -> impl Iterator<Item = (f64, f64)> + Clone {
        let (model, options) = (self.model, &self.model.payoffs[position]);
        let wealth = self.wealth.map_or((0.0, 0.0), |wealth| (wealth.cash, wealth.net));
        let states = [0.0_f64, 0.4, 0.9, 0.98]
            .into_iter()
            .flat_map(|time| [-2.0, -1.0, -0.2, 0.0, 0.2, 1.0, 2.0].map(|shock| (time, shock)));
        let visited = states.flat_map(move |(time, shock)| {
            let shift = shock * model.deviation() * time.sqrt();
            let forward = model.forward
                * (shift + (self.excess_return - model.dividend) * time * model.expiry).exp();
            let remaining = model.expiry * (1.0 - time);
            let hedge = model.target(options, forward, remaining).0 - model.merton(forward);
            let value = options
                .frictionless(
                    forward * (-model.dividend * remaining).exp(),
                    model.vol * remaining.sqrt(),
                )
                .value;
            // Both Merton's holding, and the smaller one that costs make worthwhile.
            [model.excess_return, model.excess_return - self.excess_return].map(|earned| {
                let invested = if model.excess_return == 0.0 {
                    0.0
                } else {
                    model.merton(1.0) * earned / model.excess_return
                };
                let growth = if self.wealth.is_some() {
                    (invested / wealth.1 * shift).clamp(-3.0, 3.0).exp()
                } else {
                    1.0
                };
                let shares =
                    (hedge + invested * growth / forward).clamp(model.bounds.0, model.bounds.1);
                (shares, wealth.1 * growth - value - shares * forward)
            })
        });
        let premium = model.options_value(position) - model.options_value(Position::Without);
        visited.chain([(0.0, wealth.0), (0.0, wealth.0 - premium)])
    }

    /// The hull of `pick` over the visited states of `position`, with a margin, and the widest such.
    fn core(&self, position: Position, pick: fn((f64, f64)) -> f64) -> ((f64, f64), f64) {
        let of = |position: Position| hull(self.visited(position).map(pick));
        let ((low, high), widest) = (
            of(position),
            Position::ALL
                .into_iter()
                .map(of)
                .fold(0.0, |widest, (low, high)| (high - low).max(widest)),
        );
        ((low - tuned::CORE_MARGIN * widest, high + tuned::CORE_MARGIN * widest), widest)
    }

    fn growth(&self) -> f64 {
        1.0 + if self.wealth.is_some() { tuned::WEALTH_STEP_GROWTH } else { tuned::STEP_GROWTH }
            / self.fineness
    }

    /// The cost in expiry money of holding one share too many for good, times two.
    fn risk(&self) -> f64 {
        self.model.aversion * (self.model.forward * self.model.deviation()).powi(2)
    }

    /// The span of holdings, and the step. Every position takes the same, so that their errors
    /// cancel where they hold the same.
    fn share_step(&self) -> (f64, f64) {
        let span = self
            .core(Position::Without, |(shares, _)| shares)
            .1
            .max(tuned::LEAST_SPAN * self.model.hedge_range())
            .max(1e-9);
        let affordable = (tuned::SHARE_ERROR * self.model.price_scale / self.risk()).sqrt();
        (
            span,
            affordable.clamp(span / tuned::MOST_SHARE_STEPS, span / tuned::FEWEST_SHARE_STEPS)
                / self.fineness,
        )
    }

    /// What trading only between nodes may add to a price, in expiry money. Successive meshes can
    /// share it by luck. Errors on Merton's holding are common to the positions, so it has a
    /// ceiling.
    pub(super) fn likely_error(&self) -> f64 {
        let ceiling = tuned::SHARE_ERROR_CEILING * self.model.price_scale / self.fineness.powi(2);
        (self.risk() * self.share_step().1.powi(2) / tuned::AVERAGING)
            .clamp(tuned::SHARE_ERROR_FLOOR * ceiling, ceiling)
    }

    fn shares(&self, position: Position) -> Result<Axis, AxisError> {
        let model = self.model;
        let ((core, _), (span, step)) =
            (self.core(position, |(shares, _)| shares), self.share_step());
        let size = model.shares.abs() + core.0.abs().max(core.1.abs()) + span;
        let far = size * if self.wealth.is_some() { tuned::WEALTH_OVERRUN } else { tuned::OVERRUN };
        let ends = (model.bounds.0.max(-far), model.bounds.1.min(far));
        let mut anchors: Vec<f64> =
            model.payoffs[position].regions.iter().map(|region| 0.0 - region.delivered).collect();
        anchors.push(model.shares);
        if self.wealth.is_some() {
            anchors.extend(
                Cover::new(model, &model.payoffs[position])
                    .holdings(model.expiry)
                    .map(|(shares, _)| shares),
            );
        }
        Axis::graded(core, step, self.growth(), ends, &anchors)
    }

    fn cash(&self, position: Position) -> Result<Axis, AxisError> {
        let Some(wealth) = self.wealth else { return Axis::new(vec![0.0]) };
        let (core, widest) = self.core(position, |(_, cash)| cash);
        let span = widest.max(tuned::LEAST_CASH_SPAN * wealth.net);
        let far = tuned::CASH_OVERRUN * span + (self.model.shares * self.model.forward).abs();
        Axis::graded(
            core,
            span / tuned::CASH_STEPS / self.fineness,
            self.growth(),
            (core.0 - far, core.1 + far),
            &[wealth.cash],
        )
    }

    /// Log prices, finest around today's, which is a node.
    fn prices(&self) -> Result<Axis, AxisError> {
        let (model, deviation) = (self.model, self.model.deviation());
        let reach = if model.is_bounded() && self.wealth.is_none() {
            8.0
        } else {
            tuned::REACH
                + tuned::REACH_GROWTH * self.fineness.ln()
                + model.bend().min(model.round_trip() / deviation).min(tuned::MOST_BEND)
        };
        // Nodes must be close enough that the hedge moves by less than the band between them.
        let cost = 0.5 * model.round_trip();
        let crossing = (1.5 * cost / (deviation * model.bend())).cbrt();
        let step = (tuned::PRICE_STEP * crossing)
            .clamp(tuned::FINEST_PRICE_STEP, tuned::COARSEST_PRICE_STEP)
            .min(tuned::COARSEST_LOG_STEP / deviation)
            / self.fineness;
        let side = |reach: f64| {
            (tuned::STRETCH
                * ((reach - f64::from(self.lenient && self.wealth.is_none()) + 0.5 * deviation)
                    / tuned::STRETCH)
                    .asinh()
                / step)
                .ceil() as i64
        };
        let price = |k: i64| {
            model.forward
                * (deviation * tuned::STRETCH * (k as f64 * step / tuned::STRETCH).sinh()).exp()
        };
        Axis::new((-side(reach)..=side(reach)).map(price).collect())
    }
}
