//! The parsers on mangled input. They may refuse it, but never panic or pass on what is no number.
//!
//! `PROPTEST_CASES=100000 cargo test --release --test fuzz` digs deeper.

use std::io::Write;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use uip_io::jobs::{Book, curve};
use uip_io::{Format, History, Input, Inputs, Reading, Source, Table, read_scenario};

#[rustfmt::skip]
const PIECES: &[&str] = &[
    "0", "1", "9", "25", "00105000", "20260417", "2026", "46129", "e", "e-", "e308", "99999999999999999999",
    ".", ",", ";", ":", "-", "+", "/", "|", "=", "%", "bp", "d", "$", "€", "(", ")", "\"", "'", " ", "\t",
    "\n", "\r", "\0", "\u{feff}", "\u{a0}", "é", "İ", "５", "{", "}", "[", "]", "C", "P", "call", "Puts",
    "Apr", "NaN", "null", "log", "Strike", "IV", "Bid", "DTE", "Date", "Close", "leg", "Last: ", "as of ",
];

const FILES: &[&str] = &[
    include_str!("../../../fixtures/book.csv"),
    include_str!("../../../fixtures/scenarios/spread.toml"),
    include_str!("../../../fixtures/scenarios/wealth.json"),
    "Date;Close\n13.01.2026;1.240,5\n14.01.2026;1.250,5\n15.01.2026;1.230\n",
    "X,Last: 100\n\"Date: March 18, 2026\"\nCalls,Bid,IV,Strike,Puts,Bid,IV\nX260417C00105000,3,20%,105,X|20260417|105P,4,0\n",
    "{\"leg\": [\"1:call:45\", {\"count\": -1, \"type\": \"put\", \"strike\": 4}], \"dte\": 3}\n{\"strike\": 5}\n",
];

fn scraps() -> impl Strategy<Value = String> {
    prop::collection::vec(select(PIECES), 0..9).prop_map(|pieces| pieces.concat())
}

fn mangled() -> impl Strategy<Value = Vec<u8>> {
    let edits = prop::collection::vec((any::<Index>(), 0..12_usize, select(PIECES)), 0..6);
    (select(FILES), edits).prop_map(|(file, edits)| {
        edits.into_iter().fold(Vec::from(file), |mut bytes, (at, cut, piece)| {
            let at = at.index(bytes.len() + 1);
            bytes.splice(at..bytes.len().min(at + cut), piece.bytes());
            bytes
        })
    })
}

/// Inputs whose quotes have a closed form, so that the time goes into parsing.
fn frictionless() -> Inputs {
    let mut inputs = Inputs::new(Source::Flag);
    for (name, text) in [
        ("spot", "50"),
        ("strike", "50"),
        ("expiry", "1"),
        ("as-of", "2026-01-01"),
        ("vol", "0.3"),
        ("cost", "0"),
        ("utility", "linear"),
    ] {
        inputs.set(Input::named(name).unwrap(), text, Source::Flag).unwrap();
    }
    inputs
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_value_is_refused_or_finite(text in scraps()) {
        for &input in Input::all() {
            let mut inputs = frictionless();
            match inputs.set(input, &text, Source::Flag).and_then(|()| inputs.resolve()) {
                Ok(scenario) => prop_assert!(scenario.problem.black_scholes().price.is_finite()),
                Err(error) => prop_assert!(!error.to_string().contains(char::is_control)),
            }
        }
        let rows = curve(&frictionless(), &format!("spot={text}")).map_or(1, |curve| curve.sheet().rows.len());
        prop_assert!((1..=10_000).contains(&rows));
    }

    #[test]
    fn a_file_is_refused_or_gives_a_row_for_each_option(bytes in mangled()) {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(&bytes).unwrap();
        let _ = read_scenario(file.path()).and_then(|inputs| inputs.resolve());
        let Ok(table) = Table::open(file.path(), Reading::default()) else { return Ok(()) };
        let _ = History::read(&table);
        let Ok(book) = Book::new(table, &frictionless()) else { return Ok(()) };
        let mut written = Vec::new();
        let tally = book.write(Format::Json, &mut written, "memory").unwrap();
        let json: serde_json::Value = serde_json::from_slice(&written).unwrap();
        prop_assert_eq!(json["rows"].as_array().unwrap().len(), tally.rows);
        prop_assert!(book.notes().iter().all(|note| !note.contains(char::is_control)));
    }
}
