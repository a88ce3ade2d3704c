//! The files that a command writes, and those that it must not.

use std::fs::File;

use calamine::{Data, Reader, Xlsx};
use serde_json::Value;

use crate::run::*;

const BOOK: &str = "book b.csv --spot 50 --vol 30% --expiry 1 --cost 0 --risk-aversion 0.1";
const ROWS: &str = "id,strike\n=1+1,50\n007,55\n";

#[test]
#[cfg(unix)]
fn a_stream_named_as_the_output_is_added_to() {
    for line in [&format!("price {BASE}"), BOOK] {
        for name in ["/dev/stdout", "/dev/fd/1"] {
            let desk = desk().with("b.csv", ROWS).with("log", "earlier\n");
            let log = File::options().append(true).open(desk.path("log")).unwrap();
            assert!(
                desk.command(&format!("{line} -o {name}"))
                    .stdout(log)
                    .output()
                    .unwrap()
                    .status
                    .success()
            );
            assert_eq!(desk.read("log"), format!("earlier\n{}", desk.ok(line)));
        }
    }
}

#[test]
fn no_command_replaces_what_it_reads() {
    let (scenario, history) = (fixture("scenarios/base.toml"), fixture("history.csv"));
    let desk = desk().with("b.csv", ROWS).with("s.toml", &scenario).with("h.csv", &history);
    std::fs::hard_link(desk.path("b.csv"), desk.path("q.csv.partial")).unwrap();
    for line in [
        &format!("{BOOK} -o ./b.csv"),
        &format!("{BOOK} -o q.csv"),
        &format!("{BOOK} --scenario s.toml -o s.toml"),
        "-o s.toml price s.toml",
        "bands s.toml --plot s.toml",
        "paper s.toml --export s.toml",
        "backtest h.csv --scenario s.toml -o h.csv",
    ] {
        desk.refuses(line, &["is an input"]);
    }
    let piped =
        desk.command("price - -o s.toml").stdin(File::open(desk.path("s.toml")).unwrap()).output();
    assert_eq!(piped.unwrap().status.code(), Some(2));
    desk.refuses("bands s.toml --plot x -o ./x", &["--plot", "--output"]);
    assert_eq!(
        ["b.csv", "s.toml", "h.csv"].map(|name| desk.read(name)),
        [ROWS, &scenario, &history]
    );
}

fn cells(desk: &Desk, sheet: &str) -> Vec<Vec<Data>> {
    let mut workbook: Xlsx<_> = calamine::open_workbook(desk.path("q.xlsx")).unwrap();
    workbook.worksheet_range(sheet).unwrap().rows().map(<[Data]>::to_vec).collect()
}

#[test]
fn a_workbook_has_the_csv_s_cells_with_their_types() {
    let desk = desk().with("b.csv", ROWS);
    for line in
        [&format!("price {BASE} --quantity -1"), &format!("bands {BASE} --tolerance 1e-2"), BOOK]
    {
        desk.ok(&format!("{line} -o q.xlsx"));
        let (csv, rows) = (desk.ok(&format!("{line} --format csv")), cells(&desk, "result"));
        assert_eq!(csv.lines().count(), rows.len());
        for (text, cell) in csv.lines().flat_map(|line| line.split(',')).zip(rows.concat()) {
            match cell {
                Data::Float(number) => assert_eq!(text.parse(), Ok(number)),
                other => assert_eq!(text.trim_start_matches('\''), other.to_string()),
            }
        }
        if line.starts_with("price") {
            assert!(matches!(rows[1][0], Data::Float(_)));
            assert_eq!(cells(&desk, "warnings")[1][0], "negative-quantity");
        }
    }
    let rows = cells(&desk, "result");
    assert_eq!(
        [&rows[1][1], &rows[2][1]],
        [&Data::String("=1+1".into()), &Data::String("007".into())]
    );
    assert_eq!(std::fs::read_dir(desk.path("")).unwrap().count(), 2);
    desk.refuses(&format!("{BOOK} -o q.parquet"), &["--output", ".xlsx"]);
}

#[test]
fn json_lines_are_the_rows_of_the_json() {
    let desk = desk().with("b.csv", ROWS);
    let lines = |line: &str| -> Value {
        desk.ok(&format!("{line} -o q.jsonl"));
        desk.read("q.jsonl").lines().map(|row| row.parse::<Value>().unwrap()).collect()
    };
    let simulate = format!("simulate {BASE} --rebalances 2 --paths 100");
    for (line, rows) in [
        (BOOK, "rows"),
        (&format!("curve {BASE} --vary spot=49,51"), "rows"),
        (&simulate, "strategies"),
    ] {
        assert_eq!(lines(line), desk.json(line)[rows]);
    }
    assert_eq!(lines(&format!("price {BASE}"))[0], desk.json(&format!("price {BASE}")));
}
