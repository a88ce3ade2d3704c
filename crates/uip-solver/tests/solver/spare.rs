//! Power utility with little wealth to spare over the cover.

use uip_model::{Utility, normal_cdf, normal_pdf};

use crate::case::*;

/// The utility `−1 / wealth²`, where shares earn nothing and neither does cash.
fn idle(cash: f64) -> Case {
    Case { rate: 0.0, drift: 0.0, utility: Utility::power(-2.0).unwrap(), cash, ..base() }
}

/// With no costs, a buyer's wealth is constant but for one thing: on first touching the strike it must be at
/// least the call's value there, since the cover counts only what exercise would bring.
fn bid_of_a_thin_buyer(case: &Case, strike: f64) -> f64 {
    let (distance, variance) = ((strike / case.spot).ln(), case.vol.powi(2));
    let mean = |least: f64, of: &dyn Fn(f64) -> f64| {
        let touch = |time: f64| {
            let deviation = (variance * time).sqrt();
            let density = normal_pdf(distance / deviation + 0.5 * deviation) * distance / deviation;
            let at_strike =
                strike * (2.0 * normal_cdf(0.5 * (variance * (1.0 - time)).sqrt()) - 1.0);
            1e-4 * density / time * (of(least.max(at_strike)) - of(least))
        };
        of(least) + (0..10_000).map(|i| touch(1e-4 * (f64::from(i) + 0.5))).sum::<f64>()
    };
    let (mut low, mut high) = (0.0, case.cash);
    for _ in 0..40 {
        let least = 0.5 * (low + high);
        let is_worse = mean(least, &|wealth| wealth.powi(-2)) > case.cash.powi(-2);
        *if is_worse { &mut low } else { &mut high } = least;
    }
    case.problem().black_scholes().price + case.cash - mean(low, &|wealth| wealth)
}

#[test]
fn a_thin_buyer_pays_for_affording_the_cover_at_the_strike_before_expiry() {
    let case = Case {
        legs: vec![call(1.0, 60.0)],
        costs: cost(1e-9),
        settings: tolerance(3e-3),
        ..idle(3.0)
    };
    let wanted = bid_of_a_thin_buyer(&case, 60.0);
    assert!(wanted < 0.9 * case.problem().black_scholes().price, "{wanted}");
    case.prices()[0].is(Price(wanted, 1e-6));
}

/// The largest value of a concave function, by golden sections.
fn best(mut low: f64, mut high: f64, of: impl Fn(f64) -> f64) -> f64 {
    let share = 0.5 * (5_f64.sqrt() - 1.0);
    let mut inner =
        [high - share * (high - low), low + share * (high - low)].map(|at| (at, of(at)));
    let ends = of(low).max(of(high));
    for _ in 0..12 {
        let is_left = inner[0].1 > inner[1].1;
        (low, high) = if is_left { (low, inner[1].0) } else { (inner[0].0, high) };
        let at = if is_left { high - share * (high - low) } else { low + share * (high - low) };
        inner = if is_left { [(at, of(at)), inner[0]] } else { [inner[1], (at, of(at))] };
    }
    ends.max(inner[0].1).max(inner[1].1)
}

