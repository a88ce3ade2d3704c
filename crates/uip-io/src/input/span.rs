//! Lists of values written on one line.

use super::value::{self, Style, Value};
use super::vocabulary::{Input, Kind};
use crate::Error;
use crate::error::quoted;

const MOST_VALUES: usize = 10_000;

/// Reads `FROM:TO:COUNT`, `FROM:TO:COUNT:log` or `A,B,C` as values of the numeric input `like`.
/// `place` names the flag in an error.
pub(crate) fn read_values(text: &str, like: Input, place: &str) -> Result<Vec<f64>, Error> {
    let invalid = |expected: &str| {
        Error::Invalid(format!("{place} is {}; expected {expected}", quoted(text)))
    };
    let number = |kind: Kind, text: &str| match value::parse(kind, text, Style::default()) {
        Ok(Value::Number(number)) => Ok(number),
        _ => Err(invalid(&format!(
            "FROM:TO:COUNT, FROM:TO:COUNT:log or A,B,C, in values of {}",
            like.name()
        ))),
    };
    let (from, to, count, log) = match text.split(':').collect::<Vec<_>>()[..] {
        [from, to, count] => (from, to, count, false),
        [from, to, count, "log"] => (from, to, count, true),
        _ if text.split(',').count() > MOST_VALUES => return Err(invalid("at most 10,000 values")),
        _ => return text.split(',').map(|item| number(like.kind, item)).collect(),
    };
    let (from, to, count) =
        (number(like.kind, from)?, number(like.kind, to)?, number(Kind::Count, count)? as usize);
    if !(1..=MOST_VALUES).contains(&count) || (log && from * to <= 0.0) {
        return Err(invalid("a COUNT from 1 to 10,000, and with log, ends of one sign"));
    }
    let value = |i: usize| {
        let along = i as f64 / (count - 1).max(1) as f64;
        let value =
            if log { from * (to / from).powf(along) } else { from * (1.0 - along) + to * along };
        // Twelve digits turn 0.30000000000000004 back into what was meant.
        let meant = if value.abs() < 1e-14 * (to - from).abs() && !log { 0.0 } else { value };
        if like.kind == Kind::Count {
            meant.round()
        } else {
            format!("{meant:.11e}").parse().unwrap_or(meant)
        }
    };
    Ok((0..count).map(value).collect())
}
