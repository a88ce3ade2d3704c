//! Policies, Greeks and implied inputs, against quotes made directly.

use uip_model::{Side, Utility};
use uip_solver::{SolveError, State, Unknown, greeks, implied, policy};

use crate::case::*;

#[test]
fn the_policy_later_is_the_band_of_the_option_that_is_left() {
    let dated = |dates| cost(0.01).with_rebalances(Some(dates)).unwrap();
    let power = Case {
        utility: Utility::power(-2.0).unwrap(),
        cash: 200.0,
        settings: tolerance(1e-3),
        ..base()
    };
    for (today, later) in [
        (base(), cost(0.01)),
        (Case { costs: dated(10), ..base() }, dated(5)),
        (power, cost(0.01)),
        (Case { costs: cost(0.0), ..base() }, cost(0.0)),
    ] {
        for side in [Side::Bid, Side::Ask] {
            let policy = policy(&today.problem(), Some(side), &today.settings).unwrap();
            for spot in [38.0, 62.0] {
                let quote = Case { spot, expiry: 0.5, costs: later, ..today.clone() }.quote();
                let wealth = today.cash - side.sign() * quote.side(side).price.unwrap();
                let state = State::new(0.5, spot, 0.0, wealth);
                let (ours, direct) = (policy.band(state), quote.side(side).band.unwrap());
                let gap = (ours.lower - direct.lower).abs().max((ours.upper - direct.upper).abs());
                assert!(
                    gap < 0.02 && policy.error(state).unwrap() < 0.03,
                    "{side:?} at {spot}: {ours:?} against {direct:?}"
                );
            }
        }
    }
}

#[test]
fn a_policy_answers_beyond_its_mesh_and_says_so() {
    let case = Case { drift: 0.05, ..base() };
    let policy = policy(&case.problem(), Some(Side::Ask), &case.settings).unwrap();
    let far = State::new(0.0, 5000.0, 0.0, 0.0);
    assert!((policy.trade(far) - 1.0).abs() < 0.1 && policy.error(far).is_none());
}

#[test]
fn greeks_match_differences_of_much_tighter_prices() {
    let found = greeks(&base().problem(), &base().settings).unwrap().ask;
    let ask = |case: Case| Case { settings: tolerance(1e-5), ..case }.prices()[1].0;
    let [down, here, up] = [49.0, 50.0, 51.0].map(|spot| ask(Case { spot, ..base() }));
    let vega = (ask(Case { vol: 0.31, ..base() }) - ask(Case { vol: 0.29, ..base() })) / 0.02;
    let theta =
        (ask(Case { expiry: 0.97, ..base() }) - ask(Case { expiry: 1.03, ..base() })) / 0.06;
    let rho = (ask(Case { rate: 0.052, ..base() }) - ask(Case { rate: 0.048, ..base() })) / 0.004;
    for (ours, direct) in [
        (found.delta, (up - down) / 2.0),
        (found.gamma, up + down - 2.0 * here),
        (found.vega, vega),
        (found.theta, theta),
        (found.rho, rho),
    ] {
        let ours = ours.unwrap();
        assert!(ours.error < 0.02 * direct.abs(), "{ours:?}");
        Price(ours.value, ours.error).is(Price(direct, 3e-4 * direct.abs()));
    }
}

#[test]
fn an_implied_input_is_the_one_that_made_the_quote() {
    let start = Case { vol: 0.2, ..base() };
    let vol =
        implied(&start.problem(), Side::Bid, 6.371_264, Unknown::Vol, &start.settings).unwrap();
    Price(vol.value, vol.error).is_exactly(0.3);
    let start = Case { utility: exponential(0.003), ..base() };
    let gamma =
        implied(&start.problem(), Side::Ask, 8.051_387, Unknown::RiskAversion, &start.settings)
            .unwrap();
    Price(gamma.value, gamma.error).is_exactly(0.1);
    assert!(vol.error < 1e-4 && gamma.error < 1e-3);
}

#[test]
fn a_quote_out_of_reach_gets_the_range() {
    let refused = implied(&base().problem(), Side::Ask, 80.0, Unknown::Vol, &tolerance(1e-2));
    assert!(
        matches!(&refused, Err(SolveError::Invalid(invalid)) if invalid.expected.contains("a price from")),
        "{refused:?}"
    );
}
