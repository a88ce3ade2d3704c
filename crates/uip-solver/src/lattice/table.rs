//! The band edges of one solve, kept over time and price.

use super::frame::Motion;
use super::induction::Nodes;
use super::slice::Column;
use super::thin::edge_bias;
use crate::Band;
use crate::book::Book;
use crate::cover::Cover;
use crate::economy::Economy;

/// Steps kept along the time axis, besides the last ones, where bands change fastest.
const KEPT: usize = 256;
const KEPT_LAST: usize = 64;

/// The lower and the upper edge at one node.
#[derive(Debug, Clone, Copy)]
struct Entry {
    edges: [f64; 2],
    /// The wealth that this level takes, with shares valued at what buying, or selling, fetches.
    /// A trade does not change that sum, so it alone decides where the trade ends.
    wealth: [f64; 2],
}

#[derive(Debug, Clone)]
struct Row {
    step: f64,
    /// The log price of the first node.
    origin: f64,
    entries: Vec<Entry>,
    /// Each cover as `(shares, cash)`, under power and log utility.
    covers: Vec<(f64, f64)>,
}

/// Prices and wealth are in expiry money, and wealth is measured from the utility's floor.
#[derive(Debug, Clone)]
pub(crate) struct BandTable {
    /// From expiry back to today.
    rows: Vec<Row>,
    depth: usize,
    spacing: f64,
    years: f64,
    dated: bool,
}

/// A mix of two edges. An open one does not mix.
fn between(a: f64, b: f64, along: f64) -> f64 {
    let mixed = a + along * (b - a);
    if mixed.is_finite() {
        mixed
    } else if along < 0.5 {
        a
    } else {
        b
    }
}

impl BandTable {
    pub(super) fn new(nodes: &Nodes) -> Self {
        let frame = &nodes.frame;
        let dated = frame.motion != Motion::Coin;
        Self {
            rows: vec![],
            depth: nodes.depth(),
            spacing: frame.spacing,
            years: frame.years,
            dated,
        }
    }

    pub(super) fn record(
        &mut self,
        economy: &Economy,
        book: &Book,
        nodes: &Nodes,
        (step, first_node): (usize, isize),
        columns: &[Column],
    ) {
        let (frame, depth) = (&nodes.frame, self.depth);
        if !step.is_multiple_of(frame.steps.div_ceil(KEPT)) && step + KEPT_LAST < frame.steps {
            return;
        }
        let entry = |(index, column): (usize, &Column)| {
            let node = first_node + (index / depth) as isize;
            let (wealth, aversion) =
                nodes.levels.as_ref().map_or((0.0, economy.aversion), |levels| {
                    let wealth = levels.reference(frame, step, node)
                        * (1.0 + levels.axis.nodes()[index % depth]);
                    (wealth, levels.wealth.relative() / wealth)
                });
            let mut band = column.band;
            if let (false, Some(below), Some(above)) = (
                self.dated || aversion == 0.0,
                columns.get(index.wrapping_sub(depth)),
                columns.get(index + depth),
            ) {
                let forward = frame.log_price(step, node).exp();
                let risk = aversion * (frame.deviation * forward).powi(2);
                let bias =
                    |moved: f64| edge_bias(0.25 * moved.abs(), economy.mean_cost() * forward, risk);
                let lower = band.lower - bias(above.band.lower - below.band.lower);
                let upper = band.upper + bias(above.band.upper - below.band.upper);
                band = nodes.shares.widen(band, Band { lower, upper });
            }
            let band = economy.opened(band, nodes.shares.ends());
            let wealth =
                [column.buy, column.sell].map(|line| wealth - line.intercept - column.lift);
            Entry { edges: [band.lower, band.upper], wealth }
        };
        let mut covers = Vec::new();
        if nodes.levels.is_some() {
            let cover = Cover::new(economy, book);
            covers.extend(
                cover
                    .holdings(frame.remaining(step))
                    .map(|(shares, position)| (shares, position.cash)),
            );
        }
        let entries = columns.iter().enumerate().map(entry).collect();
        self.rows.push(Row {
            step: step as f64,
            origin: frame.log_price(step, first_node),
            entries,
            covers,
        });
    }

    /// The rows before and after `time`, and the weight of the second. Between trading dates,
    /// the nearest counts.
    fn around(&self, time: f64) -> (&Row, &Row, f64) {
        let step = if self.dated { (time / self.years).round() } else { time / self.years };
        let index = self.rows.partition_point(|row| row.step > step).min(self.rows.len() - 1);
        let (before, after) = (&self.rows[index], &self.rows[index.saturating_sub(1)]);
        let along =
            if index == 0 { 0.0 } else { (step - before.step) / (after.step - before.step) };
        (before, after, along.max(0.0))
    }

    /// The band at `time` and the log price `log`, for `wealth` counted as in [`Entry`], and the
    /// log price that it was read at: the nearest that the mesh has.
    pub(crate) fn band(&self, time: f64, log: f64, wealth: [f64; 2]) -> (Band, f64) {
        let (before, after, along) = self.around(time);
        let (mut edges, read) = self.read(before, log, wealth);
        if along > 0.0 {
            let (later, _) = self.read(after, read, wealth);
            edges = [0, 1].map(|side| between(edges[side], later[side], along));
        }
        (Band { lower: edges[0].min(edges[1]), upper: edges[1].max(edges[0]) }, read)
    }

    /// The buy-and-hold covers at `time`, as `(shares, cash)`.
    pub(crate) fn covers(&self, time: f64) -> &[(f64, f64)] {
        &self.around(time).0.covers
    }

    fn read(&self, row: &Row, log: f64, wealth: [f64; 2]) -> ([f64; 2], f64) {
        let (depth, last) = (self.depth, row.entries.len() / self.depth - 1);
        let read = log.clamp(row.origin, row.origin + last as f64 * self.spacing);
        let place = (read - row.origin) / self.spacing;
        let node = (place as usize).min(last);
        let (low, high) =
            (&row.entries[node * depth..], &row.entries[(node + 1).min(last) * depth..]);
        let along = place - node as f64;
        let edge = |side: usize| {
            let edge =
                |level: usize| between(low[level].edges[side], high[level].edges[side], along);
            if depth == 1 {
                return edge(0);
            }
            let needed =
                |level: usize| between(low[level].wealth[side], high[level].wealth[side], along);
            let level = (1..depth - 1).take_while(|&level| needed(level) < wealth[side]).count();
            // Holdings are nearly proportional to wealth, so the outer cells extend as lines.
            let rise = (wealth[side] - needed(level)) / (needed(level + 1) - needed(level));
            between(edge(level), edge(level + 1), rise)
        };
        ([edge(0), edge(1)], read)
    }
}
