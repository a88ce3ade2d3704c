//! Reading one input's value from text.

use jiff::civil::Date;
use uip_model::{Leg, OptionType};

use super::vocabulary::{Kind, TYPES};
use crate::text::date::{self, DateOrder};
use crate::text::number::{self, Decimal};

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Value {
    Number(f64),
    Date(Date),
    Choice(&'static str),
    Legs(Vec<Leg>),
    Switch(bool),
}

/// The conventions of the place that a text comes from.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Style {
    pub(crate) decimal: Decimal,
    pub(crate) order: Option<DateOrder>,
    /// What a bare number counts: `%`, `bp`, `d`, or nothing.
    pub(crate) unit: &'static str,
    pub(crate) in_table: bool,
}

/// Reads `text`, or says what was expected.
pub(crate) fn parse(kind: Kind, text: &str, style: Style) -> Result<Value, String> {
    let (text, decimal) = (text.trim(), style.decimal);
    let plain = plain_number(text, decimal);
    let with_unit = if plain.is_some() { format!("{text}{}", style.unit) } else { text.to_owned() };
    let found = match kind {
        Kind::Number => plain.map(Value::Number).ok_or("a finite number"),
        Kind::Fraction => (number::parse(&with_unit, decimal).map(|n| Value::Number(n.value)))
            .ok_or("a finite number, such as 0.3, 30% or 10bp"),
        Kind::Count => plain
            .filter(|n| n.fract() == 0.0 && *n >= 0.0)
            .map(Value::Number)
            .ok_or("a positive whole number"),
        Kind::Date => a_date(text, style).unwrap_or(Err("a date such as 2026-04-17")),
        Kind::Expiry => a_date(text, style)
            .or_else(|| years(&with_unit, decimal).map(|years| Ok(Value::Number(years))))
            .unwrap_or(Err("years such as 0.25, days such as 30d, or a date such as 2026-04-17")),
        Kind::Choice(names) => return choice(names, text).map(Value::Choice),
        Kind::Legs => return legs(text, decimal).map(Value::Legs),
        Kind::Switch => match text.to_lowercase().as_str() {
            "true" | "yes" | "y" | "on" | "1" => Ok(Value::Switch(true)),
            "false" | "no" | "n" | "off" | "0" => Ok(Value::Switch(false)),
            _ => Err("true or false"),
        },
    };
    found.map_err(str::to_owned)
}

fn plain_number(text: &str, decimal: Decimal) -> Option<f64> {
    number::parse(text, decimal).filter(|number| !number.scaled).map(|number| number.value)
}

fn a_date(text: &str, style: Style) -> Option<Result<Value, &'static str>> {
    if let Some(date) = date::serial(text).filter(|_| style.in_table) {
        return Some(Ok(Value::Date(date)));
    }
    let date = date::parse(text)?.under(style.order).map(Value::Date);
    Some(date.ok_or("a date whose day and month cannot be swapped, such as 2026-04-17"))
}

fn years(text: &str, decimal: Decimal) -> Option<f64> {
    plain_number(text, decimal).or_else(|| {
        let text = text.to_lowercase();
        let count = text.trim_end_matches(char::is_alphabetic);
        let (times, over) = match &text[count.len()..] {
            "d" | "day" | "days" => (1.0, 365.0),
            "w" | "week" | "weeks" => (7.0, 365.0),
            "m" | "month" | "months" => (1.0, 12.0),
            "y" | "year" | "years" => (1.0, 1.0),
            _ => return None,
        };
        Some(plain_number(count, decimal)? * times / over)
    })
}

fn choice(names: &'static [&'static str], text: &str) -> Result<&'static str, String> {
    let text = text.trim().to_lowercase().replace(['_', ' '], "-");
    let text = match text.as_str() {
        "c" | "ce" | "calls" if names == TYPES => "call",
        "p" | "pe" | "puts" if names == TYPES => "put",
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

pub(crate) fn type_name(kind: OptionType) -> &'static str {
    TYPES.iter().copied().find(|name| option_type(name) == kind).unwrap_or_default()
}

/// One or more `N:TYPE:STRIKE`, apart by spaces, semicolons or bars.
fn legs(text: &str, decimal: Decimal) -> Result<Vec<Leg>, String> {
    const FORM: &str = "N:TYPE:STRIKE, such as 1:call:45 or -2:put:40";
    let tight = text.split(':').map(str::trim).collect::<Vec<_>>().join(":");
    let pieces = tight.split(|c: char| c.is_whitespace() || c == ';' || c == '|');
    let leg = |piece: &str| {
        let [count, name, strike] = piece.split(':').collect::<Vec<_>>()[..] else {
            return Err(FORM.to_owned());
        };
        let (count, strike) =
            plain_number(count, decimal).zip(plain_number(strike, decimal)).ok_or(FORM)?;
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
