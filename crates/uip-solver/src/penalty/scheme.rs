//! One implicit step of the certainty equivalent (the paper's section 3).
//!
//! The unknown is the certainty equivalent less cash and shares at mid price, in horizon money.
//! Under exponential utility it does not depend on cash, and under power and log it is nearly
//! linear in cash, so interpolating along a trade adds almost no cost of its own.

use uip_linalg::Row;
use uip_model::Costs;

use super::aversion::Aversion;
use super::policy_iteration::{Discretisation, Holding, Trade};
use super::surface::Grid;
use crate::tuning::penalty as tuned;

/// The rates from one price to its two neighbours. They are exact for quadratics in the price, and
/// so for any holding of shares. On a face they are zero.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Stencil {
    /// Down and up, for each unit of variance.
    pub(super) spread: [f64; 2],
    /// Down and up, for each unit of drift.
    pub(super) drift: [f64; 2],
    /// The drifts between which both rates stay positive, for each unit of variance.
    pub(super) monotone: [f64; 2],
}

impl Stencil {
    fn at(prices: &[f64], k: usize) -> Self {
        if k == 0 || k + 1 == prices.len() {
            return Self::default();
        }
        let (below, above) = (1.0 - prices[k - 1] / prices[k], prices[k + 1] / prices[k] - 1.0);
        let (down, up) = (1.0 / (below * (below + above)), 1.0 / (above * (below + above)));
        Self {
            spread: [down, up],
            drift: [-above * down, below * up],
            monotone: [-1.0 / below, 1.0 / above],
        }
    }
}

/// The diffusion in one segment, seen from the moving price nodes.
pub(super) struct Diffusion {
    /// A year.
    pub(super) variance: f64,
    /// The excess return that the nodes drift at.
    pub(super) frame: f64,
    /// What the diffusion adds to that.
    pub(super) excess_return: f64,
    pub(super) stencils: Vec<Stencil>,
}

impl Diffusion {
    pub(super) fn new(prices: &[f64], variance: f64, frame: f64, excess_return: f64) -> Self {
        let stencils = (0..prices.len()).map(|k| Stencil::at(prices, k)).collect();
        Self { variance, frame, excess_return, stencils }
    }
}

/// One step, whose time derivative is `(known − value) / years`. On its own it is the whole scheme
/// under constant risk aversion.
pub(super) struct Step<'a> {
    pub(super) grid: &'a Grid,
    pub(super) diffusion: &'a Diffusion,
    pub(super) aversion: &'a Aversion,
    pub(super) costs: Costs,
    pub(super) known: &'a [f64],
    pub(super) years: f64,
}

impl Step<'_> {
    /// The no-trade equation of a node that has `value`, and the values `beside` it at the next
    /// lower and higher price with the same cash.
    ///
    /// The risk term `−½ vol² aversion × exposure²` is the least, over drifts, of what the drift
    /// earns plus a charge for its distance from the real one. Choosing that drift is Newton's
    /// method, and bounding it keeps the matrix an M-matrix.
    #[inline(always)]
    pub(super) fn row(&self, node: [usize; 3], flat: usize, value: f64, beside: [f64; 2]) -> Row {
        let Diffusion { variance, frame, excess_return, ref stencils } = *self.diffusion;
        let ([shares, cash, price], stencil) = (self.grid.point(node), &stencils[node[2]]);
        let invested = shares * price;
        let (aversion, tolerance_slope) = self.aversion.at(cash + invested + value);
        let exposure = invested
            + stencil.drift[0] * (beside[0] - value)
            + stencil.drift[1] * (beside[1] - value);
        // On a face the price stands still, as if it were hedged for free.
        let drift = (excess_return - variance * aversion * exposure)
            .max(variance * stencil.monotone[0])
            .min(variance * stencil.monotone[1]);
        let risk = 2.0 * variance * aversion;
        let charge = if risk > 0.0 { (excess_return - drift).powi(2) / risk } else { 0.0 };
        // The charge goes as the risk tolerance, which follows the unknown; as much of that is
        // implicit as leaves the row dominant.
        let implicit = (self.years * charge * aversion * tolerance_slope).min(tuned::MOST_IMPLICIT);
        let lower = self.years * (variance * stencil.spread[0] + drift * stencil.drift[0]);
        let upper = self.years * (variance * stencil.spread[1] + drift * stencil.drift[1]);
        let earned = (frame + drift) * invested + self.costs.borrow_fee() * invested.min(0.0);
        Row {
            lower: -lower,
            diagonal: 1.0 + lower + upper - implicit,
            upper: -upper,
            rhs: self.known[flat] + self.years * (earned + charge) - implicit * value,
        }
    }

    /// The same, where the nodes of a line all have the same cash.
    #[inline(always)]
    pub(super) fn along_line(&self, node: [usize; 3], flat: usize, values: &[f64]) -> Holding<0> {
        let beside = [values[flat.saturating_sub(1)], values[(flat + 1).min(values.len() - 1)]];
        let row = self.row(node, flat, values[flat], beside);
        Holding { row, links: [] }
    }

    /// For buying and for selling, the next share node and the cost of going there. A trade that
    /// would leave the mesh is not allowed.
    #[inline(always)]
    pub(super) fn next_holdings(&self, [i, _, k]: [usize; 3]) -> [Option<(usize, f64)>; 2] {
        let (shares, price) = (self.grid.shares(), self.grid.prices()[k]);
        let to =
            |next: usize| Some((next, self.costs.of_trade(shares.get(next)? - shares[i], price)));
        [to(i + 1), to(i.wrapping_sub(1))]
    }
}

impl Discretisation<0, 1> for Step<'_> {
    fn shape(&self) -> [usize; 3] {
        self.grid.mesh.shape()
    }

    #[inline(always)]
    fn holding(&self, node: [usize; 3], flat: usize, values: &[f64]) -> Holding<0> {
        self.along_line(node, flat, values)
    }

    #[inline(always)]
    fn trades(&self, node @ [_, j, k]: [usize; 3], _: usize) -> [Option<Trade<1>>; 2] {
        let trade = |(next, cost)| Trade { links: [(self.grid.flat([next, j, k]), 1.0)], cost };
        let [buy, sell] = self.next_holdings(node);
        [buy.map(trade), sell.map(trade)]
    }
}
