//! The cells of the share axis in which a holding lingers, and so wants more rows.

use std::collections::BTreeMap;

use super::risk;
use crate::lattice::dense::hedges::{Hedges, Visit};
use crate::lattice::dense::holdings::SharedAxis;
use crate::problem::ByPosition;
use crate::tuning::dense as tuned;

/// For each position, the parts to cut each cell of the `first` axis into, and the cost of the worst
/// cell then. `moves` is the root of the number of steps, and `allowed` the error allowed.
pub(super) fn crowds(
    hedges: &Hedges,
    first: &SharedAxis,
    (moves, allowed): (f64, f64),
    shared: impl Fn(f64) -> f64,
) -> (ByPosition<BTreeMap<i64, usize>>, f64) {
    // How much of Merton's holding is bought is not known in advance, so each guess gets its rows.
    let visits = ByPosition::from_fn(|position| {
        [0.0, 0.5, 1.0].map(|forgone| hedges.visits(position, forgone))
    });
    let stepping = |visit: &Visit| {
        visit.weight * ((visit.shares.1 - visit.shares.0) / (visit.deviations * moves)).powi(2)
    };
    let stepping =
        visits.iter().flatten().map(|visits| visits.iter().map(stepping).sum()).fold(0.0, f64::max);
    // A step of `Δy`, whether between rows or in the hedge, costs about `risk × Δy² / 24`.
    let per_square = risk(hedges.model) / 24.0;
    let bearable =
        (tuned::CELL_ERROR * per_square * shared(stepping)).max(tuned::CELL_ALLOWANCE * allowed);
    let mut share_error = 0.0_f64;
    let crowds = visits.map(|visits| {
        let cut = |(cell, weight): (i64, f64)| {
            // A holding that never leaves its cell loses up to three times the mean.
            let error = per_square * first.step.powi(2) * weight * (1.0 + 3.0 * weight);
            let parts = (error / bearable).sqrt().round().clamp(1.0, tuned::MOST_PARTS);
            share_error = share_error.max(error / (parts * parts));
            (cell, parts as usize)
        };
        let mut weights = BTreeMap::<i64, f64>::new();
        for (cell, weight) in visits.iter().flat_map(|visits| lingering(first, visits)) {
            weights.entry(cell).and_modify(|most| *most = most.max(weight)).or_insert(weight);
        }
        weights.into_iter().map(cut).collect()
    });
    (crowds, share_error)
}

/// The weight of `visits` in each cell of `axis`.
fn lingering(axis: &SharedAxis, visits: &[Visit]) -> BTreeMap<i64, f64> {
    let mut weights = BTreeMap::new();
    for visit in visits {
        let (low, high) = (axis.place(visit.shares.0), axis.place(visit.shares.1));
        // A holding that stays on a row loses nothing, and one that sweeps many cells lingers in none.
        if (low == high && low.fract() == 0.0) || high - low > tuned::MOST_FIRST_ROWS {
            continue;
        }
        for cell in low.floor() as i64..=high.floor() as i64 {
            let inside = high.min(cell as f64 + 1.0) - low.max(cell as f64);
            *weights.entry(cell).or_default() +=
                visit.weight * if high > low { inside / (high - low) } else { 1.0 };
        }
    }
    weights
}
