//! The upwind, backward Euler discretisation of expected utility.

use ndarray::Array3;
use uip_grid::{Mesh, NodeKind};
use uip_linalg::{LineSystem, Row};
use uip_model::{Problem, Side, Utility, UtilityKind};

use super::{Parameters, ValueFunction};
use crate::SolveError;
use crate::penalty::policy_iteration::{Discretisation, Holding, PolicyIteration, Trade};

pub(super) struct Scheme<'a> {
    problem: &'a Problem,
    mesh: &'a Mesh,
    years: f64,
    /// Nodes per share and per unit of cash; both axes are uniform.
    densities: [f64; 2],
    /// For each price, the weights of the prices below and above over one step.
    stencils: Vec<(f64, f64)>,
    kinds: Vec<NodeKind>,
    /// Whether terminal wealth has a utility.
    defined: Array3<bool>,
    /// The values one step later; at first the terminal ones, which frozen nodes keep.
    later: Vec<f64>,
}

/// Utility up to a constant. Leaving out the 1 of `1 − exp(−γw)` keeps digits at high wealth.
fn value(utility: Utility, wealth: f64) -> f64 {
    match utility.kind() {
        UtilityKind::Exponential(gamma) => -(-gamma * wealth).exp(),
        _ => utility.value(wealth),
    }
}

fn certainty_equivalent(utility: Utility, value: f64) -> Option<f64> {
    match utility.kind() {
        UtilityKind::Exponential(gamma) => {
            Some(-(-value).ln() / gamma).filter(|wealth| wealth.is_finite())
        }
        _ => utility.inverse(value),
    }
}

impl<'a> Scheme<'a> {
    pub(super) fn new(
        problem: &'a Problem,
        side: Option<Side>,
        mesh: &'a Mesh,
        parameters: &Parameters,
    ) -> Result<Self, SolveError> {
        let (utility, book) = (problem.investor().utility(), problem.book(side));
        let liquid = mesh.map(|node| {
            let [shares, cash, price] = mesh.point(node);
            cash + shares * price - problem.costs().of_liquidation(shares, price)
        });
        let payoffs: Vec<f64> = mesh
            .prices
            .nodes()
            .iter()
            .map(|&price| book.iter().map(|leg| leg.payoff(price)).sum())
            .collect();
        let wealth = mesh.map(|node| liquid[node] + payoffs[node[2]]);
        let defined = wealth.mapv(|wealth| wealth > utility.floor());
        let solvent = |node| liquid[node] > 0.0 && defined[node];
        let kinds =
            mesh.classify(solvent, [true; 3], |node| node.is_some_and(|node| defined[node]));
        let later: Vec<f64> = wealth
            .iter()
            .zip(&defined)
            .map(|(&wealth, &defined)| if defined { value(utility, wealth) } else { 0.0 })
            .collect();
        if later.iter().any(|value| value.abs() > 1e280) {
            let reason =
                "utility overflows on this mesh; lower the risk aversion or narrow the cash range";
            return Err(SolveError::OutOfReach { reason: reason.into() });
        }
        let years = problem.contract().expiry() / parameters.time_steps as f64;
        let (market, prices) = (problem.market(), mesh.prices.nodes());
        let inner = prices.windows(3).map(|near| {
            let (below, above) = (near[1] - near[0], near[2] - near[1]);
            let diffusion = (market.vol() * near[1]).powi(2) / (below + above);
            let drift = (market.drift() - market.dividend()) * near[1];
            (
                years * (diffusion + (-drift).max(0.0)) / below,
                years * (diffusion + drift.max(0.0)) / above,
            )
        });
        let stencils = [(0.0, 0.0)].into_iter().chain(inner).chain([(0.0, 0.0)]).collect();
        let densities =
            [&mesh.shares, &mesh.cash].map(|axis| (axis.nodes()[1] - axis.nodes()[0]).recip());
        Ok(Self {
            problem,
            mesh,
            years,
            densities,
            stencils,
            kinds: kinds.into_iter().collect(),
            defined,
            later,
        })
    }

    fn iteration(&self, parameters: &Parameters) -> PolicyIteration {
        let [shares, cash, prices] = self.mesh.shape();
        // Buying points to more shares and less cash, selling the other way, so lines on one
        // diagonal do not depend on each other.
        let mut batches = vec![vec![]; shares + cash];
        for (line, kinds) in self.kinds.chunks(prices).enumerate() {
            if kinds.contains(&NodeKind::Interior) {
                batches[shares - line / cash + line % cash - 1].push(line);
            }
        }
        // Only these two utilities pass through zero, where a relative test would never be met.
        let crosses_zero = matches!(
            self.problem.investor().utility().kind(),
            UtilityKind::Linear | UtilityKind::Log(_)
        );
        PolicyIteration {
            bars_cycles: false,
            flips: vec![],
            penalties: [parameters.buy_penalty * self.years, parameters.sell_penalty * self.years],
            tolerance: parameters.policy_tolerance,
            floor: if crosses_zero { 1.0 } else { 1e-290 },
            most_iterations: parameters.max_iterations,
            early_reduction: 0.1,
            batches,
            system: LineSystem::new(prices),
            policy: vec![],
        }
    }

