//! The value at one time, and reading it between nodes.
//!
//! The unknown `v` is the certainty equivalent less cash and shares at mid price.

use uip_grid::{Axis, Mesh};
use uip_model::Costs;

use crate::tuning::penalty as tuned;

/// Weights on `N` nodes of an axis, from `first` on. Those past the axis's end have no weight.
#[derive(Debug, Clone, Copy)]
pub(super) struct Weights<const N: usize> {
    pub(super) first: usize,
    pub(super) weights: [f64; N],
}

impl Weights<3> {
    #[inline(always)]
    fn of(&self, value: impl Fn(usize) -> f64) -> f64 {
        let Self { first, weights: [a, b, c] } = *self;
        a * value(first) + b * value(first + 1) + c * value(first + 2)
    }
}

impl Weights<4> {
    /// Cubic among `prices`. It is linear where they are far apart and beyond them, as the value is.
    pub(super) fn among(prices: &[f64], at: f64) -> Self {
        let cell = prices.partition_point(|&price| price <= at).clamp(1, prices.len() - 1) - 1;
        let is_inside = cell > 0 && cell + 2 < prices.len();
        let is_cubic = is_inside && prices[cell + 1] < tuned::WIDEST_CUBIC_CELL * prices[cell];
        let used = if is_cubic { cell - 1..cell + 3 } else { cell..cell + 2 };
        let first = used.start.min(prices.len() - 4);
        let lagrange = |i: usize| {
            let others = used.clone().filter(|&j| j != i);
            others.map(|j| (at - prices[j]) / (prices[i] - prices[j])).product()
        };
        let weight = |n: usize| if used.contains(&(first + n)) { lagrange(first + n) } else { 0.0 };
        Self { first, weights: std::array::from_fn(weight) }
    }

    /// The weighted sum of one `line` of prices.
    #[inline(always)]
    fn of(&self, line: &[f64]) -> f64 {
        let ([a, b, c, d], near) = (self.weights, &line[self.first..self.first + 4]);
        (a * near[0] + b * near[1]) + (c * near[2] + d * near[3])
    }
}

/// One node of net wealth, ready for interpolating about it.
#[derive(Debug, Clone, Copy)]
struct Level {
    wealth: f64,
    /// The range that it is the nearest node to, and that of the whole axis.
    nearest: [f64; 2],
    within: [f64; 2],
    /// Three nodes from `first` on weigh `terms[0] + terms[1] x + terms[2] x²`, at `x` from this one.
    first: usize,
    terms: [[f64; 3]; 3],
}

impl Level {
    fn new(nodes: &[f64], j: usize) -> Self {
        let (wealth, last) = (nodes[j], nodes.len() - 1);
        let below = if j == 0 { f64::INFINITY } else { wealth - nodes[j - 1] };
        let above = if j == last { f64::INFINITY } else { nodes[j + 1] - wealth };
        let (down, up) = (1.0 / (below * (below + above)), 1.0 / (above * (below + above)));
        let slope = [-above * down, above * down - below * up, below * up];
        let (first, terms) = match j {
            0 => (0, [[1.0, 0.0, 0.0], [-1.0 / above, 1.0 / above, 0.0], [0.0; 3]]),
            _ if j == last => {
                (j - 2, [[0.0, 0.0, 1.0], [0.0, -1.0 / below, 1.0 / below], [0.0; 3]])
            }
            _ => (j - 1, [[0.0, 1.0, 0.0], slope, [down, -down - up, up]]),
        };
        let middle = |other: usize| 0.5 * (wealth + nodes[other]);
        let nearest = [
            if j == 0 { -below } else { middle(j - 1) },
            if j == last { above } else { middle(j + 1) },
        ];
        Self { wealth, nearest, within: [nodes[0], nodes[last]], first, terms }
    }
}

/// The nodes at one time.
#[derive(Debug, Clone)]
pub(super) struct Grid {
    pub(super) mesh: Mesh,
    /// Where the second axis is net wealth and not cash, the options' value at each price.
    pub(super) options: Vec<f64>,
    levels: Vec<Level>,
}

impl Grid {
    /// An axis of net wealth, which goes with `options`, has at least three nodes.
    pub(super) fn new(mesh: Mesh, options: Vec<f64>) -> Self {
        let nodes = if options.is_empty() { &[] } else { mesh.cash.nodes() };
        let levels = (0..nodes.len()).map(|j| Level::new(nodes, j)).collect();
        Self { mesh, options, levels }
    }

    #[inline(always)]
    pub(super) fn shares(&self) -> &[f64] {
        self.mesh.shares.nodes()
    }

    #[inline(always)]
    pub(super) fn prices(&self) -> &[f64] {
        self.mesh.prices.nodes()
    }

