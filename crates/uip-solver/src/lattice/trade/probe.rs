//! Finding a band: the value of holding on is computed on a window, widened until it has both edges.

use std::ops::Range;

use pulp::Simd;

use super::{Block, Blocks, Cell, Column, Line, Slice};
use crate::Band;
use crate::lattice::grid::ShareAxis;
use crate::math::simd::Lanes;

/// The value of holding on for one step, and its slope in the holding.
pub(crate) trait Continuation<S: Simd> {
    fn at(&mut self, block: Block<S>) -> (Lanes<S>, Lanes<S>);

    /// The vectors on which the next step never trades, where [`Continuation::inside`] may be used.
    #[inline(always)]
    fn inner(&self) -> Range<usize> {
        0..0
    }

    /// Writes [`Continuation::at`] for the `vectors` of the mesh from index `start`, but faster.
    #[inline(always)]
    fn inside(&mut self, _start: usize, _vectors: &[[S::f64s; 2]], _out: &mut [[S::f64s; 2]]) {}
}

/// Holding values computed on a window of vectors, before the band is read from them.
#[derive(Debug, Clone)]
pub(crate) struct Probe {
    window: Range<usize>,
    base: usize,
    /// The costs of buying and of selling, as slopes.
    slopes: (f64, f64),
    /// Nodes that would buy, plus [`SELLER`] times those that would sell.
    counts: f64,
}

/// Lets one sum across lanes carry two counts.
const SELLER: usize = 1 << 24;

impl Probe {
    pub(crate) const NONE: Self = Self { window: 0..0, base: 0, slopes: (0.0, 0.0), counts: 0.0 };

    /// How many nodes would buy, and how many sell.
    #[inline(always)]
    fn traders(&self) -> (usize, usize) {
        // The bits of `2^52 + n` end in those of the whole number `n`.
        let counts = ((self.counts + (1_u64 << 52) as f64).to_bits() % (1 << 52)) as usize;
        (counts % SELLER, counts / SELLER)
    }

    /// Whether the lower edge may lie below the window, and the upper one above it.
    #[inline(always)]
    fn misses<S: Simd>(&self, blocks: &Blocks<S>) -> (bool, bool) {
        let (buyers, sellers) = self.traders();
        (
            buyers == 0 && self.window.start > 0,
            sellers == 0 && self.window.end < blocks.vectors.len(),
        )
    }

    /// The nodes where the band starts and ends, if the window holds both.
    #[inline(always)]
    pub(crate) fn band<S: Simd>(&self, blocks: &Blocks<S>) -> Option<(usize, usize)> {
        let ((buyers, sellers), Range { start, end }) = (self.traders(), self.window.clone());
        (self.misses(blocks) == (false, false))
            .then_some((start * S::F64_LANES + buyers, end * S::F64_LANES - sellers))
    }
}

impl Column {
    /// The column whose band lies on `nodes` of `probe`, between these `edges`.
    #[inline(always)]
    pub(crate) fn probed(
        probe: &Probe,
        nodes: (usize, usize),
        edges: [(f64, Line); 2],
        lift: f64,
    ) -> Self {
        let ((first, end), [(lower, buy), (upper, sell)]) = (nodes, edges);
        let band = Band { lower, upper };
        Self { first, end, buy, sell, band, lift, level_slope: [0.0; 2], base: probe.base }
    }
}

impl<S: Simd> Slice<S> {
    /// Computes `continuation` on the vectors around `guess`, the nodes where the band is expected.
    #[inline(always)]
    pub(crate) fn probe(
        &mut self,
        blocks: &Blocks<S>,
        guess: Range<usize>,
        slopes: (f64, f64),
        continuation: &mut impl Continuation<S>,
    ) -> Probe {
        let (lanes, count) = (S::F64_LANES, blocks.vectors.len());
        let from = guess.start.saturating_sub(1).min(count * lanes - 1) / lanes;
        self.fill(blocks, from..(guess.end / lanes + 1).min(count), slopes, continuation)
    }

