//! Finite differences of prices that are known only to an error.

/// A difference rule on points that are whole steps from the centre.
#[derive(Debug, Clone, Copy)]
pub(super) struct Stencil {
    pub(super) points: &'static [i32],
    weights: &'static [f64],
    /// Each measures what the rule may miss, and their sizes add up.
    checks: &'static [&'static [f64]],
    /// The weights are over this number, times the step to the power `order`.
    divisor: f64,
    order: i32,
}

const THREE: &[i32] = &[-1, 0, 1];
const FIVE: &[i32] = &[-2, -1, 0, 1, 2];
const ONWARD: &[i32] = &[0, 1, 2, 3, 4];

impl Stencil {
    /// Fourth-order rules, each checked against the second-order one.
    pub(super) const SLOPE: Self =
        Self::new(FIVE, &[1.0, -8.0, 0.0, 8.0, -1.0], &[&[1.0, -2.0, 0.0, 2.0, -1.0]], (12.0, 1));
    pub(super) const CURVATURE: Self = Self::new(
        FIVE,
        &[-1.0, 16.0, -30.0, 16.0, -1.0],
        &[&[1.0, -4.0, 6.0, -4.0, 1.0]],
        (12.0, 2),
    );
    /// For a step that is a twentieth of the range over which the curvature changes.
    pub(super) const SHORT_SLOPE: Self =
        Self::new(THREE, &[-1.0, 0.0, 1.0], &[&[0.05, -0.1, 0.05]], (2.0, 1));
    /// Rules that look one way only, each checked against the rule with one point fewer.
    pub(super) const ONWARD_SLOPE: Self =
        Self::new(&[0, 1, 2, 3], &[-11.0, 18.0, -9.0, 2.0], &[&[-2.0, 6.0, -6.0, 2.0]], (6.0, 1));
    pub(super) const ONWARD_CURVATURE: Self = Self::new(
        ONWARD,
        &[35.0, -104.0, 114.0, -56.0, 11.0],
        &[&[11.0, -44.0, 66.0, -44.0, 11.0]],
        (12.0, 2),
    );
    /// Rules for a price that may have a kink: the error spans the differences on either side.
    pub(super) const ROUGH_SLOPE: Self =
        Self::new(THREE, &[-1.0, 0.0, 1.0], &[&[1.0, -2.0, 1.0]], (2.0, 1));
    pub(super) const ROUGH_CURVATURE: Self = Self::new(
        FIVE,
        &[0.0, 1.0, -2.0, 1.0, 0.0],
        &[&[1.0, -3.0, 3.0, -1.0, 0.0], &[0.0, 1.0, -3.0, 3.0, -1.0]],
        (1.0, 2),
    );

    const fn new(
        points: &'static [i32],
        weights: &'static [f64],
        checks: &'static [&'static [f64]],
        (divisor, order): (f64, i32),
    ) -> Self {
        Self { points, weights, checks, divisor, order }
    }

    /// The derivative and its error, from a value and its error at each point. `step` may be negative.
    pub(super) fn apply(&self, values: &[(f64, f64)], step: f64) -> (f64, f64) {
        let terms = |weights: &'static [f64]| weights.iter().zip(values);
        let sum = |weights| terms(weights).map(|(weight, value)| weight * value.0).sum::<f64>();
        let noise =
            terms(self.weights).map(|(weight, value)| weight * value.1).fold(0.0, f64::hypot);
        let missed: f64 = self.checks.iter().map(|check| sum(check).abs()).sum();
        let unit = self.divisor * step.powi(self.order);
        (sum(self.weights) / unit, (noise + missed) / unit.abs())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(stencil: Stencil, step: f64, function: impl Fn(f64) -> f64) -> (f64, f64) {
        let values = stencil.points.iter().map(|&i| (function(f64::from(i) * step), 0.0));
        stencil.apply(&Vec::from_iter(values), step)
    }

    #[test]
    fn each_error_covers_a_smooth_function_in_either_direction() {
        let all =
            [Stencil::SLOPE, Stencil::CURVATURE, Stencil::ONWARD_SLOPE, Stencil::ONWARD_CURVATURE];
        for (stencil, step) in all.into_iter().flat_map(|s| [(s, 0.05), (s, -0.05)]) {
            let (found, error) = of(stencil, step, f64::exp);
            assert!((found - 1.0).abs() <= error && error < 3e-3, "{stencil:?}");
        }
    }

    #[test]
    fn the_rough_errors_cover_smooth_pasting_wherever_it_falls() {
        for boundary in (-25..25).map(|i| 0.1 * f64::from(i) + 0.05) {
            let price = |x: f64| 0.5 * (x - boundary).max(0.0).powi(2);
            let (slope, error) = of(Stencil::ROUGH_SLOPE, 1.0, price);
            assert!((slope - (-boundary).max(0.0)).abs() <= error + 1e-12, "{boundary}");
            let (curvature, error) = of(Stencil::ROUGH_CURVATURE, 1.0, price);
            assert!((curvature - f64::from(boundary < 0.0)).abs() <= error + 1e-12, "{boundary}");
        }
    }
}
