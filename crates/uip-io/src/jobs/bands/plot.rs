//! A position's bands as shaded regions.

use uip_model::Exercise;
use uip_solver::{Band, State};

use super::position::Position;
use super::times::sorted;
use crate::output::chart::{Panel, TimeUnit};
use crate::output::view::duration;

const PLOTTED_SPOTS: usize = 81;
/// More bands than this hide each other, and targets double the lines.
const MOST_TIMES: usize = 3;
const MOST_TIMES_WITH_TARGETS: usize = 2;
/// The shares' axis spans at least this much of the contracts' size.
const LEAST_HEIGHT: f64 = 0.01;
/// An edge within this much of that size is zero, whatever its stated error.
const ROUNDING: f64 = 1e-6;

/// Up to `most` of `times`, evenly from the first to the last.
fn few(times: &[f64], most: usize) -> impl Iterator<Item = f64> {
    let count = times.len().min(most);
    (0..count).map(move |i| times[i * (times.len() - 1) / (count - 1).max(1)])
}

fn across(spots: &[f64]) -> impl Iterator<Item = f64> {
    let (low, high) = spots
        .iter()
        .fold((f64::MAX, 0.0_f64), |(low, high), &spot| (low.min(spot), high.max(spot)));
    let count = if low < high { PLOTTED_SPOTS } else { 1 };
    (0..count).map(move |i| low + (high - low) * i as f64 / (PLOTTED_SPOTS - 1) as f64)
}

impl Position<'_> {
    /// Axes for the shares held, against `x`.
    pub(super) fn axes(&self, what: &str, x: &str) -> Panel {
        Panel::new(format!("{}: {what}", self.title()), x, "Shares held")
            .at_least(LEAST_HEIGHT * self.problem.contract().size())
    }

    /// Shades the band at each `(x, state)`, and draws any targets in dashes.
    pub(super) fn draw(
        &self,
        panel: Panel,
        name: &str,
        colour: usize,
        states: &[(f64, Option<State>)],
    ) -> Panel {
        let edges = |band: Band| [band.lower, band.upper];
        let band = |at: Option<State>| {
            Some(edges(self.policy.band(at?))).filter(|edges| edges.iter().any(|e| e.is_finite()))
        };
        let bands = states.iter().map(|&(x, at)| (x, band(at)));
        [0, 1].into_iter().fold(panel.shade(name, colour, bands), |panel, edge| {
            let target = |at: Option<State>| Some(edges(self.policy.targets(at?)?)[edge]);
            panel.line("", colour, states.iter().map(|&(x, at)| (x, target(at)))).dashed()
        })
    }

    /// Whether both edges are zero, to within their error, wherever they would be drawn.
    pub(super) fn is_idle(&self, times: &[f64], spots: &[f64]) -> bool {
        let rounding = ROUNDING * self.problem.contract().size();
        let is_zero = |state: State| {
            let (band, error) = (self.policy.band(state), self.policy.error(state).unwrap_or(0.0));
            band.lower.abs().max(band.upper.abs()) <= error + rounding
        };
        few(times, MOST_TIMES).all(|time| across(spots).all(|spot| is_zero(self.state(time, spot))))
    }

    /// The band against spot at a few of `times`, or at one spot against them all.
    /// It stops where a hedged holder exercises.
    pub(super) fn panel(&self, times: &[f64], spots: &[f64]) -> Panel {
        let (most, what) = match self.has_targets() {
            true => (MOST_TIMES_WITH_TARGETS, "band, and targets (dashed)"),
            false => (MOST_TIMES, "no-trade band"),
        };
        let may_exercise =
            self.is_holder() && self.problem.contract().exercise() == Exercise::American;
        let state = |time, spot| match may_exercise {
            true => Some(self.hedged(time, spot)).filter(|&at| !self.policy.exercises(at)),
            false => Some(self.state(time, spot)),
        };
        if let (&[spot], times @ [_, .., last]) = (spots, &sorted(times.iter().copied())[..]) {
            let unit = TimeUnit::spanning(*last);
            let axes = self.axes(what, &format!("{} from today, at spot {spot}", unit.name));
            let states = times.iter().map(|&time| (unit.in_a_year * time, state(time, spot)));
            return self.draw(axes, "", 0, &Vec::from_iter(states));
        }
        few(times, most).enumerate().fold(self.axes(what, "Spot"), |panel, (colour, time)| {
            let name =
                if time == 0.0 { "Today".into() } else { format!("In {}", duration(time, 3)) };
            self.draw(
                panel,
                &name,
                colour,
                &Vec::from_iter(across(spots).map(|s| (s, state(time, s)))),
            )
        })
    }
}
