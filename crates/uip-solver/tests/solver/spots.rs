//! Many spots in one solve, against a solve of each.

use uip_model::*;
use uip_solver::{Quote, price_all};

use crate::case::*;

fn at_spots(case: &Case, spots: &[f64]) -> (Vec<Case>, Vec<Quote>) {
    let cases = Vec::from_iter(spots.iter().map(|&spot| Case { spot, ..case.clone() }));
    let problems = Vec::from_iter(cases.iter().map(Case::problem));
    (cases, price_all(&problems, &case.settings).into_iter().map(Result::unwrap).collect())
}

fn is_shared(quote: &Quote) -> bool {
    quote.error_budget(Side::Ask).iter().any(|term| term.name == "spot-reading")
}

#[test]
fn a_shared_solve_gives_each_spot_the_quote_of_its_own_solve() {
    let fees = cost(0.002).with_per_share(0.05).unwrap().with_borrow_fee(0.02).unwrap();
    let cases = [
        base(),
        Case { legs: vec![put(1.0, 52.0)], shares: 0.4, dividend: 0.03, costs: fees, ..base() },
        Case { held: vec![call(-2.0, 55.0)], settlement: Settlement::Physical, ..base() },
    ];
    for case in cases {
        // Out of order, and with one spot too far off to share.
        let (cases, quotes) = at_spots(&case, &[58.0, 41.0, 44.5, 400.0, 47.0, 51.0, 54.0, 62.0]);
        assert!(quotes.iter().filter(|quote| is_shared(quote)).count() >= 5, "{case:?}");
        assert!(!is_shared(&quotes[3]));
        for (case, shared) in cases.iter().zip(&quotes) {
            let own = case.quote();
            assert_eq!(shared.warnings, own.warnings);
            for (shared, own) in [(&shared.bid, &own.bid), (&shared.ask, &own.ask)] {
                Price::of(shared).is(Price::of(own));
                let (a, b) = (shared.band.unwrap(), own.band.unwrap());
                let apart = (a.lower - b.lower).abs().max((a.upper - b.upper).abs());
                assert!(apart < 0.02 * b.lower.abs().max(b.upper.abs()).max(1.0), "{a:?}, {b:?}");
            }
        }
    }
}

#[test]
fn problems_that_differ_in_more_than_their_spots_are_solved_apart() {
    let cases = [(49.0, 0.3), (50.0, 0.31), (51.0, 0.3), (52.0, 0.29)];
    let cases = cases.map(|(spot, vol)| Case { spot, vol, ..base() });
    let quotes = price_all(&cases.each_ref().map(Case::problem), &base().settings);
    for (case, quote) in cases.iter().zip(quotes) {
        assert_eq!(quote.unwrap().ask, case.quote().ask);
    }
}
