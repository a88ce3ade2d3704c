//! The lattice's third axis under power and log utility.
//!
//! It is not wealth, but a level measured against a *reference* investor who has no costs and no
//! options. Trades then stay additive, as under exponential utility, and a price is a difference
//! that a large fund does not lose to rounding. A well-hedged investor hardly changes level, so few
//! are needed.
//!
//! Levels of utility are the more exact where wealth is ample, and the only kind for trading on
//! dates. Where the cover matters they converge slowly, and levels of marginal utility take over.
//!
//! See "The wealth axes" in `docs/numerics.md`.

mod marginal;
mod side;
mod span;
mod utility;

pub(super) use self::marginal::MarginalStepper;

use self::marginal::Marginals;
pub(super) use self::side::Read;
pub(super) use self::span::AxisSpan;
use self::utility::Utilities;
pub(super) use self::utility::UtilityStepper;
use super::grid::{TimePriceGrid, Transition};
use super::trade::{Column, Line};
use super::transition::Outcome;
use crate::problem::{Position, Wealth};

#[derive(Debug, Clone)]
pub(crate) struct WealthAxis {
    pub(crate) wealth: Wealth,
    pub(crate) kind: AxisKind,
}

/// What the levels are of.
#[derive(Debug, Clone)]
pub(crate) enum AxisKind {
    Marginal(Marginals),
    Utility(Utilities),
}

impl WealthAxis {
    /// The levels of mesh `stage`, unless they overflow.
    pub(crate) fn new(wealth: Wealth, span: AxisSpan, stage: i32) -> Option<Self> {
        let kind = match span.is_marginal {
            true => AxisKind::Marginal(Marginals::new(wealth, span, stage)),
            false => AxisKind::Utility(Utilities::new(span, stage)?),
        };
        Some(Self { wealth, kind })
    }

    pub(crate) fn count(&self) -> usize {
        match &self.kind {
            AxisKind::Marginal(marginals) => marginals.count(),
            AxisKind::Utility(utilities) => utilities.levels().len(),
        }
    }

    /// How many times the reference wealth a level of `position` stands for.
    pub(crate) fn multiple(&self, position: Position, level: usize) -> f64 {
        match &self.kind {
            AxisKind::Marginal(marginals) => marginals.multiple(position, level),
            AxisKind::Utility(utilities) => 1.0 + utilities.levels()[level],
        }
    }

    /// How much the log of the reference wealth moves with one deviation of a step.
    pub(crate) fn leverage(&self, grid: &TimePriceGrid) -> f64 {
        grid.tilt / self.wealth.relative()
    }

    /// The reference wealth at a node: a martingale under the pricing measure.
    pub(crate) fn reference(&self, grid: &TimePriceGrid, step: usize, node: isize) -> f64 {
        let leverage = self.leverage(grid);
        let convexity = if grid.transition == Transition::Binomial {
            leverage.cosh().ln()
        } else {
            0.5 * leverage * leverage
        };
        self.wealth.net
            * (leverage * grid.offset(step, node) / grid.deviation - step as f64 * convexity).exp()
    }

    /// Its return in each of the `outcomes`; their mean is zero.
    fn fill_returns(&self, returns: &mut Vec<f64>, grid: &TimePriceGrid, outcomes: &[Outcome]) {
        let leverage = self.leverage(grid);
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
        let risk_tolerance = reference / self.wealth.relative();
        let added = match &self.kind {
            AxisKind::Marginal(marginals) => marginals.added_risk_tolerance(level, |level| {
                columns[level].excess(0, columns[level].band.lower)
            }),
            AxisKind::Utility(_) => 0.0,
        };
        (wealth, (risk_tolerance + added).max(1e-6 * risk_tolerance).recip())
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
