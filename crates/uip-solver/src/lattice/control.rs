//! What a mesh gets wrong about the contract's frictionless value, which is known exactly.
//!
//! Much of a price's error is this same error, with all its dependence on where the strikes fall
//! between nodes. Taking it off leaves the limit unchanged.

use super::frame::Frame;
use super::induction::Nodes;
use crate::book::Book;
use crate::economy::Economy;
use crate::quadrature::Rule;

/// The values at one step, from the node `first` on.
struct Values {
    first: isize,
    values: Vec<f64>,
}

impl Values {
    fn at(&self, node: isize) -> Option<f64> {
        self.values.get((node - self.first) as usize).copied()
    }
}

/// The mean payoff from a node on, under the frame's drift.
fn exact(economy: &Economy, book: &Book, frame: &Frame, step: usize, node: isize) -> f64 {
    let remaining = frame.remaining(step);
    let mean = (frame.log_price(step, node) + (frame.premium - economy.dividend) * remaining).exp();
    book.frictionless(mean, economy.vol * remaining.sqrt()).value
}

/// The lattice's mean payoff of the traded contracts less the exact one, in expiry money.
pub(super) fn error(economy: &Economy, nodes: &Nodes) -> f64 {
    let (book, mut rule, mut patches) = (&economy.traded, Rule::with_capacity(8), Vec::new());
    for frame in nodes.frames() {
        let [mut now, mut later] =
            [(); 2].map(|()| Values { first: 0, values: Vec::with_capacity(frame.width()) });
        for step in (frame.start..frame.steps).rev() {
            std::mem::swap(&mut now, &mut later);
            let range = frame.nodes(step);
            now.first = *range.start();
            now.values.clear();
            let ahead = |node: isize| {
                later.at(node).unwrap_or_else(|| exact(economy, book, frame, step + 1, node))
            };
            let mut payoff = |node: isize| {
                let log = frame.log_price(step, node);
                let drift = frame.last_toss(&mut rule, book.thresholds.iter().map(|t| t.log - log));
                rule.shocks
                    .iter()
                    .map(|shock| {
                        shock.weight
                            * book.payoff((log + drift + shock.size * frame.deviation).exp())
                    })
                    .sum::<f64>()
            };
            match step + 1 == frame.steps {
                true => now.values.extend(range.map(&mut payoff)),
                false => now.values.extend(range.map(|node| 0.5 * (ahead(node) + ahead(node + 1)))),
            }
            for (_, finer) in
                patches.iter().filter(|(start, _): &&(usize, Values)| *start == 4 * step)
            {
                for (node, value) in (now.first..).zip(&mut now.values) {
                    *value = finer.at(2 * node + step as isize).unwrap_or(*value);
                }
            }
        }
        patches.push((frame.start, now));
    }
    let today = patches.last().and_then(|(_, today)| today.at(0));
    today.map_or(0.0, |value| value - exact(economy, book, &nodes.frame, 0, 0))
}
