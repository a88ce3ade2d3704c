//! What a chain's own quotes imply, and what is worth dealing at our volatility.

use serde_json::{Value, json};
use uip_model::{Contract, Market, OptionType, black_scholes};

use crate::run::*;

const ROUGH: &str = "--cost 0 --utility linear --tolerance 1e-3";

/// QuantLib's prices at a rate of 5% and a dividend yield of 2%. A line ends in its volatility.
fn american_chain() -> String {
    fixture("tables/american_chain.csv")
}

/// Checks the rows that are not `stale` against what the chain was made from.
#[track_caller]
fn recovers(chain: &str, flags: &str, stale: &[usize]) {
    let flags = format!("{ROUGH} --imply carry,vol {flags}");
    let (rows, said) = book(chain, &flags, "vol rate dividend");
    assert!(
        said.contains("expiry 2027-02-19 as of 2026-03-02 implies a forward of 102.9"),
        "{said}"
    );
    for (index, line) in chain.lines().skip(1).enumerate().filter(|row| !stale.contains(&row.0)) {
        let made_at: f64 = line.rsplit(',').next().unwrap().parse().unwrap();
        for (field, truth) in [made_at, 0.05, 0.02].into_iter().enumerate() {
            assert!((number(&rows[index][field]) - truth).abs() < 0.003, "{line}: {}", rows[index]);
        }
    }
}

#[test]
fn an_american_chain_gives_back_its_smile_and_its_carry() {
    recovers(&american_chain(), "--rate 5%", &[]);
    recovers(&american_chain(), "", &[]);
}

#[test]
fn stale_quotes_do_not_move_the_forward() {
    let stale = [6, 8, 11, 24, 27, 30];
    let line = |(row, line): (usize, &str)| {
        let mut cells = Vec::from_iter(line.split(',').map(str::to_owned));
        if row > 0 && stale.contains(&(row - 1)) {
            // They are tighter than the others, too.
            let dear = cells[7].parse::<f64>().unwrap() + 0.8;
            (cells[6], cells[7]) = (dear.to_string(), dear.to_string());
        }
        cells.join(",") + "\n"
    };
    recovers(
        &String::from_iter(american_chain().lines().enumerate().map(line)),
        "--rate 5%",
        &stale,
    );
}

#[test]
fn parity_allows_for_early_exercise_and_no_more() {
    let chain = american_chain();
    let year = Vec::from_iter(chain.lines().filter(|line| !line.contains("2026-04-17"))).join("\n");
    for (flags, warning) in [
        ("--dividend 2%", ""),
        ("--imply carry", ""),
        // This is within the bounds that hold at any volatility.
        ("--dividend 1%", "parity"),
        ("--dividend 2% --column exercise=none", "parity"),
    ] {
        let flags = format!("{ROUGH} --rate 5% --column vol=made_at {flags}");
        let (rows, said) = book(&year, &flags, "market warnings");
        assert!(
            rows.as_array().unwrap().iter().all(|row| *row == json!([null, warning])),
            "{rows}"
        );
        assert_eq!(said.contains("--imply carry takes"), warning == "parity", "{said}");
    }
}

/// Black–Scholes at a rate of 4% and a volatility of 20%, with each quote a ten-thousandth off.
fn european_chain(spot: f64, dividend: f64, years: f64) -> String {
    let market = Market::new(spot, 0.2).and_then(|market| market.with_rate(0.04)).unwrap();
    let mut chain = "expiry,strike,type,bid,ask\n".to_owned();
    for step in -3..=3 {
        let strike = 100.0 + 10.0 * years.sqrt() * f64::from(step);
        for (name, kind) in [("C", OptionType::Call), ("P", OptionType::Put)] {
            let contract = Contract::single(kind, strike, years).unwrap();
            let mid =
                black_scholes(contract.legs(), &market.with_dividend(dividend).unwrap(), years)
                    .price;
            chain += &format!("{years},{strike},{name},{},{}\n", mid - 1e-4, mid + 1e-4);
        }
    }
    chain
}

#[track_caller]
fn all_are(rows: &Value, expected: &[f64]) {
    for row in rows.as_array().unwrap() {
        let is_near = |(field, truth): (usize, &f64)| (number(&row[field]) - truth).abs() < 1e-6;
        assert!(expected.iter().enumerate().all(is_near), "{row}");
    }
}

