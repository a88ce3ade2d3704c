//! Risk aversion that changes with wealth.

use uip_model::*;

use crate::case::*;

/// `problem` for one with 20 in cash, whose aversion is `poor` at no wealth and `rich` at 40.
fn curved(problem: Problem, poor: f64, rich: f64) -> Problem {
    let utility = Utility::aversion_curve(&[(0.0, poor), (40.0, rich)]).unwrap();
    problem.with_investor(Investor::new(utility).with_cash(20.0).unwrap()).unwrap()
}

#[test]
fn a_hedge_earns_its_price_whether_aversion_falls_or_rises() {
    let call = yearly(OptionType::Call, 50.0, 4);
    let call = call.clone().with_market(call.market().with_drift(0.14).unwrap()).unwrap();
    assert_optimal(&curved(call.clone(), 0.3, 0.05), Side::Ask);
    assert_optimal(&curved(call, 0.05, 0.3), Side::Bid);
}

#[test]
fn so_it_does_with_early_exercise_a_dividend_and_a_fee() {
    let put = american(yearly(OptionType::Put, 55.0, 4), Settlement::Cash);
    let put = moving(put, |dynamics| dynamics.with_cash_dividends(vec![(0.4, 1.0)]));
    let put = put.clone().with_costs(put.costs().with_fee(0.02).unwrap());
    assert_optimal(&curved(put, 0.3, 0.05), Side::Bid);
}
