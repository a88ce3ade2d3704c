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
        let d1 = moneyness / deviation + 0.5 * deviation;
        let d2 = d1 - deviation;
        let digital = discount * normal_cdf(sign * d2);
        if leg.option_type().is_digital() {
            let delta = sign * discount * normal_pdf(d2) / (spot * deviation);
            sum.price += count * digital;
            sum.delta += count * delta;
            sum.gamma -= count * delta * d1 / (spot * deviation);
        } else {
            let delta = sign * kept * normal_cdf(sign * d1);
            sum.price += count * (delta * spot - sign * leg.strike() * digital);
            sum.delta += count * delta;
            sum.gamma += count * kept * normal_pdf(d1) / (spot * deviation);
        }
    }
    // The rest follow from the pricing equation, for any European payoff.
    let convexity = spot * spot * sum.gamma;
    sum.vega = vol * expiry * convexity;
    sum.rho = expiry * (spot * sum.delta - sum.price);
    sum.theta =
        rate * sum.price - (rate - dividend) * spot * sum.delta - 0.5 * vol * vol * convexity;
    sum
}
