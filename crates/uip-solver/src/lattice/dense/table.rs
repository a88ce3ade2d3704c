//! The decisions of one rollback, kept over time and price.

use super::decision::{Decision, Reporter, Watcher};
use super::grid::Grid;
use super::region::{Interval, Order};
use super::trade::Charges;
use crate::SolveError;
use crate::math::between;
use crate::problem::ForwardModel;
use crate::timeline::Timeline;
use crate::tuning::dense as tuned;

/// Times closer than this share of the horizon are one time.
const SAME_TIME: f64 = 1e-9;

/// One decision.
#[derive(Debug, Clone)]
struct Row {
    time: f64,
    /// Rows of one stretch are mixed. A last trade before a gap is in none.
    stretch: Option<usize>,
    /// The log price of the first node, and between nodes.
    origin: f64,
    spacing: f64,
    charges: Charges,
    layers: Vec<Layer>,
}

/// One level of a decision.
#[derive(Debug, Clone)]
struct Layer {
    /// Where each node's intervals start, and where the last one's end.
    starts: Vec<u32>,
    intervals: Vec<Interval>,
    /// At each node, the wealth that reaches this level from the best holding.
    wealths: Vec<f64>,
    /// For each holding, the log prices between which exercise pays.
    exercise: Vec<Option<[f64; 2]>>,
}

/// Where the investor stands at a [`decision_time`](DecisionTable::decision_time), in horizon money.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Place {
    pub(crate) time: f64,
    pub(crate) log_price: f64,
    pub(crate) shares: f64,
    /// `None` for that of an investor who has lost and gained nothing.
    pub(crate) wealth: Option<f64>,
}

/// What one position does at every time and price. Prices are in horizon money.
#[derive(Debug, Clone)]
pub(crate) struct DecisionTable {
    /// Earliest first.
    rows: Vec<Row>,
    holdings: Vec<f64>,
    bounds: (f64, f64),
    horizon: f64,
    dates: Option<u32>,
}

/// Fills a table as a rollback runs.
pub(super) struct Recorder<'a> {
    table: DecisionTable,
    timeline: &'a Timeline,
    grids: &'a [Grid],
    aversion: f64,
    /// Whether the rollback is of an expected payoff, which the holding then offsets.
    is_replicated: bool,
    /// Every so many steps are kept, and so many at the end of each segment, where bands change fastest.
    kept: (usize, usize),
    reporter: Reporter<'a>,
}

impl<'a> Recorder<'a> {
    pub(super) fn new(
        (model, timeline, grids): (&ForwardModel, &'a Timeline, &'a [Grid]),
        is_replicated: bool,
        reporter: Reporter<'a>,
    ) -> Self {
        let (steps, dates) =
            (grids.iter().map(|grid| grid.steps).sum::<usize>(), model.costs.rebalances());
        let every = steps
            .div_ceil(if dates.is_some() { tuned::KEPT_DATES } else { tuned::KEPT_STEPS })
            .max(1);
        let table = DecisionTable {
            rows: vec![],
            holdings: vec![],
            bounds: model.bounds,
            horizon: model.expiry,
            dates,
        };
        let kept = (every, tuned::KEPT_LAST.min(4 * tuned::KEPT_LAST / grids.len()).max(1));
        Self { table, timeline, grids, aversion: model.aversion, is_replicated, kept, reporter }
    }

    fn layer(&self, decision: &Decision, level: usize) -> Layer {
        let (nodes, count) = (decision.value.nodes.clone(), decision.holdings.shares.len());
        let (inner, rows) = (nodes.start + 1..nodes.end - 1, level * count..(level + 1) * count);
        let (mut starts, mut intervals, mut wealths) = (vec![0], Vec::new(), Vec::new());
        let raw: Vec<Vec<Interval>> = nodes
            .filter(|_| !self.is_replicated)
            .map(|node| decision.intervals(node, level))
            .collect();
        for (index, node) in inner.enumerate() {
            let start = intervals.len();
            if self.is_replicated {
                let spot = decision.price(node) / decision.charges.growth;
                intervals.push(Interval::at(
                    self.timeline.merton(decision.time, spot, self.aversion)
                        + decision.offsetting(node),
                ));
            } else {
                intervals.extend(&raw[index + 1]);
                decision.unbiased(
                    &mut intervals[start..],
                    [&raw[index], &raw[index + 2]],
                    (node, level),
                );
            }
            starts.push(intervals.len() as u32);
            let best = || decision.value.column(rows.clone(), node).fold(f64::MIN, f64::max);
            wealths.extend(decision.aversion.levels().map(|levels| levels.values[level] - best()));
        }
        let exercise =
            rows.filter(|_| decision.exercise.is_some()).map(|row| decision.exercise_prices(row));
        Layer { starts, intervals, wealths, exercise: exercise.collect() }
    }

