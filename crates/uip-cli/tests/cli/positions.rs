//! `uip hedge`, and quotes against a file of positions.

use serde_json::{Value, json};

use crate::run::*;

const DESK: &str = "--cost 5bp --risk-aversion 0.001 --tolerance 1e-3";
/// What the fixture holds on XYZ, in contracts of 100.
const XYZ: [&str; 3] = ["-2:put:95:46d", "-2:call:105:46d", "2:call:110:108d"];
const COLLAR: &str = "type,strike,days,quantity,multiplier,spot\nput,95,30,1,100,101\ncall,105,30,-2,100,101\nstock,,,50,,101\n";

fn held() -> Desk {
    desk().with("held.csv", fixture("positions.csv")).with("collar.csv", COLLAR)
}

fn flags(name: &str, values: &[&str]) -> String {
    values.iter().map(|value| format!(" --{name} {value}")).collect()
}

fn codes(row: &Value) -> Vec<&str> {
    row["warnings"].as_array().unwrap().iter().filter_map(|it| it["code"].as_str()).collect()
}

#[track_caller]
fn assert_near(found: &Value, expected: &Value, within: f64) {
    assert!((number(found) - number(expected)).abs() <= within, "{found} is not {expected}");
}

#[test]
fn each_band_is_that_of_the_same_legs_typed_as_flags() {
    let (desk, market) = (held(), format!("{DESK} --vol 25% --rate 2%"));
    let rows = desk.json(&format!("hedge held.csv {market} --column vol=none"))["rows"].take();
    let typed = [
        format!("--spot 101 --shares 60 {}", flags("leg", &XYZ)),
        "--spot 42.5 --leg 5:put:40:74d".into(),
    ];
    assert_eq!(rows.as_array().unwrap().len(), 2);
    for (row, typed) in rows.as_array().unwrap().iter().zip(typed) {
        let quote = desk.json(&format!("price {market} --multiplier 100 {typed}"));
        let bid = &quote["bid"];
        assert_near(&row["band"][0], &bid["band"][0], 0.5);
        assert_near(&row["band"][1], &bid["band"][1], 0.5);
        assert_near(&row["trade"], &bid["trade"], 0.5);
        let closing = 5e-4 * number(&row["shares"]) * number(&row["spot"]);
        let cost = 100.0 * (number(&quote["black_scholes"]) - number(&bid["price"])) + closing;
        let errors = number(&row["hedging_cost_error"]) + 100.0 * number(&bid["error"]);
        assert_near(&row["hedging_cost"], &cost.into(), errors);
    }
}

#[test]
fn held_flags_add_to_the_file() {
    let line = format!("hedge collar.csv {DESK} --vol 25%");
    let typed = held().json(&format!("{line} --held 1:call:105:30d"));
    let listed = held().with("collar.csv", COLLAR.replace("-2", "-1")).json(&line);
    assert_eq!(typed["rows"], listed["rows"]);
}

#[test]
fn with_no_cost_the_hedge_is_black_scholes_and_is_free() {
    let line = "hedge collar.csv --cost 0 --risk-aversion 0.001 --vol 25%";
    let row = &held().json(line)["rows"][0];
    let put_delta = |strike: f64| {
        let deviation = 0.25 * (30.0_f64 / 365.0).sqrt();
        uip_model::normal_cdf((101.0 / strike).ln() / deviation + 0.5 * deviation) - 1.0
    };
    let delta = 100.0 * put_delta(95.0) - 200.0 * (put_delta(105.0) + 1.0);
    assert_near(&row["options_delta"], &delta.into(), 1e-4);
    assert_near(&row["trade"], &(-delta - 50.0).into(), 1e-6);
    assert_near(&row["hedging_cost"], &0.into(), 1e-6);
}

#[test]
fn at_the_next_spots_the_holding_is_on_the_band_s_edge() {
    let (desk, line) = (held(), format!("hedge collar.csv {DESK} --vol 25% --shares 80"));
    let row = &desk.json(&line)["rows"][0];
    assert_eq!(row["trade"], 0.0);
    for (name, action, edge) in [("next_below", "sell", 1), ("next_above", "buy", 0)] {
        assert_eq!(row[format!("{name}_action")], action);
        let moved = desk.json(&format!("{line} --column spot=none --spot {}", row[name]));
        assert_near(&moved["rows"][0]["band"][edge], &80.into(), 1.0);
    }
    // Having bought up to the edge, the writer of calls buys again at any rise.
    let row = &desk.json(&format!("hedge collar.csv {DESK} --vol 25%"))["rows"][0];
    assert!(number(&row["trade"]) > 0.0 && row["next_above"] == 101.0, "{row}");
}

