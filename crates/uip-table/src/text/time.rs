//! Dates with a time of day and a zone, and the years between two of them.

use std::fmt;

use jiff::civil::{Date, DateTime, Time};
use jiff::{SignedDuration, Timestamp};

use super::date::{self, DateOrder};
pub use super::zone::Zone;

/// A date, with as much of a time of day and a zone as was written.
#[derive(Debug, Clone, PartialEq)]
pub struct Moment {
    /// The date in its own zone.
    pub date: Date,
    /// The time of day.
    pub time: Option<Time>,
    /// The zone of that time.
    pub zone: Option<Zone>,
}

/// A time of day with no date.
#[derive(Debug, Clone, PartialEq)]
pub struct Clock {
    /// The time of day.
    pub time: Time,
    /// Its zone, if one was written.
    pub zone: Option<Zone>,
}

impl From<Date> for Moment {
    fn from(date: Date) -> Self {
        Self { date, time: None, zone: None }
    }
}

impl From<DateTime> for Moment {
    fn from(local: DateTime) -> Self {
        Self { date: local.date(), time: Some(local.time()), zone: None }
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.date)?;
        let Some(time) = self.time else { return Ok(()) };
        match self.zone.as_ref().map(Zone::name) {
            None => write!(f, "T{time}"),
            Some("UTC") => write!(f, "T{time}Z"),
            Some(offset) if offset.starts_with(['+', '-']) => write!(f, "T{time}{offset}"),
            Some(name) => write!(f, "T{time} {name}"),
        }
    }
}

impl Moment {
    /// The date and time on its own clock; a bare date counts from midnight.
    pub fn local(&self) -> DateTime {
        self.date.to_datetime(self.time.unwrap_or(Time::midnight()))
    }

    /// Whether it has a time other than midnight, which is how many programs write a bare date.
    pub fn is_timed(&self) -> bool {
        self.time.is_some_and(|time| time != Time::midnight())
    }

    /// This date at `clock`.
    pub fn at(&self, clock: &Clock) -> Self {
        Self { date: self.date, time: Some(clock.time), zone: clock.zone.clone() }
    }

    /// The instant, in `zone` if it has none of its own. A time that the clocks skip or repeat
    /// has none.
    pub fn instant(&self, zone: &Zone) -> Option<Timestamp> {
        self.zone.as_ref().unwrap_or(zone).instant(self.local())
    }
}

/// Reads a date as [`date::parse`] does with its time of day and zone, or a Unix time.
///
/// Text that is no date gives none. The error says what was expected of a date that is in doubt.
pub fn parse(text: &str, order: Option<DateOrder>) -> Option<Result<Moment, &'static str>> {
    let Some((readings, rest)) = date::split(text) else { return epoch(text.trim()).map(Ok) };
    let Some(date) = readings.under(order) else {
        return Some(Err("a date whose day and month cannot be swapped, such as 2026-04-17"));
    };
    if rest.is_empty() {
        return Some(Ok(date.into()));
    }
    // 24:00 is the midnight that ends the day.
    let moment = match rest.strip_prefix("24").and_then(|rest| clock(&format!("00{rest}"))) {
        Some(clock) => date.tomorrow().ok().map(|next| Moment::from(next).at(&clock)),
        None => clock(&rest).map(|clock| Moment::from(date).at(&clock)),
    };
    Some(match moment.filter(|moment| !(rest.starts_with("24") && moment.is_timed())) {
        None => Err(
            "after the date, a time such as 16:00 or 4pm, and any zone as Z, -05:00, ET or America/New_York",
        ),
        Some(moment) if moment.instant(&Zone::utc()).is_none() => Err(
            "a time that the zone's clocks neither skip nor repeat; give its offset, such as -05:00",
        ),
        Some(moment) => Ok(moment),
    })
}

