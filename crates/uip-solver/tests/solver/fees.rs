//! Commissions, borrow fees and lots.

use uip_model::*;

use crate::case::*;

fn with(costs: Result<Costs, InvalidInput>) -> Case {
    Case { costs: costs.unwrap(), drift: 0.05, settings: tolerance(3e-4), ..base() }
}

#[test]
fn as_a_fee_or_a_lot_vanishes_the_proportional_price_returns() {
    let plain = with(Ok(cost(0.01))).prices();
    for costs in [
        cost(0.01).with_fee(1e-7),
        cost(0.01).with_lot(Some(1e-3)),
        cost(0.01).with_borrow_fee(1e-8),
    ] {
        with(costs).prices().into_iter().zip(plain).for_each(|(found, plain)| found.is(plain));
    }
}

#[test]
fn a_small_fee_has_whalley_and_wilmott_s_band_which_grows_as_its_fourth_root() {
    let gamma = base().problem().black_scholes().gamma;
    for fee in [1e-4, 16e-4] {
        let ask = Case { settings: tolerance(1e-4), ..with(cost(0.0).with_fee(fee)) }.quote().ask;
        let (band, targets) = (ask.band.unwrap(), ask.targets.unwrap());
        let wanted = (12.0 * fee * gamma * gamma / (0.1 * 0.05_f64.exp())).powf(0.25);
        assert!(
            (0.5 * (band.upper - band.lower) / wanted - 1.0).abs() < 0.07,
            "{band:?} against {wanted}"
        );
        assert!(
            targets.lower == targets.upper
                && band.lower < targets.lower
                && targets.upper < band.upper
        );
        assert_eq!(ask.trade, Some(targets.lower));
    }
}

#[test]
fn a_minimum_fee_lies_between_the_schedules_that_bound_it() {
    let per_share = cost(0.001).with_per_share(0.1).unwrap();
    let ask = |costs| with(costs).prices()[1];
    let minimum = ask(per_share.with_min_fee(0.02));
    for cheaper in [Ok(per_share), cost(0.001).with_fee(0.02)] {
        assert!(!minimum.at_most(ask(cheaper)));
    }
    assert!(!ask(per_share.with_fee(0.02)).at_most(minimum));
    assert_eq!(ask(cost(0.001).with_min_fee(0.02)).0, ask(cost(0.001).with_fee(0.02)).0);
}

#[test]
fn with_a_lot_every_edge_and_trade_is_whole_lots_from_today_s_holding() {
    let case = Case {
        quantity: 300.0,
        shares: 7.0,
        utility: exponential(3e-4),
        ..with(cost(0.002).with_lot(Some(25.0)))
    };
    for side in [case.quote().bid, case.quote().ask] {
        let (band, targets) = (side.band.unwrap(), side.targets.unwrap());
        let holdings =
            [band.lower, band.upper, targets.lower, targets.upper, 7.0 + side.trade.unwrap()];
        assert!(
            holdings.iter().all(|shares| (shares - 7.0) % 25.0 == 0.0) && side.trade != Some(0.0),
            "{side:?}"
        );
    }
}

#[test]
fn with_no_cost_a_borrow_fee_is_a_yield_to_whoever_is_always_short() {
    let case = Case {
        utility: exponential(30.0),
        settings: tolerance(1e-3),
        ..with(cost(0.0).with_borrow_fee(0.04))
    };
    let fair = |dividend| Case { dividend, ..base() }.problem().black_scholes().price;
    let [bid, ask] = case.prices();
    // A buyer with finite aversion saves a little by hedging less.
    assert!((bid.0 - fair(0.04)).abs() < bid.1 + 1e-3, "{bid:?}");
    ask.is_exactly(fair(0.0));
}

#[test]
fn a_borrow_fee_converges_at_first_order_as_evenly_as_no_fee() {
    let case = Case { settings: tolerance(2e-5), ..with(cost(0.01).with_borrow_fee(0.05)) };
    let bids = Vec::from_iter(case.quote().levels.iter().filter_map(|level| level.bid));
    assert!(bids.len() >= 4);
    for three in bids.windows(3) {
        let ratio = (three[2] - three[1]) / (three[1] - three[0]);
        assert!((ratio - 0.5).abs() < 0.04, "{bids:?}");
    }
}

#[test]
fn where_lots_leave_shares_stranded_a_bid_may_truly_exceed_its_ask() {
    // Half a lot can never be closed, and either side's hedge sweeps past it.
    let quote = Case { shares: 0.25, ..with(cost(0.0005).with_lot(Some(0.5))) }.quote();
    assert!(!Price::of(&quote.bid).at_most(Price::of(&quote.ask)), "{quote:?}");
    assert!(!warns(&quote, "tolerance-not-met"), "{quote:?}");
}
