//! The value at one time: for each price, a concave function of the shares held.
//!
//! The value is the certainty equivalent less cash and less the shares at mid price. Outside the
//! band it is a straight line whose slope is the trading cost, so only the band is stored.

mod cell;
mod rise;

use std::ops::Range;

use aligned_vec::{AVec, CACHELINE_ALIGN};
use pulp::Simd;

pub(crate) use self::cell::Cell;
pub(crate) use self::rise::Curve;
use super::shares::ShareMesh;
use crate::Band;
use crate::simd::Lanes;

/// Vectors reserved for a slice at most; only a wider one allocates while stepping.
const MOST_RESERVED: usize = 1 << 16;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Line {
    pub(crate) intercept: f64,
    pub(crate) slope: f64,
}

/// The value at one price, before the trade that is due.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Column {
    /// Nodes below this one buy.
    pub(crate) first: usize,
    /// This node and those above it sell.
    pub(crate) end: usize,
    pub(crate) buy: Line,
    pub(crate) sell: Line,
    pub(crate) band: Band,
    /// To be added to every value.
    pub(crate) lift: f64,
    /// At a level of marginal utility, the value's rise with the level below and above the band.
    pub(crate) rise: [f64; 2],
    /// Vector `b` of the mesh is stored at `b + base`, wrapping.
    base: usize,
}

impl Column {
    /// A value that is two lines meeting at the holding `kink`.
    pub(crate) fn kinked(split: usize, kink: f64, value: f64, slopes: (f64, f64)) -> Self {
        let line = |slope: f64| Line { intercept: value - slope * kink, slope };
        let band = Band { lower: kink, upper: kink };
        Self {
            first: split,
            end: split,
            buy: line(slopes.0),
            sell: line(slopes.1),
            band,
            lift: 0.0,
            rise: [0.0; 2],
            base: 0,
        }
    }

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
        Self { first, end, buy, sell, band, lift, rise: [0.0; 2], base: probe.base }
    }

    /// The wealth that a level takes beyond the reference investor's, with `shares` on the line
    /// below the band (`side` 0) or above it.
    #[inline(always)]
    pub(crate) fn excess(&self, side: usize, shares: f64) -> f64 {
        let line = if side == 0 { self.buy } else { self.sell };
        self.rise[side] - self.lift - line.intercept - line.slope * shares
    }

    /// A stand-in for the column at `ratio` times this one's price, worth `lift` more.
    pub(crate) fn moved(self, ratio: f64, lift: f64) -> Self {
        let turn = |line: Line, edge: f64| Line {
            intercept: line.intercept + (1.0 - ratio) * line.slope * edge,
            slope: ratio * line.slope,
        };
        Self {
            buy: turn(self.buy, self.band.lower),
            sell: turn(self.sell, self.band.upper),
            lift: self.lift + lift,
            ..self
        }
    }
}

/// One vector of the share mesh: holdings and their node numbers.
#[derive(Clone, Copy)]
pub(crate) struct Block<S: Simd> {
    pub(crate) index: usize,
    pub(crate) shares: Lanes<S>,
    numbers: Lanes<S>,
}

/// The share mesh in vectors.
pub(crate) struct Blocks<'a, S: Simd> {
    pub(crate) simd: S,
    pub(crate) mesh: &'a ShareMesh,
    vectors: AVec<[S::f64s; 2]>,
}

impl<'a, S: Simd> Blocks<'a, S> {
    pub(crate) fn new(simd: S, mesh: &'a ShareMesh) -> Self {
        let numbers: Vec<f64> = (0..mesh.nodes.len()).map(|node| node as f64).collect();
        let pairs = S::as_simd_f64s(&mesh.nodes).0.iter().zip(S::as_simd_f64s(&numbers).0);
        let vectors =
            AVec::from_iter(CACHELINE_ALIGN, pairs.map(|(&shares, &number)| [shares, number]));
        Self { simd, mesh, vectors }
    }
}

/// The value of holding on for one step, and its slope in the holding.
pub(crate) trait Hold<S: Simd> {
    fn at(&mut self, block: Block<S>) -> (Lanes<S>, Lanes<S>);

