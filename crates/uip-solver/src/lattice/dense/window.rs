//! Where a step need not be computed. Beyond the no-trade set the value is a line in the holding, so
//! only a window of rows around that set is held and traded. See "Windows" in `docs/numerics.md`.

use std::ops::Range;

use pulp::Simd;

use super::slice::Slice;
use crate::math::simd::{Lanes, apart, larger, smaller};
use crate::tuning::dense as tuned;

/// The holdings that are worked on in each strip of price nodes. A strip is one vector wide.
#[derive(Debug, Clone, Default)]
pub(super) struct Windows {
    lanes: usize,
    nodes: Range<isize>,
    rows: Vec<Range<usize>>,
}

pub(super) fn union(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.min(b.start)..a.end.max(b.end)
}

/// Of `nodes`, counted from the first, those that the nodes `from` reach by these `moves`. Beyond
/// its ends a slice is extended from its last two nodes, so those count too.
#[inline(always)]
fn reached(nodes: &Range<isize>, from: Range<isize>, moves: (isize, isize)) -> Range<usize> {
    let count = nodes.len() as isize;
    let (start, end) = (from.start + moves.0 - nodes.start, from.end + moves.1 - nodes.start);
    start.min(count - 2).max(0) as usize..end.max(2).min(count) as usize
}

impl Windows {
    /// Gives every strip of `nodes` these `rows`.
    #[inline(always)]
    pub(super) fn fill<S: Simd>(&mut self, nodes: Range<isize>, rows: Range<usize>) {
        self.rows.clear();
        self.rows.resize(nodes.len().div_ceil(S::F64_LANES), rows);
        (self.lanes, self.nodes) = (S::F64_LANES, nodes);
    }

    /// The windows of a step at `nodes`: the no-trade sets that `moves` lead to in `later`, and
    /// `margin` more of its `count` rows on each side.
    #[inline(always)]
    pub(super) fn around<S: Simd>(
        &mut self,
        nodes: Range<isize>,
        (later, moves): (&Outline, (isize, isize)),
        (margin, count): (usize, usize),
    ) {
        self.fill::<S>(nodes.clone(), 0..count);
        for (start, rows) in nodes.clone().step_by(S::F64_LANES).zip(&mut self.rows) {
            let strip = start..nodes.end.min(start + S::F64_LANES as isize);
            let kept = later.kept(reached(&later.known.nodes, strip, moves));
            *rows = kept.start.saturating_sub(margin)..count.min(kept.end + margin);
        }
    }

    /// The windows at `nodes` that `earlier` reads by these `moves`.
    #[inline(always)]
    pub(super) fn read_by<S: Simd>(
        &mut self,
        nodes: Range<isize>,
        (earlier, moves): (&Self, (isize, isize)),
    ) {
        // An empty range that any union replaces.
        self.fill::<S>(nodes.clone(), Range { start: usize::MAX, end: 0 });
        for (start, rows) in earlier.nodes.clone().step_by(S::F64_LANES).zip(&earlier.rows) {
            if rows.is_empty() {
                continue;
            }
            let strip = start..earlier.nodes.end.min(start + S::F64_LANES as isize);
            let read = reached(&nodes, strip, moves);
            for own in &mut self.rows[read.start / S::F64_LANES..read.end.div_ceil(S::F64_LANES)] {
                *own = union(own, rows);
            }
        }
        self.rows.iter_mut().filter(|rows| rows.end == 0).for_each(|rows| *rows = 0..0);
    }

    /// Each strip's first node, counted from the first of all, and its rows.
    #[inline(always)]
    pub(super) fn strips(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.rows.iter().enumerate().map(|(strip, rows)| (strip * self.lanes, rows.clone()))
    }

    /// The rows of the first strip, and of the last.
    pub(super) fn ends(&self) -> [Range<usize>; 2] {
        [0, self.rows.len() - 1].map(|strip| self.rows[strip].clone())
    }

    /// The runs of nodes, counted from the first, whose windows have `row`.
    #[inline(always)]
    pub(super) fn runs(&self, row: usize) -> impl Iterator<Item = Range<usize>> {
        let mut next = 0;
        std::iter::from_fn(move || {
            let start = next + self.rows[next..].iter().position(|rows| rows.contains(&row))?;
            next = start + self.rows[start..].iter().take_while(|rows| rows.contains(&row)).count();
            Some(start * self.lanes..self.nodes.len().min(next * self.lanes))
        })
    }
}

