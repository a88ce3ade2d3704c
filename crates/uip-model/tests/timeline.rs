//! Curves, dates, commissions and aversion curves.

use uip_model::*;

fn call(expiry: f64) -> Problem {
    let contract = Contract::single(OptionType::Call, 50.0, expiry).unwrap();
    let investor = Investor::new(Utility::exponential(0.1).unwrap());
    Problem::new(Market::new(50.0, 0.3).unwrap(), contract, Costs::new(0.01).unwrap(), investor)
        .unwrap()
}

fn curved(expiry: f64) -> Problem {
    let dynamics = Dynamics::default().with_vol_curve(vec![(1.0, 0.3), (0.25, 0.4)]).unwrap();
    call(expiry)
        .with_dynamics(dynamics.with_rate_curve(vec![(0.5, 0.01), (1.0, 0.05)]).unwrap())
        .unwrap()
}

fn close(found: f64, wanted: f64) {
    assert!((found - wanted).abs() <= 1e-10 * wanted.abs().max(1.0), "{found} against {wanted}");
}

#[test]
fn curves_are_linear_in_total_and_go_on_at_their_last_slope() {
    let problem = curved(2.0);
    close(problem.variance(0.0, 0.125), 0.02);
    close(problem.variance(0.25, 2.0), 1.75 * 0.05 / 0.75);
    close(problem.interest(0.0, 2.0), 0.05 + 0.09);
    close(problem.market().rate(), 0.07);
    close(curved(0.2).market().vol(), 0.4);
    assert_eq!(curved(0.2).features().count(), 0);
    assert_eq!(problem.features().collect::<Vec<_>>(), [Feature::VolCurve, Feature::RateCurve]);
}

#[test]
fn a_new_market_moves_the_curves_and_time_runs_along_them() {
    let market = curved(1.0).market().with_vol(0.6).unwrap().with_rate(0.06).unwrap();
    let moved = curved(1.0).with_market(market).unwrap();
    close(moved.variance(0.0, 0.25), 0.16);
    close(moved.interest(0.0, 0.5), 0.01);
    let later = curved(1.0).after(0.5).unwrap();
    close(later.horizon(), 0.5);
    close(later.market().rate(), 0.09);
    close(later.variance(0.0, 0.5), curved(1.0).variance(0.5, 1.0));
}

#[test]
fn falling_variance_is_refused_with_both_points() {
    let error =
        Dynamics::default().with_vol_curve(vec![(0.5, 0.4), (1.0, 0.2)]).unwrap_err().to_string();
    assert!(error.contains("0.4 at 0.5 years") && error.contains("0.2 at 1 years"), "{error}");
}

#[test]
fn each_leg_has_black_scholes_at_its_own_volatility() {
    let long = Leg::new(1.0, OptionType::Call, 50.0).unwrap();
    let short = Leg::new(-1.0, OptionType::Call, 50.0).unwrap().with_expiry(0.25).unwrap();
    let spread = curved(1.0).with_contract(Contract::new(vec![long, short], 1.0).unwrap()).unwrap();
    close(
        spread.black_scholes().price,
        curved(1.0).black_scholes().price - curved(0.25).black_scholes().price,
    );
    let refusal = spread.require_only(&[Feature::VolCurve], "this model").unwrap_err();
    assert!(refusal.to_string().contains("this model cannot take legs with their own expiry"));
}

#[test]
fn a_commission_is_raised_to_its_minimum_and_no_order_pays_none() {
    let costs =
        Costs::new(0.001).unwrap().with_per_share(0.005).unwrap().with_min_fee(1.0).unwrap();
    close(costs.of_trade(-100.0, 50.0), 5.0 + 1.0);
    close(costs.of_trade(1000.0, 50.0), 50.0 + 5.0);
    close(costs.of_trade(0.0, 50.0), 0.0);
}

#[test]
fn only_one_call_or_put_is_american() {
    let digital = Contract::single(OptionType::DigitalPut, 50.0, 1.0).unwrap();
    assert_eq!(digital.with_exercise(Exercise::American).unwrap_err().input, "exercise");
}

#[test]
fn an_aversion_curve_has_the_aversion_it_is_given() {
    let utility =
        Utility::aversion_curve(&[(20.0, 0.05), (-10.0, 0.5), (30.0, 0.1), (40.0, 0.05)]).unwrap();
    close(utility.risk_aversion(5.0), 1.0 / 11.0);
    for wealth in [-30.0, -5.0, 5.0, 25.0, 35.0, 60.0] {
        let [low, middle, high] = [-1e-3, 0.0, 1e-3].map(|step| utility.value(wealth + step));
        let aversion = -(high - 2.0 * middle + low) / (0.5e-3 * (high - low));
        assert!(
            (aversion / utility.risk_aversion(wealth) - 1.0).abs() < 1e-4,
            "{wealth}: {aversion}"
        );
        close(utility.inverse(middle).unwrap(), wealth);
    }
    assert_eq!(Utility::aversion_curve(&[(3.0, 0.1)]), Utility::exponential(0.1));
}

#[test]
fn points_on_the_power_line_are_power_utility_between_them() {
    let curve = Utility::aversion_curve(&[(10.0, 0.3), (1000.0, 0.003)]).unwrap();
    let gains = |utility: Utility| {
        (utility.value(200.0) - utility.value(100.0)) / (utility.value(100.0) - utility.value(50.0))
    };
    close(gains(curve), gains(Utility::power(-2.0).unwrap()));
}
