//! Where values fall along an axis, and how its ticks read.

use std::ops::Range;

use jiff::civil::{Date, DateTime};
use jiff::{SignedDuration, ToSpan};
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

const MOST_TICKS: usize = 7;
const DAY: f64 = 86_400.0;
const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

/// How values are laid out.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Scale {
    Linear,
    /// For values of one sign.
    Log,
    /// Each value is a [`day_number`].
    Dates,
}

/// A date and time as a value on [`Scale::Dates`].
pub(crate) fn day_number(at: DateTime) -> f64 {
    at.duration_since(EPOCH).as_secs_f64() / DAY
}

fn date_time(day: f64) -> Option<DateTime> {
    EPOCH.checked_add(SignedDuration::from_secs((day * DAY).round() as i64)).ok()
}

/// The unit in which to show times.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TimeUnit {
    pub(crate) name: &'static str,
    pub(crate) in_a_year: f64,
}

impl TimeUnit {
    /// The one for an axis that spans `years`.
    pub(crate) fn spanning(years: f64) -> Self {
        let (name, in_a_year) = match 365.0 * years {
            ..0.1 => ("Minutes", 365.0 * 24.0 * 60.0),
            ..3.1 => ("Hours", 365.0 * 24.0),
            ..731.0 => ("Days", 365.0),
            _ => ("Years", 1.0),
        };
        Self { name, in_a_year }
    }
}

/// A range of values with its ticks.
#[derive(Debug, Clone)]
pub(super) struct Axis {
    scale: Scale,
    ends: [f64; 2],
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// One that holds the finite `values` and is `least` long, with a share `margin` to spare.
    pub(super) fn over(
        scale: Scale,
        values: impl Iterator<Item = f64>,
        least: f64,
        margin: f64,
    ) -> Self {
        let finite = values.filter(|value| value.is_finite()).map(|value| [value; 2]);
        let [low, high] =
            finite.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or([0.0, 1.0]);
        let scale = if scale == Scale::Log && low * high <= 0.0 { Scale::Linear } else { scale };
        let size = low.abs().max(high.abs());
        let is_flat = (high - low).max(least) <= 1e-9 * size;
        let ends = match scale {
            Scale::Log => {
                let factor = if is_flat { low.signum().exp2() } else { (high / low).powf(margin) };
                [low / factor, high * factor]
            }
            _ => {
                let pad = match scale {
                    Scale::Dates if is_flat => 1.0,
                    _ if is_flat => 0.1 * size.max(1e-3),
                    _ => (margin * (high - low)).max(0.5 * (least - (high - low))),
                };
                [low - pad, high + pad]
            }
        };
        let ticks = match scale {
            Scale::Linear => numbered(even(ends)),
            Scale::Log => numbered(powers(ends)),
            Scale::Dates => dated(ends),
        };
        Self { scale, ends, ticks }
    }

    pub(super) fn clamp(&self, value: f64) -> f64 {
        value.max(self.ends[0]).min(self.ends[1])
    }

