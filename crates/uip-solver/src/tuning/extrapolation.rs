//! From changes between meshes to a bound on the error. These are fitted to deep solves of the
//! sweep's problems. A larger weight makes a false error rarer, and solves more meshes.

/// First order: the share of the third mesh's own error that is taken to survive extrapolation,
/// whatever the meshes say. It guards against three meshes that agree by luck.
pub(crate) const SURVIVING: f64 = 0.3;
/// The weight on the one change between extrapolated prices that three meshes give.
pub(crate) const FIRST_LIMIT_WEIGHT: f64 = 3.5;
/// The weights on the last two such changes, newest first.
pub(crate) const LIMIT_WEIGHTS: [f64; 2] = [1.4, 0.42];
/// The share of the last such change that is added to the limit. A pure `Δt²` remainder would call
/// for a third; less is safer where the changes are noise.
pub(crate) const SECOND_EXTRAPOLATION: f64 = 0.25;
/// The weight on what a geometric series of slowly shrinking changes leaves beyond first order.
pub(crate) const UNFINISHED: f64 = 1.3;
/// The largest ratio believed in that series. Nearer 1, one odd change would inflate the error.
pub(crate) const SLOWEST_FIRST_ORDER: f64 = 0.75;

/// Rough sequences: as [`SURVIVING`], but it halves with each later mesh.
pub(crate) const ROUGH_SURVIVING: f64 = 0.45;
/// The weight on the last change between extrapolated prices: on the third mesh, and on later ones.
pub(crate) const ROUGH_LIMIT_WEIGHTS: [f64; 2] = [1.5, 0.75];
/// The weight of the limit before the last in the price. More averages out more noise, and less trend.
pub(crate) const ROUGH_AVERAGING: f64 = 0.2;
/// An error is at least this share of the one before. Refinement stops at the first small error, and
/// so would otherwise pick those that are small by luck.
pub(crate) const FASTEST_FALL: f64 = 0.3;
/// On fewer steps than this, noise has heavier tails, and errors are raised by this power of the ratio.
pub(crate) const SETTLED_STEPS: f64 = 384.0;
pub(crate) const CAUTION_POWER: f64 = 0.7;

/// Second order: the least share of the last change that is stated as error.
pub(crate) const SECOND_ORDER_SURVIVING: f64 = 0.2;

/// No extrapolation: the weights on the last three changes, newest first.
pub(crate) const UNEVEN_WEIGHTS: [f64; 3] = [1.5, 0.5, 0.15];
/// The same where prices may stand still for a mesh or two.
pub(crate) const NOISY_WEIGHTS: [f64; 3] = [1.5, 1.2, 0.6];
/// The same on the third mesh, where the only two changes are too often both small.
pub(crate) const FIRST_NOISY_WEIGHTS: [f64; 2] = [8.0, 8.0];

/// From this mesh on, a first-order sequence may be read as noise. Sooner, small changes are too often
/// luck.
pub(crate) const NOISE_SHOWS: usize = 5;

/// On dates, prices count as noisy where Merton's holding is this many times the hedge's range. Less
/// gives the larger weights to more problems.
pub(crate) const NOISY_HOLDING: f64 = 30.0;
/// They also do where aversion bends one date's odds by this many deviations.
pub(crate) const NOISY_BEND: f64 = 3.0;

/// Changes that shrink by less than this are slower than first order on the penalty method's meshes.
pub(crate) const CREEP: f64 = 0.7;
/// The largest such ratio that is believed, as for [`SLOWEST_FIRST_ORDER`].
pub(crate) const SLOWEST_CREEP: f64 = 0.8;
/// The weight on the smaller of two changes of opposite sign.
pub(crate) const TURN: f64 = 8.0;
