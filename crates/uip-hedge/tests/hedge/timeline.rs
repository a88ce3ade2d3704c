//! Several expiries, curves, jumps and events.

use uip_hedge::{Rolling, Strategy, backtest, ledger};
use uip_model::*;

use crate::case::*;

/// Short a call that expires `near`, and long one that expires in a year.
fn calendar(near: f64, settlement: Settlement) -> Problem {
    let call = |count| Leg::new(count, OptionType::Call, 50.0).unwrap();
    let contract = Contract::new(vec![call(-1.0).with_expiry(near).unwrap(), call(1.0)], 1.0);
    yearly(OptionType::Call, 50.0, 12)
        .with_contract(contract.unwrap().with_settlement(settlement))
        .unwrap()
}

#[test]
fn a_calendar_spread_earns_its_price() {
    assert_optimal(&calendar(0.5, Settlement::Cash), Side::Ask);
    let curved = moving(calendar(0.3, Settlement::Physical), |dynamics| {
        let dynamics = dynamics.with_vol_curve(vec![(0.3, 0.2), (1.0, 0.35)])?;
        dynamics.with_rate_curve(vec![(0.4, 0.01), (1.0, 0.1)])
    });
    assert_optimal(&curved, Side::Bid);
}

#[test]
fn so_does_an_american_put_against_a_held_leg_that_outlives_it() {
    let problem = american(yearly(OptionType::Put, 55.0, 12), Settlement::Cash);
    let held = Leg::new(-1.0, OptionType::Put, 45.0).unwrap().with_expiry(1.4).unwrap();
    let investor = problem.investor().clone().with_held(vec![held]).unwrap();
    let trial = assert_optimal(&problem.with_investor(investor).unwrap(), Side::Bid);
    assert!(trial.scores[1].exercised.unwrap() > 0.2);
}

#[test]
fn a_backtest_settles_each_leg_on_the_close_nearest_its_expiry() {
    let (problem, closes) = (calendar(0.3, Settlement::Cash), wave(260));
    let mut entries =
        ledger(&problem, Side::Bid, &closes, Rolling::default(), 0, &settings()).unwrap();
    entries.retain(|entry| entry.strategy == Strategy::None && entry.settled != 0.0);
    let settled = Vec::from_iter(entries.iter().map(|entry| (entry.index, entry.settled)));
    assert_eq!(settled, [(76, 50.0 - closes[76]), (252, closes[252] - 50.0)]);
}

#[test]
fn a_hedge_earns_its_price_through_each_kind_of_gap() {
    let with = |most, change: &dyn Fn(Dynamics) -> Result<Dynamics, InvalidInput>| {
        moving(yearly(OptionType::Put, 50.0, 6), |dynamics| change(dynamics.with_max_move(most)?))
    };
    let (crash, merton) = (Jump::new(0.5, -0.2, 0.0).unwrap(), Jump::new(1.0, -0.1, 0.15).unwrap());
    let gamma = VarianceGamma::new(0.25, 0.3, -0.2).ok();
    assert_optimal(&with(None, &|d| d.with_events(vec![(0.5, 0.15), (0.9, 0.1)])), Side::Bid);
    assert_optimal(&with(Some(0.12), &|d| d.with_events(vec![(0.4, 0.2)])), Side::Ask);
    assert_optimal(&with(Some(0.5), &|d| d.with_jumps(vec![crash])), Side::Ask);
    assert_optimal(&with(Some(0.2), &|d| d.with_jumps(vec![merton])), Side::Ask);
    assert_optimal(&with(Some(0.15), &|d| Ok(d.with_variance_gamma(gamma))), Side::Bid);
}

#[test]
fn ignoring_a_crash_costs_the_writer_of_a_put() {
    let crash = Jump::new(1.0, -0.25, 0.0).unwrap();
    let market = Market::new(50.0, 0.15).unwrap();
    let problem = yearly(OptionType::Put, 45.0, 12).with_market(market).unwrap();
    let problem = moving(problem, |d| d.with_jumps(vec![crash])?.with_max_move(Some(0.5)));
    let trial = run_with(&problem, Side::Ask, |paths| paths.ignore_gaps = true);
    assert_earned(&trial, Side::Ask);
    let (ignoring, noise) = found(&trial, 6);
    assert!(
        trial.scores[6].strategy == Strategy::IgnoreGaps
            && ignoring > found(&trial, 0).0 + 5.0 * noise
    );
    assert_eq!(trial.scores[..6], run(&problem, Side::Ask, 40_000, None).scores);
}

#[test]
fn a_backtest_says_that_its_history_has_its_own_gaps() {
    let problem = moving(problem(averse(), 5), |d| d.with_events(vec![(0.1, 0.05)]));
    let mut rolling = Rolling::default();
    rolling.lookback = Some(9);
    let trial = backtest(&problem, Side::Bid, &wave(60), rolling, &settings()).unwrap().trial;
    for code in ["event-not-in-history", "gaps-counted-twice"] {
        assert!(trial.warnings.iter().any(|warning| warning.code == code), "{code}");
    }
}