    pub(super) fn finish(mut self) -> DecisionTable {
        self.table.rows.reverse();
        self.table
    }
}

impl Watcher for Recorder<'_> {
    fn wants(&self, segment: usize, step: usize) -> bool {
        step.is_multiple_of(self.kept.0) || step + self.kept.1 >= self.grids[segment].steps
    }

    fn see(&mut self, decision: &Decision) {
        let Decision { segment, step, time, grid, charges, holdings, .. } = *decision;
        self.table.holdings.clone_from(&holdings.shares);
        self.table.rows.push(Row {
            time,
            stretch: (step < grid.steps).then_some(segment),
            origin: grid.log_price(step, decision.value.nodes.start + 1),
            spacing: grid.spacing,
            charges,
            layers: (0..decision.aversion.by_level().len())
                .map(|level| self.layer(decision, level))
                .collect(),
        });
    }

    fn progress(&self, done: f64) -> Result<(), SolveError> {
        self.reporter.progress(done)
    }
}

impl Decision<'_> {
    /// The log prices between which exercise pays from `row`; infinite where the grid has no end to it.
    fn exercise_prices(&self, row: usize) -> Option<[f64; 2]> {
        let gains = self.exercise.as_ref()?;
        let (nodes, gain) = (gains.nodes.clone(), |node: isize| gains.at(row, node));
        // The outermost nodes rest on values beyond the grid.
        let inner = nodes.start + 1..nodes.end - 1;
        let pays = |&node: &isize| {
            gain(node)
                > tuned::LEAST_GAIN
                    * self.price(node)
                    * self.holdings.shares[row % self.holdings.shares.len()].abs()
        };
        let ends = [inner.clone().find(pays)?, inner.clone().rfind(pays)?];
        let edge = |node: isize, outward: isize| {
            let beyond = |nodes: isize| {
                inner.contains(&(node + nodes * outward)).then(|| gain(node + nodes * outward))
            };
            let Some(next) = beyond(1) else { return outward as f64 * f64::INFINITY };
            let mut cells =
                if next.is_finite() { gain(node) / (gain(node) - next.min(0.0)) } else { 0.5 };
            // With smooth pasting the loss grows as the square of the distance, so its root is a line.
            if let (Some(_), true, Some(near), Some(far)) =
                (self.grid.walk, self.step < self.grid.steps, beyond(2), beyond(3))
                && far.is_finite()
                && far < near
                && near < 0.0
            {
                cells = (2.0 - (-near).sqrt() / ((-far).sqrt() - (-near).sqrt())).clamp(-1.0, 1.0);
            }
            self.grid.log_price(self.step, node) + outward as f64 * cells * self.grid.spacing
        };
        Some([edge(ends[0], -1), edge(ends[1], 1)])
    }
}

impl Row {
    /// The nodes either side of the log price `log`, the weight of the upper, and whether it is on the grid.
    fn nodes(&self, log: f64) -> ([usize; 2], f64, bool) {
        let (last, place) = (self.layers[0].starts.len() - 2, (log - self.origin) / self.spacing);
        let inside = if place > 0.0 { place.min(last as f64) } else { 0.0 };
        ([inside as usize, last.min(inside as usize + 1)], inside.fract(), inside == place)
    }

