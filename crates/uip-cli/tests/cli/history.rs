//! `uip backtest`, and histories as they are downloaded.

use crate::run::*;

const FLAGS: &str = "--expiry 1w --vol 20% --cost 10bp --risk-aversion 1";

/// The example history, with `row` writing each year, month, day and close.
fn resaved(header: &str, row: impl Fn([&str; 4]) -> String) -> String {
    let clean = fixture("history.csv");
    let rows = clean
        .lines()
        .skip(1)
        .map(|line| row(line.split(['-', ',']).collect::<Vec<_>>().try_into().unwrap()));
    let mut rows: Vec<String> = rows.collect();
    rows.reverse();
    format!("{header}\n{}\n", rows.join("\n"))
}

fn grouped(close: &str) -> String {
    format!("{},{}", &close[..1], &close[1..])
}

#[test]
fn every_vendor_s_form_gives_the_clean_file_s_result() {
    let scores = |text: String| {
        desk().with("h.csv", text).json(&format!("backtest h.csv {FLAGS}"))["strategies"].clone()
    };
    let clean = scores(fixture("history.csv"));
    for text in [
        resaved("Date, Close/Last, Volume", |[y, m, d, close]| {
            format!("{m}/{d}/{y}, ${close}, 1000")
        }),
        resaved("\u{feff}\"Date\",\"Price\",\"Vol.\"", |[y, m, d, close]| {
            format!("\"{d}/{m}/{y}\",\"{}\",\"\"", grouped(close))
        }),
        resaved("Kurse\n\nDatum;Schluss", |[y, m, d, close]| {
            format!("{d}.{m}.{y};{}", close.replace('.', ","))
        }),
        resaved("Price,Close,High\nTicker,X,X\nDate,,", |[y, m, d, close]| {
            format!("{y}-{m}-{d} 00:00:00-05:00,{close},9")
        }),
    ] {
        assert_eq!(scores(text.clone()), clean, "{}", &text[..80]);
    }
}

#[test]
fn what_is_in_doubt_names_the_flag_that_settles_it() {
    let early: String = (1..=9).map(|day| format!("0{day}/03/2025,10{day},20{day}\n")).collect();
    let desk = desk().with("h.csv", format!("When,A,B\n{early}"));
    desk.refuses(&format!("backtest h.csv {FLAGS}"), &["--price-column", "A, B"]);
    desk.refuses(
        &format!("backtest h.csv {FLAGS} --price-column B"),
        &["--date-order", "row 2", "01/03/2025"],
    );
    let run = desk.json(&format!("backtest h.csv {FLAGS} --price-column B --date-order day-first"));
    assert_eq!(run["to"], "2025-03-09");
}

#[test]
fn bad_rows_and_short_histories_are_refused() {
    let with = |row: &str| desk().with("h.csv", fixture("history.csv") + row);
    with("2025-07-01,-3").refuses(&format!("backtest h.csv {FLAGS}"), &["row 122", "Close", "-3"]);
    with("2025-01-02,7").refuses(&format!("backtest h.csv {FLAGS}"), &["rows 2 and 122"]);
    with("").refuses(&format!("backtest h.csv {FLAGS} --expiry 1"), &["--expiry", "120 closes"]);
    with("").refuses(&format!("backtest h.csv {FLAGS} --strike 1240"), &["--strike", "percentage"]);
    assert_eq!(
        with("2025-06-19,300").json(&format!("backtest h.csv {FLAGS} --risk-aversion 1e-4"))["warnings"]
            [0]["code"],
        "price-jump"
    );
}

#[test]
fn a_ledger_lists_one_window_s_trades() {
    let desk = desk().with("h.csv", fixture("history.csv"));
    let ledger = desk.ok(&format!("backtest h.csv {FLAGS} --ledger 2025-02-01 --format csv"));
    assert!(
        ledger.starts_with("strategy,date,close,spot,trade,shares,cost,cash\noptimal,2025-02-03,")
    );
    assert_eq!(ledger.lines().count(), 1 + 6 * 6);
    desk.refuses(&format!("backtest h.csv {FLAGS} --ledger 2030-01-01"), &["--ledger"]);
}
