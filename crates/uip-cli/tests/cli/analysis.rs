//! Greeks, implied inputs, curves and comparisons beyond one European option; budgets; and the help in
//! choosing a risk aversion.

use serde_json::Value;

use crate::run::*;

const FREE: &str = "--strike 50 --vol 0.3 --rate 0.05 --cost 0 --risk-aversion 0.1";

#[track_caller]
fn assert_greek(side: &Value, name: &str, wanted: f64, (slack, most): (f64, f64)) {
    let [found, error] = [name, &format!("{name}_error")].map(|key| number(&side["greeks"][key]));
    assert!(
        (found - wanted).abs() <= error + slack && error < most,
        "{name} is not {wanted}: {side}"
    );
}

#[test]
fn an_american_put_s_greeks_obey_the_pricing_equation_up_to_the_boundary_and_vanish_beyond_it() {
    let at = |spot: f64| {
        let flags = "--type put --exercise american --expiry 1 --greeks";
        desk().json(&format!("price {FREE} {flags} --spot {spot}"))["bid"].take()
    };
    // The boundary is near 34.6.
    for spot in [50.0, 36.0] {
        let bid = at(spot);
        let terms = [("theta", 1.0), ("delta", 0.05 * spot), ("gamma", 0.045 * spot * spot)];
        let [sum, error] = ["", "_error"].map(|part| {
            let term = |(name, weight)| weight * number(&bid["greeks"][format!("{name}{part}")]);
            terms.map(term).iter().sum::<f64>()
        });
        assert!((sum - 0.05 * number(&bid["price"])).abs() <= error && error < 0.6, "{bid}");
    }
    for (spot, most) in [(25.0, 0.01), (33.0, 0.1)] {
        let bid = at(spot);
        for (name, wanted) in [("delta", -1.0), ("gamma", 0.0), ("vega", 0.0), ("theta", 0.0)] {
            assert_greek(&bid, name, wanted, (1e-9, if name == "vega" { 1.0 } else { most }));
        }
    }
}

#[test]
fn theta_brings_every_date_nearer_and_vega_scales_a_curve() {
    // An event keeps its variance as time passes, so theta is that of the diffusion alone.
    let flags = "--spot 50 --strike 50 --expiry 1 --cost 0 --utility linear --greeks";
    let flat = desk().json(&format!("price {flags} --vol 0.5"))["ask"].take();
    let greek = |name: &str| number(&flat["greeks"][name]);
    for when in ["1d", "6m"] {
        let ask = desk().json(&format!("price {flags} --vol 0.3 --event {when}:0.4"))["ask"].take();
        assert_greek(&ask, "theta", greek("theta") * 0.09 / 0.25, (0.0, 0.05));
        assert_greek(&ask, "gamma", greek("gamma"), (0.0, 2e-3));
    }
    let ask = desk().json(&format!("price {flags} --vol-at 1w:0.2 --vol-at 1y:0.5"))["ask"].take();
    assert_greek(&ask, "theta", greek("theta") * 0.04 / 0.25, (0.0, 0.05));
    assert_greek(&ask, "vega", greek("vega"), (0.0, 0.05));
}

#[test]
fn rho_is_the_closed_form_s_with_no_costs_and_the_slope_of_a_parallel_shift_with_them() {
    let option = "--spot 50 --strike 50 --expiry 1 --vol 0.3";
    // K T e^(−rT) N(d₂), where an event of 0.4 makes d₂ = 0.05 / 0.5 − 0.25.
    let free =
        desk().json(&format!("price {option} --rate 5% --event 6m:0.4 {FRICTIONLESS} --greeks"));
    let exact = 50.0 * (-0.05_f64).exp() * uip_model::normal_cdf(-0.15);
    assert_greek(&free["ask"], "rho", exact, (0.0, 0.1));

    let put = |shift: f64, more: &str| {
        let curve = format!("--rate-at 3m:{} --rate-at 1y:{}", 0.03 + shift, 0.05 + shift);
        let flags =
            "--type put --exercise american --cost 0.5% --risk-aversion 0.1 --rebalances 12";
        desk().json(&format!("price {option} {flags} {curve} {more}"))["bid"].take()
    };
    let [down, up] = [-0.002, 0.002].map(|by| number(&put(by, "--tolerance 2e-5")["price"]));
    assert_greek(&put(0.0, "--greeks"), "rho", (up - down) / 0.004, (0.05, 0.6));

    let table =
        desk().ok(&format!("price {option} {FRICTIONLESS} --greeks --explain --format csv"));
    let header = table.lines().next().unwrap();
    assert!(header.contains("bid_theta_error,ask_delta"), "{header}");
    assert!(header.ends_with("exercise_now,bid_rho,bid_rho_error,ask_rho,ask_rho_error"));
}

