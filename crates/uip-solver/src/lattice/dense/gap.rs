//! The continuation value under constant risk aversion through a move that nobody trades in.
//! See "Transitions" in `docs/numerics.md`.

use pulp::Simd;

use super::grid::Gap;
use super::slice::{BLOCK, Slice};
use super::transition::{Held, vectors, vectors_mut};
use crate::math::simd::{Lanes, apart};

/// Vectors that one pass over a law's weights serves, so that their sums overlap.
const GROUP: usize = 4;
/// The largest exponent of a ratio between neighbouring nodes.
const STEEPEST: f64 = 690.0;
/// An expected disutility this far from 1 may have overflowed on the way.
const EXTREME: f64 = 1e250;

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
    [
        Lanes::new(simd, raw[0]),
        Lanes::new(simd, raw[1]),
        Lanes::new(simd, raw[2]),
        Lanes::new(simd, raw[3]),
    ]
}

/// The mean of the first three nodes of `values`, by these `weights`.
#[inline(always)]
fn landing<S: Simd>(simd: S, values: &[f64], weights: [f64; 3]) -> Lanes<S> {
    let (low, high) = (Lanes::load(simd, values), Lanes::load(simd, &values[2..]));
    let ends = low.mul_add(low.splat(weights[0]), high * weights[2]);
    Lanes::load(simd, &values[1..]).mul_add(low.splat(weights[1]), ends)
}

impl Gap {
    /// What `shares` cost for each unit of the price before the gap, and are worth for each after.
    #[inline(always)]
    pub(super) fn amounts(&self, held: &Held, shares: f64) -> (f64, f64) {
        let carry = 0.5 * held.carry(shares);
        (shares * (self.ends.0 - carry), shares * (self.ends.1 + carry))
    }

    /// [Holds](Self::hold) each level at its own constant aversion.
    pub(super) fn hold_levels<S: Simd>(
        &self,
        simd: S,
        (now, later): (&mut Slice, &Slice),
        (held, from, to): (Held, &[f64], &[f64]),
        aversions: &[f64],
        scratch: &mut Scratch,
    ) {
        for (level, &aversion) in aversions.iter().enumerate() {
            let (slices, held) = ((&mut *now, later), (held.at(level), from, to));
            match self.single.filter(|_| aversion > 0.0) {
                Some(first) => apart(
                    simd,
                    #[inline(always)]
                    || self.hold_single(simd, slices, held, (first, aversion)),
                ),
                None => apart(
                    simd,
                    #[inline(always)]
                    || self.hold(simd, slices, held, aversion, scratch),
                ),
            }
        }
    }

    /// Sets `now`, whose nodes have the prices `from`, to the value of holding on until `later`, whose
    /// nodes from the lowest that can be reached have the prices `to`.
    #[inline(always)]
    fn hold<S: Simd>(
        &self,
        simd: S,
        (now, later): (&mut Slice, &Slice),
        (held, from, to): (Held, &[f64], &[f64]),
        aversion: f64,
        scratch: &mut Scratch,
    ) {
        let (lowest, span) =
            (now.nodes.start - self.law.below as isize, self.law.weights.len() - 1);
        for buffer in
            [&mut scratch.worth, &mut scratch.rises, &mut scratch.falls, &mut scratch.sums]
        {
            buffer.resize(now.nodes.len() + span + (GROUP + 1) * BLOCK, 1.0);
        }
        for (row, &shares) in held.shares.iter().enumerate() {
            let (paid, worth) = self.amounts(&held, shares);
            for run in held.windows.runs(row) {
                let (row, count, reached) = (held.first_row + row, run.len(), run.len() + span);
                let values = &later.from(row, lowest + run.start as isize)[..reached];
                for ((sum, value), price) in
                    scratch.worth.iter_mut().zip(values).zip(&to[run.start..])
                {
                    *sum = value + worth * price;
                }
                let last = scratch.worth[reached - 1];
                scratch.worth[reached..][..(GROUP + 1) * BLOCK].fill(last);
                match aversion > 0.0 {
                    true => self.certainty_equivalents(simd, count, aversion, scratch),
                    false => self.means(simd, count, scratch),
                }
                let sums = vectors(simd, &scratch.sums).zip(vectors(simd, &from[run.start..]));
                let cells =
                    &mut now.row_mut(row)[run.start..run.end.next_multiple_of(S::F64_LANES)];
                for (value, (sum, price)) in vectors_mut::<S>(cells).zip(sums) {
                    *value = price.mul_add(price.splat(-paid), sum).raw;
                }
            }
        }
    }

    /// The same for a [single](Gap::single) jump, whose weights start at `first`. The value that it
    /// leads to is read between their three nodes, so a node takes one `exp` and no sum.
    #[inline(always)]
    fn hold_single<S: Simd>(
        &self,
        simd: S,
        (now, later): (&mut Slice, &Slice),
        (held, from, to): (Held, &[f64], &[f64]),
        (first, aversion): (usize, f64),
    ) {
        let (below, weights) = (self.law.below, &self.law.weights[first..first + 3]);
        let (lowest, chance) = (now.nodes.start - below as isize, weights.iter().sum::<f64>());
        let spline = [0, 1, 2].map(|node| weights[node] / chance);
        for (at, rows) in held.windows.strips() {
            let (start, end) =
                (Lanes::load(simd, &from[at..]), Lanes::load(simd, &to[at + below..]));
            let (gain, leap) = (end - start, landing(simd, &to[at + first..], spline) - end);
            let shares = &held.shares[rows.clone()];
            let rows = held.first_row + rows.start..held.first_row + rows.end;
            let reached = later.strip(rows.clone(), lowest + at as isize);
            // Two short chains of work overlap better than one long one.
            let cells = now.strip_mut::<S>(rows.clone(), at).zip(shares);
            for ((cell, &shares), row) in cells.zip(reached.clone()) {
                let change =
                    landing(simd, &row[first..], spline) - Lanes::load(simd, &row[below..]);
                let loss = leap.mul_add(leap.splat(shares), change) * -aversion;
                *cell = loss.min(loss.splat(STEEPEST)).exp().affine(chance, -chance).raw;
            }
            for ((cell, &shares), row) in now.strip_mut::<S>(rows, at).zip(shares).zip(reached) {
                let still = Lanes::load(simd, &row[below..]);
                let mut risk = gain.with(*cell).ln_1p() * aversion.recip();
                if gain.with(*cell).exceeds(EXTREME) {
                    // The jump alone then counts, and its exponential may have been cut short.
                    let change = landing(simd, &row[first..], spline) - still;
                    risk =
                        risk.max(leap.mul_add(
                            leap.splat(-shares),
                            gain.splat(chance.ln() / aversion) - change,
                        ));
                }
                *cell = gain.mul_add(gain.splat(shares), still - risk).raw;
            }
        }
    }

    #[inline(always)]
    fn means<S: Simd>(&self, simd: S, count: usize, Scratch { worth, sums, .. }: &mut Scratch) {
        let zero = Lanes::new(simd, simd.splat_f64s(0.0));
        for at in (0..count).step_by(GROUP * S::F64_LANES) {
            let mut total = [zero; GROUP];
            for &(move_, weight) in &self.outcomes {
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
                if excess.exceeds(0.0) {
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
        for (&(move_, _), log) in self.outcomes.iter().zip(&self.log_weights) {
            let outcome = Lanes::new(simd, S::as_simd_f64s(&worth[move_..]).0[0]);
            least = least.min(outcome - log / aversion);
        }
        least
    }
}
