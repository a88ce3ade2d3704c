//! The lattice over spare wealth.

/// A position is near its cover if a hedger with no costs runs out of spare wealth within this many
/// deviations of the price. More sends more quotes to this slower axis; less lets marginal levels overlook
/// a ridge.
pub(crate) const NEAR_REACH: f64 = 3.0;
/// Imperfect hedging is taken to cost or gain up to this share of an unhedged deviation.
pub(crate) const LOOSE_HEDGE: f64 = 0.1;
/// With no ridge, marginal levels are the quicker unless today's spare wealth is less than this share of
/// an unhedged deviation. Below it their noise grows from mesh to mesh.
pub(crate) const SCANT: f64 = 0.3;
/// They are also kept unless the cover alone is worth this share of wealth. With less, the value turns
/// sharply below the lowest level.
pub(crate) const HIGH_FLOOR: f64 = 0.5;
/// The largest exponent, either way, whose utilities stay in range.
pub(crate) const MOST_EXPONENT: f64 = 30.0;
/// The most dividend a date that is taken to be paid at the next date's price.
pub(crate) const MOST_DIVIDEND: f64 = 1e-3;
/// The greatest Sharpe ratio of a binomial step on the first mesh, which keeps its odds away from 0.
pub(crate) const MOST_TILT: f64 = 0.4;
/// The dearest round trip near a ridge, in deviations of the first mesh's step. Beyond it many nodes lie within
/// the spread of the ridge, where a trade is taken to be affordable.
pub(crate) const WIDEST_RIDGE: f64 = 0.3;

/// Deviations that the first grid covers. Work grows in proportion.
pub(crate) const REACH: f64 = 3.5;
/// Deviations of one date's move that the first mesh averages over. Solvency still looks to the full cut.
pub(crate) const MOVE_REACH: f64 = 5.0;
/// What each mesh adds to both, so that their error shows as a change.
pub(crate) const REACH_GROWTH: f64 = 0.2;
/// Each mesh on dates has this many times the price nodes. Work grows as its square.
pub(crate) const DENSITY_GROWTH: f64 = 1.2;

/// The first step between levels, in logs. Work goes as its inverse, and the error as its fourth power.
pub(crate) const SPACING: f64 = 0.6;
/// Each mesh's step over the last one's, which halves that error at least.
pub(crate) const SPACING_FALL: f64 = 0.8;
/// The first mesh's lowest level, as a share of the price: over a high floor with no ridge, and
/// otherwise. What is extrapolated below it errs in proportion.
pub(crate) const LOWEST: [f64; 2] = [0.2, 0.05];
/// So it halves with the time step, and extrapolation removes that error too.
pub(crate) const LOWEST_FALL: f64 = 0.5;
/// The slope below the levels is that of a chord this long, in logs. Less is unstable on fine meshes.
pub(crate) const CHORD: f64 = 1.2;
/// The highest level is this multiple of the most that a hedger has to spare within [`REACH`].
pub(crate) const HEADROOM: f64 = 1.3;
/// The share of spare wealth that a binomial step may stake on the side of the cover that the band is not on.
/// More amplifies noise on fine meshes; less adds to the first-order error.
pub(crate) const FAR_STAKE: f64 = 0.35;
/// From the fifth mesh on, a price that moves this many times further than on either of the last two is
/// noise from the lowest levels, and ends the sequence.
pub(crate) const UNSTABLE: f64 = 4.0;
/// Risk aversion is read from differences this wide, in logs. It only corrects today's band.
pub(crate) const AVERSION_SPAN: f64 = 0.7;

/// An edge is found once a share's worth misses its cost by this share of the spread: under continuous
/// trading, and on dates. What is left of the value's error is of the third order in that.
pub(crate) const CLOSE: [f64; 2] = [0.003, 0.03];
/// The last step to it must also be within this share of the band's width.
pub(crate) const NEAR_EDGE: f64 = 0.1;
/// A miss this much smaller still needs no last step.
pub(crate) const EXACT: f64 = 1e-2;
/// The spread counts as at least this share of a step's deviation, so that rounding ends no search.
pub(crate) const LEAST_SPREAD: f64 = 1e-5;
/// A bracket this narrow, as a share of the band, holds a kink.
pub(crate) const STUCK: f64 = 1e-5;
/// Holdings tried for one edge, at most.
pub(crate) const MOST_TRIES: usize = 24;
/// Where a secant finds no bend, the next step is longer by the inverse of this.
pub(crate) const FLATTER: f64 = 0.25;
/// A holding this share of the position from a kink is on one side of it.
pub(crate) const NUDGE: f64 = 1e-10;
/// A piece with less than this share of the band is fitted by its slopes alone.
pub(crate) const SLIVER: f64 = 0.1;
/// So is a band of fewer nudges than this.
pub(crate) const THIN: f64 = 1e4;
/// A piece gets all its knots if the middle one adds terms of this share of the spread. Less is slower.
pub(crate) const PLAIN: f64 = 0.3;
/// A search has gone astray if spare wealth adds less than this share of itself.
pub(crate) const ASTRAY: f64 = 0.5;
/// The least share of a unit of wealth that a trade to a cap leaves, where the cap moves with its cost.
pub(crate) const LEAST_GIVE: f64 = 0.1;

/// Wealth below this share of today's counts as none.
pub(crate) const LEAST_WEALTH: f64 = 1e-12;
/// An exponent this near 0 is the logarithm, which it would otherwise lose digits to.
pub(crate) const NEARLY_LOG: f64 = 1e-6;
/// The least that a unit of spare wealth is taken to add.
pub(crate) const LEAST_MARGINAL: f64 = 1e-6;
/// With a ridge, the share of a price's margin over the steps that comparing meshes may miss. Less risks a
/// false error on the third mesh.
pub(crate) const RIDGE_WEIGHT: f64 = 0.15;
/// What rounding may cost a price, as a share of wealth.
pub(crate) const ROUNDING: f64 = 1e-12;
/// Reading one outcome takes as long as this many plain updates: under continuous trading, and on dates.
pub(crate) const WORK: [u64; 2] = [32, 10];
