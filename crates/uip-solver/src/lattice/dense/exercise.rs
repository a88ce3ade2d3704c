//! The step condition for early exercise.

use std::ops::Range;

use pulp::Simd;

use super::decision::Decision;
use super::holdings::{Holdings, Mix, Rows};
use super::slice::Slice;
use super::track::Track;
use super::trade::Charges;
use super::window::{Outline, union};
use crate::math::simd::{Lanes, larger, smaller};
use crate::problem::Position;
use crate::timeline::EarlyExercise;

/// The choice at one time, for one position.
#[derive(Default)]
pub(super) struct Choice {
    /// 1 for the holder, who takes the larger value, and −1 for the side that is left the smaller.
    sign: f64,
    delivered: f64,
    /// What exercise pays at each node.
    intrinsic: Vec<f64>,
    /// The share of each node's cell that is in the money, and the nodes at which there is any.
    allowed: Vec<f64>,
    nodes: Range<usize>,
    gains: Vec<f64>,
    /// For each holding, the rows that give the value without the contract after exercise.
    mixes: Vec<Option<Mix>>,
    /// The weight in each mix, and the first holding after it that mixes other rows.
    alongs: Vec<f64>,
    runs: Vec<usize>,
    /// For each of those rows, the holding that exercise turns into the nearest.
    sources: Vec<usize>,
}

impl Choice {
    /// Prepares for `count` nodes at these `prices`, when money will grow by `growth`. A node stands
    /// for a cell of `spacing` in the log price.
    #[inline(always)]
    pub(super) fn prepare(
        &mut self,
        (right, position): (&EarlyExercise, Position),
        (prices, count): (&[f64], usize),
        growth: f64,
        spacing: f64,
    ) {
        self.sign = if right.is_held_by(position) { 1.0 } else { -1.0 };
        self.delivered = right.delivered(position);
        let (shares, strike, threshold) =
            (right.shares(position), growth * right.strike, growth * right.threshold);
        let per_cell = right.direction / (spacing * threshold).max(f64::MIN_POSITIVE);
        let middle = if spacing > 0.0 { 0.5 } else { 0.0 };
        self.intrinsic.clear();
        self.intrinsic.extend(prices.iter().map(|price| shares * (price - strike)));
        self.allowed.clear();
        self.allowed.extend(
            prices
                .iter()
                .map(|price| smaller(larger(middle + (price - threshold) * per_cell, 0.0), 1.0)),
        );
        let allowed = &self.allowed[..count];
        self.nodes = match right.direction > 0.0 {
            true => allowed.partition_point(|&share| share == 0.0)..count,
            false => 0..allowed.partition_point(|&share| share > 0.0),
        };
        self.gains.resize(prices.len(), 0.0);
    }

    /// Sets `gains` to what whoever picks the moment gains by exercise from `row` of `values`.
    #[inline(always)]
    fn fill(&mut self, values: &Slice, (row, shares): (usize, &[f64]), without: Option<Rows>) {
        match without {
            Some(without) => Rows { level: row / shares.len(), ..without }
                .read(shares[row % shares.len()] + self.delivered, &mut self.gains),
            None => self.gains.fill(0.0),
        }
        for ((gain, intrinsic), value) in
            self.gains.iter_mut().zip(&self.intrinsic).zip(values.row(row))
        {
            *gain = self.sign * (*gain + intrinsic - value);
        }
    }

    /// Those gains for all of `values`, whose rows are for `shares` at each level; −∞ out of the money.
    /// `without` is the value with no contract, unless that is 0.
    fn gains(&mut self, values: &Slice, shares: &[f64], without: Option<Rows>) -> Slice {
        let (mut all, nodes) = (values.compact(), self.nodes.clone());
        for row in 0..values.rows {
            self.fill(values, (row, shares), without);
            all.row_mut(row).fill(f64::NEG_INFINITY);
            all.row_mut(row)[nodes.clone()].copy_from_slice(&self.gains[nodes.clone()]);
        }
        all
    }

    /// Applies the choice to every row of `own`, and records it in the `decision` if that is kept.
    ///
    /// Where it leaves a `kinked` value, each node takes the Euler–Maclaurin term of a kink in its
    /// cell, so that a sum over the nodes does not depend on where the kink falls.
    #[inline(always)]
    pub(super) fn apply_everywhere<S: Simd>(
        &mut self,
        simd: S,
        (own, mut without): (&mut Track, Option<&mut Track>),
        (prices, charges): (&[f64], Charges),
        kinked: bool,
        mut decision: Option<&mut Decision>,
    ) {
        own.complete(simd);
        if let Some(without) = &mut without {
            without.complete(simd);
        }
        let (values, shares) = (&mut own.values, &own.holdings.shares[..]);
        let without = without.map(|without| without.rows(prices, charges));
        if let Some(decision) = &mut decision {
            decision.exercise = Some(self.gains(values, shares, without));
        }
        let (count, sign) = (values.nodes.len(), self.sign);
        for row in 0..if self.nodes.is_empty() { 0 } else { values.rows } {
            self.fill(values, (row, shares), without);
            let (row, gains) = (values.row_mut(row), &self.gains[..]);
            for ((value, &gain), allowed) in row.iter_mut().zip(gains).zip(&self.allowed) {
                *value += sign * allowed * larger(gain, 0.0);
            }
            if kinked {
                let around = gains[..count].windows(3).zip(&self.allowed[1..]);
                for (value, (gains, allowed)) in row[1..].iter_mut().zip(around) {
                    *value +=
                        sign * allowed * kink_term(gains[1], 0.5 * (gains[2] - gains[0]).abs());
                }
            }
        }
        if let Some(decision) = decision {
            decision.value = values.compact();
        }
    }

