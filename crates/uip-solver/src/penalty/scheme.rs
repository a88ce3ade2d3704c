//! The discretisation of the certainty equivalent (the paper's section 3).
//!
//! The unknown is the certainty equivalent less cash and shares at mid price, in expiry money.
//! Under exponential utility it does not depend on cash, and under power and log it is nearly
//! linear in cash, so interpolating along a trade adds almost no cost of its own.
//!
//! See "The penalty method" in `docs/numerics.md`.

use uip_grid::{Mesh, NodeKind};
use uip_linalg::{LineSystem, Row};

use super::policy_iteration::{Action, Discretisation, Holding, PolicyIteration, Trade};
use crate::math::bdf2::Bdf2;
use crate::math::quadrature::Quadrature;
use crate::problem::{Cover, ForwardModel, Payoff, power_mean};
use crate::tuning::penalty as tuned;
use crate::{Band, SolveError};

/// Risk aversion as a function of the certainty equivalent.
#[derive(Debug, Clone, Copy)]
pub(super) enum Aversion {
    Constant(f64),
    /// That of the utility `wealth^exponent`.
    Power(f64),
}

pub(super) struct Scheme<'a> {
    model: &'a ForwardModel,
    payoff: &'a Payoff,
    mesh: &'a Mesh,
    aversion: Aversion,
    cover: Cover<'a>,
    /// Whether a node that one price step could make insolvent must move to the cover.
    pub(super) guard_cover: bool,
    /// The excess return that the price nodes drift at.
    excess_return: f64,
    /// The price nodes at the current time.
    forwards: Vec<f64>,
    /// For each price, the rates to its two neighbours by diffusion, and per unit of drift.
    stencils: Vec<[f64; 4]>,
    kinds: Vec<NodeKind>,
    /// For each node, the cash cell that buying and selling end in, and how far along it.
    landings: Vec<[Option<(u32, f64)>; 2]>,
    /// The time derivative is `(known − value) / years`; a node that is not solved equals `known`.
    known: Vec<f64>,
    years: f64,
}

/// Today's solution at today's price.
#[derive(Default)]
pub(super) struct Today {
    /// By shares and then cash.
    pub(super) values: Vec<f64>,
    actions: Vec<Action>,
    pub(super) iterations: u64,
}

impl Today {
    /// The holdings that do not trade, among those that `cash` pairs with a cash node.
    pub(super) fn band(&self, mesh: &Mesh, cash: impl Fn(f64) -> f64) -> Option<Band> {
        let (shares, columns) = (mesh.shares.nodes(), mesh.cash.nodes().len());
        let holds = |&i: &usize| {
            let node = mesh
                .cash
                .locate(cash(shares[i]))
                .map(|(cell, along)| cell + along.round() as usize);
            node.is_some_and(|j| self.actions[i * columns + j] == Action::Hold)
        };
        let (first, last) = ((0..shares.len()).find(holds)?, (0..shares.len()).rfind(holds)?);
        Some(Band { lower: shares[first], upper: shares[last] })
    }
}

impl<'a> Scheme<'a> {
    pub(super) fn new(
        model: &'a ForwardModel,
        payoff: &'a Payoff,
        mesh: &'a Mesh,
        aversion: Aversion,
        excess_return: f64,
    ) -> Self {
        let prices = mesh.prices.nodes();
        let stencil = |k: usize| {
            if k == 0 || k + 1 == prices.len() {
                return [0.0; 4];
            }
            // Exact for quadratics in the price, and so for any holding of shares.
            let (below, above) = (1.0 - prices[k - 1] / prices[k], prices[k + 1] / prices[k] - 1.0);
            let (down, up) = (1.0 / (below * (below + above)), 1.0 / (above * (below + above)));
            [model.vol.powi(2) * down, model.vol.powi(2) * up, -above * down, below * up]
        };
        let nodes = mesh.shape().iter().product();
        Self {
            model,
            payoff,
            mesh,
            aversion,
            cover: Cover::new(model, payoff),
            guard_cover: true,
            excess_return,
            forwards: prices.to_vec(),
            stencils: (0..prices.len()).map(stencil).collect(),
            kinds: vec![NodeKind::Interior; nodes],
            landings: vec![[Some((0, 0.0)); 2]; nodes],
            known: vec![0.0; nodes],
            years: 0.0,
        }
    }

