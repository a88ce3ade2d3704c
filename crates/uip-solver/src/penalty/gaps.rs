//! The few sizes that stand for a jump or an event, and how far they carry the price.

use super::meshing::Meshing;
use super::plan::{Plan, Track};
use crate::problem::CUT;
use crate::timeline::{Atom, LevyMeasure};
use crate::tuning::penalty as tuned;

/// Points in a price step of the fine rule that is merged into bins.
const OVERSAMPLING: f64 = 4.0;

/// Gauss's two-point rule for the `atoms` of one bin: the same mass, mean, variance and skew.
fn two_points(atoms: &[Atom]) -> Vec<Atom> {
    let rate: f64 = atoms.iter().map(|atom| atom.rate).sum();
    let moment = |about: f64, power: i32| {
        atoms.iter().map(|atom| atom.rate / rate * (atom.size - about).powi(power)).sum::<f64>()
    };
    let mean = moment(0.0, 1);
    let variance = moment(mean, 2);
    if variance < 1e-18 {
        return vec![Atom { size: mean, rate }];
    }
    let lean = 0.5 * moment(mean, 3) / variance;
    let half = (lean * lean + variance).sqrt();
    let point = |sign: f64| Atom {
        size: mean + lean + sign * half,
        rate: 0.5 * rate * (1.0 - sign * lean / half),
    };
    vec![point(-1.0), point(1.0)]
}

/// `atoms` merged into bins about `width(size)` wide. In the tails a bin also ends once little of
/// the mass is left, since risk aversion can give the rarest sizes the most weight.
fn binned(mut atoms: Vec<Atom>, width: impl Fn(f64) -> f64) -> Vec<Atom> {
    atoms.retain(|atom| atom.rate > 0.0);
    atoms.sort_by(|a, b| b.size.abs().total_cmp(&a.size.abs()));
    let (falls, rises): (Vec<Atom>, Vec<Atom>) = atoms.iter().partition(|atom| atom.size < 0.0);
    let mut merged = Vec::new();
    for side in [falls, rises] {
        let (mut first, mut beyond, mut mass) = (0, side.first().map_or(0.0, |a| a.rate), 0.0);
        for (i, atom) in side.iter().enumerate() {
            mass += atom.rate;
            let is_full = (side[first].size - atom.size).abs() > width(atom.size)
                || mass > tuned::MOST_BIN_GROWTH * beyond;
            if is_full {
                merged.extend(two_points(&side[first..i]));
                (first, beyond) = (i, mass);
            }
        }
        merged
            .extend((first < side.len()).then(|| two_points(&side[first..])).into_iter().flatten());
    }
    merged
}

/// `atoms` less those outside the range of `trimmed`. The rest stay put, so only the cut differs.
fn within(mut atoms: Vec<Atom>, trimmed: &[Atom]) -> Vec<Atom> {
    let sizes = || trimmed.iter().map(|atom| atom.size);
    let (low, high) = (sizes().fold(0.0, f64::min), sizes().fold(0.0, f64::max));
    atoms.retain(|atom| (low - 1e-9..=high + 1e-9).contains(&atom.size));
    atoms
}