    /// The same for the layers either side of the wealth at `place`.
    fn layers(&self, place: Place) -> ([&Layer; 2], f64, bool) {
        let (layers, middle) = (&self.layers, &self.layers[self.layers.len() / 2]);
        let Some(wealth) = place.wealth.filter(|_| layers.len() > 1) else {
            return ([middle; 2], 0.0, true);
        };
        let ([low, high], along, _) = self.nodes(place.log_price);
        let needed = |layer: &Layer| between(layer.wealths[low], layer.wealths[high], along);
        let next =
            layers.partition_point(|layer| needed(layer) < wealth).clamp(1, layers.len() - 1);
        let (poorer, richer) = (&layers[next - 1], &layers[next]);
        let along = (wealth - needed(poorer)) / (needed(richer) - needed(poorer));
        ([poorer, richer], along.clamp(0.0, 1.0), (0.0..=1.0).contains(&along))
    }

    /// The interval that serves `place`, and whether that is on the mesh.
    fn interval(&self, place: Place) -> (Interval, bool) {
        let ((nodes, along, has_price), ([poorer, richer], across, has_wealth)) =
            (self.nodes(place.log_price), self.layers(place));
        let at = |layer: &Layer| {
            let [low, high] = nodes.map(|node| {
                &layer.intervals[layer.starts[node] as usize..layer.starts[node + 1] as usize]
            });
            let along = if low.len() == high.len() { along } else { along.round() };
            Interval::serving(low, place.shares).mixed(Interval::serving(high, place.shares), along)
        };
        (
            if across > 0.0 { at(poorer).mixed(at(richer), across) } else { at(poorer) },
            has_price && has_wealth,
        )
    }
}

/// A mix of two ranges. A missing one does not mix.
fn mixed(a: Option<[f64; 2]>, b: Option<[f64; 2]>, along: f64) -> Option<[f64; 2]> {
    match a.zip(b) {
        Some((a, b)) => Some([0, 1].map(|end| between(a[end], b[end], along))),
        None => {
            if along < 0.5 {
                a
            } else {
                b
            }
        }
    }
}

impl DecisionTable {
    /// `time` within the life; with trading dates, the nearest.
    pub(crate) fn decision_time(&self, time: f64) -> f64 {
        let period = |dates: u32| self.horizon / f64::from(dates);
        let nearest =
            |dates| period(dates) * (time / period(dates)).round().clamp(0.0, f64::from(dates - 1));
        self.dates.map_or(time.clamp(0.0, self.horizon), nearest)
    }

    /// The rows around `time`, and the weight of the later. At a gap, the decision before it counts.
    #[inline]
    fn around(&self, time: f64) -> (&Row, &Row, f64) {
        let next = self.rows.partition_point(|row| row.time < time - SAME_TIME * self.horizon);
        let (before, after) =
            (&self.rows[next.saturating_sub(1)], &self.rows[next.min(self.rows.len() - 1)]);
        if after.time <= time + SAME_TIME * self.horizon {
            (after, after, 0.0)
        } else if before.stretch.is_some()
            && before.stretch == after.stretch
            && before.time < after.time
        {
            (before, after, (time - before.time) / (after.time - before.time))
        } else {
            (before, before, 0.0)
        }
    }

    /// The order at `place`, and whether that lies on the mesh.
    pub(crate) fn order(&self, place: Place) -> (Order, bool) {
        let (before, after, along) = self.around(place.time);
        let (mut interval, inside) = before.interval(place);
        if along > 0.0 {
            interval = interval.mixed(after.interval(place).0, along);
        }
        (interval.order(place.shares, &before.charges, self.bounds), inside)
    }

    /// The log prices between which exercise pays at the time, holding and wealth of `place`.
    pub(crate) fn exercise(&self, place: Place) -> Option<[f64; 2]> {
        let ((before, after, along), rows, shares) =
            (self.around(place.time), &self.holdings, place.shares);
        let high = rows.partition_point(|&row| row < shares).min(rows.len() - 1);
        let low = high.saturating_sub(1);
        let across = if low < high {
            ((shares - rows[low]) / (rows[high] - rows[low])).clamp(0.0, 1.0)
        } else {
            0.0
        };
        let at = |row: &Row| {
            let (layers, richer, _) = row.layers(place);
            let [poor, rich] =
                layers.map(|layer| mixed(*layer.exercise.get(low)?, layer.exercise[high], across));
            mixed(poor, rich, richer)
        };
        mixed(at(before), at(after), along)
    }
}
