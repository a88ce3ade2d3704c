//! The penalty method beyond one European option: references, identities and refusals.
//!
//! The reference figures come from an independent fixed-mesh program, and are good to 2e-4.

use uip_model::*;
use uip_solver::{Method, Quote, price};

use crate::case::*;

/// The base case with no risk premium, by the penalty method on its three coarsest meshes.
fn coarse() -> Case {
    Case { drift: 0.05, settings: tolerance(2e-2).with_method(Method::Penalty), ..base() }
}

fn quote(case: &Case, exercise: Exercise, dynamics: Dynamics) -> Quote {
    let problem = case.problem().with_dynamics(dynamics).unwrap();
    let contract = problem.contract().clone().with_exercise(exercise).unwrap();
    price(&problem.with_contract(contract).unwrap(), &case.settings).unwrap()
}

fn european(case: &Case, dynamics: Result<Dynamics, InvalidInput>) -> Quote {
    quote(case, Exercise::European, dynamics.unwrap())
}

#[track_caller]
fn agrees(quote: &Quote, bid: f64, ask: f64) {
    for (side, wanted) in [(&quote.bid, bid), (&quote.ask, ask)] {
        assert!(side.error.unwrap() < 3e-3 * wanted, "{quote:?}");
        Price::of(side).is(Price(wanted, 2e-4));
    }
}

fn none() -> Dynamics {
    Dynamics::default()
}

#[test]
fn an_american_put_and_cash_dividends_meet_their_references() {
    let case = Case { legs: vec![put(1.0, 50.0)], ..coarse() };
    let american = quote(&case, Exercise::American, none());
    agrees(&american, 4.355_264, 5.564_14);
    assert_eq!((american.bid.exercise_now, american.ask.exercise_now), (Some(false), None));
    let dividends = none().with_cash_dividends(vec![(0.25, 1.0), (0.75, 1.0)]);
    agrees(&european(&coarse(), dividends), 5.220_146, 6.960_523);
}

#[test]
fn a_deep_put_is_exercised_now_for_what_it_pays_and_the_hedge_is_closed() {
    let case = Case { legs: vec![put(1.0, 90.0)], ..coarse() };
    let bid = quote(&case, Exercise::American, none()).bid;
    assert!((bid.price.unwrap() - 40.0).abs() < 1e-9, "{bid:?}");
    assert_eq!((bid.exercise_now, bid.trade), (Some(true), Some(0.0)));
}

#[test]
fn a_calendar_spread_and_a_brokers_costs_meet_their_references() {
    let legs = vec![call(1.0, 50.0), call(-1.0, 50.0).with_expiry(0.25).unwrap()];
    agrees(&Case { legs, ..coarse() }.quote(), 2.960_987, 4.734_669);
    let costs = cost(0.0).with_per_share(0.25).unwrap();
    agrees(&Case { costs, ..coarse() }.quote(), 6.630_617, 7.609_032);
    let costs = cost(0.01).with_borrow_fee(0.05).unwrap();
    agrees(&Case { costs, ..coarse() }.quote(), 5.063_779, 8.063_192);
}

#[test]
fn with_no_drift_a_volatility_curve_only_changes_the_clock() {
    let case = Case { rate: 0.0, drift: 0.0, ..coarse() };
    let curved = european(
        &case,
        none().with_vol_curve(vec![(0.25, 0.5), (0.5, 0.125_f64.sqrt()), (1.0, 0.3)]),
    );
    let [bid, ask] = Case { settings: tolerance(1e-4), ..case }.prices();
    agrees(&curved, bid.0, ask.0);
}

#[test]
fn earnings_and_merton_s_jumps_meet_their_references() {
    let case = Case { spot: 100.0, vol: 0.25, rate: 0.04, drift: 0.04, expiry: 0.1, ..coarse() };
    let case = Case { legs: vec![call(1.0, 100.0)], costs: cost(0.001), ..case };
    agrees(&european(&case, none().with_events(vec![(0.05, 0.06)])), 3.918_992, 4.397_66);
    let merton = none().with_jumps(vec![Jump::new(0.5, -0.090_627_07, 0.1).unwrap()]);
    agrees(&european(&Case { vol: 0.2, ..coarse() }, merton), 4.809_613, 6.504_542);
}

#[test]
fn a_gap_today_is_priced_as_one_a_moment_later() {
    let [today, later] = [0.0, 1e-6].map(|time| {
        let gaps = none().with_events(vec![(time, 0.08)]).unwrap();
        quote(&coarse(), Exercise::American, gaps.with_cash_dividends(vec![(time, 1.0)]).unwrap())
    });
    Price::of(&today.bid).is(Price::of(&later.bid));
    Price::of(&today.ask).is(Price::of(&later.ask));
}

#[test]
fn a_price_that_rests_on_the_cut_needs_a_largest_move() {
    let case = Case { utility: exponential(1.0), expiry: 0.25, ..coarse() };
    let event = || none().with_events(vec![(0.1, 0.3)]).unwrap();
    let open = european(&Case { bounds: (None, Some(0.9)), ..case.clone() }, Ok(event()));
    assert!(open.ask.price.is_none() && warns(&open, "tail-risk"), "{open:?}");
    assert!(open.bid.price.is_some());
    assert!(european(&case, event().with_max_move(Some(0.2))).ask.price.is_some());
}

#[test]
fn falling_aversion_meets_its_reference() {
    let utility = Utility::aversion_curve(&[(-10.0, 0.5), (20.0, 0.05)]).unwrap();
    agrees(&Case { utility, ..coarse() }.quote(), 6.183_507, 8.101_29);
}

#[test]
fn what_it_cannot_take_is_refused_by_name() {
    let refusal = |case: Case| price(&case.problem(), &case.settings).unwrap_err().to_string();
    for (costs, name) in [
        (cost(0.01).with_fee(1.0), "fee"),
        (cost(0.01).with_min_fee(1.0), "min-fee"),
        (cost(0.01).with_lot(Some(0.1)), "lot"),
        (cost(0.01).with_rebalances(Some(5)), "rebalances"),
    ] {
        let message = refusal(Case { costs: costs.unwrap(), ..coarse() });
        assert!(message.starts_with(name) && message.contains("penalty method"), "{message}");
    }
    let (costs, utility) = (cost(0.01).with_borrow_fee(0.1).unwrap(), Utility::log(1.0).unwrap());
    assert!(refusal(Case { costs, utility, cash: 100.0, ..coarse() }).contains("aversion-at"));
}
