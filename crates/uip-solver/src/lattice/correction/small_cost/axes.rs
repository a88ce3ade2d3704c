//! The rows and columns of the table that the build script fills.

/// Rows: the band's width in moves, from 0.
pub(crate) const WIDTHS: usize = 71;
pub(crate) const WIDTH_STEP: f64 = 0.1;
/// Columns: the widening of the variance, either side of 0.
pub(crate) const WIDENINGS: usize = 81;
pub(crate) const WIDENING_STEP: f64 = 0.05;
pub(crate) const MOST_WIDENING: f64 = (WIDENINGS / 2) as f64 * WIDENING_STEP;
