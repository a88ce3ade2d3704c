//! When refinement stops.

/// Band edges are refined to this many times the tolerance. Less solves meshes that no price needs.
pub(crate) const BAND_PER_TOLERANCE: f64 = 30.0;
/// They are never refined beyond this share of the position. Less spends meshes on edges that cost a price
/// nothing.
pub(crate) const FINEST_BAND: f64 = 0.01;
/// Meshes solved for the band's sake alone. More gives fewer `band-not-converged`, and slower
/// quotes.
pub(crate) const MOST_BAND_MESHES: usize = 3;
/// No such mesh follows one that took more updates than this, for the same reason.
pub(crate) const MOST_BAND_UPDATES: u64 = 30_000_000;
/// An implicit update takes as long as this many explicit ones.
pub(crate) const IMPLICIT_WORK: u64 = 5;

/// `(error over that allowed, multiple of the work limit)`: a tolerance that a few more meshes may
/// meet is worth a wait. More meets more tolerances, and lengthens the slowest quotes.
pub(crate) const PATIENCE: [(f64, f64); 2] = [(4.0, 40.0), (150.0, 12.0)];
/// Tighter tolerances get no such wait, since most hard problems would use it up in vain.
pub(crate) const EVERYDAY_TOLERANCE: f64 = 5e-5;

/// Sides this many allowed errors apart may each stop on a mesh of its own. Less saves solves, and
/// risks a crossed quote.
pub(crate) const APART: f64 = 10.0;

/// A price is withheld if its error is this share of it. More prints prices that mean little.
pub(crate) const WILD_ERROR: f64 = 0.2;
/// For that test a price counts as at least this many price scales, or cheap options would go too.
pub(crate) const WILD_SCALE: f64 = 10.0;
