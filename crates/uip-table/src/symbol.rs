//! Option symbols that carry their own expiry, type and strike.

use jiff::civil::Date;

use crate::text::date::{self, DateOrder};
use crate::text::number::{self, Decimal};

/// What an option's symbol says.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Symbol<'a> {
    /// The underlying's ticker, or the class of its options such as `SPXW`. It may be empty.
    pub root: &'a str,
    /// The day it expires.
    pub expiry: Date,
    /// `call` or `put`.
    pub kind: &'static str,
    /// In money.
    pub strike: f64,
    /// Whether it is in the form of the crypto exchanges, whose options expire at 08:00 UTC.
    pub is_crypto: bool,
}

impl Symbol<'_> {
    /// Whether the root ends in the digit that the OCC adds, as in `AAPL1`, when a contract does
    /// not deliver 100 of today's shares.
    pub fn is_adjusted(&self) -> bool {
        let letters = self.root.strip_suffix(|c: char| c.is_ascii_digit()).unwrap_or_default();
        (1..=5).contains(&letters.len()) && letters.chars().all(|c| c.is_ascii_alphabetic())
    }

    /// The root without the marks of an adjusted contract or of an index's weekly options.
    pub fn underlying(&self) -> &str {
        match self.root {
            "SPXW" | "SPXQ" | "NDXP" | "RUTW" | "VIXW" | "DJXW" => &self.root[..3],
            root if self.is_adjusted() => &root[..root.len() - 1],
            root => root,
        }
    }
}

/// Reads the symbols and descriptions of exchanges, brokers and vendors; the tests list the forms.
pub fn parse(text: &str) -> Option<Symbol<'_>> {
    let text = text.trim();
    let is_plausible = (8..=100).contains(&text.len())
        && text.contains(['C', 'c', 'P', 'p', '('])
        && text.bytes().filter(u8::is_ascii_digit).count() >= 4;
    let forms = [bracketed, barred, compact, month_coded, worded];
    forms
        .iter()
        .filter(|_| is_plausible)
        .find_map(|form| form(text))
        .filter(|symbol| symbol.strike > 0.0)
}

/// Splits off the digits and points that end `text`.
fn number_at_end(text: &str) -> (&str, &str) {
    text.split_at(text.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.').len())
}

fn kind_at_end(text: &str) -> Option<(&str, &'static str)> {
    let call = text.strip_suffix(['C', 'c']).map(|rest| (rest, "call"));
    call.or_else(|| text.strip_suffix(['P', 'p']).map(|rest| (rest, "put")))
}

fn yymmdd(digits: &str) -> Option<Date> {
    let is_six = digits.len() == 6 && digits.bytes().all(|byte| byte.is_ascii_digit());
    date::parse(&format!("20{}", is_six.then_some(digits)?))?.under(None)
}

/// A ticker without what vendors put around it.
fn root(text: &str) -> &str {
    text.trim_start_matches("O:").trim_matches([' ', '.', '-', '+', '$', '^', '_'])
}

/// `XYZ JUN2025 150 P [XYZ   250620P00150000 100]`, which ends in the multiplier.
fn bracketed(text: &str) -> Option<Symbol<'_>> {
    compact(text.strip_suffix(']')?.rsplit_once('[')?.1.rsplit_once(' ')?.0.trim_end())
}

/// `SPY|20210115|25.00C`.
fn barred(text: &str) -> Option<Symbol<'_>> {
    let [name, expiry, rest] = text.split('|').collect::<Vec<_>>()[..] else { return None };
    let (strike, kind) = kind_at_end(rest)?;
    let strike = strike.trim_end_matches('W').replace(',', "").parse().ok()?;
    let expiry = date::parse(expiry)?.under(None)?;
    Some(Symbol { root: root(name), expiry, kind, strike, is_crypto: false })
}