    pub(super) fn solve(mut self, parameters: &Parameters) -> Result<ValueFunction, SolveError> {
        let mut iteration = self.iteration(parameters);
        let (mut values, mut iterations) = (self.later.clone(), Vec::new());
        for step in (0..parameters.time_steps).rev() {
            iterations.push(iteration.solve(&self, &mut values, step)?);
            self.later.copy_from_slice(&values);
        }
        let ([_, cash, prices], utility) = (self.mesh.shape(), self.problem.investor().utility());
        let flat = |[i, j, k]: [usize; 3]| (i * cash + j) * prices + k;
        Ok(ValueFunction {
            certainty_equivalents: self.mesh.map(|node| {
                certainty_equivalent(utility, values[flat(node)]).filter(|_| self.defined[node])
            }),
            kinds: self.mesh.map(|node| self.kinds[flat(node)]),
            actions: self.mesh.map(|node| iteration.action(flat(node))),
            iterations,
        })
    }
}

impl Discretisation for Scheme<'_> {
    fn shape(&self) -> [usize; 3] {
        self.mesh.shape()
    }

    #[inline(always)]
    fn holding(&self, node: [usize; 3], flat: usize, _: &[f64]) -> Holding {
        if self.kinds[flat] != NodeKind::Interior {
            return Holding::fixed(self.later[flat]);
        }
        let (market, [shares, cash, price]) = (self.problem.market(), self.mesh.point(node));
        let ((lower, upper), line) = (self.stencils[node[2]], self.stencils.len());
        let income = market.rate() * cash + market.dividend() * shares * price;
        let flow = self.years * income.abs() * self.densities[1];
        let towards = if income > 0.0 { flat + line } else { flat - line };
        let row = Row {
            lower: -lower,
            diagonal: 1.0 + lower + upper + flow,
            upper: -upper,
            rhs: self.later[flat],
        };
        Holding { row, links: [(towards, flow), (0, 0.0)] }
    }

    #[inline(always)]
    fn trades(&self, node: [usize; 3], flat: usize) -> [Option<Trade>; 2] {
        if self.kinds[flat] != NodeKind::Interior {
            return [None; 2];
        }
        let ([_, cash, prices], costs) = (self.mesh.shape(), self.problem.costs());
        let (per_share, spent) =
            (self.densities[0], self.mesh.prices.nodes()[node[2]] * self.densities[1]);
        let buy = [(flat + cash * prices, per_share), (flat - prices, (1.0 + costs.buy()) * spent)];
        let sell =
            [(flat - cash * prices, per_share), (flat + prices, (1.0 - costs.sell()) * spent)];
        [buy, sell].map(|links| Some(Trade { links, cost: 0.0 }))
    }
}

#[cfg(test)]
mod tests {
    use uip_model::{Contract, Costs, Investor, Market, OptionType};

    use super::*;

    fn problem(utility: Utility) -> Problem {
        let market =
            Market::new(50.0, 0.3).unwrap().with_rate(0.05).unwrap().with_drift(0.1).unwrap();
        let contract = Contract::single(OptionType::Call, 50.0, 1.0).unwrap();
        Problem::new(market, contract, Costs::new(0.01).unwrap(), Investor::new(utility)).unwrap()
    }

    #[test]
    fn every_policy_gives_an_m_matrix() {
        for utility in
            [Utility::linear(), Utility::exponential(0.1).unwrap(), Utility::power(-2.0).unwrap()]
        {
            for logarithmic in [false, true] {
                let (problem, parameters) =
                    (problem(utility), Parameters { logarithmic, ..Parameters::default() });
                let mesh = parameters.mesh(50.0).unwrap();
                let scheme = Scheme::new(&problem, Some(Side::Ask), &mesh, &parameters).unwrap();
                let mut iteration = scheme.iteration(&parameters);
                // Noise switches on every combination of the two penalties.
                let noise: Vec<f64> =
                    (0..scheme.later.len()).map(|i| (i as f64).powi(2).sin()).collect();
                for values in [&scheme.later, &noise] {
                    iteration.assemble(&scheme, values, true);
                    for (i, row) in iteration.system.to_sparse().0.outer_iterator().enumerate() {
                        assert!(row.iter().all(|(j, &entry)| (entry > 0.0) == (i == j)), "row {i}");
                        assert!(row.data().iter().sum::<f64>() > 1e-3, "row {i} is not dominant");
                    }
                }
            }
        }
    }

    /// The worst breach of `min(hold, −gain from buying, −gain from selling) = 0` after one step.
    fn complementarity(penalty: f64) -> f64 {
        let parameters =
            Parameters { buy_penalty: penalty, sell_penalty: penalty, ..Parameters::default() };
        let (problem, mesh) = (problem(Utility::linear()), parameters.mesh(50.0).unwrap());
        let scheme = Scheme::new(&problem, Some(Side::Ask), &mesh, &parameters).unwrap();
        let mut v = scheme.later.clone();
        scheme.iteration(&parameters).solve(&scheme, &mut v, 0).unwrap();
        let interior = mesh
            .map(|node| node)
            .into_iter()
            .enumerate()
            .filter(|&(i, _)| scheme.kinds[i] == NodeKind::Interior);
        let breaches = interior.map(|(i, node)| {
            let Holding { row, links } = scheme.holding(node, i, &v);
            let hold = row.lower * v[i - 1] + row.diagonal * v[i] + row.upper * v[i + 1]
                - links[0].1 * v[links[0].0]
                - row.rhs;
            let gains = scheme.trades(node, i).map(|trade| trade.unwrap().gain(&v, i));
            assert!(hold > -1e-6, "holding beats the solution by {hold}");
            hold.min(-gains[0]).min(-gains[1]).abs()
        });
        breaches.fold(0.0, f64::max)
    }

    #[test]
    fn complementarity_is_met_in_proportion_to_the_penalty() {
        let breaches = [1e2, 1e3, 1e4].map(complementarity);
        assert!(
            breaches.windows(2).all(|pair| (8.0..12.0).contains(&(pair[0] / pair[1]))),
            "{breaches:?}"
        );
    }
}
