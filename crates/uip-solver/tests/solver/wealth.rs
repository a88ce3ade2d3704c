//! Power and log utility.

use uip_model::{Utility, normal_pdf};
use uip_solver::{Definition, Method, SolveError, price};

use crate::case::*;

fn power(exponent: f64, cash: f64) -> Case {
    Case { utility: Utility::power(exponent).unwrap(), cash, settings: tolerance(3e-4), ..base() }
}

fn by_equivalent(case: Case) -> Case {
    Case {
        settings: case.settings.clone().with_definition(Definition::CertaintyEquivalent),
        ..case
    }
}

#[test]
fn zero_cost_gives_black_scholes_by_indifference_and_more_by_certainty_equivalent() {
    let log = Case { utility: Utility::log(1.0).unwrap(), ..power(0.5, 500.0) };
    for (case, relative) in [(power(-2.0, 500.0), 3.0), (log, 1.0)] {
        // The smaller cost takes the closed form, the larger one the lattice.
        for theta in [0.0, 1e-12] {
            let case = Case { costs: cost(theta), ..case.clone() };
            let earned = (0.05_f64.powi(2) / (2.0 * relative * 0.09)).exp();
            case.prices().iter().for_each(|side| side.is(Price(7.115_627, 1e-6)));
            by_equivalent(case)
                .prices()
                .iter()
                .for_each(|side| side.is(Price(7.115_627 * earned, 1e-6)));
        }
    }
}

#[test]
fn the_cover_is_a_floor_under_the_ask() {
    let thin = Case { settings: tolerance(1e-2), ..power(0.5, 20.0) };
    let (call, put) = (thin.quote(), Case { legs: vec![put(1.0, 50.0)], ..thin.clone() }.quote());
    Price::of(&call.ask).is_exactly(50.0 * 1.01 / 0.99 - 20.0);
    Price::of(&put.ask).is_exactly(50.0 * (-0.05_f64).exp() - 20.0);
    assert!(warns(&call, "cover-binds") && warns(&put, "cover-binds"));
    assert!((call.ask.trade.unwrap() - 1.0 / 0.99).abs() < 1e-12);

    let equivalent = by_equivalent(thin).quote();
    assert!(equivalent.ask.price.is_none() && warns(&equivalent, "no-cover"));
}

#[test]
fn dividends_cheapen_the_cover() {
    let quote = Case { dividend: 0.03, settings: tolerance(1e-2), ..power(0.5, 20.0) }.quote();
    Price::of(&quote.ask).is_exactly(50.0 * 1.01 / 0.99 * (-0.03_f64 / 1.01).exp() - 20.0);
}

#[test]
fn where_the_cover_starts_to_matter_the_two_methods_agree_within_their_errors() {
    let case = Case { settings: tolerance(2e-2), ..power(0.5, 45.0) };
    let penalty =
        Case { settings: tolerance(2e-2).with_method(Method::Penalty), ..case.clone() }.quote();
    let lattice = case.quote();
    assert!(!warns(&lattice, "cover-binds"));
    Price::of(&lattice.bid).is(Price::of(&penalty.bid));
    Price::of(&lattice.ask).is(Price::of(&penalty.ask));
}

/// With no costs the investor ends with the larger of a multiple of Merton's wealth and what the
/// cover leaves. This is the ask of a put in the base market for the utility `−1 / wealth`.
fn ask_of_a_covered_put(cash: f64) -> f64 {
    let sharpe = 0.05 / 0.3;
    let mean = |of: &dyn Fn(f64, f64) -> f64| {
        let term = |z: f64| {
            let merton = (0.5 * sharpe * (z - 0.25 * sharpe)).exp();
            1e-3 * normal_pdf(z) * of(merton, 50.0 * (0.005 + 0.3 * z).exp())
        };
        (-8000..8000).map(|i| term(1e-3 * f64::from(i))).sum::<f64>()
    };
    let wealth = |multiple: f64, merton: f64, spot: f64| (multiple * merton).max(spot.min(50.0));
    // Real-world odds are the pricing odds times the square of Merton's wealth, up to a constant.
    let wanted = -mean(&|merton, _| merton) / (cash * 0.05_f64.exp());
    let (mut low, mut high) = (0.0, 2.0 * cash);
    for _ in 0..50 {
        let middle = 0.5 * (low + high);
        let utility = -mean(&|merton, spot| merton * merton / wealth(middle, merton, spot));
        *if utility < wanted { &mut low } else { &mut high } = middle;
    }
    mean(&|merton, spot| wealth(low, merton, spot) + (50.0 - spot).max(0.0)) * (-0.05_f64).exp()
        - cash
}