    #[inline(always)]
    fn fill(
        &mut self,
        blocks: &Blocks<S>,
        window: Range<usize>,
        slopes: (f64, f64),
        continuation: &mut impl Continuation<S>,
    ) -> Probe {
        let Range { start, end: used } = self.allot(window.len());
        let zero = Lanes::new(blocks.simd, blocks.simd.splat_f64s(0.0));
        let count = |slope: Lanes<S>| {
            let sells = zero.splat(SELLER as f64).or_else(slope.below(zero.splat(slopes.1)), zero);
            zero.splat(1.0).or_else(zero.splat(slopes.0).below(slope), sells)
        };
        let (stored, vectors) = (&mut self.stored[start..used], &blocks.vectors[window.clone()]);
        let block = |i: usize| {
            let [shares, numbers] = vectors[i].map(|raw| zero.with(raw));
            Block { index: window.start + i, shares, numbers }
        };
        let inner = continuation.inner();
        let inner = inner.start.saturating_sub(window.start)
            ..inner.end.saturating_sub(window.start).min(vectors.len());
        if !inner.is_empty() {
            continuation.inside(
                window.start + inner.start,
                &vectors[inner.clone()],
                &mut stored[inner.clone()],
            );
        }
        let mut counts = zero;
        // The slope falls, so the two ends say whether any inner node trades. That is rare.
        if !inner.is_empty() {
            let floats: &[f64] = bytemuck::cast_slice(&stored[inner.clone()]);
            if floats[S::F64_LANES] > slopes.0 || floats[floats.len() - 1] < slopes.1 {
                for &[_, slope] in &stored[inner.clone()] {
                    counts = counts + count(zero.with(slope));
                }
            }
        }
        for outer in 0..vectors.len() - inner.len() {
            let i = if outer < inner.start { outer } else { outer + inner.len() };
            let (value, slope) = continuation.at(block(i));
            stored[i] = [value.raw, slope.raw];
            counts = counts + count(slope);
        }
        self.work += window.len() as u64;
        Probe { base: start.wrapping_sub(window.start), window, slopes, counts: counts.sum() }
    }

    /// The nodes where the band starts and ends. If an edge lies outside `probe`, `continuation` is
    /// computed on a wider one.
    #[inline(always)]
    pub(crate) fn find(
        &mut self,
        blocks: &Blocks<S>,
        probe: &mut Probe,
        continuation: &mut impl Continuation<S>,
    ) -> (usize, usize) {
        let mut wider = 1;
        loop {
            if let Some(nodes) = probe.band(blocks) {
                return nodes;
            }
            let (Range { start, end }, (low, high)) = (probe.window.clone(), probe.misses(blocks));
            let (old, mut new) = (probe.base.wrapping_add(start), self.used);
            probe.window = start.saturating_sub(wider * usize::from(low))
                ..blocks.vectors.len().min(end + wider * usize::from(high));
            // What is known is copied between the two new parts.
            for (part, known) in
                [(probe.window.start..start, end - start), (end..probe.window.end, 0)]
            {
                probe.counts += self.fill(blocks, part, probe.slopes, continuation).counts;
                let place = self.allot(known);
                self.stored.copy_within(old..old + known, place.start);
            }
            if old + (end - start) == new {
                self.stored.copy_within(new..self.used, old);
                (new, self.used) = (old, self.used - (end - start));
            }
            (probe.base, wider) = (new.wrapping_sub(probe.window.start), 2 * wider);
        }
    }

    /// Room for `count` more vectors.
    #[inline(always)]
    fn allot(&mut self, count: usize) -> Range<usize> {
        self.used += count;
        if self.stored.len() < self.used {
            self.stored.resize(self.used, bytemuck::Zeroable::zeroed());
        }
        self.used - count..self.used
    }

    /// The cells that hold the edges of a band on these `nodes`.
    #[inline(always)]
    pub(crate) fn cells(
        &self,
        axis: &ShareAxis,
        probe: &Probe,
        nodes: (usize, usize),
    ) -> [Cell; 2] {
        [
            self.cell(axis, probe.base, nodes.0, probe.slopes.0),
            self.cell(axis, probe.base, nodes.1, probe.slopes.1),
        ]
    }

    /// The cell just below node `above`.
    #[inline(always)]
    fn cell(&self, axis: &ShareAxis, base: usize, above: usize, slope: f64) -> Cell {
        let (i, j) = (above.saturating_sub(1), above.min(axis.nodes.len() - 1));
        let (left, right) = (self.stored_at(base, i), self.stored_at(base, j));
        Cell {
            nodes: [axis.nodes[i], axis.nodes[j]],
            values: [left.0, right.0],
            slopes: [left.1, right.1],
            slope,
        }
    }

    /// Appends the column of `probe`, which trades whenever that beats holding.
    #[inline(always)]
    pub(crate) fn push(
        &mut self,
        blocks: &Blocks<S>,
        mut probe: Probe,
        lift: f64,
        continuation: &mut impl Continuation<S>,
    ) {
        let nodes = self.find(blocks, &mut probe, continuation);
        let [lower, upper] = self.cells(blocks.axis, &probe, nodes);
        self.columns.push(Column::probed(&probe, nodes, [lower.edge(), upper.edge()], lift));
    }
}
