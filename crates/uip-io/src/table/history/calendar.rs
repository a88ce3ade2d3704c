//! How many closes a history has in a year.

use jiff::Timestamp;
use jiff::civil::Weekday;

use super::instant;
use crate::text::time::Moment;

const TRADING_DAYS: f64 = 252.0;
/// Closes that are typically less than this many days apart are bars within a day.
const INTRADAY: f64 = 0.75;

/// The rhythm of a history.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Calendar {
    /// The usual count of closes a year that is nearest to this history's.
    pub(crate) periods_per_year: f64,
    /// The usual days from one close to the next.
    pub(crate) step: f64,
    /// The bars in a day, for a market that closes overnight or at weekends.
    pub(crate) session: Option<usize>,
    /// Days without a close that are more than a holiday.
    longest: f64,
}

fn days(from: Timestamp, to: Timestamp) -> f64 {
    from.duration_until(to).as_secs_f64() / 86_400.0
}

/// The usual days between distinct `instants`, which are in order.
fn step(instants: &[Timestamp]) -> Option<f64> {
    let gaps = instants.array_windows().map(|&[a, b]| days(a, b));
    let mut gaps: Vec<f64> = gaps.filter(|&gap| gap > 0.0).collect();
    gaps.sort_by(f64::total_cmp);
    // Just below the median, since with two bars a day half of the gaps are nights.
    gaps.get(gaps.len().saturating_sub(1) * 2 / 5).copied()
}

pub(super) fn is_intraday(instants: &[Timestamp]) -> bool {
    step(instants).is_some_and(|step| step < INTRADAY)
}

impl Calendar {
    /// The calendar of two or more distinct `dates`, which are in order.
    pub(super) fn of(dates: &[Moment]) -> Self {
        let instants: Vec<_> = dates.iter().map(instant).collect();
        let (step, count) = (step(&instants).unwrap_or(1.0), dates.len());
        // One weekend day alone is a market open from Sunday to Thursday, or dates in another zone.
        let is_open = |day| 10 * dates.iter().filter(|at| at.date.weekday() == day).count() > count;
        let open_days = if is_open(Weekday::Saturday) && is_open(Weekday::Sunday) {
            365.0
        } else {
            TRADING_DAYS
        };
        if step >= INTRADAY {
            let periods_per_year = match step {
                ..4.0 => open_days,
                _ => (365.0 / step).round().max(1.0),
            };
            let longest = (2.5 * 365.0 / periods_per_year).max(12.0);
            return Self { periods_per_year, step, session: None, longest };
        }
        let (covered, span) = (count as f64 * step, days(instants[0], instants[count - 1]) + step);
        if covered > 0.9 * span && span > 0.99 {
            let periods_per_year = (365.0 / step).round();
            return Self { periods_per_year, step, session: None, longest: 12.0 * step };
        }
        // The first and the last day may be cut short, as may the eve of a holiday.
        let mut sessions: Vec<usize> =
            dates.chunk_by(|a, b| a.date == b.date).map(<[_]>::len).collect();
        sessions.sort_unstable();
        let bars = sessions[sessions.len() * 2 / 3];
        Self { periods_per_year: open_days * bars as f64, step, session: Some(bars), longest: 5.0 }
    }

    pub(crate) fn is_intraday(&self) -> bool {
        self.step < INTRADAY
    }

    /// Whether closes are missing between two that follow each other.
    pub(super) fn is_gap(&self, from: &Moment, to: &Moment) -> bool {
        days(instant(from), instant(to)) > self.longest
    }
}
