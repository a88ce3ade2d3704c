//! The penalty method with policy iteration: one implicit time step of any discretisation.
//!
//! At each node the step solves `hold − penalty × (gain from buying)⁺ − penalty × (gain from
//! selling)⁺ = 0`. Fixing which gains are positive makes that linear; the solution gives new signs.

use uip_linalg::{Accuracy, LineSystem, Row};

use super::exercise::Exercise;
use crate::SolveError;
use crate::tuning::penalty as tuned;

/// `(node, weight)` pairs; a zero weight is no link.
pub(crate) type Links<const N: usize> = [(usize, f64); N];

/// The most links of one row: those of holding, or of two trades, or a few of each.
const MOST_LINKS: usize = 6;
/// If holding has more, a node that trades takes them at the last iterate: the penalty dwarfs them.
const MOST_EXACT_LINKS: usize = 2;

/// The equation of a node that does not trade.
pub(crate) struct Holding<const N: usize = 2> {
    pub(crate) row: Row,
    /// Nodes in other lines, whose weights go on the right-hand side.
    pub(crate) links: Links<N>,
}

impl<const N: usize> Holding<N> {
    /// A node whose value is given.
    pub(crate) fn fixed(value: f64) -> Self {
        Self {
            row: Row { lower: 0.0, diagonal: 1.0, upper: 0.0, rhs: value },
            links: [(0, 0.0); N],
        }
    }

    /// The value that this equation gives node `flat`, where the others have `values`.
    #[inline(always)]
    pub(crate) fn value(&self, values: &[f64], flat: usize) -> f64 {
        let row = &self.row;
        let beside = row.lower * values[flat.saturating_sub(1)]
            + row.upper * values[(flat + 1).min(values.len() - 1)];
        -(beside - self.linked(values) - row.rhs) / row.diagonal
    }

    #[inline(always)]
    fn linked(&self, values: &[f64]) -> f64 {
        self.links.iter().map(|&(other, weight)| weight * values[other]).sum()
    }
}

/// A trade that gains `Σ weight × (linked value − own value) − cost`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Trade<const N: usize = 2> {
    pub(crate) links: Links<N>,
    pub(crate) cost: f64,
}

impl<const N: usize> Trade<N> {
    #[inline]
    pub(crate) fn gain(&self, values: &[f64], node: usize) -> f64 {
        self.links.iter().fold(-self.cost, |gain, &(other, weight)| {
            gain + weight * (values[other] - values[node])
        })
    }
}

/// One time step of a scheme on a (shares, cash, price) mesh. A node is given by its three indices
/// and by its place in the flat array. Holding has `H` links to other lines, and a trade has `T`.
pub(crate) trait Discretisation<const H: usize = 2, const T: usize = 2> {
    fn shape(&self) -> [usize; 3];

    /// The no-trade equation, linearised about `values`.
    fn holding(&self, node: [usize; 3], flat: usize, values: &[f64]) -> Holding<H>;

    /// Buying and selling, where they are allowed.
    fn trades(&self, node: [usize; 3], flat: usize) -> [Option<Trade<T>>; 2];

    /// Exercise, where it is allowed.
    #[inline(always)]
    fn exercise(&self, _flat: usize) -> Option<Exercise> {
        None
    }

    /// Whether the value is concave in shares.
    fn is_concave(&self) -> bool {
        true
    }
}

/// What the penalised problem does at a node.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// Inside the band.
    Hold,
    /// Below the band.
    Buy,
    /// Above the band.
    Sell,
    /// Both, which a coarse upwind scheme can prefer.
    BuyAndSell,
}

/// The loop, with its limits and its storage.
pub(crate) struct PolicyIteration {
    /// The penalties on buying and on selling, times the time step.
    pub(crate) penalties: [f64; 2],
    /// Converged once no value changes by more than `tolerance × (|value| + floor)`.
    pub(crate) tolerance: f64,
    pub(crate) floor: f64,
    pub(crate) most_iterations: usize,
    /// Whether to guard against two faults of inexact solves and of interpolation. No node may begin
    /// to trade to one that trades back, which would burn money at the penalty's rate. And a node that
    /// keeps changing its mind within a step is left trading.
    pub(crate) bars_cycles: bool,
    /// The factor by which a step's first few linear solves must shrink their residual.
    pub(crate) early_reduction: f64,
    /// The lines of prices to solve, in the order that selling points against.
    pub(crate) batches: Vec<Vec<usize>>,
    pub(crate) system: LineSystem,
    /// Whether each node buys and sells; empty at first.
    pub(crate) policy: Vec<[bool; 2]>,
    /// How often each node has changed that since this step became a long one.
    pub(crate) flips: Vec<u8>,
}

