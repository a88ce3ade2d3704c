//! The lattice's times and prices.

use std::ops::RangeInclusive;

use crate::math::quadrature::Quadrature;
use crate::problem::{CUT, ForwardModel};
use crate::tuning::grid as tuned;

/// How the price moves from one step to the next.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Transition {
    /// Up or down one deviation: the limit of many steps is continuous trading.
    Binomial,
    /// A normal shock between trading dates, on this many nodes a deviation.
    Gaussian(f64),
}

/// Node `k` of step `i` has log price `ln(forward) + i × drift + k × spacing`, less `i` deviations
/// under [`Transition::Binomial`], whose node `k` leads to nodes `k` and `k + 1`.
#[derive(Debug, Clone)]
pub(crate) struct TimePriceGrid {
    pub(crate) transition: Transition,
    pub(crate) steps: usize,
    /// Years a step.
    pub(crate) years: f64,
    /// Deviation of the log price over a step.
    pub(crate) deviation: f64,
    /// Mean move of the log price over a step, under the pricing measure.
    pub(crate) drift: f64,
    /// The drift that gives the last step's spline the binomial step's mean price.
    spline_drift: f64,
    /// Mean gain of a share worth 1 over a step, under the pricing measure.
    pub(crate) mean_gain: f64,
    /// The real-world mean of a shock, in deviations.
    pub(crate) tilt: f64,
    pub(crate) spacing: f64,
    pub(crate) cut: f64,
    /// The excess return that the grid drifts at.
    pub(crate) excess_return: f64,
    origin: f64,
    /// Deviations covered on each side.
    reach: f64,
    /// Further log price covered below and above by expiry.
    fan: (f64, f64),
    /// Further log price covered on each side at all times.
    breadth: f64,
    /// The first step that is solved.
    pub(crate) start: usize,
    /// The log prices that are wanted at that step.
    wanted: (f64, f64),
}

impl TimePriceGrid {
    /// A grid that drifts at the excess return `excess_return` and covers `reach` deviations.
    pub(crate) fn new(
        model: &ForwardModel,
        transition: Transition,
        steps: usize,
        excess_return: f64,
        reach: f64,
    ) -> Self {
        let years = model.expiry / steps as f64;
        let deviation = model.vol * years.sqrt();
        let (convexity, spacing) = match transition {
            Transition::Binomial => (deviation.cosh().ln(), 2.0 * deviation),
            Transition::Gaussian(density) => (0.5 * deviation * deviation, deviation / density),
        };
        let total = model.deviation();
        // Unhedged risk bends the pricing measure, but by no more than a round trip can pay for.
        let sharpe = model.excess_return.abs() * model.expiry / total;
        let bend = model.bend() + model.aversion * model.forward * total * model.shares.abs();
        let mut fan = (sharpe + bend).min(model.round_trip() / total).min(tuned::MOST_FAN);
        let mut reach = (reach * model.widening()).min(CUT - tuned::INSIDE_CUT).max(reach);
        if model.is_bounded() {
            (reach, fan) = (CUT, sharpe.min(tuned::MOST_BOUNDED_FAN));
        }
        if model.aversion == 0.0 {
            fan = 0.0;
        }
        Self {
            transition,
            steps,
            years,
            deviation,
            drift: (excess_return - model.dividend) * years - convexity,
            spline_drift: (excess_return - model.dividend) * years
                - 3.0 * (deviation.sinh() / deviation).ln(),
            mean_gain: model.mean_gain(excess_return, years),
            tilt: (model.excess_return - excess_return) * years / deviation,
            spacing,
            cut: CUT,
            excess_return,
            origin: model.forward.ln(),
            reach,
            // Calls take their value from paths one variance higher, and shorts from lower ones.
            fan: (fan * total + model.borrow_fee * model.expiry, (fan + total) * total),
            breadth: 0.0,
            start: 0,
            wanted: (f64::NEG_INFINITY, f64::INFINITY),
        }
    }

    /// A grid of quarter steps for the last `steps` of this one, around the log prices `strikes`.
    /// Its node `2k + i` is this grid's node `k` at the step `i` where it begins.
    pub(crate) fn finer(&self, model: &ForwardModel, steps: usize, strikes: (f64, f64)) -> Self {
        let mut fine =
            Self::new(model, self.transition, 4 * self.steps, self.excess_return, self.reach);
        let (start, margin, travel) =
            (self.steps - steps, self.margin(model, steps), steps as f64 * self.drift);
        fine.origin = self.origin + start as f64 * (self.drift - 4.0 * fine.drift);
        Self {
            start: 4 * start,
            wanted: (strikes.0 - travel - margin, strikes.1 - travel + margin),
            breadth: self.breadth,
            fan: self.fan,
            ..fine
        }
    }

