//! Option chains in vendors' layouts. The quotes are made up.

use serde_json::{Value, json};

use crate::run::*;

const FLAGS: &str = "--cost 10bp --risk-aversion 0.01 --tolerance 1e-2";
const MARKET: &str = "--spot 100 --as-of 2026-03-18";

fn read(text: &str, flags: &str) -> Value {
    let book = desk().with("chain", text).json(&format!("book chain {FLAGS} {flags}"));
    let fields = ["type", "strike", "expiry", "spot", "vol", "market_bid", "market_ask", "market"];
    book["rows"]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| Value::from_iter(fields.map(|field| row[field].clone())))
        .collect()
}

#[test]
fn layouts_are_recognised_by_their_structure() {
    let expected = json!([
        ["call", 105.0, 30.0 / 365.0, 100.0, 0.2, 3.0, 3.5, "above-ask"],
        ["put", 105.0, 30.0 / 365.0, 100.0, 0.25, 8.0, 8.5, "above-ask"],
    ]);
    for (text, flags) in [
        (
            "\nXYZ INDEX,Last: 100.00,Change: 1\n\"Date: March 18, 2026 at 4:01 PM EDT\",Bid: 99,Ask: 101\n\
             Expiration Date,Calls,Bid,Ask,IV,Gamma,Strike,Puts,Bid,Ask,IV,Gamma\n\
             Fri Apr 17 2026,XYZ260417C00105000,3,3.5,0.2,0.01,105.00,XYZ260417P00105000,8,8.5,0.25,0.01\n",
            "",
        ),
        (
            "Symbol,Strike,Bid,Ask,IV,Type,DTE,Exp Date,Avg IV\nXYZ|20260417|105.00C,105,3,3.5,20%,Call,30,04/17/26,0%\n\
             XYZ|20260417|105.00P,105,8,8.5,25%,Put,30,04/17/26,0%\nDownloaded as of 03-18-2026\n",
            "--spot 100",
        ),
        (
            "contractSymbol,bid,ask,impliedVolatility,contractSize\nXYZ260417C00105000,3,3.5,0.2,REGULAR\nXYZ260417P00105000,8,8.5,0.25,REGULAR\n",
            MARKET,
        ),
        (
            "Spot,100\nExpiry,30d\nCALLS,,,,,PUTS\nVol,IV,BID,ASK,STRIKE,BID,ASK,IV,Vol\n12,20%,3,3.5,105,8,8.5,25%,7\n",
            "",
        ),
        (
            "Puts,,,,Calls\nBid,Ask,IV,Strike,Bid,Ask,IV\nApril 17 2026\n8,8.5,0.25,105,3,3.5,0.2\n",
            MARKET,
        ),
        (
            "[QUOTE_DATE], [UNDERLYING_LAST], [EXPIRE_DATE], [DTE], [C_IV], [C_BID], [C_ASK], [STRIKE], [P_BID], [P_ASK], [P_IV]\n2026-03-18, 100, 2026-04-17, 30, 0.2, 3, 3.5, 105, 8, 8.5, 0.25\n",
            "",
        ),
        (
            "Calls\nStrike,Bid,Ask,IV,Days\n105,3,3.5,0.2,30\n\nPuts\nStrike,Bid,Ask,IV,Days\n105,8,8.5,0.25,30\n",
            MARKET,
        ),
    ] {
        assert_eq!(read(text, flags), expected, "{text}");
    }
}

#[test]
fn it_says_once_how_it_read_and_what_it_assumed() {
    let text = "Symbol,Strike,IV,Open Int\nXYZ260417C00105000,105,0.2,1\nXYZ260417C00110000,110,0,1\nXYZ260417C00115000,11.5,0.2,1\n";
    let run =
        desk().with("chain", text).run(&format!("book chain {FLAGS} {MARKET} --multiplier 100"));
    for words in [
        "IV as vol",
        "ignored Open Int",
        "European, with a multiplier of 100",
        "no vol (row 3, column IV",
        "disagrees with the symbol (row 4",
    ] {
        assert_eq!(run.err.matches(words).count(), 1, "{words}: {}", run.err);
    }
    assert_eq!(run.status, 3);
}
