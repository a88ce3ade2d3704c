//! Sizing the penalty method's mesh from the problem.

use uip_grid::{Axis, AxisError, Mesh};

use crate::cover::Cover;
use crate::economy::Economy;
use crate::wealth::Wealth;

/// Deviations of the price covered on each side.
const REACH: f64 = 4.2;

/// The meshes of one refinement. Prices are in expiry money and drift at `premium` less dividends.
#[derive(Clone, Copy)]
pub(super) struct Meshing<'a> {
    pub(super) economy: &'a Economy,
    pub(super) wealth: Option<Wealth>,
    pub(super) premium: f64,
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
        let steps = (8.0 * self.fineness).round() as usize;
        let time =
            |i: usize| self.economy.expiry * (1.0 - (1.0 - i as f64 / steps as f64).powf(1.5));
        (0..=steps).map(time).collect()
    }

    pub(super) fn mesh(&self, book: usize) -> Result<Mesh, AxisError> {
        Ok(Mesh::new(self.shares(book)?, self.cash(book)?, self.prices()?))
    }

    /// The frictionless (shares, cash) of `book` in the states that matter, and today's.
    fn visited(&self, book: usize) -> impl Iterator<Item = (f64, f64)> + Clone {
        let (economy, options) = (self.economy, &self.economy.books[book]);
        let wealth = self.wealth.map_or((0.0, 0.0), |wealth| (wealth.cash, wealth.net));
        let states = [0.0_f64, 0.4, 0.9, 0.98]
            .into_iter()
            .flat_map(|time| [-2.0, -1.0, -0.2, 0.0, 0.2, 1.0, 2.0].map(|shock| (time, shock)));
        let visited = states.flat_map(move |(time, shock)| {
            let shift = shock * economy.deviation() * time.sqrt();
            let forward = economy.forward
                * (shift + (self.premium - economy.dividend) * time * economy.expiry).exp();
            let remaining = economy.expiry * (1.0 - time);
            let hedge = economy.target(options, forward, remaining).0 - economy.merton(forward);
            let value = options
                .frictionless(
                    forward * (-economy.dividend * remaining).exp(),
                    economy.vol * remaining.sqrt(),
                )
                .value;
            // Both Merton's holding, and the smaller one that costs make worthwhile.
            [economy.premium, economy.premium - self.premium].map(|earned| {
                let invested = if economy.premium == 0.0 {
                    0.0
                } else {
                    economy.merton(1.0) * earned / economy.premium
                };
                let growth = if self.wealth.is_some() {
                    (invested / wealth.1 * shift).clamp(-3.0, 3.0).exp()
                } else {
                    1.0
                };
                let shares =
                    (hedge + invested * growth / forward).clamp(economy.bounds.0, economy.bounds.1);
                (shares, wealth.1 * growth - value - shares * forward)
            })
        });
        let premium = economy.options_value(book) - economy.options_value(0);
        visited.chain([(0.0, wealth.0), (0.0, wealth.0 - premium)])
    }

    /// The hull of `pick` over the visited states of `book`, with a margin, and the widest such.
    fn core(&self, book: usize, pick: fn((f64, f64)) -> f64) -> ((f64, f64), f64) {
        let of = |book: usize| hull(self.visited(book).map(pick));
        let ((low, high), widest) =
            (of(book), (0..3).map(of).fold(0.0, |widest, (low, high)| (high - low).max(widest)));
        ((low - 0.05 * widest, high + 0.05 * widest), widest)
    }

    fn growth(&self) -> f64 {
        1.0 + if self.wealth.is_some() { 2.0 } else { 1.2 } / self.fineness
    }

    /// The cost in expiry money of holding one share too many for good, times two.
    fn risk(&self) -> f64 {
        self.economy.aversion * (self.economy.forward * self.economy.deviation()).powi(2)
    }

    /// The span of holdings, and the step. Every book takes the same, so that their errors cancel
    /// where they hold the same.
    fn share_step(&self) -> (f64, f64) {
        let span =
            self.core(0, |(shares, _)| shares).1.max(0.2 * self.economy.hedge_range()).max(1e-9);
        let affordable = (0.04 * self.economy.price_scale / self.risk()).sqrt();
        (span, affordable.clamp(span / 40.0, span / 12.0) / self.fineness)
    }

    /// What trading only between nodes may add to a price, in expiry money. Successive meshes can
    /// share it by luck. Errors on Merton's holding are common to the books, so it has a ceiling.
    pub(super) fn likely_error(&self) -> f64 {
        let ceiling = 0.05 * self.economy.price_scale / self.fineness.powi(2);
        (self.risk() * self.share_step().1.powi(2) / 10.0).clamp(0.02 * ceiling, ceiling)
    }

    fn shares(&self, book: usize) -> Result<Axis, AxisError> {
        let economy = self.economy;
        let ((core, _), (span, step)) = (self.core(book, |(shares, _)| shares), self.share_step());
        let size = economy.shares.abs() + core.0.abs().max(core.1.abs()) + span;
        let far = size * if self.wealth.is_some() { 2.0 } else { 50.0 };
        let ends = (economy.bounds.0.max(-far), economy.bounds.1.min(far));
        let mut anchors: Vec<f64> =
            economy.books[book].regions.iter().map(|region| 0.0 - region.delivered).collect();
        anchors.push(economy.shares);
        if self.wealth.is_some() {
            anchors.extend(
                Cover::new(economy, &economy.books[book])
                    .holdings(economy.expiry)
                    .map(|(shares, _)| shares),
            );
        }
        Axis::graded(core, step, self.growth(), ends, &anchors)
    }

    fn cash(&self, book: usize) -> Result<Axis, AxisError> {
        let Some(wealth) = self.wealth else { return Axis::new(vec![0.0]) };
        let (core, widest) = self.core(book, |(_, cash)| cash);
        let span = widest.max(0.1 * wealth.net);
        let far = 3.0 * span + (self.economy.shares * self.economy.forward).abs();
        Axis::graded(
            core,
            span / 8.0 / self.fineness,
            self.growth(),
            (core.0 - far, core.1 + far),
            &[wealth.cash],
        )
    }

    /// Log prices, finest around today's, which is a node.
    fn prices(&self) -> Result<Axis, AxisError> {
        let (economy, deviation) = (self.economy, self.economy.deviation());
        let reach = if economy.is_bounded() && self.wealth.is_none() {
            8.0
        } else {
            REACH
                + 0.4 * self.fineness.ln()
                + economy.bend().min(economy.round_trip() / deviation).min(6.0)
        };
        // Nodes must be close enough that the hedge moves by less than the band between them.
        let cost = 0.5 * economy.round_trip();
        let crossing = (1.5 * cost / (deviation * economy.bend())).cbrt();
        let step = (0.6 * crossing).clamp(0.06, 0.25).min(0.2 / deviation) / self.fineness;
        const STRETCH: f64 = 1.5;
        let side = |reach: f64| {
            (STRETCH
                * ((reach - f64::from(self.lenient && self.wealth.is_none()) + 0.5 * deviation)
                    / STRETCH)
                    .asinh()
                / step)
                .ceil() as i64
        };
        let price = |k: i64| {
            economy.forward * (deviation * STRETCH * (k as f64 * step / STRETCH).sinh()).exp()
        };
        Axis::new((-side(reach)..=side(reach)).map(price).collect())
    }
}
