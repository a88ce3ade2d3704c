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
        resaved("Data,Otwarcie,Zamknięcie,Wolumen", |[y, m, d, close]| {
            format!("{y}-{m}-{d},1200,{close},23458877")
        }),
        resaved("", |[y, m, d, close]| format!("{y}.{m}.{d},16:00,1200,2000,1000,{close},7")),
        resaved("Date,Close\n2025-01-04,#N/A\n2025-01-05,NaN", |[y, m, d, close]| {
            format!("{y}-{m}-{d},{close}")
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
fn one_of_several_symbols_is_picked_by_name() {
    let clean =
        desk().with("h.csv", fixture("history.csv")).json(&format!("backtest h.csv {FLAGS}"));
    let long = |[y, m, d, close]: [&str; 4]| format!("AAA,{y}-{m}-{d},7\nBBB,{y}-{m}-{d},{close}");
    let wide = |[y, m, d, close]: [&str; 4]| format!("{y}-{m}-{d},7,{close}");
    for text in [
        resaved("Ticker,Date,Close", long),
        resaved("What,Date,Close", long),
        resaved("Date,AAA,BBB", wide),
        resaved("Date,AAA.Close,BBB.Close", wide),
        resaved("Price,Close,Close\nTicker,AAA,BBB\nDate,,", wide),
    ] {
        let desk = desk().with("h.csv", &text);
        desk.refuses(&format!("backtest h.csv {FLAGS}"), &["AAA", "BBB", "--symbol"]);
        desk.refuses(&format!("backtest h.csv {FLAGS} --symbol CCC"), &["--symbol", "CCC"]);
        let picked = desk.json(&format!("backtest h.csv {FLAGS} --symbol bbb"));
        assert_eq!(picked["strategies"], clean["strategies"], "{}", &text[..60]);
    }
}

#[test]
fn no_other_column_stands_in_for_the_close() {
    let run = format!("backtest h.csv {FLAGS}");
    let with = |header: &str, row: &dyn Fn(String, &str) -> String| {
        desk().with("h.csv", resaved(header, |[y, m, d, close]| row(format!("{y}-{m}-{d}"), close)))
    };
    with("Date,Open,Close", &|date, open| format!("{date},{open},"))
        .refuses(&run, &["column Close"]);
    with("Date,Volume", &|date, volume| format!("{date},{volume}"))
        .refuses(&run, &["--price-column"]);
    let lowes = with("Symbol,Date,Low,Close", &|date, close| format!("LOW,{date},7,{close}"));
    assert_eq!(lowes.json(&format!("{run} --symbol LOW")), lowes.json(&run));
}

/// The example's closes, with `row` writing each from its index.
fn bars(header: &str, row: impl Fn(usize, &str) -> String) -> Desk {
    let clean = fixture("history.csv");
    let closes = clean.lines().skip(1).map(|line| line.split_once(',').unwrap().1);
    let rows = Vec::from_iter(closes.enumerate().map(|(index, close)| row(index, close)));
    desk().with("h.csv", format!("{header}{}\n", rows.join("\n")))
}

#[test]
fn bars_within_a_day_are_closes_on_their_own_calendar() {
    let run =
        |desk: &Desk, flags: &str| desk.json(&format!("backtest h.csv {FLAGS} --vol 1 {flags}"));
    let daily = desk().with("h.csv", fixture("history.csv"));

    let klines = bars("", |hour, close| {
        let open = 1_735_689_600_000 + 3_600_000 * hour;
        format!("{open},1200,2000,1000,{close},12.5,{},0", open + 3_599_999)
    });
    let hourly = run(&klines, "--expiry 6h");
    assert_eq!(
        hourly["strategies"],
        run(&daily, "--expiry 6h --periods-per-year 8760")["strategies"]
    );
    assert!(hourly["windows"] == 114 && hourly["to"] == "2025-01-05T23:00:00Z", "{hourly}");

    // Monday to Friday, with 24 bars of a quarter of an hour from 10:00.
    let sessions = bars("<DATE>,<TIME>,<CLOSE>\n", |bar, close| {
        format!("2025030{},{}{:02}00,{close}", 3 + bar / 24, 10 + bar % 24 / 4, bar % 4 * 15)
    });
    for (expiry, length) in [("2h", 8), ("1bd", 24)] {
        let found = run(&sessions, &format!("--expiry {expiry}"));
        assert!(
            found["rebalances"] == length && found["periods_per_year"] == 24.0 * 252.0,
            "{found}"
        );
    }
    let stamped = bars("Date,Timestamp,Close\n", |bar, close| {
        let day = format!("2025-03-0{}", 3 + bar / 24);
        format!("{day},{day} {}:{:02},{close}", 10 + bar % 24 / 4, bar % 4 * 15)
    });
    assert_eq!(run(&stamped, "--expiry 2h"), run(&sessions, "--expiry 2h"));
    let ledger = run(&sessions, "--expiry 2h --ledger 2025-03-04T11:10");
    assert_eq!(ledger["ledger"][0]["date"], "2025-03-04T11:15:00");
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
