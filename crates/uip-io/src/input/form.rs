//! Inputs made of several parts, such as `WHEN:AMOUNT`, and lists of them.

use serde_json::{Map, Value as Json};

use super::value::{self, Style, Value};
use super::vocabulary::{Kind, TYPES};
use crate::text::{number, time};

/// One part of a [`Form`].
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Part {
    /// Its keys in a table, the usual one first.
    pub(crate) keys: &'static [&'static str],
    pub(crate) kind: Kind,
    /// Whether it may carry a currency.
    is_money: bool,
}

/// The parts of a value, which colons keep apart.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Form {
    pub(crate) usage: &'static str,
    example: &'static str,
    pub(crate) parts: &'static [Part],
    /// The parts after these may be left out.
    pub(crate) required: usize,
    pub(crate) is_repeated: bool,
}

const fn plain(keys: &'static [&'static str], kind: Kind) -> Part {
    Part { keys, kind, is_money: false }
}

const fn money(keys: &'static [&'static str]) -> Part {
    Part { keys, kind: Kind::Number, is_money: true }
}

const fn list(usage: &'static str, example: &'static str, parts: &'static [Part]) -> Form {
    Form { usage, example, parts, required: parts.len(), is_repeated: true }
}

const WHEN: Part = plain(&["when", "expiry", "date", "time"], Kind::Expiry);
const SPREAD: Part = plain(&["spread"], Kind::Fraction);

#[rustfmt::skip]
pub(crate) const LEG: Form = Form { required: 3, ..list(
    "N:TYPE:STRIKE[:WHEN]", "1:call:45 or -2:put:40:3m",
    &[plain(&["count"], Kind::Number), plain(&["type"], Kind::Choice(TYPES)), money(&["strike"]), WHEN],
) };
pub(super) const CASH_DIVIDEND: Form =
    list("WHEN:AMOUNT", "30d:0.26 or 2026-05-11:0.26", &[WHEN, money(&["amount"])]);
pub(super) const VOL_AT: Form =
    list("WHEN:VOL", "3m:25%", &[WHEN, plain(&["vol"], Kind::Fraction)]);
pub(super) const RATE_AT: Form =
    list("WHEN:RATE", "1y:4%", &[WHEN, plain(&["rate"], Kind::Fraction)]);
pub(super) const EVENT: Form = list("WHEN:SPREAD", "10d:6%", &[WHEN, SPREAD]);
#[rustfmt::skip]
pub(super) const JUMP: Form = Form { required: 2, ..list(
    "RATE:MEAN[:SPREAD]", "0.5:-10% or 1:-5%:10%",
    &[plain(&["rate"], Kind::Fraction), plain(&["mean"], Kind::Fraction), SPREAD],
) };
#[rustfmt::skip]
pub(super) const VARIANCE_GAMMA: Form = Form { is_repeated: false, ..list(
    "SIGMA:NU:THETA", "12%:0.2:-0.14",
    &[plain(&["sigma"], Kind::Fraction), plain(&["nu"], Kind::Fraction), plain(&["theta"], Kind::Fraction)],
) };
#[rustfmt::skip]
pub(super) const AVERSION_AT: Form = list(
    "WEALTH:GAMMA", "1e6:2e-5",
    &[money(&["wealth"]), plain(&["gamma", "risk-aversion", "risk_aversion"], Kind::Number)],
);

/// Two lists as one. A space keeps items apart unless an item may hold one.
pub(super) fn joined(first: &str, second: &str) -> String {
    let mut words = first.split_whitespace().chain(second.split_whitespace());
    let are_plain = words.all(|word| word.matches(':').count() == 2);
    format!("{first}{}{second}", if are_plain { " " } else { "; " })
}

impl Form {
    pub(super) fn expected(&self) -> String {
        format!("{}, such as {}", self.usage, self.example)
    }

    /// Each item's parts. Items are apart by semicolons or bars, or by spaces or commas where no
    /// item holds one.
    pub(super) fn parse(&self, text: &str, style: Style) -> Result<Vec<Vec<Value>>, String> {
        let tight = text.split(':').map(str::trim).collect::<Vec<_>>().join(":");
        let each = |text: &str, is_gap: fn(char) -> bool| {
            let pieces = text.split(is_gap).map(|piece| piece.trim_end_matches(','));
            let pieces = pieces.filter(|piece| !piece.is_empty());
            pieces.map(|piece| self.item(piece, style)).collect::<Result<Vec<_>, _>>()
        };
        let mut items = Vec::new();
        for text in tight.split([';', '|']) {
            items.extend(each(text, char::is_whitespace).or_else(|why| {
                let whole = self.item(text.trim(), style).map(|item| vec![item]);
                whole.or_else(|_| each(text, |c| c == ',' || c.is_whitespace())).or(Err(why))
            })?);
        }
        if !self.is_repeated && items.len() != 1 {
            return Err(self.expected());
        }
        Ok(items)
    }

