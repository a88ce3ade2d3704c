//! A book in parts is read as the whole is, wherever it is cut.

use proptest::prelude::*;
use proptest::sample::{Index, select, subsequence};
use proptest::test_runner::RngSeed;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use uip_io::jobs::{Book, BookOptions, Layout};
use uip_io::{Error, Input, Inputs, Reading, Source, Table};

/// Values that would be read otherwise, or not at all, without the rest of their column.
#[rustfmt::skip]
const COLUMNS: &[(&str, &[&str])] = &[
    ("Dividend (%)", &["0", "0", "0.8", "1.5", "2"]),
    ("r", &["", "", "0.04"]),
    ("IV", &["0.2", "0.3", "0.25", "3.5", "-1"]),
    ("Expiry", &["01/02/2027", "03/04/2027", "25/06/2027", "25/06/2027"]),
    ("Cost", &["45.00", "-210", "310", "0", ""]),
    ("Flavour", &["C", "C", "P", "P", ""]),
    ("Bid", &["3", "9.5", "0.001", ""]),
    ("Ask", &["10", "10.5", "0.002"]),
    ("Name", &["a", "b", "Total"]),
    ("Ticker", &["XYZ", "XYZ", "XYZ", "ABC"]),
];

type Rows = Vec<Vec<String>>;

fn tables() -> impl Strategy<Value = (Vec<String>, Rows)> {
    subsequence(COLUMNS, 0..=COLUMNS.len()).prop_flat_map(|mut columns| {
        columns.push(("Strike", &["100", "100", "95", "1,200", "97.5"]));
        let header = Vec::from_iter(columns.iter().map(|(name, _)| name.to_string()));
        let row = Vec::from_iter(
            columns.iter().map(|(_, values)| select(*values).prop_map(String::from)),
        );
        (Just(header), prop::collection::vec(row, 1..24))
    })
}

fn inputs() -> Inputs {
    let mut inputs = Inputs::new(Source::Keyword);
    for (name, text) in [
        ("spot", "100"),
        ("vol", "0.2"),
        ("expiry", "1"),
        ("as-of", "2026-12-01"),
        ("cost", "0"),
        ("utility", "linear"),
        ("tolerance", "1e-2"),
    ] {
        inputs.set(Input::named(name).unwrap(), text, Source::Keyword).unwrap();
    }
    inputs
}

/// As it arrives on another machine.
fn sent<T: Serialize + DeserializeOwned>(value: &T) -> T {
    serde_json::from_str(&serde_json::to_string(value).unwrap()).unwrap()
}

/// The rows without their numbers, which count from the start of each part.
fn rows(book: &Book) -> Vec<Value> {
    book.sheet().unwrap().0.rows.iter().map(|row| json!(row[1..])).collect()
}

type Outcome = Result<(Vec<String>, Vec<Value>), String>;

/// The notes and the rows of a table that is cut at `cuts`, and of the whole.
fn split_and_whole(
    header: &[String],
    all: &Rows,
    cuts: &[Index],
    options: BookOptions,
) -> [Outcome; 2] {
    let table = |rows: &[Vec<String>]| {
        Table::from_rows("the frame", header.to_vec(), rows.to_vec(), Reading::default())
    };
    let mut cuts =
        Vec::from_iter(cuts.iter().map(|cut| cut.index(all.len() + 1)).chain([0, all.len()]));
    cuts.sort_unstable();
    let parts = || cuts.windows(2).map(|ends| table(&all[ends[0]..ends[1]]));
    let inputs = inputs();
    let in_parts = || -> Result<_, Error> {
        let mut layout = Layout::new(options);
        while !layout.is_settled() {
            let evidence =
                Vec::from_iter(parts().map(|part| sent(&layout.examine(&part, &inputs).unwrap())));
            layout = sent(&layout.decide(&table(&[]), &inputs, evidence)?);
        }
        let book = |part| Book::with_layout(part, &inputs, layout.clone()).unwrap();
        Ok((book(table(&[])).notes(), Vec::from_iter(parts().flat_map(|part| rows(&book(part))))))
    };
    let whole =
        Book::with_options(table(all), &inputs, options).map(|book| (book.notes(), rows(&book)));
    [in_parts(), whole].map(|outcome| outcome.map_err(|error| error.to_string()))
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn cuts() -> impl Strategy<Value = Vec<Index>> {
    prop::collection::vec(any::<Index>(), 1..6)
}

/// Most of a chain's rows, in any order, and its header.
fn chains() -> impl Strategy<Value = (Vec<String>, Rows)> {
    let lines = include_str!("../../../fixtures/tables/american_chain.csv").lines();
    let mut rows: Rows = lines.map(|line| line.split(',').map(String::from).collect()).collect();
    (Just(rows.remove(0)), subsequence(rows, 24..=36).prop_shuffle())
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn any_partition_gives_the_unsplit_result((header, all) in tables(), cuts in cuts(), imply_vol in prop::bool::weighted(0.2)) {
        let mut options = BookOptions::default();
        options.imply_vol = imply_vol;
        let [split, whole] = split_and_whole(&header, &all, &cuts, options);
        prop_assert!(whole.as_ref().map_or(true, |(_, rows)| rows.len() == all.len()));
        prop_assert_eq!(split, whole);
    }
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn no_partition_changes_what_a_chain_implies((header, all) in chains(), cuts in cuts()) {
        let options = BookOptions::default().implying("carry,vol").unwrap();
        let [split, whole] = split_and_whole(&header, &all, &cuts, options);
        prop_assert!(whole.as_ref().unwrap().0.iter().any(|note| note.contains("implies a forward")));
        prop_assert_eq!(split, whole);
    }
}
