//! The times at which decisions are made.

use uip_model::Problem;

/// A time this share of a period short of a trading date is on that date.
const ON_DATE: f64 = 1e-6;

/// The trading date that `pick` chooses from the number of periods to `time`; without dates, `time`.
fn on_dates(problem: &Problem, time: f64, pick: impl Fn(f64) -> f64) -> f64 {
    match (problem.costs().rebalances().map(f64::from), problem.horizon()) {
        (Some(dates), horizon) if horizon > 0.0 => {
            pick(time / horizon * dates).clamp(0.0, dates - 1.0) * horizon / dates
        }
        _ => time,
    }
}

pub(super) fn nearest(problem: &Problem, time: f64) -> f64 {
    on_dates(problem, time, f64::round)
}

/// The last chance to trade or to exercise before a dividend or an event at `time`.
pub(super) fn last_before(problem: &Problem, time: f64) -> f64 {
    on_dates(problem, time, |periods| (periods + ON_DATE).floor())
}

/// The first chance to trade after it, if there is one.
pub(super) fn first_after(problem: &Problem, time: f64) -> Option<f64> {
    let soon = time + ON_DATE * problem.horizon();
    let next = on_dates(problem, soon, |periods| periods.floor() + 1.0);
    (time < next && next < problem.horizon()).then_some(next)
}

/// The time at which to read the band for `time`. At a dividend, one who trades continuously can as
/// well trade just after it, so the band then says nothing; that of a moment earlier does.
pub(super) fn telling(problem: &Problem, time: f64) -> f64 {
    let (dynamics, moment) = (problem.dynamics(), ON_DATE * problem.horizon());
    let is_now =
        |dated: &[(f64, f64)]| dated.iter().any(|(at, _)| (at - time).abs() < 0.5 * moment);
    let is_idle = is_now(dynamics.cash_dividends()) && !is_now(dynamics.events());
    if is_idle && problem.costs().rebalances().is_none() { (time - moment).max(0.0) } else { time }
}

/// The times of those of `dated` that play a part.
pub(super) fn due(problem: &Problem, dated: &[(f64, f64)]) -> Vec<f64> {
    let mut times = Vec::from_iter(dated.iter().map(|(time, _)| *time));
    times.retain(|&time| time <= problem.horizon());
    times.dedup();
    times
}

pub(super) fn sorted(times: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut times = Vec::from_iter(times);
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}
