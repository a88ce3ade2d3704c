//! The penalty method with policy iteration: one implicit time step of any discretisation.
//!
//! At each node the step solves `hold − penalty × (gain from buying)⁺ − penalty × (gain from
//! selling)⁺ = 0`. Fixing which gains are positive makes that linear; the solution gives new signs.

use uip_linalg::{Accuracy, LineSystem, Row};

use crate::SolveError;
use crate::tuning::penalty as tuned;

/// Two `(node, weight)` pairs; a zero weight is no link.
pub(crate) type Links = [(usize, f64); 2];

/// The equation of a node that does not trade.
pub(crate) struct Holding {
    pub(crate) row: Row,
    /// Nodes in other lines, whose weights go on the right-hand side.
    pub(crate) links: Links,
}

impl Holding {
    /// A node whose value is given.
    pub(crate) fn fixed(value: f64) -> Self {
        Self {
            row: Row { lower: 0.0, diagonal: 1.0, upper: 0.0, rhs: value },
            links: [(0, 0.0); 2],
        }
    }
}

/// A trade that gains `Σ weight × (linked value − own value) − cost`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Trade {
    pub(crate) links: Links,
    pub(crate) cost: f64,
}

impl Trade {
    #[inline]
    pub(crate) fn gain(&self, values: &[f64], node: usize) -> f64 {
        self.links.iter().fold(-self.cost, |gain, &(other, weight)| {
            gain + weight * (values[other] - values[node])
        })
    }
}

/// One time step of a scheme on a (shares, cash, price) mesh. A node is given by its three indices
/// and by its place in the flat array.
pub(crate) trait Discretisation {
    fn shape(&self) -> [usize; 3];

    /// The no-trade equation, linearised about `values`.
    fn holding(&self, node: [usize; 3], flat: usize, values: &[f64]) -> Holding;

    /// Buying and selling, where they are allowed.
    fn trades(&self, node: [usize; 3], flat: usize) -> [Option<Trade>; 2];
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
    /// The factor by which a step's first few linear solves must shrink their residual.
    pub(crate) early_reduction: f64,
    /// The lines of prices to solve, in the order that selling points against.
    pub(crate) batches: Vec<Vec<usize>>,
    pub(crate) system: LineSystem,
    /// Whether each node buys and sells; empty at first.
    pub(crate) policy: Vec<[bool; 2]>,
}

impl PolicyIteration {
    /// Improves `values` into the solution of time step `step`; returns the linear solves made.
    pub(crate) fn solve(
        &mut self,
        scheme: &impl Discretisation,
        values: &mut [f64],
        step: usize,
    ) -> Result<u64, SolveError> {
        let (mut before, mut change) = (values.to_vec(), f64::INFINITY);
        for iteration in 0..=self.most_iterations {
            // A step starts from the last one's policy. Policy and linearisation pull in opposite
            // directions and can chase each other, so in a long loop the linearisation goes first.
            let choose = iteration > 0 && (iteration < tuned::PATIENCE || iteration % 3 == 0);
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
    pub(crate) fn assemble(&mut self, scheme: &impl Discretisation, values: &[f64], choose: bool) {
        let [shares, cash, prices] = scheme.shape();
        self.system.clear();
        self.policy.resize(values.len(), [false; 2]);
        let mut solved = vec![false; shares * cash];
        self.batches.iter().flatten().for_each(|&line| solved[line] = true);
        let mut couplings = [(0, 0.0); 6];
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
                let active = &mut self.policy[flat];
                if choose {
                    *active = best_trades(&holding, &trades, *active, values, flat);
                }
                let mut link = |links: Links, factor: f64| {
                    for (other, weight) in links {
                        couplings[count] = (other, -factor * weight);
                        count += usize::from(weight != 0.0);
                    }
                };
                let mut row = holding.row;
                link(holding.links, 1.0);
                for side in 0..2 {
                    if let (Some(trade), true) = (trades[side], active[side]) {
                        let penalty = self.penalties[side];
                        link(trade.links, penalty);
                        row.diagonal += penalty * (trade.links[0].1 + trade.links[1].1);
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
fn best_trades(
    holding: &Holding,
    trades: &[Option<Trade>; 2],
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
        let Holding { row, links } = holding;
        let beside = row.lower * values[flat.saturating_sub(1)]
            + row.upper * values[(flat + 1).min(values.len() - 1)];
        let linked = links[0].1 * values[links[0].0] + links[1].1 * values[links[1].0];
        gains[usize::from(active[1])] += values[flat] + (beside - linked - row.rhs) / row.diagonal;
    }
    [gains[0] > 0.0, gains[1] > 0.0]
}
