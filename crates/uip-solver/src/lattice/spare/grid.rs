//! Times and prices, with the real-world odds of each move and what solvency demands of it.
//!
//! The prices stand still, so that a *ridge*, where the cheapest cover changes, stays on a node.

use std::ops::RangeInclusive;

use uip_model::normal_pdf;

use super::hold::{Ahead, Outcome};
use crate::lattice::trade::Line;
use crate::math::quadrature::Quadrature;
use crate::problem::{CUT, ForwardModel, Payoff};

/// The covers at one time, as `(shares, cash)`.
#[derive(Debug, Clone, Default)]
pub(super) struct Covers(pub(super) Vec<(f64, f64)>);

impl Covers {
    /// The cheapest at `price` with no costs: the wealth that it takes, and its shares.
    pub(super) fn cheapest(&self, price: f64) -> (f64, f64) {
        let each = self.0.iter().map(|&(shares, cash)| (cash + shares * price, shares));
        each.fold((f64::MAX, 0.0), |best, own| if own.0 < best.0 { own } else { best })
    }

    /// The prices at which the cheapest changes.
    pub(super) fn ridges(&self) -> impl Iterator<Item = f64> {
        let ridge = |pair: &[(f64, f64)]| (pair[0].1 - pair[1].1) / (pair[1].0 - pair[0].0);
        self.0.windows(2).map(ridge).filter(|price| price.is_finite() && *price > 0.0)
    }
}

/// Node `k` of a step has the log price `anchor + k × spacing`, and under continuous trading half a
/// spacing more at odd steps. Step 0 has only today's price.
#[derive(Debug, Clone)]
pub(super) struct Grid<'a> {
    pub(super) model: &'a ForwardModel,
    pub(super) steps: usize,
    /// Deviation of the log price over a step.
    pub(super) deviation: f64,
    /// Nodes a deviation on trading dates; none under continuous trading.
    pub(super) density: Option<f64>,
    pub(super) anchor: f64,
    /// Deviations covered on each side of today's price, and of one date's move.
    pub(super) reach: f64,
    pub(super) cut: f64,
    /// Whether scaling wealth and price together scales the value, so that one node serves.
    pub(super) is_homogeneous: bool,
}