#[test]
fn implied_volatilities_become_one_curve() {
    // With no carry, strikes at S·exp(σ²T/2) have the same vega for each share.
    let strike = |vol: f64| 100.0 * (0.5 * vol * vol).exp();
    let table = format!(
        "type,strike,expiry,quantity,iv\ncall,{},1,3,0.2\nput,{},1,-1,0.4\ncall,100,2,1,0.3\n",
        strike(0.2),
        strike(0.4)
    );
    let (desk, rest) = (desk().with("t.csv", &table), "--spot 100 --cost 0 --risk-aversion 0.1");
    let found = desk.json(&format!("hedge t.csv {rest}"));
    let typed = format!("hedge t.csv {rest} --column vol=none --vol-at 1:25% --vol-at 2:30%");
    assert_near(&found["rows"][0]["trade"], &desk.json(&typed)["rows"][0]["trade"], 1e-9);
    assert!(found["notes"].to_string().contains("25.00% to 365 days, 30.00% to 730 days"));

    let desk = desk.with("t.csv", table.replace("2,1,0.3", "2,1,0.1"));
    let row = &desk.json(&format!("hedge t.csv {rest} --cost 1% --tolerance 3e-3"))["rows"][0];
    assert!(codes(row).contains(&"falling-variance") && row["band"].is_array(), "{row}");
    assert!((0.1..0.25 / 2_f64.sqrt()).contains(&number(&row["vol"])));
}

#[test]
fn nothing_is_dropped_silently() {
    let run = held().run(&format!("hedge held.csv {DESK} --format csv"));
    assert!(
        ["row 9", "expired on 2026-02-20", "row 10", "a future"]
            .iter()
            .all(|words| run.err.contains(words))
    );
    let skipped = held().json(&format!("hedge held.csv {DESK}"))["skipped"].take();
    assert_eq!([&skipped[0]["row"], &skipped[1]["row"]], [9, 10]);
    let desk = desk().with("t.csv", "Symbol,Qty\nXYZ260417C105,-1\nXYZ 2604 K105,1\n");
    let found = desk.json(&format!("hedge t.csv {DESK} --spot 101 --vol 25% --as-of 2026-03-02"));
    assert!(found["rows"][0]["warnings"].to_string().contains("XYZ 2604 K105"), "{found}");
}

#[test]
fn a_row_that_cannot_be_read_fails_only_its_underlying() {
    for (from, to, words) in [
        ("Option,-3,", "Option,three,", "row 4"),
        ("260417C00105000,Option,-3", "Apr 105 Call,Option,-3", "row 4"),
        ("-40,,101.00", "-40,,110.00", "disagrees"),
    ] {
        let desk = held().with_change("held.csv", |text| text.replace(from, to));
        let run = desk.run(&format!("hedge held.csv {DESK} -o out.json"));
        let rows = serde_json::from_str::<Value>(&desk.read("out.json")).unwrap()["rows"].take();
        assert!(run.status == 3 && rows[1]["band"].is_array(), "{run:?}");
        assert!(rows[0]["failure"].as_str().unwrap().contains(words), "{rows}");
    }
}

#[test]
fn all_that_is_missing_is_named_at_once_and_a_second_table_gives_it() {
    let desk = held()
        .with("market.csv", "Ticker,Last,IV\nabc,42.5,35%\nXYZ,101,25%\nOTHER,5,90%\n")
        .with("some.csv", "Underlying,Spot,Expiry,Vol\nXYZ,101,46d,25%\nXYZ,101,108d,30%\n");
    let bare = "hedge held.csv --column spot=none --column vol=none --column as-of=none";
    desk.refuses(
        bare,
        &["--spot (for XYZ, ABC)", "--vol", "--as-of", "--cost", "--risk-aversion", "--market"],
    );
    let bare = format!("{bare} {DESK} --as-of 2026-03-02");
    let rows = desk.json(&format!("{bare} --market market.csv"))["rows"].take();
    assert_eq!(rows[1], desk.json(&format!("hedge held.csv {DESK}"))["rows"][1]);

    let run = desk.run(&format!("{bare} --market some.csv --format json"));
    let rows = serde_json::from_str::<Value>(&run.out).unwrap()["rows"].take();
    assert!(run.status == 3 && run.err.contains("ABC: missing --spot, --vol"), "{run:?}");
    assert_near(&rows[0]["vol"], &0.3.into(), 1e-12);

    let rows = desk.json(&format!("{bare} --spot 60 --vol 25%"))["rows"].take();
    assert!(codes(&rows[0]).contains(&"one-spot"));
    desk.refuses(&format!("{bare} --shares 5"), &["--shares", "--underlying"]);
}

