//! The leading term of the price as costs fall (Whalley and Wilmott; Kallsen and Muhle-Karbe).

use crate::book::Book;
use crate::economy::Economy;
use crate::quadrature::Rule;

/// What keeping `book` inside its band costs in fees and risk, in expiry money, by a rule of
/// `points` times. It is the mean of `aversion × (vol × price × half-width)² / 2` under the
/// frictionless pricing measure.
pub(super) fn loss(economy: &Economy, book: &Book, points: usize) -> f64 {
    let (mut rule, mut sum) = (Rule::default(), 0.0);
    for point in 0..points {
        // The sixth power smooths even a digital's singularity at expiry.
        let root = (point as f64 + 0.5) / points as f64;
        let (remaining, years) =
            (economy.expiry * root.powi(6), economy.expiry * 6.0 * root.powi(5) / points as f64);
        let (elapsed, deviation) =
            (economy.expiry - remaining, economy.vol * (economy.expiry - remaining).sqrt());
        let centre =
            economy.forward.ln() - economy.dividend * elapsed - 0.5 * deviation * deviation;
        let strikes = book
            .thresholds
            .iter()
            .map(|t| (t.log + economy.dividend * remaining - centre) / deviation);
        rule.normal(8.0, 0.5, 0.3 * (remaining / elapsed).sqrt(), strikes);
        for shock in &rule.shocks {
            let forward = (centre + deviation * shock.size).exp();
            let slope = economy.target(book, forward, remaining).1;
            let half_width =
                (1.5 * economy.mean_cost() * forward * slope * slope / economy.aversion).cbrt();
            sum += years
                * shock.weight
                * 0.5
                * economy.aversion
                * (economy.vol * forward * half_width).powi(2);
        }
    }
    sum
}

/// What opening and closing the frictionless hedge of `book` costs, in expiry money.
pub(super) fn first_and_last_trade(economy: &Economy, book: &Book) -> f64 {
    let (kept, deviation) = ((-economy.dividend * economy.expiry).exp(), economy.deviation());
    let hedge = -kept * book.frictionless(economy.forward * kept, deviation).delta;
    let centre = (economy.forward * kept).ln() - 0.5 * deviation * deviation;
    let mut rule = Rule::default();
    rule.normal(
        8.0 + deviation,
        1.0,
        1.0,
        book.thresholds.iter().map(|t| (t.log - centre) / deviation),
    );
    let closing = rule.shocks.iter().map(|shock| {
        let price = (centre + deviation * shock.size).exp();
        let region = book.regions[book.region_at(price)];
        shock.weight * economy.costs.of_liquidation(region.delivered - region.exposure, price)
    });
    economy.costs.of_trade(hedge, economy.forward) + closing.sum::<f64>()
}
