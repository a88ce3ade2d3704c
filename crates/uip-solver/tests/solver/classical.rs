//! The classical models against closed forms and limits, and ours against them.

use uip_model::{Leg, Market, OptionType, black_scholes};
use uip_solver::classical::{Comparison, VolumeDiscount, compare};

use crate::case::*;

fn compared(case: &Case, discount: VolumeDiscount) -> Comparison {
    compare(&case.problem(), discount, &case.settings).unwrap()
}

fn model(comparison: &Comparison, name: &str) -> [Price; 2] {
    let row = comparison.models.iter().find(|row| row.name == name).unwrap();
    [row.bid, row.ask].map(|price| Price(price.unwrap(), row.error.unwrap()))
}

fn monthly() -> Case {
    Case { costs: cost(0.01).with_rebalances(Some(12)).unwrap(), dividend: 0.02, ..base() }
}

fn at_variance(factor: f64) -> f64 {
    let market = Market::new(50.0, 0.3 * factor.sqrt()).unwrap().with_rate(0.05).unwrap();
    black_scholes(&[call(1.0, 50.0)], &market.with_dividend(0.02).unwrap(), 1.0).price
}

#[test]
fn leland_is_black_scholes_at_another_variance_and_discounts_lie_between_two_such() {
    let number = (2.0 / std::f64::consts::PI).sqrt() * 0.02 / (0.3 / 12_f64.sqrt());
    let with =
        |share, from, to| compared(&monthly(), VolumeDiscount::new(share, from, to).unwrap());
    let (none, always, usual) =
        (with(0.0, 0.05, 0.1), with(0.75, 0.0, 1e-7), with(0.75, 0.05, 0.1));
    for (side, sign) in [(0, -1.0), (1, 1.0)] {
        let (full, least) =
            (at_variance(1.0 + sign * number), at_variance(1.0 + sign * number / 4.0));
        model(&usual, "leland")[side].is_exactly(full);
        model(&none, "leland-volume")[side].is_exactly(full);
        model(&always, "leland-volume")[side].is_exactly(least);
        let between = model(&usual, "leland-volume")[side].0;
        assert!(sign * (full - between) > 0.01 && sign * (between - least) > 0.01);
    }
}

#[test]
fn a_buyer_whose_variance_turns_negative_has_no_leland_bid() {
    let comparison = compared(&Case { costs: cost(0.02), ..base() }, VolumeDiscount::default());
    let leland = &comparison.models[2];
    assert!(comparison.leland_number > 1.0 && leland.bid.is_none() && leland.ask.is_some());
    assert!(comparison.warnings.iter().any(|warning| warning.code == "negative-variance"));
}

#[test]
fn barles_soner_and_our_price_and_band_approach_the_asymptotic_ones() {
    let gaps = [1e-3, 1e-5].map(|theta| {
        let case = Case { costs: cost(theta), drift: 0.05, settings: tolerance(1e-5), ..base() };
        let (comparison, exact) =
            (compared(&case, VolumeDiscount::default()), case.problem().black_scholes());
        let premium = |name| model(&comparison, name)[1].0 - exact.price;
        let band = case.quote().ask.band.unwrap();
        let half_width =
            (1.5 * (-0.05_f64).exp() * theta * 50.0 * exact.gamma.powi(2) / 0.1).cbrt();
        let ours = premium("uip") - comparison.first_and_last_trade[1];
        let ratios = [
            premium("barles-soner") / premium("asymptotic"),
            ours / premium("asymptotic"),
            0.5 * (band.upper - band.lower) / half_width,
        ];
        ratios.map(|ratio| (ratio - 1.0).abs())
    });
    assert!(gaps[1].iter().all(|&gap| gap < 0.04), "{gaps:?}");
    assert!(gaps[1][1] < gaps[0][1], "{gaps:?}");
}

#[test]
fn the_asymptotic_price_has_its_closed_form() {
    // The mean of (S² Γ)^(4/3) over a lognormal price is a Gaussian integral.
    let case = Case { rate: 0.0, drift: 0.0, ..base() };
    let points = 20_000;
    let mean = (0..points).map(|i| {
        let root = (f64::from(i) + 0.5) / f64::from(points);
        let (left, gone) = (0.09 * root.powi(6), 0.09 * (1.0 - root.powi(6)));
        let spread = left + 4.0 / 3.0 * gone;
        let peak = (50.0 / (std::f64::consts::TAU * left).sqrt()).powf(4.0 / 3.0);
        6.0 * root.powi(5)
            * peak
            * (left / spread).sqrt()
            * (-2.0 / 3.0 * 0.045 * 0.045 / spread).exp()
    });
    let loss =
        0.045 * 0.1_f64.cbrt() * 0.015_f64.powf(2.0 / 3.0) * mean.sum::<f64>() / f64::from(points);
    let comparison = compared(&case, VolumeDiscount::default());
    model(&comparison, "asymptotic")[1]
        .is(Price(case.problem().black_scholes().price + loss, 2e-5));
}

#[test]
fn the_marginal_price_is_black_scholes_with_nothing_at_risk_and_else_lies_inside_our_quote() {
    let idle = Case { drift: 0.05, ..base() };
    model(&compared(&idle, VolumeDiscount::default()), "marginal")[0].is_exactly(7.115_627_4);
    let comparison = compared(&Case { shares: 2.0, ..base() }, VolumeDiscount::default());
    let ([bid, ask], [marginal, _]) = (model(&comparison, "uip"), model(&comparison, "marginal"));
    assert!(bid.0 < marginal.0 && marginal.0 < ask.0 && marginal.0 < 7.1);
}

#[test]
fn contracts_that_are_convex_and_concave_keep_their_order() {
    let digital = vec![Leg::new(1.0, OptionType::DigitalCall, 52.0).unwrap()];
    for legs in [vec![call(1.0, 45.0), call(-1.0, 55.0)], digital] {
        let case = Case { legs, settings: tolerance(1e-3), ..monthly() };
        let (comparison, fair) =
            (compared(&case, VolumeDiscount::default()), case.problem().black_scholes().price);
        for name in ["leland", "leland-volume", "barles-soner"] {
            let [bid, ask] = model(&comparison, name);
            assert!(bid.0 < fair && fair < ask.0, "{name}: {comparison:?}");
        }
    }
}
