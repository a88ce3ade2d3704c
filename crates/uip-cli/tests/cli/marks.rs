//! A row is marked only where its quotes can be set against its price.

use serde_json::json;

use crate::run::*;

/// Black–Scholes at a rate of 4% gives 9.925 and 6.004.
const PAIR: &str =
    "spot,expiry,strike,type,iv,bid,ask\n100,1,100,C,0.2,9.85,10.0\n100,1,100,P,0.2,5.93,6.08\n";

#[test]
fn a_chain_that_contradicts_our_carry_is_not_marked() {
    let (rows, said) = book(PAIR, FRICTIONLESS, "market warnings");
    assert_eq!(rows, json!([[null, "parity"], [null, "parity"]]));
    assert!(said.contains("forward of 103.92"), "{said}");
    for (vol, mark) in
        [("0.2", json!(null)), ("0.15", json!("above-ask")), ("0.25", json!("below-bid"))]
    {
        let rows = book(
            PAIR.replace("0.2,", &format!("{vol},")),
            &format!("{FRICTIONLESS} --rate 4%"),
            "market warnings",
        )
        .0;
        assert_eq!(rows, json!([[mark, ""], [mark, ""]]));
    }
}

#[test]
fn quotes_in_other_units_are_marked_only_once_they_are_scaled() {
    // The frictionless value is 3,130, or 0.0626 of a coin.
    for (bid, ask, scale, read) in
        [("0.07", "0.075", "spot", 3750.0), ("350000", "375000", "0.01", 3750.0)]
    {
        let text = format!(
            "underlying_price,dte,instrument_name,iv,bid,ask\n50000,25,BTC-28MAR25-50000-P,0.6,{bid},{ask}"
        );
        assert_eq!(book(&text, FRICTIONLESS, "market warnings").0, json!([[null, "quote-units"]]));
        let rows =
            book(&text, &format!("{FRICTIONLESS} --scale market={scale}"), "market market_ask").0;
        assert_eq!(rows, json!([["above-ask", read]]));
    }
}

#[test]
fn what_is_priced_as_another_problem_says_so_and_is_not_marked() {
    let flags = format!("{FRICTIONLESS} --spot 100 --vol 20% --as-of 2026-03-18");
    for (symbols, mark, warning) in [
        ("XYZ260417C00100000", json!("above-ask"), ""),
        ("XYZ260318C00100000", json!(null), "same-day"),
        ("XYZ1  260417C00100000", json!(null), "adjusted-contract"),
        ("XYZ260417C00100000,5,6\nABC260417C00100000", json!(null), "one-spot"),
    ] {
        let rows = book(format!("Symbol,Bid,Ask\n{symbols},5,6"), &flags, "market warnings").0;
        assert_eq!(rows[0], json!([mark, warning]), "{symbols}");
    }
}