/// The OCC's `AAPL  250620C00150000`, and brokers' `.AAPL250620C150` and `AAPL_062025C150`.
fn compact(text: &str) -> Option<Symbol<'_>> {
    // Exchanges and vendors add a venue, as in `SPX260417C01200000-E`.
    let is_venue =
        |venue: &str| (1..=2).contains(&venue.len()) && venue.chars().all(char::is_alphabetic);
    let text = text
        .rsplit_once(['-', '.'])
        .filter(|(_, venue)| is_venue(venue))
        .map_or(text, |(symbol, _)| symbol);
    let (rest, digits) = number_at_end(text);
    let (rest, kind) = kind_at_end(rest)?;
    // Some write the year in full, which a root's last digits never look like.
    let run = number_at_end(rest).1;
    let length = if run.len() == 8 && run.starts_with("20") { 8 } else { 6 };
    let (name, day) = rest.split_at_checked(rest.len().checked_sub(length)?)?;
    let day = day.get(length - 6..).filter(|day| day.is_ascii())?;
    let thousandths = digits.len() == 8 && !digits.contains('.');
    let expiry = match name.ends_with('_') && !thousandths {
        true => yymmdd(&format!("{}{}", &day[4..], &day[..4]))?,
        false => yymmdd(day)?,
    };
    let strike = digits.parse::<f64>().ok()? / if thousandths { 1e3 } else { 1.0 };
    Some(Symbol { root: root(name), expiry, kind, strike, is_crypto: false })
}

/// `11 Jan 1050.00 (SPXW1107A1050-E)`: year, day, and a letter from A to L for a call's month or
/// from M to X for a put's.
fn month_coded(text: &str) -> Option<Symbol<'_>> {
    let (words, code) = text.strip_suffix(')')?.rsplit_once('(')?;
    if let Some(symbol) = compact(code) {
        return Some(symbol);
    }
    let strike = words.split_whitespace().next_back()?.parse().ok()?;
    let rest = number_at_end(code.split('-').next()?).0;
    let letter = rest.bytes().next_back().filter(|letter| (b'A'..=b'X').contains(letter))? - b'A';
    let (name, day) = rest[..rest.len() - 1].split_at_checked(rest.len().checked_sub(5)?)?;
    let expiry = yymmdd(&format!("{}{:02}{}", day.get(..2)?, letter % 12 + 1, day.get(2..)?))?;
    let kind = if letter < 12 { "call" } else { "put" };
    Some(Symbol { root: name, expiry, kind, strike, is_crypto: false })
}

fn kind(word: &str) -> Option<&'static str> {
    let is = |names: [&str; 4]| names.iter().any(|name| word.eq_ignore_ascii_case(name));
    is(["c", "ce", "call", "calls"])
        .then_some("call")
        .or(is(["p", "pe", "put", "puts"]).then_some("put"))
}

