//! The share axis: fine where band edges fall, and coarse everywhere else.

use crate::Band;
use crate::problem::ForwardModel;
use crate::tuning::shares as tuned;

/// The widest vector, in floats. Padding to it makes the mesh the same for every width.
const PADDING: usize = 8;

/// A wish for nodes no more than `step` apart around the holding `at`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SpacingConstraint {
    pub(crate) at: f64,
    pub(crate) step: f64,
}

/// Ascending holdings. Where liquidation puts a kink in the value, the node is doubled, so that
/// each copy carries one of the two slopes.
#[derive(Debug, Clone)]
pub(crate) struct ShareAxis {
    pub(crate) nodes: Vec<f64>,
    /// The doubled holdings, ascending.
    pub(crate) kinks: Vec<f64>,
}

impl ShareAxis {
    /// Meets every constraint, letting the step grow by `growth` of the distance from the nearest.
    /// Today's holding and the `covers` are nodes.
    pub(crate) fn new(
        model: &ForwardModel,
        covers: &[f64],
        mut constraints: Vec<SpacingConstraint>,
        growth: f64,
        most: usize,
    ) -> Self {
        let mut kinks: Vec<f64> = model
            .payoffs
            .iter()
            .flat_map(|payoff| &payoff.regions)
            .map(|r| 0.0 - r.delivered)
            .collect();
        kinks.sort_by(f64::total_cmp);
        kinks.dedup();

        constraints.retain(|constraint| {
            constraint.at.is_finite() && constraint.step > 0.0 && constraint.step.is_finite()
        });
        constraints.sort_unstable_by(|a, b| a.at.total_cmp(&b.at));
        let wanted = constraints
            .iter()
            .map(|constraint| constraint.at)
            .chain(kinks.iter().copied())
            .chain([model.shares]);
        let size = wanted.fold(model.hedge_range(), |size, at| size.max(at.abs()));
        let size = if size > 0.0 { size } else { 1.0 };
        let (low, high) =
            (model.bounds.0.max(-tuned::OVERRUN * size), model.bounds.1.min(tuned::OVERRUN * size));
        // Linear utility is linear between kinks, so a distant bound needs no nodes on the way.
        let keep = |bound: f64, cut: f64| {
            if model.aversion == 0.0 && bound.is_finite() { bound } else { cut }
        };
        let (low, high) = (keep(model.bounds.0, low), keep(model.bounds.1, high));
        kinks.retain(|kink| (low..=high).contains(kink));

        let mut anchors = [&kinks[..], covers, &[low, model.shares, high]].concat();
        anchors.retain(|anchor| (low..=high).contains(anchor));
        anchors.sort_by(f64::total_cmp);
        anchors.dedup();
        let mut steps = Steps::new(constraints, growth, size);
        let mut nodes = steps.march(&anchors, &kinks, most);
        while nodes.len() > most + 2 * anchors.len() {
            steps.scale *= 1.5;
            nodes = steps.march(&anchors, &kinks, most);
        }
        nodes.resize(nodes.len().next_multiple_of(PADDING), high);
        Self { nodes, kinks }
    }

    /// The number of nodes on the low side of `shares`, counting the first copy of a kink there.
    pub(crate) fn split_at(&self, shares: f64) -> usize {
        let below = self.nodes.partition_point(|&node| node < shares);
        below + usize::from(self.nodes.get(below) == Some(&shares))
    }

    /// `band` widened towards `wider`. An edge stops at a kink or a bound, where it is not smooth.
    pub(crate) fn widen(&self, band: Band, wider: Band) -> Band {
        let stops = || self.kinks.iter().copied().chain(<[f64; 2]>::from(self.ends()));
        Band {
            lower: stops()
                .filter(|&stop| stop <= band.lower)
                .fold(wider.lower, f64::max)
                .min(band.lower),
            upper: stops()
                .filter(|&stop| stop >= band.upper)
                .fold(wider.upper, f64::min)
                .max(band.upper),
        }
    }

    pub(crate) fn ends(&self) -> (f64, f64) {
        (self.nodes[0], self.nodes[self.nodes.len() - 1])
    }
}

/// The largest step function that meets the constraints and grows no faster than allowed.
struct Steps {
    constraints: Vec<SpacingConstraint>,
    growth: f64,
    size: f64,
    scale: f64,
}