    /// Finds the rows that exercise leads to from `holdings`, and back. They never change.
    fn link(&mut self, holdings: &Holdings, without: Rows) {
        let (own, other) = (holdings.shares.iter(), without.holdings.shares.iter());
        if self.mixes.is_empty() {
            self.mixes.extend(own.map(|held| without.mix(held + self.delivered)));
            self.alongs.extend(self.mixes.iter().map(|mix| mix.map_or(0.0, |mix| mix.2)));
            let rows = |mix: &Option<Mix>| mix.map(|(near, other, _)| (near, other));
            for run in self.mixes.chunk_by(|a, b| rows(a) == rows(b)) {
                self.runs.extend(std::iter::repeat_n(self.runs.len() + run.len(), run.len()));
            }
            self.sources.extend(other.map(|held| holdings.nearest(held - self.delivered)));
        }
    }

    /// The rows of the strip from `at` on which holding on or exercise is off its outer lines, and one
    /// more on each side. `spare` more rows without the contract count too.
    #[inline(always)]
    fn window(&self, [own, without]: [&Outline; 2], at: usize, spare: usize) -> Range<usize> {
        let (kept, after) = (own.kept(own.strip(at)), without.kept(own.strip(at)));
        let [first, last] = [after.start.saturating_sub(spare), after.end - 1 + spare]
            .map(|row| self.sources[row.min(self.sources.len() - 1)]);
        let rows = union(&kept, &(first..last + 1));
        rows.start.saturating_sub(1)..self.mixes.len().min(rows.end + 1)
    }

    /// Applies a choice that leaves no kink, only where it can change the outer lines or what lies
    /// between them. Returns `false`, having done nothing, if exercise leads beyond the rows.
    #[inline(always)]
    pub(super) fn apply_in_windows<S: Simd>(
        &mut self,
        simd: S,
        Track { values, outline, holdings, .. }: &mut Track,
        baseline: &mut Track,
        (prices, charges): (&[f64], Charges),
    ) -> bool {
        self.link(holdings, baseline.rows(prices, charges));
        let (shares, others) = (&holdings.shares[..], &baseline.holdings.shares[..]);
        let Track { values: without, outline: lines, .. } = baseline;
        let strips = (self.nodes.start / S::F64_LANES * S::F64_LANES..self.nodes.end)
            .step_by(S::F64_LANES)
            .filter(|_| !self.nodes.is_empty());
        // Between a fee's trigger and the next row, the value is not yet on the line.
        let spare = usize::from(charges.fixed() > 0.0);
        let ends = |rows: &Range<usize>| self.mixes[rows.start].zip(self.mixes[rows.end - 1]);
        let is_mixed = self.mixes[0].and(self.mixes[shares.len() - 1]).is_some()
            || strips.clone().all(|at| ends(&self.window([outline, lines], at, spare)).is_some());
        for at in strips.filter(|_| is_mixed) {
            let rows = self.window([outline, lines], at, spare);
            let Some((low, high)) = ends(&rows) else { continue };
            outline.cover_strip(simd, values, shares, (at, rows.clone()));
            lines.cover_strip(
                simd,
                without,
                others,
                (at, low.0.min(low.1)..high.0.max(high.1) + 1),
            );
            let (intrinsic, allowed) =
                (Lanes::load(simd, &self.intrinsic[at..]), Lanes::load(simd, &self.allowed[at..]));
            let (zero, taken) = (allowed.splat(0.0), allowed * self.sign);
            let mut most = zero;
            for level in 0..values.rows / shares.len() {
                let first = level * shares.len();
                let after = |row: usize| without.load(simd, level * others.len() + row, at);
                let mut cells = values.strip_mut::<S>(first + rows.start..first + rows.end, at);
                // Many holdings may lie between the same two rows without the contract.
                let mut row = rows.start;
                while row < rows.end {
                    let run = row..self.runs[row].min(rows.end);
                    let (near, other, _) = self.mixes[row].unwrap_or_default();
                    let (start, rise) = (after(near) + intrinsic, after(other) - after(near));
                    let (start, rise) = (start * self.sign, rise * self.sign);
                    for (&along, value) in self.alongs[run.clone()].iter().zip(&mut cells) {
                        let held = zero.with(*value);
                        let exercised = rise.mul_add(zero.splat(along), start);
                        let gain = held.mul_add(zero.splat(-self.sign), exercised).max(zero);
                        (*value, most) = (gain.mul_add(taken, held).raw, most.max(gain));
                    }
                    row = run.end;
                }
            }
            if (most * allowed).exceeds(0.0) {
                outline.redraw(at, rows, shares.len());
            }
        }
        is_mixed
    }
}

/// What to add to `max(gain, 0)` at a node, where the gain changes by `rise` over a cell.
///
/// A kink `α` of a cell from a node costs the trapezoid rule `rise × B₂(α) / 2`, with Bernoulli's
/// `B₂(α) = α² − α + 1/6`. The two nodes around it share that by their nearness.
#[inline(always)]
fn kink_term(gain: f64, rise: f64) -> f64 {
    let away = smaller(gain.abs() / larger(rise, f64::MIN_POSITIVE), 1.0);
    0.5 * rise * (1.0 - away) * (away * away - away + 1.0 / 6.0)
}
