//! Inputs at the ends of their ranges.

use uip_model::Settlement;
use uip_solver::{SolveError, price};

use crate::case::*;

#[test]
fn at_expiry_the_price_is_the_payoff() {
    let case = Case { expiry: 0.0, spot: 55.0, ..base() };
    case.prices().iter().for_each(|side| side.is_exactly(5.0));
    let [bid, ask] = Case { settlement: Settlement::Physical, ..case }.prices();
    bid.is_exactly(55.0 * 0.99 - 50.0);
    ask.is_exactly(55.0 * 1.01 - 50.0);
}

#[test]
fn extreme_inputs_agree_with_a_tighter_solve() {
    for case in [
        Case { expiry: 0.5 / 365.0, ..base() },
        Case { rate: -0.02, ..base() },
        Case { legs: vec![call(1.0, 5.0)], ..base() },
        Case { legs: vec![call(1.0, 150.0)], ..base() },
        Case { spot: 1.0, legs: vec![call(1.0, 1.0)], ..base() },
        Case { utility: exponential(1e-7), ..base() },
        Case { utility: exponential(5.0), costs: cost(1e-5), ..base() },
    ] {
        let tight = Case { settings: tolerance(1e-5), ..case.clone() }.quote();
        let [bid, ask] = case.prices();
        bid.is(Price::of(&tight.bid));
        ask.is(Price::of(&tight.ask));
    }
}

#[test]
fn with_no_volatility_a_call_is_a_forward_at_the_investors_own_price() {
    let strike = 50.0 * (-0.05_f64).exp();
    // Twice the charge for leaving the forward unhedged.
    let risk = 0.1 * (1e-5 * 50.0_f64).powi(2);
    // With a premium, the investor is so long (or short) that a call only replaces a traded share.
    for (drift, share) in [(0.05, 50.0), (0.1, 50.0 * 1.01 / 0.99), (0.0, 50.0 * 0.99 / 1.01)] {
        Case { vol: 1e-5, drift, ..base() }
            .prices()
            .iter()
            .for_each(|side| side.is(Price(share - strike, risk)));
    }
}

#[test]
fn an_exposure_that_cannot_be_closed_has_no_ask() {
    let legs = vec![call(1.0, 30.0)];
    let case = Case {
        spot: 30.0,
        legs,
        vol: 0.25,
        utility: exponential(0.4),
        bounds: (None, Some(0.6)),
        ..base()
    };
    let quote = case.quote();
    assert!(quote.ask.price.is_none() && quote.bid.price.is_some() && warns(&quote, "tail-risk"));
    assert!(Case { bounds: (None, Some(1.0)), ..base() }.quote().warnings.is_empty());
}

#[test]
fn a_huge_risk_is_refused_or_flagged_and_never_overflows() {
    let case = Case {
        spot: 100.0,
        legs: vec![call(1.0, 100.0)],
        utility: exponential(10.0),
        quantity: 100.0,
        ..base()
    };
    match price(&case.problem(), &case.settings) {
        Ok(quote) => {
            let (bid, ask) = (Price::of(&quote.bid), Price::of(&quote.ask));
            assert!(Price(0.0, 0.0).at_most(bid) && ask.at_most(Price(100.0 * 1.01 / 0.99, 0.0)));
            assert!(warns(&quote, "tolerance-not-met"));
        }
        Err(error) => assert!(matches!(error, SolveError::OutOfReach { .. })),
    }
}

#[test]
fn the_share_range_follows_a_holding_far_beyond_the_hedge() {
    let band =
        Case { utility: exponential(1e-5), costs: cost(1e-4), ..base() }.quote().ask.band.unwrap();
    let merton = (-0.05_f64).exp() * 0.05 / (1e-5 * 0.09 * 50.0);
    assert!(
        0.9 * merton < band.lower
            && band.lower < merton
            && merton < band.upper
            && band.upper < 1.1 * merton
    );
}