    /// Steps back through `times` by BDF2. `penalty` is a rate a year, and `accuracy` is in money.
    pub(super) fn solve(
        mut self,
        times: &[f64],
        penalty: f64,
        accuracy: f64,
        report: impl Fn(f64) -> Result<(), SolveError>,
    ) -> Result<Today, SolveError> {
        let [shares, cash, prices] = self.mesh.shape();
        const TOLERANCE: f64 = 1e-11;
        let mut iteration = PolicyIteration {
            penalties: [0.0; 2],
            tolerance: TOLERANCE,
            floor: accuracy / TOLERANCE,
            most_iterations: 100 + shares,
            early_reduction: tuned::EARLY_REDUCTION,
            batches: (0..shares).map(|i| (i * cash..(i + 1) * cash).collect()).collect(),
            system: LineSystem::new(prices),
            policy: vec![],
        };
        self.move_to(self.model.expiry);
        let mut values = self.terminal();
        let (mut older, mut iterations) = (values.clone(), 0);
        for step in (0..times.len() - 1).rev() {
            let years = times[step + 1] - times[step];
            let bdf2 = Bdf2::new(years, times.get(step + 2).map(|after| after - times[step + 1]));
            self.years = bdf2.implicit(years);
            for ((known, older), value) in self.known.iter_mut().zip(&mut older).zip(&values) {
                *known = bdf2.known(*value, std::mem::replace(older, *value));
            }
            self.move_to(times[step]);
            iteration.penalties = [penalty * self.years; 2];
            iterations += iteration.solve(&self, &mut values, step)?;
            report(1.0 - step as f64 / times.len() as f64)?;
        }
        let k = self.mesh.prices.nodes().partition_point(|&price| price < self.model.forward);
        let lines = (0..shares * cash).map(|line| line * prices + k);
        // A node that is not solved moves to its cover, so it is no part of the band.
        let act = |flat: usize| {
            if self.kinds[flat] == NodeKind::Interior {
                iteration.action(flat)
            } else {
                Action::Sell
            }
        };
        Ok(Today {
            values: lines.clone().map(|flat| values[flat]).collect(),
            actions: lines.map(act).collect(),
            iterations,
        })
    }

    /// Sets the prices, the solvent set and the trades for `time`.
    fn move_to(&mut self, time: f64) {
        let (model, mesh) = (self.model, self.mesh);
        let growth = ((self.excess_return - model.dividend) * time).exp();
        self.forwards
            .iter_mut()
            .zip(mesh.prices.nodes())
            .for_each(|(forward, price)| *forward = price * growth);
        let [_, columns, prices] = mesh.shape();
        let (shares, cash, forwards) = (mesh.shares.nodes(), mesh.cash.nodes(), &self.forwards);
        let remaining = model.expiry - time;
        if let (Aversion::Power(exponent), true) = (self.aversion, remaining > 0.0) {
            let cheapest = |&held: &f64| {
                forwards
                    .iter()
                    .map(|&forward| self.cover.cheapest(held, forward, remaining).0)
                    .collect()
            };
            let needed: Vec<Vec<f64>> = shares.iter().map(cheapest).collect();
            let solvent = |[i, j, k]: [usize; 3]| cash[j] > needed[i][k];
            let kinds = mesh.classify(solvent, [false, false, self.guard_cover], |node| {
                node.is_none_or(solvent)
            });
            let mut rule = Quadrature::default();
            let worth = |&forward: &f64| {
                let hedge = self.cover.cheapest(0.0, forward, remaining).1;
                hedge.map_or(0.0, |hedge| {
                    self.cover.worth(hedge, exponent, forward, remaining, &mut rule)
                })
            };
            let worths: Vec<f64> = forwards.iter().map(worth).collect();
            for (flat, ((i, _, k), &kind)) in kinds.indexed_iter().enumerate() {
                self.kinds[flat] = kind;
                if kind != NodeKind::Interior {
                    // Move to the cover and keep the rest in cash: always possible, rarely best.
                    self.known[flat] = worths[k] - needed[i][k] - shares[i] * forwards[k];
                }
            }
        }
        if columns > 1 {
            for (flat, landing) in self.landings.iter_mut().enumerate() {
                let (i, j, forward) =
                    (flat / prices / columns, flat / prices % columns, forwards[flat % prices]);
                *landing = [i + 1, i.wrapping_sub(1)].map(|next| {
                    let trade = shares.get(next)? - shares[i];
                    let (cell, along) = mesh
                        .cash
                        .locate(cash[j] - trade * forward - model.costs.of_trade(trade, forward))?;
                    Some((cell as u32, along))
                });
            }
        }
    }

