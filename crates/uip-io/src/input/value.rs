//! Reading one input's value from text.

use uip_model::{InvalidInput, Leg, OptionType};

use super::form::LEG;
use super::vocabulary::{Kind, TYPES};
use super::when::{self, When};
use crate::text::date::DateOrder;
use crate::text::number::{self, Decimal};
use crate::text::time::{self, Clock, Moment};

/// Several times the longest list that the model takes.
const LONGEST_TEXT: usize = 100_000;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Value {
    Number(f64),
    Date(Moment),
    Clock(Clock),
    Choice(&'static str),
    /// The parts of each leg, dividend or the like, in the order of its form.
    Items(Vec<Vec<Value>>),
    Switch(bool),
}

impl Value {
    pub(super) fn number(&self) -> Option<f64> {
        if let Self::Number(number) = self { Some(*number) } else { None }
    }

    pub(super) fn when(&self) -> Option<When> {
        match self {
            Self::Date(moment) => Some(When::On(moment.clone())),
            other => other.number().map(When::In),
        }
    }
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

impl Style {
    /// `text`, with this place's unit if it is a bare number.
    pub(super) fn with_unit(self, text: &str) -> String {
        let is_bare = plain_number(text, self.decimal).is_some();
        format!("{text}{}", if is_bare { self.unit } else { "" })
    }
}

/// Reads `text`, or says what was expected.
pub(crate) fn parse(kind: Kind, text: &str, style: Style) -> Result<Value, String> {
    if text.len() > LONGEST_TEXT {
        return Err("a value of at most 100,000 characters".into());
    }
    let (text, decimal) = (text.trim(), style.decimal);
    let plain = plain_number(text, decimal);
    let found = match kind {
        Kind::Number => plain.map(Value::Number).ok_or("a finite number"),
        Kind::Fraction if number::is_money(text) => Err(NOT_MONEY),
        Kind::Fraction => (number::parse(&style.with_unit(text), decimal)
            .map(|n| Value::Number(n.value)))
        .ok_or("a finite number, such as 0.3, 30% or 10bp"),
        Kind::Count => plain
            .filter(|n| n.fract() == 0.0 && *n >= 0.0 && !number::is_money(text))
            .map(Value::Number)
            .ok_or("a positive whole number"),
        Kind::Date => when::moment(text, style)
            .unwrap_or(Err("a date such as 2026-04-17, or with a time, 2026-04-17T10:00"))
            .map(Value::Date),
        Kind::Expiry => When::parse(text, style).map(|when| match when {
            When::In(years) => Value::Number(years),
            When::On(moment) => Value::Date(moment),
        }),
        Kind::Clock => clock(text, style).map(Value::Clock).ok_or(
            "a time of day such as 16:00 or 4pm, and any zone as Z, -05:00, ET or America/New_York",
        ),
        Kind::Choice(names) => return choice(names, text).map(Value::Choice),
        Kind::Legs => {
            let items = LEG.parse(text, style)?;
            items.iter().try_for_each(|parts| leg(parts).map(drop)).map_err(|error| {
                let part = if error.input == "strike" { "STRIKE" } else { "N" };
                format!("{}, where {part} is {}", LEG.expected(), error.expected)
            })?;
            Ok(Value::Items(items))
        }
        Kind::Parts(form) => return form.parse(text, style).map(Value::Items),
        Kind::Switch => match text.to_lowercase().as_str() {
            on if SWITCH_ON.contains(&on) => Ok(Value::Switch(true)),
            off if SWITCH_OFF.contains(&off) => Ok(Value::Switch(false)),
            _ => Err("true or false"),
        },
    };
    found.map_err(str::to_owned)
}

pub(super) const SWITCH_ON: [&str; 5] = ["true", "yes", "y", "on", "1"];
pub(super) const SWITCH_OFF: [&str; 5] = ["false", "no", "n", "off", "0"];
pub(super) const ALIASES: [(&str, &str); 8] = [
    ("a", "american"),
    ("e", "european"),
    ("c", "call"),
    ("ce", "call"),
    ("calls", "call"),
    ("p", "put"),
    ("pe", "put"),
    ("puts", "put"),
];
const NOT_MONEY: &str = "a rate such as 0.001, 0.1% or 10bp, not an amount of money";

fn plain_number(text: &str, decimal: Decimal) -> Option<f64> {
    number::parse(text, decimal).filter(|number| !number.scaled).map(|number| number.value)
}

/// A time of day. A spreadsheet may hold it as a fraction of a day.
fn clock(text: &str, style: Style) -> Option<Clock> {
    match plain_number(text, style.decimal) {
        Some(day) if style.in_table && 0.0 < day && day < 1.0 => {
            const ANY_DATE: f64 = 40_000.0;
            Some(Clock { time: time::serial(ANY_DATE + day)?.time?, zone: None })
        }
        // 0930 and 093000 lose their zero when they are stored as numbers.
        Some(_) if style.in_table && matches!(text.len(), 3 | 5) => {
            time::clock(&format!("0{text}"))
        }
        _ => time::clock(text),
    }
}

fn choice(names: &'static [&'static str], text: &str) -> Result<&'static str, String> {
    let text = text.trim().to_lowercase().replace(['_', ' '], "-");
    let alias = ALIASES.iter().find(|alias| alias.0 == text && names.contains(&alias.1));
    let text = alias.map_or(text.as_str(), |alias| alias.1);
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

/// The leg that has these parts, less its expiry.
pub(super) fn leg(parts: &[Value]) -> Result<Leg, InvalidInput> {
    let [Value::Number(count), Value::Choice(name), Value::Number(strike), ..] = *parts else {
        return Err(InvalidInput::new("leg", "incomplete", LEG.expected()));
    };
    Leg::new(count, option_type(name), strike)
}
