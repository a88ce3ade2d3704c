//! The continuation value under constant risk aversion: holding every row through a walk or a gap.
//! See "Dense columns" in `docs/numerics.md`.

use pulp::Simd;

use super::grid::{Gap, Walk};
use super::slice::{BLOCK, Slice};
use crate::lattice::transition::{Preference, risk_charge};
use crate::math::simd::Lanes;

/// Vectors that one pass over a law's weights serves, so that their sums overlap.
const GROUP: usize = 4;
/// The largest exponent of a ratio between neighbouring nodes.
const STEEPEST: f64 = 690.0;
/// An expected disutility this far from 1 may have overflowed on the way.
const EXTREME: f64 = 1e250;

#[inline(always)]
pub(super) fn vectors<S: Simd>(simd: S, values: &[f64]) -> impl Iterator<Item = Lanes<S>> {
    S::as_simd_f64s(values).0.iter().map(move |&raw| Lanes::new(simd, raw))
}

#[inline(always)]
pub(super) fn vectors_mut<S: Simd>(values: &mut [f64]) -> std::slice::IterMut<'_, S::f64s> {
    S::as_mut_simd_f64s(values).0.iter_mut()
}

/// The holding of each row of one level, and what a short one pays over the step for each unit of its value.
#[derive(Clone, Copy)]
pub(super) struct Held<'a> {
    pub(super) shares: &'a [f64],
    pub(super) first_row: usize,
    pub(super) borrow: f64,
}

impl Held<'_> {
    /// The borrow fee, as a further yield on `shares`.
    #[inline(always)]
    pub(super) fn carry(&self, shares: f64) -> f64 {
        if shares < 0.0 { self.borrow } else { 0.0 }
    }
}

/// The certainty equivalent of a sure move, where a share's price pulls the odds by `swing`.
#[inline(always)]
fn moved<S: Simd, const EXACT: bool>(
    preference: Preference,
    swing: f64,
    [down, up, price]: [Lanes<S>; 3],
) -> Lanes<S> {
    let Preference { aversion, risk_tolerance, tilt } = preference;
    let pull = (up - down).mul_add(price.splat(-0.5 * aversion), price.affine(swing, tilt));
    let mean = (up + down).affine(0.5, 0.5 * tilt * tilt * risk_tolerance);
    risk_charge::<S, EXACT>(pull).1.mul_add(price.splat(-risk_tolerance), mean)
}

impl Walk {
    /// Sets `now`, whose nodes have these `prices`, to the value of holding on until `later`.
    ///
    /// With `EXACT` the two branches are averaged in utility all but exactly.
    #[inline(always)]
    pub(super) fn hold<S: Simd, const EXACT: bool>(
        &self,
        simd: S,
        (now, later): (&mut Slice, &Slice),
        (held, prices): (Held, &[f64]),
        aversion: f64,
    ) {
        let preference = Preference::new(aversion, self.tilt);
        let first = now.nodes.start;
        for (row, &shares) in (held.first_row..).zip(held.shares) {
            let (gain, swing) =
                (shares * (self.mean_gain + held.carry(shares)), -aversion * shares * self.swing);
            let from = |node: isize| vectors(simd, later.from(row, first + node));
            let nodes = vectors_mut::<S>(now.row_mut(row))
                .zip(vectors(simd, prices))
                .zip(from(0).zip(from(1)));
            if self.is_binomial() {
                for ((value, price), (down, up)) in nodes {
                    *value = price
                        .mul_add(
                            price.splat(gain),
                            moved::<S, EXACT>(preference, swing, [down, up, price]),
                        )
                        .raw;
                }
            } else {
                for (((value, price), (still, up)), down) in nodes.zip(from(-1)) {
                    let stayed = price.mul_add(price.splat(gain), still);
                    *value = (moved::<S, EXACT>(preference, swing, [down, up, price]) - still)
                        .mul_add(price.splat(self.activity), stayed)
                        .raw;
                }
            }
        }
    }
}

/// Room for one row of a [`Gap`].
#[derive(Default)]
pub(super) struct Scratch {
    /// The value and the shares together at each node that can be reached.
    worth: Vec<f64>,
    /// The ratio of disutility at each node's upper neighbour to that at the node, and its inverse.
    rises: Vec<f64>,
    falls: Vec<f64>,
    sums: Vec<f64>,
}

#[inline(always)]
fn group<S: Simd>(simd: S, values: &[f64], at: usize) -> [Lanes<S>; GROUP] {
    let raw = S::as_simd_f64s(&values[at..at + GROUP * S::F64_LANES]).0;
    [0, 1, 2, 3].map(
        #[inline(always)]
        |i| Lanes::new(simd, raw[i]),
    )
}

impl Gap {
    /// What `shares` cost for each unit of the price before the gap, and are worth for each after.
    #[inline(always)]
    pub(super) fn amounts(&self, held: &Held, shares: f64) -> (f64, f64) {
        let carry = 0.5 * held.carry(shares);
        (shares * (self.ends.0 - carry), shares * (self.ends.1 + carry))
    }

