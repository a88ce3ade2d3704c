//! Positions in the layouts of brokers. The holdings are made up.

use serde_json::{Value, json};

use crate::run::*;

/// Each is long 100 shares at 101 and a call at 105, and short two puts at 100, with 45 days left
/// from 3 March 2025.
#[rustfmt::skip]
const EXPORTS: &[(&str, &str, &str)] = &[
    ("Schwab", "", "\"Positions for account Individual ...123 as of 04:00 PM ET, 03/03/2025\",\"\",\"\"\n\n\
      Symbol,Description,Qty (Quantity),Price,Price Chng % (Price Change %),Cost Basis,Ratings,Security Type\n\
      XYZ,EXAMPLE CORP,100,$101.00,0.5%,\"$9,000.00\",B,Equity\n\
      XYZ 04/17/2025 100.00 P,PUT EXAMPLE CORP $100 EXP 04/17/25,-2,$3.00,1%,-$700.00,--,Option\n\
      XYZ 04/17/2025 105.00 C,CALL EXAMPLE CORP $105 EXP 04/17/25,1,$1.90,2%,$250.00,--,Option\n\
      Cash & Cash Investments,--,--,--,--,--,--,Cash and Money Market\nAccount Total,--,--,--,--,\"$8,550.00\",--,--\n"),
    ("Schwab, with two accounts", "", "\"Positions for All-Accounts as of 04:00 PM ET, 2025/03/03\"\n\n\"Individual ...123\"\n\
      Symbol,Description,Quantity,Price,Security Type\nXYZ,EXAMPLE CORP,150,$101.00,Equity\n\
      XYZ 04/17/2025 100.00 P,PUT EXAMPLE CORP $100 EXP 04/17/25,-2,$3.00,Option\nAccount Total,--,--,--,--\n\n\"Roth ...456\"\n\
      Symbol,Description,Quantity,Price,Security Type\nXYZ,EXAMPLE CORP,-50,$101.00,Equity\n\
      XYZ 04/17/2025 105.00 C,CALL EXAMPLE CORP $105 EXP 04/17/25,1,$1.90,Option\n"),
    ("Fidelity", "", "Account Number,Account Name,Symbol,Description,Quantity,Last Price,Last Price Change,Current Value,Type\n\
      Z1,Individual,SPAXX**,HELD IN MONEY MARKET,,,,$5.00,Cash,\n\
      Z1,Individual,XYZ,EXAMPLE CORP,130,$101.00,+$0.10,$13130.00,Cash,\nZ2,Joint,XYZ,EXAMPLE CORP,-30,$101.00,+$0.10,-$3030.00,Short,\n\
      Z1,Individual, -XYZ250417P100,XYZ APR 17 2025 $100 PUT,-2,$3.00,,,Margin,\n\
      Z1,Individual, -XYZ250417C105,XYZ APR 17 2025 $105 CALL,1,$1.90,,,Margin,\n\
      Z1,Individual,Pending Activity,,,,,$20.00,\n\n\"The data in this file is for information only.\"\n\n\"Date downloaded Mar-03-2025 4:30 p.m ET\"\n"),
    ("E*Trade", "--as-of 2025-03-03", "Account Summary\nAccount,Net Account Value,Total Gain $\nIndividual,1000,5\n\nView Summary - All Positions\n\
      Symbol,Last Price $,Change $,Quantity,Price Paid $,Value $\nXYZ,101,1,100,90,10100\n\
      XYZ Apr 17 '25 $100 Put,3,0.1,-2,3.5,-600\nXYZ Apr 17 '25 $105 Call,1.9,0.1,1,2.5,190\nCASH,,,,,50\nTOTAL,,,,,-360\n"),
    ("an Interactive Brokers statement", "", "Statement,Header,Field Name,Field Value\nStatement,Data,Period,\"February 3, 2025 - March 3, 2025\"\n\
      Open Positions,Header,DataDiscriminator,Asset Category,Symbol,Quantity,Cost Price,Close Price\nOpen Positions,Data,Summary,Stocks,XYZ,100,90,101\n\
      Open Positions,Data,Lot,Stocks,XYZ,100,90,101\nOpen Positions,Data,Summary,Futures,ESM5,1,5800,5850\n\
      Open Positions,Header,DataDiscriminator,Asset Category,Symbol,Mult,Quantity,Cost Price,Close Price\n\
      Open Positions,Data,Summary,Equity and Index Options,XYZ 17APR25 100 P,100,-2,3.5,3\n\
      Open Positions,Data,Summary,Equity and Index Options,XYZ 17APR25 105 C,10,10,2.5,2\n\
      Open Positions,Data,Summary,Options On Futures,ES 21MAR25 5800 P,50,1,20,21\n"),
    ("its Flex query", "", "ClientAccountID,AssetClass,Symbol,Description,UnderlyingSymbol,Multiplier,Strike,Expiry,Put/Call,ReportDate,Quantity,MarkPrice,Side,LevelOfDetail\n\
      U1,STK,XYZ,EXAMPLE CORP,,1,,,,20250303,100,101,Long,SUMMARY\nU1,STK,XYZ,EXAMPLE CORP,,1,,,,20250303,100,101,Long,LOT\n\
      U1,OPT,XYZ   250417P00100000,XYZ 17APR25 100 P,XYZ,100,100,20250417,P,20250303,-2,3,Short,SUMMARY\n\
      U1,OPT,XYZ   250417C00105000,XYZ 17APR25 105 C,XYZ,100,105,20250417,C,20250303,1,2,Long,SUMMARY\n\
      U1,FUT,ESM5,ES 20JUN25,ES,50,,20250620,,20250303,1,5850,Long,SUMMARY\n"),
    ("its workstation", "--as-of 2025-03-03", "Portfolio\nFinancial Instrument Description,Position,Currency,Market Price,Market Value,Average Price,Security Type\n\
      XYZ,100,USD,101,10100,90,STK\nXYZ    APR2025 100 P [XYZ   250417P00100000 100],-2,USD,3,-600,3.5,OPT\n\
      XYZ    APR2025 105 C [XYZ   250417C00105000 100],1,USD,2,200,2.5,OPT\n"),
    ("a thinkorswim position statement", "", "Position Statement for 123 (margin) on 3/3/25 11:49:04\n\nNone\n\
      Instrument,Qty,Days,Trade Price,Mark,Mrk Chng,P/L Open\n/MES,+1,,5800,5850,-2.25,($6.25)\n\
      \"Micro E-mini S&P 500, Jun-25 (prev. /MESM5)\",+1,79,5800,5850,-2.25,($6.25)\nXYZ,,,,,,$97.00\nEXAMPLE CORP COM,+100,,90.00,101.00,-.31,$18.00\n\
      100 (Weeklys) 17 APR 25 100 PUT,-2,44,3.50,3.00,N/A,$100.00\n100 17 APR 25 105 CALL,+1,44,2.50,1.90,N/A,($60.00)\n\n\
      Cash & Sweep Vehicle,\"$1,000.00\"\nOVERALL P/L YTD,($5.00)\n"),
    ("its account statement", "", "Account Statement for 123 (margin) since 3/1/25 through 3/3/25\n\n\
      Account Trade History\n,Exec Time,Spread,Side,Qty,Symbol,Exp,Strike,Type,Price\n,2/4/25 10:00:00,SINGLE,SELL,-1,XYZ,21 MAR 25,90,PUT,1\n\n\
      Equities\nSymbol,Description,Qty,Trade Price,Mark,Mark Value\nXYZ,EXAMPLE CORP,+100,90.00,101.00,\"$10,100.00\"\n,OVERALL TOTALS,,,,\"$10,100.00\"\n\n\
      Options\nSymbol,Option Code,Exp,Strike,Type,Qty,Trade Price,Mark\nXYZ,XYZ250417P100,17 APR 25,100,PUT,-2,3.5,3\nXYZ,XYZ250417C105,17 APR 25,105,CALL,+1,2.5,2\n,OVERALL TOTALS,,,,,,\n\n\
      Profits and Losses\nSymbol,Description,P/L Open,P/L %,P/L Day,P/L YTD\nXYZ,EXAMPLE CORP,$40.00,+1.00%,$5.00,$50.00\n\nAccount Summary\nNet Liquidating Value,\"$9,000.00\"\n"),
    ("tastytrade", "", "Symbol,Type,Quantity,Exp Date,DTE,Strike Price,Call/Put,Underlying Last Price,Cost\n\
      XYZ   250417P00100000,Equity Option,-2,2025-04-17,45,100,Put,101.00,45.00\nXYZ,Equity,100,,,0,,101.00,0\n\
      XYZ   250417C00105000,Equity Option,1,2025-04-17,45,105,Call,101.00,-210.00\n/ES,Futures,1,2025-03-21,18,0,,5850,-5000\n"),
    ("its own site", "--as-of 2025-03-03", "Account,Symbol,Type,Quantity,Exp Date,DTE,Strike Price,Call/Put,Underlying Last Price\n\
      5W1,XYZ   250417P00100000,OPTION,-2,\"Apr 17, 2025\",45d,100,Put,101.00\n5W1,XYZ,STOCK,100,,,,,101.00\n\
      5W1,XYZ   250417C00105000,OPTION,1,\"Apr 17, 2025\",45d,105,Call,101.00\n5W1,./ESM5 EW3J5 250417P5000,FUTURES_OPTION,-1,\"Apr 17, 2025\",45d,5000,Put,5850\n"),
    ("long and short", "--multiplier 100 --spot 101", "Ticker,Type,Strike,DTE,Long/Short,Contracts\nXYZ,Put,100,45,Short,2\nxyz,Stock,,,Long,100\nXYZ,Call,105,45,Long,1\n"),
    ("buys and sells", "--multiplier 100 --spot 101 --as-of 2025-03-03", "Trade Date,Underlying,C/P,Strike,Expiry,B/S,Size\n2025-01-02,XYZ,P,100,2025-04-17,S,3\n\
      2025-02-03,XYZ,P,100,2025-04-17,B,1\n2025-02-03,XYZ,,,,B,100\n2025-02-04,XYZ,C,105,2025-04-17,B,1\n2025-02-04,XYZ,C,110,2025-04-17,B,1\n2025-02-05,XYZ,C,110,2025-04-17,S,1\n"),
    ("the side in the type", "--spot 101", "Symbol,Type,Strike,Days,Qty,Mult\nXYZ,Short Put,100,45,2,100\nXYZ,Long Call,105,45,1,100\nXYZ,Long Stock,,,100,1\n"),
    ("two columns of quantities", "--as-of 2025-03-03", "Symbol,Long Qty,Short Qty,Last\nXYZ US Equity,100,0,101\nXYZ US 04/17/25 P100 Equity,1,3,3\nXYZ US 04/17/25 C105 Equity,1,,2\n"),
    ("a decimal comma", "--multiplier 100", "Underlying;Type;Strike;Days;Position;Price\nXYZ;put;100;45;-2;3,10\nXYZ;call;105;45;1;1,90\nXYZ;share;;;100;101,00\n"),
    ("a column of shares", "", "underlying,leg,multiplier,shares,spot\nXYZ,-2:put:100:45d 1:call:105:45d,100,100,101\n"),
];

