//! A workbook's cells mean what they show.

use std::path::Path;

use rust_xlsxwriter::{Chart, ChartType, ExcelDateTime, Format, Formula, Workbook, Worksheet};
use serde_json::json;

use crate::run::*;

const FLAGS: &str = "--cost 0 --utility linear --spot 50 --strike 50";

fn format(code: &str) -> Format {
    Format::new().set_num_format(code)
}

/// A workbook with this header, and what `fill` writes below it.
fn sheet(header: &[&str], fill: impl Fn(&mut Worksheet)) -> Vec<u8> {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_row(0, 0, header.iter().copied()).unwrap();
    fill(sheet);
    workbook.save_to_buffer().unwrap()
}

#[test]
fn formats_give_percentages_durations_and_times() {
    let percent = sheet(&["Vol (%)", "Expiry"], |sheet| {
        for (row, vol, code) in [(1, 0.3, "0%"), (2, 3.2, "0.0%"), (3, 45.0, "0\"%\"")] {
            sheet.write_with_format(row, 0, vol, &format(code)).unwrap();
            sheet.write_with_format(row, 1, 30.5, &format("[hh]:mm:ss")).unwrap();
        }
    });
    assert_eq!(
        book(percent, FLAGS, "vol expiry").0,
        json!([[0.3, 30.5], [3.2, 30.5], [0.45, 30.5]])
    );
    let times = sheet(&["As Of", "Expiry", "Expiry Time"], |sheet| {
        for (column, text, code) in [
            (0, "2026-12-18T10:00:00", "m/d/yy h:mm"),
            (1, "2026-12-18", "m/d/yy"),
            (2, "16:00:00", "h:mm"),
        ] {
            sheet
                .write_with_format(
                    1,
                    column,
                    ExcelDateTime::parse_from_str(text).unwrap(),
                    &format(code),
                )
                .unwrap();
        }
    });
    assert_eq!(book(times, &format!("{FLAGS} --vol 0.3"), "expiry").0, json!([[0.25]]));
    let money = sheet(&["Vol", "Expiry", "Dividend"], |sheet| {
        sheet
            .write_row(1, 0, [0.3, 1.0])
            .unwrap()
            .write_with_format(1, 2, 0.05, &format("[$€-407]0.00"))
            .unwrap();
    });
    desk().with("book", money).refuses(&format!("book book {FLAGS}"), &["0.05", "is money"]);
}

#[test]
fn a_merged_type_holds_for_each_row_beside_it() {
    let merged = sheet(&["Type", "Expiry", "Vol"], |sheet| {
        sheet.merge_range(1, 0, 2, 0, "put", &Format::new()).unwrap();
        sheet.write_row_matrix(1, 1, [[1.0, 0.3], [2.0, 0.3]]).unwrap();
    });
    assert_eq!(book(merged, FLAGS, "type").0, json!([["put"], ["put"]]));
}

#[test]
fn a_formula_counts_only_with_its_value() {
    let with = |formula: Formula| {
        sheet(&["Expiry", "Vol", "Rate"], |sheet| {
            sheet.write_row(1, 0, [1.0, 0.3]).unwrap().write(1, 2, formula.clone()).unwrap();
        })
    };
    let (rows, said) = book(with(Formula::new("=0.1/2")), FLAGS, "vol");
    assert!(rows == json!([[null]]) && said.contains("\"=0.1/2\", a formula"), "{said}");
    let saved = book(with(Formula::new("=0.1/2").set_result("0.05")), FLAGS, "black_scholes").0;
    assert_eq!(saved, book("Expiry,Vol,Rate\n1,0.3,0.05", FLAGS, "black_scholes").0);
}

#[test]
fn charts_and_hidden_sheets_are_passed_over_and_a_name_gives_the_type() {
    let mut workbook = Workbook::new();
    let mut chart = Chart::new(ChartType::Line);
    chart.add_series().set_values("Puts!$B$2:$B$2");
    workbook.add_chartsheet().insert_chart(0, 0, &chart).unwrap();
    for (name, vol) in [("Old", 0.9), ("Puts", 0.3), ("Calls", 0.2)] {
        let sheet = workbook.add_worksheet().set_name(name).unwrap().set_hidden(name == "Old");
        sheet.write_row(0, 0, ["Expiry", "Vol"]).unwrap().write_row(1, 0, [1.0, vol]).unwrap();
    }
    let bytes = workbook.save_to_buffer().unwrap();
    let (rows, said) = book(&bytes, FLAGS, "type vol");
    assert!(rows == json!([["put", 0.3]]) && said.contains("and not \"Calls\""), "{said}");
    assert_eq!(book(&bytes, &format!("{FLAGS} --sheet old"), "vol").0, json!([[0.9]]));
}

/// `fixtures/tables/make.py` writes these.
#[test]
fn other_formats_and_the_1904_epoch_give_the_same_book() {
    let expected = json!([["put", 100.0, 45.0, 0.25], ["put", 105.0, 45.0, 0.3]]);
    for name in ["book.xls", "book.ods", "book-1904.xlsx", "book.parquet", "book-durations.parquet"]
    {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures/tables").join(name);
        let (rows, said) = book(std::fs::read(path).unwrap(), FLAGS, "type strike expiry vol");
        assert_eq!(rows, expected, "{name}: {said}");
    }
}
