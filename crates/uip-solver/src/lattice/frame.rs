//! The lattice's times and prices.

use std::ops::RangeInclusive;

use crate::economy::Economy;

/// Shocks are cut at this many standard deviations.
pub(crate) const CUT: f64 = 8.0;

/// How the price moves from one step to the next.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Motion {
    /// Up or down one deviation: the limit of many steps is continuous trading.
    Coin,
    /// A normal shock between trading dates, on this many nodes a deviation.
    Normal(f64),
}

/// Node `k` of step `i` has log price `ln(forward) + i × drift + k × spacing`, less `i` deviations
/// under [`Motion::Coin`], whose node `k` leads to nodes `k` and `k + 1`.
#[derive(Debug, Clone)]
pub(crate) struct Frame {
    pub(crate) motion: Motion,
    pub(crate) steps: usize,
    /// Years a step.
    pub(crate) years: f64,
    /// Deviation of the log price over a step.
    pub(crate) deviation: f64,
    /// Mean move of the log price over a step, under the pricing measure.
    pub(crate) drift: f64,
    /// Mean gain of a share worth 1 over a step, under the pricing measure.
    pub(crate) mean_gain: f64,
    /// The real-world mean of a shock, in deviations.
    pub(crate) tilt: f64,
    pub(crate) spacing: f64,
    pub(crate) cut: f64,
    origin: f64,
    /// Deviations covered on each side.
    reach: f64,
    /// Further log price covered below and above by expiry.
    fan: (f64, f64),
    /// Further log price covered on each side at all times.
    breadth: f64,
}

impl Frame {
    /// A frame that drifts at the excess return `premium` and covers `reach` deviations.
    pub(crate) fn new(
        economy: &Economy,
        motion: Motion,
        steps: usize,
        premium: f64,
        reach: f64,
    ) -> Self {
        let years = economy.expiry / steps as f64;
        let deviation = economy.vol * years.sqrt();
        let (convexity, spacing) = match motion {
            Motion::Coin => (deviation.cosh().ln(), 2.0 * deviation),
            Motion::Normal(density) => (0.5 * deviation * deviation, deviation / density),
        };
        let total = economy.deviation();
        // Unhedged risk bends the pricing measure, but by no more than a round trip can pay for.
        let sharpe = economy.premium.abs() * economy.expiry / total;
        let bend =
            economy.bend() + economy.aversion * economy.forward * total * economy.shares.abs();
        let mut fan = (sharpe + bend).min(economy.round_trip() / total).min(12.0);
        let mut reach = reach;
        if economy.is_bounded() {
            (reach, fan) = (CUT, sharpe.min(16.0));
        }
        if economy.aversion == 0.0 {
            fan = 0.0;
        }
        Self {
            motion,
            steps,
            years,
            deviation,
            drift: (premium - economy.dividend) * years - convexity,
            mean_gain: economy.mean_gain(premium, years),
            tilt: (economy.premium - premium) * years / deviation,
            spacing,
            cut: CUT,
            origin: economy.forward.ln(),
            reach,
            // Calls take their value from paths one variance higher.
            fan: (fan * total, (fan + total) * total),
            breadth: 0.0,
        }
    }

    /// The same frame, starting from every log price within `breadth` of today's.
    pub(crate) fn broadened(self, breadth: f64) -> Self {
        Self { breadth, ..self }
    }

    /// How far a node's log price lies beyond those that the frame starts from.
    pub(crate) fn excursion(&self, step: usize, node: isize) -> f64 {
        let offset = self.offset(step, node);
        offset - offset.clamp(-self.breadth, self.breadth)
    }

    /// The same frame with its tails cut a little shorter, to see whether they matter.
    pub(crate) fn trimmed(&self) -> Self {
        let less = match self.motion {
            Motion::Coin => 0.5,
            Motion::Normal(density) => (0.5 * density).ceil() / density,
        };
        let reach = if self.reach >= CUT { self.reach - 0.5 } else { self.reach };
        Self { cut: self.cut - less, reach, ..self.clone() }
    }

    /// How many nodes a shock can move down and up.
    pub(crate) fn span(&self) -> (isize, isize) {
        match self.motion {
            Motion::Coin => (0, 1),
            Motion::Normal(density) => {
                let nodes = (self.cut * density + 1e-9) as isize;
                (nodes, nodes)
            }
        }
    }

    /// The log price of a node above the frame's centre.
    pub(crate) fn offset(&self, step: usize, node: isize) -> f64 {
        let fall = if self.motion == Motion::Coin { step as f64 * self.deviation } else { 0.0 };
        node as f64 * self.spacing - fall
    }

    pub(crate) fn log_price(&self, step: usize, node: isize) -> f64 {
        self.origin + step as f64 * self.drift + self.offset(step, node)
    }

    /// The nodes that are solved at `step`.
    pub(crate) fn nodes(&self, step: usize) -> RangeInclusive<isize> {
        let (time, elapsed) = (step as f64, step as f64 / self.steps as f64);
        let margin = if self.motion == Motion::Coin { 1.0 } else { 3.5 };
        let spread = self.breadth + (self.reach * time.sqrt() + margin) * self.deviation;
        let node = |offset: f64| (offset - self.offset(step, 0)) / self.spacing;
        let low = node(-spread - self.fan.0 * elapsed).ceil() as isize;
        let high = node(spread + self.fan.1 * elapsed).floor() as isize;
        let (down, up) = self.span();
        let roots = (self.breadth / self.spacing).ceil() as isize;
        low.max(-roots - down * step as isize)..=high.min(roots + up * step as isize)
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
