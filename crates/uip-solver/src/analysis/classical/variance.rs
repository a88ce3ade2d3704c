//! How hedging costs change the variance that a writer must charge.

use std::f64::consts::TAU;

use uip_model::{InvalidInput, normal_cdf, normal_pdf};

use crate::math::barles_soner::psi;

/// How the cost of a trade falls with its size, after Ševčovič and Žitňanská.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct VolumeDiscount {
    share: f64,
    from: f64,
    to: f64,
}

impl Default for VolumeDiscount {
    /// Three quarters off, reached between 0.05 and 0.1 shares an option.
    fn default() -> Self {
        Self { share: 0.75, from: 0.05, to: 0.1 }
    }
}

impl VolumeDiscount {
    /// The cost falls evenly by `share` of itself between trades of `from` and `to` shares an
    /// option.
    pub fn new(share: f64, from: f64, to: f64) -> Result<Self, InvalidInput> {
        if !(0.0..=1.0).contains(&share) {
            return Err(InvalidInput::number("discount", share, "a number from 0 to 1"));
        }
        if !(0.0 <= from && from < to && to <= 1e6) {
            return Err(InvalidInput::new(
                "discount-volumes",
                format!("{from}:{to}"),
                "LOW:HIGH, with 0 ≤ LOW < HIGH ≤ 1e6",
            ));
        }
        Ok(Self { share, from, to })
    }
}

/// A variance that depends on the convexity `F² ∂²U/∂F²` of the liability, in forward prices.
#[derive(Debug, Clone, Copy)]
pub(super) enum Variance {
    /// Hedging at fixed intervals, with Leland's number.
    Leland(f64),
    /// The same with cheaper large trades; `step` is the price's deviation over one interval.
    Discounted { leland: f64, step: f64, discount: VolumeDiscount },
    /// The limit of small costs and high risk aversion, with `cost² × aversion × size`.
    BarlesSoner(f64),
}

impl Variance {
    /// The factor on the variance, and the derivative of `convexity ×` that factor.
    /// `exposure` turns convexity into spot × gamma.
    pub(super) fn factor(&self, convexity: f64, exposure: f64) -> (f64, f64) {
        let sign = convexity.signum();
        match *self {
            Self::Leland(leland) => (1.0 + sign * leland, 1.0 + sign * leland),
            Self::Discounted { leland, step, discount } => {
                // The saving, averaged over trades that are normal with deviation `volume`.
                let volume = (step * exposure * convexity.abs()).max(1e-300);
                let (from, to) = (discount.from / volume, discount.to / volume);
                let rate = discount.share * TAU.sqrt() / (discount.to - discount.from);
                let saving = rate * volume * (normal_cdf(-from) - normal_cdf(-to));
                let growth = saving
                    + rate * (discount.from * normal_pdf(from) - discount.to * normal_pdf(to));
                let factor = 1.0 + sign * leland * (1.0 - saving);
                (factor, factor - sign * leland * growth)
            }
            Self::BarlesSoner(scale) => {
                let (a, psi) = (scale * convexity, psi(scale * convexity));
                let growth = if a.abs() < 1e-12 {
                    psi / 3.0
                } else {
                    a * (1.0 + psi) / (2.0 * (a * psi).sqrt() - a)
                };
                (1.0 + psi, 1.0 + psi + growth)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_derivative_is_that_of_its_factor() {
        let discounted =
            Variance::Discounted { leland: 0.6, step: 0.02, discount: VolumeDiscount::default() };
        for variance in [Variance::Leland(0.4), discounted, Variance::BarlesSoner(0.01)] {
            for at in [-300.0, -3.0, 0.5, 4.0, 80.0] {
                let flux = |convexity: f64| convexity * variance.factor(convexity, 1.0).0;
                let slope = (flux(at * 1.001) - flux(at * 0.999)) / (0.002 * at);
                assert!((slope - variance.factor(at, 1.0).1).abs() < 1e-4, "{variance:?} at {at}");
            }
        }
    }
}
