//! Prices from independent solvers and from the literature; see `fixtures/reference/README.md`.

use serde_json::Value;

use crate::run::*;

/// Checks every case of `file` that `wanted` picks, and returns how many there were.
fn check(file: &str, tolerance: f64, extra: &str, wanted: impl Fn(&str) -> bool) -> usize {
    let cases: Vec<Value> = serde_json::from_str(&fixture(&format!("reference/{file}"))).unwrap();
    let cases: Vec<&Value> =
        cases.iter().filter(|case| wanted(case["flags"].as_str().unwrap())).collect();
    for case in &cases {
        holds(case, case, tolerance, extra);
        if let Some(prices) = case.get("certainty_equivalent") {
            holds(case, prices, tolerance, &format!("{extra} --definition certainty-equivalent"));
        }
    }
    cases.len()
}

fn holds(case: &Value, prices: &Value, tolerance: f64, extra: &str) {
    let flags = case["flags"].as_str().unwrap();
    let flag = |name: &str| {
        flags
            .split(name)
            .nth(1)
            .map(|rest| rest.split_whitespace().next().unwrap().parse::<f64>().unwrap())
    };
    let quote = desk().json(&format!("price {flags} --tolerance {tolerance} {extra}"));
    for side in ["bid", "ask"].into_iter().filter(|side| prices.get(side).is_some()) {
        let context = format!("{}, {side}: {}", case["name"], quote[side]);
        let (expected, error) = (number(&prices[side]), number(&quote[side]["error"]));
        let off = (number(&quote[side]["price"]) - expected).abs() - number(&case["uncertainty"]);
        let floor = if flags.contains("digital") { 0.01 } else { flag("--spot").unwrap() / 100.0 };
        assert!(off <= error && error <= 1.01 * tolerance * expected.abs().max(floor), "{context}");
        for (i, edge) in case[format!("{side}_band")].as_array().into_iter().flatten().enumerate() {
            let slack = (30.0 * tolerance).max(0.01) * flag("--quantity").unwrap_or(1.0);
            let off = (number(&quote[side]["band"][i]) - number(edge)).abs();
            assert!(off <= slack + number(&case["band_uncertainty"]), "{context}");
        }
    }
}

fn exponential(flags: &str) -> bool {
    !flags.contains("--utility")
}

#[test]
fn exponential_prices_and_bands_match_an_independent_lattice() {
    for tolerance in [1e-4, 1e-3] {
        assert_eq!(check("prices.json", tolerance, "", exponential), 21);
    }
}

#[test]
fn dense_columns_match_the_same_prices_and_bands() {
    assert_eq!(check("prices.json", 1e-4, "--method dense", exponential), 21);
}

#[test]
fn every_feature_matches_an_independent_lattice() {
    assert_eq!(check("timeline.json", 1e-4, "", |_| true), 32);
}

#[test]
fn with_no_costs_exercise_dividends_and_jumps_match_outside_figures() {
    assert_eq!(check("frictionless.json", 1e-4, "", |_| true), 8);
}

#[test]
fn prices_match_published_results() {
    for tolerance in [1e-4, 1e-3] {
        assert_eq!(check("published.json", tolerance, "", exponential), 8);
    }
}

#[test]
#[ignore = "slow"]
fn the_penalty_method_matches_an_independent_lattice() {
    let continuous = |flags: &str| exponential(flags) && !flags.contains("--rebalances");
    assert_eq!(check("prices.json", 1e-3, "--method penalty", continuous), 20);
    assert_eq!(
        check("prices.json", 3e-3, "--method penalty", |flags| flags.contains("--exponent -2")),
        1
    );
}

#[test]
fn the_papers_scheme_matches_a_separate_implementation() {
    let reference: Value = serde_json::from_str(&fixture("reference/paper_scheme.json")).unwrap();
    for (utility, flags) in [("exponential", ""), ("linear", "--utility linear")] {
        let run = desk().json(&format!("paper {flags}"));
        for expected in reference[utility].as_array().unwrap() {
            let row = run["rows"]
                .as_array()
                .unwrap()
                .iter()
                .find(|row| number(&row["spot"]) == number(&expected["spot"]));
            for side in ["bid", "ask"] {
                assert!(
                    (number(&row.unwrap()[side]) - number(&expected[side])).abs() < 1e-6,
                    "{row:?}"
                );
            }
        }
    }
}

#[test]
fn power_and_log_prices_match_an_independent_lattice_by_both_definitions() {
    assert_eq!(check("prices.json", 1e-4, "", |flags| !exponential(flags)), 5);
}