#[test]
fn on_two_dates_the_ask_leaves_a_thin_writer_s_expected_utility_as_it_was() {
    let case = Case {
        legs: vec![put(1.0, 50.0)],
        expiry: 0.02,
        costs: cost(0.0).with_rebalances(Some(2)).unwrap(),
        ..idle(50.5)
    };
    let (ask, deviation) = (case.prices()[1], 0.03_f64);
    let moved = |spot: f64, shock: f64| spot * (deviation * (shock - 0.5 * deviation)).exp();
    // Simpson's rule on each side of a `kink`.
    let mean = |kink: f64, panels: i32, of: &dyn Fn(f64) -> f64| {
        let side = |end: f64| {
            let step = (end - kink) / f64::from(2 * panels);
            let term = |i: i32| {
                let (shock, weight) =
                    (kink + step * f64::from(i), 2 + 2 * (i % 2) - i32::from(i == 0));
                f64::from(weight) * normal_pdf(shock) * of(shock)
            };
            (0..2 * panels).map(term).sum::<f64>() * step.abs() / 3.0
        };
        side(-6.5) + side(6.5)
    };
    let last_date = |wealth: f64, spot: f64| {
        let kink = ((50.0 / spot).ln() / deviation + 0.5 * deviation).clamp(-6.0, 6.0);
        best(-1.05, 0.05, |shares| {
            let end = |later: f64| wealth + shares * (later - spot) - (50.0 - later).max(0.0);
            mean(kink, 40, &|shock| -end(moved(spot, shock)).powi(-2))
        })
    };
    // The hedge must leave the strike in cash after a rise of 8 deviations, which is a quarter of it.
    let wealth = 50.5 + ask.0;
    let shortest = (50.0 - wealth) / (moved(50.0, 8.0) - 50.0);
    assert!(shortest > -0.15);
    let utility = best(shortest, 0.0, |shares| {
        let after = |spot: f64| last_date(wealth + shares * (spot - 50.0), spot);
        mean(0.0, 12, &|shock| after(moved(50.0, shock)))
    });
    Price((-utility).powf(-0.5), 2e-5).is(Price(50.5, ask.1));
}

#[test]
fn as_costs_vanish_a_fully_invested_writer_asks_the_price_of_insuring_the_cover() {
    let case = Case {
        shares: 1.0,
        costs: cost(1e-9),
        settings: tolerance(1e-3),
        expiry: 0.1,
        legs: vec![call(1.0, 54.0)],
        ..idle(0.0)
    };
    // The writer ends with a constant, or with the covered call if that is more.
    let deviation = 0.3 * 0.1_f64.sqrt();
    let mean = |least: f64, of: &dyn Fn(f64) -> f64| {
        let term = |shock: f64| {
            let spot = 50.0 * (deviation * (shock - 0.5 * deviation)).exp();
            1e-3 * normal_pdf(shock) * of(least.max(spot.min(54.0)))
        };
        (-8000..8000).map(|i| term(1e-3 * f64::from(i))).sum::<f64>()
    };
    let (mut low, mut high) = (0.0, 50.0);
    for _ in 0..40 {
        let least = 0.5 * (low + high);
        let is_worse = mean(least, &|wealth| wealth.powi(-2)) > 50_f64.powi(-2);
        *if is_worse { &mut low } else { &mut high } = least;
    }
    let fair = case.problem().black_scholes().price;
    let wanted = fair + mean(low, &|wealth| wealth) - 50.0;
    assert!(wanted > 1.1 * fair, "{wanted}");
    case.prices()[1].is(Price(wanted, 1e-6));
}

#[test]
fn a_thin_buyer_s_policy_has_the_quote_s_band() {
    let settings = tolerance(3e-3);
    let case = Case { legs: vec![call(1.0, 60.0)], costs: cost(0.001), settings, ..idle(3.0) };
    let (problem, bid) = (case.problem(), case.quote().bid);
    let policy = uip_solver::policy(&problem, Some(uip_model::Side::Bid), &case.settings).unwrap();
    let state = uip_solver::State::new(0.0, 50.0, 0.0, 3.0 - bid.price.unwrap());
    let (found, wanted) = (policy.band(state), bid.band.unwrap());
    let apart = (found.lower - wanted.lower).abs().max((found.upper - wanted.upper).abs());
    // The frictionless hedge, which a policy blind to the ridge surrounds, is further off than this.
    let hedge = -problem.black_scholes().delta;
    assert!(
        apart < 0.03 && wanted.lower > hedge + 0.03,
        "{found:?} against {wanted:?} and {hedge}"
    );
}
