//! Sensitivities of the bid and the ask.
//!
//! Only the gap to Black–Scholes is differenced. It is small and smooth, so wide bumps can be used,
//! and those keep the prices' own errors from being magnified.

use rayon::prelude::*;
use uip_model::{InvalidInput, Problem, Side};

use crate::problem::{BySide, SIDES};
use crate::{Settings, SolveError, Warning, price};

/// The bump in volatility and in expiry, as a share of each.
const BUMP: f64 = 0.05;
/// The bump in spot, in deviations of the price at expiry.
const SPOT_BUMP: f64 = 0.15;

/// A derivative and an estimated bound on its error.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Sensitivity {
    /// The derivative.
    pub value: f64,
    /// In the same unit.
    pub error: f64,
}

/// How one side's price per share changes, with cash and shares held as they are.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct SideGreeks {
    /// Per unit of spot. This is the price's slope; the hedge is the band.
    pub delta: Option<Sensitivity>,
    /// Change in delta per unit of spot.
    pub gamma: Option<Sensitivity>,
    /// Per unit of volatility, which is 100 points.
    pub vega: Option<Sensitivity>,
    /// Per year that passes, with the number of trading dates unchanged.
    pub theta: Option<Sensitivity>,
}

/// The Greeks of both sides.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct QuoteGreeks {
    /// Of the bid.
    pub bid: SideGreeks,
    /// Of the ask.
    pub ask: SideGreeks,
    /// Why any is missing.
    pub warnings: Vec<Warning>,
}

/// Each side's gap to Black–Scholes and its error, where the price exists.
type Gaps = BySide<Option<(f64, f64)>>;

fn gaps(problem: Result<Problem, InvalidInput>, settings: &Settings) -> Result<Gaps, SolveError> {
    match problem.map_err(SolveError::from).and_then(|problem| price(&problem, settings)) {
        Ok(quote) => Ok(BySide { bid: quote.bid, ask: quote.ask }
            .map(|side| Some((side.price? - quote.black_scholes, side.error?)))),
        Err(SolveError::Interrupted) => Err(SolveError::Interrupted),
        Err(_) => Ok(Gaps::default()),
    }
}

/// Delta, gamma, vega and theta of both sides, from nine quotes.
///
/// # Errors
///
/// If a monitor interrupts. Where a neighbouring price does not exist, the Greek is `None`.
pub fn greeks(problem: &Problem, settings: &Settings) -> Result<QuoteGreeks, SolveError> {
    let (market, contract, exact) =
        (*problem.market(), problem.contract(), problem.black_scholes());
    let (spot, vol, expiry) = (market.spot(), market.vol(), contract.expiry());
    let step = spot * SPOT_BUMP * (vol * expiry.sqrt()).clamp(1e-6, 1.0);
    let at_spot = |steps: f64| problem.clone().with_market(market.with_spot(spot + steps * step)?);
    let at_vol =
        |sign: f64| problem.clone().with_market(market.with_vol(vol * (1.0 + sign * BUMP))?);
    let at_expiry = |sign: f64| {
        problem.clone().with_contract(contract.clone().with_expiry(expiry * (1.0 + sign * BUMP))?)
    };
    let mut bumped = Vec::from([-2.0, -1.0, 0.0, 1.0, 2.0].map(at_spot));
    bumped.extend([at_vol(-1.0), at_vol(1.0), at_expiry(1.0), at_expiry(-1.0)]);
    let gaps: Vec<Gaps> =
        bumped.into_par_iter().map(|problem| gaps(problem, settings)).collect::<Result<_, _>>()?;

    let side = |side: Side| {
        // `weights` give the derivative, and `check` what a cruder rule would have missed.
        let derivative =
            |exact: f64, points: &[usize], weights: &[f64], check: &[f64], unit: f64| {
                let (mut sum, mut noise, mut missed) = (0.0, 0.0_f64, 0.0_f64);
                for ((&point, weight), check) in points.iter().zip(weights).zip(check) {
                    let (gap, error) = gaps[point][side]?;
                    (sum, noise, missed) =
                        (sum + weight * gap, noise.hypot(weight * error), missed + check * gap);
                }
                let found =
                    Sensitivity { value: exact + sum / unit, error: (noise + missed.abs()) / unit };
                Some(if unit > 0.0 { found } else { Sensitivity { value: exact, error: 0.0 } })
            };
        let (spots, central, curve) =
            ([0, 1, 2, 3, 4], [-1.0, 0.0, 1.0], [BUMP, -2.0 * BUMP, BUMP]);
        SideGreeks {
            delta: derivative(
                exact.delta,
                &spots,
                &[1.0, -8.0, 0.0, 8.0, -1.0],
                &[1.0, -2.0, 0.0, 2.0, -1.0],
                12.0 * step,
            ),
            gamma: derivative(
                exact.gamma,
                &spots,
                &[-1.0, 16.0, -30.0, 16.0, -1.0],
                &[1.0, -4.0, 6.0, -4.0, 1.0],
                12.0 * step * step,
            ),
            vega: derivative(exact.vega, &[5, 2, 6], &central, &curve, 2.0 * BUMP * vol),
            theta: derivative(exact.theta, &[7, 2, 8], &central, &curve, 2.0 * BUMP * expiry),
        }
    };
    let missing = |name: Side| {
        let message = format!(
            "some of the {}'s Greeks are missing: it has no price at inputs next to these",
            name.name()
        );
        Warning::new("no-greeks", message).on(name)
    };
    let warnings =
        SIDES.into_iter().filter(|&side| gaps.iter().any(|gaps| gaps[side].is_none())).map(missing);
    Ok(QuoteGreeks { bid: side(Side::Bid), ask: side(Side::Ask), warnings: warnings.collect() })
}
