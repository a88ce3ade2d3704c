//! The constants that were tuned rather than derived, each with what it trades off.
//!
//! None changes what a price converges to. They decide how soon it gets there, and how often the
//! stated error is too small; `cargo xtask sweep` measures both.

pub(crate) mod corrections;
pub(crate) mod dense;
pub(crate) mod extrapolation;
pub(crate) mod grid;
pub(crate) mod penalty;
pub(crate) mod shares;
pub(crate) mod spare;
pub(crate) mod spots;
pub(crate) mod stopping;
pub(crate) mod wealth;
pub(crate) mod work;
