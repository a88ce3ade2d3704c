//! The dense trade rule: `v(y) ← max over y′ of v(y′) − cost(y′ − y)`, with no need for concavity.
//!
//! One sweep up the holdings finds the best sale, and one down the best purchase.

use pulp::Simd;
use uip_model::Costs;

use super::slice::Slice;
use super::window::Outline;
use crate::math::simd::{Lanes, apart};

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

/// Under a minimum fee, the rows of one sweep.
pub(super) struct Scratch<S: Simd> {
    /// Each row's distance along the sweep, its value before it, and the best value from that row to
    /// the end of the older stack.
    rows: Vec<(f64, Lanes<S>, Lanes<S>)>,
}

impl<S: Simd> Default for Scratch<S> {
    fn default() -> Self {
        Self { rows: vec![] }
    }
}

/// Turns the value of holding on into that of trading first, at every level of `values` and within
/// the windows that `outline` knows. It is then told the edges and the lines beyond them.
#[inline(always)]
pub(super) fn trade<S: Simd>(
    simd: S,
    (values, outline): (&mut Slice, &mut Outline),
    (shares, prices): (&[f64], &[f64]),
    charges: &Charges,
    scratch: &mut Scratch<S>,
) {
    let (at, each) = ((shares, prices), (values, outline));
    match charges.covered() > 0.0 {
        true => apart(
            simd,
            #[inline(always)]
            || sweeps::<S, true>(simd, each, at, charges, scratch),
        ),
        false => apart(
            simd,
            #[inline(always)]
            || sweeps::<S, false>(simd, each, at, charges, scratch),
        ),
    }
}

#[inline(always)]
fn sweeps<S: Simd, const MINIMUM: bool>(
    simd: S,
    (values, outline): (&mut Slice, &mut Outline),
    (shares, prices): (&[f64], &[f64]),
    charges: &Charges,
    scratch: &mut Scratch<S>,
) {
    outline.reset(prices.len(), [f64::MAX, 0.0]);
    for (slopes, direction) in outline.slopes.iter_mut().zip([1.0, -1.0]) {
        let (proportional, per_share) = charges.marginal(direction);
        slopes.clear();
        slopes.extend(prices.iter().map(|price| direction * (proportional * price + per_share)));
    }
    let fee = charges.fixed();
    let Outline { edges: [lower, upper], slopes, known } = outline;
    for (at, rows) in known.strips() {
        let (buy, sell) =
            (Lanes::load(simd, &slopes[0][at..]), Lanes::load(simd, &slopes[1][at..]));
        let (mut low, mut high) =
            (Lanes::load(simd, &lower[at..]), Lanes::load(simd, &upper[at..]));
        let (held, first, last) = (&shares[rows.clone()], rows.start, rows.end - 1);
        for level in (0..values.rows).step_by(shares.len()) {
            let rows = level + rows.start..level + rows.end;
            let up = values.strip_mut::<S>(rows.clone(), at).zip(held);
            let kept = match MINIMUM {
                true => with_minimum(up, (sell, 1.0), charges, scratch),
                false => sweep(up, sell, fee),
            };
            let highest = kept + first as f64;
            let down = values.strip_mut::<S>(rows, at).zip(held).rev();
            let kept = match MINIMUM {
                true => with_minimum(down, (buy, -1.0), charges, scratch),
                false => sweep(down, buy, fee),
            };
            // With no cost every row ties after the sales, and the best is the one that they end on.
            let lowest = highest.min(kept.splat(last as f64) - kept);
            (low, high) = (low.min(lowest), high.max(highest));
        }
        low.store(&mut lower[at..]);
        high.store(&mut upper[at..]);
    }
}

/// Lets each of `rows`, a value and its holding, trade to any before it. Such a trade leaves the value
/// on a line of this `slope`, less the `fee`. Returns the place of the last row that does not trade.
#[inline(always)]
fn sweep<'a, S: Simd>(
    rows: impl Iterator<Item = (&'a mut S::f64s, &'a f64)>,
    slope: Lanes<S>,
    fee: f64,
) -> Lanes<S> {
    // The highest such line so far, at no shares.
    let (mut best, back) = (slope.splat(f64::MIN), slope * -1.0);
    let (mut place, mut kept) = (slope.splat(0.0), slope.splat(0.0));
    for (value, &shares) in rows {
        let (held, shares) = (slope.with(*value), slope.splat(shares));
        let traded = slope.mul_add(shares, best);
        kept = place.or_else(traded.below(held), kept);
        place = place + 1.0;
        (*value, best) = (held.max(traded).raw, best.max(back.mul_add(shares, held - fee)));
    }
    kept
}

/// The same where orders up to the size that a minimum fee covers pay nothing more for each share. The
/// best of them is a maximum over a sliding window, kept as two stacks. `direction` is 1 if the
/// holdings rise. Returns the place of the last row that places no larger order.
#[inline(always)]
fn with_minimum<'a, S: Simd>(
    rows: impl Iterator<Item = (&'a mut S::f64s, &'a f64)>,
    (slope, direction): (Lanes<S>, f64),
    charges: &Charges,
    Scratch { rows: seen }: &mut Scratch<S>,
) -> Lanes<S> {
    let (covered, minimum, per_share) =
        (charges.covered(), charges.fixed(), charges.marginal(1.0).1);
    let (proportional, none) = (slope * direction + per_share, slope.splat(f64::MIN));
    let (mut large, mut recent, mut kept) = (none, none, slope.splat(0.0));
    let (mut start, mut split) = (0, 0);
    seen.clear();
    for (place, (value, &shares)) in rows.enumerate() {
        // Values are compared as if every trade began at no shares, and paid the proportional cost alone.
        let (distance, held) = (direction * shares, slope.with(*value));
        let own = held - proportional * distance;
        seen.push((distance, own, own));
        while distance - seen[start].0 > covered {
            large = large.max(seen[start].1 + per_share * seen[start].0);
            start += 1;
        }
        if start > split {
            for older in (start..place).rev() {
                seen[older].2 = seen[older].1.max(seen[older + 1].2);
            }
            (split, recent) = (place, none);
        }
        recent = recent.max(own);
        let (inner, mut small) = (seen[start], recent);
        if start < split {
            small = small.max(inner.2);
        }
        // An order of just the size covered is often best, and falls between two rows.
        if start > 0 && charges.costs.lot().is_none() && inner.0 != 0.0 && seen[start - 1].0 != 0.0
        {
            let outer = seen[start - 1];
            let along = (covered - (distance - inner.0)) / (inner.0 - outer.0);
            small = small.max((outer.1 - inner.1).mul_add(none.splat(along), inner.1));
        }
        let large = large + per_share * (covered - distance);
        kept = none.splat(place as f64).or_else(large.below(small.max(own + minimum)), kept);
        *value =
            held.max(proportional.mul_add(none.splat(distance), small.max(large) - minimum)).raw;
    }
    kept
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
            let (mut outline, scratch) = (Outline::default(), &mut Scratch::default());
            outline.whole::<S>(&self.0, self.1.len());
            trade(simd, (&mut self.0, &mut outline), (self.1, self.2), &self.3, scratch);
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
                let found = dispatch(vectors, Traded(held.compact(), &shares, &prices, charges));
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