/// A root, a date, a strike and a type as words, in the orders that brokers use. Only American
/// brokers write `04/05/2025` in a symbol, so its month is first.
fn worded(text: &str) -> Option<Symbol<'_>> {
    let is_dashed = !text.contains(char::is_whitespace);
    let mut words = Vec::new();
    for word in text.split(|c: char| c.is_whitespace() || (is_dashed && c == '-')) {
        // `C100` and `100C` are two words.
        let cuts = [
            word.find(|c: char| !c.is_ascii_alphabetic()),
            word.rfind(|c: char| !c.is_ascii_alphabetic()).map(|i| i + 1),
        ];
        let is_joined = |(a, b): &(&str, &str)| {
            (kind(a).is_some() && b.parse::<f64>().is_ok())
                || (kind(b).is_some() && a.parse::<f64>().is_ok())
        };
        match cuts
            .into_iter()
            .flatten()
            .filter_map(|cut| word.split_at_checked(cut))
            .find(is_joined)
        {
            Some((a, b)) => words.extend([a, b]),
            None => words.extend((!word.is_empty()).then_some(word)),
        }
    }
    // A first word of one letter is a ticker.
    let (at, kind) = words.iter().enumerate().rev().find_map(|(index, word)| {
        Some((index, kind(word).filter(|_| index > 0 || word.len() > 2)?))
    })?;
    // Two types, or a word such as "spread", describe something else.
    let is_other = |(index, word): (usize, &&str)| {
        let word = word.to_ascii_lowercase();
        ["spread", "digital", "binary", "vertical", "calendar"].contains(&word.as_str())
            || (index != at
                && word.len() > 2
                && self::kind(&word).is_some_and(|other| other != kind))
    };
    if words.iter().enumerate().any(is_other) {
        return None;
    }
    let dollars = words
        .iter()
        .rposition(|word| word.starts_with('$') && number::parse(word, Decimal::Point).is_some());
    let places = [dollars, at.checked_sub(1), Some(at + 1), Some(words.len() - 1)];
    places.into_iter().flatten().find_map(|place| {
        // Deribit writes 0.625 as `0d625`.
        let strike = number::parse(&words.get(place)?.replace('d', "."), Decimal::Point)?.value;
        let is_free = |index: usize| index != at && index != place;
        let spans = (0..words.len())
            .rev()
            .flat_map(|start| (1..=3).map(move |length| start..start + length));
        let (start, expiry) = spans
            .filter(|span| span.end <= words.len() && span.clone().all(is_free))
            .find_map(|span| {
                let day = words[span.clone()].join(" ");
                let expiry =
                    yymmdd(&day).or_else(|| date::parse(&day)?.under(Some(DateOrder::MonthFirst)));
                Some((span.start, expiry?))
            })?;
        // The ticker may stand in brackets after the type, as in `PUT (XYZ) EXAMPLE CORP APR 17 25`.
        let name = (0..start).find(|&index| is_free(index)).map_or("", |index| words[index]);
        let name =
            if name.contains(char::is_alphabetic) && name != "(Weeklys)" { name } else { "" };
        let is_crypto = is_dashed
            && ["BTC", "ETH", "SOL", "XRP", "BNB", "DOGE"]
                .iter()
                .any(|coin| name.split('_').next() == Some(coin));
        Some(Symbol { root: root(name.trim_matches(['(', ')'])), expiry, kind, strike, is_crypto })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_each_form() {
        let expiry = jiff::civil::date(2025, 6, 5);
        for text in [
            "XYZ   250605P00152500",
            "O:XYZ250605P00152500",
            ".XYZ250605P152.5",
            " -XYZ250605P152.5",
            "XYZ 250605P152.5",
            "XYZ20250605P152.5",
            "XYZ_060525P152.5",
            "XYZ|20250605|152.50P",
            "XYZ250605P00152500-E",
            "XYZ250605P00152500.US",
            "25 Jun 152.50 (XYZ2505R152.5-E)",
            "XYZ 05JUN25 152.5 P",
            "XYZ 06/05/2025 152.50 P",
            "XYZ Jun 05 '25 $152.50 Put",
            "XYZ Jun05'25 152.5 PUT",
            "XYZ JUN 5 2025 $152.50 PUT",
            "XYZ 6/5/2025 Put $152.50",
            "XYZ $152.5 Put 6/5/25",
            "XYZ US 06/05/25 P152.5 Equity",
            "XYZ 100 (Weeklys) 5 JUN 25 152.5 PUT",
            "XYZ 250605 P 152.50",
            "XYZ 2025-06-05 152.5P",
            "PUT (XYZ) EXAMPLE CORP JUN 05 25 $152.5 (100 SHS)",
            "XYZ    JUN2025 152.5 P [XYZ   250605P00152500 100]",
            "XYZ-5JUN25-152d5-P",
            "XYZ-USD-250605-152.5-P",
            "XYZ-5JUN25-152.5-P-USDT",
        ] {
            let put = Symbol { root: "XYZ", expiry, kind: "put", strike: 152.5, is_crypto: false };
            assert_eq!(parse(text), Some(put), "{text}");
        }
        assert_eq!(
            parse("C 05JUN25 60 P").map(|symbol| (symbol.root, symbol.kind)),
            Some(("C", "put"))
        );
        assert!(parse("BTC-28MAR25-50000-C").is_some_and(|symbol| symbol.is_crypto));
    }

    #[test]
    fn reads_nothing_else() {
        for text in [
            "",
            "XYZ",
            "C100",
            "XYZ251320C00152500",
            "a|b|c",
            "é250620Cé",
            "put-1200",
            "XYZ Jun 2025 150 Put",
            "XYZ 5 JUN 25 150/155 CALL",
            "XYZ 06/05/2025 150 call spread",
            "EXAMPLE CORP 4.25% 06/05/2025",
            "2025-06-05 4:00 PM",
        ] {
            assert_eq!(parse(text), None, "{text}");
        }
    }

    #[test]
    fn an_adjusted_root_is_told_from_its_underlying() {
        let read =
            |text| parse(text).map(|symbol| (symbol.underlying().to_owned(), symbol.is_adjusted()));
        assert_eq!(read("XYZ1250620P00152500"), Some(("XYZ".into(), true)));
        assert_eq!(read("XYZ1  250620P00152500"), Some(("XYZ".into(), true)));
        assert_eq!(read("SPXW  250620P05000000"), Some(("SPX".into(), false)));
    }
}
