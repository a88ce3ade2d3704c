//! Levels of expected utility.
//!
//! Level `r` is the utility of the reference investor with `1 + r` times the wealth. The lattice
//! holds that wealth less what ours needs to do as well. Solvency is then a cap, which holds
//! however far one step moves the level.
//!
//! See "Levels of utility" in `docs/numerics.md`.

mod require;
mod step;

use uip_grid::Axis;

pub(crate) use self::step::UtilityStepper;
use super::span::AxisSpan;
use crate::tuning::wealth as tuned;

/// The same levels serve every position.
#[derive(Debug, Clone)]
pub(crate) struct Utilities {
    /// `None` for the reference investor's level alone, whose value then stands for every level's.
    axis: Option<Axis>,
    /// For each inner level, the reciprocals of the gap below it, above it, and of both.
    densities: Vec<[f64; 3]>,
}

impl Utilities {
    /// The levels of mesh `stage`.
    pub(super) fn new(span: AxisSpan, stage: i32) -> Option<Self> {
        if span.is_flat {
            return Some(Self { axis: None, densities: vec![] });
        }
        let deviations = tuned::UTILITY_REACH + tuned::UTILITY_REACH_GROWTH * f64::from(stage);
        let margin = (deviations * span.spread)
            .clamp(tuned::LEAST_MARGIN, tuned::MOST_UTILITY_SPREAD * deviations);
        let low = span.read.into_iter().fold(f64::MAX, f64::min) - margin;
        let high = span.read.into_iter().fold(f64::MIN, f64::max) + margin;
        // Where the cover starts to matter, the value bends sharply across levels.
        let half = ((high - low) * (span.curvature / tuned::CURVATURE_A_LEVEL).sqrt()).clamp(
            1.0 + tuned::LEVELS_A_LOG * (high - low).min(tuned::WIDEST_COUNTED),
            tuned::MOST_FIRST_LEVELS,
        );
        let count = 2 * (half * tuned::LEVEL_GROWTH.powi(stage)).round().max(2.0) as usize + 1;
        // What is left unhedged has heavy tails, so the outer levels reach much further.
        let further = (tuned::OUTER_REACH * deviations * span.spread).min(tuned::MOST_OUTER_REACH);
        let level = |i: usize| {
            let along = i as f64 / (count - 1) as f64;
            (low + (high - low) * along + further * (2.0 * along - 1.0).powi(5)).exp_m1()
        };
        let axis = Axis::new((0..count).map(level).collect()).ok()?;
        let gaps = axis
            .nodes()
            .windows(3)
            .map(|near| [near[1] - near[0], near[2] - near[1], near[2] - near[0]]);
        Some(Self { densities: gaps.map(|gaps| gaps.map(f64::recip)).collect(), axis: Some(axis) })
    }

    pub(super) fn levels(&self) -> &[f64] {
        self.axis.as_ref().map_or(&[0.0], Axis::nodes)
    }

    /// Each level's `value` at any `level`: cubic between levels, and along the last cell beyond.
    pub(super) fn read(&self, level: f64, value: impl Fn(usize) -> f64) -> f64 {
        let Some(axis) = &self.axis else { return value(0) };
        let points = if axis.locate(level).is_some() { 4 } else { 2 };
        axis.interpolate(level, points, value)
    }

    /// Where `level` lies, as a fractional index.
    pub(super) fn index(&self, level: f64) -> f64 {
        self.axis.as_ref().map_or(0.0, |axis| axis.interpolate(level, 2, |i| i as f64))
    }

    /// The largest second derivative of `price` across the levels, in logs.
    pub(super) fn curvature(&self, price: impl Fn(usize) -> f64) -> f64 {
        let levels = self.levels();
        let slope = |i: usize| (price(i + 1) - price(i)) / (levels[i + 1] - levels[i]);
        let bends = (1..levels.len() - 1).map(|i| {
            2.0 * (slope(i) - slope(i - 1)).abs() * (1.0 + levels[i]).powi(2)
                / (levels[i + 1] - levels[i - 1])
        });
        bends.fold(0.0, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::{ByPosition, Position};

    fn levels(curvature: f64, stage: i32) -> Utilities {
        let read =
            ByPosition::from_fn(|position| if position == Position::Writer { -0.4 } else { 0.1 });
        let insurance = ByPosition::default();
        let span = AxisSpan {
            read,
            spread: 0.05,
            curvature,
            is_marginal: false,
            is_flat: false,
            kink_width: 0.3,
            is_kinked: false,
            is_choice: true,
            insurance,
        };
        Utilities::new(span, stage).unwrap()
    }

    #[test]
    fn levels_surround_every_reading_and_multiply_with_the_mesh_and_the_curvature() {
        let count = |curvature, stage| levels(curvature, stage).levels().len();
        assert!(count(0.0, 0) < count(0.0, 3) && count(0.0, 0) < count(20.0, 0));
        let first = levels(0.0, 0);
        let logs = Vec::from_iter(first.levels().iter().map(|level| level.ln_1p()));
        assert!(logs[0] < -0.4 - 0.1 && logs[logs.len() - 1] > 0.1 + 0.1, "{logs:?}");
    }

    #[test]
    fn reading_is_exact_for_a_cubic_and_curvature_for_a_parabola() {
        let levels = levels(0.0, 2);
        let (nodes, cubic) = (levels.levels(), |x: f64| 2.0 - x + 3.0 * x.powi(3));
        assert!((levels.read(-0.17, |i| cubic(nodes[i])) - cubic(-0.17)).abs() < 1e-13);
        assert!((levels.index(nodes[3]) - 3.0).abs() < 1e-13);
        let wanted = 2.0 * (1.0 + nodes[nodes.len() - 2]).powi(2);
        assert!((levels.curvature(|i| nodes[i] * nodes[i]) - wanted).abs() < 1e-10);
    }
}