    #[inline(always)]
    pub(super) fn flat(&self, [i, j, k]: [usize; 3]) -> usize {
        (i * self.mesh.cash.nodes().len() + j) * self.prices().len() + k
    }

    /// What the second axis adds to cash, with `shares` at price node `k`.
    #[inline(always)]
    pub(super) fn assets(&self, shares: f64, k: usize) -> f64 {
        self.options.get(k).map_or(0.0, |options| shares * self.prices()[k] + options)
    }

    /// The (shares, cash, price) of a node.
    #[inline(always)]
    pub(super) fn point(&self, node: [usize; 3]) -> [f64; 3] {
        let [shares, level, price] = self.mesh.point(node);
        [shares, level - self.assets(shares, node[2]), price]
    }

    /// `value` at every node, in the order of the flat array.
    pub(super) fn map(&self, mut value: impl FnMut([usize; 3]) -> f64) -> Vec<f64> {
        let [shares, levels, prices] = self.mesh.shape();
        let mut values = Vec::with_capacity(shares * levels * prices);
        for (i, j) in (0..shares * levels).map(|line| (line / levels, line % levels)) {
            values.extend((0..prices).map(|k| value([i, j, k])));
        }
        values
    }

    /// Quadratic along net wealth about the nearest node, which is probably `j`. Beyond the axis the
    /// value is level, as it is wherever risk aversion is constant.
    #[inline(always)]
    pub(super) fn near(&self, mut j: usize, wealth: f64) -> Weights<3> {
        while wealth < self.levels[j].nearest[0] {
            j -= 1;
        }
        while wealth > self.levels[j].nearest[1] {
            j += 1;
        }
        let Level { wealth: node, within, first, terms: [a, b, c], .. } = self.levels[j];
        let x = wealth.max(within[0]).min(within[1]) - node;
        let weight = |n: usize| a[n] + x * (b[n] + x * c[n]);
        Weights { first, weights: [weight(0), weight(1), weight(2)] }
    }

    /// `values` at the shares and price of a node, with `cash` that is probably near its own.
    #[inline(always)]
    pub(super) fn with_cash(&self, values: &[f64], [i, j, k]: [usize; 3], cash: f64) -> f64 {
        if self.options.is_empty() {
            return values[self.flat([i, 0, k])];
        }
        self.near(j, cash + self.assets(self.shares()[i], k)).of(|j| values[self.flat([i, j, k])])
    }

    /// The same at a `price` that has the weights `among` the nodes. The value is smoothest along
    /// a line of constant net wealth.
    #[inline(always)]
    pub(super) fn at_price(
        &self,
        values: &[f64],
        ([i, j, _], cash): ([usize; 3], f64),
        price: f64,
        among: &Weights<4>,
    ) -> f64 {
        let line = |j: usize| among.of(&values[self.flat([i, j, 0])..]);
        if self.options.is_empty() {
            return line(0);
        }
        self.near(j, cash + self.shares()[i] * price + among.of(&self.options)).of(line)
    }
}

/// The value at every node of a grid.
#[derive(Debug, Clone)]
pub(super) struct Surface {
    pub(super) grid: Grid,
    pub(super) values: Vec<f64>,
}

/// Where a holding lies on a share axis.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place {
    shares: f64,
    cell: usize,
    along: f64,
    /// The trade that brings it onto the axis: a delivery beyond a bound is undone at once.
    back: f64,
}

impl Place {
    pub(super) fn new(axis: &Axis, shares: f64) -> Self {
        let inside = shares.clamp(axis.nodes()[0], axis.nodes()[axis.nodes().len() - 1]);
        let (cell, along) = axis.locate(inside).unwrap_or_default();
        Self { shares, cell, along, back: inside - shares }
    }

    pub(super) fn nearest(&self) -> usize {
        self.cell + usize::from(self.along > 0.5)
    }
}

impl Surface {
    /// The value with the holding at `place` and `cash`, at the price of a node of any position.
    #[inline]
    pub(super) fn at(&self, place: Place, [_, j, k]: [usize; 3], cash: f64, costs: &Costs) -> f64 {
        let (grid, price) = (&self.grid, self.grid.prices()[k]);
        let cost = costs.of_trade(place.back, price);
        let node = |i: usize| {
            let cash = cash - cost + (place.shares - grid.shares()[i]) * price;
            grid.with_cash(&self.values, [i, j.min(grid.mesh.shape()[1] - 1), k], cash)
        };
        let value = node(place.cell);
        let rise = if place.along > 0.0 { node(place.cell + 1) - value } else { 0.0 };
        value + place.along * rise - cost
    }
}