#[test]
fn early_exercise_is_a_warning_where_it_is_worth_something() {
    let warns = |symbol: &str, more: &str| {
        let desk = desk().with("t.csv", format!("Symbol,Qty\n{symbol},-1\n"));
        let line = format!("hedge t.csv {DESK} --spot 100 --vol 25% --as-of 2026-03-02 {more}");
        codes(&desk.json(&line)["rows"][0]).contains(&"early-exercise")
    };
    assert!(warns("XYZ261218P120", "--rate 5%"));
    assert!(warns("XYZ260417C90", "--cash-dividend 2026-04-10:2"));
    assert!(!warns("XYZ261218P120", ""));
    assert!(!warns("XYZ261218C90", "--rate 5%"));
    assert!(!warns("XYZ261218P120", "--rate 5% --exercise european"));
    assert!(!warns("XSP261218P120", "--rate 5%"));
}

#[test]
fn shares_alone_have_a_band_only_to_a_given_horizon() {
    let desk = desk().with("t.csv", "Symbol,Shares,Price\nXYZ,100,50\n");
    let row = &desk.json(&format!("hedge t.csv {DESK}"))["rows"][0];
    assert_eq!(
        json!([row["shares"], row["band"], row["trade"], codes(row)]),
        json!([100.0, null, 0.0, ["no-options"]])
    );
    // Merton's holding is (μ − r) / (γ σ² S).
    let line = "hedge t.csv --cost 0 --risk-aversion 0.001 --vol 20% --drift 8% --expiry 1";
    assert_near(&desk.json(line)["rows"][0]["trade"], &(40.0 - 100.0).into(), 1e-6);
}

#[test]
fn a_trade_is_quoted_against_the_file_as_against_flags() {
    let (desk, trade) =
        (held(), format!("price {DESK} --strike 100 --expiry 46d --multiplier 100 --vol 25%"));
    let typed = desk.json(&format!("{trade} --spot 101 --shares 60 {}", flags("held", &XYZ)));
    let found = desk.json(&format!("{trade} --positions held.csv --underlying xyz"));
    assert_eq!([&found["bid"], &found["ask"]], [&typed["bid"], &typed["ask"]]);
    desk.refuses(&format!("{trade} --positions held.csv"), &["XYZ, ABC", "--underlying"]);
    desk.refuses(&format!("{trade} --positions held.csv --underlying QRS"), &["QRS", "XYZ, ABC"]);
    desk.refuses(&format!("{trade} --spot 101 --percent vol"), &["--positions"]);
    desk.refuses(&format!("{trade} --positions collar.csv -o collar.csv"), &["is an input"]);
}

#[test]
fn each_row_of_a_book_is_quoted_against_its_own_underlying() {
    let chain = "underlying,spot,strike,days\nABC,42.5,45,74\nQRS,42.5,45,74\n";
    let desk = held().with("chain.csv", chain).with("plain.csv", "spot,strike,days\n42.5,45,74\n");
    let rest = format!("{DESK} --vol 35% --multiplier 100");
    let typed =
        |held: &str| desk.json(&format!("book plain.csv {rest} {held}"))["rows"][0]["ask"].take();
    let rows = desk.json(&format!("book chain.csv {rest} --positions held.csv"))["rows"].take();
    assert_eq!([&rows[0]["ask"], &rows[1]["ask"]], [&typed("--held 5:put:40:74d"), &typed("")]);
    assert_eq!(codes(&rows[1]), ["not-held"]);
    assert_eq!(typed("--positions held.csv --underlying ABC"), rows[0]["ask"]);
    desk.refuses(&format!("book plain.csv {rest} --positions held.csv"), &["--underlying"]);
    desk.refuses(&format!("book chain.csv {rest} --positions collar.csv"), &["--underlying"]);
}
