//! The band edges of one solve, kept over time and price.

use super::correction::band_bias::edge_bias;
use super::grid::Transition;
use super::mesh::Mesh;
use super::trade::Column;
use crate::Band;
use crate::math::between;
use crate::problem::{Cover, ForwardModel, Position};
use crate::tuning::grid as tuned;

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
    /// The index of the last node.
    last: u32,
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
    steps_a_year: f64,
    dated: bool,
}

impl BandTable {
    pub(super) fn new(mesh: &Mesh) -> Self {
        let grid = &mesh.grid;
        let dated = grid.transition != Transition::Binomial;
        Self {
            rows: vec![],
            depth: mesh.depth(),
            spacing: grid.spacing,
            steps_a_year: grid.years.recip(),
            dated,
        }
    }

    pub(super) fn record(
        &mut self,
        model: &ForwardModel,
        position: Position,
        mesh: &Mesh,
        step: usize,
        columns: &[Column],
    ) {
        let (grid, depth) = (&mesh.grid, self.depth);
        if !step.is_multiple_of(grid.steps.div_ceil(tuned::KEPT_STEPS))
            && step + tuned::KEPT_LAST < grid.steps
        {
            return;
        }
        let first_node = *grid.nodes(step).start();
        let entry = |(index, column): (usize, &Column)| {
            let node = first_node + (index / depth) as isize;
            let (wealth, aversion) =
                mesh.wealth_axis.as_ref().map_or(([0.0; 2], model.aversion), |wealth_axis| {
                    let level = index % depth;
                    let reference = wealth_axis.reference(grid, step, node)
                        * wealth_axis.multiple(position, level);
                    wealth_axis.investor(&columns[index - level..][..depth], level, reference)
                });
            let mut band = column.band;
            if let (false, Some(below), Some(above)) = (
                self.dated || aversion == 0.0,
                columns.get(index.wrapping_sub(depth)),
                columns.get(index + depth),
            ) {
                let forward = grid.log_price(step, node).exp();
                let risk = aversion * (grid.deviation * forward).powi(2);
                let bias =
                    |moved: f64| edge_bias(0.25 * moved.abs(), model.mean_cost() * forward, risk);
                let lower = band.lower - bias(above.band.lower - below.band.lower);
                let upper = band.upper + bias(above.band.upper - below.band.upper);
                band = mesh.shares.widen(band, Band { lower, upper });
            }
            let band = model.opened(band, mesh.shares.ends());
            Entry { edges: [band.lower, band.upper], wealth }
        };
        let mut covers = Vec::new();
        if mesh.wealth_axis.is_some() {
            covers.extend(Cover::new(model, &model.payoffs[position]).plain(grid.remaining(step)));
        }
        let entries = columns.iter().enumerate().map(entry).collect();
        self.rows.push(Row {
            step: step as f64,
            origin: grid.log_price(step, first_node),
            last: (columns.len() / depth - 1) as u32,
            entries,
            covers,
        });
    }

    /// The rows around `time`. With trading dates, the nearest counts.
    #[inline]
    pub(crate) fn at(&self, time: f64) -> Moment<'_> {
        let step = time * self.steps_a_year;
        let step = if self.dated { f64::from((step + 0.5) as u32) } else { step };
        let last = self.rows.len() - 1;
        let index = match self.rows[0].step == last as f64 {
            true => last.saturating_sub(step as usize),
            false => self.rows.partition_point(|row| row.step > step).min(last),
        };
        let (before, after) = (&self.rows[index], &self.rows[index.saturating_sub(1)]);
        let along = if index == 0 || step <= before.step {
            0.0
        } else {
            (step - before.step) / (after.step - before.step)
        };
        Moment { table: self, before, after, along }
    }

    #[inline(always)]
    fn read(&self, row: &Row, log: f64, wealth: [f64; 2]) -> ([f64; 2], f64) {
        let (depth, place) = (self.depth, (log - row.origin) * self.spacing.recip());
        let inside = if place > 0.0 { place.min(f64::from(row.last)) } else { 0.0 };
        let node = inside as u32;
        let mesh = [node, row.last.min(node + 1)]
            .map(|node| &row.entries[node as usize * depth..][..depth]);
        let along = inside - f64::from(node);
        let edges = [edge(mesh, along, 0, wealth[0]), edge(mesh, along, 1, wealth[1])];
        (edges, if inside == place { log } else { row.origin + inside * self.spacing })
    }
}

/// The edge on `side` for `wealth`, `along` the way between the levels of two price nodes.
#[inline(always)]
fn edge([low, high]: [&[Entry]; 2], along: f64, side: usize, wealth: f64) -> f64 {
    let edge = |level: usize| between(low[level].edges[side], high[level].edges[side], along);
    if low.len() == 1 {
        return edge(0);
    }
    let needed =
        |level: usize| (1.0 - along) * low[level].wealth[side] + along * high[level].wealth[side];
    let level = (1..low.len() - 1).filter(|&level| needed(level) < wealth).count();
    // Holdings are nearly proportional to wealth, so the outer cells extend as lines.
    between(
        edge(level),
        edge(level + 1),
        (wealth - needed(level)) / (needed(level + 1) - needed(level)),
    )
}

/// A table at one time.
pub(crate) struct Moment<'a> {
    table: &'a BandTable,
    before: &'a Row,
    after: &'a Row,
    /// The weight of the row after.
    along: f64,
}

impl Moment<'_> {
    /// The band at the log price `log`, for `wealth` counted as in [`Entry`], and the log price
    /// that it was read at: the nearest that the mesh has.
    #[inline(always)]
    pub(crate) fn band(&self, log: f64, wealth: [f64; 2]) -> (Band, f64) {
        let (mut edges, read) = self.table.read(self.before, log, wealth);
        if self.along > 0.0 {
            let (later, _) = self.table.read(self.after, read, wealth);
            edges = [0, 1].map(|side| between(edges[side], later[side], self.along));
        }
        (Band { lower: edges[0].min(edges[1]), upper: edges[1] }, read)
    }

    /// The buy-and-hold covers, as `(shares, cash)`; none unless solvency matters.
    pub(crate) fn covers(&self) -> &[(f64, f64)] {
        &self.before.covers
    }
}
