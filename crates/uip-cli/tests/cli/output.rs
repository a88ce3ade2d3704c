//! Formats, files and streams.

use std::process::Stdio;

use crate::run::*;

#[test]
fn the_table_reads_plainly() {
    insta::assert_snapshot!(desk().ok(&format!("price {BASE}")));
}

#[test]
fn json_has_the_promised_fields_and_no_timings() {
    let quote = desk().json(&format!("price {BASE}"));
    let keys =
        |value: &serde_json::Value| value.as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    assert_eq!(
        keys(&quote),
        ["schema", "method", "black_scholes", "bid", "ask", "warnings", "expiry"]
    );
    assert_eq!(keys(&quote["bid"]), ["price", "error", "band", "trade"]);
    assert_eq!((&quote["schema"], &quote["method"]), (&1.into(), &"lattice".into()));
    assert_eq!(quote["ask"]["trade"], quote["ask"]["band"][0]);
    assert!(number(&desk().json(&format!("price {BASE} --explain"))["explain"]["seconds"]) > 0.0);
}

#[test]
fn explain_shows_what_limits_each_price() {
    let quote = desk().json(&format!("price {BASE} --explain"));
    let largest = &quote["explain"]["budget"]["ask"][0];
    let share = number(&largest["size"]) / number(&quote["ask"]["error"]);
    assert!((0.3..=1.0).contains(&share), "{largest}");
    let meaning = largest["meaning"].as_str().unwrap();
    assert!(desk().ok(&format!("price {BASE} --explain")).contains(meaning));
}

#[test]
fn csv_carries_the_same_digits_as_json() {
    let (csv, quote) =
        (desk().ok(&format!("price {BASE} --format csv")), desk().json(&format!("price {BASE}")));
    let lines: Vec<Vec<&str>> = csv.lines().map(|line| line.split(',').collect()).collect();
    let cell = |name: &str| {
        lines[1][lines[0].iter().position(|column| *column == name).unwrap()]
            .parse::<f64>()
            .unwrap()
    };
    assert_eq!(cell("bid"), number(&quote["bid"]["price"]));
    assert_eq!(cell("ask_band_upper"), number(&quote["ask"]["band"][1]));
}

#[test]
fn a_missed_tolerance_is_a_warning() {
    let quote =
        desk().json(&format!("price {BASE} --tolerance 1e-10 --threads 1 --risk-aversion 3"));
    assert_eq!(quote["warnings"][0]["code"], "tolerance-not-met");
    assert!(number(&quote["bid"]["error"]) > 1e-10 * number(&quote["bid"]["price"]));
}

#[test]
fn an_output_file_is_replaced_only_by_a_whole_result() {
    let desk = desk().with("quote.json", "old");
    desk.refuses(&format!("price {BASE} --vol -1 --output quote.json"), &["--vol"]);
    assert_eq!(desk.read("quote.json"), "old");
    assert_eq!(desk.ok(&format!("price {BASE} --output quote.json")), "");
    assert_eq!(desk.read("quote.json"), desk.ok(&format!("price {BASE} --format json")));
    assert_eq!(std::fs::read_dir(desk.path("")).unwrap().count(), 1);
    let run = desk.run(&format!("price {BASE} --output no/such/folder.json"));
    assert!(run.status == 1 && run.err.contains("no/such/folder.json"), "{run:?}");
}

#[test]
fn logs_go_to_standard_error_and_only_on_request() {
    let (quiet, loud) =
        (desk().run(&format!("price {BASE}")), desk().run(&format!("price {BASE} -v --threads 1")));
    assert!(quiet.err.is_empty() && loud.err.contains("time_steps") && quiet.out == loud.out);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let desk = desk();
    let output = desk
        .command(&format!("price {BASE}"))
        .stdout(writer)
        .stderr(Stdio::piped())
        .output()
        .unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}
