//! The certainty equivalent of holding shares over a step with many outcomes.
//!
//! See "The Gaussian step" in `docs/numerics.md`.

use pulp::Simd;

use super::binomial::Preference;
use crate::lattice::trade::{Block, Column, Continuation, Slice};
use crate::math::simd::Lanes;

/// Outcomes are *mild* if the mean 16th power of aversion × their gap from the middle one is below
/// this. A series is then right to 1e-8 of the charge for risk.
const MILD: f64 = 1e-5;
/// Aversion² × variance at which a normal shock is about to be mild.
const MILD_VARIANCE: f64 = 0.02;
/// Log odds that are lost to rounding. Under great aversion, those of most outcomes are.
const NEGLIGIBLE: f64 = -37.0;

/// One outcome of a [`GaussianStep`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Outcome {
    pub(crate) column: Column,
    pub(crate) gain: f64,
    /// The price's ratio to where it started.
    pub(crate) price_ratio: f64,
    /// The shock, in deviations.
    pub(crate) shock: f64,
    pub(crate) weight: f64,
    pub(crate) log_weight: f64,
}

/// A step with many outcomes, averaged exactly.
pub(crate) struct GaussianStep<'a, S: Simd> {
    pub(crate) later: &'a Slice<S>,
    pub(crate) outcomes: &'a [Outcome],
    /// Room for a value and a slope for each outcome.
    pub(crate) scratch: &'a mut [[S::f64s; 2]],
    pub(crate) preference: Preference,
    /// The aversion that the outcomes are averaged with; at most the investor's.
    pub(crate) aversion: f64,
    /// Whether the last outcomes were mild, and so the next are likely to be.
    pub(crate) is_mild: &'a mut bool,
}

impl<S: Simd> Continuation<S> for GaussianStep<'_, S> {
    #[inline(always)]
    fn at(&mut self, block: Block<S>) -> (Lanes<S>, Lanes<S>) {
        let (y, lean) = (block.shares, -self.preference.tilt * self.preference.risk_tolerance);
        for (outcome, scratch) in self.outcomes.iter().zip(self.scratch.iter_mut()) {
            let (value, slope) = self.later.read(&outcome.column, block);
            let value = value + y.affine(outcome.gain, outcome.column.lift + lean * outcome.shock);
            *scratch = [value.raw, (slope + outcome.gain).raw];
        }
        let zero = y.splat(0.0);
        if *self.is_mild
            && let Some(found) = self.by_series(zero)
        {
            return found;
        }
        self.by_exponentials(zero)
    }
}