    /// The characters in its longest label.
    pub(super) fn label_length(&self) -> usize {
        self.ticks.iter().map(|(_, label)| label.chars().count()).max().unwrap_or(0)
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let [low, high] = self.ends;
        let along = match self.scale {
            Scale::Log => (value / low).ln() / (high / low).ln(),
            _ => (value - low) / (high - low),
        };
        from + (along.clamp(0.0, 1.0) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let ticks = self.ticks.iter().filter(|_| !hint.weight().allow_light_points());
        ticks.map(|(value, _)| *value).collect()
    }

    fn range(&self) -> Range<f64> {
        self.ends[0]..self.ends[1]
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        let tick = self.ticks.iter().find(|(at, _)| at == value);
        tick.map(|(_, label)| label.clone()).unwrap_or_default()
    }
}

/// The multiples of `step` between the ends, if they are few enough.
fn multiples([low, high]: [f64; 2], step: f64) -> Option<Vec<f64>> {
    const ROUNDING: f64 = 1e-6;
    let (first, last) = ((low / step - ROUNDING).ceil(), (high / step + ROUNDING).floor());
    let count = last - first + 1.0;
    (count <= MOST_TICKS as f64)
        .then(|| (0..count as usize).map(|i| (first + i as f64) * step).collect())
}

fn even(ends: [f64; 2]) -> Vec<f64> {
    let unit = 10_f64.powf((ends[1] - ends[0]).log10().floor() - 1.0);
    let mut steps = [2.0, 5.0, 10.0, 20.0].into_iter();
    steps.find_map(|step| multiples(ends, step * unit)).unwrap_or_default()
}

/// Powers of ten, and over few of them also their doubles and fivefolds.
fn powers(ends: [f64; 2]) -> Vec<f64> {
    let [a, b] = ends.map(|end| end.abs().log10());
    let (logs, sign) = ([a.min(b), a.max(b)], ends[0].signum());
    let decades = logs[1] - logs[0];
    if decades < 1.0 {
        return even(ends);
    }
    let power = |log: f64| sign * 10_f64.powf(log);
    if decades >= 2.3 {
        let step = (decades / (MOST_TICKS - 1) as f64).ceil();
        return multiples(logs, step).into_iter().flatten().map(power).collect();
    }
    let all =
        (0..4).flat_map(|i| [1.0, 2.0, 5.0].map(|n| n * power(logs[0].floor() + f64::from(i))));
    all.filter(|tick| (logs[0] - 1e-9..=logs[1] + 1e-9).contains(&tick.abs().log10())).collect()
}

/// The ticks with labels that are all in one notation.
fn numbered(ticks: Vec<f64>) -> Vec<(f64, String)> {
    let is_plain = ticks.iter().all(|&tick| tick == 0.0 || (0.99e-4..1e6).contains(&tick.abs()));
    let label = |tick: f64| match format!("{tick:.11e}").parse().unwrap_or(tick) + 0.0_f64 {
        rounded if is_plain || rounded == 0.0 => format!("{rounded}"),
        rounded => format!("{rounded:e}"),
    };
    ticks.into_iter().map(|tick| (tick, label(tick))).collect()
}

/// Round times of day, days, or the firsts of months or years.
fn dated(ends: [f64; 2]) -> Vec<(f64, String)> {
    const MINUTES: [f64; 9] = [1.0, 5.0, 15.0, 30.0, 60.0, 120.0, 180.0, 360.0, 720.0];
    const DAYS: [f64; 4] = [1.0, 2.0, 7.0, 14.0];
    const MONTHS: [i32; 11] = [1, 2, 3, 6, 12, 24, 60, 120, 240, 1200, 24_000];
    let labelled = |ticks: Vec<f64>, form: &dyn Fn(f64) -> &'static str| {
        let label = |day| Some((day, date_time(day)?.strftime(form(day)).to_string()));
        ticks.into_iter().filter_map(label).collect()
    };
    let mut steps = MINUTES.map(|minutes| minutes * 60.0 / DAY).into_iter().chain(DAYS);
    if let Some(ticks) = steps.find_map(|step| multiples(ends, step)) {
        let is_midnight = |day: f64| (day - day.round()).abs() * DAY < 1.0;
        return labelled(ticks, &|day| if is_midnight(day) { "%-d %b" } else { "%H:%M" });
    }
    let month = |day: f64| {
        let at = date_time(day).unwrap_or(EPOCH);
        f64::from(12 * i32::from(at.year()) + i32::from(at.month()) - 1)
    };
    let months = [month(ends[0] - 1.0 / DAY) + 1.0, month(ends[1])];
    let found = MONTHS.into_iter().find_map(|step| Some((step, multiples(months, step.into())?)));
    let (step, months) = found.unwrap_or_default();
    let first = |month: f64| Date::ZERO.checked_add((month as i32).months()).ok();
    let days = months.into_iter().filter_map(first).map(|date| day_number(date.into()));
    labelled(days.collect(), &|_| if step < 12 { "%b %Y" } else { "%Y" })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: Scale, ends: [f64; 2]) -> String {
        let ticks = Axis::over(scale, ends.into_iter(), 0.0, 0.0).ticks;
        Vec::from_iter(ticks.into_iter().map(|(_, label)| label)).join(", ")
    }

    #[test]
    fn ticks_are_round_and_tell_apart() {
        assert_eq!(labels(Scale::Linear, [-0.1, 0.3]), "-0.1, 0, 0.1, 0.2, 0.3");
        assert_eq!(
            labels(Scale::Linear, [6000.011, 6000.0114]).split(", ").nth(1),
            Some("6000.0111")
        );
        assert_eq!(labels(Scale::Log, [1e-3, 10.0]), "0.001, 0.01, 0.1, 1, 10");
        assert_eq!(labels(Scale::Log, [-20.0, -1.0]), "-1, -2, -5, -10, -20");
    }

    #[test]
    fn dates_read_as_dates() {
        let between = |from: &str, to: &str| {
            labels(Scale::Dates, [from, to].map(|at| day_number(at.parse().unwrap())))
        };
        assert_eq!(
            between("2026-03-02T18:00", "2026-03-03T07:00"),
            "18:00, 20:00, 22:00, 3 Mar, 02:00, 04:00, 06:00"
        );
        assert_eq!(
            between("2026-02-27", "2026-03-02"),
            "27 Feb, 12:00, 28 Feb, 12:00, 1 Mar, 12:00, 2 Mar"
        );
        assert_eq!(between("2025-10-15", "2026-02-20"), "Nov 2025, Dec 2025, Jan 2026, Feb 2026");
        assert_eq!(between("2010-04-01", "2020-12-31"), "2012, 2014, 2016, 2018, 2020");
    }
}
