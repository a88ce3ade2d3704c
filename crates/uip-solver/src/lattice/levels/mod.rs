//! The lattice's third axis under power and log utility.
//!
//! It is not wealth, but a level measured against a *reference* investor who has no costs and no
//! options. Trades then stay additive, as under exponential utility, and a price is a difference
//! that a large fund does not lose to rounding. A well-hedged investor hardly changes level, so few
//! are needed.
//!
//! Levels of utility are the more exact where wealth is ample, and the only kind for trading on
//! dates. Where the cover matters they converge slowly, and levels of marginal utility take over.

mod marginal;
mod side;
mod utility;

pub(super) use self::marginal::MarginalStepper;
use self::marginal::Marginals;
pub(super) use self::side::Read;
use self::utility::Utilities;
pub(super) use self::utility::UtilityStepper;
use super::draw::Outcome;
use super::frame::{Frame, Motion};
use super::slice::{Column, Line};
use crate::cover::Cover;
use crate::economy::Economy;
use crate::wealth::Wealth;

#[derive(Debug, Clone)]
pub(crate) struct Levels {
    pub(crate) wealth: Wealth,
    pub(crate) scale: Scale,
}

/// What the levels are of.
#[derive(Debug, Clone)]
pub(crate) enum Scale {
    Marginal(Marginals),
    Utility(Utilities),
}

/// Where the levels must reach, in logs of the reference investor's wealth.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reach {
    /// Where each book's value is read.
    pub(crate) read: [f64; 3],
    /// How far imperfect hedging moves the level by expiry: one standard deviation.
    pub(crate) spread: f64,
    /// On dates, the largest second derivative of a price across the levels, as a share of its size.
    pub(crate) curvature: f64,
    /// Whether the levels are of marginal utility.
    pub(crate) is_marginal: bool,
    /// Whether the other kind would converge too.
    pub(crate) is_choice: bool,
    /// Each book's [`Cover::shortfall`], where the cover matters under continuous trading.
    pub(crate) insurance: [f64; 3],
}

impl Reach {
    /// A guess, for the mesh that only looks for the band.
    pub(crate) fn guess(
        economy: &Economy,
        wealth: Wealth,
        premium: f64,
        tolerance: f64,
        is_continuous: bool,
    ) -> Self {
        let loose = 0.5 * economy.hedge_range() + 0.2 * economy.merton(economy.forward).abs();
        let insure = |share: f64| {
            let wealth = Wealth { net: share * wealth.net, ..wealth };
            economy
                .books
                .each_ref()
                .map(|book| Cover::new(economy, book).shortfall(wealth, premium))
        };
        let exceeds = |costs: [f64; 3], share: f64| {
            costs.iter().any(|&cost| cost > share * economy.price_scale)
        };
        // Hedging errors can take a good part of wealth, so a poorer investor is the test.
        let is_marginal = is_continuous && exceeds(insure(0.4), 1e-4);
        let insurance = if is_marginal { insure(1.0) } else { [0.0; 3] };
        Self {
            read: [0.0; 3],
            spread: economy.deviation() * economy.forward * loose / wealth.net,
            curvature: 0.0,
            is_marginal,
            // Levels of utility overprice the cover severalfold, and alike on every mesh.
            is_choice: is_continuous && !exceeds(insurance, 0.1 * tolerance),
            insurance,
        }
    }

    /// What `book`'s price may be off by on a mesh of `steps`, if it lies `margin` from the
    /// frictionless one. The cover's kink falls among the nodes differently on each mesh, so three
    /// can agree by luck.
    pub(crate) fn doubt(&self, book: usize, margin: f64, steps: usize) -> f64 {
        0.04 * margin.min(self.insurance[0].max(self.insurance[book])) / steps as f64
    }

    /// Whether the cover bends the value too sharply for levels of utility to converge quickly.
    pub(crate) fn is_thin(&self) -> bool {
        self.curvature > 4.0
    }
}

impl Levels {
    /// The levels of mesh `rung`, unless they overflow.
    pub(crate) fn new(wealth: Wealth, reach: Reach, rung: i32) -> Option<Self> {
        let scale = match reach.is_marginal {
            true => Scale::Marginal(Marginals::new(wealth, reach, rung)),
            false => Scale::Utility(Utilities::new(reach, rung)?),
        };
        Some(Self { wealth, scale })
    }

    pub(crate) fn count(&self) -> usize {
        match &self.scale {
            Scale::Marginal(marginals) => marginals.count(),
            Scale::Utility(utilities) => utilities.axis.nodes().len(),
        }
    }

    /// How many times the reference wealth a level of `book` stands for.
    pub(crate) fn multiple(&self, book: usize, level: usize) -> f64 {
        match &self.scale {
            Scale::Marginal(marginals) => marginals.multiple(book, level),
            Scale::Utility(utilities) => 1.0 + utilities.axis.nodes()[level],
        }
    }

    /// How much the log of the reference wealth moves with one deviation of a step.
    pub(crate) fn leverage(&self, frame: &Frame) -> f64 {
        frame.tilt / self.wealth.relative()
    }

    /// The reference wealth at a node: a martingale under the pricing measure.
    pub(crate) fn reference(&self, frame: &Frame, step: usize, node: isize) -> f64 {
        let leverage = self.leverage(frame);
        let convexity = if frame.motion == Motion::Coin {
            leverage.cosh().ln()
        } else {
            0.5 * leverage * leverage
        };
        self.wealth.net
            * (leverage * frame.offset(step, node) / frame.deviation - step as f64 * convexity)
                .exp()
    }

    /// Its return in each of the `outcomes`; their mean is zero.
    fn fill_returns(&self, returns: &mut Vec<f64>, frame: &Frame, outcomes: &[Outcome]) {
        let leverage = self.leverage(frame);
        returns.clear();
        returns.extend(outcomes.iter().map(|outcome| (leverage * outcome.shock).exp_m1()));
        let mean: f64 =
            returns.iter().zip(outcomes).map(|(gain, outcome)| gain * outcome.weight).sum();
        returns.iter_mut().for_each(|gain| *gain = (*gain - mean) / (1.0 + mean));
    }

    /// The wealth that `level` of one price's `columns` takes on buying and on selling, with no
    /// shares, and the risk aversion there. The level stands for the wealth `reference`.
    pub(crate) fn investor(
        &self,
        columns: &[Column],
        level: usize,
        reference: f64,
    ) -> ([f64; 2], f64) {
        let wealth = [0, 1].map(|side| reference + columns[level].excess(side, 0.0));
        let tolerance = reference / self.wealth.relative();
        let added = match &self.scale {
            Scale::Marginal(marginals) => marginals.added_tolerance(level, |level| {
                columns[level].excess(0, columns[level].band.lower)
            }),
            Scale::Utility(_) => 0.0,
        };
        (wealth, (tolerance + added).max(1e-6 * tolerance).recip())
    }
}

/// The wealth that affords the cheapest of `covers` at `price`, against the shares held: by buying,
/// and by selling, at these `costs`.
fn cover_lines(covers: &[(f64, f64)], price: f64, costs: (f64, f64)) -> [Line; 2] {
    [costs.0, -costs.1].map(|cost| {
        let needed = covers.iter().map(|(shares, cash)| cash + shares * price * (1.0 + cost));
        Line { intercept: needed.fold(f64::MAX, f64::min), slope: -cost * price }
    })
}