impl Meshing<'_> {
    /// Whether to cut the tails of gaps a deviation shorter. A largest move is part of the model.
    fn trims_gaps(&self) -> bool {
        self.lenient && self.plan.timeline.max_move.is_infinite()
    }

    /// The jumps in segment `index`, and the yearly variance of those below half a price step, which
    /// count as diffusion.
    pub(super) fn jumps(&self, index: usize, measure: &LevyMeasure) -> (Vec<Atom>, f64) {
        let step = self.log_step(index);
        let (small, large): (Vec<Atom>, Vec<Atom>) =
            measure.atoms(step / OVERSAMPLING, CUT).iter().partition(|a| a.size.abs() < 0.5 * step);
        let moment =
            |power: i32| large.iter().map(|atom| atom.rate * atom.size.powi(power)).sum::<f64>();
        // Diffusion smooths what a jump lands on, unless the jump is far the larger.
        let typical = (moment(4) / moment(2)).sqrt();
        let scale = typical.min(self.plan.tracks[index].deviation).max(typical / tuned::MOST_BINS);
        let width = |size: f64| tuned::JUMP_BIN * scale.hypot(0.5 * size) / self.fineness;
        let mut atoms = binned(large, width);
        if self.trims_gaps() {
            atoms = within(atoms, &measure.atoms(step / OVERSAMPLING, CUT - 1.0));
        }
        (atoms, small.iter().map(|atom| atom.rate * atom.size.exp_m1().powi(2)).sum())
    }

    /// The moves of the event in segment `index`, with probabilities for rates and a mean of 1.
    pub(super) fn event(&self, index: usize, spread: f64) -> Vec<Atom> {
        let (step, cap) = (self.log_step(index), self.plan.timeline.max_move);
        let law = |cut: f64| {
            Atom::normal(1.0, (-0.5 * spread * spread, spread), cap, cut, step / OVERSAMPLING)
        };
        let mut atoms =
            binned(law(CUT), |size| tuned::EVENT_BIN * step * (size / spread).hypot(1.0));
        if self.trims_gaps() {
            atoms = within(atoms, &law(CUT - 1.0));
        }
        let mass: f64 = atoms.iter().map(|atom| atom.rate).sum();
        let mean = atoms.iter().map(|atom| atom.rate * atom.size.exp()).sum::<f64>() / mass;
        atoms.iter().map(|a| Atom { size: a.size - mean.ln(), rate: a.rate / mass }).collect()
    }
}

/// How far gaps carry the log price in the direction `sign` while `track` keeps its nodes: past the
/// largest one, and to where Chernoff's bound is that of `deviations` of a normal law.
pub(super) fn reach(plan: &Plan, track: &Track, deviations: f64, sign: f64) -> f64 {
    if !plan.timeline.has_gaps() {
        return 0.0;
    }
    let atoms: Vec<Atom> =
        plan.timeline.jumps.iter().flat_map(|jumps| jumps.atoms(f64::INFINITY, CUT)).collect();
    let events = plan.events().filter(|event| event.0 <= track.until);
    let largest = (events.map(|(_, spread)| (CUT * spread).min(plan.timeline.max_move)))
        .chain(atoms.iter().map(|atom| sign * atom.size))
        .fold(0.0, f64::max);
    let normal = (track.deviation.powi(2) - plan.jump_variance * track.until).max(0.0);
    let bound = |halvings: i32| {
        let theta = deviations / track.deviation * 0.5_f64.powf(0.5 * f64::from(halvings));
        let jump = |atom: &Atom| {
            let x = theta * sign * atom.size;
            atom.rate * (x.exp_m1() - x)
        };
        let cumulant =
            0.5 * normal * theta * theta + track.until * atoms.iter().map(jump).sum::<f64>();
        (cumulant + 0.5 * deviations * deviations) / theta
    };
    let likely = (0..40).map(bound).fold(f64::INFINITY, f64::min);
    likely.max(largest + track.deviation).min(tuned::FARTHEST_GAP)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bins_keep_four_moments_and_reach_far_into_the_tails() {
        let fine = Atom::normal(0.5, (-0.1, 0.2), f64::INFINITY, CUT, 0.002);
        let coarse = binned(fine.clone(), |_| 0.3);
        assert!(coarse.len() < 40 && coarse.iter().all(|atom| atom.rate > 0.0));
        for power in 0..4 {
            let moment =
                |atoms: &[Atom]| atoms.iter().map(|a| a.rate * a.size.powi(power)).sum::<f64>();
            assert!((moment(&coarse) - moment(&fine)).abs() < 1e-14, "{power}");
        }
        assert!(coarse.iter().any(|atom| atom.size > -0.1 + 7.5 * 0.2));
    }
}