impl Steps {
    fn new(mut constraints: Vec<SpacingConstraint>, growth: f64, size: f64) -> Self {
        let relax = |constraints: &mut [SpacingConstraint], from: usize, to: usize| {
            let reached =
                constraints[from].step + growth * (constraints[to].at - constraints[from].at).abs();
            constraints[to].step = constraints[to].step.min(reached);
        };
        for i in 1..constraints.len() {
            relax(&mut constraints, i - 1, i);
        }
        for i in (1..constraints.len()).rev() {
            relax(&mut constraints, i, i - 1);
        }
        Self { constraints, growth, size, scale: 1.0 }
    }

    /// The step at `at`, where `next` is the first constraint above it.
    fn step(&self, at: f64, next: usize) -> f64 {
        let near = &self.constraints[next.saturating_sub(1)..self.constraints.len().min(next + 1)];
        let reached = near
            .iter()
            .map(|constraint| constraint.step + self.growth * (constraint.at - at).abs());
        let step = reached.fold(f64::INFINITY, f64::min).max(1e-13 * at.abs());
        // Beyond every constraint, nodes only have to exist.
        self.scale * step.max(0.5 * (at.abs() - 2.0 * self.size))
    }

    /// Nodes through every anchor; stops early once there are clearly more than `most`.
    fn march(&self, anchors: &[f64], kinks: &[f64], most: usize) -> Vec<f64> {
        let (mut nodes, mut next) = (Vec::with_capacity(256), 0);
        for (i, &anchor) in anchors.iter().enumerate() {
            nodes.push(anchor);
            if kinks.contains(&anchor) {
                nodes.push(anchor);
            }
            let (mut at, end) = (anchor, anchors.get(i + 1).copied().unwrap_or(anchor));
            while nodes.len() <= most + 2 * anchors.len() {
                while self.constraints.get(next).is_some_and(|constraint| constraint.at <= at) {
                    next += 1;
                }
                let step = self.step(at, next);
                if at + step >= end {
                    break;
                }
                at += step.min(0.5 * (end - at));
                nodes.push(at);
            }
        }
        nodes
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::base_model;

    fn axis(model: &ForwardModel, step: f64, most: usize) -> ShareAxis {
        let constraints = [0.3, 0.9].map(|at| SpacingConstraint { at, step });
        ShareAxis::new(model, &[1.01], constraints.into(), 0.1, most)
    }

    #[test]
    fn steps_meet_every_constraint_and_grow_away_from_them() {
        let axis = axis(&ForwardModel { shares: 0.123, ..base_model() }, 0.004, 10_000);
        for cell in axis.nodes.windows(2).filter(|cell| cell[0].abs() < 2.0) {
            let allowed = 0.004 + 0.1 * (cell[0] - 0.3).abs().min((cell[0] - 0.9).abs());
            assert!((0.0..=allowed + 1e-12).contains(&(cell[1] - cell[0])), "{cell:?}");
        }
        // Even steps would take 50,000 nodes.
        assert!(axis.nodes.len() < 200 && axis.nodes.len().is_multiple_of(PADDING));
        let copies = |at: f64| axis.nodes.iter().filter(|&&node| node == at).count();
        assert_eq!([0.123, 1.01, 0.0].map(copies), [1, 1, 2]);
        assert!(axis.ends().0 < -50.0 && axis.ends().1 > 50.0);
    }

    #[test]
    fn the_axis_ends_at_the_bounds_and_keeps_to_its_size() {
        let axis = axis(&ForwardModel { bounds: (-0.5, 0.6), ..base_model() }, 1e-9, 60);
        assert_eq!(axis.ends(), (-0.5, 0.6));
        assert!(axis.nodes.len() <= 80 && axis.nodes.is_sorted());
    }

    #[test]
    fn a_widened_edge_stops_at_a_kink_or_an_end() {
        let axis = axis(&ForwardModel { bounds: (-0.5, 0.6), ..base_model() }, 0.01, 1000);
        let widened = axis.widen(Band { lower: 0.1, upper: 0.5 }, Band { lower: -0.1, upper: 0.7 });
        assert_eq!(widened, Band { lower: 0.0, upper: 0.6 });
    }
}
