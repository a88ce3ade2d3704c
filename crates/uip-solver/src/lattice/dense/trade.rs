//! The dense trade rule: `v(y) ← max over y′ of v(y′) − cost(y′ − y)`, with no need for concavity.
//!
//! One sweep up the holdings finds the best sale, and one down the best purchase.

use pulp::Simd;
use uip_model::Costs;

use super::slice::Slice;
use super::transition::{vectors, vectors_mut};
use crate::math::simd::Lanes;

/// What trading costs at one time, in horizon money.
#[derive(Debug, Clone, Copy)]
pub(super) struct Charges {
    pub(super) costs: Costs,
    /// What money of that time grows to.
    pub(super) growth: f64,
}

impl Charges {
    /// The cost of buying `shares` (of selling, if negative) at `price`.
    pub(super) fn of(&self, shares: f64, price: f64) -> f64 {
        self.growth * self.costs.of_trade(shares, price / self.growth)
    }

    /// The least that any order costs.
    pub(super) fn fixed(&self) -> f64 {
        self.growth * self.costs.fee().max(self.costs.min_fee())
    }

    /// The shares in the largest order that pays only the minimum; 0 if there is no such kink.
    pub(super) fn covered(&self) -> f64 {
        let (costs, spare) = (&self.costs, self.costs.min_fee() - self.costs.fee());
        if spare > 0.0 && costs.per_share() > 0.0 { spare / costs.per_share() } else { 0.0 }
    }

    /// The cost of one more share in a large order, as `(share of the price, money)`. `direction`
    /// is 1 to buy and −1 to sell.
    pub(super) fn marginal(&self, direction: f64) -> (f64, f64) {
        let proportional = if direction > 0.0 { self.costs.buy() } else { self.costs.sell() };
        (proportional, self.growth * self.costs.per_share())
    }
}

/// The rows of one level, in the order of a sweep: each may trade to those before it.
#[derive(Clone, Copy)]
struct Sweep<'a> {
    shares: &'a [f64],
    first_row: usize,
    direction: f64,
}

impl Sweep<'_> {
    #[inline(always)]
    fn node(&self, place: usize) -> usize {
        if self.direction > 0.0 { self.shares.len() - 1 - place } else { place }
    }

    #[inline(always)]
    fn row(&self, place: usize) -> usize {
        self.first_row + self.node(place)
    }

    /// Shares from the first row of the sweep.
    #[inline(always)]
    fn distance(&self, from: usize, to: usize) -> f64 {
        (self.shares[self.node(to)] - self.shares[self.node(from)]).abs()
    }
}

/// Room for the sweeps.
#[derive(Default)]
pub(super) struct Scratch {
    slopes: Vec<f64>,
    best: Vec<f64>,
    recent: Vec<f64>,
    /// Under a minimum fee, the values before the sweep, and the best from each row of the window on.
    before: Vec<f64>,
    window: Vec<f64>,
}

/// Turns the value of holding on into that of trading first, at every level of `values`.
#[inline(always)]
pub(super) fn trade<S: Simd>(
    simd: S,
    values: &mut Slice,
    (shares, prices): (&[f64], &[f64]),
    charges: &Charges,
    scratch: &mut Scratch,
) {
    for direction in [-1.0, 1.0] {
        let (proportional, per_share) = charges.marginal(direction);
        // Under a minimum fee, the commission on each share is charged apart.
        let each = if charges.covered() > 0.0 { 0.0 } else { per_share };
        scratch.slopes.clear();
        scratch.slopes.extend(prices.iter().map(|price| proportional * price + each));
        for first_row in (0..values.rows).step_by(shares.len()) {
            let sweep = Sweep { shares, first_row, direction };
            if charges.covered() > 0.0 {
                with_minimum(simd, values, sweep, charges, scratch);
            } else if charges.fixed() > 0.0 {
                with_fee(simd, values, sweep, charges.fixed(), scratch);
            } else {
                by_the_share(simd, values, sweep, &scratch.slopes);
            }
        }
    }
}

/// With no fee, a large trade is a run of small ones.
#[inline(always)]
fn by_the_share<S: Simd>(simd: S, values: &mut Slice, sweep: Sweep, slopes: &[f64]) {
    for place in 1..sweep.shares.len() {
        let (step, (row, next)) =
            (sweep.distance(place - 1, place), values.pair(sweep.row(place), sweep.row(place - 1)));
        for ((value, next), slope) in
            vectors_mut::<S>(row).zip(vectors(simd, next)).zip(vectors(simd, slopes))
        {
            *value = slope.mul_add(slope.splat(-step), next).max(slope.with(*value)).raw;
        }
    }
}

/// A fee is one more comparison, with not trading.
#[inline(always)]
fn with_fee<S: Simd>(simd: S, values: &mut Slice, sweep: Sweep, fee: f64, scratch: &mut Scratch) {
    scratch.best.clear();
    scratch.best.extend(values.row(sweep.row(0)));
    for place in 1..sweep.shares.len() {
        let (step, row) = (sweep.distance(place - 1, place), values.row_mut(sweep.row(place)));
        let nodes = vectors_mut::<S>(row).zip(vectors_mut::<S>(&mut scratch.best));
        for ((value, best), slope) in nodes.zip(vectors(simd, &scratch.slopes)) {
            let (held, traded): (Lanes<S>, _) =
                (slope.with(*value), slope.mul_add(slope.splat(-step), slope.with(*best)));
            (*value, *best) = (held.max(traded - fee).raw, held.max(traded).raw);
        }
    }
}

/// `most ← max(most, values − less)`.
#[inline(always)]
fn raise<S: Simd>(simd: S, most: &mut [f64], values: &[f64], less: f64) {
    for (most, value) in vectors_mut::<S>(most).zip(vectors(simd, values)) {
        *most = (value - less).max(value.with(*most)).raw;
    }
}

