//! The band at today's spot in the days around an event.

use uip_model::Problem;

use super::position::Position;
use super::times::{due, first_after, last_before, sorted};
use crate::Sheet;
use crate::output::chart::{Panel, TimeUnit};

/// The days before an event at which the band is listed; at 0 it is that of the last trade.
const DAYS_BEFORE: [f64; 5] = [10.0, 5.0, 2.0, 1.0, 0.0];
/// The most days before and after it that are drawn.
const PLOTTED_DAYS: (f64, f64) = (10.0, 3.0);
const PLOTTED_TIMES: u32 = 80;
/// Later events are left to `times`.
const MOST_EVENTS: usize = 4;

pub(super) fn next_events(problem: &Problem) -> Vec<f64> {
    let mut events = due(problem, problem.dynamics().events());
    events.truncate(MOST_EVENTS);
    events
}

/// The times at which one can trade, that many `days` before `event`.
pub(super) fn before(problem: &Problem, event: f64, days: &[f64]) -> Vec<f64> {
    sorted(days.iter().map(|days| last_before(problem, (event - days / 365.0).max(0.0))))
}

/// Each position's band on the days before each event, and at the first trade after it.
pub(super) fn sheet(problem: &Problem, positions: &[&Position]) -> Sheet {
    let mut rows = Vec::new();
    for (position, event) in
        positions.iter().flat_map(|p| next_events(problem).into_iter().map(move |e| (p, e)))
    {
        let (times, after) = (before(problem, event, &DAYS_BEFORE), first_after(problem, event));
        for &time in times.iter().chain(&after) {
            let when = match time {
                _ if Some(time) == after => "first trade after",
                _ if Some(&time) == times.last() => "last trade before",
                _ => "before",
            };
            let mut row = vec![("side", position.name().into()), ("when", when.into())];
            let numbers =
                [("event", event), ("time", time), ("days_before", 365.0 * (event - time))];
            row.extend(numbers.map(|(name, number)| (name, number.into())));
            row.extend(position.cells(position.state(time, problem.market().spot())));
            rows.push(row);
        }
    }
    Sheet::from_rows(rows)
}

/// The band against the days to `event`.
pub(super) fn panel(position: &Position, event: f64) -> Panel {
    let problem = position.problem;
    let even = |days: f64| {
        (0..=PLOTTED_TIMES).map(move |i| days * f64::from(i) / f64::from(PLOTTED_TIMES))
    };
    // Half of what is left at most, since the last steps to expiry have a shape of their own.
    let days_after = PLOTTED_DAYS.1.min(0.5 * 365.0 * (problem.horizon() - event));
    let days_before = PLOTTED_DAYS.0.min(365.0 * event);
    let after = first_after(problem, event).into_iter().flat_map(|first| {
        even(days_after).map(move |days| last_before(problem, first + days / 365.0))
    });
    let stretches = [
        ("Before", before(problem, event, &Vec::from_iter(even(days_before)))),
        ("After", sorted(after.filter(|&time| time < problem.horizon()))),
    ];
    let span = |times: &[f64]| times.first().zip(times.last()).map_or(0.0, |(a, b)| b - a);
    let unit = TimeUnit::spanning(stretches.iter().map(|(_, times)| span(times)).sum());
    let x = format!("{} from the event, at today's spot", unit.name);
    let panel = position.axes("band around the event", &x);
    stretches.iter().enumerate().fold(panel, |panel, (colour, (name, times))| {
        let point = |&time: &f64| {
            (unit.in_a_year * (time - event), Some(position.state(time, problem.market().spot())))
        };
        position.draw(panel, name, colour, &Vec::from_iter(times.iter().map(point)))
    })
}