#[test]
fn a_european_chain_gives_back_its_inputs_exactly() {
    let (chain, flags) = (european_chain(100.0, 0.03, 0.5), format!("{FRICTIONLESS} --spot 100"));
    let implied =
        |more: &str| book(&chain, &format!("{flags} {more}"), "vol rate dividend forward").0;
    let truth = [0.2, 0.04, 0.03, 100.0 * 0.005_f64.exp()];
    all_are(&implied("--imply carry,vol"), &truth);
    all_are(&implied("--imply carry --vol 20% --dividend 9%"), &truth);
    all_are(&implied("--imply vol --rate 4% --dividend 3% --vol 50%"), &[0.2]);
    // A dividend that is declared leaves less for the yield, and the forward as it is.
    let rows = implied("--imply carry --vol 20% --cash-dividend 0.25:1 --tolerance 1e-2");
    assert!((number(&rows[0][2]) - 0.01).abs() < 2e-4, "{rows}");
    assert!((number(&rows[0][3]) - truth[3]).abs() < 1e-6, "{rows}");
}

#[test]
fn in_the_last_hours_a_stale_spot_is_moved() {
    let flags = format!("{FRICTIONLESS} --spot 100 --rate 4% --imply carry,vol");
    let (rows, said) = book(european_chain(100.1, 0.0, 0.0004), &flags, "vol spot dividend");
    all_are(&rows, &[0.2, 100.1, 0.0]);
    assert!(said.contains("a spot of 100.10"), "{said}");
}

#[test]
fn a_row_with_no_volatility_fails_by_itself() {
    let rows = [
        ("100,P,A,7.9,8.1", ""),
        ("150,P,A,49,50.5", "below its intrinsic value, 50.00"),
        ("50,C,E,49,50", "on a forward of 100.00"),
        ("200,C,E,0,0.05", "bid is zero"),
        ("100,C,E,8,", "no ask"),
        ("100,C,E,9,8", "crossed"),
        ("100,C,E,99.5,99.9", "even at 500.0%"),
        ("100,digital-call,E,0.4,0.5", "lone call or put"),
    ];
    let text = format!("strike,type,style,bid,ask\n{}", rows.map(|row| row.0).join("\n"));
    let found = book(text, &format!("{ROUGH} --spot 100 --expiry 1 --imply vol"), "vol failure").0;
    // At the money with no carry, the price is S (2 N(σ/2) − 1).
    assert!((number(&found[0][0]) - 0.20087).abs() < 3e-4, "{found}");
    for (index, (_, cause)) in rows.iter().enumerate().skip(1) {
        let why = found[index][1].as_str().unwrap();
        assert!(why.contains(cause) && why.contains(&format!("row {}", index + 2)), "{why}");
        assert!(found[index][0].is_null());
    }
}

#[test]
fn what_cannot_be_implied_is_said() {
    let (chain, flags) = (european_chain(100.0, 0.0, 1.0), format!("{FRICTIONLESS} --spot 100"));
    let calls = Vec::from_iter(chain.lines().filter(|line| !line.contains('P'))).join("\n");
    let desk = desk().with("calls", calls).with("bare", "expiry,strike\n1,100");
    desk.refuses(&format!("book calls {flags} --imply carry,vol"), &["both a call and a put"]);
    desk.refuses(&format!("book bare {flags} --imply vol"), &["market-bid"]);
    desk.refuses(&format!("book calls {flags} --imply rate"), &["rate", "carry, vol or both"]);
    desk.refuses(&format!("book calls {flags}"), &["--imply vol"]);
    let (rows, said) = book(&chain, &format!("{flags} --rate 0 --imply carry,vol"), "warnings");
    assert!(rows[6][0] == "parity" && said.contains("check --rate"), "{rows} {said}");
    let lone = chain + "0.5,100,C,9,9.5\n";
    let rows = book(lone, &format!("{flags} --vol 20% --imply carry"), "market warnings").0;
    assert_eq!([&rows[0], &rows[14]], [&json!([null, ""]), &json!([null, "no-forward"])]);
}

#[test]
fn a_marked_row_has_its_edge_and_is_drawn() {
    // Black–Scholes gives 9.5517 for both.
    let chain = "strike,type,iv,bid,ask\n100,C,0.5,10,10.5\n100,P,0.5,9.4,10.4\n101,C,0.5,8,8.5";
    let flags = format!(
        "{FRICTIONLESS} --spot 100 --expiry 1 --column vol=none --vol 24% --quantity 3 --multiplier 100"
    );
    let rows = book(chain, &flags, "market edge edge_money black_scholes").0;
    let edges = [10.0 - 9.551_685, number(&rows[2][3]) - 8.5];
    for ((row, mark), edge) in [(&rows[0], "above-ask"), (&rows[2], "below-bid")].iter().zip(edges)
    {
        assert!(row[0] == *mark && (number(&row[1]) - edge).abs() < 1e-5, "{row}");
        assert!((number(&row[2]) - 300.0 * edge).abs() < 3e-3, "{row}");
    }
    assert!(rows[1][1].is_null() && rows[1][2].is_null());
    let desk = desk().with("chain", chain);
    let table = desk.ok(&format!("book chain {flags} --plot edges.svg"));
    assert!(table.contains("In money") && table.contains("134.49  above-ask"), "{table}");
    let picture = desk.read("edges.svg");
    assert!(["Calls", "Puts", "Market bid", "Our ask"].iter().all(|word| picture.contains(word)));
    // Two deals among the prices and again close up, and the legend's dot.
    assert_eq!(picture.matches("r=\"20\"").count(), 5);
}

