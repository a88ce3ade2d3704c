//! Arithmetic that knows nothing of the problem.

pub(crate) mod barles_soner;
pub(crate) mod bdf2;
pub(crate) mod quadrature;
pub(crate) mod roots;
pub(crate) mod simd;

/// A mix of two holdings or edges. An infinite one does not mix.
pub(crate) fn between(a: f64, b: f64, along: f64) -> f64 {
    match a + along * (b - a) {
        mixed if mixed.is_finite() => mixed,
        _ if along < 0.5 => a,
        _ => b,
    }
}
