//! Reading one input's value from text.

use jiff::civil::Date;
use uip_model::{Leg, OptionType};

use super::vocabulary::{Kind, TYPES};
use crate::text::date;
use crate::text::number::{self, Decimal};

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Value {
    Number(f64),
    Date(Date),
    Choice(&'static str),
    Legs(Vec<Leg>),
    Switch(bool),
}

/// Reads `text`, or says what was expected.
pub(crate) fn parse(kind: Kind, text: &str) -> Result<Value, String> {
    let text = text.trim();
    let plain = || plain_number(text).map(Value::Number);
    let found = match kind {
        Kind::Number => plain().ok_or("a finite number"),
        Kind::Fraction => (number::parse(text, Decimal::Point).map(|n| Value::Number(n.value)))
            .ok_or("a finite number, such as 0.3, 30% or 10bp"),
        Kind::Count => {
            (plain_number(text).filter(|n| n.fract() == 0.0 && *n >= 0.0).map(Value::Number))
                .ok_or("a positive whole number")
        }
        Kind::Date => a_date(text).unwrap_or(Err("a date such as 2026-04-17")),
        Kind::Expiry => (a_date(text)
            .or_else(|| years(text).map(|years| Ok(Value::Number(years)))))
        .unwrap_or(Err("years such as 0.25, days such as 30d, or a date such as 2026-04-17")),
        Kind::Choice(names) => return choice(names, text).map(Value::Choice),
        Kind::Legs => return legs(text).map(Value::Legs),
        Kind::Switch => match text.to_lowercase().as_str() {
            "true" | "yes" | "y" | "on" | "1" => Ok(Value::Switch(true)),
            "false" | "no" | "n" | "off" | "0" => Ok(Value::Switch(false)),
            _ => Err("true or false"),
        },
    };
    found.map_err(str::to_owned)
}

fn plain_number(text: &str) -> Option<f64> {
    number::parse(text, Decimal::Point).filter(|number| !number.scaled).map(|number| number.value)
}

fn a_date(text: &str) -> Option<Result<Value, &'static str>> {
    let date = date::parse(text)?.under(None).map(Value::Date);
    Some(date.ok_or("a date whose day and month cannot be swapped, such as 2026-04-17"))
}

fn years(text: &str) -> Option<f64> {
    plain_number(text).or_else(|| {
        let text = text.to_lowercase();
        let count = text.trim_end_matches(char::is_alphabetic);
        let (times, over) = match &text[count.len()..] {
            "d" | "day" | "days" => (1.0, 365.0),
            "w" | "week" | "weeks" => (7.0, 365.0),
            "m" | "month" | "months" => (1.0, 12.0),
            "y" | "year" | "years" => (1.0, 1.0),
            _ => return None,
        };
        Some(plain_number(count)? * times / over)
    })
}

fn choice(names: &'static [&'static str], text: &str) -> Result<&'static str, String> {
    let text = text.trim().to_lowercase().replace(['_', ' '], "-");
    let text = match text.as_str() {
        "c" | "calls" if names == TYPES => "call",
        "p" | "puts" if names == TYPES => "put",
        other => other,
    };
    names
        .iter()
        .copied()
        .find(|&name| name == text)
        .ok_or_else(|| format!("one of {}", names.join(", ")))
}

pub(crate) fn option_type(name: &str) -> OptionType {
    match name {
        "put" => OptionType::Put,
        "digital-call" => OptionType::DigitalCall,
        "digital-put" => OptionType::DigitalPut,
        _ => OptionType::Call,
    }
}

/// One or more `N:TYPE:STRIKE`, apart by spaces, semicolons or bars.
fn legs(text: &str) -> Result<Vec<Leg>, String> {
    const FORM: &str = "N:TYPE:STRIKE, such as 1:call:45 or -2:put:40";
    let tight = text.split(':').map(str::trim).collect::<Vec<_>>().join(":");
    let pieces = tight.split(|c: char| c.is_whitespace() || c == ';' || c == '|');
    let leg = |piece: &str| {
        let [count, name, strike] = piece.split(':').collect::<Vec<_>>()[..] else {
            return Err(FORM.to_owned());
        };
        let (count, strike) = plain_number(count).zip(plain_number(strike)).ok_or(FORM)?;
        let name = choice(TYPES, name).map_err(|types| format!("{FORM}, where TYPE is {types}"))?;
        Leg::new(count, option_type(name), strike).map_err(|error| {
            let part = if error.input == "strike" { "STRIKE" } else { "N" };
            format!("{FORM}, where {part} is {}", error.expected)
        })
    };
    pieces
        .map(|piece| piece.trim_end_matches(','))
        .filter(|piece| !piece.is_empty())
        .map(leg)
        .collect()
}
