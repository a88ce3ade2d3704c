//! Time zones as people name them.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};

/// Abbreviations for a place's clock, whatever the season.
const PLACES: [(&str, &str); 8] = [
    ("ET", "America/New_York"),
    ("EASTERN", "America/New_York"),
    ("NY", "America/New_York"),
    ("CT", "America/Chicago"),
    ("CENTRAL", "America/Chicago"),
    ("MT", "America/Denver"),
    ("PT", "America/Los_Angeles"),
    ("PACIFIC", "America/Los_Angeles"),
];

/// Abbreviations for an offset: its minutes east of UTC, and the exchange's city that uses it.
const OFFSETS: [(&str, i32, &str); 23] = [
    ("EST", -300, "America/New_York"),
    ("EDT", -240, "America/New_York"),
    ("CST", -360, "America/Chicago"),
    ("CDT", -300, "America/Chicago"),
    ("MST", -420, "America/Denver"),
    ("MDT", -360, "America/Denver"),
    ("PST", -480, "America/Los_Angeles"),
    ("PDT", -420, "America/Los_Angeles"),
    ("BRT", -180, "America/Sao_Paulo"),
    ("BST", 60, "Europe/London"),
    ("CET", 60, "Europe/Berlin"),
    ("CEST", 120, "Europe/Berlin"),
    ("EET", 120, "Europe/Athens"),
    ("EEST", 180, "Europe/Athens"),
    ("SAST", 120, "Africa/Johannesburg"),
    ("MSK", 180, "Europe/Moscow"),
    ("IST", 330, "Asia/Kolkata"),
    ("HKT", 480, "Asia/Hong_Kong"),
    ("SGT", 480, "Asia/Singapore"),
    ("JST", 540, "Asia/Tokyo"),
    ("KST", 540, "Asia/Seoul"),
    ("AEST", 600, "Australia/Sydney"),
    ("AEDT", 660, "Australia/Sydney"),
];

/// A time zone, with the name that it was given by.
#[derive(Debug, Clone, PartialEq)]
pub struct Zone {
    rules: TimeZone,
    name: String,
}

impl Zone {
    /// Coordinated universal time.
    pub fn utc() -> Self {
        Self { rules: TimeZone::UTC, name: "UTC".into() }
    }

    /// Reads `Z`, `UTC`, `-05:00`, `GMT+1`, `ET`, `EST` or `America/New_York`.
    pub fn parse(text: &str) -> Option<Self> {
        let name = text.trim().trim_matches(['[', ']', '(', ')']).to_ascii_uppercase();
        let bare = ["UTC", "GMT", "Z"].iter().find_map(|prefix| name.strip_prefix(prefix));
        if bare == Some("") {
            return Some(Self::utc());
        }
        let fixed = |minutes: i32| Offset::from_seconds(60 * minutes).ok().map(TimeZone::fixed);
        if let Some(minutes) = offset_minutes(bare.unwrap_or(&name).trim_start()) {
            let sign = if minutes < 0 { '-' } else { '+' };
            let name = format!("{sign}{:02}:{:02}", minutes.abs() / 60, minutes.abs() % 60);
            return Some(Self { rules: fixed(minutes)?, name });
        }
        if let Some(&(_, minutes, _)) = OFFSETS.iter().find(|known| known.0 == name) {
            return Some(Self { rules: fixed(minutes)?, name });
        }
        let place = PLACES.iter().find(|known| known.0 == name).map_or(&name[..], |known| known.1);
        let rules = TimeZone::get(place).ok()?;
        Some(Self { name: rules.iana_name()?.into(), rules })
    }

    /// The instant at which this zone's clocks show `local`; none if they skip or repeat it.
    pub fn instant(&self, local: DateTime) -> Option<Timestamp> {
        self.rules.to_ambiguous_timestamp(local).unambiguous().ok()
    }

    /// What this zone's clocks show at `instant`.
    pub fn local(&self, instant: Timestamp) -> DateTime {
        self.rules.to_datetime(instant)
    }

    /// The city whose clocks do not keep this abbreviation at `local`, as New York's do not keep
    /// EST in July.
    pub(crate) fn out_of_season(&self, local: DateTime) -> Option<&'static str> {
        let &(_, minutes, city) = OFFSETS.iter().find(|known| known.0 == self.name)?;
        let kept = TimeZone::get(city).ok()?.to_offset(self.instant(local)?);
        (kept.seconds() != 60 * minutes).then_some(city)
    }

    /// A name that [`parse`](Self::parse) reads back.
    pub fn name(&self) -> &str {
        &self.name
    }
}

/// Reads `+1`, `-0500` or `+05:30`.
fn offset_minutes(text: &str) -> Option<i32> {
    let digits = text.strip_prefix(['+', '-', '−']).filter(|digits| digits.is_ascii())?;
    let (hours, minutes) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() > 2 => digits.split_at(digits.len() - 2),
        None => (digits, "00"),
    };
    let hours = hours.parse::<u8>().ok().filter(|&hours| hours <= 14)?;
    let minutes = minutes.parse::<u8>().ok().filter(|&count| minutes.len() == 2 && count < 60)?;
    let size = 60 * i32::from(hours) + i32::from(minutes);
    Some(if text.starts_with('+') { size } else { -size })
}
