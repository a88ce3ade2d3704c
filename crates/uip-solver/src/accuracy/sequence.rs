//! What a method provides: prices on ever finer meshes.

use uip_model::Side;

use super::budget::Budget;
use super::extrapolation::Convergence;
use crate::problem::BySide;
use crate::tuning::stopping::IMPLICIT_WORK;
use crate::{Band, SolveError, Warning};

/// A mesh's size and raw prices. Inside the solver, a *level* is a node of the wealth axis.
pub(crate) type MeshSummary = crate::Level;

/// One side on one mesh.
#[derive(Debug, Clone)]
pub(crate) struct Sample {
    /// Per share, or why there is none.
    pub(crate) price: Result<f64, Warning>,
    /// The error per share that comparing meshes cannot be relied on to reveal.
    pub(crate) a_priori: Budget,
    /// What the error that comparing meshes shows is multiplied by, should this mesh be the last.
    pub(crate) caution: f64,
    pub(crate) band: Option<Band>,
    /// As in [`SideQuote`](crate::SideQuote).
    pub(crate) targets: Option<Band>,
    pub(crate) exercise_now: Option<bool>,
    /// What qualifies the price, should this mesh be the last.
    pub(crate) warning: Option<Warning>,
}

impl Sample {
    /// A price with nothing known against it.
    pub(crate) fn new(price: f64, band: Option<Band>) -> Self {
        Self {
            price: Ok(price),
            a_priori: Budget::default(),
            caution: 1.0,
            band,
            targets: None,
            exercise_now: None,
            warning: None,
        }
    }

    /// No price, for this reason.
    pub(crate) fn missing(why: Warning) -> Self {
        Self { price: Err(why), ..Self::new(0.0, None) }
    }

    /// Stands in for a side that [`MeshSequence::retire`] left out, and is never shown.
    pub(crate) fn retired() -> Self {
        Self::missing(Warning::new("", ""))
    }

    pub(crate) fn price(&self) -> Option<f64> {
        self.price.as_ref().ok().copied()
    }
}

/// Both sides on one mesh.
#[derive(Debug, Clone)]
pub(crate) struct MeshResult {
    pub(crate) summary: MeshSummary,
    pub(crate) sides: BySide<Sample>,
}

/// A sequence of ever finer meshes.
pub(crate) trait MeshSequence {
    /// How the error falls from one mesh to the next.
    fn convergence(&self) -> Convergence;

    /// Solves the next mesh, or returns `None` if it is beyond the work limit, which a method may
    /// stretch by the factor `patience`.
    fn solve_next(&mut self, patience: f64) -> Result<Option<MeshResult>, SolveError>;

    /// What the mesh just solved counts against a budget, in plain updates.
    fn work(&self, summary: &MeshSummary) -> f64 {
        (summary.updates * if summary.iterations > 0 { IMPLICIT_WORK } else { 1 }) as f64
    }

    /// Whether a mix of two ways to trade is a way to trade that costs no more. Only then must a bid
    /// lie below its ask: with lots or fees, either contract may suit an awkward holding.
    fn is_convex(&self) -> bool {
        true
    }

    /// Offers to leave `side` out of later meshes. Returns whether it will be.
    fn retire(&mut self, _side: Side) -> bool {
        false
    }
}
