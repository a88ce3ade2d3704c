//! Dense columns against the band rule, and with curves, several expiries and any risk aversion.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use uip_model::*;
use uip_solver::{Definition, Method, State, Vectors, policy, price};

use crate::case::*;

fn quick() -> Case {
    Case { settings: tolerance(1e-3), ..base() }
}

fn agree(one: &Case, other: &Case) {
    one.prices().into_iter().zip(other.prices()).for_each(|(one, other)| one.is(other));
}

fn expiring(leg: Leg, expiry: f64) -> Leg {
    leg.with_expiry(expiry).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(13), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_two_trade_rules_agree(
        (strike, expiry, drift) in (40.0..62.0, 0.05..1.5, 0.0..0.12),
        (log_cost, log_aversion, shares) in (-8.0..-4.0_f64, -4.0..-1.0_f64, -1.0..1.0),
        (is_put, is_physical, dates) in (any::<bool>(), any::<bool>(), prop::option::weighted(0.25, 8..40_u32)),
    ) {
        let band = Case {
            legs: vec![if is_put { put(1.0, strike) } else { call(1.0, strike) }],
            settlement: if is_physical { Settlement::Physical } else { Settlement::Cash },
            costs: cost(log_cost.exp()).with_rebalances(dates).unwrap(),
            utility: exponential(log_aversion.exp()),
            dividend: 0.02,
            expiry,
            drift,
            shares,
            ..quick()
        };
        agree(&band, &Case { settings: tolerance(1e-3).with_method(Method::Dense), ..band.clone() });
    }
}

#[test]
fn the_two_trade_rules_agree_under_a_cost_per_share_and_a_borrow_fee() {
    for (per_share, borrow_fee, drift) in [(0.25, 0.0, 0.1), (0.0, 0.05, 0.05), (0.02, 0.3, 0.0)] {
        let costs =
            cost(0.002).with_per_share(per_share).unwrap().with_borrow_fee(borrow_fee).unwrap();
        let band = Case {
            legs: vec![call(1.0, 50.0), put(2.0, 45.0)],
            costs,
            drift,
            settings: tolerance(3e-4),
            ..base()
        };
        let dense = Case { settings: tolerance(3e-4).with_method(Method::Dense), ..band.clone() };
        agree(&band, &dense);
        let [one, other] = [band, dense].map(|case| case.quote().ask.band.unwrap());
        assert!(
            (one.lower - other.lower).abs().max((one.upper - other.upper).abs()) < 0.02,
            "{one:?} against {other:?}"
        );
    }
}

#[test]
fn the_two_trade_rules_have_one_policy() {
    let [band, dense] = [Method::Lattice, Method::Dense].map(|method| {
        policy(&base().problem(), Some(Side::Ask), &tolerance(1e-4).with_method(method)).unwrap()
    });
    for (time, spot) in [(0.0, 50.0), (0.3, 40.0), (0.5, 70.0), (0.8, 52.0)] {
        let [one, other] =
            [&band, &dense].map(|policy| policy.band(State::new(time, spot, 0.0, 0.0)));
        let gap = (one.lower - other.lower).abs().max((one.upper - other.upper).abs());
        assert!(gap < 0.015, "{time}, {spot}: {one:?} against {other:?}");
    }
}

#[test]
fn the_error_halves_with_the_time_step() {
    let quote = Case { settings: tolerance(1e-4).with_method(Method::Dense), ..base() }.quote();
    let errors: Vec<f64> =
        quote.levels.iter().filter_map(|level| Some(level.bid? - 6.371_264_1)).collect();
    assert!(
        errors.len() >= 4
            && errors.windows(2).all(|pair| (1.8..2.2).contains(&(pair[0] / pair[1]))),
        "{errors:?}"
    );
}

#[test]
fn every_vector_width_gives_the_same_prices_with_every_kind_of_step() {
    let dynamics = Dynamics::default().with_events(vec![(0.4, 0.05)]).unwrap();
    let everything = Case {
        legs: vec![put(1.0, 52.0)],
        exercise: Exercise::American,
        costs: cost(0.002).with_fee(0.01).unwrap(),
        dynamics: dynamics.with_jumps(vec![Jump::new(0.3, -0.1, 0.05).unwrap()]).unwrap(),
        ..base()
    };
    let by_wealth =
        Case { utility: Utility::aversion_curve(&[(-5.0, 0.3), (9.0, 0.1)]).unwrap(), ..base() };
    for case in [everything, by_wealth] {
        let on = |vectors| {
            Case { settings: tolerance(1e-2).with_vectors(vectors), ..case.clone() }.prices()
        };
        for (wide, scalar) in on(Vectors::Widest).into_iter().zip(on(Vectors::Portable)) {
            assert!((wide.0 - scalar.0).abs() < 1e-9, "{wide:?} against {scalar:?}");
        }
    }
}

