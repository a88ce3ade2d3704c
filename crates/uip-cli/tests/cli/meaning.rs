//! Columns are judged by their values as well as their headers.

use serde_json::json;

use crate::run::*;

const FLAGS: &str = "--cost 0 --utility linear --spot 100 --vol 25%";

#[test]
fn a_column_of_calls_and_puts_is_the_type_whatever_its_header() {
    for text in [
        "Art,Strike\nC,100\nP,95",
        "Strike,Flavour\n100,Call Option\n95,Long Put",
        "Strike,IsCall\n100,True\n95,False",
        "Strike,is_put\n100,0\n95,1",
        "Strike,Symbol\n100,XYZ25APR100CE\n95,XYZ25APR95PE",
        "Calls\nStrike,Bid\n100,3\nPuts\nStrike,Bid\n95,2",
        "XYZ calls\nStrike,Bid,Ask\n100,3,4\nXYZ April puts\n95,2,3",
    ] {
        assert_eq!(
            book(text, &format!("{FLAGS} --expiry 1"), "type").0,
            json!([["call"], ["put"]])
        );
    }
}

#[test]
fn where_there_are_puts_no_row_is_a_call_by_default() {
    let (rows, said) = book("Type,Strike,Expiry\nput,100,1\n,95,1", FLAGS, "type");
    assert!(
        rows == json!([["put"], [null]]) && said.contains("no type (row 3, column Type"),
        "{said}"
    );
    for (text, sign) in [
        ("Note,Strike,Expiry\nApril put,100,1", "April put"),
        ("Strike,Expiry,Call Price,Put Price\n100,1,3,4", "Put Price"),
        ("XYZ put options for April\nStrike,Expiry,Qty\n100,1,1", "XYZ put options"),
        ("Strike,Expiry,Series\n100,1,100P", "100P"),
        ("Strike,Expiry,Delta\n100,1,-0.4", "-0.4"),
        ("Type,Strike,Expiry\nVerkauf,100,1", "Verkauf"),
    ] {
        desk().with("book", text).refuses(&format!("book book {FLAGS}"), &["--type", sign]);
        assert_eq!(book(text, &format!("{FLAGS} --type put"), "type").0, json!([["put"]]));
    }
    desk()
        .with("xyz_puts.csv", "Strike,Expiry\n100,1")
        .refuses(&format!("book xyz_puts.csv {FLAGS}"), &["--type"]);
}

#[test]
fn a_header_alone_does_not_make_an_input() {
    let flags = "--cost 5bp --risk-aversion 0.01 --tolerance 1e-2 --spot 100 --vol 25% --expiry 1";
    let clean = book("Strike,Id\n100,a", flags, "bid ask").0;
    for (header, value) in [
        ("Cost", "45.00"),
        ("Cost", "$0.05"),
        ("Cost", "0.45"),
        ("Type", "Margin"),
        ("Fee,Amount", "1.30,450"),
        ("Lot,Date Acquired", "2,2025-01-02"),
        ("Cost Per Share", "$4.50"),
        ("Event", "Earnings"),
        ("settlement", "3.25"),
        ("Contracts,Open Int", "5200,10"),
    ] {
        let (rows, said) = book(format!("Strike,{header}\n100,{value}"), flags, "bid ask");
        assert!(rows == clean && said.contains("left out column"), "{header}: {said}");
    }
    assert_ne!(book("Strike,Qty\n100,50", flags, "bid ask").0, clean);
    assert_eq!(
        book("Strike,Qty\n100,50", &format!("{flags} --column quantity=none"), "bid ask").0,
        clean
    );
}

#[test]
fn a_trade_s_date_is_today_only_if_nothing_else_is() {
    let text = "trade_date,exdate,strike\n2025-03-03,2025-04-17,100";
    assert_eq!(book(text, FLAGS, "expiry").0, json!([[45.0]]));
    assert_eq!(book(text, &format!("{FLAGS} --as-of 2025-04-07"), "expiry").0, json!([[10.0]]));
}

#[test]
fn a_symbol_tells_the_order_of_every_date() {
    let text = "Symbol,Quote Date,Expiration\nXYZ250502C00100000,3/4/2025,5/2/2025";
    assert_eq!(book(text, FLAGS, "expiry").0, json!([[59.0]]));
}

#[test]
fn a_doubtful_scale_names_the_flag_that_settles_it() {
    for (text, words, remedy, expected) in [
        (
            "strike,days\n95000,30",
            ["95000", "--scale strike=0.001"],
            "--scale strike=0.001",
            [95.0, 30.0],
        ),
        (
            "strike,expiry\n95,4\n95,29",
            ["\"29\"", "--column days=2"],
            "--column days=2",
            [95.0, 4.0],
        ),
        (
            "strike,expiry\n95,12",
            ["days or years", "--scale expiry=1"],
            "--scale expiry=1",
            [95.0, 4380.0],
        ),
        (
            "strike,days,dividend\n95,30,$0.26",
            ["$0.26", "--column dividend=none"],
            "--column dividend=none",
            [95.0, 30.0],
        ),
        (
            "strike,days,Div\n95,30,0.26",
            ["money", "--percent dividend"],
            "--percent dividend",
            [95.0, 30.0],
        ),
    ] {
        desk().with("book", text).refuses(&format!("book book {FLAGS}"), &words);
        assert_eq!(book(text, &format!("{FLAGS} {remedy}"), "strike expiry").0[0], json!(expected));
    }
}

#[test]
fn a_total_is_no_option_but_a_company_of_that_name_has_them() {
    let text = "Id,Type,Strike,Qty\nTotal,call,100,2\nb,put,95,5\nGrand Total,,195,7\n";
    let (rows, said) = book(text, &format!("{FLAGS} --expiry 1"), "strike");
    assert!(
        rows == json!([[100.0], [95.0]]) && said.contains("totals, the first at row 4"),
        "{said}"
    );
}

#[test]
fn a_sum_needs_no_label() {
    let text = "Type,Strike,Qty\ncall,100,2\ncall,95,5\n,195,7\n";
    assert_eq!(book(text, &format!("{FLAGS} --expiry 1"), "strike").0, json!([[100.0], [95.0]]));
}

#[test]
fn few_days_beside_quotes_and_a_lone_far_strike_are_not_passed_over() {
    desk()
        .with("book", "Strike,Expiry,Bid\n100,1,0.5\n100,7,1.4")
        .refuses(&format!("book book {FLAGS}"), &["days or years"]);
    let rows = book("Strike,Days\n100,30\n95,30\n95000,30", FLAGS, "warnings").0;
    assert_eq!(rows, json!([[""], [""], ["strike-scale"]]));
}

#[test]
fn one_message_has_all_that_is_lacking_or_in_doubt() {
    let words = [
        "--percent vol",
        "--date-order",
        "--spot",
        "--as-of",
        "--cost",
        "--risk-aversion",
        "holds money",
    ];
    desk()
        .with("book", "Strike,Expiry,IV,Cost\n100,01/02/2027,25,450")
        .refuses("book book", &words);
}
