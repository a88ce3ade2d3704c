//! Flags, scenario files, and what is said about bad ones.

use crate::run::*;

#[test]
fn every_spelling_of_the_base_case_gives_the_same_quote() {
    let toml = fixture("scenarios/base.toml");
    let utf16: Vec<u8> = format!("\u{feff}{}", toml.replace('\n', "\r\n"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let json = r#"{"schema": 1, "Spot": 50, "legs": [{"count": 1, "type": "call", "strike": 50}], "expiry": "365d",
        "vol": "30%", "rate": 0.05, "drift": 0.1, "buy_cost": "100bp", "sell-cost": 0.01, "risk_aversion": 0.1}"#;
    let desk = desk().with("a.toml", &toml).with("b.toml", utf16).with("c.json", json);
    let desk = desk.with("d.toml", format!("```toml\n{}```\n", toml.replace(" =", "\u{a0}=")));
    let expected = desk.json(&format!("price {BASE}"));
    for line in [
        "a.toml",
        "b.toml",
        "c.json",
        "d.toml",
        "c.json --strike 50 --cost 1%",
        "a.toml --expiry 2027-03-01 --as-of 2026-03-01",
    ] {
        assert_eq!(desk.json(&format!("price {line}")), expected, "{line}");
    }
}

#[test]
fn flags_win_over_the_file_group_by_group() {
    let desk = desk().with("a.toml", fixture("scenarios/base.toml"));
    let market = "--spot 50 --expiry 1 --vol 0.3 --rate 0.05 --drift 0.1";
    for (overrides, whole) in [
        ("--leg -1:put:45", "--leg -1:put:45 --cost 0.01 --risk-aversion 0.1"),
        ("--buy-cost 0.02", "--strike 50 --buy-cost 0.02 --sell-cost 0.01 --risk-aversion 0.1"),
        ("--utility linear", "--strike 50 --cost 0.01 --utility linear"),
    ] {
        assert_eq!(
            desk.json(&format!("price a.toml {overrides}")),
            desk.json(&format!("price {market} {whole}"))
        );
    }
}

#[test]
fn the_multiplier_scales_the_position_and_the_held_legs() {
    let desk = desk();
    let lots = desk.json(&format!("price {BASE} --quantity 2 --multiplier 5 --held -1:put:45"));
    assert_eq!(lots, desk.json(&format!("price {BASE} --quantity 10 --held -5:put:45")));
}

#[test]
fn a_negative_quantity_is_read_as_its_size_with_a_warning() {
    let desk = desk();
    let short = desk.json(&format!("price {BASE} --quantity -2"));
    assert_eq!(short["ask"], desk.json(&format!("price {BASE} --quantity 2"))["ask"]);
    assert_eq!(short["warnings"][0]["code"], "negative-quantity");
}

#[test]
fn bad_flags_are_named_with_their_values() {
    for (flags, words) in [
        ("--spot NaN", &["--spot", "NaN"][..]),
        ("--vol -0.3", &["--vol", "-0.3"]),
        ("--vol 30", &["--vol", "30%?"]),
        ("--cost 1", &["--cost", "0.99"]),
        ("--utility power --exponent -2", &["--risk-aversion", "power"]),
        ("--leg 1:call:45", &["--leg", "--strike", "exclude"]),
        ("--held 1:cal:45", &["--held", "1:cal:45", "digital-put"]),
        ("--buy-cost 0.01", &["--cost", "--buy-cost"]),
        ("--expiry 2027-01-15", &["--as-of"]),
        ("--expiry 01/02/2027 --as-of 2026-01-01", &["--expiry", "day and month"]),
        ("--expiry 2026-01-15 --as-of 2026-02-01", &["--expiry", "expired"]),
        ("--rebalances 2.5", &["--rebalances", "2.5"]),
        ("--shares 2 --max-shares 1", &["--shares", "max-shares"]),
        ("--tolerance 0", &["--tolerance"]),
    ] {
        desk().refuses(&format!("price {BASE} {flags}"), words);
    }
    desk().refuses(
        "price --spot 50",
        &["--vol", "--expiry", "--strike", "--cost", "--risk-aversion"],
    );
}

#[test]
fn money_is_never_read_as_a_rate_or_a_count() {
    for (flags, accepted) in [
        ("--cost $0.01", "10bp"),
        ("--cost 1¢", "10bp"),
        ("--dividend $0.26", "yield"),
        ("--dividend 0.26EUR", "yield"),
        ("--rate ₩0.05", "0.1%"),
        ("--vol 0.3€", "0.1%"),
        ("--shares £100", "shares"),
    ] {
        desk().refuses(&format!("price {BASE} {flags}"), &["money", accepted]);
    }
    let priced = desk().json(&format!("price {BASE} --spot $50 --strike €50 --cash £0"));
    assert_eq!(priced, desk().json(&format!("price {BASE}")));
}

#[test]
fn one_message_has_all_that_is_wrong_or_missing() {
    let desk = desk().with("a.toml", "spott = 50\nshares = \"many\"");
    desk.refuses("price a.toml --vol x --cost y", &["spott", "many", "--vol", "--cost"]);
    desk.refuses("implied --expiry 2027-01-15", &["--quote", "--spot", "--as-of", "--cost"]);
    desk.refuses("curve --spot 50", &["--vary", "--vol", "--strike"]);
}

#[test]
fn bad_files_are_named_with_the_place() {
    for (name, contents, words) in [
        (
            "a.toml",
            "spot = 50\nrisk_aversoin = 1",
            &["a.toml, line 2", "risk_aversoin", "risk-aversion?"][..],
        ),
        ("a.toml", "\nvol = 30%", &["a.toml", "line 2"]),
        ("a.toml", "\n\nshares = \"many\"", &["shares (a.toml, line 3)", "many"]),
        ("a.toml", "dividend = 3", &["dividend (a.toml, line 1)", "3%?"]),
        ("a.toml", "schema = 2", &["schema"]),
        ("a.json", r#"{"spot": 50, "spot": 60}"#, &["a.json", "twice"]),
        ("a.json", "[1]", &["a.json", "object"]),
    ] {
        desk().with(name, contents).refuses(&format!("price {name} {BASE}"), words);
    }
    desk().refuses("price absent.toml", &["absent.toml"]);
    desk().with("big.toml", vec![b' '; 2 << 20]).refuses("price big.toml", &["1 MiB"]);
}
