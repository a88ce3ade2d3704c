//! The variance that small hedging costs add at high risk aversion.

use std::f64::consts::TAU;

/// Barles and Soner's Ψ, which solves `Ψ′ = (Ψ + 1) / (2 √(a Ψ) − a)` from `Ψ(0) = 0`.
///
/// With `Ψ = sinh² t` that integrates to `√a = sinh t − t / cosh t`; below zero, with
/// `Ψ = −sin² t`, to `√−a = t / cos t − sin t`.
pub(crate) fn psi(a: f64) -> f64 {
    let root = a.abs().sqrt();
    let mut t = (1.5 * root).cbrt();
    if t < 1e-3 {
        return (t * t).copysign(a);
    }
    t = t.min(if a > 0.0 {
        (root + 0.67).asinh()
    } else {
        (1.0 / (0.64 * root + 1.0)).acos().max(1.0 - 1.0 / root)
    });
    for _ in 0..40 {
        let (sine, cosine) = if a > 0.0 { (t.sinh(), t.cosh()) } else { t.sin_cos() };
        let miss = (sine - t / cosine) * a.signum() - root;
        let change = miss * cosine * cosine / (sine * (sine * cosine + t));
        t = if a > 0.0 { t - change } else { (t - change).min(0.5 * (t + 0.25 * TAU)) };
        if change.abs() < 1e-7 * t * cosine.min(1.0) {
            break;
        }
    }
    if a > 0.0 { t.sinh().powi(2) } else { -t.sin().powi(2) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn psi_solves_its_equation() {
        for size in [1e-9, 1e-4, 0.03, 0.7, 12.0, 3e3] {
            for a in [size, -size] {
                let slope = (psi(a * 1.001) - psi(a * 0.999)) / (0.002 * a);
                let wanted = (psi(a) + 1.0) / (2.0 * (a * psi(a)).sqrt() - a);
                assert!((slope / wanted - 1.0).abs() < 1e-3, "at {a}: {slope} against {wanted}");
            }
        }
    }
}