    /// Sets `now`, whose nodes have the prices `from`, to the value of holding on until `later`, whose
    /// nodes from the lowest that can be reached have the prices `to`.
    #[inline(always)]
    pub(super) fn hold<S: Simd>(
        &self,
        simd: S,
        (now, later): (&mut Slice, &Slice),
        (held, from, to): (Held, &[f64], &[f64]),
        aversion: f64,
        scratch: &mut Scratch,
    ) {
        let (below, count) = (self.law.below, now.nodes.len());
        let reached = count + self.law.weights.len() - 1;
        for buffer in
            [&mut scratch.worth, &mut scratch.rises, &mut scratch.falls, &mut scratch.sums]
        {
            buffer.resize(reached + (GROUP + 1) * BLOCK, 1.0);
        }
        for (row, &shares) in (held.first_row..).zip(held.shares) {
            let (paid, worth) = self.amounts(&held, shares);
            let values = &later.from(row, now.nodes.start - below as isize)[..reached];
            for ((sum, value), price) in scratch.worth.iter_mut().zip(values).zip(to) {
                *sum = value + worth * price;
            }
            let last = scratch.worth[reached - 1];
            scratch.worth[reached..].fill(last);
            match aversion > 0.0 {
                true => self.certainty_equivalents(simd, count, aversion, scratch),
                false => self.means(simd, count, scratch),
            }
            for ((value, sum), price) in now.row_mut(row).iter_mut().zip(&scratch.sums).zip(from) {
                *value = sum - paid * price;
            }
        }
    }

    #[inline(always)]
    fn means<S: Simd>(&self, simd: S, count: usize, Scratch { worth, sums, .. }: &mut Scratch) {
        let zero = Lanes::new(simd, simd.splat_f64s(0.0));
        for at in (0..count).step_by(GROUP * S::F64_LANES) {
            let mut total = [zero; GROUP];
            for (move_, &weight) in self.law.weights.iter().enumerate() {
                for (total, worth) in total.iter_mut().zip(group(simd, worth, at + move_)) {
                    *total = worth.mul_add(zero.splat(weight), *total);
                }
            }
            vectors_mut::<S>(&mut sums[at..]).zip(total).for_each(|(sum, total)| *sum = total.raw);
        }
    }

    /// `−ln Σ weight × exp(−aversion × worth) / aversion` at `count` nodes.
    ///
    /// Each sum is relative to its own node, by Horner's rule on the ratios between neighbours. That
    /// takes one `exp` a node, and overflows only where one move costs hundreds of risk tolerances.
    #[inline(always)]
    fn certainty_equivalents<S: Simd>(
        &self,
        simd: S,
        count: usize,
        aversion: f64,
        scratch: &mut Scratch,
    ) {
        let (Scratch { worth, rises, falls, sums }, below) = (scratch, self.law.below);
        let (weights, zero) = (&self.law.weights[..], Lanes::new(simd, simd.splat_f64s(0.0)));
        let reached = (count + weights.len()).next_multiple_of(BLOCK);
        let ratios = vectors_mut::<S>(&mut rises[..reached]).zip(vectors_mut::<S>(falls));
        for ((rise, fall), (low, high)) in
            ratios.zip(vectors(simd, worth).zip(vectors(simd, &worth[1..])))
        {
            let ratio = ((low - high) * aversion).min(zero.splat(STEEPEST)).exp();
            (*rise, *fall) = (ratio.raw, (zero.splat(1.0) / ratio).raw);
        }
        for at in (0..count).step_by(GROUP * S::F64_LANES) {
            let (mut lower, mut upper) = ([zero.splat(weights[0]); GROUP], [zero; GROUP]);
            for (move_, &weight) in weights[1..=below].iter().enumerate() {
                for (sum, fall) in lower.iter_mut().zip(group(simd, falls, at + move_)) {
                    *sum = sum.mul_add(fall, zero.splat(weight));
                }
            }
            for move_ in (below..weights.len() - 1).rev() {
                for (sum, rise) in upper.iter_mut().zip(group(simd, rises, at + move_)) {
                    *sum = (*sum + weights[move_ + 1]) * rise;
                }
            }
            let own = group(simd, worth, at + below);
            for (i, sum) in vectors_mut::<S>(&mut sums[at..]).take(GROUP).enumerate() {
                let (total, at) = (lower[i] + upper[i], at + i * S::F64_LANES);
                let kept = total.max(zero.splat(EXTREME.recip())).min(zero.splat(EXTREME));
                let mut value = kept.ln().mul_add(zero.splat(-aversion.recip()), own[i]);
                let excess = (total - kept).abs();
                if excess.largest() > 0.0 {
                    value =
                        self.worst(simd, &worth[at..], aversion).or_else(zero.below(excess), value);
                }
                *sum = value.raw;
            }
        }
    }

    /// The largest term of that sum alone, which is all of it where the sum overflows.
    #[inline(always)]
    fn worst<S: Simd>(&self, simd: S, worth: &[f64], aversion: f64) -> Lanes<S> {
        let mut least = Lanes::new(simd, simd.splat_f64s(f64::MAX));
        for (move_, log) in self.log_weights.iter().enumerate() {
            let outcome = Lanes::new(simd, S::as_simd_f64s(&worth[move_..]).0[0]);
            least = least.min(outcome - log / aversion);
        }
        least
    }
}
