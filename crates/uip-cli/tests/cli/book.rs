//! `uip book`, on files as people save them.

use std::io::Write;
use std::process::Stdio;

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};
use serde_json::{Value, json};

use crate::run::*;

const FLAGS: &str = "--risk-aversion 0.001 --tolerance 1e-2";

/// The rows, without their place in the file.
fn priced(contents: impl AsRef<[u8]>, flags: &str) -> Vec<Value> {
    let mut rows =
        desk().with("book", contents).json(&format!("book book {FLAGS} {flags}"))["rows"]
            .as_array()
            .unwrap()
            .clone();
    rows.iter_mut().for_each(|row| row["row"] = Value::Null);
    rows
}

/// The example book with each cell below the header passed through `change`.
fn resaved(delimiter: &str, change: impl Fn(usize, &str) -> String) -> String {
    let clean = fixture("book.csv");
    let (header, rows) = clean.split_once('\n').unwrap();
    let row = |line: &str| {
        line.split(',')
            .enumerate()
            .map(|(column, cell)| change(column, cell))
            .collect::<Vec<_>>()
            .join(delimiter)
    };
    [header.replace(',', delimiter)]
        .into_iter()
        .chain(rows.lines().map(row))
        .collect::<Vec<_>>()
        .join("\r\n")
}

fn percent(cell: &str) -> String {
    format!("{cell}e2").parse::<f64>().unwrap().to_string()
}

fn workbook() -> Vec<u8> {
    let mut workbook = Workbook::new();
    workbook.add_worksheet().write(0, 0, "Read me first").unwrap();
    let sheet = workbook.add_worksheet();
    for (row, line) in (2..).zip(fixture("book.csv").lines()) {
        for (column, cell) in (1..).zip(line.split(',')) {
            match (cell.parse::<f64>(), row > 2 && (7..9).contains(&column)) {
                (Ok(number), _) => sheet.write(row, column, number),
                (_, true) => sheet.write_with_format(
                    row,
                    column,
                    ExcelDateTime::parse_from_str(cell).unwrap(),
                    &Format::new().set_num_format("mm/dd/yy"),
                ),
                _ => sheet.write(row, column, cell),
            }
            .unwrap();
        }
    }
    workbook.save_to_buffer().unwrap()
}

#[test]
fn a_row_is_the_quote_of_its_inputs() {
    let row = &priced(fixture("book.csv"), "--spot 1")[3];
    let quote = desk().json(&format!("price {FLAGS} --type put --strike 45 --spot 46.2 --vol 0.455 --rate 0.04 --expiry 182d --quantity 40 --cost 25bp"));
    assert_eq!(
        (&row["id"], &row["bid"], &row["ask"]),
        (&json!("put-45"), &quote["bid"], &quote["ask"])
    );
}

#[test]
fn every_form_gives_the_clean_file_s_result() {
    let (text, clean) = (fixture("book.csv"), priced(fixture("book.csv"), ""));
    let names: Vec<&str> = text.lines().next().unwrap().split(',').collect();
    let objects: Vec<String> = text
        .lines()
        .skip(1)
        .map(|line| {
            Value::from_iter(
                names.iter().copied().zip(line.split(',')).collect::<Vec<_>>().into_iter().rev(),
            )
            .to_string()
        })
        .collect();
    let european = resaved(";", |column, cell| match column {
        2 => format!("{} €", cell.replace('.', ",")),
        6 | 7 => cell.split('-').rev().collect::<Vec<_>>().join("."),
        _ => cell.replace('.', ","),
    });
    let american = resaved(",", |column, cell| match column {
        1 => cell[..1].to_uppercase(),
        3 => format!("\"${}\"", cell.replace("1240.5", "1,240.50")),
        4 | 5 => percent(cell) + "%",
        6 | 7 => format!("{}/{}/{}", &cell[5..7], &cell[8..], &cell[2..4]),
        _ => cell.into(),
    });
    let forms: [Vec<u8>; 9] = [
        format!(
            "\u{feff}Desk book\n\n,,\n{}\n,,,\nEnd of report\n",
            text.to_lowercase().replace("\nput-1", "\n\nput-1")
        )
        .into(),
        format!("\u{feff}{}", resaved("\t", |_, cell| cell.into()))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        european.chars().map(|c| if c == '€' { 0x80 } else { c as u8 }).collect(),
        american.into(),
        resaved(",", |column, cell| if column == 4 { percent(cell) } else { cell.into() })
            .replace("IV", "IV (%)")
            .into(),
        format!("sep=|\r{}", resaved("|", |_, cell| format!(" {cell} ")).replace('\n', "")).into(),
        objects.join("\n").into(),
        format!("[{}]", objects.join(",\n")).into(),
        workbook(),
    ];
    for (index, form) in forms.iter().enumerate() {
        assert_eq!(priced(form, ""), clean, "form {index}");
    }
}