    /// How far from a strike, in log price, its kink is felt `steps` before expiry.
    pub(crate) fn margin(&self, model: &ForwardModel, steps: usize) -> f64 {
        let deviation = self.deviation * (steps as f64).sqrt();
        // Unhedged risk carries it further, but by no more than a round trip can pay for.
        let thresholds = model.payoffs.iter().flat_map(|payoff| &payoff.thresholds);
        let bent = thresholds.map(|t| {
            model.aversion * t.kink.abs() * t.price * deviation
                + (2.0 * model.aversion * t.wealth_discontinuity()).sqrt()
        });
        let further =
            (bent.fold(0.0, f64::max) - tuned::BEND_ALREADY_FELT).clamp(0.0, tuned::MOST_FAN);
        tuned::FELT * deviation + (further * deviation).min(model.round_trip())
    }

    /// How many deviations of the whole life the log price `log` lies from the paths that matter.
    pub(crate) fn remoteness(&self, log: f64) -> f64 {
        let offset = log - self.origin - self.steps as f64 * self.drift;
        let beyond = offset - offset.clamp(-self.fan.0 - self.breadth, self.fan.1 + self.breadth);
        beyond.abs() / (self.deviation * (self.steps as f64).sqrt())
    }

    /// The same grid, reaching `deviations` further by expiry: upwards, if positive.
    pub(crate) fn fanned(self, deviations: f64) -> Self {
        let further = deviations * self.deviation * (self.steps as f64).sqrt();
        Self { fan: (self.fan.0 + (-further).max(0.0), self.fan.1 + further.max(0.0)), ..self }
    }

    /// The same grid, starting from every log price within `breadth` of today's.
    pub(crate) fn broadened(self, breadth: f64) -> Self {
        Self { breadth, ..self }
    }

    /// How far a node's log price lies beyond those that the grid starts from.
    pub(crate) fn excursion(&self, step: usize, node: isize) -> f64 {
        let offset = self.offset(step, node);
        offset - offset.clamp(-self.breadth, self.breadth)
    }

    /// By at most how many deviations risk aversion bends the odds of one step.
    pub(crate) fn bent(&self, model: &ForwardModel) -> f64 {
        let exposed =
            model.bend() * (tuned::EXPOSED_MOVE * model.deviation()).exp() + model.drift_spread();
        exposed / (self.steps as f64).sqrt() + self.tilt.abs()
    }

    /// The same grid with shocks cut `deviations` beyond that, if that is short of [`CUT`].
    pub(crate) fn cut_to(self, model: &ForwardModel, deviations: f64) -> Self {
        let cut = deviations + tuned::CUT_PER_BEND * (self.bent(model) + self.deviation);
        Self { cut: if model.is_bounded() { CUT } else { cut.min(CUT) }, ..self }
    }

    /// Whether the cut in the shocks may be hiding risk.
    pub(crate) fn may_cut_risk(&self) -> bool {
        self.cut == CUT
    }

    /// The same grid with its tails cut a little shorter, to see whether they matter.
    pub(crate) fn trimmed(&self) -> Self {
        let less = match self.transition {
            Transition::Binomial => tuned::TRIM,
            Transition::Gaussian(density) => (tuned::TRIM * density).ceil() / density,
        };
        let reach = if self.reach >= CUT { self.reach - tuned::TRIM } else { self.reach };
        Self { cut: self.cut - less, reach, ..self.clone() }
    }

    /// Sets `rule` for a binomial step's last step, split at the log distances `strikes` from its
    /// node. Returns the drift to use with it.
    pub(crate) fn last_binomial(
        &self,
        rule: &mut Quadrature,
        strikes: impl Iterator<Item = f64>,
    ) -> f64 {
        rule.spline(strikes.map(|strike| (strike - self.spline_drift) / self.deviation));
        if rule.shocks.len() > 2 { self.spline_drift } else { self.drift }
    }

    /// How many nodes a shock can move down and up.
    pub(crate) fn span(&self) -> (isize, isize) {
        match self.transition {
            Transition::Binomial => (0, 1),
            Transition::Gaussian(density) => {
                let nodes = (self.cut * density + 1e-9) as isize;
                (nodes, nodes)
            }
        }
    }

