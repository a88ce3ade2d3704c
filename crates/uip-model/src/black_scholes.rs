//! Frictionless prices in closed form.

use std::f64::consts::{PI, SQRT_2};

use crate::{Leg, Market};

/// A price and its sensitivities.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Greeks {
    /// Value today.
    pub price: f64,
    /// Change in price per unit of spot.
    pub delta: f64,
    /// Change in delta per unit of spot.
    pub gamma: f64,
    /// Change in price per unit of volatility (1 is 100 points).
    pub vega: f64,
    /// Change in price per year that passes.
    pub theta: f64,
    /// Change in price per unit of interest rate.
    pub rho: f64,
}

/// The standard normal distribution function.
pub fn normal_cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x / SQRT_2)
}

/// The standard normal density.
#[inline]
pub fn normal_pdf(x: f64) -> f64 {
    (-0.5 * x * x).exp() / (2.0 * PI).sqrt()
}

/// Black and Scholes's formula at one strike. Every frictionless price and hedge is made of these.
///
/// A `sign` is 1 for a call and −1 for a put, which is worth `shares × spot − sign × strike × digital`.
#[derive(Debug, Clone, Copy)]
pub struct Black {
    d1: f64,
    d2: f64,
    /// Spot times the deviation of the log price at expiry.
    spread: f64,
    discount: f64,
    kept: f64,
}

impl Black {
    /// From `ln(forward / strike)` and `σ √T`, with no interest and no dividends.
    #[inline]
    pub fn new(spot: f64, moneyness: f64, deviation: f64) -> Self {
        let d1 = moneyness / deviation + 0.5 * deviation;
        Self { d1, ..Self::from_d2(spot, d1 - deviation, deviation) }
    }

    /// The same from `d2`, the deviations by which the median price at expiry is above the strike.
    #[inline]
    pub fn from_d2(spot: f64, d2: f64, deviation: f64) -> Self {
        Self { d1: d2 + deviation, d2, spread: spot * deviation, discount: 1.0, kept: 1.0 }
    }

    /// The same with the `discount` `e^(−rT)`, and the share `kept` after dividends, `e^(−qT)`.
    #[inline]
    pub fn discounted(self, discount: f64, kept: f64) -> Self {
        Self { discount, kept, ..self }
    }

    /// The delta of a call or a put: `sign × e^(−qT) N(sign × d1)`.
    #[inline]
    pub fn shares(&self, sign: f64) -> f64 {
        sign * self.kept * normal_cdf(sign * self.d1)
    }

    /// The value of a digital: `e^(−rT) N(sign × d2)`.
    #[inline]
    pub fn digital(&self, sign: f64) -> f64 {
        self.discount * normal_cdf(sign * self.d2)
    }

    /// Its delta: `sign × e^(−rT) φ(d2) / (S σ √T)`.
    #[inline]
    pub fn digital_delta(&self, sign: f64) -> f64 {
        sign * self.discount * normal_pdf(self.d2) / self.spread
    }

    /// The delta of all the options in `leg`.
    #[inline]
    pub fn delta(&self, leg: &Leg) -> f64 {
        let sign = leg.option_type().direction();
        leg.count()
            * if leg.option_type().is_digital() {
                self.digital_delta(sign)
            } else {
                self.shares(sign)
            }
    }

    /// Their gamma.
    #[inline]
    pub fn gamma(&self, leg: &Leg) -> f64 {
        match leg.option_type().is_digital() {
            true => -self.delta(leg) * self.d1 / self.spread,
            false => leg.count() * self.kept * normal_pdf(self.d1) / self.spread,
        }
    }
}

/// The Black–Scholes value of cash-settled `legs` that expire in `expiry` years.
///
/// At or past expiry it is the payoff, with the payoff's slope as delta.
pub fn black_scholes(legs: &[Leg], market: &Market, expiry: f64) -> Greeks {
    let (spot, vol, rate, dividend) =
        (market.spot(), market.vol(), market.rate(), market.dividend());
    let mut sum = Greeks::default();
    if expiry <= 0.0 {
        for leg in legs {
            sum.price += leg.payoff(spot);
            if !leg.option_type().is_digital() && leg.payoff(spot) != 0.0 {
                sum.delta += leg.count() * leg.option_type().direction();
            }
        }
        return sum;
    }
    let deviation = vol * expiry.sqrt();
    let (discount, kept) = ((-rate * expiry).exp(), (-dividend * expiry).exp());
    for leg in legs {
        let (count, sign) = (leg.count(), leg.option_type().direction());
        let moneyness = (spot / leg.strike()).ln() + (rate - dividend) * expiry;
        let black = Black::new(spot, moneyness, deviation).discounted(discount, kept);
        sum.price += count
            * match leg.option_type().is_digital() {
                true => black.digital(sign),
                false => black.shares(sign) * spot - sign * leg.strike() * black.digital(sign),
            };
        sum.delta += black.delta(leg);
        sum.gamma += black.gamma(leg);
    }
    // The rest follow from the pricing equation, for any European payoff.
    let convexity = spot * spot * sum.gamma;
    sum.vega = vol * expiry * convexity;
    sum.rho = expiry * (spot * sum.delta - sum.price);
    sum.theta =
        rate * sum.price - (rate - dividend) * spot * sum.delta - 0.5 * vol * vol * convexity;
    sum
}
