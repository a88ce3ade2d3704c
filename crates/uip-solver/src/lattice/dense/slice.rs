//! The value at one time: a row of prices for every holding, and for every level of wealth.
//!
//! Prices are contiguous, so that holding and trading alike work on vectors of prices.

use std::ops::Range;
use std::slice::ChunksExact;

use aligned_vec::{AVec, CACHELINE_ALIGN};
use pulp::Simd;

use crate::math::simd::{Lanes, larger, smaller};

/// The widest vector, in floats. Rows are padded to it, so no kernel has a remainder.
pub(super) const BLOCK: usize = 8;

/// Values `v(F, y)` on the price nodes `nodes`, with room on each side for nodes beyond the grid.
#[derive(Debug)]
pub(super) struct Slice {
    pub(super) nodes: Range<isize>,
    pub(super) rows: usize,
    margin: usize,
    stride: usize,
    values: AVec<f64>,
}

impl Slice {
    /// Zeros, for at most `width` nodes and `margin` more on each side.
    pub(super) fn new(rows: usize, nodes: Range<isize>, width: usize, margin: usize) -> Self {
        let margin = margin.next_multiple_of(BLOCK);
        // An odd number of cache lines keeps the rows of a strip out of one another's way.
        let stride = (((width + 2 * margin).div_ceil(BLOCK) + 1) | 1) * BLOCK;
        // A strip starts inside a row, and so ends inside one more.
        let zeros = std::iter::repeat_n(0.0, (rows + 1) * stride);
        let values = AVec::from_iter(CACHELINE_ALIGN, zeros);
        Self { nodes, rows, margin, stride, values }
    }

    /// A copy with no room to spare.
    pub(super) fn compact(&self) -> Self {
        let mut copy = Self::new(self.rows, self.nodes.clone(), self.nodes.len(), 0);
        (0..self.rows).for_each(|row| copy.row_mut(row).copy_from_slice(self.row(row)));
        copy
    }

    /// The number of nodes, padded to whole vectors. The padding holds nothing of meaning.
    #[inline(always)]
    pub(super) fn padded(&self) -> usize {
        self.nodes.len().next_multiple_of(BLOCK)
    }

    /// A row from `node`, which may be in the margin, to the end of its storage.
    #[inline(always)]
    pub(super) fn from(&self, row: usize, node: isize) -> &[f64] {
        let start = self.margin.wrapping_add_signed(node - self.nodes.start);
        &self.values[row * self.stride..][start..self.stride]
    }

    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.stride + self.margin..][..self.padded()]
    }

    #[inline(always)]
    pub(super) fn row_mut(&mut self, row: usize) -> &mut [f64] {
        let padded = self.padded();
        &mut self.values[row * self.stride + self.margin..][..padded]
    }

    /// The vector of `row` from the node `at` places after the first.
    #[inline(always)]
    pub(super) fn load<S: Simd>(&self, simd: S, row: usize, at: usize) -> Lanes<S> {
        Lanes::load(simd, &self.values[row * self.stride + self.margin + at..])
    }

    /// Each of `rows`, from `node`, which may be in the margin.
    #[inline(always)]
    pub(super) fn strip(&self, rows: Range<usize>, node: isize) -> ChunksExact<'_, f64> {
        let start = self.margin.wrapping_add_signed(node - self.nodes.start);
        self.values[rows.start * self.stride + start..][..rows.len() * self.stride]
            .chunks_exact(self.stride)
    }

    /// One vector of each of `rows` to change, from the node `at` places after the first.
    #[inline(always)]
    pub(super) fn strip_mut<S: Simd>(
        &mut self,
        rows: Range<usize>,
        at: usize,
    ) -> impl DoubleEndedIterator<Item = &mut S::f64s> + ExactSizeIterator {
        let start = rows.start * self.stride + self.margin + at;
        self.values[start..][..rows.len() * self.stride].chunks_exact_mut(self.stride).map(
            #[inline(always)]
            |row| &mut S::as_mut_simd_f64s(&mut row[..S::F64_LANES]).0[0],
        )
    }

    /// Adds `factor` times `other`, which has the same rows and nodes.
    #[inline(always)]
    pub(super) fn add(&mut self, factor: f64, other: &Self) {
        for row in 0..self.rows {
            let pairs = self.row_mut(row).iter_mut().zip(other.row(row));
            pairs.for_each(|(value, other)| *value += factor * other);
        }
    }

    pub(super) fn at(&self, row: usize, node: isize) -> f64 {
        self.from(row, node)[0]
    }

    /// The values of `rows` at one price.
    pub(super) fn column(&self, rows: Range<usize>, node: isize) -> impl Iterator<Item = f64> {
        rows.map(move |row| self.at(row, node))
    }

    /// Fills the margin out to the nodes `wanted`, along the line in the price through the last two
    /// nodes. Its slope is kept within `slopes`.
    ///
    /// `rows` are those wanted below and above, `ends` the prices of the first and the last node, and
    /// `ratio` that of one node to the next.
    #[inline(always)]
    pub(super) fn extend(
        &mut self,
        (wanted, rows): (Range<isize>, [Range<usize>; 2]),
        ends: [f64; 2],
        ratio: f64,
        slopes: (f64, f64),
    ) {
        let (first, last) = (self.margin, self.margin + self.nodes.len() - 1);
        let below = (self.nodes.start - wanted.start).max(0) as usize;
        let above = (wanted.end - self.nodes.end).max(0) as usize;
        let (inverse, cells) =
            (ratio.recip(), [ends[0] * (ratio - 1.0), ends[1] * (1.0 - ratio.recip())]);
        let kept = |rise: f64, cell: f64| smaller(larger(rise, slopes.0 * cell), slopes.1 * cell);
        for row in rows[0].clone().filter(|_| below > 0) {
            let row = &mut self.values[row * self.stride..][..self.stride];
            let mut rise = kept(row[first + 1] - row[first], cells[0]);
            for index in (first - below..first).rev() {
                rise *= inverse;
                row[index] = row[index + 1] - rise;
            }
        }
        for row in rows[1].clone().filter(|_| above > 0) {
            let row = &mut self.values[row * self.stride..][..self.stride];
            let mut rise = kept(row[last] - row[last - 1], cells[1]);
            for index in last + 1..=last + above {
                rise *= ratio;
                row[index] = row[index - 1] + rise;
            }
        }
    }
}
