//! Error control. A method solves one mesh at a time and names what that mesh may hide; this module
//! alone decides when to stop and what error to state. See "Error control" in `docs/numerics.md`.

mod budget;
mod estimate;
mod extrapolation;
mod goal;
mod refine;
mod sequence;
mod spots;

pub(crate) use self::budget::{Budget, Source};
pub(crate) use self::estimate::{Estimate, Estimates};
pub(crate) use self::extrapolation::{Convergence, caution};
pub(crate) use self::goal::Goal;
pub(crate) use self::refine::refine;
pub(crate) use self::sequence::{MeshResult, MeshSequence, MeshSummary, Sample};
pub(crate) use self::spots::{READ_NODES, SpotSequence, read_between, refine_spots};
