//! One sequence of meshes for many spots: reading a price between today's nodes, and when to stop.
//!
//! See "Many spots" in `docs/numerics.md`.

use super::estimate::{Estimate, Estimates, uncrossed};
use super::extrapolation::Convergence;
use super::goal::Goal;
use super::refine::FEWEST_MESHES;
use super::sequence::{MeshResult, Sample};
use crate::SolveError;
use crate::problem::{BySide, SIDES};
use crate::tuning::spots as tuned;

/// A sequence of ever finer meshes, each of which starts from all the spots.
pub(crate) trait SpotSequence {
    /// Solves the next mesh and reads it at the `open` spots, on the `wanted` sides. Returns `None` if it
    /// is beyond the work limit, and else its work too.
    fn solve_next(
        &mut self,
        open: &[usize],
        wanted: BySide<bool>,
    ) -> Result<Option<(Vec<MeshResult>, f64)>, SolveError>;
}

/// The nodes that [`read_between`] needs on each side of its place.
pub(crate) const READ_NODES: isize = 4;

/// The value `along` the way from node 0 to node 1, on the quintic through the six nearest of `values`,
/// and its error: the next two terms of Newton's series.
pub(crate) fn read_between(values: impl Fn(isize) -> f64, along: f64) -> (f64, f64) {
    let nodes = [0, 1, -1, 2, -2, 3, -3, 4];
    let (mut differences, mut product) = (nodes.map(values), 1.0);
    let terms: [f64; 8] = std::array::from_fn(|order| {
        let term = product * differences[0];
        for i in 0..nodes.len() - order - 1 {
            let apart = nodes[i + order + 1] - nodes[i];
            differences[i] = (differences[i + 1] - differences[i]) / apart as f64;
        }
        product *= along - nodes[order] as f64;
        term
    });
    (terms[..6].iter().sum(), tuned::READING_WEIGHT * (terms[6].abs() + terms[7].abs()))
}

/// What the meshes so far show of one spot.
#[derive(Default)]
struct Spot {
    samples: BySide<Vec<Sample>>,
    meshes: Vec<crate::Level>,
    /// The latest estimate of each side that met its goal.
    met: BySide<Option<Estimate>>,
    /// Whether only its band is still wanted.
    is_priced: BySide<bool>,
}

impl Spot {
    fn take(&mut self, MeshResult { summary, sides }: MeshResult, goal: Goal) {
        self.meshes.push(summary);
        for side in SIDES.into_iter().filter(|&side| sides[side].price.is_ok()) {
            self.samples[side].push(sides[side].clone());
            if self.samples[side].len() >= FEWEST_MESHES {
                let estimate = Estimate::from_samples(&self.samples[side], Convergence::FirstOrder);
                self.is_priced[side] |= goal.price_is_met(&estimate);
                let has_band = estimate.band.is_some() && goal.band_is_met(&estimate);
                if goal.price_is_met(&estimate) && has_band {
                    self.met[side] = Some(estimate);
                }
            }
        }
    }

    fn estimates(self, goal: Goal) -> Option<Estimates> {
        let sides = uncrossed(BySide { bid: self.met.bid?, ask: self.met.ask? });
        Some(Estimates { sides, meshes: self.meshes, warnings: vec![] })
            .filter(|estimates| goal.is_met(estimates))
    }
}

/// Solves the meshes of `sequence` for as long as that is quicker than a solve for each spot that is
/// left. Those that have not then met their `goals` are `None`.
pub(crate) fn refine_spots(
    sequence: &mut impl SpotSequence,
    goals: &[Goal],
) -> Result<Vec<Option<Estimates>>, SolveError> {
    let (mut spots, mut works) = (Vec::from_iter(goals.iter().map(|_| Spot::default())), vec![]);
    let mut band_meshes = 0;
    loop {
        let is_open = |spot: &Spot| spot.met.iter().any(Option::is_none);
        let open = Vec::from_iter((0..spots.len()).filter(|&index| is_open(&spots[index])));
        let wanted = BySide::from_fn(|side| spots.iter().any(|spot| spot.met[side].is_none()));
        band_meshes += usize::from(spots.iter().all(|spot| spot.is_priced.iter().all(|&it| it)));
        let is_dear =
            open.len() < tuned::FEWEST_LEFT.min(spots.len().div_ceil(3)) || band_meshes > 1;
        if is_dear || (works.len() >= FEWEST_MESHES && !goals[0].affords_next(&works)) {
            break;
        }
        let Some((results, work)) = sequence.solve_next(&open, wanted)? else { break };
        tracing::debug!(summary = ?results[0].summary, spots = open.len(), "solved a mesh");
        works.push(work);
        open.into_iter().zip(results).for_each(|(at, result)| spots[at].take(result, goals[at]));
    }
    Ok(spots.into_iter().zip(goals).map(|(spot, &goal)| spot.estimates(goal)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reading_is_within_its_error_even_where_a_third_derivative_jumps() {
        let curves: [fn(f64) -> f64; 2] = [|x| (0.4 * x).sin(), |x| (x - 0.3).max(0.0).powi(3)];
        for (curve, most) in curves.into_iter().zip([1e-4, 0.2]) {
            for along in [0.1, 0.5, 0.8] {
                let (value, error) = read_between(|node| curve(node as f64), along);
                assert!((value - curve(along)).abs() <= error && error < most, "{value} ± {error}");
            }
        }
    }
}
