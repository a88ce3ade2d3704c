//! What a slice also holds at levels of marginal utility: the value's rise with the level.

use pulp::Simd;

use super::{Block, Column, Slice};
use crate::lattice::shares::ShareMesh;
use crate::simd::{Lanes, larger, smaller};

/// How a toss bends the value along the holding.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Curve {
    /// The fall in slope a share, and in all.
    pub(crate) bend: f64,
    pub(crate) most_turn: f64,
    /// The rise with the level has this multiple of the squared slope in it.
    pub(crate) sag: f64,
}

impl<S: Simd> Slice<S> {
    /// A column's rise with the level.
    #[inline(always)]
    pub(crate) fn rise(&self, column: &Column, block: Block<S>) -> Lanes<S> {
        let y = block.shares;
        let rise =
            y.with(self.rises[block.index.wrapping_add(column.base).min(self.rises.len() - 1)]);
        let buys = block.numbers.below(y.splat(column.first as i32 as f64));
        let keeps = block.numbers.below(y.splat(column.end as i32 as f64));
        y.splat(column.rise[0]).or_else(buys, rise.or_else(keeps, y.splat(column.rise[1])))
    }

    /// Gives the last column its rise with the level, from that of holding on at each node, and
    /// places its edges afresh for what the `toss` is known to do between nodes.
    #[inline(always)]
    pub(crate) fn attach(&mut self, mesh: &ShareMesh, rises: &[S::f64s], toss: Curve) {
        let Some(mut column) = self.columns.pop() else { return };
        if self.rises.len() < self.used {
            self.rises.resize(self.used, bytemuck::Zeroable::zeroed());
        }
        let vectors = column.first / S::F64_LANES..column.end.div_ceil(S::F64_LANES);
        self.rises[vectors.start.wrapping_add(column.base)..][..vectors.len()]
            .copy_from_slice(&rises[vectors]);
        let (nodes, rises): (_, &[f64]) = (&mesh.nodes, bytemuck::cast_slice(rises));
        let sides = [
            (column.first, &mut column.band.lower, &mut column.buy),
            (column.end, &mut column.band.upper, &mut column.sell),
        ];
        for ((above, edge, line), rise) in sides.into_iter().zip(&mut column.rise) {
            let (i, j) = (above.saturating_sub(1), above.min(nodes.len() - 1));
            let ((left, rising), (right, falling)) =
                (self.stored_at(column.base, i), self.stored_at(column.base, j));
            let (rising, falling) =
                (larger(rising - line.slope, 0.0), larger(line.slope - falling, 0.0));
            let (width, turn) = (nodes[j] - nodes[i], rising + falling + f64::MIN_POSITIVE);
            let (t, bent) =
                (rising / turn, smaller(smaller(turn, toss.most_turn), toss.bend * width));
            *rise = rises[i] + t * (rises[j] - rises[i] - (1.0 - t) * toss.sag * bent * bent);
            // The slope turns within part of the cell: two tangents, joined by a parabola.
            if turn < 0.6 * toss.bend * width {
                let (left, right) = (left - line.slope * nodes[i], right - line.slope * nodes[j]);
                let corner = ((right - left + falling * width) / turn).clamp(0.0, width);
                let round = smaller(0.5 * turn / toss.bend, smaller(corner, width - corner));
                *edge = nodes[i] + corner + round * (2.0 * t - 1.0);
                let top = smaller(left + rising * corner, right + falling * (width - corner));
                line.intercept = larger(top - round * t * falling, larger(left, right));
            }
        }
        column.band.upper = larger(column.band.upper, column.band.lower);
        self.columns.push(column);
    }
}