#[test]
fn as_costs_vanish_the_ask_of_a_thin_writer_tends_to_the_price_of_insuring_the_cover() {
    for cash in [43.5, 44.0, 45.0] {
        let case = Case {
            legs: vec![put(1.0, 50.0)],
            costs: cost(1e-12),
            settings: tolerance(1e-4),
            ..power(-1.0, cash)
        };
        let wanted = ask_of_a_covered_put(cash);
        assert!(wanted > case.problem().black_scholes().price + 2e-3, "{cash}: {wanted}");
        case.prices()[1].is(Price(wanted, 1e-6));
    }
}

#[test]
fn wealth_outside_the_domain_is_invalid() {
    let written = Case { held: vec![call(-1.0, 50.0)], ..power(-2.0, 30.0) };
    for case in [
        power(0.5, 0.0),
        Case { utility: Utility::log(0.1).unwrap(), ..power(0.5, -10.0) },
        written,
    ] {
        let refused = price(&case.problem(), &case.settings);
        assert!(
            matches!(&refused, Err(SolveError::Invalid(invalid)) if invalid.input == "cash"),
            "{refused:?}"
        );
    }
}

#[test]
fn a_bound_that_forbids_the_cover_leaves_no_ask() {
    let quote = Case { bounds: (None, Some(1.0)), ..power(-2.0, 200.0) }.quote();
    assert!(quote.bid.price.is_some() && quote.ask.price.is_none() && warns(&quote, "no-cover"));
}

#[test]
fn prices_scale_with_cash_spot_and_strike() {
    let scaled = Case { spot: 350.0, legs: vec![call(1.0, 350.0)], ..power(-2.0, 1400.0) };
    power(-2.0, 200.0)
        .prices()
        .into_iter()
        .zip(scaled.prices())
        .for_each(|(a, b)| a.times(7.0).is(b));
}

#[test]
fn the_price_tends_to_the_exponential_one_as_wealth_and_aversion_grow_together() {
    for dates in [None, Some(4)] {
        let costs = cost(0.01).with_rebalances(dates).unwrap();
        let bid = |case: Case| Case { costs, settings: tolerance(3e-5), ..case }.prices()[0].0;
        let limit = bid(base());
        let gap = |cash: f64| (bid(power(1.0 - 0.1 * cash * 0.05_f64.exp(), cash)) - limit).abs();
        let (poor, rich) = (gap(200.0), gap(20_000.0));
        assert!(rich < 1e-3 && rich < 0.25 * poor, "{poor} {rich}");
    }
}

#[test]
fn with_no_premium_the_spread_narrows_as_wealth_grows() {
    let spreads = [150.0, 600.0, 5000.0].map(|cash| {
        let [bid, ask] = Case { drift: 0.05, ..power(-2.0, cash) }.prices();
        ask.0 - bid.0
    });
    assert!(
        spreads[0] > spreads[1] + 0.1 && spreads[1] > spreads[2] + 0.1 && spreads[2] > 0.0,
        "{spreads:?}"
    );
}

#[test]
fn a_huge_fund_keeps_the_price_of_one_option() {
    let [bid, ask] = power(-2.0, 1e9).prices();
    bid.is(ask);
    // A fund of a million is already large enough to quote the marginal price.
    bid.is(power(-2.0, 1e6).prices()[0]);
}

