//! Dates in their usual spellings.

use jiff::civil::Date;

/// Which comes first in a date such as `01/02/2026`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum DateOrder {
    /// That is 1 February.
    DayFirst,
    /// That is 2 January.
    MonthFirst,
}

/// The dates that a text can mean. They differ only where day and month could be swapped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Readings {
    /// With the day before the month.
    pub day_first: Option<Date>,
    /// With the month before the day.
    pub month_first: Option<Date>,
}

impl Readings {
    /// The date under `order`; with no order, the date if only one is possible.
    pub fn under(self, order: Option<DateOrder>) -> Option<Date> {
        match (order, self.day_first, self.month_first) {
            (Some(DateOrder::DayFirst), date, _) | (Some(DateOrder::MonthFirst), _, date) => date,
            (None, Some(a), Some(b)) => (a == b).then_some(a),
            (None, a, b) => a.or(b),
        }
    }
}

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Reads `2026-04-17`, `20260417`, `17.04.26`, `4/17/2026`, `17-Apr-26` or `Fri April 17th, 2026`.
/// What follows the date is left to [`time::parse`](super::time::parse).
pub fn parse(text: &str) -> Option<Readings> {
    split(text).map(|(readings, _)| readings)
}

/// The date in `text`, and the time of day and zone after it, in lower case.
pub(super) fn split(text: &str) -> Option<(Readings, String)> {
    let text = text.trim().to_lowercase();
    let (date, time) = text.split_at(time_start(&text).unwrap_or(text.len()));
    let time = time.trim_start_matches(':');
    // In 2026-04-17-05:00 the hours may be an offset.
    if !time.is_empty() && date.ends_with(['+', '-']) && date.matches(['+', '-']).count() > 1 {
        return None;
    }
    calendar(date).map(|readings| (readings, time.to_owned())).or_else(|| {
        // Unix puts the year last: Fri Apr 17 16:00:00 UTC 2026.
        let (time, year) = time.rsplit_once(' ').filter(|(_, year)| year.len() == 4)?;
        Some((calendar(&format!("{date} {year}"))?, time.to_owned()))
    })
}

/// Where the hours begin.
fn time_start(text: &str) -> Option<usize> {
    let is_digit = |c: char| c.is_ascii_digit();
    let hours_before = |end: usize| text[..end].trim_end_matches(is_digit).len();
    let digits_from = |at: usize| text[at..].bytes().take_while(u8::is_ascii_digit).count();
    let after_t = text
        .match_indices('t')
        .map(|(at, _)| at + 1)
        .find(|&at| text[..at - 1].ends_with(is_digit) && digits_from(at) > 0);
    let compact = match digits_from(0) {
        12 | 14 if text.starts_with("19") || text.starts_with("20") => Some(8),
        8 if text[8..].starts_with([' ', ';', '_', '-']) && digits_from(9) >= 4 => Some(9),
        _ => None,
    };
    // In 17APR2026:16:00 the first colon follows the year.
    let colon =
        || text.find(':').map(|at| if at - hours_before(at) > 2 { at } else { hours_before(at) });
    let half = || {
        let at = ["am", "pm", "a.m.", "p.m."].iter().filter_map(|half| text.find(half)).min()?;
        Some(hours_before(text[..at].trim_end().len()))
    };
    after_t.or(compact).or_else(colon).or_else(half)
}

fn calendar(date: &str) -> Option<Readings> {
    let (mut numbers, mut month) = (Vec::new(), None);
    for word in words(date) {
        let names = |name: &&str| word.len() >= 3 && name.starts_with(word);
        if word.starts_with(|c: char| c.is_ascii_digit()) {
            numbers.push(word);
        } else if let (Some(index), None) = (MONTHS.iter().position(names), month) {
            month = Some(index as i8 + 1);
        } else if !WEEKDAYS.iter().any(names)
            && !["t", "at", "st", "nd", "rd", "th", "of"].contains(&word)
        {
            return None;
        }
    }
    let sure = |date: Option<Date>| (date, date);
    let (day_first, month_first) = match (month, &numbers[..]) {
        (Some(month), [year, day]) if year.len() == 4 => sure(build(year, month, day)),
        (Some(month), [day, year]) => sure(build(year, month, day)),
        (None, [all]) if all.len() == 8 => {
            sure(build(&all[..4], all[4..6].parse().ok()?, &all[6..]))
        }
        (None, [year, month, day]) if year.len() == 4 => {
            sure(build(year, month.parse().ok()?, day))
        }
        (None, [a, b, year]) => (build(year, b.parse().ok()?, a), build(year, a.parse().ok()?, b)),
        _ => return None,
    };
    day_first.or(month_first).map(|_| Readings { day_first, month_first })
}

/// Reads a date from 1954 to 2119 as a spreadsheet counts them, such as `46129` or `46129.0`.
pub fn serial(text: &str) -> Option<Date> {
    super::time::serial(text.parse().ok()?).map(|moment| moment.date)
}

/// Runs of digits and runs of letters.
fn words(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(|c: char| !c.is_alphanumeric());
        let digits = rest.chars().next()?.is_ascii_digit();
        let end = rest.find(|c: char| !c.is_alphanumeric() || c.is_ascii_digit() != digits);
        let word;
        (word, rest) = rest.split_at(end.unwrap_or(rest.len()));
        Some(word)
    })
}

fn build(year: &str, month: i8, day: &str) -> Option<Date> {
    let number: i16 = year.parse().ok()?;
    let year = match year.len() {
        2 if number < 70 => 2000 + number,
        2 => 1900 + number,
        4 if (1800..2300).contains(&number) => number,
        _ => return None,
    };
    Date::new(year, month, day.parse().ok()?).ok()
}

/// Years from one date to another, at 365 days a year.
pub fn years_between(from: Date, to: Date) -> f64 {
    from.duration_until(to).as_hours() as f64 / 24.0 / 365.0
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn reads_the_usual_spellings() {
        for text in [
            "2026-04-17",
            "2026/4/17",
            "20260417",
            "2026-04-17T16:00:00-04:00",
            "17.04.26",
            "4/17/2026 4:00 PM",
            "17-Apr-26",
            "17APR2026",
            "Fri Apr 17 2026",
            "April 17th, 2026 at 6:01 PM EDT",
        ] {
            assert_eq!(parse(text).and_then(|r| r.under(None)), Some(date(2026, 4, 17)), "{text}");
        }
    }

    #[test]
    fn does_not_guess_between_day_and_month() {
        let readings = parse("01/02/2026").unwrap();
        assert_eq!(readings.under(None), None);
        assert_eq!(readings.under(Some(DateOrder::DayFirst)), Some(date(2026, 2, 1)));
        assert_eq!(readings.under(Some(DateOrder::MonthFirst)), Some(date(2026, 1, 2)));
    }

    #[test]
    fn refuses_what_is_no_date() {
        for text in ["", "0.25", "30d", "2026-02-30", "13/13/2026", "April", "1 2 3 4", "soon"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