/// Reads `16:00`, `4pm`, `9:30:15.5 a.m.` or `1600`, and any zone after it.
pub fn clock(text: &str) -> Option<Clock> {
    let text = text.trim().to_ascii_lowercase();
    let end = text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c));
    let (digits, rest) = text.split_at(end.unwrap_or(text.len()));
    let halves = [("am", 0), ("a.m.", 0), ("pm", 12), ("p.m.", 12)];
    let half = halves.iter().find_map(|&(name, hours)| {
        let after = rest.trim_start().strip_prefix(name)?;
        (!after.starts_with(char::is_alphabetic)).then_some((hours, after))
    });
    let (whole, fraction) = digits.split_once(['.', ',']).unwrap_or((digits, ""));
    let parts: Vec<&str> = match whole.len() {
        _ if whole.contains(':') => whole.split(':').collect(),
        1 | 2 if half.is_some() => vec![whole],
        4 | 6 => (0..whole.len()).step_by(2).map(|at| &whole[at..at + 2]).collect(),
        _ => return None,
    };
    let is_whole = parts.len() <= 3 && parts[1..].iter().all(|part| part.len() == 2);
    if !is_whole || (parts.len() < 3 && !fraction.is_empty()) {
        return None;
    }
    let part = |index: usize| parts.get(index).map_or(Some(0), |part| part.parse::<i8>().ok());
    let hour = match (part(0)?, half) {
        (hour, None) | (hour @ 13.., Some((12, _))) | (hour @ 0, Some((0, _))) => hour,
        (hour @ 1..=12, Some((hours, _))) => hour % 12 + hours,
        _ => return None,
    };
    let time = Time::new(hour, part(1)?, part(2)?, nanoseconds(fraction)?).ok()?;
    let zone = match half.map_or(rest, |(_, after)| after).trim() {
        "" => None,
        // In `-05:00[America/New_York]` and `GMT-0500 (Eastern Standard Time)` the offset decides.
        name => {
            let first = name.split(['[', '(', ' ']).next().filter(|first| !first.is_empty());
            let offset = first.filter(|first| first.contains(['+', '-']));
            Some(Zone::parse(name).or_else(|| Zone::parse(offset?))?)
        }
    };
    Some(Clock { time, zone })
}

/// The digits after a second's decimal mark.
fn nanoseconds(fraction: &str) -> Option<i32> {
    let is_digits = fraction.bytes().all(|byte| byte.is_ascii_digit());
    is_digits.then(|| format!("{fraction:0<9.9}").parse().ok())?
}

/// Reads seconds, or their thousandths, millionths or billionths, since 1970: from 1973 to 2128,
/// where the units cannot be confused.
fn epoch(text: &str) -> Option<Moment> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let (count, fraction) = (i128::from(whole.parse::<u64>().ok()?), nanoseconds(fraction)?);
    let per_second = [1, 1_000, 1_000_000, 1_000_000_000]
        .into_iter()
        .find(|per_second| (100_000_000..5_000_000_000).contains(&(count / per_second)))?;
    let nanoseconds = (count * 1_000_000_000 + i128::from(fraction)) / per_second;
    let (instant, zone) = (Timestamp::from_nanosecond(nanoseconds).ok()?, Zone::utc());
    Some(Moment { zone: Some(zone.clone()), ..zone.local(instant).into() })
}

/// A spreadsheet's count of days, from 1954 to 2119. Its fraction is the time of day, to a second.
pub fn serial(days: f64) -> Option<Moment> {
    if !(20_000.0..80_000.0).contains(&days) {
        return None;
    }
    let since = SignedDuration::from_secs((days * 86_400.0).round() as i64);
    let moment =
        Moment::from(jiff::civil::date(1899, 12, 30).at(0, 0, 0, 0).checked_add(since).ok()?);
    Some(if moment.is_timed() { moment } else { moment.date.into() })
}

/// What [`between`] had to assume.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Doubt {
    /// The dates are the same and a time is missing, so no time at all is counted.
    SameDay,
    /// Only one has a time of day, so whole days are counted.
    TimeIgnored,
    /// Only one has a zone, which is taken for both.
    ZoneAssumed(Zone),
    /// An abbreviation is taken at its word, though this city keeps another offset on that date.
    OutOfSeason(Zone, &'static str),
}

/// The time from one moment to another.
#[derive(Debug, Clone, PartialEq)]
pub struct Elapsed {
    /// Years of 365 days; negative if the second moment comes first.
    pub years: f64,
    /// What had to be assumed.
    pub doubt: Option<Doubt>,
}

