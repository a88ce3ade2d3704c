//! Numbers, spans, dates, times and option symbols.
#![no_main]

use uip_table::text::{number, span, time};
use uip_table::{DateOrder, Decimal, symbol};

libfuzzer_sys::fuzz_target!(|text: &str| {
    for decimal in [Decimal::Point, Decimal::Comma] {
        assert!(number::parse(text, decimal).is_none_or(|number| number.value.is_finite()));
        assert!(span::years(text, decimal).is_none_or(f64::is_finite));
    }
    if let Some(symbol) = symbol::parse(text) {
        assert!(symbol.strike.is_finite() && symbol.root.starts_with(symbol.underlying()));
    }
    let today = time::parse("2026-03-02 10:00 ET", None).unwrap().unwrap();
    let orders = [None, Some(DateOrder::DayFirst), Some(DateOrder::MonthFirst)];
    let moments = orders.into_iter().filter_map(|order| time::parse(text, order)?.ok());
    let serial = text.parse().ok().and_then(time::serial);
    for moment in moments.chain(serial).chain(time::clock(text).map(|clock| today.at(&clock))) {
        assert!(time::between(&today, &moment).years.is_finite());
        assert!(time::between(&moment, &today).years.is_finite());
        // A date as we print it reads back as itself.
        if let Some(Ok(again)) = time::parse(&moment.to_string(), None) {
            assert_eq!(again.local(), moment.local());
        }
    }
});
