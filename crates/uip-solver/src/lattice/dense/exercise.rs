//! The step condition for early exercise.

use std::ops::Range;

use pulp::Simd;

use super::holdings::{Mix, Rows};
use super::slice::{BLOCK, Slice};
use super::transition::{vectors, vectors_mut};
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
    /// For each holding, the rows that give the value without the contract after exercise.
    mixes: Vec<Option<Mix>>,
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

    /// Sets `gains` to what whoever picks the moment gains by exercise from `row` of `values`.
    fn fill(&mut self, values: &Slice, (row, shares): (usize, &[f64]), without: Option<Rows>) {
        match without {
            Some(without) => Rows { level: row / shares.len(), ..without }
                .read(shares[row % shares.len()] + self.delivered, &mut self.gains),
            None => self.gains.fill(0.0),
        }
        for ((gain, intrinsic), value) in
            self.gains.iter_mut().zip(&self.intrinsic).zip(values.row(row))
        {
            *gain = self.sign * (*gain + intrinsic - value);
        }
    }

    /// Those gains for all of `values`, whose rows are for `shares` at each level; −∞ out of the money.
    /// `without` is the value with no contract, unless that is 0.
    pub(super) fn gains(&mut self, values: &Slice, shares: &[f64], without: Option<Rows>) -> Slice {
        let (mut all, nodes) = (values.clone(), self.nodes.clone());
        for row in 0..values.rows {
            self.fill(values, (row, shares), without);
            all.row_mut(row).fill(f64::NEG_INFINITY);
            all.row_mut(row)[nodes.clone()].copy_from_slice(&self.gains[nodes.clone()]);
        }
        all
    }

    /// Applies the choice to `values`.
    ///
    /// Where it leaves a `kinked` value, each node takes the Euler–Maclaurin term of a kink in its
    /// cell, so that a sum over the nodes does not depend on where the kink falls.
    #[inline(always)]
    pub(super) fn apply<S: Simd>(
        &mut self,
        simd: S,
        values: &mut Slice,
        shares: &[f64],
        without: Option<Rows>,
        kinked: bool,
    ) {
        if self.mixes.is_empty() {
            self.mixes.extend(shares.iter().map(|held| without?.mix(held + self.delivered)));
        }
        let (count, nodes, sign) = (values.nodes.len(), self.nodes.clone(), self.sign);
        let blocks = nodes.start / BLOCK * BLOCK..nodes.end.next_multiple_of(BLOCK);
        for first_row in (0..values.rows).step_by(shares.len()).filter(|_| !nodes.is_empty()) {
            let level = without.map(|without| Rows { level: first_row / shares.len(), ..without });
            for held in 0..shares.len() {
                if let (Some(without), Some((near, other, along)), false) =
                    (level, self.mixes[held], kinked)
                {
                    let from = |row| vectors(simd, &<[f64]>::as_ref(row)[blocks.start..]);
                    let paid = from(&self.intrinsic[..]).zip(from(&self.allowed[..]));
                    let after = from(without.row(near)).zip(from(without.row(other))).zip(paid);
                    let row =
                        vectors_mut::<S>(&mut values.row_mut(first_row + held)[blocks.clone()]);
                    for (value, ((near, other), (intrinsic, allowed))) in row.zip(after) {
                        let change = (other - near).mul_add(near.splat(along), near + intrinsic)
                            - near.with(*value);
                        let taken = if sign > 0.0 {
                            change.max(near.splat(0.0))
                        } else {
                            change.min(near.splat(0.0))
                        };
                        *value = taken.mul_add(allowed, near.with(*value)).raw;
                    }
                    continue;
                }
                self.fill(values, (first_row + held, shares), without);
                let (row, gains) = (values.row_mut(first_row + held), &self.gains[..]);
                for ((value, &gain), allowed) in row.iter_mut().zip(gains).zip(&self.allowed) {
                    *value += sign * allowed * larger(gain, 0.0);
                }
                if kinked {
                    let around = gains[..count].windows(3).zip(&self.allowed[1..]);
                    for (value, (gains, allowed)) in row[1..].iter_mut().zip(around) {
                        *value +=
                            sign * allowed * kink_term(gains[1], 0.5 * (gains[2] - gains[0]).abs());
                    }
                }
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
