//! The law of one move on evenly spaced log prices: between dates, at an event, or by a jump.

use uip_model::{normal_cdf, normal_pdf};

use crate::math::roots::bisect;
use crate::timeline::LevyMeasure;

/// From this many nodes a deviation on, a sampled normal density has its variance to 1e-6.
const SAMPLED_DENSITY: f64 = 0.95;
/// Quadrature points of the Lévy measure in one cell.
const ATOMS_A_CELL: f64 = 6.0;
/// A compound Poisson law is built from steps in which a jump has at most `2^−this` of a chance.
const POISSON_HALVINGS: i32 = 24;

/// Weights on the moves of `−below, …` nodes: chances, or for jumps their rates a year.
#[derive(Debug, Clone)]
pub(super) struct Kernel {
    pub(super) below: usize,
    pub(super) weights: Vec<f64>,
}

impl Kernel {
    pub(super) fn above(&self) -> usize {
        self.weights.len() - 1 - self.below
    }

    pub(super) fn total(&self) -> f64 {
        self.weights.iter().sum()
    }

    /// Each move in nodes, and its weight.
    fn moves(&self) -> impl Iterator<Item = (f64, f64)> {
        (self.weights.iter().enumerate()).map(|(i, &weight)| (i as f64 - self.below as f64, weight))
    }

    /// The mean factor on the price, less 1, where nodes are `spacing` apart.
    pub(super) fn mean_return(&self, spacing: f64) -> f64 {
        self.moves().map(|(nodes, weight)| weight * (nodes * spacing).exp_m1()).sum()
    }

    /// The law whose log-density on `−reach..=reach` is `log_density`, up to a constant.
    fn sampled(reach: usize, log_density: impl Fn(f64) -> f64) -> Self {
        let logs: Vec<f64> =
            (0..=2 * reach).map(|i| log_density(i as f64 - reach as f64)).collect();
        let largest = logs.iter().copied().fold(f64::MIN, f64::max);
        Self { below: reach, weights: logs.iter().map(|log| (log - largest).exp()).collect() }
            .normalised()
    }

    fn normalised(mut self) -> Self {
        let total = self.total();
        self.weights.iter_mut().for_each(|weight| *weight /= total);
        self
    }

    /// Whether nodes resolve a normal law of this many nodes a `deviation`, whatever its mean.
    pub(super) fn resolves(deviation: f64) -> bool {
        deviation >= SAMPLED_DENSITY
    }

    /// A normal law, in nodes, cut at `cut` deviations from no move.
    ///
    /// One that the nodes do not [resolve](Self::resolves) must have a `mean` of 0.
    pub(super) fn normal(mean: f64, deviation: f64, cut: f64) -> Self {
        let reach = ((cut * deviation + 1e-9) as usize).max(1);
        let with =
            |width: f64| Self::sampled(reach, |nodes| -0.5 * ((nodes - mean) / width).powi(2));
        if Self::resolves(deviation) {
            return with(deviation);
        }
        let variance =
            |law: Self| law.moves().map(|(nodes, weight)| weight * nodes * nodes).sum::<f64>();
        with(bisect(0.01, 2.0, |width| deviation * deviation - variance(with(width))))
    }

    /// A normal law in which a move beyond `±cap` nodes counts as that size.
    pub(super) fn capped_normal(mean: f64, deviation: f64, cap: usize) -> Self {
        let standard = |index: usize| (index as f64 - cap as f64 - mean) / deviation;
        let mut weights: Vec<f64> =
            (0..=2 * cap).map(|i| normal_pdf(standard(i)) / deviation).collect();
        // The trapezoid rule, and what lies beyond each end.
        weights[0] = 0.5 * weights[0] + normal_cdf(standard(0));
        weights[2 * cap] = 0.5 * weights[2 * cap] + normal_cdf(-standard(2 * cap));
        Self { below: cap, weights }.normalised()
    }

    /// The rates a year of jumps by each number of nodes.
    ///
    /// It is the measure `x² ν(dx)` that is spread over the nodes, by a quadratic B-spline. That keeps
    /// the variance exactly, however many small jumps there are, and the error is second order
    /// wherever a jump of known size falls.
    pub(super) fn jump_rates(measure: &LevyMeasure, spacing: f64, cut: f64) -> Self {
        let atoms = measure.atoms(spacing / ATOMS_A_CELL, cut);
        let furthest = |sign: f64| {
            atoms.iter().map(|atom| sign * atom.size / spacing).fold(0.0, f64::max).round() as usize
                + 1
        };
        let below = furthest(-1.0);
        let mut weights = vec![0.0; below + 1 + furthest(1.0)];
        for atom in &atoms {
            let nodes = atom.size / spacing;
            let (nearest, off) =
                (below.wrapping_add_signed(nodes.round() as isize), nodes - nodes.round());
            let spline = [0.5 * (0.5 - off).powi(2), 0.75 - off * off, 0.5 * (0.5 + off).powi(2)];
            for (weight, share) in weights[nearest - 1..].iter_mut().zip(spline) {
                *weight += share * atom.rate * nodes * nodes;
            }
        }
        let smallest = 0.5 * std::mem::take(&mut weights[below]);
        for (index, weight) in weights.iter_mut().enumerate().filter(|(index, _)| *index != below) {
            let nodes = index.abs_diff(below);
            *weight = *weight / (nodes * nodes) as f64 + if nodes == 1 { smallest } else { 0.0 };
        }
        Self { below, weights }
    }

