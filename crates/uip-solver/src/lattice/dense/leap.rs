//! A gap of any size where risk aversion depends on wealth. Cash stays as it is through a gap, so
//! expected utility is a plain sum at fixed cash, from which the levels are then read back.

use pulp::Simd;

use super::grid::Gap;
use super::levels::{LEAST_SLOPE, Levels, Parabola, interpolate};
use super::slice::{BLOCK, Slice};
use super::transition::{Held, vectors};
use crate::math::simd::{larger, smaller};

/// The value with the shares at each node that can be reached, as a function of cash.
struct Worths {
    depth: usize,
    /// The cash that reaches each level, and the value there.
    cashes: Vec<f64>,
    worths: Vec<f64>,
    /// Through each level and the two above it.
    parabolas: Vec<Parabola>,
}

impl Worths {
    /// Sets those of `node`, from its value `at` each of `levels`.
    #[inline(always)]
    fn set(&mut self, node: usize, levels: &[f64], at: impl Fn(usize) -> f64) {
        let column = node * self.depth..(node + 1) * self.depth;
        let (cashes, worths) = (&mut self.cashes[column.clone()], &mut self.worths[column.clone()]);
        let mut least = f64::MIN;
        for (level, &value) in levels.iter().enumerate() {
            worths[level] = at(level);
            cashes[level] = larger(least, value - worths[level]);
            least = cashes[level] + LEAST_SLOPE * (levels.get(level + 1).unwrap_or(&value) - value);
        }
        for (first, parabola) in self.parabolas[column][..self.depth - 2].iter_mut().enumerate() {
            *parabola = Parabola::through(&cashes[first..], &worths[first..]);
        }
    }

    /// As [`interpolate`] at `node`, searching from the three levels around `near`.
    #[inline(always)]
    fn at(&self, node: usize, cash: f64, near: usize) -> f64 {
        let (cashes, last) = (&self.cashes[node * self.depth..][..self.depth], self.depth - 3);
        let is_past = |first: usize| cashes[first + 1] + cashes[first + 2] < 2.0 * cash;
        let mut first = near.saturating_sub(1).min(last);
        while first < last && is_past(first) {
            first += 1;
        }
        while first > 0 && !is_past(first - 1) {
            first -= 1;
        }
        let within = smaller(larger(cash, cashes[0]), cashes[last + 2]);
        self.parabolas[node * self.depth + first].at(within)
    }
}

/// `ln Σ exp(term)`, where `terms` are whole vectors.
#[inline(always)]
fn log_sum<S: Simd>(simd: S, terms: &[f64]) -> f64 {
    let largest = terms.iter().copied().fold(f64::MIN, larger);
    let mut sum = 0.0;
    for term in vectors(simd, terms) {
        sum += (term - largest).exp().sum();
    }
    largest + sum.ln()
}

impl Levels {
    /// As [`Gap::hold_levels`], with the level free to change.
    #[inline(always)]
    pub(super) fn leap<S: Simd>(
        &self,
        simd: S,
        gap: &Gap,
        (now, later): (&mut Slice, &Slice),
        (held, from, to): (Held, &[f64], &[f64]),
    ) {
        let (levels, depth, rows) = (&self.values[..], self.values.len(), held.shares.len());
        let (span, lowest) = (gap.law.weights.len() - 1, now.nodes.start - gap.law.below as isize);
        let size = (now.nodes.len() + span) * depth;
        let (cashes, worths) = (vec![0.0; size], vec![0.0; size]);
        let mut later_worths =
            Worths { depth, cashes, worths, parabolas: vec![Parabola::default(); size] };
        let mut terms = vec![f64::NEG_INFINITY; gap.outcomes.len().next_multiple_of(BLOCK)];
        let (mut found, mut gains) = (vec![0.0; depth], vec![0.0; depth]);
        for (row, &shares) in held.shares.iter().enumerate() {
            let (paid, worth) = gap.amounts(&held, shares);
            for run in held.windows.runs(row) {
                for (node, price) in (run.start..run.end + span).zip(&to[run.start..]) {
                    let value =
                        |level| later.from(level * rows + row, lowest)[node] + worth * price;
                    later_worths.set(node, levels, value);
                }
                for (node, price) in run.clone().zip(&from[run]) {
                    let mut least = f64::MIN;
                    for (level, &value) in levels.iter().enumerate() {
                        let cash = later_worths.cashes[(node + gap.law.below) * depth + level];
                        let outcomes = gap.outcomes.iter().zip(&gap.log_weights);
                        for (term, (&(move_, _), log_weight)) in terms.iter_mut().zip(outcomes) {
                            let wealth = cash + later_worths.at(node + move_, cash, level);
                            *term = log_weight + self.losses.at(wealth);
                        }
                        let loss = log_sum(simd, &terms);
                        found[level] = larger(self.losses.wealth_at(loss, value), least);
                        gains[level] = found[level] - cash;
                        let step = levels.get(level + 1).unwrap_or(&value) - value;
                        least = found[level] + LEAST_SLOPE * LEAST_SLOPE * step;
                    }
                    for (level, &value) in levels.iter().enumerate() {
                        now.row_mut(level * rows + row)[node] =
                            interpolate(&found, &gains, value) - paid * price;
                    }
                }
            }
        }
    }
}
