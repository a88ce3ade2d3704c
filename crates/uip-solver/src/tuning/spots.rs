//! One solve for many spots.

/// Fewer spots than this are solved one by one, which is as quick.
pub(crate) const FEWEST_SPOTS: usize = 3;
/// Spots further apart than this many deviations share too few nodes to share a solve.
pub(crate) const WIDEST_GAP: f64 = 2.0;
/// The most log price that the spots of one solve span. More lets the mesh suit its ends less.
pub(crate) const WIDEST_SPAN: f64 = 1.4;
/// The weight on the terms that a reading leaves out. Extrapolation doubles them, and they fall slowly
/// where today's holding is on an edge of the band.
pub(crate) const READING_WEIGHT: f64 = 3.0;
/// A further mesh costs about as much as this many solves of one spot, or a third of a few spots'.
pub(crate) const FEWEST_LEFT: usize = 4;