    /// The law of at most one jump at these rates in `years`, which must make one less than certain.
    pub(super) fn one_jump(mut self, years: f64) -> Self {
        self.weights.iter_mut().for_each(|rate| *rate *= years);
        self.weights[self.below] = 1.0 - self.total();
        self
    }

    /// The law of all the jumps at these rates in `years`, less tails as unlikely as `cut` deviations.
    pub(super) fn compound_poisson(self, years: f64, cut: f64) -> Self {
        let halvings = POISSON_HALVINGS + (self.total() * years).max(1.0).log2().ceil() as i32;
        let mut law = self.one_jump(years * 0.5_f64.powi(halvings));
        for left in (0..halvings).rev() {
            law = law.then(&law).trimmed(normal_cdf(-cut) * 0.5_f64.powi(left));
        }
        law
    }

    /// The law of this move and then `other`.
    pub(super) fn then(&self, other: &Self) -> Self {
        let mut weights = vec![0.0; self.weights.len() + other.weights.len() - 1];
        for (i, first) in self.weights.iter().enumerate() {
            weights[i..]
                .iter_mut()
                .zip(&other.weights)
                .for_each(|(sum, second)| *sum += first * second);
        }
        Self { below: self.below + other.below, weights }
    }

    /// The size of a move as its variance sees it, in nodes: a normal law's deviation.
    pub(super) fn scale(&self) -> f64 {
        let moment = |order| self.moves().map(|(nodes, p)| p * nodes.powi(order)).sum::<f64>();
        (moment(4) / (3.0 * moment(2))).sqrt()
    }

    /// A law on every `stride`-th node with the same variance, less the moves that have
    /// under `least` of the variance. As for jumps, it is `x² p(x)` that is shared between nodes.
    pub(super) fn thinned(&self, stride: usize, least: f64) -> Self {
        let (stride, mut shares) = (stride as f64, vec![0.0; self.weights.len()]);
        let ends = [-(self.below as f64), self.above() as f64];
        for (nodes, weight) in self.moves() {
            // No move has no variance, so the nodes beside it stand in for it.
            let kept = |cell: f64| match cell * stride {
                0.0 => nodes.signum() * stride,
                node => node,
            };
            let [low, high] = [f64::floor, f64::ceil]
                .map(|round| kept(round(nodes / stride)).clamp(ends[0], ends[1]));
            let along = if high > low { (nodes - low) / (high - low) } else { 0.0 };
            for (node, share) in [(low, 1.0 - along), (high, along)] {
                shares[(node - ends[0]) as usize] += share * weight * nodes * nodes;
            }
        }
        let least = least * shares.iter().sum::<f64>();
        let weight = |((nodes, _), share): ((f64, f64), &f64)| match *share > least {
            true => share / (nodes * nodes),
            false => 0.0,
        };
        let weights = self.moves().zip(&shares).map(weight).collect();
        let mut law = Self { below: self.below, weights };
        law.weights[self.below] = 1.0 - law.total();
        law
    }

    /// Without the tail on each side whose chance is below `least`.
    pub(super) fn trimmed(self, least: f64) -> Self {
        let negligible = |weights: &mut dyn Iterator<Item = &f64>, most: usize| {
            let tails =
                weights.scan(0.0, |tail, weight| Some(*tail + weight).inspect(|sum| *tail = *sum));
            tails.take_while(|&tail| tail < least).count().min(most)
        };
        let low = negligible(&mut self.weights.iter(), self.below);
        let high = negligible(&mut self.weights.iter().rev(), self.above());
        let weights = self.weights[low..self.weights.len() - high].to_vec();
        Self { below: self.below - low, weights }.normalised()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn moment(law: &Kernel, order: i32) -> f64 {
        law.moves().map(|(nodes, weight)| weight * nodes.powi(order)).sum()
    }

    #[test]
    fn a_normal_law_keeps_its_variance_however_coarse_the_nodes() {
        for deviation in [0.0, 0.05, 0.4, 0.9, 1.0, 3.7] {
            let law = Kernel::normal(0.0, deviation, 8.0);
            assert!((moment(&law, 2) - deviation * deviation).abs() < 1e-6, "{deviation}");
        }
    }

    #[test]
    fn a_thinned_law_keeps_its_variance_on_few_nodes() {
        let law = Kernel::normal(3.0, 20.0, 8.0);
        let thin = law.thinned(25, 1e-9);
        assert!(thin.weights.iter().filter(|&&weight| weight != 0.0).count() <= 13);
        assert!(thin.weights.iter().all(|&weight| weight >= 0.0));
        assert!((moment(&thin, 2) / moment(&law, 2) - 1.0).abs() < 1e-8);
    }

    #[test]
    fn many_jumps_of_one_size_are_poisson() {
        let law = Kernel { below: 0, weights: vec![0.0, 3.0] }.compound_poisson(0.5, 8.0);
        for (count, factorial) in [(0, 1.0), (1, 1.0), (4, 24.0)] {
            let wanted = (-1.5_f64).exp() * 1.5_f64.powi(count) / factorial;
            assert!((law.weights[count as usize] / wanted - 1.0).abs() < 1e-6);
        }
    }
}
