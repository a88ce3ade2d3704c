//! Commissions, borrow fees and lots.

use uip_hedge::{Rolling, ledger};
use uip_model::*;

use crate::case::*;

/// A hundred calls, with no proportional cost.
fn charged(change: impl Fn(Costs) -> Result<Costs, InvalidInput>) -> Problem {
    let problem = yearly(OptionType::Call, 50.0, 12);
    let costs = change(problem.costs().with_proportional(0.0, 0.0).unwrap()).unwrap();
    let contract = problem.contract().clone().with_multiplier(100.0).unwrap();
    let investor = Investor::new(Utility::exponential(1e-3).unwrap());
    Problem::new(*problem.market(), contract, costs, investor).unwrap()
}

#[test]
fn a_hedge_earns_its_price_under_each_kind_of_cost() {
    assert_optimal(&charged(|costs| costs.with_per_share(0.25)), Side::Ask);
    assert_optimal(&charged(|costs| costs.with_fee(5.0)), Side::Ask);
    assert_optimal(&charged(|costs| costs.with_per_share(0.2)?.with_min_fee(5.0)), Side::Bid);
    assert_optimal(&charged(|costs| costs.with_borrow_fee(0.03)), Side::Bid);
    assert_optimal(&charged(|costs| costs.with_lot(Some(25.0))), Side::Ask);
}

#[test]
fn so_it_does_under_all_of_them_with_early_exercise() {
    let all = |costs: Costs| {
        let costs = costs.with_proportional(0.002, 0.003)?.with_per_share(0.05)?.with_fee(1.0)?;
        costs.with_min_fee(2.0)?.with_borrow_fee(0.04)?.with_lot(Some(10.0))
    };
    let problem = moving(charged(all), |dynamics| dynamics.with_cash_dividends(vec![(0.7, 3.0)]));
    assert_optimal(&american(problem, Settlement::Physical), Side::Bid);
}

#[test]
fn every_strategy_trades_whole_lots_within_bounds_and_pays_one_schedule() {
    let problem =
        charged(|costs| costs.with_per_share(0.05)?.with_min_fee(1.0)?.with_lot(Some(10.0)));
    let investor = problem.investor().clone().with_shares(3.0).unwrap();
    let problem =
        problem.with_investor(investor.with_bounds(Some(0.0), Some(70.0)).unwrap()).unwrap();
    let entries =
        ledger(&problem, Side::Ask, &wave(260), Rolling::default(), 0, &settings()).unwrap();
    for entry in &entries {
        let commission = if entry.trade == 0.0 { 0.0 } else { (0.05 * entry.trade.abs()).max(1.0) };
        let is_whole = (entry.trade / 10.0 - (entry.trade / 10.0).round()).abs() < 1e-9;
        assert!((entry.cost - commission).abs() < 1e-12, "{entry:?}");
        assert!(
            (is_whole || entry.index == 252) && (0.0..=70.0).contains(&entry.shares),
            "{entry:?}"
        );
    }
    assert!(entries.iter().filter(|entry| entry.shares == 63.0).count() > 10);
}
