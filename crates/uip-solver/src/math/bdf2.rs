//! The second-order backward differentiation formula, on uneven steps.

/// One step of `v′ = f(v)`, written as `v = known + Δt* × f(v)`.
///
/// With `ω` this step's length over the last one's, `Δt* = Δt (1 + ω) / (1 + 2ω)` and
/// `known = v₁ + (v₁ − v₂) ω² / (1 + 2ω)`. At `ω = 0` it is backward Euler.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bdf2 {
    ratio: f64,
    memory: f64,
}

impl Bdf2 {
    /// A step of `years` after one of `previous` years, or backward Euler after none.
    pub(crate) fn new(years: f64, previous: Option<f64>) -> Self {
        let ratio = previous.map_or(0.0, |previous| years / previous);
        Self { ratio, memory: ratio * ratio / (1.0 + 2.0 * ratio) }
    }

    /// `Δt*` for a step of `years`, or any multiple of both.
    pub(crate) fn implicit(self, years: f64) -> f64 {
        years * (1.0 + self.ratio) / (1.0 + 2.0 * self.ratio)
    }

    /// `known`, from the `last` value and the one `before` it.
    #[inline]
    pub(crate) fn known(self, last: f64, before: f64) -> f64 {
        last + self.memory * (last - before)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uneven_steps_are_exact_for_a_parabola() {
        let (v, slope) = (|t: f64| 2.0 - t + 3.0 * t * t, |t: f64| 6.0 * t - 1.0);
        let step = Bdf2::new(0.7, Some(0.2));
        let found = step.known(v(0.2), v(0.0)) + step.implicit(0.7) * slope(0.9);
        assert!((found - v(0.9)).abs() < 1e-14);
    }
}
