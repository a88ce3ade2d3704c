//! The units that headers state.

use serde::{Deserialize, Serialize};

use super::words;

/// What a column's bare numbers count.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
pub(crate) enum Unit {
    /// The input's own unit: a fraction, years, or money.
    #[default]
    Own,
    Percent,
    BasisPoints,
    Hours,
    Days,
    TradingDays,
    Weeks,
    Months,
}

impl Unit {
    /// As it is written after a number.
    pub(crate) fn suffix(self) -> &'static str {
        match self {
            Self::Own => "",
            Self::Percent => "%",
            Self::BasisPoints => "bp",
            Self::Hours => "h",
            Self::Days => "d",
            Self::TradingDays => "bd",
            Self::Weeks => "w",
            Self::Months => "m",
        }
    }

    pub(crate) fn is_rate(self) -> bool {
        matches!(self, Self::Percent | Self::BasisPoints)
    }
}

/// The unit that a header states for bare numbers.
pub(crate) fn unit(header: &str) -> Option<Unit> {
    let is_trading = words(header).any(|word| word == "trading" || word == "business");
    let named = words(header).enumerate().find_map(|(place, word)| match word.as_str() {
        "years" | "yte" => Some(Unit::Own),
        _ if place == 0 => None,
        "pct" | "percent" => Some(Unit::Percent),
        "bp" | "bps" => Some(Unit::BasisPoints),
        "hours" => Some(Unit::Hours),
        "days" if is_trading => Some(Unit::TradingDays),
        "days" | "d" => Some(Unit::Days),
        "weeks" => Some(Unit::Weeks),
        "months" => Some(Unit::Months),
        "yrs" | "y" => Some(Unit::Own),
        _ => None,
    });
    named.or(header.contains('%').then_some(Unit::Percent))
}