impl PolicyIteration {
    /// Improves `values` into the solution of time step `step`; returns the linear solves made.
    pub(crate) fn solve<const H: usize, const T: usize>(
        &mut self,
        scheme: &impl Discretisation<H, T>,
        values: &mut [f64],
        step: usize,
    ) -> Result<u64, SolveError> {
        let (mut before, mut change) = (values.to_vec(), f64::INFINITY);
        for iteration in 0..=self.most_iterations {
            if iteration < tuned::PATIENCE {
                self.flips.clear();
                self.flips.resize(values.len(), 0);
            }
            // A step starts from the last one's policy. Policy and linearisation pull in opposite
            // directions and can chase each other, so in a long loop the linearisation goes first.
            let choose = iteration > 0 && (iteration < tuned::PATIENCE || iteration % 3 == 0);
            if choose && !scheme.is_concave() {
                self.look_ahead(scheme, values);
            }
            self.assemble(scheme, values, choose || self.policy.is_empty());
            // A policy that is about to be replaced is not worth solving to the last digit.
            let reduction =
                if iteration < tuned::PATIENCE / 2 { self.early_reduction } else { 0.0 };
            let accuracy =
                Accuracy { tolerance: 0.1 * self.tolerance, floor: self.floor, reduction };
            let sweeps =
                (self.system.solve(values, &self.batches, accuracy)).map_err(|failure| {
                    SolveError::NotConverged {
                        step,
                        iterations: iteration,
                        residual: failure.residual,
                    }
                })?;
            if sweeps == 0 && choose {
                return Ok(iteration as u64);
            }
            let changes = values
                .iter()
                .zip(&before)
                .map(|(new, old)| (new - old).abs() / (new.abs() + self.floor));
            change = changes.fold(0.0, |most, change| if change > most { change } else { most });
            tracing::trace!(step, iteration, sweeps, change, "policy iteration");
            if change <= self.tolerance && choose {
                return Ok(iteration as u64 + 1);
            }
            before.copy_from_slice(values);
        }
        Err(SolveError::NotConverged { step, iterations: self.most_iterations, residual: change })
    }

    /// The node one holding up from `flat` for a purchase, or down for a sale.
    #[inline(always)]
    fn next(flat: usize, side: usize, stride: usize) -> usize {
        [flat + stride, flat.wrapping_sub(stride)][side]
    }

    /// The gain below which two actions are equally good.
    fn slack(&self) -> f64 {
        self.tolerance * self.floor
    }

    /// Raises each value to just short of what a run of purchases, or of sales, gives. Where the
    /// value has two peaks, the policy would otherwise find the better one a node an iteration.
    fn look_ahead<const H: usize, const T: usize>(
        &self,
        scheme: &impl Discretisation<H, T>,
        values: &mut [f64],
    ) {
        let [shares, cash, prices] = scheme.shape();
        let margin = self.slack() / shares as f64;
        let (buys, sales) = ((0..shares).rev().map(|i| (0, i)), (0..shares).map(|i| (1, i)));
        for (side, i) in buys.chain(sales) {
            for j in 0..cash {
                for k in 0..prices {
                    let flat = (i * cash + j) * prices + k;
                    // What a node that trades or exercises seems to gain is only the penalty's lag.
                    if !self.policy[flat][side]
                        && self.flips[flat] < tuned::MOST_FLIPS
                        && let Some(trade) = scheme.trades([i, j, k], flat)[side]
                        && !self.policy[Self::next(flat, side, cash * prices)][1 - side]
                        && let gain = trade.gain(values, flat)
                        && gain > self.slack()
                        && scheme.exercise(flat).is_none_or(|it| values[flat] + gain > it.value)
                    {
                        values[flat] += gain - margin;
                    }
                }
            }
        }
    }