    /// The `(region, payoff, weight)` outcomes that price node `k` stands for at expiry.
    ///
    /// Near a strike they spread over both cells with a hat's weights, so that the price does not
    /// depend on where in a cell the strike falls.
    fn outcomes(&self, k: usize) -> Vec<(usize, f64, f64)> {
        let (payoff, here) = (self.payoff, self.forwards[k]);
        let paid = |region: usize, at: f64| {
            payoff.regions[region].cash + payoff.regions[region].exposure * at
        };
        let [low, high] =
            [k.wrapping_sub(1), k + 1].map(|k| self.forwards.get(k).copied().unwrap_or(here));
        let mut ends: Vec<f64> =
            payoff.thresholds.iter().map(|t| t.price).filter(|&at| low < at && at < high).collect();
        if ends.is_empty() {
            return vec![(payoff.region_at(here), paid(payoff.region_at(here), here), 1.0)];
        }
        ends.extend([low, here, high]);
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        let point = |cell: &[f64], along: f64| {
            let at = cell[0] + along * (cell[1] - cell[0]);
            let hat = 1.0 - (at - here) / (if at < here { low } else { high } - here);
            (payoff.region_at(at), at, hat * (cell[1] - cell[0]) / (high - low))
        };
        let gauss = [0.5 - 0.5 / 3_f64.sqrt(), 0.5 + 0.5 / 3_f64.sqrt()];
        let points: Vec<_> =
            ends.windows(2).flat_map(|cell| gauss.map(|along| point(cell, along))).collect();
        // The mean slope can be hedged, so it adds no risk.
        let slope: f64 = points
            .iter()
            .map(|&(region, _, weight)| weight * payoff.regions[region].exposure)
            .sum();
        points
            .iter()
            .map(|&(region, at, weight)| (region, paid(region, at) - slope * (at - here), weight))
            .collect()
    }

    /// The payoff less the cost of closing, averaged in utility over each node's outcomes.
    fn terminal(&self) -> Vec<f64> {
        let (payoff, forwards) = (self.payoff, &self.forwards);
        let cells: Vec<_> = (0..forwards.len()).map(|k| self.outcomes(k)).collect();
        let value = |node: [usize; 3]| {
            let ([shares, cash, _], forward) = (self.mesh.point(node), forwards[node[2]]);
            let outcomes = cells[node[2]].iter().map(|&(region, paid, share)| {
                (
                    paid - self
                        .model
                        .costs
                        .of_liquidation(shares + payoff.regions[region].delivered, forward),
                    share,
                )
            });
            let (least, wealth) = (
                outcomes.clone().fold(f64::MAX, |least, (value, _)| least.min(value)),
                cash + shares * forward,
            );
            match self.aversion {
                _ if cells[node[2]].len() == 1 => least,
                Aversion::Constant(0.0) => outcomes.map(|(value, share)| share * value).sum(),
                Aversion::Constant(gamma) => {
                    least
                        - outcomes
                            .map(|(value, share)| share * (gamma * (least - value)).exp_m1())
                            .sum::<f64>()
                            .ln_1p()
                            / gamma
                }
                Aversion::Power(_) if wealth + least <= 0.0 => least,
                Aversion::Power(exponent) => {
                    power_mean(outcomes.map(|(value, share)| (wealth + value, share)), exponent)
                        - wealth
                }
            }
        };
        self.mesh.map(value).into_iter().collect()
    }
}

