//! The model against textbook values and its own derivatives.

use uip_model::*;

fn market() -> Market {
    Market::new(50.0, 0.3).unwrap().with_rate(0.05).unwrap().with_dividend(0.02).unwrap()
}

fn leg(option_type: OptionType) -> [Leg; 1] {
    [Leg::new(1.0, option_type, 55.0).unwrap()]
}

const TYPES: [OptionType; 4] =
    [OptionType::Call, OptionType::Put, OptionType::DigitalCall, OptionType::DigitalPut];

#[test]
fn prices_equal_the_discounted_expected_payoff() {
    for option_type in TYPES {
        let [leg] = leg(option_type);
        let step = 2e-5;
        let payoff =
            |z: f64| leg.payoff(50.0 * ((0.03 - 0.045) * 2.0 + 0.3 * 2_f64.sqrt() * z).exp());
        let mean: f64 = (-450_000..450_000)
            .map(|i| f64::from(i) * step)
            .map(|z| payoff(z) * normal_pdf(z) * step)
            .sum();
        let price = black_scholes(&[leg], &market(), 2.0).price;
        assert!((price - mean * (-0.1_f64).exp()).abs() < 1e-5, "{option_type:?}: {price}");
    }
}

#[test]
fn greeks_are_the_derivatives_of_the_price() {
    let h = 1e-4;
    for option_type in TYPES {
        let value = |market: Market, expiry: f64| black_scholes(&leg(option_type), &market, expiry);
        let slope = |f: &dyn Fn(f64) -> f64| (f(h) - f(-h)) / (2.0 * h);
        let greeks = value(market(), 0.7);
        for (name, exact, numeric) in [
            (
                "delta",
                greeks.delta,
                slope(&|h| value(market().with_spot(50.0 + h).unwrap(), 0.7).price),
            ),
            (
                "gamma",
                greeks.gamma,
                slope(&|h| value(market().with_spot(50.0 + h).unwrap(), 0.7).delta),
            ),
            (
                "vega",
                greeks.vega,
                slope(&|h| value(market().with_vol(0.3 + h).unwrap(), 0.7).price),
            ),
            (
                "rho",
                greeks.rho,
                slope(&|h| value(market().with_rate(0.05 + h).unwrap(), 0.7).price),
            ),
            ("theta", greeks.theta, slope(&|h| value(market(), 0.7 - h).price)),
        ] {
            assert!(
                (exact - numeric).abs() < 1e-6,
                "{option_type:?} {name}: {exact} against {numeric}"
            );
        }
    }
}

#[test]
fn utilities_invert_and_have_their_stated_risk_aversion() {
    let utilities =
        [Utility::exponential(0.1), Utility::power(-2.0), Utility::power(0.5), Utility::log(0.2)];
    for utility in utilities.map(Result::unwrap).into_iter().chain([Utility::linear()]) {
        for wealth in [0.5, 3.0, 40.0] {
            let u = |shift: f64| utility.value(wealth * (1.0 + 1e-3 * shift));
            assert!((utility.inverse(u(0.0)).unwrap() / wealth - 1.0).abs() < 1e-12, "{utility:?}");
            let curvature =
                -2.0 * (u(1.0) - 2.0 * u(0.0) + u(-1.0)) / (u(1.0) - u(-1.0)) / (1e-3 * wealth);
            assert!((curvature - utility.risk_aversion(wealth)).abs() < 1e-4, "{utility:?}");
        }
    }
}

#[test]
fn wealth_outside_the_domain_has_no_utility() {
    assert_eq!(Utility::power(0.5).unwrap().value(-1e-9), f64::NEG_INFINITY);
    assert_eq!(Utility::log(0.1).unwrap().value(-10.5), f64::NEG_INFINITY);
    assert_eq!(Utility::exponential(1.0).unwrap().inverse(1.0), None);
    assert_eq!(Utility::power(-2.0).unwrap().inverse(0.1), None);
}

#[test]
fn bad_values_are_refused_by_name() {
    let investor = || Investor::new(Utility::linear());
    for (input, error) in [
        ("spot", Market::new(f64::NAN, 0.3).err()),
        ("vol", Market::new(50.0, -0.3).err()),
        ("rate", market().with_rate(f64::INFINITY).err()),
        ("cost", Costs::new(1.0).err()),
        ("rebalances", Costs::new(0.0).unwrap().with_rebalances(Some(0)).err()),
        ("strike", Contract::single(OptionType::Put, 0.0, 1.0).err()),
        ("expiry", Contract::single(OptionType::Put, 1.0, -1.0).err()),
        ("leg", Contract::new(vec![], 1.0).err()),
        ("exponent", Utility::power(1.0).err()),
        ("risk-aversion", Utility::exponential(0.0).err()),
        ("min-shares", investor().with_bounds(Some(1.0), Some(0.0)).err()),
    ] {
        assert_eq!(error.map(|error| error.input), Some(input));
    }
}
