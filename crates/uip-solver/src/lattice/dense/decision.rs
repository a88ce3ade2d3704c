//! What a rollback shows of one moment at which the investor decides.

use super::grid::Grid;
use super::holdings::Holdings;
use super::rollback::Aversion;
use super::slice::Slice;
use super::trade::Charges;
use crate::{Settings, SolveError};

pub(super) struct Decision<'a> {
    pub(super) segment: usize,
    /// The segment's number of steps, for a last trade before a gap.
    pub(super) step: usize,
    pub(super) time: f64,
    pub(super) grid: &'a Grid,
    pub(super) charges: Charges,
    pub(super) holdings: &'a Holdings,
    pub(super) aversion: Aversion<'a>,
    /// The value just before the trade rule, and just after.
    pub(super) held: Slice,
    pub(super) traded: Slice,
    /// What whoever picks the moment gains by exercise; −∞ where it is not allowed.
    pub(super) exercise: Option<Slice>,
    /// The value with every choice made.
    pub(super) value: Slice,
}

impl Decision<'_> {
    pub(super) fn price(&self, node: isize) -> f64 {
        self.grid.log_price(self.step, node).exp()
    }

    /// The shares that offset an expected payoff at `node`, which must have a node on each side.
    pub(super) fn offsetting(&self, node: isize) -> f64 {
        (self.value.at(0, node - 1) - self.value.at(0, node + 1))
            / (self.price(node + 1) - self.price(node - 1))
    }

    /// The row of `slice` for a holding of `shares`, at each level.
    fn rows(&self, slice: &Slice, shares: f64) -> impl Iterator<Item = usize> {
        (self.holdings.nearest(shares)..slice.rows).step_by(self.holdings.shares.len())
    }

    /// What `slice` has at today's price and a holding of `shares`, at each level.
    pub(super) fn by_level(&self, slice: &Slice, shares: f64) -> Vec<f64> {
        self.rows(slice, shares).map(|row| slice.at(row, 0)).collect()
    }

    /// The same at `level`, which plays no part under constant aversion.
    pub(super) fn read(&self, slice: &Slice, shares: f64, level: f64) -> f64 {
        let values = self.by_level(slice, shares);
        self.aversion
            .levels()
            .map_or(values[0], |levels| super::levels::interpolate(&levels.values, &values, level))
    }

    /// Whether exercise gains at today's price.
    pub(super) fn exercises(&self, shares: f64, level: f64) -> Option<bool> {
        self.exercise.as_ref().map(|gains| self.read(gains, shares, level) > 0.0)
    }

    /// The most that holding on is worth beyond exercise at the prices next to today's, in horizon money.
    pub(super) fn time_value_beside(&self, shares: f64) -> f64 {
        let Some(gains) = &self.exercise else { return 0.0 };
        let beside =
            self.rows(gains, shares).flat_map(|row| [-1, 1].map(|node| -gains.at(row, node)));
        beside.filter(|value| value.is_finite()).fold(0.0, f64::max)
    }
}

/// Follows a rollback.
pub(super) trait Watcher {
    /// Whether to be shown the decision at `step` of `segment`. Today's is always kept.
    fn wants(&self, _segment: usize, _step: usize) -> bool {
        false
    }

    fn see(&mut self, _decision: &Decision) {}

    /// Hears that this share of the work is done.
    fn progress(&self, done: f64) -> Result<(), SolveError>;
}

/// Passes a rollback's progress to the monitor.
pub(super) struct Reporter<'a> {
    settings: &'a Settings,
    stage: i32,
}

impl<'a> Reporter<'a> {
    pub(super) fn new(settings: &'a Settings, stage: i32) -> Self {
        Self { settings, stage }
    }
}

impl Watcher for Reporter<'_> {
    fn progress(&self, done: f64) -> Result<(), SolveError> {
        self.settings.report(self.stage as usize + 1, done)
    }
}