/// What is known of a slice beyond the rows that have been computed. Each pair is for the low side,
/// where one buys, and the high side.
#[derive(Debug, Default)]
pub(super) struct Outline {
    /// At each node, the outermost row, at any level, that is not on the outer line.
    pub(super) edges: [Vec<f64>; 2],
    /// The slope of that line in the holding.
    pub(super) slopes: [Vec<f64>; 2],
    /// The rows that have values. The first and the last are on the lines, unless the rows end there.
    pub(super) known: Windows,
}

impl Outline {
    /// Describes `values`, which has a value at each of its `count` holdings.
    #[inline(always)]
    pub(super) fn whole<S: Simd>(&mut self, values: &Slice, count: usize) {
        self.known.fill::<S>(values.nodes.clone(), 0..count);
        self.reset(values.padded(), [0.0, (count - 1) as f64]);
    }

    /// Gives `nodes` nodes these `edges`.
    #[inline(always)]
    pub(super) fn reset(&mut self, nodes: usize, edges: [f64; 2]) {
        for (own, edge) in self.edges.iter_mut().zip(edges) {
            own.clear();
            own.resize(nodes, edge);
        }
    }

    /// The rows that are off the lines at any of `nodes`, counted from the first.
    #[inline(always)]
    pub(super) fn kept(&self, nodes: Range<usize>) -> Range<usize> {
        let lowest = self.edges[0][nodes.clone()].iter().copied().fold(f64::MAX, smaller);
        let highest = self.edges[1][nodes].iter().copied().fold(0.0, larger);
        lowest as u32 as usize..highest as u32 as usize + 1
    }

    /// The nodes of the strip from `at`.
    #[inline(always)]
    pub(super) fn strip(&self, at: usize) -> Range<usize> {
        at..self.known.nodes.len().min(at + self.known.lanes)
    }

    /// Whether each window's outermost rows trade. Further out, the later value is a line and so the
    /// value of holding on is concave: those rows trade too.
    #[inline(always)]
    pub(super) fn is_closed(&self, count: usize) -> bool {
        self.known.strips().all(
            #[inline(always)]
            |(at, rows)| {
                let kept = self.kept(self.strip(at));
                (rows.start < kept.start || rows.start == 0)
                    && (kept.end < rows.end || rows.end == count)
            },
        )
    }

    /// The rows at all nodes that a step around these edges works on, whatever the vectors' width.
    #[inline(always)]
    pub(super) fn work(&self, count: usize) -> f64 {
        let edges = self.edges[0].iter().zip(&self.edges[1]).take(self.known.nodes.len());
        edges.map(|(low, high)| smaller(high - low + tuned::WINDOW_ROWS, count as f64)).sum()
    }

    /// Gives `values` the `wanted` windows, along the outer lines.
    #[inline(always)]
    pub(super) fn cover<S: Simd>(
        &mut self,
        simd: S,
        values: &mut Slice,
        shares: &[f64],
        wanted: &Windows,
    ) {
        apart(
            simd,
            #[inline(always)]
            || {
                for (at, rows) in wanted.strips().filter(|(_, rows)| !rows.is_empty()) {
                    self.cover_strip(simd, values, shares, (at, rows));
                }
            },
        );
    }

    /// The same for every row.
    #[inline(always)]
    pub(super) fn cover_all<S: Simd>(&mut self, simd: S, values: &mut Slice, shares: &[f64]) {
        for at in (0..values.nodes.len()).step_by(S::F64_LANES) {
            self.cover_strip(simd, values, shares, (at, 0..shares.len()));
        }
    }

    /// The same for the `rows` of the strip from `at`.
    #[inline(always)]
    pub(super) fn cover_strip<S: Simd>(
        &mut self,
        simd: S,
        values: &mut Slice,
        shares: &[f64],
        (at, rows): (usize, Range<usize>),
    ) {
        let known = &mut self.known.rows[at / S::F64_LANES];
        let missing =
            [(known.start, rows.start..known.start), (known.end - 1, known.end..rows.end)];
        *known = union(known, &rows);
        for ((edge, missing), slopes) in missing.into_iter().zip(&self.slopes) {
            if missing.is_empty() {
                continue;
            }
            let slope = Lanes::load(simd, &slopes[at..]);
            for first in (0..values.rows).step_by(shares.len()) {
                let (from, start) = (values.load(simd, first + edge, at), shares[edge]);
                let cells = values.strip_mut::<S>(first + missing.start..first + missing.end, at);
                for (cell, held) in cells.zip(&shares[missing.clone()]) {
                    *cell = slope.mul_add(slope.splat(held - start), from).raw;
                }
            }
        }
    }

