//! The value at one time: a row of prices for every holding, and for every level of wealth.
//!
//! Prices are contiguous, so that holding and trading alike work on vectors of prices.

use std::ops::Range;

use aligned_vec::{AVec, CACHELINE_ALIGN};

/// The widest vector, in floats. Rows are padded to it, so no kernel has a remainder.
pub(super) const BLOCK: usize = 8;

/// Values `v(F, y)` on the price nodes `nodes`, with room on each side for nodes beyond the grid.
#[derive(Debug, Clone)]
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
        let stride = (width + 2 * margin).next_multiple_of(BLOCK) + BLOCK;
        let values = AVec::from_iter(CACHELINE_ALIGN, std::iter::repeat_n(0.0, rows * stride));
        Self { nodes, rows, margin, stride, values }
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

    /// One row to change, and another to read.
    #[inline(always)]
    pub(super) fn pair(&mut self, row: usize, other: usize) -> (&mut [f64], &[f64]) {
        let (padded, margin, stride) = (self.padded(), self.margin, self.stride);
        let (low, high) = self.values.split_at_mut(row.max(other) * stride);
        let (low, high) = (&mut low[row.min(other) * stride + margin..], &mut high[margin..]);
        let (changed, read) = if row < other { (low, high) } else { (high, low) };
        (&mut changed[..padded], &read[..padded])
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
    /// `ends` are the prices of the first and the last node, and `ratio` that of one node to the next.
    #[inline(always)]
    pub(super) fn extend(
        &mut self,
        wanted: Range<isize>,
        ends: [f64; 2],
        ratio: f64,
        slopes: (f64, f64),
    ) {
        let (first, last) = (self.margin, self.margin + self.nodes.len() - 1);
        let below = (self.nodes.start - wanted.start).max(0) as usize;
        let above = (wanted.end - self.nodes.end).max(0) as usize;
        let (inverse, cells) =
            (ratio.recip(), [ends[0] * (ratio - 1.0), ends[1] * (1.0 - ratio.recip())]);
        let kept = |rise: f64, cell: f64| rise.max(slopes.0 * cell).min(slopes.1 * cell);
        for row in self.values.chunks_exact_mut(self.stride) {
            if below > 0 {
                let mut rise = kept(row[first + 1] - row[first], cells[0]);
                for index in (first - below..first).rev() {
                    rise *= inverse;
                    row[index] = row[index + 1] - rise;
                }
            }
            if above > 0 {
                let mut rise = kept(row[last] - row[last - 1], cells[1]);
                for index in last + 1..=last + above {
                    rise *= ratio;
                    row[index] = row[index - 1] + rise;
                }
            }
        }
    }
}