impl<S: Simd> GaussianStep<'_, S> {
    /// The average of `scratch` with no exponential, if the outcomes prove mild.
    #[inline(always)]
    fn by_series(&self, zero: Lanes<S>) -> Option<(Lanes<S>, Lanes<S>)> {
        let (middle, aversion) =
            (zero.with(self.scratch[self.outcomes.len() / 2][0]), self.aversion);
        let (mut mean, mut slope, mut remainder) = (zero, zero, zero);
        for (outcome, &[value, outcome_slope]) in self.outcomes.iter().zip(self.scratch.iter()) {
            let (gap, weight) = (zero.with(value) - middle, zero.splat(outcome.weight));
            let power = gap * -aversion;
            let felt = power.exprel() * weight;
            mean = felt.mul_add(gap, mean);
            slope = felt.mul_add(power, weight).mul_add(zero.with(outcome_slope), slope);
            let fourth = (power * power) * (power * power);
            remainder = (fourth * fourth * weight).mul_add(fourth * fourth, remainder);
        }
        if remainder.largest() > MILD {
            return None;
        }
        // `−ln(total) / aversion` as an inverse hyperbolic tangent, which also holds with no
        // aversion.
        let total = mean.affine(-aversion, 1.0);
        let half = mean / (total + 1.0);
        let (square, mut series) = ((half * aversion) * (half * aversion), zero);
        for odd in [13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
            series = series.mul_add(square, zero.splat(2.0 / odd));
        }
        Some((half.mul_add(series, middle), slope / total))
    }

    #[inline(always)]
    fn by_exponentials(&mut self, zero: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
        let (outcomes, aversion) = (self.outcomes.iter().zip(self.scratch.iter()), self.aversion);
        let (mut mean, mut top) = (zero, zero.splat(f64::MIN));
        for (outcome, &[value, _]) in outcomes.clone() {
            mean = zero.with(value).mul_add(zero.splat(outcome.weight), mean);
            top = top.max(zero.with(value).affine(-aversion, outcome.log_weight));
        }
        let (mut total, mut slope, mut variance) = (zero, zero, zero);
        for (outcome, &[value, outcome_slope]) in outcomes {
            let gap = zero.with(value) - mean;
            variance = (gap * outcome.weight).mul_add(gap, variance);
            let log_odds = zero.with(value).affine(-aversion, outcome.log_weight) - top;
            if log_odds.largest() > NEGLIGIBLE {
                let odds = log_odds.exp();
                total = total + odds;
                slope = odds.mul_add(zero.with(outcome_slope), slope);
            }
        }
        *self.is_mild = variance.largest() * aversion * aversion < MILD_VARIANCE;
        // Near risk neutrality the logarithm loses the digits that two moments keep.
        let slight = (variance * (aversion * aversion)).below(zero.splat(1e-10));
        let exact = (top + total.ln()) / -aversion;
        (variance.mul_add(zero.splat(-0.5 * aversion), mean).or_else(slight, exact), slope / total)
    }
}

#[cfg(test)]
mod tests {
    use pulp::Scalar;

    use super::*;
    use crate::lattice::grid::ShareAxis;
    use crate::lattice::trade::Blocks;
    use crate::math::quadrature::Quadrature;

    /// A share that gains one normal shock, held for no other reason, costs `aversion × y² / 2`.
    #[test]
    fn both_averages_match_the_normal_law_from_any_first_guess() {
        let mut rule = Quadrature::default();
        rule.evenly(14.0, 0.5);
        let outcomes: Vec<Outcome> = (rule.shocks.iter())
            .map(|shock| Outcome {
                column: Column::kinked(0, 0.0, 0.0, (0.0, 0.0)),
                gain: shock.size,
                price_ratio: 1.0,
                shock: shock.size,
                weight: shock.weight,
                log_weight: shock.weight.ln(),
            })
            .collect();
        let nodes = (-20..20).map(|node| 0.1 * f64::from(node)).collect();
        let axis = ShareAxis { nodes, kinks: vec![] };
        let blocks = Blocks::new(Scalar::new(), &axis);
        let (later, mut scratch) = (Slice::new(&blocks, 1, 1), vec![[0.0; 2]; outcomes.len()]);
        for (aversion, guess) in [(1e-9, 0), (0.05, 39), (0.2, 20), (0.5, 3), (2.0, 30)] {
            let (preference, is_mild) = (Preference::new(aversion, 0.0), &mut true);
            let (later, outcomes, scratch) = (&later, &outcomes[..], &mut scratch[..]);
            let mut gaussian =
                GaussianStep { later, outcomes, scratch, preference, aversion, is_mild };
            let mut now = Slice::new(&blocks, 1, 1);
            let slopes = (1.23 * aversion, -1.57 * aversion);
            let probe = now.probe(&blocks, guess..guess, slopes, &mut gaussian);
            now.push(&blocks, probe, 0.0, &mut gaussian);
            let column = now.columns[0];
            assert!((column.band.lower + 1.23).abs() + (column.band.upper - 1.57).abs() < 1e-6);
            for node in column.first..column.end {
                let wanted = -0.5 * aversion * axis.nodes[node].powi(2);
                let off = (now.value(&column, &axis, node) - wanted).abs();
                assert!(off < 1e-8 * wanted.abs() + 1e-14, "{aversion} at node {node}: {off}");
            }
        }
    }
}
