//! The certainty equivalent of holding shares over one step, under exponential utility.
//!
//! Shocks are drawn from the pricing measure. The real-world odds enter as a gain of
//! `−tilt × shock / aversion`, which is exact for a normal shock up to a constant that every solve
//! shares.
//!
//! See "The binomial step" in `docs/numerics.md`.

use std::ops::Range;

use pulp::Simd;

use super::BorrowFee;
use crate::lattice::trade::{Block, Column, Continuation, Line, Slice};
use crate::math::simd::Lanes;

/// The odd terms of a monotone stand-in for `tanh`, which is 1 from [`CERTAIN`] on. Its integral is
/// `ln cosh` to fourth order at zero, has the same asymptote, and is always within 0.01.
const TANH: [f64; 6] = [
    1.0,
    -1.0 / 3.0,
    0.113_777_370_893_889,
    -0.026_567_229_722_300_8,
    0.003_389_736_759_818_92,
    -0.000_172_730_138_528_163,
];
const CERTAIN: f64 = 2.5;

/// Exponential utility, and the change of measure over one step.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Preference {
    pub(crate) aversion: f64,
    /// `1 / aversion`, or 0 for linear utility, which has no tilt to undo.
    pub(crate) risk_tolerance: f64,
    /// The real-world mean of a shock, in deviations.
    pub(crate) tilt: f64,
}

impl Preference {
    pub(crate) fn new(aversion: f64, tilt: f64) -> Self {
        Self { aversion, risk_tolerance: if aversion > 0.0 { aversion.recip() } else { 0.0 }, tilt }
    }
}

/// `(tanh, ln cosh)` of `pull`, or with no `EXACT` their first terms until the odds are certain.
///
/// The first is twice the implied odds of a rise, less 1. The second is the step's risk premium in
/// risk tolerances.
#[inline(always)]
pub(crate) fn risk_charge<S: Simd, const EXACT: bool>(pull: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    if EXACT {
        let within = pull.max(pull.splat(-CERTAIN)).min(pull.splat(CERTAIN));
        let (square, mut lean, mut charge) = (within * within, pull.splat(0.0), pull.splat(0.0));
        for (order, term) in TANH.into_iter().enumerate().rev() {
            lean = lean.mul_add(square, pull.splat(term));
            charge = charge.mul_add(square, pull.splat(term / (2 * order + 2) as f64));
        }
        (lean * within, charge.mul_add(square, (pull - within).abs()))
    } else {
        let lean = pull.max(pull.splat(-1.0)).min(pull.splat(1.0));
        (lean, lean * lean.mul_add(pull.splat(-0.5), pull))
    }
}

/// A step up or down.
///
/// Risk is charged as for a normal shock, half the aversion times the variance, until the implied
/// odds reach certainty. That needs no `exp`, cannot overflow, and keeps the scheme monotone. With
/// `EXACT` the two branches are averaged all but exactly, as a discontinuity in the payoff needs
/// close to expiry.
pub(crate) struct BinomialStep<'a, S: Simd, const EXACT: bool> {
    pub(crate) simd: S,
    pub(crate) later: &'a Slice<S>,
    pub(crate) down: Column,
    pub(crate) up: Column,
    /// A share's gain on each branch.
    pub(crate) gains: (f64, f64),
    /// Only the `EXACT` step charges it, which keeps the test out of the quick one.
    pub(crate) borrow: BorrowFee,
    pub(crate) preference: Preference,
}

impl<S: Simd, const EXACT: bool> Continuation<S> for BinomialStep<'_, S, EXACT> {
    #[inline(always)]
    fn at(&mut self, block: Block<S>) -> (Lanes<S>, Lanes<S>) {
        let (down, up) = (self.later.read(&self.down, block), self.later.read(&self.up, block));
        self.less_borrow_fee(block.shares, block.numbers, self.average(block.shares, down, up))
    }

    #[inline(always)]
    fn inner(&self) -> Range<usize> {
        self.down.first.max(self.up.first).div_ceil(S::F64_LANES)
            ..self.down.end.min(self.up.end) / S::F64_LANES
    }

    #[inline(always)]
    fn inside(&mut self, start: usize, vectors: &[[S::f64s; 2]], out: &mut [[S::f64s; 2]]) {
        let (range, lanes) = (start..start + out.len(), |raw| Lanes::new(self.simd, raw));
        let later = self
            .later
            .inside(&self.down, range.clone())
            .iter()
            .zip(self.later.inside(&self.up, range));
        for ((out, vector), (down, up)) in out.iter_mut().zip(vectors).zip(later) {
            let [down, up] = [down, up].map(|pair| (lanes(pair[0]), lanes(pair[1])));
            let (y, numbers) = (lanes(vector[0]), lanes(vector[1]));
            let (value, slope) = self.less_borrow_fee(y, numbers, self.average(y, down, up));
            *out = [value.raw, slope.raw];
        }
    }
}

