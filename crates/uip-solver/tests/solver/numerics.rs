//! Orders of convergence, and sameness across instructions and threads.

use std::ops::ControlFlow;

use uip_model::{Leg, OptionType, Settlement};
use uip_solver::{Settings, SolveError, Vectors, price};

use crate::case::*;

fn variety() -> [Case; 5] {
    let digital = vec![Leg::new(1.0, OptionType::DigitalPut, 48.0).unwrap()];
    [
        base(),
        Case {
            utility: uip_model::Utility::power(-2.0).unwrap(),
            cash: 200.0,
            costs: cost(0.001),
            settings: tolerance(1e-3),
            ..base()
        },
        Case { legs: digital, utility: exponential(1.0), settings: tolerance(1e-3), ..base() },
        Case { settlement: Settlement::Physical, dividend: 0.03, shares: 0.4, ..base() },
        Case { costs: cost(0.002).with_rebalances(Some(6)).unwrap(), expiry: 0.2, ..base() },
    ]
}

#[test]
fn the_lattice_is_first_order_in_the_time_step() {
    let levels = Case { settings: tolerance(1e-5), ..base() }.quote().levels;
    let errors: Vec<f64> = levels.iter().map(|level| level.bid.unwrap() - 6.371_264_1).collect();
    for pair in errors[1..].windows(2) {
        let order = (pair[0] / pair[1]).log2();
        assert!((order - 1.0).abs() < 0.12, "order {order} in {errors:?}");
    }
}

#[test]
fn many_trading_dates_approach_continuous_trading() {
    let ask = |dates: u32| {
        Case { costs: cost(0.01).with_rebalances(Some(dates)).unwrap(), ..base() }.prices()[1].0
    };
    let gaps = [16, 64].map(|dates| ask(dates) - 8.051_387_5);
    assert!(gaps[1] > 0.0 && (3.0..5.0).contains(&(gaps[0] / gaps[1])), "{gaps:?}");
}

#[test]
fn every_vector_width_matches_the_portable_code() {
    for case in variety() {
        let with = |vectors| {
            Case { settings: case.settings.clone().with_vectors(vectors), ..case.clone() }.prices()
        };
        for wide in [with(Vectors::Widest), with(Vectors::Avx2)] {
            for (wide, portable) in wide.iter().zip(with(Vectors::Portable)) {
                // Under power utility a whole vector shares one form of Newton's step, so the last
                // iterates differ by what that method is allowed to leave.
                let slack = if case.utility.depends_on_wealth() { 1e-7 } else { 1e-9 };
                assert!((wide.0 - portable.0).abs() < slack, "{wide:?} against {portable:?}");
            }
        }
    }
}

#[test]
fn threads_do_not_change_a_single_bit() {
    for case in variety() {
        let on = |threads| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
                .install(|| case.quote())
        };
        assert_eq!(on(1), on(3));
    }
}

#[test]
fn a_monitor_can_stop_the_solve() {
    let settings = Settings::default().with_monitor(|progress| {
        if progress.level > 1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    assert_eq!(price(&base().problem(), &settings), Err(SolveError::Interrupted));
}

#[test]
fn the_error_budget_accounts_for_the_stated_error_and_names_what_limits_it() {
    let penalty =
        Case { settings: tolerance(1e-2).with_method(uip_solver::Method::Penalty), ..base() };
    let dwarfed = Case { expiry: 0.002, vol: 0.05, costs: cost(0.05), ..base() };
    for case in [base(), penalty, dwarfed, Case { costs: cost(0.0), ..base() }] {
        let quote = case.quote();
        for side in [uip_model::Side::Bid, uip_model::Side::Ask] {
            let (terms, error) = (quote.error_budget(side), quote.side(side).error.unwrap());
            let sum: f64 = terms.iter().map(|term| term.size).sum();
            assert!(terms[0].size <= error && error <= sum * (1.0 + 1e-12), "{error}: {terms:?}");
            assert_eq!(terms[0].name == "rounding", quote.levels.is_empty(), "{terms:?}");
        }
    }
}

#[test]
fn a_warning_knows_its_side() {
    let quote = Case {
        bounds: (None, Some(0.2)),
        utility: exponential(1.0),
        settings: tolerance(1e-2),
        ..base()
    }
    .quote();
    let tails = quote.warnings.iter().find(|warning| warning.code == "tail-risk").unwrap();
    assert_eq!((tails.side(), tails.is_about_band()), (Some(uip_model::Side::Ask), false));
    assert!(quote.error_budget(uip_model::Side::Ask).is_empty());
}
