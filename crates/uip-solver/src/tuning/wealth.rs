//! The lattice's wealth axes.

/// Unhedged exposure, which sizes the wealth axis, is averaged over nodes with less leeway than
/// this. More lets rare paths widen the axis.
pub(crate) const SURVEYED_LEEWAY: f64 = 1.5;
/// It is averaged over this share of the life, before the hedge turns rough.
pub(crate) const SURVEYED_LIFE: f64 = 0.65;
/// Under continuous trading a path counts as having at least this share of today's wealth, or poor
/// paths would set the axis.
pub(crate) const POOREST_SURVEYED: f64 = 0.3;
/// A band's width over the deviation of the holding inside it: about `√12`, as for a uniform law.
pub(crate) const WIDTH_PER_DEVIATION: f64 = 3.5;

/// How often the levels may be moved, and a mesh solved again. Fewer leave a price read far from
/// them.
pub(crate) const MOST_MOVES: usize = 16;
/// They are moved while reading may cost this share of the tolerance. Less repeats the first meshes
/// more often.
pub(crate) const NEGLIGIBLE_READING: f64 = 0.1;

/// The least spread of a policy's levels. More serves a wider range of wealth, each less well.
pub(crate) const LEAST_TABLE_SPREAD: f64 = 0.05;

/// The pilot mesh guesses that this share of the hedge's range is left unhedged. More spreads its
/// levels.
pub(crate) const LOOSE_HEDGE: f64 = 0.5;
/// The same for Merton's holding.
pub(crate) const LOOSE_MERTON: f64 = 0.2;
/// The cover matters if insuring it would cost an investor with this share of the wealth enough.
/// Less picks the slower marginal axis more often.
pub(crate) const POORER: f64 = 0.4;
/// Enough, as a share of the price.
pub(crate) const COVER_MATTERS: f64 = 1e-4;
/// Levels of utility may step in if that insurance is below this share of the tolerance at full
/// wealth. More lets in a bias that no mesh shows.
pub(crate) const COVER_NEGLIGIBLE: f64 = 0.1;
/// The curvature beyond which refinement gets no patience, since it would seldom pay.
pub(crate) const NEAR_COVER: f64 = 4.0;

/// A side is settled by solvency once its cover alone beats the level to reach by this share. Less
/// stops sooner, on a coarse baseline.
pub(crate) const CLEARLY_BINDS: f64 = 0.02;

/// The furthest that a reading is carried from a position's middle level, in logs of `m`. More
/// moves the levels in fewer solves, and may overshoot.
pub(crate) const FURTHEST: f64 = 1.2;
/// Above this relative risk aversion that distance shrinks in proportion.
pub(crate) const FURTHEST_AVERSION: f64 = 4.0;
/// A reading this near the middle level is taken to be exact. Less moves the levels more often.
pub(crate) const FREE_DISTANCE: f64 = 0.03;
/// The least spread of marginal levels. Less magnifies noise in the differences across them.
pub(crate) const LEAST_MARGINAL_SPREAD: f64 = 0.08;
/// The greatest. More adds levels that count for little.
pub(crate) const MOST_MARGINAL_SPREAD: f64 = 0.8;
/// Their first spacing, in spreads. Work goes as its inverse, and their error as its square.
pub(crate) const MARGINAL_SPACING: f64 = 3.0;
/// The cover's kink sets the spacing where insuring it costs this share of the price. Less adds levels
/// that change no price.
pub(crate) const COVER_BENDS: f64 = 1e-3;
/// The first spacing is then this share of the kink's width. More misreads prices on the first meshes;
/// less lets in noise from levels that sit on the cover.
pub(crate) const KINK_SPACING: f64 = 0.35;
/// That multiplies the levels by at most this.
pub(crate) const MOST_KINK_LEVELS: f64 = 4.0;
/// Stencils widen with the lean as many times sooner as the levels are multiplied, up to this. Less lets
/// noise grow from mesh to mesh; more smears risk tolerance.
pub(crate) const MOST_CAUTION: f64 = 3.0;
/// A narrower kink gets no patience: what is left after a few meshes is noise, which more do not remove.
pub(crate) const NARROW_KINK: f64 = 0.15;
/// Spreads that they first cover on each side. Less leans on chords at the ends.
pub(crate) const MARGINAL_REACH: f64 = 3.3;
/// What each mesh adds, so that the error from the ends shows as a change.
pub(crate) const MARGINAL_REACH_GROWTH: f64 = 0.2;

