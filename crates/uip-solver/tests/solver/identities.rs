//! Facts that hold in the model whatever the method.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use uip_model::{Settlement, Utility, normal_pdf};

use crate::case::*;

fn seeded() -> ProptestConfig {
    ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn any_case() -> impl Strategy<Value = Case> {
    let contract = (35.0..70.0, any::<bool>(), 0.05..2.0);
    (contract, 0.1..0.5, -0.1..0.1, -4.0..-1.5, -2.5..-0.5).prop_map(
        |((strike, is_call, expiry), vol, premium, log_cost, log_aversion): (
            _,
            _,
            f64,
            f64,
            f64,
        )| Case {
            legs: vec![if is_call { call(1.0, strike) } else { put(1.0, strike) }],
            expiry,
            vol,
            drift: 0.05 + premium,
            costs: cost(10_f64.powf(log_cost)),
            utility: exponential(10_f64.powf(log_aversion)),
            settings: tolerance(3e-4),
            ..base()
        },
    )
}

fn aversion(case: &Case) -> f64 {
    case.utility.risk_aversion(0.0)
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_bid_is_below_the_ask(case in any_case()) {
        let [bid, ask] = case.prices();
        prop_assert!(bid.at_most(ask));
    }

    #[test]
    fn with_no_premium_the_spread_holds_black_scholes_and_grows_with_aversion(case in any_case()) {
        let case = Case { drift: case.rate, ..case };
        let fair = Price(case.problem().black_scholes().price, 0.0);
        let [bid, ask] = case.prices();
        let [low, high] = Case { utility: exponential(2.0 * aversion(&case)), ..case }.prices();
        prop_assert!(low.at_most(bid) && bid.at_most(fair) && fair.at_most(ask) && ask.at_most(high));
    }

    #[test]
    fn the_bid_is_minus_the_ask_of_the_negative(case in any_case()) {
        let leg = case.legs[0];
        let negative = vec![uip_model::Leg::new(-1.0, leg.option_type(), leg.strike()).unwrap()];
        case.prices()[0].is(Case { legs: negative, ..case }.prices()[1].times(-1.0));
    }

    #[test]
    fn asks_add_up_when_the_first_is_held(case in any_case(), strike in 40.0..60.0) {
        let (a, b) = (call(1.0, strike), case.legs[0]);
        let ask = |legs, held| Case { legs, held, ..case.clone() }.prices()[1];
        let (first, second) = (ask(vec![a], vec![]), ask(vec![b], vec![call(-1.0, strike)]));
        ask(vec![a, b], vec![]).is(Price(first.0 + second.0, first.1 + second.1));
    }

    #[test]
    fn a_vanishing_cost_gives_black_scholes_on_the_lattice(case in any_case()) {
        let case = Case { costs: cost(1e-13), ..case };
        prop_assert!(!case.quote().levels.is_empty());
        case.prices().iter().for_each(|side| side.is(Price(case.problem().black_scholes().price, 1e-6)));
    }
}

#[test]
fn zero_cost_gives_black_scholes_and_the_frictionless_holding() {
    let quote = Case { costs: cost(0.0), ..base() }.quote();
    Price::of(&quote.bid).is(Price(7.115_627, 1e-6));
    Price::of(&quote.ask).is(Price(7.115_627, 1e-6));
    let holding = 0.624_252 + (-0.05_f64).exp() * 0.05 / (0.1 * 0.09 * 50.0);
    let band = quote.ask.band.unwrap();
    assert!((band.lower - holding).abs() < 1e-6 && band.lower == band.upper);
}

#[test]
fn a_premium_can_lift_the_bid_above_black_scholes() {
    let case = Case { utility: exponential(0.01), ..base() };
    assert!(case.prices()[0].0 > case.problem().black_scholes().price + 0.4);
}

#[test]
fn exponential_prices_ignore_cash() {
    assert_eq!(Case { cash: -1e6, ..base() }.quote(), base().quote());
}

#[test]
fn quantity_acts_as_risk_aversion() {
    let one =
        Case { shares: 0.3, held: vec![put(0.5, 45.0)], bounds: (Some(-1.0), Some(2.0)), ..base() };
    let many = Case {
        quantity: 20.0,
        utility: exponential(0.1 / 20.0),
        shares: 6.0,
        held: vec![put(10.0, 45.0)],
        bounds: (Some(-20.0), Some(40.0)),
        ..base()
    };
    one.prices().into_iter().zip(many.prices()).for_each(|(one, many)| one.is(many));
}

#[test]
fn prices_scale_with_the_currency() {
    for scale in [0.02, 1000.0] {
        let scaled = Case {
            spot: 50.0 * scale,
            legs: vec![call(1.0, 50.0 * scale)],
            utility: exponential(0.1 / scale),
            ..base()
        };
        base().prices().into_iter().zip(scaled.prices()).for_each(|(a, b)| a.times(scale).is(b));
    }
}

#[test]
fn the_band_tends_to_whalley_and_wilmotts() {
    let miss = |theta: f64| {
        let case = Case { costs: cost(theta), ..base() };
        let greeks = case.problem().black_scholes();
        let merton = (-0.05_f64).exp() * 0.05 / (0.1 * 0.09 * 50.0);
        let slope = greeks.gamma - merton / 50.0;
        let half = (1.5 * (-0.05_f64).exp() * theta * 50.0 * slope * slope / 0.1).cbrt();
        let band = case.quote().ask.band.unwrap();
        let centre = greeks.delta + merton;
        ((band.lower - centre + half).abs()).max((band.upper - centre - half).abs()) / half
    };
    assert!(miss(1e-5) < 0.03 && miss(1e-5) < miss(1e-2), "{} {}", miss(1e-5), miss(1e-2));
}

/// `e^{−rT} E[f(S)]` at drift 0.1, by a plain sum.
fn expected(f: impl Fn(f64) -> f64) -> f64 {
    let points = (-80_000..=80_000).map(|i| f64::from(i) * 1e-4);
    (-0.05_f64).exp()
        * points.map(|z| 1e-4 * normal_pdf(z) * f(50.0 * (0.055 + 0.3 * z).exp())).sum::<f64>()
}

#[test]
fn linear_utility_gives_the_expected_payoff_whatever_the_cost() {
    for theta in [0.0, 0.05] {
        let quote = Case { utility: Utility::linear(), costs: cost(theta), ..base() }.quote();
        Price::of(&quote.ask).is(Price(expected(|spot| (spot - 50.0).max(0.0)), 1e-7));
        assert!(quote.ask.band.is_none() && warns(&quote, "no-band"));
    }
}

#[test]
fn linear_utility_with_no_trading_pays_to_close_the_delivered_share() {
    let case = Case {
        utility: Utility::linear(),
        settlement: Settlement::Physical,
        bounds: (Some(0.0), Some(0.0)),
        ..base()
    };
    let [bid, ask] = case.prices();
    bid.is(Price(expected(|spot| if 1.01 * spot > 50.0 { 0.99 * spot - 50.0 } else { 0.0 }), 3e-5));
    ask.is(Price(expected(|spot| (1.01 * spot - 50.0).max(0.0)), 1e-7));
}

#[test]
fn with_no_trading_the_bid_is_the_certainty_equivalent_of_the_payoff() {
    let discount = (-0.05_f64).exp();
    let exact =
        -discount * (expected(|spot| (-0.1 * (spot - 50.0).max(0.0)).exp()) / discount).ln() / 0.1;
    for dates in [None, Some(1), Some(5)] {
        let case = Case {
            bounds: (Some(0.0), Some(0.0)),
            costs: cost(0.01).with_rebalances(dates).unwrap(),
            ..base()
        };
        Price::of(&case.quote().bid).is(Price(exact, 1e-7));
    }
}