    fn item(&self, text: &str, style: Style) -> Result<Vec<Value>, String> {
        // A time of day has colons of its own, so WHEN takes whatever the other parts leave.
        let texts: Vec<&str> = match (self.parts[0].kind, text.rsplit_once(':')) {
            (Kind::Expiry, Some((_, last)))
                if last.len() == 2
                    && last.parse::<u8>().is_ok()
                    && matches!(time::parse(text, style.order), Some(Ok(_))) =>
            {
                return Err(format!(
                    "{}. The last :{last} may be part of the time; as a value, write {last}.0",
                    self.expected()
                ));
            }
            (Kind::Expiry, Some((when, last))) => vec![when, last],
            _ => text.splitn(self.parts.len(), ':').collect(),
        };
        if texts.len() < self.required {
            return Err(self.expected());
        }
        let names = self.usage.split(':').map(|name| name.trim_matches(['[', ']']));
        let part = |((part, name), text): ((&Part, &str), &str)| {
            let value = match number::is_money(text) && !part.is_money && part.kind == Kind::Number
            {
                true => Err("a plain number, not money".into()),
                false => value::parse(part.kind, text, Style { unit: "", ..style }),
            };
            value.map_err(|expected| format!("{}, where {name} is {expected}", self.expected()))
        };
        self.parts.iter().zip(names).zip(texts).map(part).collect()
    }

    /// The text of a table, a tuple, a list of these or of texts, or a map from the first of two
    /// parts to the second.
    pub(super) fn text(&self, value: &Json) -> Option<String> {
        let is_item = |value: &Json| match value {
            Json::String(text) => text.contains(':') || text.trim().is_empty(),
            Json::Number(_) | Json::Bool(_) => false,
            _ => true,
        };
        let items: Vec<String> = match value {
            Json::Null => vec![],
            Json::Array(items) if items.iter().all(is_item) => {
                items.iter().map(|item| self.text(item)).collect::<Option<_>>()?
            }
            Json::Array(parts) if parts.len() <= self.parts.len() => {
                vec![self.tuple(parts.iter())?]
            }
            Json::Object(table) if let Some(text) = self.table(table) => vec![text],
            Json::Object(map) if self.parts.len() == 2 => {
                let pair =
                    |(key, value): (&String, &Json)| Some(format!("{key}:{}", scalar(value)?));
                map.iter().map(pair).collect::<Option<_>>()?
            }
            other => vec![scalar(other)?],
        };
        let items = items.into_iter().filter(|item| !item.is_empty());
        let items = Vec::from_iter(items);
        let are_plain = items.iter().all(|item| !joined(item, "").contains(';'));
        Some(items.join(if are_plain { " " } else { "; " }))
    }

    fn tuple<'a>(&self, parts: impl Iterator<Item = &'a Json>) -> Option<String> {
        let given =
            parts.enumerate().filter(|(place, part)| *place < self.required || !part.is_null());
        let mut texts: Vec<String> = given.map(|(_, part)| scalar(part)).collect::<Option<_>>()?;
        // After a time of day, two bare digits would pass for its seconds.
        if let [when, last] = &mut texts[..]
            && when.contains(':')
            && last.parse::<u8>().is_ok()
        {
            last.push_str(".0");
        }
        Some(texts.join(":"))
    }

    fn table(&self, table: &Map<String, Json>) -> Option<String> {
        let found = |part: &Part| part.keys.iter().find_map(|key| table.get(*key));
        let parts = Vec::from_iter(self.parts.iter().map_while(found));
        self.tuple(parts.iter().copied())
            .filter(|_| parts.len() == table.len() && parts.len() >= self.required)
    }
}

fn scalar(value: &Json) -> Option<String> {
    match value {
        Json::String(text) => Some(text.clone()),
        Json::Number(number) => Some(number.to_string()),
        _ => None,
    }
}
