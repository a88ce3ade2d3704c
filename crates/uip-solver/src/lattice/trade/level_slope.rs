//! What a slice also holds at levels of marginal utility: the value's level slope.

use pulp::Simd;

use super::{Block, Column, Slice};
use crate::lattice::grid::ShareAxis;
use crate::math::simd::{Lanes, larger, smaller};
use crate::tuning::wealth as tuned;

/// How a binomial step bends the value along the holding.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Curve {
    /// The fall in slope a share, and in all.
    pub(crate) bend: f64,
    pub(crate) most_turn: f64,
    /// The level slope has this multiple of the squared slope in it.
    pub(crate) sag: f64,
}

impl<S: Simd> Slice<S> {
    /// A column's level slope.
    #[inline(always)]
    pub(crate) fn level_slope(&self, column: &Column, block: Block<S>) -> Lanes<S> {
        let y = block.shares;
        let level_slope = y.with(
            self.level_slopes
                [block.index.wrapping_add(column.base).min(self.level_slopes.len() - 1)],
        );
        let buys = block.numbers.below(y.splat(column.first as i32 as f64));
        let keeps = block.numbers.below(y.splat(column.end as i32 as f64));
        y.splat(column.level_slope[0])
            .or_else(buys, level_slope.or_else(keeps, y.splat(column.level_slope[1])))
    }

    /// Gives the last column its level slope, from that of holding on at each node, and
    /// places its edges afresh for what the `binomial` is known to do between nodes.
    #[inline(always)]
    pub(crate) fn attach(&mut self, axis: &ShareAxis, level_slopes: &[S::f64s], binomial: Curve) {
        let Some(mut column) = self.columns.pop() else { return };
        if self.level_slopes.len() < self.used {
            self.level_slopes.resize(self.used, bytemuck::Zeroable::zeroed());
        }
        let vectors = column.first / S::F64_LANES..column.end.div_ceil(S::F64_LANES);
        self.level_slopes[vectors.start.wrapping_add(column.base)..][..vectors.len()]
            .copy_from_slice(&level_slopes[vectors]);
        let (nodes, level_slopes): (_, &[f64]) = (&axis.nodes, bytemuck::cast_slice(level_slopes));
        let sides = [
            (column.first, &mut column.band.lower, &mut column.buy),
            (column.end, &mut column.band.upper, &mut column.sell),
        ];
        for ((above, edge, line), level_slope) in sides.into_iter().zip(&mut column.level_slope) {
            let (i, j) = (above.saturating_sub(1), above.min(nodes.len() - 1));
            let ((left, rising), (right, falling)) =
                (self.stored_at(column.base, i), self.stored_at(column.base, j));
            let (rising, falling) =
                (larger(rising - line.slope, 0.0), larger(line.slope - falling, 0.0));
            let (width, turn) = (nodes[j] - nodes[i], rising + falling + f64::MIN_POSITIVE);
            let (t, bent) =
                (rising / turn, smaller(smaller(turn, binomial.most_turn), binomial.bend * width));
            *level_slope = level_slopes[i]
                + t * (level_slopes[j] - level_slopes[i] - (1.0 - t) * binomial.sag * bent * bent);
            // The slope turns within part of the cell: two tangents, joined by a parabola.
            if turn < tuned::SHARP_TURN * binomial.bend * width {
                let (left, right) = (left - line.slope * nodes[i], right - line.slope * nodes[j]);
                let corner = ((right - left + falling * width) / turn).clamp(0.0, width);
                let round = smaller(0.5 * turn / binomial.bend, smaller(corner, width - corner));
                *edge = nodes[i] + corner + round * (2.0 * t - 1.0);
                let top = smaller(left + rising * corner, right + falling * (width - corner));
                line.intercept = larger(top - round * t * falling, larger(left, right));
            }
        }
        column.band.upper = larger(column.band.upper, column.band.lower);
        self.columns.push(column);
    }
}
