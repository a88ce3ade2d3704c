//! Exports in the layouts of brokers and vendors. The holdings and the quotes are made up.

use serde_json::json;

use crate::run::*;

/// Each holds a put at 100 and a call at 105, with 45 days left from 3 March 2025 and a spot of 101.
#[rustfmt::skip]
const EXPORTS: &[(&str, &str, &str)] = &[
    ("Schwab", "--spot 101", "\"Positions for account Individual ...123 as of 04:00 PM ET, 2025/03/03\",\"\",\"\"\n\n\
      Symbol,Description,Qty (Quantity),Price,Cost Basis,Security Type\n\
      XYZ,EXAMPLE CORP,100,$101.00,\"$9,000.00\",Equity\n\
      XYZ 04/17/2025 100.00 P,PUT EXAMPLE CORP $100 EXP 04/17/25,-2,$3.00,-$700.00,Option\n\
      XYZ 04/17/2025 105.00 C,CALL EXAMPLE CORP $105 EXP 04/17/25,1,$1.90,$250.00,Option\n\
      Cash & Cash Investments,--,--,--,--,Cash and Money Market\nAccount Total,--,--,--,\"$8,550.00\",--\n"),
    ("Fidelity", "--spot 101 --as-of 2025-03-03", "Account Number,Account Name,Symbol,Description,Quantity,Last Price,Type\n\
      Z1,Individual,SPAXX**,HELD IN MONEY MARKET,,,Cash,\n\
      Z1,Individual, -XYZ250417P100,XYZ APR 17 2025 $100 PUT,-2,$3.00,Margin,\n\
      Z1,Individual, -XYZ250417C105,XYZ APR 17 2025 $105 CALL,1,$1.90,Margin,\n\
      Z1,Individual,Pending Activity,,,,\n\n\"The data in this file is for information only, and is no advice.\"\n"),
    ("E*Trade", "--spot 101 --as-of 2025-03-03", "Account Summary\nAccount,Net Account Value,Total Gain $\nIndividual,1000,5\n\nView Summary - All Positions\n\
      Symbol,Last Price $,Change $,Quantity,Price Paid $,Value $\n\
      XYZ Apr 17 '25 $100 Put,3,0.1,-2,3.5,-600\nXYZ Apr 17 '25 $105 Call,1.9,0.1,1,2.5,190\nCASH,,,,,50\nTOTAL,,,,,-360\n"),
    ("Robinhood", "--spot 101 --as-of 2025-03-03", "Activity Date,Instrument,Description,Trans Code,Quantity,Price\n\
      2/20/2025,XYZ,XYZ 4/17/2025 Put $100.00,STO,2,$3.50\n2/21/2025,XYZ,XYZ 4/17/2025 Call $105.00,BTO,1,$2.50\n"),
    ("Interactive Brokers", "--spot 101", "Statement,Header,Field Name,Field Value\nStatement,Data,Period,\"February 3, 2025 - March 3, 2025\"\n\
      Trades,Header,DataDiscriminator,Asset Category,Symbol,Date/Time,Quantity\nTrades,Data,Order,Equity and Index Options,XYZ 21MAR25 90 P,2025-02-04,1\n\
      Open Positions,Header,DataDiscriminator,Asset Category,Symbol,Quantity,Cost Price\nOpen Positions,Data,Summary,Stocks,XYZ,100,90\n\
      Open Positions,Header,DataDiscriminator,Asset Category,Symbol,Mult,Quantity,Cost Price\n\
      Open Positions,Data,Summary,Equity and Index Options,XYZ 17APR25 100 P,100,-2,3.5\nOpen Positions,Data,Lot,Equity and Index Options,XYZ 17APR25 100 P,100,-2,3.5\n\
      Open Positions,Data,Summary,Equity and Index Options,XYZ 17APR25 105 C,100,1,2.5\nOpen Positions,Total,,Equity and Index Options,,,,\n\
      Financial Instrument Information,Header,Asset Category,Symbol,Multiplier,Expiry,Type,Strike\nFinancial Instrument Information,Data,Options,XYZ 21MAR25 90 P,100,2025-03-21,P,90\n"),
    ("a thinkorswim statement", "--spot 101 --as-of 2025-03-03", "Account Statement for 123\n\nAccount Trade History\n,Exec Time,Spread,Side,Qty,Symbol,Exp,Strike,Type,Price\n\
      ,2/4/25 10:00:00,SINGLE,SELL,-1,XYZ,21 MAR 25,90,PUT,1\n\nOptions\nSymbol,Option Code,Exp,Strike,Type,Qty,Trade Price\n\
      XYZ,XYZ250417P100,17 APR 25,100,PUT,-2,3.5\nXYZ,XYZ250417C105,17 APR 25,105,CALL,+1,2.5\n,OVERALL TOTALS,,,,,\n\n\
      Profits and Losses\nSymbol,Description,P/L Open,Cost,Qty\nXYZ,EXAMPLE CORP,40,900,3\n"),
    ("tastytrade", "--as-of 2025-03-03", "Symbol,Type,Quantity,Exp Date,DTE,Strike Price,Call/Put,Underlying Last Price,Cost\n\
      XYZ   250417P00100000,Equity Option,1,2025-04-17,45,100,Put,101.00,45.00\nXYZ,Equity,100,,,0,,101.00,0\n\
      XYZ   250417C00105000,Equity Option,-1,2025-04-17,45,105,Call,101.00,-210.00\n/ES,Futures,1,2025-03-21,18,0,,5850,-5000\n"),
    ("the NSE's older bhavcopy", "--spot 101", "INSTRUMENT,SYMBOL,EXPIRY_DT,STRIKE_PR,OPTION_TYP,CLOSE,CONTRACTS,OPEN_INT,TIMESTAMP,\n\
      FUTIDX,XYZ,17-Apr-2025,0,XX,102,900,3000,03-MAR-2025,\nOPTIDX,XYZ,17-Apr-2025,100,PE,3,0,20,03-MAR-2025,\nOPTIDX,XYZ,17-Apr-2025,105,CE,2,41,15,03-MAR-2025,\n"),
    ("its newer one", "", "TradDt,FinInstrmTp,TckrSymb,XpryDt,StrkPric,OptnTp,UndrlygPric,OpnIntrst\n\
      2025-03-03,STF,XYZ,2025-04-17,,,101,5\n2025-03-03,STO,XYZ,2025-04-17,100,PE,101,5\n2025-03-03,STO,XYZ,2025-04-17,105,CE,101,5\n"),
    ("OptionMetrics", "--spot 101 --scale strike=0.001", "secid,date,exdate,cp_flag,strike_price,impl_volatility\n\
      100001,20250303,20250417,P,100000,-99.99\n100001,20250303,20250417,C,105000,\n"),
    ("the same with symbols", "--spot 101 --scale strike=0.001", "date,symbol,exdate,cp_flag,strike_price\n\
      20250303,XYZ 250417P100000,20250417,P,100000\n20250303,XYZ 250417C105000,20250417,C,105000\n"),
    ("thousandths beside the OCC's symbols", "--spot 101", "date,symbol,strike_price\n20250303,XYZ250417P00100000,100000\n20250303,XYZ250417C00105000,105000\n"),
    ("iVolatility", "", "symbol,date,stock_price_close,option_symbol,option_expiration,strike,call/put,settlement,iv\n\
      XYZ,3/3/2025,101,XYZ   250417P00100000,4/17/2025,100,P,0,-1\nXYZ,3/3/2025,101,XYZ   250417C00105000,4/17/2025,105,C,0,NaN\n"),
    ("Nasdaq", "--spot 101 --as-of 2025-03-03", "Exp. Date,Type,Strike\n\"April 17, 2025\",,\nApr 17,put,100\nApr 17,call,105\n"),
    ("a web page's titles", "--spot 101 --as-of 2025-03-03", "Puts for April 17 2025\nStrike,Bid,Ask\n100,3,3.1\nCalls for April 17 2025\nStrike,Bid,Ask\n105,1.8,2\n"),
    ("the CBOE's DataShop", "", "quote_date,expiration,strike,option_type,active_underlying_price_1545\n2025-03-03,2025-04-17,100,P,101\n2025-03-03,2025-04-17,105,C,101\n"),
    ("serial numbers", "", "spot,as of,expiry,strike,type,iv\n101,45719.0,45764.0,100,put,#N/A\n101,45719.0,45764.0,105,call,nan\n"),
    ("sections in another order", "--spot 101", "Puts\nStrike,Bid,Ask,Days\n100,3,3.1,45\n\nCalls\nDays,Bid,Ask,Strike\n45,1.8,2,105\n"),
    ("Polygon", "--as-of 2025-03-03", r#"{"status": "OK", "results": [
      {"details": {"contract_type": "put", "expiration_date": "2025-04-17", "strike_price": 100, "ticker": "O:XYZ250417P00100000"}, "last_quote": {"bid": 3}, "underlying_asset": {"price": 101, "ticker": "XYZ"}},
      {"details": {"contract_type": "call", "expiration_date": "2025-04-17", "strike_price": 105, "ticker": "O:XYZ250417C00105000"}, "underlying_asset": {"price": 101, "ticker": "XYZ"}}]}"#),
    ("Yahoo", "--as-of 2025-03-03", r#"{"optionChain": {"result": [{"underlyingSymbol": "XYZ", "strikes": [100, 105], "quote": {"regularMarketPrice": 101, "bid": 100.9, "ask": 101.1, "symbol": "XYZ"},
      "options": [{"expirationDate": 1744848000, "puts": [{"strike": 100, "expiration": 1744848000, "bid": 3}], "calls": [{"strike": 105, "expiration": 1744848000, "bid": 2}]}]}], "error": null}}"#),
    ("Schwab's service", "--as-of 2025-03-03", r#"{"symbol": "XYZ", "underlyingPrice": 101,
      "putExpDateMap": {"2025-04-17:45": {"100.0": [{"putCall": "PUT", "strikePrice": 100, "daysToExpiration": 45, "volatility": -999, "optionDeliverablesList": [{"symbol": "XYZ"}]}]}},
      "callExpDateMap": {"2025-04-17:45": {"105.0": [{"putCall": "CALL", "strikePrice": 105, "daysToExpiration": 45, "volatility": -999}]}}}"#),
    ("the NSE's service", "", r#"{"records": {"timestamp": "03-Mar-2025", "underlyingValue": 101, "data": [
      {"strikePrice": 100, "expiryDate": "17-Apr-2025", "PE": {"strikePrice": 100, "bidprice": 3}}, {"strikePrice": 105, "expiryDate": "17-Apr-2025", "CE": {"strikePrice": 105, "bidprice": 2}}]},
      "filtered": {"data": [{"strikePrice": 105, "expiryDate": "17-Apr-2025", "CE": {"strikePrice": 105, "bidprice": 2}}]}}"#),
    ("snapshots by symbol", "--spot 101 --as-of 2025-03-03", r#"{"snapshots": {"XYZ250417P00100000": {"impliedVolatility": 0.25}, "XYZ250417C00105000": {"impliedVolatility": 0.25}}}"#),
    ("a frame by columns", "--spot 101", r#"{"type": {"0": "put", "1": "call"}, "strike": {"0": 100, "1": 105}, "dte": {"0": 45, "1": 45}}"#),
    ("a frame split", "--spot 101", r#"{"columns": ["type", "strike", "dte"], "index": [0, 1], "data": [["put", 100, 45], ["call", 105, 45]]}"#),
];

#[test]
fn each_export_gives_its_options_and_nothing_else() {
    let expected = json!([["put", 100.0, 45.0, 101.0, 0.25], ["call", 105.0, 45.0, 101.0, 0.25]]);
    let wrong = EXPORTS.iter().filter_map(|(whose, flags, text)| {
        let (rows, said) =
            book(text, &format!("{FRICTIONLESS} --vol 25% {flags}"), "type strike expiry spot vol");
        (rows != expected).then(|| format!("{whose}: {rows}\n{said}"))
    });
    assert_eq!(wrong.collect::<String>(), "");
}

#[test]
fn what_stands_above_a_chain_gives_its_spot_and_its_date() {
    let expected = json!([["call", 100.0, 46.0, 101.0], ["put", 100.0, 46.0, 101.0]]);
    for text in [
        "XYZ (Example Corp),101.00,+0.50\nMar 02 2025 @ 16:15 ET,Bid,100.98,Ask,101.02,Size,2x1,Vol,125\n\
         Expiration Date,Calls,Bid,Ask,Vol,Open Int,Strike,Puts,Bid,Ask,Vol,Open Int\n\
         04/17/2025,XYZ250417C00100000,3.9,4.1,12,9,100,XYZ250417P00100000,2.9,3.1,7,9\n",
        "XYZ (Example Corp),101.00,+0.50,\nMar 02 2025 @ 16:15 ET,\nCalls,Last Sale,Bid,Ask,Open Int,Puts,Last Sale,Bid,Ask,Open Int,\n\
         25 Apr 100.00 (XYZ2517D100-E),4,3.9,4.1,9,25 Apr 100.00 (XYZ2517P100-E),3,2.9,3.1,9,\n",
        "Stock quote and option quote for XYZ on 3/2/25 16:30:00\n\nUNDERLYING\nLAST,LX,Net Chng,BID,BX,ASK,AX,Size,Volume,Open,High,Low\n\
         101.00,P,+.50,100.98, ,101.02, ,9 x 5,1250,100.4,101.3,100.1\n\n17 APR 25  (46)  100\n\
         ,,Mark,BID,BX,ASK,AX,Exp,Strike,BID,BX,ASK,AX,Mark,,\n,,4.00,3.90,P,4.10,C,17 APR 25,100,2.90,P,3.10,C,3.00,,\n",
        "tradeDate,expirDate,strike,stkPx,cBidPx,cAskPx,pBidPx,pAskPx\n2025-03-02,2025-04-17,100,101,3.9,4.1,2.9,3.1\n",
    ] {
        let (rows, said) =
            book(text, &format!("{FRICTIONLESS} --vol 25%"), "type strike expiry spot");
        assert_eq!(rows, expected, "{text}{said}");
    }
}

#[test]
fn a_record_s_lists_are_values_and_no_records() {
    let spread = r#"{"leg": [{"count": 1, "type": "call", "strike": 95}, {"count": -1, "type": "call", "strike": 105}], "expiry": 1}"#;
    let flags = format!("{FRICTIONLESS} --spot 100 --vol 25%");
    let expected = book("leg,expiry\n1:call:95 -1:call:105,1", &flags, "type black_scholes").0;
    for text in [spread.to_owned(), format!("[{spread}]"), format!("{{\"book\": [{spread}]}}")] {
        assert_eq!(book(text, &flags, "type black_scholes").0, expected);
    }
}

#[test]
fn times_of_day_count_wherever_they_stand() {
    for (text, flags) in [
        ("Quote Date,Expiration\n2026-12-18 10:00,2026-12-18 4:00 PM", ""),
        ("Quote Date,Quote Time,Expiration,Expiry Time\n2026-12-18,10:00,2026-12-18,16:00", ""),
        ("Date,Time,Expiration\n12/18/2026,10:00 AM,12/18/2026", "--expiry-time 16:00"),
        ("timestamp,expiry\n1797606000000,2026-12-18T16:00:00-05:00", ""),
        (
            "[QUOTE_READTIME], [QUOTE_DATE], [EXPIRE_DATE], [DTE]\n2026-12-18 10:00, 2026-12-18, 2026-12-18, 0.25",
            "",
        ),
        ("timestamp,instrument_name\n2026-12-18T02:00:00Z,BTC-18DEC26-600-C", ""),
    ] {
        let (rows, said) = book(
            text,
            &format!("{FRICTIONLESS} --spot 600 --strike 600 --vol 15% {flags}"),
            "expiry black_scholes",
        );
        assert_eq!(rows[0][0], 0.25, "{text}\n{said}");
        // At the money, S σ √(T/2π).
        assert!((number(&rows[0][1]) - 0.9397).abs() < 1e-4);
    }
}