#[test]
fn one_side_alone_is_that_side_of_the_quote() {
    for method in [Method::Lattice, Method::Dense] {
        let both = Case { settings: tolerance(1e-3).with_method(method), ..base() };
        let alone = price(&both.problem(), &both.settings.clone().with_side(Side::Ask)).unwrap();
        Price::of(&alone.ask).is(both.prices()[1]);
        assert!(alone.bid.price.is_none() && alone.warnings.is_empty(), "{alone:?}");
    }
}

#[test]
fn a_flat_curve_changes_nothing() {
    let flat = Dynamics::default().with_vol_curve(vec![(0.3, 0.3), (0.7, 0.3)]).unwrap();
    let dynamics = flat.with_rate_curve(vec![(0.5, 0.05), (2.0, 0.05)]).unwrap();
    let all_but_flat =
        dynamics.clone().with_vol_curve(vec![(0.3, 0.3 + 1e-9), (1.0, 0.3)]).unwrap();
    for dynamics in [dynamics, all_but_flat] {
        agree(&base(), &Case { vol: 0.9, rate: 0.0, dynamics, ..base() });
    }
}

#[test]
fn with_no_cost_each_leg_has_black_scholes_at_its_own_volatility() {
    let fair = |strike, vol, expiry| {
        black_scholes(
            &[call(1.0, strike)],
            &Market::new(50.0, vol).unwrap().with_rate(0.05).unwrap(),
            expiry,
        )
    };
    let (long, short) = (fair(50.0, 0.3, 1.0), fair(53.0, 0.4, 0.25));
    let spread = Case {
        legs: vec![call(1.0, 50.0), expiring(call(-1.0, 53.0), 0.25)],
        dynamics: Dynamics::default().with_vol_curve(vec![(0.25, 0.4), (1.0, 0.3)]).unwrap(),
        costs: cost(0.0),
        drift: 0.05,
        ..base()
    };
    // Bounds that never bind put it on the mesh.
    for bounds in [(None, None), (Some(-9.0), Some(9.0))] {
        let case = Case { bounds, settings: tolerance(1e-3), ..spread.clone() };
        case.prices().into_iter().for_each(|price| price.is_exactly(long.price - short.price));
        assert!((case.quote().ask.band.unwrap().lower - (long.delta - short.delta)).abs() < 0.02);
    }
}

#[test]
fn asks_add_up_across_expiries_at_one_horizon() {
    let (first, second) = (call(1.0, 50.0), expiring(put(1.0, 47.0), 0.4));
    for settlement in [Settlement::Cash, Settlement::Physical] {
        let ask = |legs, held| Case { legs, held, settlement, ..quick() }.prices()[1];
        let (alone, given) = (ask(vec![first], vec![]), ask(vec![second], vec![call(-1.0, 50.0)]));
        ask(vec![first, second], vec![]).is(Price(alone.0 + given.0, alone.1 + given.1));
    }
}

#[test]
fn a_held_leg_that_settles_in_cash_today_changes_neither_price_nor_band() {
    let expired = Case { held: vec![expiring(call(3.0, 45.0), 0.0)], ..base() };
    agree(&expired, &base());
    let [one, other] = [expired, base()].map(|case| case.quote().ask.band.unwrap());
    assert!(
        (one.lower - other.lower).abs().max((one.upper - other.upper).abs()) < 0.02,
        "{one:?} against {other:?}"
    );
}

#[test]
fn a_curve_of_one_aversion_is_exponential_utility() {
    let far = Utility::aversion_curve(&[(-1e4, 0.5), (-1e3, 0.1), (1e3, 0.1)]).unwrap();
    for utility in [Utility::aversion_curve(&[(7.0, 0.1)]).unwrap(), far] {
        agree(&quick(), &Case { utility, ..quick() });
    }
}

#[test]
fn points_on_the_power_line_price_as_power_utility_by_both_definitions() {
    let utility = Utility::aversion_curve(&[(30.0, 0.1), (3000.0, 0.001)]).unwrap();
    // From `fixtures/reference/prices.json`.
    let references = [
        (Definition::Indifference, [7.454_916_5, 7.813_047_4]),
        (Definition::CertaintyEquivalent, [7.487_136_2, 7.829_875_6]),
    ];
    for (definition, wanted) in references {
        let case = Case {
            utility,
            cash: 200.0,
            settings: tolerance(3e-4).with_definition(definition),
            ..base()
        };
        case.prices()
            .into_iter()
            .zip(wanted)
            .for_each(|(found, wanted)| found.is(Price(wanted, 4.2e-4)));
    }
}

