//! Bands, hedges and reports with early exercise, fees and events.

use serde_json::Value;

use crate::run::*;

const PUT: &str = "--type put --exercise american --rebalances 8 --tolerance 1e-3";

fn rows(bands: &Value) -> &[Value] {
    bands["rows"].as_array().unwrap()
}

#[test]
fn the_boundary_in_bands_is_where_the_quote_says_to_exercise() {
    let desk = desk();
    let bands =
        desk.json(&format!("bands {BASE} {PUT} --side bid --spots 30,50 --times 0 --plot p.svg"));
    let [deep, near] = rows(&bands) else { panic!("{bands}") };
    assert!(deep["exercise_now"] == 1 && near["exercise_now"] == 0);
    let boundary = number(&near["exercise_boundary"]);
    for (spot, is_now) in [(0.98 * boundary, true), (1.02 * boundary, false)] {
        assert_eq!(
            desk.json(&format!("price {BASE} {PUT} --spot {spot}"))["bid"]["exercise_now"],
            is_now
        );
    }
    // One who holds no hedge has more to lose by waiting.
    assert!(boundary > number(&near["hedged_boundary"]), "{bands}");
    assert!(desk.read("p.svg").contains("Exercise at a spot below the line"));
}

#[test]
fn with_no_costs_a_call_is_exercised_only_before_its_dividend() {
    let call = "--exercise american --cost 0 --cash-dividend 0.6:3 --tolerance 1e-3";
    for row in rows(&desk().json(&format!("bands {BASE} {call} --side bid --spots 50"))) {
        assert_eq!(row["frictionless_boundary"].is_number(), row["time"] == 0.6, "{row}");
    }
}

#[test]
fn the_band_at_a_dividend_is_that_of_the_moment_before() {
    let line =
        "--cash-dividend 0.5:1 --fee 0.01 --side ask --spots 50 --times 0.495,0.5 --tolerance 1e-3";
    let bands = desk().json(&format!("bands {BASE} {line}"));
    for edge in ["lower", "upper"] {
        assert!(
            (number(&bands["rows"][0][edge]) - number(&bands["rows"][1][edge])).abs() < 0.05,
            "{bands}"
        );
    }
}

#[test]
fn with_a_fee_and_a_lot_a_row_is_the_quote_s_order() {
    let line = format!(
        "{BASE} --multiplier 1000 --risk-aversion 1e-4 --cost 0 --fee 10 --lot 10 --rebalances 8 --tolerance 1e-3"
    );
    let (bands, quote) = (
        format!("bands {line} --side ask --spots 50 --times 0"),
        desk().json(&format!("price {line}")),
    );
    let row = desk().json(&bands)["rows"][0].take();
    let order = ["lower", "target_lower", "target_upper", "upper"].map(|name| number(&row[name]));
    let quoted = [("band", 0), ("targets", 0), ("targets", 1), ("band", 1)];
    for (shares, (name, edge)) in order.iter().zip(quoted) {
        assert!(
            shares % 10.0 == 0.0 && (shares - number(&quote["ask"][name][edge])).abs() <= 10.0,
            "{row}"
        );
    }
    assert!(order[0] < order[1] && order[2] < order[3], "{row}");
    let words = desk().ok(&bands).split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(words.contains("Below buy up to Above sell down to"), "{words}");
}

#[test]
fn the_band_narrows_to_the_last_trade_before_an_event() {
    let event =
        "--expiry 60d --drift 0.05 --cost 20bp --event 30d:10% --max-move 50% --tolerance 1e-3";
    let bands = desk().json(&format!("bands {BASE} {event} --side ask"));
    let days = bands["events"].as_array().unwrap();
    let width = |day: usize| number(&days[day]["upper"]) - number(&days[day]["lower"]);
    assert!(days[4]["when"] == "last trade before" && days[5]["when"] == "first trade after");
    assert!(width(4) < 0.8 * width(0) && width(4) < 0.8 * width(5), "{days:?}");
    assert!(rows(&bands).iter().any(|row| row["time"] == days[3]["time"]));
}

#[test]
fn the_holder_and_the_policy_that_ignores_gaps_are_chosen_by_name() {
    let line = format!("simulate {BASE} {PUT} --paths 500");
    let run = desk().json(&format!("{line} --holder expiry --event 6m:5% --ignore-gaps"));
    assert!(run["holder"] == "expiry" && run["strategies"][0]["exercised"] == 0.0);
    assert!(
        run["strategies"][6]["name"] == "ignore-gaps" && run["cost_of_ignoring_gaps"].is_number()
    );
    desk().refuses(&format!("{line} --ignore-gaps"), &["--ignore-gaps", "jump"]);
    desk().refuses(&format!("{line} --side bid --holder expiry"), &["--holder", "yours"]);
    let history = desk().with("h.csv", fixture("history.csv"));
    let flags =
        "--expiry 1m --vol 20% --cost 10bp --risk-aversion 0.1 --strike 110 --holder in-the-money";
    let run = history.json(&format!("backtest h.csv {PUT} {flags} --ledger first"));
    assert!(run["ledger"][0]["exercised"] == 1 && run["ledger"][0]["settled"] == -10.0, "{run}");
}

#[test]
fn a_report_names_what_it_prices_and_skips_a_cross_check_that_refuses() {
    let more = "--fee 0.01 --event 6m:5% --max-move 50% --paths 200 --tolerance 1e-2";
    let page = desk().ok(&format!("report {BASE} {PUT} {more}"));
    for words in [
        "with American exercise, a fee for each order, events and a largest move",
        "Exercise below",
        "last trade before",
        "nearer dashed line",
        "ignore-gaps",
        "The cross-check is skipped",
    ] {
        assert!(page.contains(words), "{words}");
    }
    assert!(!page.contains("NaN"));
}
