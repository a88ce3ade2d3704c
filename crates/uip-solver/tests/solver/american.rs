//! Early exercise and cash dividends.

use uip_model::*;
use uip_solver::{State, fair_value, policy};

use crate::case::*;

fn american(leg: Leg) -> Case {
    Case {
        legs: vec![leg],
        exercise: Exercise::American,
        drift: 0.05,
        settings: tolerance(1e-3),
        ..base()
    }
}

#[test]
fn the_right_to_exercise_early_raises_both_sides_and_the_bid_is_at_least_intrinsic() {
    let dividend = Dynamics::default().with_cash_dividends(vec![(0.6, 2.0)]).unwrap();
    let cases = [
        american(put(1.0, 50.0)),
        Case { drift: 0.1, shares: 0.5, ..american(put(1.0, 62.0)) },
        Case { dynamics: dividend, ..american(call(1.0, 40.0)) },
        Case {
            held: vec![call(-1.0, 55.0)],
            bounds: (Some(-2.0), Some(2.0)),
            ..american(put(1.0, 55.0))
        },
        Case { costs: cost(0.003).with_rebalances(Some(12)).unwrap(), ..american(put(1.0, 55.0)) },
        Case { settlement: Settlement::Physical, dividend: 0.06, ..american(call(1.0, 45.0)) },
    ];
    for case in cases {
        let ([bid, ask], european) =
            (case.prices(), Case { exercise: Exercise::European, ..case.clone() }.prices());
        assert!(
            european[0].at_most(bid) && european[1].at_most(ask) && bid.at_most(ask),
            "{case:?}"
        );
        assert!(
            case.settlement == Settlement::Physical
                || Price(case.legs[0].payoff(50.0), 0.0).at_most(bid),
            "{case:?}"
        );
    }
}

#[test]
fn a_deep_put_is_exercised_now_for_its_intrinsic_value() {
    let deep = american(put(1.0, 90.0)).quote();
    Price::of(&deep.bid).is_exactly(40.0);
    assert_eq!(
        (deep.bid.exercise_now, deep.ask.exercise_now, deep.bid.trade),
        (Some(true), None, Some(0.0))
    );
    assert!(
        deep.ask.price.unwrap() >= 40.0 && (deep.black_scholes - 40.0).abs() < 1e-9,
        "{deep:?}"
    );
    assert_eq!(american(put(1.0, 50.0)).quote().bid.exercise_now, Some(false));
}

#[test]
fn a_contract_that_is_short_its_leg_swaps_the_sides() {
    let ([bid, ask], short) = (american(put(1.0, 55.0)).prices(), american(put(-1.0, 55.0)));
    short.prices()[0].is(ask.times(-1.0));
    short.prices()[1].is(bid.times(-1.0));
}

#[test]
fn as_costs_vanish_both_sides_close_on_the_frictionless_price() {
    let fair = fair_value(&american(put(1.0, 55.0)).problem(), &tolerance(1e-5)).unwrap().price;
    let gaps = |small| {
        Case { costs: cost(small), ..american(put(1.0, 55.0)) }
            .prices()
            .map(|price| (price.0 - fair).abs())
    };
    assert!(gaps(1e-3).into_iter().zip(gaps(1e-5)).all(|(wide, narrow)| narrow < 0.1 * wide));
}

#[test]
fn the_frictionless_boundary_is_where_the_price_meets_intrinsic_value() {
    let case = Case { costs: cost(0.0), settings: tolerance(1e-4), ..american(put(1.0, 50.0)) };
    let buyer = policy(&case.problem(), Some(Side::Bid), &case.settings).unwrap();
    let boundary = buyer.exercise_boundary(0.0, 0.0).unwrap();
    let time_value = |spot: f64| {
        fair_value(&Case { spot, ..case.clone() }.problem(), &tolerance(1e-5)).unwrap().price
            - (50.0 - spot)
    };
    assert!(
        time_value(0.995 * boundary) < 1e-6 && time_value(1.01 * boundary) > 1e-4,
        "{boundary}"
    );
    assert!(buyer.exercises(State::new(0.0, 0.99 * boundary, 0.0, 0.0)));
    assert!(!buyer.exercises(State::new(0.0, 1.01 * boundary, 0.0, 0.0)));
}

#[test]
fn an_unhedged_buyer_exercises_sooner_than_a_hedged_one() {
    let case = american(put(1.0, 50.0));
    let buyer = policy(&case.problem(), Some(Side::Bid), &case.settings).unwrap();
    assert!(
        buyer.exercise_boundary(0.5, 0.0).unwrap()
            > 1.05 * buyer.exercise_boundary(0.5, 1.0).unwrap()
    );
}

#[test]
fn a_dividend_today_is_a_lower_spot_and_one_of_no_size_is_none() {
    let paying =
        |time, amount| Dynamics::default().with_cash_dividends(vec![(time, amount)]).unwrap();
    let lower = Case { spot: 48.0, ..base() };
    for (dynamics, same) in [(paying(0.0, 2.0), lower), (paying(0.5, 1e-12), base())] {
        let case = Case { dynamics, ..base() };
        case.prices().into_iter().zip(same.prices()).for_each(|(one, other)| one.is(other));
        assert!(policy(&case.problem(), Some(Side::Ask), &tolerance(1e-2)).is_ok());
    }
}