impl Grid<'_> {
    fn spacing(&self) -> f64 {
        self.deviation / self.density.unwrap_or(0.5)
    }

    fn years(&self) -> f64 {
        self.model.expiry / self.steps as f64
    }

    pub(super) fn remaining(&self, step: usize) -> f64 {
        (self.steps - step) as f64 * self.years()
    }

    pub(super) fn log_price(&self, step: usize, node: isize) -> f64 {
        let half = if self.density.is_none() { 0.5 * (step % 2) as f64 } else { 0.0 };
        match step {
            0 => self.model.forward.ln(),
            _ => self.anchor + (node as f64 + half) * self.spacing(),
        }
    }

    /// Where the price `log` lies among the nodes of a later step.
    pub(super) fn place(&self, step: usize, log: f64) -> f64 {
        (log - self.log_price(step, 0)) / self.spacing()
    }

    /// The nodes that are solved at `step`: those that either the real or the pricing odds reach.
    pub(super) fn nodes(&self, step: usize) -> RangeInclusive<isize> {
        if step == 0 || self.is_homogeneous {
            return 0..=0;
        }
        let (model, time, today) = (self.model, step as f64, self.model.forward.ln());
        let spread = (self.reach * time.sqrt() + 1.0) * self.deviation;
        let cone = if self.density.is_none() { (time + 2.0) * self.deviation } else { f64::MAX };
        let drift = |excess: f64, variance: f64| {
            (excess - model.dividend + variance * model.vol.powi(2)) * time * self.years()
        };
        let low = (drift(model.excess_return.min(0.0), -0.5) - spread).max(-cone);
        let high = (drift(model.excess_return.max(0.0), 0.5) + spread).min(cone);
        self.place(step, today + low).ceil() as isize
            ..=self.place(step, today + high).floor() as isize
    }

    /// The mean log return over a step, and what dividends multiply a share by.
    fn drift(&self) -> (f64, f64) {
        let (model, years) = (self.model, self.years());
        let drift = (model.excess_return - model.dividend) * years - 0.5 * self.deviation.powi(2);
        (drift, (model.dividend * years).exp())
    }

    /// The least and the greatest price that solvency must allow for after a date at `log`.
    fn extremes(&self, log: f64) -> [f64; 2] {
        [-CUT, CUT].map(|shock| (log + self.drift().0 + shock * self.deviation).exp())
    }

    /// Tilts the weights so that a share's mean gain is exact.
    fn centre(&self, outcomes: &mut [Outcome], price: f64) {
        let total: f64 = outcomes.iter().map(|outcome| outcome.weight).sum();
        let mean = |of: &dyn Fn(f64) -> f64| {
            outcomes.iter().map(|outcome| outcome.weight * of(outcome.gain)).sum::<f64>() / total
        };
        let (found, wanted) =
            (mean(&|gain| gain), (self.model.excess_return * self.years()).exp_m1());
        let tilt = (wanted * price - found) / mean(&|gain| (gain - found).powi(2));
        for outcome in outcomes {
            outcome.weight *= (1.0 + tilt * (outcome.gain - found)).max(0.0) / total;
        }
    }

    /// Lists the `outcomes` of the `step` from `log` to the later nodes, where `covers` apply, if the
    /// cover now takes the wealth `needed`. Returns the range of prices that solvency must allow for.
    pub(super) fn list_moves(
        &self,
        (step, log): (usize, f64),
        (needed, covers): (f64, &Covers),
        outcomes: &mut Vec<Outcome>,
    ) -> [f64; 2] {
        let (price, (drift, paid), solved) = (log.exp(), self.drift(), self.nodes(step + 1));
        // A quadratic B-spline has a binomial step's variance from any price, and is one from a node.
        let (centre, half) = match self.density {
            Some(density) => (self.place(step + 1, log + drift), self.cut * density),
            None => (self.place(step + 1, log), 1.5 - 1e-6),
        };
        outcomes.clear();
        for node in (centre - half).ceil() as isize..=(centre + half).floor() as isize {
            let (apart, ahead) = (node as f64 - centre, self.log_price(step + 1, node));
            let shock = apart * self.spacing() / self.deviation;
            let weight = match self.density {
                Some(_) => normal_pdf(shock),
                None if apart.abs() < 0.5 => 0.75 - apart * apart,
                None => 0.5 * (1.5 - apart.abs()).powi(2),
            };
            // Far below the strikes the value scales with the price. Far above, it ignores the price.
            let nearest = node.clamp(*solved.start(), *solved.end());
            let is_scaled = node < nearest || self.is_homogeneous;
            let scale =
                if is_scaled { ((node - nearest) as f64 * self.spacing()).exp() } else { 1.0 };
            let later = ahead.exp();
            outcomes.push(Outcome {
                weight,
                shock,
                base: needed - covers.cheapest(later).0,
                gain: later * paid - price,
                ahead: Ahead::Sheet { index: (nearest - solved.start()) as usize, scale },
            });
        }
        self.centre(outcomes, price);
        match self.density {
            Some(_) => self.extremes(log),
            None => [0, outcomes.len() - 1].map(|end| (outcomes[end].gain + price) / paid),
        }
    }

    /// The same for the last step, which ends in `payoff`.
    pub(super) fn list_endings(
        &self,
        log: f64,
        (needed, payoff): (f64, &Payoff),
        outcomes: &mut Vec<Outcome>,
    ) -> [f64; 2] {
        let (price, (drift, paid), mut rule) = (log.exp(), self.drift(), Quadrature::default());
        let breaks = payoff.thresholds.iter().map(|t| (t.log - log - drift) / self.deviation);
        match self.density {
            Some(density) => rule.normal(self.cut, 2.0 / density, 0.5 / density, breaks),
            None => rule.spline(breaks),
        }
        outcomes.clear();
        outcomes.extend(rule.shocks.iter().map(|shock| {
            let later = (log + drift + shock.size * self.deviation).exp();
            let region = payoff.regions[payoff.region_at(later)];
            Outcome {
                weight: shock.weight,
                shock: shock.size,
                base: needed + region.cash + region.exposure * later,
                gain: later * paid - price,
                ahead: Ahead::Expiry { kink: -region.delivered, slopes: self.closing(later) },
            }
        }));
        self.centre(outcomes, price);
        match self.density {
            Some(_) => self.extremes(log),
            None => [-1.0, 1.0].map(|shock| (log + drift + shock * self.deviation).exp()),
        }
    }

    /// The slopes that closing at `price` gives wealth, below and above the holding that needs none.
    fn closing(&self, price: f64) -> (f64, f64) {
        let costs = self.model.costs;
        (costs.of_liquidation(-1.0, price), -costs.of_liquidation(1.0, price))
    }

    /// The `limits` for affording one of `covers` at every price in `range`, after a step from `price`.
    /// What is left over is convex in the price that shares trade at, so it is least at an end or a ridge.
    pub(super) fn limit_to_covers(
        &self,
        (price, range): (f64, [f64; 2]),
        (needed, covers): (f64, &Covers),
        limits: &mut Vec<Line>,
    ) {
        let (costs, paid) = (self.model.costs, self.drift().1);
        let ends = [range[0] * (1.0 - costs.sell()), range[1] * (1.0 + costs.buy())];
        let ridges = covers.ridges().filter(|ridge| ends[0] < *ridge && *ridge < ends[1]);
        limits.clear();
        limits.extend(ends.into_iter().chain(ridges).map(|traded| Line {
            intercept: needed - covers.cheapest(traded).0,
            slope: traded + (paid - 1.0) * traded.clamp(range[0], range[1]) - price,
        }));
        limits.retain(|line| line.slope.abs() > 1e-9 * price);
    }

    /// The `limits` for ending inside the utility's domain, which is all that the last date asks.
    pub(super) fn limit_to_domain(
        &self,
        (price, range): (f64, [f64; 2]),
        (needed, payoff): (f64, &Payoff),
        limits: &mut Vec<Line>,
    ) {
        let strikes = payoff.thresholds.iter().enumerate();
        let strikes = strikes.filter(|(_, t)| range[0] < t.price && t.price < range[1]);
        let ends = range.map(|later| (payoff.region_at(later), later));
        limits.clear();
        for (index, later) in
            strikes.flat_map(|(i, t)| [(i, t.price), (i + 1, t.price)]).chain(ends)
        {
            let (region, closing) = (payoff.regions[index], self.closing(later));
            limits.extend([closing.0, closing.1].map(|slope| Line {
                intercept: needed
                    + region.cash
                    + region.exposure * later
                    + slope * region.delivered,
                slope: later * self.drift().1 - price + slope,
            }));
        }
    }
}
