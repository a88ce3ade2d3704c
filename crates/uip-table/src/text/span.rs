//! Lengths of time.

use super::number::{self, Decimal};

/// Each unit's names, and its length in years as a ratio.
const UNITS: [(&[&str], f64, f64); 8] = [
    (&["y", "yr", "yrs", "year", "years"], 1.0, 1.0),
    (&["m", "mo", "mos", "month", "months"], 1.0, 12.0),
    (&["w", "wk", "wks", "week", "weeks"], 7.0, 365.0),
    (&["bd", "businessday", "businessdays", "tradingday", "tradingdays"], 1.0, 252.0),
    (&["d", "dte", "day", "days"], 1.0, 365.0),
    (&["h", "hr", "hrs", "hour", "hours"], 1.0, 365.0 * 24.0),
    (&["min", "mins", "minute", "minutes"], 1.0, 365.0 * 1440.0),
    (&["s", "sec", "secs", "second", "seconds"], 1.0, 365.0 * 86_400.0),
];

/// Years, from `0.25`, `30d`, `6h`, `21bd`, `133/252`, `1d 6h`, `2 days 06:00:00` or `PT6H`.
/// `m` is months.
pub fn years(text: &str, decimal: Decimal) -> Option<f64> {
    if number::is_money(text) {
        return None;
    }
    let plain = |text: &str| number::parse(text, decimal).filter(|n| !n.scaled).map(|n| n.value);
    if let Some(years) = plain(text) {
        return Some(years);
    }
    let text = spelt_out(text.trim().to_lowercase());
    if let Some((count, year)) = text.split_once('/') {
        // Other ratios, such as 4/17, are more likely dates.
        let is_year = |n: &f64| [2.0, 4.0, 12.0, 52.0].contains(n) || (240.0..=366.0).contains(n);
        return Some(plain(count)? / plain(year).filter(is_year)?);
    }
    let (mut rest, mut sum, mut shortest) = (&text[..], 0.0, UNITS.len());
    // From the right, each unit must be longer than the last, so `1h30m` is not 30 months.
    while !rest.is_empty() {
        let before = rest.trim_end_matches(|c: char| c.is_alphabetic() || " ,".contains(c));
        let name = rest[before.len()..].replace([' ', ','], "");
        shortest = UNITS[..shortest].iter().position(|unit| unit.0.contains(&name.as_str()))?;
        let start = match plain(before) {
            Some(_) => 0,
            None => before.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.').len(),
        };
        let count = plain(&before[start..]).filter(|count| *count >= 0.0 || sum == 0.0)?;
        sum += count * UNITS[shortest].1 / UNITS[shortest].2;
        rest = &before[..start];
    }
    (!text.is_empty()).then_some(sum)
}

/// The durations of ISO 8601 and of pandas, with their units written out.
fn spelt_out(text: String) -> String {
    if let Some(iso) = text.strip_prefix('p') {
        let (days, time) = iso.split_once('t').unwrap_or((iso, ""));
        return format!("{days}{}", time.replace('m', "min"));
    }
    match text.rsplit_once(' ').map(|(days, time)| (days, Vec::from_iter(time.split(':')))) {
        Some((days, time)) if let [h, min, s] = time[..] => format!("{days} {h}h {min}min {s}s"),
        _ => text.clone(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_each_unit() {
        for (text, days) in [
            ("0.2", 73.0),
            ("6m", 182.5),
            ("1y 6m", 547.5),
            ("2 Weeks", 14.0),
            ("21bd", 365.0 / 12.0),
            ("126 / 252", 182.5),
            ("2.5e-1d", 0.25),
            ("6h", 0.25),
            ("30min", 1.0 / 48.0),
            ("1d6h", 1.25),
            ("2 days 06:00:00", 2.25),
            ("1 day, 6:00:00", 1.25),
            ("P1DT30M", 1.0 + 1.0 / 48.0),
        ] {
            let found = 365.0 * years(text, Decimal::Point).expect(text);
            assert!((found - days).abs() < 1e-12, "{text}: {found}");
        }
    }

    #[test]
    fn refuses_what_could_mean_something_else() {
        for text in ["", "p", "d", "1h30m", "4/17", "12/2026", "1/0", "$1", "5%", "16:00", "1d 2"] {
            assert_eq!(years(text, Decimal::Point), None, "{text}");
        }
    }
}
