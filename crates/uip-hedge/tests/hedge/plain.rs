//! European options of one expiry, under proportional costs.

use uip_hedge::{Rolling, Strategy, backtest, ledger};
use uip_model::*;

use crate::case::*;

#[test]
fn the_optimal_hedge_earns_the_price_and_no_other_beats_it() {
    let power = Investor::new(Utility::power(-9.0).unwrap()).with_cash(200.0).unwrap();
    for side in [Side::Ask, Side::Bid] {
        assert_optimal(&problem(averse(), 50), side);
        assert_optimal(&problem(power.clone(), 10), side);
    }
}

#[test]
fn so_it_does_with_interest_dividends_a_premium_delivery_and_holdings() {
    let market = Market::new(100.0, 0.2).unwrap().with_rate(0.08).unwrap().with_drift(0.2).unwrap();
    let investor = Investor::new(Utility::exponential(0.01).unwrap()).with_shares(3.0).unwrap();
    let investor =
        investor.with_held(vec![Leg::new(-2.0, OptionType::Put, 95.0).unwrap()]).unwrap();
    let problem = problem(investor, 12).with_market(market.with_dividend(0.06).unwrap()).unwrap();
    let contract = problem
        .contract()
        .clone()
        .with_settlement(Settlement::Physical)
        .with_quantity(5.0)
        .unwrap();
    assert_optimal(&problem.with_contract(contract).unwrap(), Side::Ask);
}

#[test]
fn a_free_delta_hedge_costs_black_scholes_at_the_realised_volatility() {
    let problem =
        problem(Investor::new(Utility::linear()), 50).with_costs(Costs::new(0.0).unwrap());
    let delta = &run(&problem, Side::Ask, 20_000, Some(0.3)).scores[1];
    let fair =
        black_scholes(problem.contract().legs(), &Market::new(100.0, 0.3).unwrap(), 0.2).price;
    assert!((delta.price.unwrap() - fair).abs() < 3.0 * delta.standard_error.unwrap());
    assert!(delta.costs == 0.0 && delta.expected_shortfall > -delta.mean + delta.deviation);
}

#[test]
fn threads_change_nothing_and_a_naked_call_is_flagged() {
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| run(&problem(averse(), 5), Side::Ask, 20_000, None))
    };
    let trial = on(1);
    assert_eq!(trial, on(3));
    assert!(trial.warnings.iter().any(|warning| warning.code == "few-paths-dominate" && warning.message.contains("none")));
}

#[test]
fn a_backtest_never_looks_ahead() {
    let (problem, mut rolling) = (problem(averse(), 5), Rolling::default());
    (rolling.lookback, rolling.periods_per_year) = (Some(20), 25.0);
    let (calm, mut crash) = (wave(60), wave(60));
    crash[43..].iter_mut().for_each(|close| *close *= 0.5);
    let [before, after] = [&calm, &crash]
        .map(|closes| ledger(&problem, Side::Ask, closes, rolling, 40, &settings()).unwrap());
    assert!(before.iter().zip(&after).all(|(a, b)| (a == b) == (a.index < 43)));
    let [before, after] = [&calm, &crash]
        .map(|closes| backtest(&problem, Side::Ask, closes, rolling, &settings()).unwrap().windows);
    assert!(before.iter().zip(&after).all(|(a, b)| (a.vol == b.vol) == (a.start < 43)));
}

#[test]
fn a_ledger_adds_up_to_its_window() {
    let (problem, closes) = (problem(averse(), 10), wave(60));
    let run = backtest(&problem, Side::Ask, &closes, Rolling::default(), &settings()).unwrap();
    let entries = ledger(&problem, Side::Ask, &closes, Rolling::default(), 3, &settings()).unwrap();
    let delta: Vec<_> = entries.iter().filter(|entry| entry.strategy == Strategy::Delta).collect();
    let traded: f64 = delta
        .iter()
        .map(|entry| entry.trade * entry.spot + 0.01 * entry.trade.abs() * entry.spot)
        .sum();
    let payoff = (100.0 * closes[53] / closes[3] - 100.0).max(0.0);
    assert!((run.trial.premium - traded - payoff - run.windows[3].gains[1]).abs() < 1e-10);
    assert_eq!((delta.len(), delta[10].index, delta[10].shares), (11, 53, 0.0));
}
