//! The step condition for early exercise.

use std::ops::Range;

use super::holdings::Reader;
use super::slice::Slice;
use crate::math::simd::{larger, smaller};
use crate::problem::Position;
use crate::timeline::EarlyExercise;

/// The choice at one time, for one position.
#[derive(Default)]
pub(super) struct Choice {
    /// 1 for the holder, who takes the larger value, and −1 for the side that is left the smaller.
    sign: f64,
    delivered: f64,
    /// What exercise pays at each node.
    intrinsic: Vec<f64>,
    /// The share of each node's cell that is in the money, and the nodes at which there is any.
    allowed: Vec<f64>,
    nodes: Range<usize>,
    gains: Vec<f64>,
}

impl Choice {
    /// Prepares for `count` nodes at these `prices`, when money will grow by `growth`. A node stands
    /// for a cell of `spacing` in the log price.
    #[inline(always)]
    pub(super) fn prepare(
        &mut self,
        (right, position): (&EarlyExercise, Position),
        (prices, count): (&[f64], usize),
        growth: f64,
        spacing: f64,
    ) {
        self.sign = if right.is_held_by(position) { 1.0 } else { -1.0 };
        self.delivered = right.delivered(position);
        let (shares, strike, threshold) =
            (right.shares(position), growth * right.strike, growth * right.threshold);
        let per_cell = right.direction / (spacing * threshold).max(f64::MIN_POSITIVE);
        let middle = if spacing > 0.0 { 0.5 } else { 0.0 };
        self.intrinsic.clear();
        self.intrinsic.extend(prices.iter().map(|price| shares * (price - strike)));
        self.allowed.clear();
        self.allowed.extend(
            prices
                .iter()
                .map(|price| smaller(larger(middle + (price - threshold) * per_cell, 0.0), 1.0)),
        );
        let allowed = &self.allowed[..count];
        self.nodes = match right.direction > 0.0 {
            true => allowed.partition_point(|&share| share == 0.0)..count,
            false => 0..allowed.partition_point(|&share| share > 0.0),
        };
        self.gains.resize(prices.len(), 0.0);
    }

    /// What whoever picks the moment gains by exercise at each node, from `shares` and this `row`.
    /// `without` reads the value with no contract.
    #[inline(always)]
    pub(super) fn gains(&mut self, shares: f64, row: &[f64], without: &Reader) -> &[f64] {
        without.read(shares + self.delivered, &mut self.gains);
        for ((gain, intrinsic), value) in self.gains.iter_mut().zip(&self.intrinsic).zip(row) {
            *gain = self.sign * (*gain + intrinsic - value);
        }
        &self.gains
    }

    /// The nodes that are in the money.
    pub(super) fn nodes(&self) -> Range<usize> {
        self.nodes.clone()
    }

    /// Applies the choice to the rows of `values` from `first_row` on, one for each of `shares`.
    ///
    /// Where the choice leaves a `kinked` value, each node takes the Euler–Maclaurin term of a kink in
    /// its cell, so that a sum over the nodes does not depend on where the kink falls.
    #[inline(always)]
    pub(super) fn apply(
        &mut self,
        values: &mut Slice,
        first_row: usize,
        shares: &[f64],
        without: &Reader,
        kinked: bool,
    ) {
        let (count, nodes) = (values.nodes.len(), self.nodes());
        for (row, &held) in shares.iter().enumerate().filter(|_| !nodes.is_empty()) {
            let row = values.row_mut(first_row + row);
            self.gains(held, row, without);
            let (gains, allowed) = (&self.gains[..], &self.allowed[..]);
            if kinked {
                let inner = nodes.start.max(1)..nodes.end.min(count - 1).max(1);
                let around = gains[inner.start - 1..].windows(3).zip(&allowed[inner.start..]);
                for (value, (gains, allowed)) in
                    row[..inner.end].iter_mut().skip(inner.start).zip(around)
                {
                    *value += self.sign
                        * allowed
                        * kink_term(gains[1], 0.5 * (gains[2] - gains[0]).abs());
                }
            }
            for ((value, &gain), allowed) in row.iter_mut().zip(gains).zip(allowed) {
                *value += self.sign * allowed * larger(gain, 0.0);
            }
        }
    }
}

/// What to add to `max(gain, 0)` at a node, where the gain changes by `rise` over a cell.
///
/// A kink `α` of a cell from a node costs the trapezoid rule `rise × B₂(α) / 2`, with Bernoulli's
/// `B₂(α) = α² − α + 1/6`. The two nodes around it share that by their nearness.
#[inline(always)]
fn kink_term(gain: f64, rise: f64) -> f64 {
    let away = smaller(gain.abs() / larger(rise, f64::MIN_POSITIVE), 1.0);
    0.5 * rise * (1.0 - away) * (away * away - away + 1.0 / 6.0)
}