#[test]
fn what_is_in_doubt_names_the_flag_that_settles_it() {
    let flags = "--spot 50 --cost 1% --as-of 2026-01-01";
    for (text, words, remedy, field, value) in [
        ("strike,expiry,vol\n50,1,25", ["row 2", "--percent vol"], "--percent vol", "vol", 0.25),
        (
            "strike,expiry,vol %\n50,1,0.25",
            ["0.25", "--fraction vol"],
            "--fraction vol",
            "vol",
            0.25,
        ),
        (
            "strike,expiry,vol\n50,01/02/2026,0.2",
            ["01/02/2026", "--date-order"],
            "--date-order day-first",
            "expiry",
            31.0 / 365.0,
        ),
        (
            "strike;expiry;vol\n49,500;1;20%",
            ["49,500", "--decimal"],
            "--decimal comma",
            "strike",
            49.5,
        ),
        (
            "strike,expiry,IV,sigma\n50,1,0.2,0.3",
            ["IV", "--column vol="],
            "--column vol=sigma",
            "vol",
            0.3,
        ),
        ("strike,expiry,Level\n50,1,0.2", ["--vol", "--column vol="], "--column vol=3", "vol", 0.2),
    ] {
        desk().with("book", text).refuses(&format!("book book {FLAGS} {flags}"), &words);
        assert_eq!(priced(text, &format!("{flags} {remedy}"))[0][field], value, "{text}");
    }
}

#[test]
fn a_bad_row_has_a_reason_and_the_others_a_price() {
    let text = "id,strike,vol,expiry\n=1+1,50,0.3,1\n\nb,50,,1\nc,50,0.3,2020-01-17\nd,-5,0.3,1\ne,1,200,0.3,1\nf,50,0.3,1\n";
    let run = desk()
        .with("book", text)
        .run(&format!("book book {FLAGS} --spot 50 --cost 1% --as-of 2026-01-01 --format csv"));
    let lines: Vec<&str> = run.out.lines().collect();
    assert!(run.status == 3 && run.err.contains("4 of 6 rows failed"), "{run:?}");
    assert!(
        lines[1].starts_with("2,'=1+1,call,50.0")
            && lines[6].starts_with("8,f,")
            && lines[6].ends_with("lattice,,,,,,,")
    );
    for (line, words) in lines[2..].iter().zip([
        "row 4, column vol",
        "row 5, column expiry",
        "row 6, column strike",
        "row 7 has more cells",
    ]) {
        assert!(line.contains(words), "{line}");
    }
}

#[test]
fn what_is_no_table_is_refused() {
    let (long, tall) = ("x".repeat(2 << 20), "1\n".repeat(10_001_000));
    let keys: String = (0..999).map(|key| format!("\"{key}\":1,")).collect();
    let sparse = format!("[{{{keys}\"spot\":1}}{}]", ",{}".repeat(20_000));
    let heavy = format!("[{{}}{}]", " ".repeat(32 << 20));
    for (text, word) in [
        ("", "empty"),
        ("a,b\n1,2", "--column"),
        ("strike,note\n50,\"oops\n60,x\n", "row 2"),
        ("PK\u{3}\u{4}broken", "xlsx"),
        (&long, "1 MiB"),
        (&format!("strike{}\n50\n", ",x".repeat(1000)), "1000 columns"),
        (&tall, "ten million lines"),
        (&sparse, "ten million cells"),
        (&heavy, "32 MiB"),
        ("[{\"strike\":50},7]", "item 2"),
    ] {
        desk().with("book", text).refuses(&format!("book book {BASE}"), &[word]);
    }
}

#[test]
fn standard_input_is_read_and_a_closed_pipe_ends_quietly() {
    for closed in [false, true] {
        let (reader, writer) = std::io::pipe().unwrap();
        let reader = Some(reader).filter(|_| !closed);
        let desk = desk();
        let mut child = desk
            .command(&format!("book - {FLAGS}"))
            .stdin(Stdio::piped())
            .stdout(writer)
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(fixture("book.csv").as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(
            output.status.success()
                && String::from_utf8(output.stderr)
                    .unwrap()
                    .lines()
                    .all(|line| line.starts_with("note:"))
        );
        assert!(
            reader
                .is_none_or(|reader| std::io::read_to_string(reader).unwrap().lines().count() == 5)
        );
    }
}