impl<S: Simd, const EXACT: bool> BinomialStep<'_, S, EXACT> {
    /// The value and slope of holding `y` at the nodes `numbers`, once a short holding has paid.
    #[inline(always)]
    fn less_borrow_fee(
        &self,
        y: Lanes<S>,
        numbers: Lanes<S>,
        held: (Lanes<S>, Lanes<S>),
    ) -> (Lanes<S>, Lanes<S>) {
        if EXACT { self.borrow.charge((y, numbers), held) } else { held }
    }

    /// The value and slope of holding `y`, from those that each branch leads to.
    #[inline(always)]
    fn average(
        &self,
        y: Lanes<S>,
        (down, down_slope): (Lanes<S>, Lanes<S>),
        (up, up_slope): (Lanes<S>, Lanes<S>),
    ) -> (Lanes<S>, Lanes<S>) {
        let Preference { aversion, risk_tolerance, tilt } = self.preference;
        let (down, up) = (
            down + y.affine(self.gains.0, self.down.lift),
            up + y.affine(self.gains.1, self.up.lift),
        );
        // `pull = tilt − γ (up − down) / 2`, and the value is `(up + down) / 2 − charge(pull) / γ`.
        let pull = (up - down).affine(-0.5 * aversion, tilt);
        let (lean, charge) = risk_charge::<S, EXACT>(pull);
        let down_slope = down_slope + self.gains.0;
        let slope = lean.affine(0.5, 0.5).mul_add(up_slope + self.gains.1 - down_slope, down_slope);
        (charge.mul_add(y.splat(-risk_tolerance), (up + down) * 0.5), slope)
    }

    /// The two holdings at which waiting a step before trading along `down` and `up` is worth
    /// just as much as trading now along `now`, if there are two.
    pub(crate) fn break_even(
        &self,
        lift: f64,
        now: Line,
        down: Line,
        up: Line,
    ) -> Option<(f64, f64)> {
        let Preference { aversion, risk_tolerance, tilt } = self.preference;
        let (down_at, up_at) = (down.intercept + self.down.lift, up.intercept + self.up.lift);
        let (down_slope, up_slope) = (down.slope + self.gains.0, up.slope + self.gains.1);
        // With the lean `l` linear in the holding, the balance is `c + b l − l² / (2 aversion)`.
        let (lean_at, lean_slope) =
            (tilt - 0.5 * aversion * (up_at - down_at), -0.5 * aversion * (up_slope - down_slope));
        let b = (0.5 * (down_slope + up_slope) - now.slope) / lean_slope;
        let c = 0.5 * (down_at + up_at) - now.intercept - lift - b * lean_at;
        let root = (b * b + 2.0 * risk_tolerance * c).sqrt();
        let holding = |lean: f64| (lean * aversion - lean_at) / lean_slope;
        let (low, high) = (holding(b + root), holding(b - root));
        (low <= high).then_some((low, high))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stand_in_for_tanh_rises_to_one_and_integrates_to_ln_cosh() {
        let terms = |x: f64| {
            TANH.iter()
                .zip((1..).step_by(2))
                .map(move |(term, power)| (term * x.powi(power), power))
        };
        let lean = |x: f64| terms(x).map(|term| term.0).sum::<f64>();
        let charge =
            |x: f64| terms(x).map(|(term, power)| x * term / f64::from(power + 1)).sum::<f64>();
        for x in (1..=100).map(|i| 0.01 * CERTAIN * f64::from(i)) {
            assert!(lean(x) > lean(x - 0.01 * CERTAIN), "{x}");
            assert!((charge(x) - x.cosh().ln()).abs() < 0.01_f64.min(0.01 * x.powi(6)), "{x}");
        }
        assert!((lean(CERTAIN) - 1.0).abs() < 1e-12);
        assert!((charge(CERTAIN) - CERTAIN + 2.0_f64.ln()).abs() < 1e-12);
    }
}