#[test]
fn a_style_is_read_under_any_header() {
    let flags = format!("{ROUGH} --spot 50 --strike 100 --expiry 1 --vol 20% --rate 5%");
    let is_american = |text: &str| {
        let rows = book(text, &flags, "bid").0;
        Vec::from_iter(rows.as_array().unwrap().iter().map(|row| row[0]["exercise_now"] == true))
    };
    for text in [
        "type,style\nP,A\nP,E",
        "type,Exercise Style\nP,Amer\nP,Euro",
        "type,details.exercise_style\nP,american\nP,european",
        "Put/Call,Type\nP,American\nP,European",
        "type,Ausübung\nP,A\nP,E",
        "type,is_american\nP,TRUE\nP,FALSE",
        "type,European\nP,0\nP,1",
        "type,name\nAmerican Put,x\nEuropean Put,y",
    ] {
        assert_eq!(is_american(text), [true, false], "{text}");
    }
    assert_eq!(is_american("type,Rating\nP,A\nP,A"), [false, false]);
    let rows = book("type,style\nP,Bermudan", &flags, "failure").0;
    assert!(rows[0][0].as_str().unwrap().contains("bermudan"), "{rows}");
}

#[test]
fn a_row_is_the_quote_that_flags_give() {
    let flags = "--spot 50 --vol 30% --risk-aversion 0.1 --as-of 2026-03-02 --expiry 2026-04-01 --tolerance 1e-2";
    for inputs in [
        "strike=50 cost=0.1% cash-dividend=2026-03-20:0.5",
        "strike=50 fee=0.02 cost-per-share=0.01",
        "leg=1:put:50:2026-03-20 cost=0.1%",
        "strike=60 type=put exercise=A rate=9% cost=0.1%",
    ] {
        let (names, values): (Vec<_>, Vec<_>) =
            inputs.split(' ').filter_map(|pair| pair.split_once('=')).unzip();
        let table = format!("{}\n{}", names.join(","), values.join(","));
        let quote = desk().json(&format!("price {flags} --{}", inputs.replace(' ', " --")));
        assert_eq!(book(&table, flags, "bid ask").0[0], json!([quote["bid"], quote["ask"]]));
        let shown = desk().with("book", table).ok(&format!("book book {flags}"));
        assert_eq!(shown.contains("bid targets"), inputs.contains("fee"), "{shown}");
        assert_eq!(shown.contains("exercise-now"), inputs.contains("exercise"), "{shown}");
    }
}

#[test]
fn a_dividend_beside_its_date_is_not_taken_for_a_yield() {
    let flags = format!("{ROUGH} --spot 100 --vol 20% --as-of 2026-03-02");
    let price = |more: &str| {
        desk().json(&format!("price {flags} --strike 100 --expiry 2026-04-17 {more}"))["ask"].take()
    };
    let expected = json!([[price("--cash-dividend 2026-03-20:0.15")], [price("")]]);
    let rows = "\n100,2026-04-17,0.15,20/03/2026\n100,2026-04-17,0,";
    let (bare, remedy) = (
        format!("Strike,Expiry,Dividend,Ex-Date{rows}"),
        "--column cash-dividend=3 --column ex-dividend=4",
    );
    desk()
        .with("book", &bare)
        .refuses(&format!("book book {flags}"), &["payment or a yield", remedy]);
    assert_eq!(book(&bare, &format!("{flags} {remedy}"), "ask").0, expected);
    assert_eq!(
        book(format!("Strike,Expiry,Cash Dividend,Ex-Div Date{rows}"), &flags, "ask").0,
        expected
    );
    let said = book(format!("Strike,Expiry,Div Amount,Ex-Div Date{rows}"), &flags, "ask").1;
    assert!(said.contains("no payment is read"), "{said}");
}

#[test]
fn a_row_has_the_greeks_of_its_quote() {
    let flags = format!("{BASE} --tolerance 1e-2 --greeks");
    let quote = desk().json(&format!("price {flags}"));
    let row = &book("strike,type\n50,C", &flags, "bid ask").0[0];
    assert!(quote["bid"]["greeks"]["delta"].is_number());
    assert_eq!(*row, json!([quote["bid"], quote["ask"]]));
}