    /// The vectors on which the next step never trades, where [`Hold::inside`] may be used.
    #[inline(always)]
    fn inner(&self) -> Range<usize> {
        0..0
    }

    /// Writes [`Hold::at`] for the `vectors` of the mesh from index `start`, but faster.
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

/// All the columns of one step.
pub(crate) struct Slice<S: Simd> {
    /// The price node of `columns[0]`.
    pub(crate) first_node: isize,
    /// Columns at each price: one for each level of utility, or one in all.
    pub(crate) levels: usize,
    pub(crate) columns: Vec<Column>,
    /// Values and slopes. The first entry belongs to no column, so there is always one to load.
    stored: AVec<[S::f64s; 2]>,
    /// Beside them, the values' rise with the level, if that is of marginal utility.
    rises: AVec<S::f64s>,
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
            rises: AVec::new(CACHELINE_ALIGN),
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
                if !finer.rises.is_empty() {
                    self.rises.resize(self.stored.len(), bytemuck::Zeroable::zeroed());
                    let rises =
                        vectors.clone().map(|vector| finer.rises[vector.wrapping_add(found.base)]);
                    rises.for_each(|rise| self.rises.push(rise));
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
    pub(crate) fn value(&self, column: &Column, mesh: &ShareMesh, node: usize) -> f64 {
        let on = |line: Line| line.intercept + line.slope * mesh.nodes[node];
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

    /// Computes `hold` on the vectors around `guess`, the nodes where the band is expected.
    #[inline(always)]
    pub(crate) fn probe(
        &mut self,
        blocks: &Blocks<S>,
        guess: Range<usize>,
        slopes: (f64, f64),
        hold: &mut impl Hold<S>,
    ) -> Probe {
        let (lanes, count) = (S::F64_LANES, blocks.vectors.len());
        let from = guess.start.saturating_sub(1).min(count * lanes - 1) / lanes;
        self.fill(blocks, from..(guess.end / lanes + 1).min(count), slopes, hold)
    }

    #[inline(always)]
    fn fill(
        &mut self,
        blocks: &Blocks<S>,
        window: Range<usize>,
        slopes: (f64, f64),
        hold: &mut impl Hold<S>,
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
        let inner = hold.inner();
        let inner = inner.start.saturating_sub(window.start)
            ..inner.end.saturating_sub(window.start).min(vectors.len());
        if !inner.is_empty() {
            hold.inside(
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
            let (value, slope) = hold.at(block(i));
            stored[i] = [value.raw, slope.raw];
            counts = counts + count(slope);
        }
        self.work += window.len() as u64;
        Probe { base: start.wrapping_sub(window.start), window, slopes, counts: counts.sum() }
    }

    /// The nodes where the band starts and ends. If an edge lies outside `probe`, `hold` is
    /// computed on a wider one.
    #[inline(always)]
    pub(crate) fn find(
        &mut self,
        blocks: &Blocks<S>,
        probe: &mut Probe,
        hold: &mut impl Hold<S>,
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
                probe.counts += self.fill(blocks, part, probe.slopes, hold).counts;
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
        mesh: &ShareMesh,
        probe: &Probe,
        nodes: (usize, usize),
    ) -> [Cell; 2] {
        [
            self.cell(mesh, probe.base, nodes.0, probe.slopes.0),
            self.cell(mesh, probe.base, nodes.1, probe.slopes.1),
        ]
    }

    /// The cell just below node `above`.
    #[inline(always)]
    fn cell(&self, mesh: &ShareMesh, base: usize, above: usize, slope: f64) -> Cell {
        let (i, j) = (above.saturating_sub(1), above.min(mesh.nodes.len() - 1));
        let (left, right) = (self.stored_at(base, i), self.stored_at(base, j));
        Cell {
            nodes: [mesh.nodes[i], mesh.nodes[j]],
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
        hold: &mut impl Hold<S>,
    ) {
        let nodes = self.find(blocks, &mut probe, hold);
        let [lower, upper] = self.cells(blocks.mesh, &probe, nodes);
        self.columns.push(Column::probed(&probe, nodes, [lower.edge(), upper.edge()], lift));
    }
}
