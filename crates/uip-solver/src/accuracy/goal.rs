//! The accuracy that was asked for.

use uip_model::Problem;

use super::estimate::{Estimate, Estimates};
use crate::problem::BySide;
use crate::tuning::stopping as tuned;
use crate::tuning::work::{EXPECTED_GROWTH, UPDATES_A_SECOND};
use crate::{Band, Settings};

/// The tolerance, and what it is measured against.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Goal {
    pub(super) tolerance: f64,
    pub(super) price_scale: f64,
    pub(super) size: f64,
    /// The updates left in the user's budget; ∞ for none.
    pub(super) work: f64,
    pub(super) band_tolerance: f64,
    pub(crate) wanted: BySide<bool>,
}

impl Goal {
    pub(crate) fn new(problem: &Problem, settings: &Settings) -> Self {
        let (tolerance, price_scale) = (settings.tolerance(), problem.price_scale());
        let work = settings.budget().map_or(f64::INFINITY, |seconds| seconds * UPDATES_A_SECOND);
        let (size, band_tolerance) = (problem.contract().size(), settings.band_tolerance());
        Self {
            tolerance,
            price_scale,
            size,
            work,
            band_tolerance,
            wanted: BySide::from_fn(|side| settings.wants(side)),
        }
    }

    /// Whether the budget has room for another mesh after meshes that took `works`, oldest first.
    pub(crate) fn affords_next(&self, works: &[f64]) -> bool {
        let [.., before, last] = *works else { return true };
        let growth = (last / before.max(1.0)).clamp(EXPECTED_GROWTH.0, EXPECTED_GROWTH.1);
        works.iter().sum::<f64>() + growth * last <= self.work
    }

    /// The same goal with `share` of the budget.
    pub(crate) fn with_share_of_budget(self, share: f64) -> Self {
        Self { work: share * self.work, ..self }
    }

    /// The same goal with `factor` times the tolerance.
    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self { tolerance: factor * self.tolerance, ..self }
    }

    /// The loosest goal that asks as much of a band.
    pub(crate) fn for_bands(self) -> Self {
        Self {
            tolerance: self.tolerance.max(tuned::FINEST_BAND / tuned::BAND_PER_TOLERANCE),
            ..self
        }
    }

    /// The error allowed in `price`.
    pub(crate) fn allowed(&self, price: f64) -> f64 {
        self.tolerance * price.abs().max(self.price_scale)
    }

    /// The error allowed in a band's edges: a share of the position or of the holding.
    pub(crate) fn allowed_in_band(&self, band: Option<Band>) -> f64 {
        let edges = band.iter().flat_map(|band| [band.lower.abs(), band.upper.abs()]);
        let share = (tuned::BAND_PER_TOLERANCE * self.tolerance).max(tuned::FINEST_BAND);
        (share * edges.filter(|edge| edge.is_finite()).fold(self.size, f64::max))
            .min(self.band_tolerance)
    }

    /// How many times the usual work the next mesh may take, after these `best` estimates.
    pub(super) fn patience(&self, best: Option<&BySide<Estimate>>) -> f64 {
        let prices = best.into_iter().flat_map(BySide::iter).filter_map(Estimate::found);
        let miss = prices.map(|(price, error)| error / self.allowed(price)).fold(0.0, f64::max);
        let worth_waiting =
            |&&(most, _): &&(f64, f64)| self.tolerance >= tuned::EVERYDAY_TOLERANCE && miss <= most;
        tuned::PATIENCE.iter().find(worth_waiting).map_or(1.0, |&(_, patience)| patience)
    }

    pub(super) fn price_is_met(&self, estimate: &Estimate) -> bool {
        estimate.error() <= self.allowed(estimate.found().map_or(0.0, |(price, _)| price))
    }

    /// Whether every price that exists is within the tolerance.
    pub(crate) fn is_met(&self, estimates: &Estimates) -> bool {
        estimates.sides.iter().all(|side| self.price_is_met(side))
    }

    pub(super) fn band_is_met(&self, estimate: &Estimate) -> bool {
        estimate.price.is_err() || estimate.band_error <= self.allowed_in_band(estimate.band)
    }
}