    /// Hears that the strip from `at` has changed on `rows` of all `count`, and is on new lines from
    /// the first and the last of them.
    #[inline(always)]
    pub(super) fn redraw(&mut self, at: usize, rows: Range<usize>, count: usize) {
        let lowest = rows.start + usize::from(rows.start > 0);
        let highest = rows.end - 1 - usize::from(rows.end < count);
        let nodes = self.strip(at);
        self.edges[0][nodes.clone()].fill(lowest as f64);
        self.edges[1][nodes].fill(highest as f64);
        self.known.rows[at / self.known.lanes] = rows;
    }
}

#[cfg(test)]
mod tests {
    use uip_model::*;

    use super::super::decision::Reporter;
    use super::super::plan::{Plan, flat_model};
    use super::super::wealth::today;
    use crate::problem::{CUT, Position, base_problem};
    use crate::timeline::Timeline;
    use crate::{Settings, Vectors};

    fn problems() -> Result<Vec<Problem>, InvalidInput> {
        let (base, thin) = (base_problem(), Costs::new(0.002)?);
        let put =
            Contract::single(OptionType::Put, 52.0, 1.0)?.with_exercise(Exercise::American)?;
        let american = base.clone().with_contract(put.clone())?;
        let jumps = |spread| Dynamics::default().with_jumps(vec![Jump::new(0.4, -0.25, spread)?]);
        let dated = Dynamics::default().with_cash_dividends(vec![(0.3, 1.0)])?;
        let legs = vec![
            Leg::new(2.0, OptionType::DigitalCall, 55.0)?,
            Leg::new(-1.0, OptionType::Put, 48.0)?.with_expiry(0.4)?,
        ];
        let curve = Investor::new(Utility::aversion_curve(&[(-10.0, 0.2), (20.0, 0.05)])?);
        let bounded = base.investor().clone().with_bounds(Some(-0.6), Some(0.9))?;
        let delivered = base.clone().with_contract(put.with_settlement(Settlement::Physical))?;
        Ok(vec![
            base.clone().with_costs(thin),
            base.clone().with_costs(Costs::new(0.0)?.with_borrow_fee(0.03)?),
            base.clone().with_costs(thin.with_per_share(0.1)?.with_min_fee(0.02)?),
            base.clone().with_costs(thin.with_fee(0.02)?.with_rebalances(Some(20))?),
            base.clone().with_costs(thin.with_rebalances(Some(12))?.with_borrow_fee(0.05)?),
            base.clone().with_contract(Contract::new(legs, 1.0)?)?.with_dynamics(jumps(0.1)?)?,
            base.clone().with_investor(curve.clone())?.with_costs(thin.with_lot(Some(0.05))?),
            base.with_investor(curve)?.with_dynamics(jumps(0.0)?)?,
            american.clone().with_dynamics(dated.with_events(vec![(0.6, 0.05)])?)?,
            american.with_costs(thin.with_fee(0.02)?).with_dynamics(jumps(0.0)?)?,
            delivered.clone().with_costs(thin),
            delivered.with_investor(bounded)?,
        ])
    }

    #[test]
    fn windows_leave_every_value_as_all_the_rows_give_it() {
        for (index, problem) in problems().unwrap().iter().enumerate() {
            let timeline = Timeline::new(problem);
            let model = flat_model(problem, &timeline, today(problem).1);
            let value = |position, has_windows, vectors| {
                let mut plan = Plan::new(problem, &timeline, &model, 1e-4, 0.0);
                plan.has_windows = has_windows;
                let (axes, settings) =
                    (plan.axes(1, |_| vec![]), Settings::default().with_vectors(vectors));
                let grids = plan.grids_for(1, CUT, (1, 1), f64::MAX).unwrap();
                let watcher = &mut Reporter::new(&settings, 1);
                let root =
                    plan.roll_back(position, (&grids, &axes), &settings, watcher).unwrap().own;
                Vec::from_iter(root.value.column(0..root.value.rows, 0))
            };
            for position in [Position::Buyer, Position::Writer] {
                let all = value(position, false, Vectors::Widest);
                for vectors in [Vectors::Widest, Vectors::Portable] {
                    for (found, wanted) in value(position, true, vectors).iter().zip(&all) {
                        let near = (found - wanted).abs() < 1e-9 * (1.0 + wanted.abs());
                        assert!(
                            near,
                            "{index}, {position:?}, {vectors:?}: {found} is not {wanted}"
                        );
                    }
                }
            }
        }
    }
}