#[test]
fn shares_that_cannot_be_sold_do_not_cheapen_the_cover_by_their_dividends() {
    let locked = Case {
        spot: 6000.0,
        legs: vec![put(1.0, 5400.0)],
        vol: 0.18,
        rate: 0.04,
        drift: 0.08,
        dividend: 0.015,
        costs: cost(5e-4),
        shares: 5e4,
        bounds: (Some(5e4), Some(5e4)),
        quantity: 5e4,
        settings: tolerance(1e-2),
        ..power(-2.0, 2e8)
    };
    let quote = locked.quote();
    Price::of(&quote.ask).is_exactly(5400.0 * (-0.04_f64).exp() - 2e8 / 5e4);
    assert!(warns(&quote, "cover-binds"));
    assert_eq!(quote.ask.trade, Some(0.0));

    // Here the floor is only a little above what the writer would otherwise ask.
    let richer = Case { cash: 2.5e8, ..locked }.quote();
    Price::of(&richer.ask).is_exactly(5400.0 * (-0.04_f64).exp() - 2.5e8 / 5e4);
}

#[test]
fn a_locked_holder_s_prices_leave_expected_utility_as_it_was() {
    let case = Case {
        legs: vec![put(1.0, 45.0)],
        shares: 1.0,
        bounds: (Some(1.0), Some(1.0)),
        ..power(-2.0, 60.0)
    };
    let utility = |count: f64, paid: f64| {
        let outcomes = (-40_000..=40_000).map(|i| {
            let shock = 2.5e-4 * f64::from(i);
            let spot = 50.0 * (0.1 - 0.045 + 0.3 * shock).exp();
            let wealth =
                (60.0 - paid) * 0.05_f64.exp() + 0.99 * spot + count * (45.0 - spot).max(0.0);
            -2.5e-4 * normal_pdf(shock) / (wealth * wealth)
        });
        outcomes.sum::<f64>()
    };
    let [bid, ask] = case.prices();
    for (count, paid) in [(1.0, bid.0), (-1.0, -ask.0)] {
        assert!((utility(count, paid) / utility(0.0, 0.0) - 1.0).abs() < 1e-8, "{paid}");
    }
    let equivalent = |count: f64| (-utility(count, 0.0)).powf(-0.5) * (-0.05_f64).exp();
    by_equivalent(case).prices()[0].is(Price(equivalent(1.0) - equivalent(0.0), 1e-6));
}

#[test]
fn one_level_gives_the_prices_of_the_whole_axis_between_many_dates() {
    let case = Case {
        expiry: 0.1,
        costs: cost(1e-3).with_rebalances(Some(24)).unwrap(),
        ..power(-2.0, 300.0)
    };
    // No shortcut passes at so tight a tolerance.
    let whole =
        Case { settings: tolerance(1e-10).with_budget(0.3).unwrap(), ..case.clone() }.quote();
    let one = case.quote();
    let levels = |quote: &uip_solver::Quote| quote.levels.last().unwrap().wealth_nodes;
    assert!(levels(&one) == 1 && levels(&whole) > 1);
    Price::of(&one.bid).is(Price::of(&whole.bid));
    Price::of(&one.ask).is(Price::of(&whole.ask));
}

#[test]
fn a_writer_with_little_cash_beyond_the_cover_meets_the_tolerance_on_few_meshes() {
    let case = Case {
        spot: 43.41,
        legs: vec![call(1.0, 46.21)],
        expiry: 0.1701,
        vol: 0.238,
        rate: 0.0324,
        drift: 0.0857,
        costs: cost(2.17e-4),
        shares: 1.0,
        settings: tolerance(1e-4).with_budget(2.0).unwrap(),
        ..power(-2.0, 0.868)
    };
    let [bid, ask] = case.prices();
    assert!(
        bid.0 < case.problem().black_scholes().price
            && case.problem().black_scholes().price < ask.0
    );
}

#[test]
fn with_a_dividend_paid_into_cash_the_two_methods_agree() {
    let settings = tolerance(1e-2);
    let case =
        Case { dividend: 0.1, shares: 2.0, settings: settings.clone(), ..power(-2.0, 100.0) };
    let penalty = Case { settings: settings.with_method(Method::Penalty), ..case.clone() };
    case.prices().into_iter().zip(penalty.prices()).for_each(|(one, other)| one.is(other));
}