/// Orders up to the size that a minimum fee covers pay nothing more for each share. The best of them
/// is a maximum over a sliding window, kept as two stacks.
#[inline(always)]
fn with_minimum<S: Simd>(
    simd: S,
    values: &mut Slice,
    sweep: Sweep,
    charges: &Charges,
    scratch: &mut Scratch,
) {
    let Scratch { slopes, best, recent, before, window } = scratch;
    let (count, width, covered) = (sweep.shares.len(), values.padded(), charges.covered());
    let (minimum, per_share) = (charges.fixed(), charges.marginal(sweep.direction).1);
    let (row, holding) = (
        |place: usize| place * width..(place + 1) * width,
        |place| sweep.shares[sweep.node(place)],
    );
    // Values are compared as if every trade began at no shares, and paid the proportional cost alone.
    let offset = |place: usize| -sweep.direction * holding(place);
    before.resize(count * width, 0.0);
    for (place, before) in before.chunks_exact_mut(width).enumerate() {
        let nodes = vectors(simd, values.row(sweep.row(place))).zip(vectors(simd, slopes));
        for (before, (value, slope)) in vectors_mut::<S>(before).zip(nodes) {
            *before = slope.mul_add(slope.splat(offset(place)), value).raw;
        }
    }
    window.clone_from(before);
    for buffer in [&mut *best, &mut *recent] {
        buffer.clear();
        buffer.resize(width, f64::NEG_INFINITY);
    }
    let (mut start, mut split) = (0, 0);
    for place in 1..count {
        raise(simd, recent, &before[row(place - 1)], 0.0);
        while sweep.distance(start, place) > covered {
            raise(simd, best, &before[row(start)], -per_share * offset(start));
            start += 1;
        }
        if start > split {
            for older in (start..place - 1).rev() {
                let (older, newer) = window[row(older).start..].split_at_mut(width);
                raise(simd, older, newer, 0.0);
            }
            split = place;
            recent.fill(f64::NEG_INFINITY);
        }
        // An order of just the size covered is often best, and falls between two rows.
        let is_between = start > 0
            && charges.costs.lot().is_none()
            && holding(start) != 0.0
            && holding(start - 1) != 0.0;
        let along = if is_between {
            (covered - sweep.distance(start, place)) / sweep.distance(start - 1, start)
        } else {
            0.0
        };
        let ends = vectors(simd, &before[row(start)])
            .zip(vectors(simd, &before[row(start.saturating_sub(1))]));
        let older = if start < split { &window[row(start)] } else { &recent[..] };
        let stacks = vectors(simd, older).zip(vectors(simd, recent)).zip(vectors(simd, best));
        let (rebate, back) = (per_share * (covered - offset(place)), -offset(place));
        let nodes = vectors_mut::<S>(values.row_mut(sweep.row(place))).zip(vectors(simd, slopes));
        for ((value, slope), ((inner, outer), ((older, recent), best))) in
            nodes.zip(ends.zip(stacks))
        {
            let small = (outer - inner).mul_add(slope.splat(along), inner).max(older.max(recent));
            *value = slope
                .mul_add(slope.splat(back), small.max(best + rebate) - minimum)
                .max(slope.with(*value))
                .raw;
        }
    }
}

#[cfg(test)]
mod tests {
    use pulp::WithSimd;

    use super::*;
    use crate::Vectors;
    use crate::math::simd::dispatch;

    struct Traded<'a>(Slice, &'a [f64], &'a [f64], Charges);

    impl WithSimd for Traded<'_> {
        type Output = Slice;
        fn with_simd<S: Simd>(mut self, simd: S) -> Slice {
            trade(simd, &mut self.0, (self.1, self.2), &self.3, &mut Scratch::default());
            self.0
        }
    }

    #[test]
    fn the_sweeps_find_the_best_of_all_trades_whatever_the_shape_of_the_value() {
        let shares: Vec<f64> = (0..40).map(|i| f64::from(i * (i + 20) - 500) / 400.0).collect();
        let prices: Vec<f64> = (0..8).map(|i| 40.0 + f64::from(i)).collect();
        let mut held = Slice::new(shares.len(), 0..8, 8, 0);
        for (row, y) in shares.iter().enumerate() {
            held.row_mut(row)
                .iter_mut()
                .zip(&prices)
                .for_each(|(v, price)| *v = (y * price / 7.0).sin() - y * y);
        }
        let plain = Costs::unequal(0.01, 0.003).unwrap().with_per_share(0.4).unwrap();
        // A lot keeps trades to the rows, as this search does.
        let minimum = |least| {
            plain.with_fee(0.02).unwrap().with_min_fee(least).unwrap().with_lot(Some(1.0)).unwrap()
        };
        for costs in
            [plain, plain.with_fee(0.3).unwrap(), minimum(0.03), minimum(0.3), minimum(5.0)]
        {
            for vectors in [Vectors::Widest, Vectors::Portable] {
                let charges = Charges { costs, growth: 1.1 };
                let found = dispatch(vectors, Traded(held.clone(), &shares, &prices, charges));
                for (row, node) in
                    (0..shares.len()).flat_map(|row| (0..8).map(move |node| (row, node)))
                {
                    let after = |to: usize| {
                        held.at(to, node)
                            - charges.of(shares[to] - shares[row], prices[node as usize])
                    };
                    let best = (0..shares.len()).map(after).fold(f64::MIN, f64::max);
                    assert!(
                        (found.at(row, node) - best).abs() < 1e-12,
                        "{costs:?} at {row}, {node}"
                    );
                }
            }
        }
    }
}