#[test]
fn each_export_gives_its_shares_and_its_options() {
    let expected = json!([[
        "XYZ",
        100.0,
        101.0,
        [[-200.0, "put", 100.0, 45.0], [100.0, "call", 105.0, 45.0]]
    ]]);
    let leg = |leg: &Value| {
        json!([leg["shares"], leg["type"], leg["strike"], (365.0 * number(&leg["expiry"])).round()])
    };
    let held = |row: &Value| {
        let legs = row["legs"].as_array().into_iter().flatten();
        json!([row["underlying"], row["shares"], row["spot"], Value::from_iter(legs.map(leg))])
    };
    let wrong = EXPORTS.iter().filter_map(|(whose, flags, text)| {
        let line =
            format!("hedge t.csv --cost 0 --risk-aversion 0.001 --vol 25% --format json {flags}");
        let run = desk().with("t.csv", text).run(&line);
        let found: Value = serde_json::from_str(&run.out).unwrap_or_default();
        let rows = Value::from_iter(found["rows"].as_array().into_iter().flatten().map(held));
        (rows != expected).then(|| format!("{whose}: {rows}\n{}\n", run.err))
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn a_side_that_is_in_doubt_is_refused() {
    for (row, words) in
        [("Long,-2", "disagrees with the quantity"), ("Flat,2", "neither long nor short")]
    {
        let desk =
            desk().with("t.csv", format!("Strike,Days,Side,Qty\n90,45,Short,1\n100,45,{row}\n"));
        let run = desk.run("hedge t.csv --spot 101 --vol 25% --cost 0 --risk-aversion 0.001");
        assert!(run.status == 3 && run.err.contains(words) && run.err.contains("row 3"), "{run:?}");
    }
    let chain = desk().with("t.csv", "Strike,Days,Bid,Ask\n100,45,1,2\n");
    chain.refuses("hedge t.csv", &["--column quantity=HEADER"]);
}
