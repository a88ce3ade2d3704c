//! The lattice's corrections, and the errors that comparing its meshes may miss.

/// The error of a frozen solve, over its last change: 1 at first order, and the rest is margin.
pub(crate) const FROZEN_WEIGHT: f64 = 1.5;
/// Tails that move a price by less than this share of the allowed error are not checked again. More
/// saves solves, and may miss tails that thicken.
pub(crate) const HARMLESS_TAILS: f64 = 1e-4;
/// The share of what trimming the tails changed that is stated as error. The tails beyond the cut
/// are far thinner than those trimmed.
pub(crate) const TAILS_WEIGHT: f64 = 0.1;
/// Roundings a step, each of the size of the largest value. They add as a random walk.
pub(crate) const ROUNDINGS: f64 = 4.0;
/// The share of net wealth that counts as such a value, since the lattice holds only differences
/// from the reference investor.
pub(crate) const ROUNDED_WEALTH: f64 = 0.02;

/// Above this × round trip / (swing × deviation) in aversion, hedging within the last step beats
/// bearing its risk. More overcharges that step, and less undercharges it.
pub(crate) const BEARABLE: f64 = 5.0;

/// How far inside a wide band's true edge the lattice's lies, in moves of that edge. More
/// overshoots the continuous band.
pub(crate) const EDGE_BIAS: f64 = 0.46;

/// How a band's steady width depends on the widening: the linear term of a fit.
pub(crate) const NARROWING: f64 = 0.4;
/// Its quadratic term.
pub(crate) const NARROWING_SQUARED: f64 = 0.1;
/// The small-cost charge fades in as the band's width cubed goes from 1 to 2 parts in this many of
/// its steady value. Trusting it sooner overcharges near expiry.
pub(crate) const TRUST_RISE: f64 = 4.0;
/// It fades out, for a band wider than steady, along a line with this intercept.
pub(crate) const TRUST_CEILING: f64 = 1.5;
/// The slope of that line: full trust ends at twice the steady value, and all at six times.
pub(crate) const TRUST_FALL: f64 = 0.25;
/// The largest charge, as a share of the price's move × the band's. More corrects thinner bands,
/// and makes the explicit step unstable.
pub(crate) const MOST_CHARGE: f64 = 0.3;
/// The share of the life that the price takes to cross the band is `(this × cost / (deviation ×
/// bend))^⅔`. More states a larger error on fewer problems.
pub(crate) const CROSSING: f64 = 30.0;
/// The width in moves from which comparing meshes shows that time.
pub(crate) const RESOLVED_WIDTH: f64 = 3.5;
/// The share of the margin, times that of the life, that is stated as error until then. More solves
/// more meshes at small costs.
pub(crate) const CROSSING_WEIGHT: f64 = 0.25;

/// The small-cost charge fades out as closing an edge costs more of wealth, along a line with this
/// intercept.
pub(crate) const SOLVENCY_CEILING: f64 = 1.5;
/// The slope of that line: from 5% of wealth to 15%. Later charges edges that solvency sets.
pub(crate) const SOLVENCY_FALL: f64 = 10.0;

/// The share of the cover's worth, over the steps, that its kink may cost. More solves more meshes
/// near the cover.
pub(crate) const KINK_WEIGHT: f64 = 0.04;