/// The time from `from` to `to`: by the clock if both have a time of day, and else in whole days.
pub fn between(from: &Moment, to: &Moment) -> Elapsed {
    if from.time.is_none() || to.time.is_none() {
        let doubt = match from.date == to.date {
            true => Some(Doubt::SameDay),
            false => (from.is_timed() || to.is_timed()).then_some(Doubt::TimeIgnored),
        };
        return Elapsed { years: date::years_between(from.date, to.date), doubt };
    }
    let zone = from.zone.as_ref().or(to.zone.as_ref());
    let instants = zone.and_then(|zone| from.instant(zone).zip(to.instant(zone)));
    let duration = match instants {
        Some((from, to)) => from.duration_until(to),
        None => from.local().duration_until(to.local()),
    };
    let out_of_season = |moment: &Moment| {
        let zone = moment.zone.as_ref()?;
        Some(Doubt::OutOfSeason(zone.clone(), zone.out_of_season(moment.local())?))
    };
    let doubt = match (&from.zone, &to.zone) {
        _ if duration.is_zero() && !to.is_timed() => Some(Doubt::SameDay),
        (Some(zone), None) | (None, Some(zone)) => Some(Doubt::ZoneAssumed(zone.clone())),
        // The same slip in both cancels.
        _ => out_of_season(from).xor(out_of_season(to)),
    };
    Elapsed { years: duration.as_secs_f64() / 86_400.0 / 365.0, doubt }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Moment {
        parse(text, None).unwrap_or_else(|| panic!("{text} is no date")).expect(text)
    }

    #[test]
    fn every_spelling_of_an_instant_is_that_instant() {
        let expected: Timestamp = "2026-12-24T21:00:00Z".parse().unwrap();
        for text in [
            "2026-12-24T21:00",
            "2026-12-24 21:00:00.000Z",
            "2026-12-24T16:00-05:00",
            "2026-12-24 16:00:00 -0500",
            "2026-12-24T16:00-05:00[America/New_York]",
            "2026-12-24T16:00[America/New_York]",
            "2026-12-24 16:00 America/New_York",
            "2026-12-24 3pm america/chicago",
            "12/24/2026 4:00 PM ET",
            "December 24th, 2026 at 4:00 p.m. EST",
            "Dec 24 2026 @ 16:00 ET",
            "Thu Dec 24 21:00:00 UTC 2026",
            "Thu Dec 24 2026 16:00:00 GMT-0500 (Eastern Standard Time)",
            "24.12.2026 22:00 CET",
            "25-Dec-26 2:30 AM IST",
            "24DEC2026:21:00:00",
            "20261224T210000Z",
            "20261224;210000",
            "20261224-21:00:00",
            "202612242100",
            "2026-12-24T2100",
            "1798146000",
            "1798146000.0",
            "1798146000000",
            "1798146000000000000",
        ] {
            let moment = read(text);
            assert_eq!(moment.instant(&Zone::utc()), Some(expected), "{text}");
            assert_eq!(read(&moment.to_string()), moment, "{text}");
        }
    }

    #[test]
    fn noon_and_midnight_fall_where_they_should() {
        assert_eq!(read("2026-12-24 12:30 AM"), read("2026-12-24T00:30"));
        assert_eq!(read("2026-12-24 12pm"), read("2026-12-24T12:00"));
        assert_eq!(read("2026-12-24T24:00"), read("2026-12-25T00:00"));
        assert_eq!(serial(46_380.0), Some(read("2026-12-24")));
        assert_eq!(serial(46_380.666_666_67), Some(read("2026-12-24T16:00")));
    }

    #[test]
    fn a_time_that_is_not_understood_is_not_dropped() {
        for text in [
            "2026-12-24T25:00",
            "2026-12-24T24:30",
            "2026-12-24 16:5",
            "2026-12-24 13:00 AM",
            "2026-12-24 16:00 Mars/Olympus",
            "2026-12-24 16:00 ET soon",
            "2026-12-24-05:00",
            "2026-03-08 02:30 ET",
            "2026-11-01 01:30 ET",
        ] {
            assert!(!matches!(parse(text, None), Some(Ok(_))), "{text}");
        }
    }

    #[test]
    fn the_time_between_says_what_it_assumed() {
        let summer = Doubt::OutOfSeason(Zone::parse("EST").unwrap(), "America/New_York");
        for (from, to, hours, doubt) in [
            ("2026-12-24T10:00", "2026-12-24T16:00", 6.0, None),
            ("2026-12-24T15:00Z", "2026-12-24 4pm ET", 6.0, None),
            ("2026-03-07 16:00 ET", "2026-03-08 16:00 ET", 23.0, None),
            ("2026-12-24", "2026-12-26", 48.0, None),
            ("2026-12-24", "2026-12-24", 0.0, Some(Doubt::SameDay)),
            ("2026-12-24T10:00", "2026-12-24", 0.0, Some(Doubt::SameDay)),
            ("2026-12-24", "2026-12-25T16:00", 24.0, Some(Doubt::TimeIgnored)),
            ("2026-12-24T10:00Z", "2026-12-24T16:00", 6.0, Some(Doubt::ZoneAssumed(Zone::utc()))),
            ("2026-07-01T14:00Z", "2026-07-01 16:00 EST", 7.0, Some(summer)),
        ] {
            let found = between(&read(from), &read(to));
            assert_eq!(found, Elapsed { years: hours / 24.0 / 365.0, doubt }, "{from} to {to}");
        }
    }
}
