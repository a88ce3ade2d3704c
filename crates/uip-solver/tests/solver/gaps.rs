//! Events, jumps and the largest move.

use uip_model::*;

use crate::case::*;

fn jumping(rate: f64, mean: f64, spread: f64) -> Case {
    let dynamics =
        Dynamics::default().with_jumps(vec![Jump::new(rate, mean, spread).unwrap()]).unwrap();
    Case { dynamics, drift: 0.05, settings: tolerance(1e-3), ..base() }
}

/// Merton's series for the base call.
fn merton(rate: f64, mean: f64, spread: f64) -> f64 {
    let mut chance = (-rate).exp();
    let term = |count: i32| {
        let spot = 50.0 * (1.0 + mean).powi(count) * (-rate * mean).exp();
        let vol = (0.09 + f64::from(count) * spread * spread).sqrt();
        let term = chance * Case { spot, vol, ..base() }.problem().black_scholes().price;
        chance *= rate / f64::from(count + 1);
        term
    };
    (0..30).map(term).sum()
}

#[test]
fn a_jump_of_no_size_or_no_rate_changes_nothing() {
    let plain = jumping(0.0, 0.0, 0.0).prices();
    for case in [
        jumping(0.0, -0.2, 0.1),
        jumping(2.0, 0.0, 0.0),
        jumping(1e-9, -0.2, 0.0),
        jumping(2.0, 1e-7, 1e-7),
    ] {
        case.prices().into_iter().zip(plain).for_each(|(found, plain)| found.is(plain));
    }
}

#[test]
fn with_no_cost_the_spread_is_positive_and_closes_on_merton_s_series() {
    let fair = merton(0.5, -0.15, 0.1);
    let gaps = [0.1, 0.01, 1e-4].map(|gamma| {
        let case = Case {
            costs: cost(0.0),
            utility: exponential(gamma),
            settings: tolerance(2e-4),
            ..jumping(0.5, -0.15, 0.1)
        };
        assert!((case.quote().black_scholes / fair - 1.0).abs() < 1e-4);
        let [bid, ask] = case.prices();
        [Price(fair - bid.0, bid.1), Price(ask.0 - fair, ask.1)]
    });
    for side in 0..2 {
        assert!(
            !gaps[0][side].at_most(gaps[1][side].times(5.0)) && gaps[1][side].0 > 0.0,
            "{gaps:?}"
        );
        gaps[2][side].is(Price(0.0, 1e-4));
    }
}

#[test]
fn on_dates_a_neutral_investor_pays_merton_s_series_and_an_event_adds_its_variance() {
    let case = Case {
        utility: Utility::linear(),
        costs: cost(0.01).with_rebalances(Some(5)).unwrap(),
        ..jumping(2.0, -0.05, 0.1)
    };
    case.prices()[0].is_exactly(merton(2.0, -0.05, 0.1));
    let dynamics = Dynamics::default().with_events(vec![(0.0, 0.24), (1.0, 0.32)]).unwrap();
    let averse = Case { dynamics, utility: exponential(1e-7), costs: cost(0.0), ..case };
    averse.prices()[1].is(Price(Case { vol: 0.5, ..base() }.problem().black_scholes().price, 1e-5));
}

#[test]
fn a_price_that_depends_on_the_cut_exists_only_with_a_largest_move() {
    let event = Dynamics::default().with_events(vec![(0.5, 0.25)]).unwrap();
    let on_dates = cost(0.001).with_rebalances(Some(2)).unwrap();
    for (dynamics, costs) in [(event, cost(0.001)), (Dynamics::default(), on_dates)] {
        let open = Case {
            dynamics,
            costs,
            utility: exponential(1.5),
            bounds: (None, None),
            settings: tolerance(1e-3),
            ..base()
        };
        let quote = open.quote();
        assert!(
            warns(&quote, "tail-risk") && (quote.bid.price.is_none() || quote.ask.price.is_none()),
            "{quote:?}"
        );
        let capped =
            Case { dynamics: open.dynamics.clone().with_max_move(Some(0.4)).unwrap(), ..open };
        let [bid, ask] = capped.prices();
        assert!(bid.at_most(ask));
    }
}

#[test]
fn shares_held_for_a_premium_are_sold_before_an_event_on_rows_that_converge() {
    let dynamics = Dynamics::default().with_events(vec![(0.02, 0.1)]).unwrap();
    let costs = cost(1e-4).with_rebalances(Some(12)).unwrap();
    let case =
        Case { expiry: 0.06, drift: 0.11, utility: exponential(0.02), costs, dynamics, ..base() };
    let coarse = case.prices();
    let fine = Case { settings: tolerance(2e-5), ..case }.prices();
    coarse.into_iter().zip(fine).for_each(|(coarse, fine)| coarse.is(fine));
}
