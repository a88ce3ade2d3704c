//! Numbers with the marks that people and spreadsheets put on them.

/// The character before the decimals.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, serde::Serialize, serde::Deserialize)]
pub enum Decimal {
    /// `1,200.5`.
    #[default]
    Point,
    /// `1.200,5`.
    Comma,
}

/// A number, and whether it was written as `%` or `bp`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Number {
    /// With `%` or `bp` applied.
    pub value: f64,
    /// Whether it had either.
    pub scaled: bool,
}

/// Codes and words for money, which [`parse`] does not read.
const MONEY: [&str; 32] = [
    "usd", "eur", "gbp", "gbx", "jpy", "chf", "cad", "aud", "nzd", "hkd", "sgd", "cny", "inr",
    "krw", "brl", "mxn", "zar", "sek", "nok", "dkk", "pln", "btc", "usdt", "rs", "kr", "zł",
    "cent", "cents", "dollar", "dollars", "euro", "euros",
];
const SPACES: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

/// The signs of whole currency units, from Latin-1 and Unicode's currency block.
fn is_currency(c: char) -> bool {
    matches!(
        c,
        '$' | '£' | '¤' | '¥' | '฿' | '＄' | '￡' | '￥' | '円' | '元' | '\u{20a0}'..='\u{20c0}'
    )
}

/// Whether text is marked as an amount of money, as `$0.26`, `26¢` and `0,26 EUR` are.
pub fn is_money(text: &str) -> bool {
    let is_code = |word: &str| MONEY.iter().any(|code| word.eq_ignore_ascii_case(code));
    text.contains(|c| is_currency(c) || c == '¢')
        || text.split(|c: char| !c.is_alphabetic()).any(|word| word.len() > 1 && is_code(word))
}

/// Reads a finite number such as `-0.5`, `1e-4`, `30%`, `10bp`, `$1,200.00` or `(3)`.
pub fn parse(text: &str, decimal: Decimal) -> Option<Number> {
    // Most numbers are plain.
    if let (Decimal::Point, Ok(value)) = (decimal, text.parse::<f64>()) {
        return value.is_finite().then_some(Number { value, scaled: false });
    }
    let trim = |text: &'_ str| -> String {
        text.trim_matches(|c: char| c.is_whitespace() || is_currency(c)).to_owned()
    };
    let mut text = trim(&text.replace(['−', '–'], "-").to_ascii_lowercase());
    let mut sign = "";
    if let Some(inner) = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
        (sign, text) = ("-", trim(inner));
    } else if let Some(rest) = text.strip_prefix(['-', '+']) {
        (sign, text) = (if text.starts_with('-') { "-" } else { "" }, trim(rest));
    }
    let units = [("%", -2), ("bps", -4), ("bp", -4)];
    let unit =
        units.iter().find_map(|&(unit, shift)| Some((text.strip_suffix(unit)?.trim_end(), shift)));
    let (text, shift) = unit.unwrap_or((&text, 0));
    let (digits, exponent) = match text.split_once('e') {
        Some((digits, exponent)) => (digits, i32::from(exponent.parse::<i16>().ok()?)),
        None => (text, 0),
    };
    let (mark, separator) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (whole, decimals) = digits.split_once(mark).unwrap_or((digits, ""));
    let whole = ungrouped(whole, separator)?;
    if !whole.chars().chain(decimals.chars()).all(|c| c.is_ascii_digit()) {
        return None;
    }
    // Moving the exponent, not dividing, makes `30%` the very same float as `0.3`.
    let value: f64 = format!("{sign}{whole}.{decimals}e{}", exponent + shift).parse().ok()?;
    value.is_finite().then_some(Number { value, scaled: shift != 0 })
}

/// The digits of a whole number, if any separators fall every three digits.
fn ungrouped(whole: &str, separator: char) -> Option<String> {
    let groups: Vec<&str> =
        whole.split(|c| c == separator || c == '_' || SPACES.contains(&c)).collect();
    let (first, rest) = groups.split_first()?;
    let leads = (1..=3).contains(&first.len()) && !first.starts_with('0');
    (rest.is_empty() || (leads && rest.iter().all(|group| group.len() == 3)))
        .then(|| groups.concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_people_write() {
        for (text, decimal, expected) in [
            ("30%", Decimal::Point, 0.3),
            ("10 bp", Decimal::Point, 0.001),
            ("−1e-4", Decimal::Point, -1e-4),
            ("-$1,200.50", Decimal::Point, -1200.5),
            ("$-3", Decimal::Point, -3.0),
            ("(3)", Decimal::Point, -3.0),
            (".5", Decimal::Point, 0.5),
            ("1.200,5 €", Decimal::Comma, 1200.5),
            ("1\u{a0}200,5", Decimal::Comma, 1200.5),
            ("25,5 %", Decimal::Comma, 0.255),
        ] {
            assert_eq!(parse(text, decimal).map(|n| n.value), Some(expected), "{text}");
        }
    }

    #[test]
    fn refuses_what_is_not_one_finite_number() {
        for text in
            ["", ".", "NaN", "inf", "1e999", "0,300", "1,20", "1.2.3", "--1", "1 2", "%", "(-1)"]
        {
            assert_eq!(parse(text, Decimal::Point), None, "{text}");
        }
    }
}