impl Discretisation for Scheme<'_> {
    fn shape(&self) -> [usize; 3] {
        self.mesh.shape()
    }

    /// The risk term `−½ vol² aversion × exposure²` is the least, over drifts, of what the drift
    /// earns plus a charge for its distance from the real one. Choosing that drift is Newton's
    /// method, and bounding it keeps the matrix an M-matrix.
    #[inline(always)]
    fn holding(&self, [i, j, k]: [usize; 3], flat: usize, values: &[f64]) -> Holding {
        if self.kinds[flat] != NodeKind::Interior {
            return Holding::fixed(self.known[flat]);
        }
        let [down, up, down_drift, up_drift] = self.stencils[k];
        let (invested, value) = (self.mesh.shares.nodes()[i] * self.forwards[k], values[flat]);
        let wealth = self.mesh.cash.nodes()[j] + invested;
        let (variance, excess) =
            (self.model.vol.powi(2), self.model.excess_return - self.excess_return);
        let aversion = match self.aversion {
            Aversion::Constant(gamma) => gamma,
            Aversion::Power(exponent) => (1.0 - exponent) / (wealth + value).max(1e-30),
        };
        // On a face the price stands still, as if it were hedged for free.
        let mut drift = 0.0;
        if down > 0.0 {
            let exposure = invested
                + down_drift * (values[flat - 1] - value)
                + up_drift * (values[flat + 1] - value);
            drift = (excess - variance * aversion * exposure)
                .max(-up / up_drift)
                .min(-down / down_drift);
        }
        let charge = if aversion > 0.0 {
            (excess - drift).powi(2) / (2.0 * variance * aversion)
        } else {
            0.0
        };
        // Under power utility the charge is proportional to the unknown; as much of it is implicit
        // as leaves the row dominant.
        let implicit = match self.aversion {
            Aversion::Constant(_) => 0.0,
            Aversion::Power(exponent) => {
                (self.years * charge * aversion / (1.0 - exponent)).min(tuned::MOST_IMPLICIT)
            }
        };
        let (lower, upper) =
            (self.years * (down + drift * down_drift), self.years * (up + drift * up_drift));
        let rhs = self.known[flat]
            + self.years * ((self.excess_return + drift) * invested + charge)
            - implicit * value;
        Holding {
            row: Row {
                lower: -lower,
                diagonal: 1.0 + lower + upper - implicit,
                upper: -upper,
                rhs,
            },
            links: [(0, 0.0); 2],
        }
    }

    /// A trade goes to the next holding. One that would leave the mesh is not allowed.
    #[inline(always)]
    fn trades(&self, [i, _, k]: [usize; 3], flat: usize) -> [Option<Trade>; 2] {
        let ([_, columns, prices], shares) = (self.mesh.shape(), self.mesh.shares.nodes());
        let trade = |next: usize, landing: Option<(u32, f64)>| {
            let (size, (cell, along)) = (shares.get(next)? - shares[i], landing?);
            let target = (next * columns + cell as usize) * prices + k;
            let links = [
                (target, 1.0 - along),
                (if along > 0.0 { target + prices } else { target }, along),
            ];
            Some(Trade { links, cost: self.model.costs.of_trade(size, self.forwards[k]) })
        };
        match self.kinds[flat] {
            NodeKind::Interior => [
                trade(i + 1, self.landings[flat][0]),
                trade(i.wrapping_sub(1), self.landings[flat][1]),
            ],
            _ => [None; 2],
        }
    }
}