/// An edge is placed by two tangents where the slope turns by less than this share of what a smooth
/// value's would across the cell. More takes smooth cells from the cubic, which places them better.
pub(crate) const SHARP_TURN: f64 = 0.6;

/// Risk tolerance on the cover is taken to be this share of the price. Less magnifies rounding;
/// more softens the cover.
pub(crate) const LEAST_RISK_TOLERANCE: f64 = 1e-5;

/// Spreads that levels of utility first cover on each side. More thins them out.
pub(crate) const UTILITY_REACH: f64 = 2.5;
/// What each mesh adds.
pub(crate) const UTILITY_REACH_GROWTH: f64 = 0.15;
/// The least that they cover, in logs. Less magnifies noise in the parabolas.
pub(crate) const LEAST_MARGIN: f64 = 0.02;
/// The greatest spread that is believed.
pub(crate) const MOST_UTILITY_SPREAD: f64 = 0.8;
/// Curvature × spacing² that the first levels allow, about. Less adds levels near the cover.
pub(crate) const CURVATURE_A_LEVEL: f64 = 0.15;
/// Levels on each side for each log covered, where there is no curvature. Work grows in proportion.
pub(crate) const LEVELS_A_LOG: f64 = 0.6;
/// The widest range that adds levels so.
pub(crate) const WIDEST_COUNTED: f64 = 2.0;
/// The most on each side at first, which keeps three meshes within the work limit.
pub(crate) const MOST_FIRST_LEVELS: f64 = 12.0;
/// Their growth a mesh: nearly `√2`, which keeps pace with the price nodes.
pub(crate) const LEVEL_GROWTH: f64 = 1.38;
/// The outer levels reach this many times further, for heavy tails. More takes levels from the
/// middle.
pub(crate) const OUTER_REACH: f64 = 3.0;
/// At most this far, in logs.
pub(crate) const MOST_OUTER_REACH: f64 = 0.5;

/// One level is tried in place of all from this many dates on. With fewer, the trial costs about what it
/// saves.
pub(crate) const FEWEST_FLAT_DATES: usize = 12;
/// It is not tried beyond this spread of the level, where it would seldom pass.
pub(crate) const MOST_FLAT_SPREAD: f64 = 0.05;
/// Its error, as a multiple of what the other levels add on the pilot mesh, where that is not added back,
/// and on the first, where it is. Less risks a false error.
pub(crate) const FLAT_WEIGHTS: [f64; 2] = [3.0, 0.2];
/// It stands for all if that error is within this share of the tolerance. More is quicker at first, and
/// leaves less for the meshes.
pub(crate) const FLAT_SHARE: f64 = 0.3;

/// Newton steps for the wealth that a level takes. More helps only lanes far outside the band.
pub(crate) const MOST_NEWTON_STEPS: usize = 12;
/// Newton stops once risk aversion × the miss in level is this small; what is left is its square.
/// Less adds a step to most nodes.
pub(crate) const CLOSE_ENOUGH: f64 = 1e-4;
/// Up to this risk aversion × change of level, a series replaces the logarithm and the exponential.
/// More is quicker, and loses digits.
pub(crate) const SMALL_CHANGE: f64 = 0.04;
/// Beyond the top level, a level rises with wealth at most this many times as fast as the reference
/// investor's. More lets spare cash look like a fortune.
pub(crate) const STEEPEST: f64 = 1.05;
/// A parabola gives way to two chords as their slopes differ more, along a line that falls this
/// fast. Sooner loses an order; later undershoots at the cover.
pub(crate) const KINK_FALL: f64 = 3.0;
/// The intercept of that line: chords take over between a third and two thirds of the reference
/// slope.
pub(crate) const KINK_CEILING: f64 = 2.0;