    /// The log price of a node above the grid's centre.
    pub(crate) fn offset(&self, step: usize, node: isize) -> f64 {
        let fall = if self.transition == Transition::Binomial {
            step as f64 * self.deviation
        } else {
            0.0
        };
        node as f64 * self.spacing - fall
    }

    pub(crate) fn log_price(&self, step: usize, node: isize) -> f64 {
        self.origin + step as f64 * self.drift + self.offset(step, node)
    }

    /// The nodes that are solved at `step`.
    pub(crate) fn nodes(&self, step: usize) -> RangeInclusive<isize> {
        let (time, elapsed) = (step as f64, step as f64 / self.steps as f64);
        let margin =
            if self.transition == Transition::Binomial { 1.0 } else { tuned::GAUSSIAN_MARGIN };
        let spread = self.breadth + (self.reach * time.sqrt() + margin) * self.deviation;
        let node = |offset: f64| (offset - self.offset(step, 0)) / self.spacing;
        let low = node(-spread - self.fan.0 * elapsed).ceil() as isize;
        let high = node(spread + self.fan.1 * elapsed).floor() as isize;
        let (down, up) = self.span();
        let roots = (self.breadth / self.spacing).ceil() as isize;
        let (low, high) =
            (low.max(-roots - down * step as isize), high.min(roots + up * step as isize));
        if self.start == 0 {
            return low..=high;
        }
        let since = (step - self.start) as f64;
        let (spread, centre) = (
            since.min(
                (self.reach - tuned::FINER_REACH_LESS).min(tuned::MOST_FINER_REACH) * since.sqrt(),
            ) * self.deviation,
            self.origin + self.start as f64 * self.drift,
        );
        low.max(node(self.wanted.0 - centre - spread).ceil() as isize)
            ..=high.min(node(self.wanted.1 - centre + spread).floor() as isize)
    }

    /// The most nodes at any step.
    pub(crate) fn width(&self) -> usize {
        self.nodes(self.steps - 1).count() + 1
    }

    /// Years from `step` to expiry.
    pub(crate) fn remaining(&self, step: usize) -> f64 {
        (self.steps - step) as f64 * self.years
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::base_model;

    #[test]
    fn a_binomial_step_earns_the_grid_s_excess_return() {
        let model = ForwardModel { dividend: 0.03, ..base_model() };
        let grid = TimePriceGrid::new(&model, Transition::Binomial, 16, 0.02, 4.0);
        let price = |step, node| grid.log_price(step, node).exp();
        let mean = 0.5 * (price(6, 2) + price(6, 3)) / price(5, 2);
        assert!((mean.ln() - (0.02 - 0.03) / 16.0).abs() < 1e-14);
        // The tilt makes up the rest of the real-world drift.
        assert!((grid.tilt * grid.deviation - 0.03 / 16.0).abs() < 1e-15);
    }

    #[test]
    fn a_grid_starts_at_today_s_price_and_covers_its_reach() {
        let model = base_model();
        for transition in [Transition::Binomial, Transition::Gaussian(1.5)] {
            let grid = TimePriceGrid::new(&model, transition, 256, 0.02, 4.0);
            assert_eq!((grid.nodes(0), grid.log_price(0, 0)), (0..=0, model.forward.ln()));
            let (low, high) = grid.nodes(255).into_inner();
            let [low, high] = [low, high].map(|node| grid.offset(255, node) / 0.3);
            assert!((-6.0..-4.0).contains(&low) && (4.0..6.0).contains(&high), "{low} to {high}");
        }
    }

    #[test]
    fn a_finer_grid_shares_its_first_nodes_with_the_coarser() {
        let (model, strike) = (base_model(), 50_f64.ln());
        let grid = TimePriceGrid::new(&model, Transition::Binomial, 64, 0.02, 4.0);
        let fine = grid.finer(&model, 4, (strike, strike));
        assert_eq!((fine.start, fine.remaining(fine.start)), (240, grid.remaining(60)));
        for node in grid.nodes(60) {
            assert!((fine.log_price(240, 2 * node + 60) - grid.log_price(60, node)).abs() < 1e-13);
        }
        let (low, high) = fine.nodes(240).into_inner();
        assert!(
            fine.log_price(240, low) < strike - 0.25 && fine.log_price(240, high) > strike + 0.25
        );
    }
}
