//! The commands that follow a price: bands, simulate, compare, implied, curve and Greeks.

use crate::run::*;

#[test]
fn bands_today_are_those_of_the_quote() {
    let (bands, quote) = (
        desk().json(&format!("bands {BASE} --spots 50 --times 0,6m")),
        desk().json(&format!("price {BASE}")),
    );
    let rows = bands["rows"].as_array().unwrap();
    assert_eq!(
        rows.iter().map(|row| row["side"].as_str().unwrap()).collect::<Vec<_>>(),
        ["ask", "ask", "bid", "bid", "none", "none"]
    );
    for (row, side) in [(0, "ask"), (2, "bid")] {
        for (edge, name) in ["lower", "upper"].into_iter().enumerate() {
            assert!((number(&rows[row][name]) - number(&quote[side]["band"][edge])).abs() < 0.005);
        }
    }
    desk().refuses(&format!("bands {BASE} --times 2"), &["--times", "expiry"]);
    desk().refuses(&format!("bands {BASE} --spots -1"), &["--spots"]);
}

#[test]
fn a_simulation_names_its_strategies_and_depends_on_its_seed_alone() {
    let line = format!("simulate {BASE} --rebalances 6 --paths 2000 --side bid");
    let run = desk().json(&format!("{line} --threads 1"));
    let names: Vec<_> = run["strategies"]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| row["name"].as_str().unwrap())
        .collect();
    assert_eq!(names, ["optimal", "delta", "leland", "whalley-wilmott", "zakamouline", "none"]);
    let optimal = &run["strategies"][0];
    assert!(
        (number(&optimal["price"]) - number(&run["solver"]["price"])).abs()
            < 3.0 * number(&optimal["standard_error"])
    );
    assert_eq!(run, desk().json(&format!("{line} --threads 3")));
    assert_ne!(run["strategies"], desk().json(&format!("{line} --seed 2"))["strategies"]);
    desk().refuses(&format!("{line} --paths 99999999999"), &["--paths"]);
    desk().refuses(&format!("{line} --realised-vol 30"), &["--realised-vol", "30%"]);
}

#[test]
fn a_short_option_is_simulated_on_enough_dates_to_be_hedged() {
    let line = format!("simulate {BASE} --expiry 2d --cost 1bp --paths 2000 --tolerance 1e-3");
    let run = desk().json(&line);
    let deviation = |strategy: usize| number(&run["strategies"][strategy]["deviation"]);
    // One date leaves half of the unhedged deviation.
    assert!(run["rebalances"] == 20 && deviation(1) < 0.2 * deviation(5), "{run}");
    assert_eq!(desk().json(&format!("{line} --rebalances 1"))["rebalances"], 1);
}

#[test]
fn the_table_of_models_says_which_leave_out_trades() {
    insta::assert_snapshot!(desk().ok(&format!("compare {BASE} --rebalances 12 --tolerance 1e-3")));
}

#[test]
fn greeks_come_with_their_units() {
    let quote = desk().json(&format!("price {BASE} --cost 0 --greeks"));
    assert!((number(&quote["ask"]["greeks"]["vega"]) - 18.971_647).abs() < 1e-5);
    assert!(quote["greek_units"]["theta"].as_str().unwrap().contains("year"));
}

#[test]
fn implied_solves_for_what_is_missing_or_gives_the_range() {
    let found = desk().json(&format!(
        "implied {} --side bid --quote 6.3712641",
        BASE.replace("--risk-aversion 0.1", "")
    ));
    assert!(
        found["input"] == "risk_aversion"
            && (number(&found["value"]) - 0.1).abs() < number(&found["error"])
    );
    desk().refuses(
        &format!("implied {BASE} --quote 3 --tolerance 1e-2"),
        &["--quote", "a price from 7.6"],
    );
}

#[test]
fn implied_finds_both_vols_of_a_digital_and_its_true_range() {
    let digital = "implied --type digital-call --spot 28 --strike 65 --expiry 218d --cost 0 --risk-aversion 1";
    let found = desk().json(&format!("{digital} --quote 0.09"));
    assert!((number(&found["value"]) - 1.2994).abs() < 1e-4, "{found}");
    assert!((number(&found["others"][0]) - 2.1703).abs() < 1e-4, "{found}");
    assert_eq!(found["warnings"][0]["code"], "several-roots");
    let other = desk().json(&format!("{digital} --quote 0.09 --vol 2.2 --solve-for vol"));
    assert!((number(&other["value"]) - 2.1703).abs() < 1e-4, "{other}");
    // N(d₂) peaks at N(−√(2 ln(65/28))).
    desk().refuses(&format!("{digital} --quote 0.1"), &["from 0 to 0.09717"]);
}

#[test]
fn a_quote_at_intrinsic_value_implies_any_low_vol() {
    let found = desk()
        .json("implied --spot 60 --strike 50 --expiry 1 --cost 0 --risk-aversion 1 --quote 10");
    assert_eq!(found["warnings"][0]["code"], "weakly-implied", "{found}");
    assert_eq!(found["others"], serde_json::json!([]));
}

#[test]
fn implied_goes_on_to_a_large_risk_aversion_while_solves_are_quick() {
    let option = "--spot 100 --strike 100 --expiry 1w --vol 20% --cost 0.1bp --tolerance 1e-3";
    let ask = number(&desk().json(&format!("price {option} --risk-aversion 200"))["ask"]["price"]);
    let found = desk().json(&format!("implied {option} --quote {ask}"));
    assert!((number(&found["value"]) - 200.0).abs() < number(&found["error"]).min(20.0), "{found}");
}

#[test]
fn a_curve_s_rows_are_quotes() {
    let curve = desk().json(&format!("curve {BASE} --vary buy-cost=0:2%:3"));
    assert_eq!(curve["rows"][1]["buy_cost"], 0.01);
    assert_eq!(curve["rows"][1]["ask"], desk().json(&format!("price {BASE}"))["ask"]);
    desk().refuses(&format!("curve {BASE} --vary type=1:2:3"), &["--vary", "number"]);
    desk().refuses(&format!("curve {BASE} --vary vol=-1:1:3"), &["--vol"]);
    desk().refuses(&format!("curve {BASE} --vary spot=1:2:99999999"), &["10,000"]);
}
