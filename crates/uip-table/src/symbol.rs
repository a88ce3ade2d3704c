//! Option symbols that carry their own expiry, type and strike.

use jiff::civil::Date;

use crate::text::date;

/// What an option's symbol says.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Symbol {
    /// The day it expires.
    pub expiry: Date,
    /// `call` or `put`.
    pub kind: &'static str,
    /// In money.
    pub strike: f64,
}

/// Splits off the digits and points that end `text`.
fn number_at_end(text: &str) -> (&str, &str) {
    text.split_at(text.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.').len())
}

fn kind_at_end(text: &str) -> Option<(&str, &'static str)> {
    let call = text.strip_suffix(['C', 'c']).map(|rest| (rest, "call"));
    call.or_else(|| text.strip_suffix(['P', 'p']).map(|rest| (rest, "put")))
}

/// Reads the OCC's `AAPL  250620C00150000`, brokers' `.AAPL250620C150`, or `SPY|20210115|25.00C`.
pub fn parse(text: &str) -> Option<Symbol> {
    let (expiry, kind, strike) = if let [_, expiry, rest] = text.split('|').collect::<Vec<_>>()[..]
    {
        let (strike, kind) = kind_at_end(rest)?;
        (expiry.to_owned(), kind, strike.trim_end_matches('W').replace(',', "").parse().ok()?)
    } else {
        // Exchanges add a venue, as in `SPX260417C01200000-E`.
        let text = text
            .rsplit_once('-')
            .filter(|(_, venue)| venue.len() == 1)
            .map_or(text, |(symbol, _)| symbol);
        let (rest, digits) = number_at_end(text.trim());
        let (rest, kind) = kind_at_end(rest)?;
        let day = number_at_end(rest).1;
        let thousandths = digits.len() == 8 && !digits.contains('.');
        (
            format!("20{}", day.get(day.len().checked_sub(6)?..)?),
            kind,
            digits.parse::<f64>().ok()? / if thousandths { 1e3 } else { 1.0 },
        )
    };
    Some(Symbol { expiry: date::parse(&expiry)?.under(None)?, kind, strike })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_each_form_and_nothing_else() {
        let put = Symbol { expiry: jiff::civil::date(2025, 6, 20), kind: "put", strike: 152.5 };
        for text in [
            "XYZ   250620P00152500",
            "O:XYZ1250620P00152500",
            ".XYZ250620P152.5",
            "XYZ|20250620|152.50P",
            "XYZ250620P00152500-E",
        ] {
            assert_eq!(parse(text), Some(put), "{text}");
        }
        for text in ["", "XYZ", "P", "C100", "XYZ251320C00152500", "a|b|c", "é250620Cé"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
