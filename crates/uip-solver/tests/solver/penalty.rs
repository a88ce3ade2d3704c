//! The paper's propositions, and the penalty method against the lattice.

use uip_model::{Settlement, Side, Utility};
use uip_solver::Method;
use uip_solver::paper::{self, Parameters};

use crate::case::*;

fn by_penalty(case: Case) -> Case {
    Case { settings: tolerance(2e-3).with_method(Method::Penalty), ..case }
}

#[test]
fn proposition_1_costs_and_risk_put_the_prices_either_side_of_black_scholes_whatever_the_cash() {
    let case = by_penalty(Case { drift: 0.05, ..base() });
    let ([bid, ask], fair) = (case.prices(), case.problem().black_scholes().price);
    assert!(bid.0 + bid.1 < fair && fair < ask.0 - ask.1);
    assert_eq!(Case { cash: 500.0, ..case.clone() }.quote(), case.quote());
}

#[test]
fn proposition_2_the_published_scheme_tends_to_black_scholes_for_linear_utility_at_no_cost() {
    let case = Case { drift: 0.05, utility: Utility::linear(), costs: cost(0.0), ..base() };
    let miss = |refinement: usize| {
        let mut parameters = Parameters::default();
        // Faces keep their terminal value, so they are put where no trade or interest reaches them.
        (parameters.share_range, parameters.cash_range, parameters.cash_steps) =
            ((-1.0, 1.0), (1e3, 3e3), 10);
        (parameters.buy_penalty, parameters.sell_penalty) = (0.0, 0.0);
        (parameters.share_steps, parameters.price_range) = (2, Some((0.0, 200.0)));
        (parameters.time_steps, parameters.price_steps) = (10 * refinement, 100 * refinement);
        let solution = paper::solve(&case.problem(), &parameters).unwrap();
        let prices =
            [Side::Bid, Side::Ask].map(|side| solution.price(side, 0.0, 2e3, 50.0).unwrap());
        assert!((prices[0] - prices[1]).abs() < 1e-6);
        (prices[0] - 7.115_627).abs()
    };
    let misses = [1, 2, 4].map(miss);
    assert!(
        misses[2] < 0.01 && misses[0] > 1.7 * misses[1] && misses[1] > 1.7 * misses[2],
        "{misses:?}"
    );
}

#[test]
fn the_two_methods_agree() {
    for case in [
        Case {
            legs: vec![put(1.0, 55.0)],
            settlement: Settlement::Physical,
            dividend: 0.02,
            expiry: 0.4,
            ..base()
        },
        Case {
            held: vec![put(-2.0, 45.0)],
            shares: -0.7,
            drift: 0.0,
            costs: cost(0.004),
            ..base()
        },
        Case {
            utility: Utility::linear(),
            settlement: Settlement::Physical,
            drift: 0.06,
            ..base()
        },
        Case {
            spot: 4000.0,
            legs: vec![call(1.0, 4100.0)],
            vol: 0.15,
            expiry: 0.1,
            utility: exponential(2e-3),
            ..base()
        },
    ] {
        let penalty = by_penalty(case.clone());
        assert_eq!(penalty.quote().method, Method::Penalty);
        penalty
            .prices()
            .into_iter()
            .zip(case.prices())
            .for_each(|(penalty, lattice)| penalty.is(lattice));
    }
}

#[test]
fn the_penalty_method_is_second_order() {
    let case = Case {
        drift: 0.05,
        costs: cost(0.001),
        settings: tolerance(3e-4).with_method(Method::Penalty),
        ..base()
    };
    let exact = Case { settings: tolerance(1e-5), ..case.clone() }.prices()[0].0;
    let errors: Vec<f64> =
        case.quote().levels.iter().map(|level| level.bid.unwrap() - exact).collect();
    let order = (errors[0] / errors[errors.len() - 1]).abs().ln()
        / 1.5_f64.ln()
        / (errors.len() - 1) as f64;
    assert!((1.7..2.6).contains(&order), "order {order} in {errors:?}");
}