#[test]
fn implied_recovers_inputs_under_new_features_and_refuses_a_curve_of_aversion() {
    let option = "--spot 50 --strike 50 --expiry 1 --rate 5% --type put --exercise american \
                  --cash-dividend 6m:1 --cost 1% --tolerance 2e-3";
    let ask = number(
        &desk().json(&format!("price {option} --vol 0.25 --risk-tolerance 20"))["ask"]["price"],
    );
    for (given, input, wanted) in [
        ("--risk-tolerance 20", "vol", 0.25),
        ("--vol 0.25 --risk-tolerance 9", "risk_tolerance", 20.0),
    ] {
        let found = desk().json(&format!("implied {option} {given} --quote {ask}"));
        let (value, error) = (number(&found["value"]), number(&found["error"]));
        assert!(
            found["input"] == input && (value - wanted).abs() <= error && error < 0.2 * wanted,
            "{found}"
        );
    }
    let curve = BASE.replace("--risk-aversion 0.1", "--aversion-at 0:0.2 --aversion-at 50:0.1");
    desk().refuses(&format!("implied {curve} --quote 8"), &["--aversion-at"]);
    desk().refuses(&format!("curve {curve} --vary risk-aversion=1,2"), &["--aversion-at"]);
}

#[test]
fn a_band_implies_the_risk_aversion_that_gives_it() {
    let band = desk().json(&format!("price {BASE}"))["ask"]["band"].take();
    let (half, base) =
        (0.5 * (number(&band[1]) - number(&band[0])), BASE.replace("--risk-aversion 0.1", ""));
    let found = desk().json(&format!("implied {base} --band {half}"));
    let error = number(&found["error"]);
    assert!((number(&found["value"]) - 0.1).abs() <= error && error < 0.01, "{found}");
    desk().refuses(&format!("implied {base} --band -1"), &["--band", "above 0"]);
    desk().refuses(&format!("implied {base} --band 0.1 --cost 0"), &["--band", "cost"]);
}

#[test]
fn a_curve_along_vol_keeps_a_term_structure() {
    let legs = "--spot 50 --leg 1:call:50:1y --leg -1:call:50:3m --cost 0 --risk-aversion 0.1";
    let curve =
        desk().json(&format!("curve {legs} --vol-at 3m:0.2 --vol-at 1y:0.3 --vary vol=0.6"));
    let quote = desk().json(&format!("price {legs} --vol-at 3m:0.4 --vol-at 1y:0.6"));
    assert!(
        (number(&curve["rows"][0]["ask"]["price"]) - number(&quote["ask"]["price"])).abs() < 1e-9
    );
    desk().refuses(&format!("curve {legs} --vol 0.3 --vary expiry=1,2"), &["every leg"]);
}

#[test]
fn a_classical_model_names_what_it_leaves_out() {
    let flags =
        "--type put --exercise american --cash-dividend 6m:1 --rebalances 6 --tolerance 1e-2";
    let found = desk().json(&format!("compare {BASE} {flags}"));
    for row in found["models"].as_array().unwrap() {
        let wanted = match row["name"].as_str().unwrap() {
            "uip" | "black-scholes" | "marginal" => "",
            "superhedge" => "cash-dividend",
            _ => "exercise cash-dividend",
        };
        assert_eq!(row["leaves_out"].as_str().unwrap_or_default(), wanted, "{row}");
    }
    assert!(found["warnings"].to_string().contains("priced without American exercise"));
    let calendar =
        BASE.replace("--strike 50", "--leg 1:call:50 --leg -1:call:50:3m --tolerance 1e-2");
    let leland = desk().json(&format!("compare {calendar}"))["models"][2].take();
    assert!(leland["ask"].is_null() && leland["leaves_out"] == "leg", "{leland}");
}

#[test]
fn a_budget_stops_each_method_early_with_a_true_error() {
    // Each with the updates that a second buys.
    let methods = [("lattice", 0.02, 2.5e8), ("penalty", 0.1, 2.5e8), ("dense", 0.02, 1e9)];
    for (method, budget, rate) in methods {
        let flags = format!("--method {method} --tolerance 1e-8 --budget {budget} --explain");
        let quote = desk().json(&format!("price {BASE} {flags}"));
        let levels = quote["explain"]["levels"].as_array().unwrap();
        let updates: f64 = levels.iter().map(|level| number(&level["updates"])).sum();
        assert!(levels.len() == 3 || updates < 1.5 * budget * rate, "{quote}");
        assert!(
            (number(&quote["ask"]["price"]) - 8.051_387_5).abs() < number(&quote["ask"]["error"])
        );
        assert_eq!(quote["warnings"][0]["code"], "tolerance-not-met");
    }
    desk().refuses(&format!("price {BASE} --budget 0"), &["--budget", "seconds"]);
}

#[test]
fn errors_and_warnings_offer_a_way_on() {
    let option = "price --spot 600 --strike 600 --expiry 3m --vol 20% --cost 1bp --quantity 50 --multiplier 100";
    let ways =
        ["missing --risk-aversion", "--risk-tolerance", "300000", "--relative-aversion", "--band"];
    desk().refuses(option, &ways);
    desk().refuses(&format!("{option} --exponent 3 --cash 1e7"), &["Did you mean -2,"]);
    let covered = "--exponent -2 --shares 5000 --max-shares 5000 --cash 1e5 --tolerance 1e-2";
    let warnings = desk().json(&format!("{option} {covered}"))["warnings"].to_string();
    assert!(
        ["no-cover", "--aversion-at", "--settlement physical"].iter().all(|w| warnings.contains(w)),
        "{warnings}"
    );
}
