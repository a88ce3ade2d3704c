//! A binomial lattice trades early, so its band's edges lie inside the true ones by a term in `√Δt`.
//!
//! Applies to continuous trading with some risk aversion. On dates the lattice's band is the true one.

/// How far inside the continuous edge a lattice's lies, where the edge moves by `shift` a step.
///
/// It is never more than Whalley and Wilmott's half-width, `(3 cost × shift² / (2 risk))^⅓`.
pub(crate) fn edge_bias(shift: f64, cost: f64, risk: f64) -> f64 {
    (0.46 * shift).min((1.5 * cost * shift * shift / risk).cbrt())
}
