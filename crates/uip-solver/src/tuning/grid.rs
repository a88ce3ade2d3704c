//! The lattice's times and prices.

/// Time steps of the first mesh. Fewer are quicker, but too coarse to extrapolate from.
pub(crate) const FEWEST_STEPS: usize = 16;
/// The most that a hard problem starts with. More risks the work limit before a third mesh.
pub(crate) const MOST_FIRST_STEPS: f64 = 128.0;
/// The first mesh has the square of this × deviation × leverage in steps, so that a step moves
/// price and wealth little. More spends work on meshes that extrapolation would have mended.
pub(crate) const STEPS_PER_SWING: f64 = 2.0;
/// It also has the square of the drift spread, up to this, so that one step can carry the pricing
/// odds.
pub(crate) const MOST_DRIFT_SPREAD: f64 = 8.0;
/// It also has this many steps for each deviation of bend. Fewer leave the odds of a step at
/// certainty.
pub(crate) const STEPS_PER_BEND: f64 = 0.3;
/// The pilot mesh, which only looks for the band, is this much coarser. Coarser misplaces the first
/// share nodes.
pub(crate) const PILOT_COARSENESS: usize = 4;
/// Its least number of steps, for the same reason.
pub(crate) const FEWEST_PILOT_STEPS: usize = 8;
/// Its most trading dates.
pub(crate) const PILOT_DATES: usize = 16;
/// Deviations that the first binomial grid covers. Work grows in proportion; less leans on the
/// frictionless value at the edges.
pub(crate) const BINOMIAL_REACH: f64 = 3.6;
/// What each mesh adds to that, so that the error from the edges shows as a change between meshes.
pub(crate) const REACH_GROWTH: f64 = 0.2;
/// The first reach on trading dates, where no control variate takes off the error from the edges.
pub(crate) const GAUSSIAN_REACH: f64 = 4.5;
/// Price nodes a deviation of one date's move, on the first mesh. Work grows as its square; less
/// aliases the Gaussian.
pub(crate) const DENSITY: f64 = 0.9;
/// Below the square of this many dates the nodes are denser, since errors no longer average out.
pub(crate) const FEW_DATES_ROOT: f64 = 4.0;
/// Each mesh on dates is this much denser. More overshoots the tolerance; less makes changes too
/// small to judge by.
pub(crate) const DENSITY_GROWTH: f64 = 1.25;
/// Shocks are cut this many deviations beyond the reach. More adds outcomes to every step.
pub(crate) const CUT_BEYOND_REACH: f64 = 1.0;
/// They are cut short only if the largest one takes less than this share of wealth, since solvency
/// depends on the cut.
pub(crate) const MOST_AT_STAKE: f64 = 0.4;
/// Deviations by which a grid may follow a leveraged fortune. More widens every step for ever rarer
/// paths.
pub(crate) const MOST_LEVERAGE_FAN: f64 = 5.0;
/// Refinements go on while the last step may misprice this many tolerances. Extrapolation removes
/// most of it; less adds grids.
pub(crate) const REFINEMENT_HARM: f64 = 2.0;

/// A finer grid starts this many deviations either side of its strikes. Less is quicker, and leaves
/// a seam where it meets the coarser one.
pub(crate) const FELT: f64 = 4.5;
/// Deviations by which a grid may fan out to follow bent odds. More widens every step for ever
/// rarer paths.
pub(crate) const MOST_FAN: f64 = 12.0;
/// The same where bounds keep the investor from absorbing the excess return.
pub(crate) const MOST_BOUNDED_FAN: f64 = 16.0;
/// A widened reach stays this far inside the cut, so that only a bounded problem pays for a check
/// of the tails.
pub(crate) const INSIDE_CUT: f64 = 0.6;
/// Deviations of bend at a strike that a finer grid's usual margin absorbs. More narrows those
/// grids.
pub(crate) const BEND_ALREADY_FELT: f64 = 1.5;
/// The rise in the price, in deviations, at which the bend of one step is judged. More keeps more
/// outcomes.
pub(crate) const EXPOSED_MOVE: f64 = 2.5;
/// The cut moves out by this multiple of that bend. Less is quicker, and drops outcomes that
/// aversion makes likely.
pub(crate) const CUT_PER_BEND: f64 = 1.5;
/// Deviations taken off the tails to see whether they matter. More finds risk that the true cut
/// does not feel.
pub(crate) const TRIM: f64 = 0.5;
/// Deviations of one date's move that every date covers beyond its reach, so that the first shocks
/// stay on solved nodes.
pub(crate) const GAUSSIAN_MARGIN: f64 = 3.5;
/// A finer grid spreads by this many deviations fewer than the whole, since its edges are far from
/// any strike.
pub(crate) const FINER_REACH_LESS: f64 = 1.5;
/// It spreads by at most this many.
pub(crate) const MOST_FINER_REACH: f64 = 5.5;

/// The first refinement covers one part in this many of the life. Fewer parts cost more, and mend
/// more of the error near expiry.
pub(crate) const FIRST_SHARE: usize = 16;
/// Refinements at most. More follows a discontinuity closer to expiry, at a grid each.
pub(crate) const MOST_REFINEMENTS: usize = 15;
/// Refinements times clusters of strikes allowed, which bounds the work on a contract of many legs.
pub(crate) const MOST_GRIDS: usize = 40;
/// The steps at which the need for a refinement is judged, so that every mesh has the same ones.
/// More gives fewer refinements.
pub(crate) const JUDGED_AT: f64 = 32.0;
/// Harm that falls by less than this with each refinement survives extrapolation.
pub(crate) const SLOW_HARM: f64 = 0.6;
/// Only this share of the usual harm is then allowed. Less adds refinements to digitals.
pub(crate) const SLOW_HARM_ALLOWED: f64 = 0.25;
/// How many of ten refinements have half the steps of the one before. More is quicker, and leaves
/// more error near expiry.
pub(crate) const HALVINGS_IN_TEN: usize = 7;
/// The most such halvings.
pub(crate) const MOST_HALVINGS: usize = 3;

/// Aversion × a discontinuity in the payoff, above which the last quarter of the steps averages its
/// branches exactly. That is slower, and needless for less.
pub(crate) const FELT_DISCONTINUITY: f64 = 0.1;

/// Deviations either side of today's spot that a policy covers at all times. Work and memory grow
/// in proportion.
pub(crate) const TABLE_REACH: f64 = 3.0;
/// The most that drift may add up to with it.
pub(crate) const MOST_TABLE_REACH: f64 = 8.0;
/// A policy's finest mesh, whatever the tolerance, which bounds memory.
pub(crate) const LAST_TABLE_STAGE: i32 = 7;

/// Times at which a policy keeps its bands. Memory grows in proportion; between them, edges are
/// interpolated.
pub(crate) const KEPT_STEPS: usize = 256;
/// Besides those, the last steps that are all kept, where bands change fastest.
pub(crate) const KEPT_LAST: usize = 64;

/// Costs dwarf the price's moves where the drifts at the band's edges are this many deviations
/// apart. Less spares wide grids, and neglects more timing.
pub(crate) const DWARFING_SPREAD: f64 = 12.0;
/// An edge this many deviations away is never reached. The spread must also be this many times the
/// bend.
pub(crate) const CLEAR_OF_EDGE: f64 = 6.0;
/// The tails are checked once Merton's holding is this share of what the cut allows. Less checks
/// more quotes, at a solve each.
pub(crate) const NEAR_CAP: f64 = 0.7;
