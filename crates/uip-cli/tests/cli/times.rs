//! Times of day, zones and spans.

use crate::run::*;

const OPTION: &str = "price --spot 600 --strike 600 --vol 15% --cost 0 --risk-aversion 0.001";

fn codes(quote: &serde_json::Value) -> Vec<&str> {
    let warnings = quote["warnings"].as_array().unwrap();
    warnings.iter().map(|warning| warning["code"].as_str().unwrap()).collect()
}

#[test]
fn six_hours_are_priced_however_they_are_written() {
    let desk = desk()
        .with(
            "local.toml",
            "as_of = 2026-12-24T10:00:00\nexpiry = 2026-12-24\nexpiry_time = 16:00:00",
        )
        .with("zoned.toml", "as_of = 2026-12-24 15:00:00Z\nexpiry = 2026-12-24T16:00:00-05:00");
    for when in [
        "--as-of 2026-12-24T10:00 --expiry 2026-12-24T16:00",
        "--as-of 2026-12-24T10:00 --expiry 2026-12-24 --expiry-time 4pm",
        "--as-of 2026-12-24T15:00Z --expiry 2026-12-24 --expiry-time 16:00ET",
        "--as-of 1798124400 --expiry 2026-12-24T22:00[Europe/Berlin]",
        "--expiry 6h",
        "--expiry 360min",
        "--expiry 0.25d",
        "local.toml",
        "zoned.toml",
    ] {
        let quote = desk.json(&format!("{OPTION} {when}"));
        // At the money, Black–Scholes is spot × vol × √(T/2π) to this many digits.
        assert!((number(&quote["ask"]["price"]) - 0.9397).abs() < 5e-5, "{when}: {quote}");
        assert!((number(&quote["expiry"]) * 8760.0 - 6.0).abs() < 1e-12, "{when}");
        assert!(codes(&quote).is_empty(), "{when}: {quote}");
    }
    let shown = desk.ok(&format!("{OPTION} local.toml")).replace('\n', " ");
    assert!(shown.contains("Expiry is 2026-12-24T16:00:00, in 6 hours"), "{shown}");
}

#[test]
fn what_is_assumed_about_a_time_is_said() {
    for (when, hours, code) in [
        ("--as-of 2026-12-24 --expiry 2026-12-24", 0.0, "same-day"),
        ("--as-of 2026-12-24T10:00 --expiry 2026-12-24", 0.0, "same-day"),
        ("--as-of 2026-12-24 --expiry 2026-12-24 --expiry-time 16:00", 0.0, "same-day"),
        ("--expiry 0d", 0.0, "same-day"),
        ("--as-of 2026-12-24T10:00 --expiry 2026-12-25", 24.0, "time-ignored"),
        ("--expiry 1d --expiry-time 16:00", 24.0, "time-ignored"),
        ("--as-of 2026-12-24T10:00 --expiry 2026-12-24T16:00Z", 6.0, "zone-assumed"),
    ] {
        let quote = desk().json(&format!("{OPTION} {when}"));
        assert!((number(&quote["expiry"]) * 8760.0 - hours).abs() < 1e-12, "{when}");
        assert_eq!(codes(&quote), [code], "{when}");
    }
}

#[test]
fn a_time_that_is_past_or_unreadable_is_refused() {
    for (when, words) in [
        ("--as-of 2026-12-24T16:01 --expiry 2026-12-24T16:00", &["--expiry", "expired"][..]),
        ("--as-of 2026-12-24T10:00XYZ --expiry 1d", &["--as-of", "zone"]),
        ("--expiry 1h30m", &["--expiry", "30min"]),
        ("--expiry 1d --expiry-time 16", &["--expiry-time", "16:00"]),
    ] {
        desk().refuses(&format!("{OPTION} {when}"), words);
    }
}
