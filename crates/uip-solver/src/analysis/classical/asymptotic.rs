//! The leading term of the price as costs fall (Whalley and Wilmott; Kallsen and Muhle-Karbe).

use crate::math::quadrature::Quadrature;
use crate::problem::{ForwardModel, Payoff};

/// What keeping `payoff` inside its band costs in fees and risk, in expiry money, by a rule of
/// `points` times. It is the mean of `aversion × (vol × price × half-width)² / 2` under the
/// frictionless pricing measure.
pub(super) fn loss(model: &ForwardModel, payoff: &Payoff, points: usize) -> f64 {
    let (mut rule, mut sum) = (Quadrature::default(), 0.0);
    for point in 0..points {
        // The sixth power smooths even a digital's singularity at expiry.
        let root = (point as f64 + 0.5) / points as f64;
        let (remaining, years) =
            (model.expiry * root.powi(6), model.expiry * 6.0 * root.powi(5) / points as f64);
        let (elapsed, deviation) =
            (model.expiry - remaining, model.vol * (model.expiry - remaining).sqrt());
        let centre = model.forward.ln() - model.dividend * elapsed - 0.5 * deviation * deviation;
        let strikes = payoff
            .thresholds
            .iter()
            .map(|t| (t.log + model.dividend * remaining - centre) / deviation);
        rule.normal(8.0, 0.5, 0.3 * (remaining / elapsed).sqrt(), strikes);
        for shock in &rule.shocks {
            let forward = (centre + deviation * shock.size).exp();
            let slope = model.target(payoff, forward, remaining).1;
            let half_width =
                (1.5 * model.mean_cost() * forward * slope * slope / model.aversion).cbrt();
            sum += years
                * shock.weight
                * 0.5
                * model.aversion
                * (model.vol * forward * half_width).powi(2);
        }
    }
    sum
}

/// What opening and closing the frictionless hedge of `payoff` costs, in expiry money.
pub(super) fn first_and_last_trade(model: &ForwardModel, payoff: &Payoff) -> f64 {
    let (kept, deviation) = ((-model.dividend * model.expiry).exp(), model.deviation());
    let hedge = -kept * payoff.frictionless(model.forward * kept, deviation).delta;
    let centre = (model.forward * kept).ln() - 0.5 * deviation * deviation;
    let mut rule = Quadrature::default();
    rule.normal(
        8.0 + deviation,
        1.0,
        1.0,
        payoff.thresholds.iter().map(|t| (t.log - centre) / deviation),
    );
    let closing = rule.shocks.iter().map(|shock| {
        let price = (centre + deviation * shock.size).exp();
        let region = payoff.regions[payoff.region_at(price)];
        shock.weight * model.costs.of_liquidation(region.delivered - region.exposure, price)
    });
    model.costs.of_trade(hedge, model.forward) + closing.sum::<f64>()
}