#[test]
fn on_dates_and_through_an_event_a_curve_is_the_utility_that_it_follows() {
    let curve = Utility::aversion_curve(&[(30.0, 0.1), (3000.0, 0.001)]).unwrap();
    for dates in [6, 48] {
        let power = Case {
            utility: Utility::power(-2.0).unwrap(),
            cash: 200.0,
            drift: 0.06,
            costs: cost(0.003).with_rebalances(Some(dates)).unwrap(),
            ..quick()
        };
        agree(&power, &Case { utility: curve, ..power.clone() });
    }
    let event =
        Case { dynamics: Dynamics::default().with_events(vec![(0.5, 0.15)]).unwrap(), ..quick() };
    let flat_nearby = Utility::aversion_curve(&[(-1e4, 0.5), (-1e3, 0.1)]).unwrap();
    agree(&event, &Case { utility: flat_nearby, ..event.clone() });
}

#[test]
fn with_no_cost_any_risk_aversion_gives_black_scholes() {
    let utility = Utility::aversion_curve(&[(-10.0, 0.5), (20.0, 0.05)]).unwrap();
    for (drift, bounds) in
        [(0.05, (None, None)), (0.1, (None, None)), (0.05, (Some(-9.0), Some(9.0)))]
    {
        let case = Case { utility, drift, bounds, costs: cost(0.0), ..quick() };
        case.prices()
            .into_iter()
            .for_each(|price| price.is_exactly(case.problem().black_scholes().price));
    }
}

#[test]
fn power_utility_refuses_what_it_does_not_know_by_name() {
    let case = Case {
        utility: Utility::power(-2.0).unwrap(),
        cash: 200.0,
        exercise: Exercise::American,
        ..base()
    };
    let refusal = price(&case.problem(), &case.settings).unwrap_err().to_string();
    assert!(refusal.contains("American exercise") && refusal.contains("aversion-at"), "{refusal}");
}

#[test]
fn quotes_against_the_same_held_legs_share_their_solves_and_change_no_result() {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    let steps = Arc::new(AtomicUsize::new(0));
    let counter = steps.clone();
    let alone = tolerance(1e-3).with_monitor(move |_| {
        counter.fetch_add(1, Relaxed);
        std::ops::ControlFlow::Continue(())
    });
    let held = vec![
        call(-20.0, 55.0).with_expiry(1.0).unwrap(),
        put(10.0, 45.0).with_expiry(0.5).unwrap(),
    ];
    let chain = |settings: &uip_solver::Settings| {
        let row = |strike| {
            let case =
                Case { legs: vec![call(1.0, strike)], held: held.clone(), expiry: 0.25, ..base() };
            Case { utility: exponential(0.005), settings: settings.clone(), ..case }.quote()
        };
        ([49.0, 49.5, 50.0, 50.5, 51.0, 51.5].map(row), steps.swap(0, Relaxed))
    };
    let (each, all_steps) = chain(&alone);
    let (shared, fewer_steps) = chain(&alone.with_baselines(&uip_solver::Baselines::default()));
    assert_eq!(shared, each);
    assert!(10 * fewer_steps < 9 * all_steps, "{fewer_steps} of {all_steps}");
}

#[test]
fn dense_columns_follow_a_narrow_spread_s_hedge_to_expiry_as_the_band_rule_does() {
    let legs = vec![call(1.0, 56.0), call(-1.0, 57.0)];
    let case = Case {
        legs,
        costs: cost(5e-4),
        utility: exponential(2.0),
        settings: tolerance(3e-4),
        ..base()
    };
    let settings = case.settings.clone().with_method(uip_solver::Method::Dense);
    let band = case.prices();
    Case { settings, ..case }
        .prices()
        .into_iter()
        .zip(band)
        .for_each(|(dense, band)| dense.is(band));
}

#[test]
fn many_legs_converge_evenly_though_a_row_is_as_large_as_a_contract() {
    let leg = |i: i32| {
        let (count, strike) = (f64::from((i * 7) % 11 - 3), f64::from(42 + (i * 13) % 17));
        expiring(call(count, strike), f64::from(1 + i % 3) / 3.0)
    };
    let legs = (0..24).map(leg).collect();
    let case = Case { legs, costs: cost(5e-4), utility: exponential(0.01), drift: 0.05, ..base() };
    let quote = Case { settings: tolerance(2e-5), ..case }.quote();
    let bids = Vec::from_iter(quote.levels.iter().filter_map(|mesh| mesh.bid));
    assert!(bids.len() >= 4, "{bids:?}");
    for three in bids.windows(3) {
        let ratio = (three[2] - three[1]) / (three[1] - three[0]);
        assert!((0.45..0.55).contains(&ratio), "{ratio} in {bids:?}");
    }
}

#[test]
fn bounds_that_never_bind_change_nothing_under_a_steep_aversion_curve() {
    let utility = Utility::aversion_curve(&[(-2.0, 1.2), (4.0, 0.3)]).unwrap();
    let free = Case { utility, costs: cost(0.003), drift: 0.05, ..quick() };
    let bounded = Case { bounds: (Some(-2.0), Some(3.0)), ..free.clone() };
    agree(&free, &bounded);
    assert_eq!(free.quote().levels.len(), bounded.quote().levels.len());
}
