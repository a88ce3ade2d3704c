//! The value at one time: for each price, a concave function of the shares held.
//!
//! The value is the certainty equivalent less cash and less the shares at mid price. Outside the
//! band it is a straight line whose slope is the trading cost, so only the band is stored.
//!
//! See "The trade" in `docs/numerics.md`.

mod cell;
mod column;
mod level_slope;
mod probe;

use std::ops::Range;

use aligned_vec::{AVec, CACHELINE_ALIGN};
use pulp::Simd;

pub(crate) use self::cell::Cell;
pub(crate) use self::column::{Column, Line};
pub(crate) use self::level_slope::Curve;
pub(crate) use self::probe::{Continuation, Probe};
use super::grid::ShareAxis;
use crate::math::simd::Lanes;

/// Vectors reserved for a slice at most; only a wider one allocates while stepping.
const MOST_RESERVED: usize = 1 << 16;

/// One vector of the share axis: holdings and their node numbers.
#[derive(Clone, Copy)]
pub(crate) struct Block<S: Simd> {
    pub(crate) index: usize,
    pub(crate) shares: Lanes<S>,
    pub(crate) numbers: Lanes<S>,
}

/// The share axis in vectors.
pub(crate) struct Blocks<'a, S: Simd> {
    pub(crate) simd: S,
    pub(crate) axis: &'a ShareAxis,
    vectors: AVec<[S::f64s; 2]>,
}

impl<'a, S: Simd> Blocks<'a, S> {
    pub(crate) fn new(simd: S, axis: &'a ShareAxis) -> Self {
        let numbers: Vec<f64> = (0..axis.nodes.len()).map(|node| node as f64).collect();
        let pairs = S::as_simd_f64s(&axis.nodes).0.iter().zip(S::as_simd_f64s(&numbers).0);
        let vectors =
            AVec::from_iter(CACHELINE_ALIGN, pairs.map(|(&shares, &number)| [shares, number]));
        Self { simd, axis, vectors }
    }
}

/// All the columns of one step.
pub(crate) struct Slice<S: Simd> {
    /// The price node of `columns[0]`.
    pub(crate) first_node: isize,
    /// Columns at each price: one for each level of utility, or one in all.
    pub(crate) levels: usize,
    pub(crate) columns: Vec<Column>,
    /// Values and slopes. The first entry belongs to no column, so there is always one to load.
    stored: AVec<[S::f64s; 2]>,
    /// Beside them, the values' level slope, if that is of marginal utility.
    level_slopes: AVec<S::f64s>,
    used: usize,
    /// Vectors computed since the slice was made.
    pub(crate) work: u64,
}

impl<S: Simd> Slice<S> {
    pub(crate) fn new(blocks: &Blocks<S>, prices: usize, levels: usize) -> Self {
        let columns = prices * levels;
        let mut stored = AVec::with_capacity(
            CACHELINE_ALIGN,
            (1 + columns * blocks.vectors.len()).min(MOST_RESERVED),
        );
        stored.push(bytemuck::Zeroable::zeroed());
        Self {
            first_node: 0,
            levels,
            columns: Vec::with_capacity(columns),
            stored,
            level_slopes: AVec::new(CACHELINE_ALIGN),
            used: 1,
            work: 0,
        }
    }

    pub(crate) fn restart(&mut self, first_node: isize) {
        self.first_node = first_node;
        self.columns.clear();
        self.used = 1;
    }

    /// The index of a price node's first column.
    #[inline(always)]
    pub(crate) fn index(&self, node: isize) -> usize {
        (node - self.first_node) as usize * self.levels
    }

    #[inline(always)]
    pub(crate) fn column(&self, node: isize) -> &Column {
        &self.columns[self.index(node)]
    }

    /// Replaces columns by those of `finer` at the same price: node `k` by its node `2k + step`.
    pub(crate) fn adopt(&mut self, finer: &Self, step: usize) {
        self.stored.truncate(self.used);
        for (index, column) in self.columns.iter_mut().enumerate() {
            let node = 2 * (self.first_node + (index / self.levels) as isize) + step as isize;
            let place = (node >= finer.first_node).then(|| finer.index(node) + index % self.levels);
            if let Some(&found) = place.and_then(|place| finer.columns.get(place)) {
                let vectors = found.first / S::F64_LANES..found.end.div_ceil(S::F64_LANES);
                *column = Column { base: self.stored.len().wrapping_sub(vectors.start), ..found };
                if !finer.level_slopes.is_empty() {
                    self.level_slopes.resize(self.stored.len(), bytemuck::Zeroable::zeroed());
                    let level_slopes = vectors
                        .clone()
                        .map(|vector| finer.level_slopes[vector.wrapping_add(found.base)]);
                    level_slopes.for_each(|level_slope| self.level_slopes.push(level_slope));
                }
                vectors.for_each(|vector| self.stored.push(finer.vector(&found, vector)));
            }
        }
        self.used = self.stored.len();
    }

    /// Outside the band these are another column's numbers, which must then be discarded.
    #[inline(always)]
    fn vector(&self, column: &Column, index: usize) -> [S::f64s; 2] {
        self.stored[index.wrapping_add(column.base).min(self.stored.len() - 1)]
    }

    /// The values, less the lift, and the slopes on `vectors` that lie wholly inside the band.
    #[inline(always)]
    pub(crate) fn inside(&self, column: &Column, vectors: Range<usize>) -> &[[S::f64s; 2]] {
        &self.stored[vectors.start.wrapping_add(column.base)..][..vectors.len()]
    }

    /// A column's value, less its lift, and its slope.
    #[inline(always)]
    pub(crate) fn read(&self, column: &Column, block: Block<S>) -> (Lanes<S>, Lanes<S>) {
        let (y, [value, slope]) = (block.shares, self.vector(column, block.index));
        let buys = block.numbers.below(y.splat(column.first as i32 as f64));
        let keeps = block.numbers.below(y.splat(column.end as i32 as f64));
        let (buy, sell) = (column.buy, column.sell);
        let value = y.with(value).or_else(keeps, y.affine(sell.slope, sell.intercept));
        let slope = y.with(slope).or_else(keeps, y.splat(sell.slope));
        (
            y.affine(buy.slope, buy.intercept).or_else(buys, value),
            y.splat(buy.slope).or_else(buys, slope),
        )
    }

    /// A column's value at one node of the mesh.
    pub(crate) fn value(&self, column: &Column, axis: &ShareAxis, node: usize) -> f64 {
        let on = |line: Line| line.intercept + line.slope * axis.nodes[node];
        match node {
            _ if node < column.first => on(column.buy),
            _ if node >= column.end => on(column.sell),
            _ => self.stored_at(column.base, node).0,
        }
    }

    #[inline(always)]
    fn stored_at(&self, base: usize, node: usize) -> (f64, f64) {
        let pair = &self.stored[(node / S::F64_LANES).wrapping_add(base)];
        let floats: &[f64] = bytemuck::cast_slice(pair);
        (floats[node % S::F64_LANES], floats[S::F64_LANES + node % S::F64_LANES])
    }
}
