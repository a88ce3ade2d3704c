//! The best prices that a method reached, with their errors.

use uip_model::Side;

use super::budget::{Budget, Source};
use super::extrapolation::Convergence;
use super::sequence::{MeshSummary, Sample};
use crate::problem::{BySide, SIDES};
use crate::{Band, SolveError, Warning};

/// The code of a side that has a price, though no mesh within the work limit finds it.
pub(super) const NOT_RESOLVED: &str = "not-resolved";

/// One side's best estimate.
#[derive(Debug, Clone)]
pub(crate) struct Estimate {
    /// Per share, or why there is none.
    pub(crate) price: Result<f64, Warning>,
    /// The error to state with the price.
    pub(crate) budget: Budget,
    pub(crate) band: Option<Band>,
    /// How far the band's edges moved on the last refinement, in shares.
    pub(crate) band_error: f64,
    /// As in [`SideQuote`](crate::SideQuote).
    pub(crate) targets: Option<Band>,
    pub(crate) exercise_now: Option<bool>,
}

impl Estimate {
    /// A price that no mesh was refined for.
    pub(crate) fn exact(price: f64, budget: Budget, band: Option<Band>) -> Self {
        Self { price: Ok(price), budget, band, band_error: 0.0, targets: None, exercise_now: None }
    }

    /// What one side's `samples`, oldest first, converge to.
    pub(super) fn from_samples(samples: &[Sample], convergence: Convergence) -> Self {
        let (before, last) =
            (&samples[samples.len().saturating_sub(2)], &samples[samples.len() - 1]);
        let band_error = before.band.zip(last.band).map_or(0.0, |(a, b)| a.distance(b));
        // Newest first, back to the last mesh that had no price.
        let history: Vec<f64> = samples.iter().rev().map_while(Sample::price).collect();
        let mut budget = Budget::default();
        let price = last.price.clone().map(|_| {
            let (price, error) = convergence.limit(&history);
            budget = Source::EXTRAPOLATION.of(last.caution * error).hypot(last.a_priori.clone());
            price
        });
        Self {
            price,
            budget,
            band: last.band,
            band_error,
            targets: last.targets,
            exercise_now: last.exercise_now,
        }
    }

    /// The price and its error, if there is a price.
    pub(crate) fn found(&self) -> Option<(f64, f64)> {
        Some((*self.price.as_ref().ok()?, self.budget.total()))
    }

    /// The price's error: none where it does not exist, and infinite where it was not resolved.
    pub(super) fn error(&self) -> f64 {
        match &self.price {
            Ok(_) => self.budget.total(),
            Err(warning) if warning.code == NOT_RESOLVED => f64::INFINITY,
            Err(_) => 0.0,
        }
    }

    fn raise_error(&mut self, floor: Budget) {
        self.budget = std::mem::take(&mut self.budget).at_least(floor);
    }
}

/// A bid is never above its ask, so where it seems to be, either may be wrong by that much.
pub(super) fn uncrossed(mut sides: BySide<Estimate>) -> BySide<Estimate> {
    if let (&Ok(bid), &Ok(ask)) = (&sides.bid.price, &sides.ask.price) {
        for side in SIDES {
            sides[side].raise_error(Source::CROSSING.of(bid - ask));
        }
    }
    sides
}

/// The outcome of a method, before it is dressed as a quote.
#[derive(Debug, Clone)]
pub(crate) struct Estimates {
    pub(crate) sides: BySide<Estimate>,
    pub(crate) meshes: Vec<MeshSummary>,
    pub(crate) warnings: Vec<Warning>,
}

impl Estimates {
    /// Whichever of two outcomes has the smaller errors. Prices further apart than both errors show
    /// that one error is untrue, but not which, so the gap then stands as the error, from `cause`.
    pub(crate) fn better(self, other: Self, cause: Source) -> Self {
        let error = |outcome: &Self| outcome.sides.iter().map(Estimate::error).sum::<f64>();
        let (mut best, rest) =
            if error(&other) < error(&self) { (other, self) } else { (self, other) };
        for side in SIDES {
            if let Some(((price, error), (rival, slack))) =
                best.sides[side].found().zip(rest.sides[side].found())
                && (price - rival).abs() > error + slack
            {
                best.sides[side].raise_error(cause.of((price - rival).abs()));
            }
        }
        best
    }

    /// The same with no price on `side`, which was out of reach for this `reason`. That is an error if the
    /// other side has none either.
    pub(crate) fn lacking(mut self, side: Side, reason: String) -> Result<Self, SolveError> {
        let message = format!("the {} could not be computed: {reason}", side.name());
        self.sides[side].price = Err(Warning::new(NOT_RESOLVED, message).on(side));
        let has_price = self.sides.iter().any(|side| side.price.is_ok());
        if has_price { Ok(self) } else { Err(SolveError::OutOfReach { reason }) }
    }

    /// The same prices for a problem that differs from the one solved by up to `error` a share.
    pub(crate) fn approximating(mut self, error: Budget) -> Self {
        for side in SIDES {
            self.sides[side].budget += error.clone();
        }
        self
    }
}
