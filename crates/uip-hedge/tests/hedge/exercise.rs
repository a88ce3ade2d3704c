//! Early exercise and cash dividends.

use uip_hedge::{Holder, Paths, Rolling, Strategy, backtest, ledger, simulate};
use uip_model::*;

use crate::case::*;

fn put(settlement: Settlement) -> Problem {
    american(yearly(OptionType::Put, 55.0, 12), settlement)
}

/// One dividend on a trading date, and one between two.
fn paying(problem: Problem) -> Problem {
    moving(problem, |dynamics| dynamics.with_cash_dividends(vec![(0.5, 1.0), (0.8, 2.5)]))
}

#[test]
fn a_buyer_earns_the_bid_and_exercises_early() {
    let call = american(paying(yearly(OptionType::Call, 45.0, 12)), Settlement::Physical);
    for problem in [put(Settlement::Cash), put(Settlement::Physical), call] {
        let trial = assert_optimal(&problem, Side::Bid);
        assert!(trial.scores.iter().all(|score| score.exercised.unwrap() > 0.2), "{trial:?}");
        // The classical strategies share one boundary.
        assert_eq!(trial.scores[1].exercised, trial.scores[5].exercised);
    }
}

#[test]
fn the_worst_holder_costs_the_ask_and_no_other_costs_more() {
    let call = american(paying(yearly(OptionType::Call, 45.0, 12)), Settlement::Cash);
    for problem in [put(Settlement::Physical), call] {
        let worst = assert_optimal(&problem, Side::Ask);
        let ask = worst.price.unwrap().0;
        for holder in [Holder::Frictionless, Holder::InTheMoney, Holder::Expiry] {
            let trial = run_with(&problem, Side::Ask, |paths| paths.holder = holder);
            let (cost, noise) = found(&trial, 0);
            let most = if holder == Holder::Frictionless { ask + 3.0 * noise } else { ask - 0.1 };
            assert!(
                cost < most && trial.holder == Some(holder),
                "{holder:?}: {cost} against {ask}"
            );
        }
    }
}

#[test]
fn a_free_delta_hedge_replicates_an_american_put() {
    let free = Costs::new(0.0).unwrap().with_rebalances(Some(100)).unwrap();
    let investor = Investor::new(Utility::linear());
    let problem = paying(put(Settlement::Cash)).with_costs(free).with_investor(investor).unwrap();
    let trial = run(&problem, Side::Bid, 4000, None);
    let ((price, noise), fair) = (found(&trial, 1), trial.price.unwrap().0);
    assert!((price - fair).abs() < 3.0 * noise, "{price} ± {noise} against {fair}");
    assert!(trial.scores[1].deviation < 0.1 * trial.scores[5].deviation, "{trial:?}");
}

#[test]
fn a_european_hedge_earns_its_price_across_dividends() {
    let problem = paying(yearly(OptionType::Call, 50.0, 12));
    let at_the_ends =
        moving(problem.clone(), |d| d.with_cash_dividends(vec![(0.0, 2.0), (1.0, 2.0)]));
    assert_optimal(&problem, Side::Ask);
    assert_optimal(&at_the_ends, Side::Bid);
}

#[test]
fn a_holder_with_nothing_to_decide_is_refused() {
    let mut paths = Paths::default();
    paths.holder = Holder::Expiry;
    for (problem, side) in [(put(Settlement::Cash), Side::Bid), (problem(averse(), 5), Side::Ask)] {
        let error = simulate(&problem, side, paths, &settings()).unwrap_err();
        assert!(error.to_string().starts_with("holder is expiry"), "{error}");
    }
}

#[test]
fn a_ledger_shows_exercise_once_and_adds_up_with_a_dividend() {
    let contract = Contract::single(OptionType::Call, 90.0, 0.2).unwrap();
    let problem =
        american(problem(averse(), 10).with_contract(contract).unwrap(), Settlement::Physical);
    let (problem, closes) =
        (moving(problem, |d| d.with_cash_dividends(vec![(0.11, 4.0)])), wave(60));
    for holder in [Holder::Frictionless, Holder::Expiry] {
        let mut rolling = Rolling::default();
        rolling.holder = holder;
        let run = backtest(&problem, Side::Ask, &closes, rolling, &settings()).unwrap();
        let mut delta = ledger(&problem, Side::Ask, &closes, rolling, 3, &settings()).unwrap();
        delta.retain(|entry| entry.strategy == Strategy::Delta);
        // Dates are five closes apart, and the dividend is 28 closes in.
        let exercised = Vec::from_iter(delta.iter().filter(|e| e.exercised).map(|e| e.index));
        assert_eq!(exercised, if holder == Holder::Expiry { vec![] } else { vec![3 + 25] });
        let paid = delta.iter().find(|entry| entry.index == 3 + 28).unwrap();
        assert!((paid.spot - (100.0 * closes[31] / closes[3] - 4.0)).abs() < 1e-10);
        let flows: f64 = delta.iter().map(|e| e.settled - e.trade * e.spot - e.cost).sum();
        let gain = run.trial.premium + flows + 4.0 * paid.shares;
        assert!((gain - run.windows[3].gains[1]).abs() < 1e-10);
        assert_eq!(delta.iter().map(|entry| entry.delivered).sum::<f64>(), -1.0);
    }
}
