//! Carrying the value back from one segment's price nodes to those of the segment before.

use super::grid::Grid;
use super::slice::Slice;
use crate::tuning::dense as tuned;

/// A run of source nodes from `first` on, and their weights.
struct Stencil {
    first: isize,
    weights: Vec<f64>,
}

impl Stencil {
    /// Adds `weight` times the value at `price`: by the cubic in the price through the four nearest
    /// of `grid`'s first nodes, or beyond them by the line through the last two.
    fn add(&mut self, grid: &Grid, price: f64, weight: f64) {
        let (nodes, place) = (grid.nodes(0), (price.ln() - grid.log_price(0, 0)) / grid.spacing);
        let (cell, last) = (place.floor() as isize, nodes.end - 1);
        let order = if (nodes.start..last).contains(&cell) { 4 } else { 2 };
        let first = cell.saturating_sub(order / 2 - 1).clamp(nodes.start, nodes.end - order);
        if self.weights.is_empty() {
            self.first = first;
        }
        // Prices are relative to the first node's, and less 1.
        let at = ((place - first as f64) * grid.spacing).exp_m1();
        let points: [f64; 4] = std::array::from_fn(|i| (i as f64 * grid.spacing).exp_m1());
        if first < self.first {
            self.weights.splice(..0, std::iter::repeat_n(0.0, (self.first - first) as usize));
            self.first = first;
        }
        let (offset, points) = ((first - self.first) as usize, &points[..order as usize]);
        self.weights.resize(self.weights.len().max(offset + points.len()), 0.0);
        for (i, point) in points.iter().enumerate() {
            let others = points.iter().enumerate().filter(|(j, _)| *j != i);
            let lagrange: f64 = others.map(|(_, other)| (at - other) / (point - other)).product();
            self.weights[offset + i] += weight * lagrange;
        }
    }
}

/// Sets `now` to `later`, which is on the first nodes of `source`, read at `prices`.
///
/// Where `now`'s `spacing` is much the coarser, `later` may bend within one of its cells. It is then
/// averaged over them with a hat's weights, so that the price does not depend on where the bend falls.
pub(super) fn regrid(
    now: &mut Slice,
    (prices, spacing): (&[f64], f64),
    (later, source): (&Slice, &Grid),
) {
    let coarseness = spacing / source.spacing;
    let parts = if coarseness > tuned::AVERAGED_COARSENESS {
        (2.0 * coarseness).ceil().min(64.0)
    } else {
        1.0
    };
    let stencil = |&price: &f64| {
        let mut stencil = Stencil { first: 0, weights: vec![] };
        for part in 1 - parts as i32..parts as i32 {
            let along = f64::from(part) / parts;
            stencil.add(
                source,
                price * (1.0 + along * spacing.tanh()),
                (1.0 - along.abs()) / parts,
            );
        }
        stencil
    };
    let stencils: Vec<Stencil> = prices[..now.nodes.len()].iter().map(stencil).collect();
    for row in 0..now.rows {
        for (value, Stencil { first, weights }) in now.row_mut(row).iter_mut().zip(&stencils) {
            *value = weights
                .iter()
                .zip(later.from(row, *first))
                .map(|(weight, value)| weight * value)
                .sum();
        }
    }
}
