//! What a mesh gets wrong about the contract's frictionless value, which is known exactly.
//!
//! Much of a price's error is this same error, with all its dependence on where the strikes fall
//! between nodes. Taking it off leaves the limit unchanged.
//!
//! Applies to binomial steps and a payoff at one expiry, whose mean is known; a Gaussian step has
//! no such error to speak of. See "The control variate" in `docs/numerics.md`.

use std::ops::Range;

use crate::lattice::grid::{TimePriceGrid, Transition};
use crate::lattice::mesh::Mesh;
use crate::math::quadrature::Quadrature;
use crate::problem::ForwardModel;

/// The values at one step, from the node `first` on.
#[derive(Default)]
pub(crate) struct Values {
    first: isize,
    values: Vec<f64>,
}

impl Values {
    pub(crate) fn at(&self, node: isize) -> Option<f64> {
        self.values.get((node - self.first) as usize).copied()
    }

    /// Those of `nodes`, where any that it lacks are worth what is `beyond`.
    fn covering(&mut self, nodes: Range<isize>, beyond: impl Fn(isize) -> f64) -> &[f64] {
        self.values.extend((self.first + self.values.len() as isize..nodes.end).map(&beyond));
        while self.first > nodes.start {
            self.first -= 1;
            self.values.insert(0, beyond(self.first));
        }
        &self.values[(nodes.start - self.first) as usize..][..nodes.len()]
    }
}

/// The mean payoff of the traded contracts from the log price `log` at `step`, under the grid's drift.
pub(crate) fn exact(model: &ForwardModel, grid: &TimePriceGrid, step: usize, log: f64) -> f64 {
    let remaining = grid.remaining(step);
    let mean = (log + (grid.excess_return - model.dividend) * remaining).exp();
    model.traded.frictionless(mean, model.vol * remaining.sqrt()).value
}

/// The lattice's mean payoff less the exact one, in expiry money; 0 where the correction does not apply.
pub(crate) fn error(model: &ForwardModel, mesh: &Mesh) -> f64 {
    let grid = &mesh.grid;
    let mean = (grid.transition == Transition::Binomial).then(|| means(model, mesh).at(0));
    mean.flatten().map_or(0.0, |mean| mean - exact(model, grid, 0, grid.log_price(0, 0)))
}

/// The mean payoff from each of today's nodes, by the binomial steps of `mesh`.
pub(crate) fn means(model: &ForwardModel, mesh: &Mesh) -> Values {
    let (payoff, mut rule, mut patches) = (&model.traded, Quadrature::with_capacity(8), Vec::new());
    for grid in mesh.grids() {
        let [mut now, mut later] =
            [(); 2].map(|()| Values { first: 0, values: Vec::with_capacity(grid.width()) });
        for step in (grid.start..grid.steps).rev() {
            std::mem::swap(&mut now, &mut later);
            let range = grid.nodes(step);
            now.first = *range.start();
            now.values.clear();
            let mut last_step = |node: isize| {
                let log = grid.log_price(step, node);
                let drift =
                    grid.last_binomial(&mut rule, payoff.thresholds.iter().map(|t| t.log - log));
                rule.shocks
                    .iter()
                    .map(|shock| {
                        shock.weight * payoff.at((log + drift + shock.size * grid.deviation).exp())
                    })
                    .sum::<f64>()
            };
            match step + 1 == grid.steps {
                true => now.values.extend(range.map(&mut last_step)),
                false => {
                    let beyond =
                        |node| exact(model, grid, step + 1, grid.log_price(step + 1, node));
                    let ahead = later.covering(now.first..range.end() + 2, beyond).windows(2);
                    now.values.extend(ahead.map(|pair| 0.5 * (pair[0] + pair[1])));
                }
            }
            for (_, finer) in
                patches.iter().filter(|(start, _): &&(usize, Values)| *start == 4 * step)
            {
                for (node, value) in (now.first..).zip(&mut now.values) {
                    *value = finer.at(2 * node + step as isize).unwrap_or(*value);
                }
            }
        }
        patches.push((grid.start, now));
    }
    patches.pop().map(|(_, today)| today).unwrap_or_default()
}