    /// What the last policy does at a node.
    pub(crate) fn action(&self, flat: usize) -> Action {
        match self.policy[flat] {
            [false, false] => Action::Hold,
            [true, false] => Action::Buy,
            [false, true] => Action::Sell,
            [true, true] => Action::BuyAndSell,
        }
    }

    /// Builds the linear system of the last policy, or with `choose` of the best for `values`.
    pub(crate) fn assemble<const H: usize, const T: usize>(
        &mut self,
        scheme: &impl Discretisation<H, T>,
        values: &[f64],
        choose: bool,
    ) {
        let [shares, cash, prices] = scheme.shape();
        self.system.clear();
        self.policy.resize(values.len(), [false; 2]);
        self.flips.resize(values.len(), 0);
        let mut solved = vec![false; shares * cash];
        self.batches.iter().flatten().for_each(|&line| solved[line] = true);
        let (mut couplings, slack) = ([(0, 0.0); MOST_LINKS + 1], self.slack());
        for (line, solved) in solved.into_iter().enumerate() {
            if !solved {
                self.system.push_known(&values[line * prices..][..prices]);
                continue;
            }
            let (i, j) = (line / cash, line % cash);
            for k in 0..prices {
                let (node, flat, mut count) = ([i, j, k], line * prices + k, 0);
                let (holding, trades) =
                    (scheme.holding(node, flat, values), scheme.trades(node, flat));
                let (was, mut row) = (self.policy[flat], holding.row);
                let mut active = was;
                let choose = choose && (was == [false; 2] || self.flips[flat] < tuned::MOST_FLIPS);
                if choose {
                    let best = best_trades(&holding, &trades, was, values, flat);
                    let is_barred = |side: usize| {
                        let next = Self::next(flat, side, cash * prices);
                        self.bars_cycles && !was[side] && self.policy[next][1 - side]
                    };
                    active = [best[0] && !is_barred(0), best[1] && !is_barred(1)];
                }
                if let Some(exercise) = scheme.exercise(flat) {
                    let traded = |side: usize| {
                        Some(
                            values[flat]
                                + trades[side].filter(|_| active[side])?.gain(values, flat),
                        )
                    };
                    let choices = (holding.value(values, flat), [traded(0), traded(1)]);
                    // Each node of a run of trades loses this share of what trading gains on holding.
                    let lag = row.diagonal / self.penalties[0];
                    if exercise.decide(
                        choices,
                        &mut active,
                        choose.then_some((slack, lag * shares as f64)),
                    ) {
                        row.diagonal += self.penalties[0];
                        row.rhs += self.penalties[0] * exercise.value;
                    }
                }
                if active != was {
                    self.policy[flat] = active;
                    self.flips[flat] = self.flips[flat].saturating_add(u8::from(self.bars_cycles));
                }
                let mut link = |links: &[(usize, f64)], factor: f64| {
                    for &(other, weight) in links {
                        couplings[count] = (other, -factor * weight);
                        count += usize::from(weight != 0.0);
                    }
                };
                if H > MOST_EXACT_LINKS && active != [false; 2] {
                    row.rhs += holding.linked(values);
                } else {
                    link(&holding.links, 1.0);
                }
                for side in 0..2 {
                    if let (Some(trade), true) = (trades[side], active[side]) {
                        let penalty = self.penalties[side];
                        link(&trade.links, penalty);
                        row.diagonal +=
                            penalty * trade.links.iter().map(|link| link.1).sum::<f64>();
                        row.rhs -= penalty * trade.cost;
                    }
                }
                self.system.push(row, &mut couplings[..count]);
            }
        }
    }
}

/// Whether buying and selling gain, where `values` solve a policy that had them `active`.
#[inline(always)]
fn best_trades<const H: usize, const T: usize>(
    holding: &Holding<H>,
    trades: &[Option<Trade<T>>; 2],
    active: [bool; 2],
    values: &[f64],
    flat: usize,
) -> [bool; 2] {
    let gain =
        |side: usize| trades[side].map_or(f64::NEG_INFINITY, |trade| trade.gain(values, flat));
    let mut gains = [gain(0), gain(1)];
    if active[0] != active[1] {
        // Where a node trades, its gain is the residual of holding over the penalty: the same
        // sign, but small enough to drown in rounding. Their sum stays legible.
        gains[usize::from(active[1])] += values[flat] - holding.value(values, flat);
    }
    [gains[0] > 0.0, gains[1] > 0.0]
}
