//! The constants that were tuned rather than derived, each with what it trades off.
//!
//! None changes what a price converges to. They decide how soon it gets there, and how often the
//! stated error is too small; `cargo xtask sweep` measures both.

pub(crate) mod extrapolation;
pub(crate) mod stopping;
