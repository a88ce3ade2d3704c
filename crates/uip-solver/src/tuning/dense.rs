//! The meshes of dense columns.

/// Steps on the first mesh at least. Fewer are quicker, and further from the limit in which the error
/// falls evenly.
pub(crate) const FEWEST_STEPS: f64 = 24.0;
/// The same with a fee or a second expiry, which leave more noise. From 24, most need a sixth mesh.
pub(crate) const FEWEST_ROUGH_STEPS: f64 = 28.0;
/// And at most. More resolves thinner bands from the start, and slows every mesh after.
pub(crate) const MOST_FIRST_STEPS: f64 = 512.0;
/// Steps on the first mesh of an expected payoff, where they cost next to nothing.
pub(crate) const FIRST_EXPECTED_STEPS: f64 = 64.0;
/// The band's width on the first mesh, in moves. Less spends meshes on which the error does not yet
/// fall evenly.
pub(crate) const FIRST_WIDTH: f64 = 2.0;
/// The width from which it does. More states a larger error for thin bands.
pub(crate) const RESOLVED_WIDTH: f64 = 3.5;
/// A date is resolved as if the next expiry were at most this many times as far. Less adds steps
/// before an early dividend or event.
pub(crate) const EARLY_DATE: f64 = 8.0;
/// The share of the events' variance that the steps resolve where nothing else moves the price.
pub(crate) const EVENT_WEIGHT: f64 = 1.0 / 16.0;
/// A short segment's step has at least this share of the usual variance. Less gives it more nodes.
pub(crate) const SHORT_WALK: f64 = 1.0 / 16.0;
/// And the spacing for one small move is at least this share of the usual.
pub(crate) const SHORT_GAP: f64 = 0.5;
/// The most variance of jumps, over the diffusion's, that binomial steps take. At 4 a jump in a step
/// could be certain; beyond this one, steps that may stand still cost twice as much.
pub(crate) const BINOMIAL_JUMPS: f64 = 2.0;
/// The widest first spacing of log prices between dates. More lets the price's own curve show.
pub(crate) const WIDEST_SPACING: f64 = 0.25;
/// Nodes this much coarser than those after them average what they read. Less adds variance where
/// there is no need, and more lets a bend fall between nodes.
pub(crate) const AVERAGED_COARSENESS: f64 = 1.6;

/// Deviations that the first mesh reaches, and what each later one adds. Less is quicker, and lets
/// the edge bias a price.
pub(crate) const FIRST_REACH: f64 = 3.2;
pub(crate) const REACH_A_STAGE: f64 = 0.12;
/// Further deviations with gaps, one of which carries the edge's error far inside.
pub(crate) const GAP_REACH: f64 = 0.3;
/// Further deviations at most, for a pricing measure that risk aversion bends.
pub(crate) const WIDEST_FAN: f64 = 16.0;
/// Further deviations of one move between dates, whose tail matters from the first step.
pub(crate) const GAP_MARGIN: f64 = 3.0;
/// Further nodes, so that a cubic has its four.
pub(crate) const SPARE_NODES: f64 = 2.0;
/// Where an expected payoff cuts shocks. With no aversion, the tails beyond are worth under 1e-9.
pub(crate) const EXPECTED_CUT: f64 = 6.5;
/// How many deviations shorter shocks are cut, to see whether the cut matters.
pub(crate) const TRIM: f64 = 0.5;
/// Tails that move a price by less than this share of the allowed error are not checked again.
pub(crate) const SAFE_TAILS: f64 = 1e-4;
/// The share of that move that is stated as error.
pub(crate) const CUT_WEIGHT: f64 = 0.1;

/// Tighter tolerances than this start from the same mesh, and take more of them.
pub(crate) const SIZED_TOLERANCE: f64 = 1e-4;
/// Rows across the hedge's range for each root of the steps. Fewer are quicker, and leave more noise.
pub(crate) const ROWS_A_MOVE: f64 = 4.0;
/// A trading date counts as this share of a first step there.
pub(crate) const DATE_MOVES: f64 = 0.15;
/// Rows across all likely holdings on the first mesh at most, which bounds the work.
pub(crate) const MOST_FIRST_ROWS: f64 = 160.0;
/// A hedge that hardly moves is sized as if it ranged over this share of the contracts.
pub(crate) const LEAST_RANGE: f64 = 0.05;
/// A cell is cut until it costs this share of the time step's error, or this many allowed errors, or
/// has the most parts. Less adds rows; more leaves noise where a holding lingers between two rows.
pub(crate) const CELL_ERROR: f64 = 0.02;
pub(crate) const CELL_ALLOWANCE: f64 = 0.1;
pub(crate) const MOST_PARTS: f64 = 32.0;
/// The worst cell's cost times this is stated as error, as a holding may linger in a few cells.
pub(crate) const SHARE_NOISE: f64 = 1.75;
/// The share of the last step's cost at a strike that depends on where the strike falls, once
/// extrapolation has magnified it. Less lets three meshes agree by luck.
pub(crate) const STRIKE_NOISE: f64 = 0.55;
/// The share of what exercise saves in a step that is stated as error. Less lets three meshes agree by
/// luck, and more solves a further mesh for most American quotes.
pub(crate) const EXERCISE_NOISE: f64 = 0.075;
/// The share of the next node's time value that an exercise today may hide. A lattice's boundary is 0.58
/// of a move early, and that node two moves off, so under smooth pasting it is `(0.58 / 2.58)²`.
pub(crate) const HIDDEN_TIME_VALUE: f64 = 0.05;
/// With legs held, sizes are rounded up to this many steps a doubling, so that quotes against the same
/// legs often have the same mesh. Fewer steps share more solves, on meshes finer than they need be.
pub(crate) const SHARED_SIZES: f64 = 4.0;
/// Every lot has a row, if that is at most this many times the rows otherwise wanted.
pub(crate) const EVERY_LOT: f64 = 6.0;
/// And from the mesh whose step would be under this many lots.
pub(crate) const NEARLY_A_LOT: f64 = 1.3;
/// The step divides the contracts' shares if that takes this many parts. Fewer cannot grow evenly.
pub(crate) const FEWEST_PARTS: f64 = 10.0;
/// Deviations of the price over which the hedge has even rows. More wastes rows on unlikely holdings.
pub(crate) const CORE_REACH: f64 = 3.0;
/// The same for Merton's holding at most, in log price.
pub(crate) const WIDEST_MERTON: f64 = 6.0;
/// The hedge is sampled until this share of the time to an expiry is left. Less follows a digital's
/// spike further.
pub(crate) const LAST_HEDGE: f64 = 1.0 / 32.0;
/// Merton's holding is sized as if no segment had less than this share of the mean variance.
pub(crate) const CALMEST: f64 = 1e-4;
/// Outside the hedge, the first mesh's step grows by this share of the distance. Less adds rows that
/// few paths visit.
pub(crate) const FIRST_GROWTH: f64 = 2.4;
/// Where the hedge swings to near an expiry, it grows by this share instead. More leaves spreads and
/// digitals poorly hedged on every mesh.
pub(crate) const SPIKE_GROWTH: f64 = 0.25;
/// A digital's spike is followed until the price has this share of its deviation left.
pub(crate) const LAST_SPIKE: f64 = 0.02;
/// Otherwise it grows faster beyond this share of the even holdings, up to the next.
pub(crate) const NEAR: f64 = 0.1;
pub(crate) const FASTEST_GROWTH: f64 = 6.0;
/// The step at today's edges, in errors allowed a band, and its growth with the distance from them.
pub(crate) const EDGE_STEP: f64 = 3.0;
pub(crate) const EDGE_GROWTH: f64 = 0.6;
/// How far unbounded rows run beyond any holding that is wanted. An edge further out is open.
pub(crate) const OVERRUN: f64 = 100.0;
/// A row is a kink if the value bends this many times more there than next to it.
pub(crate) const KINK: f64 = 3.0;
/// The aversion that a discontinuity within one cell is borne at, in units of the cost of hedging it.
pub(crate) const BEARABLE: f64 = 10.0;

/// Rows that a window has beyond the next step's edges. One must trade, and with fewer than two a
/// step is often taken again.
pub(crate) const WINDOW_MARGIN: usize = 2;
/// A window takes as long as this many rows beyond its band, for its margins and its strip's slant.
pub(crate) const WINDOW_ROWS: f64 = 24.0;
/// So few rows are quicker without windows.
pub(crate) const FEW_ROWS: usize = 12;

/// The control variate's exact value is solved to this share of the tolerance.
pub(crate) const CONTROL_TOLERANCE: f64 = 0.25;

/// Updates allowed on one mesh: a second or two. The first three may take several times that.
pub(crate) const WORK_LIMIT: f64 = 1e9;
pub(crate) const FIRST_WORK: f64 = 20.0;
/// The same for an expected payoff, of which a quote may need two.
pub(crate) const EXPECTED_WORK: f64 = 3e8;
/// A gap at one node takes as long as this many binomial updates, and this many more for each weight.
pub(crate) const GAP_WORK: f64 = 4.0;
pub(crate) const WEIGHT_WORK: f64 = 0.12;
/// The same for a jump of one size.
pub(crate) const SINGLE_JUMP_WORK: f64 = 1.5;
/// One of those updates takes this share of the time of the band rule's, by which budgets count.
pub(crate) const UPDATE_WORK: f64 = 0.25;
/// Limits that bound memory: values in one slice, nodes in a step, nodes that a jump spans, steps.
pub(crate) const MOST_VALUES: usize = 4_000_000;
pub(crate) const MOST_PRICE_NODES: f64 = 100_000.0;
pub(crate) const MOST_JUMP_NODES: f64 = 4_000.0;
pub(crate) const MOST_STEPS: f64 = 1e6;

/// A policy's mesh covers this many deviations either side of today's spot. More is slower.
pub(crate) const TABLE_REACH: f64 = 3.0;
/// A decision today that comes before a gap has this many nodes across that on the first mesh.
pub(crate) const STILL_NODES: f64 = 12.0;
/// It has `2^(digits of tolerance + this)` steps, or on dates the stage `digits − this`, up to the
/// last stage. Finer gives truer edges for more work.
pub(crate) const TABLE_DOUBLINGS: i32 = 4;
pub(crate) const TABLE_DIGITS_ON_DATES: i32 = 2;
pub(crate) const LAST_TABLE_STAGE: i32 = 7;
/// A policy that needs only an expected payoff has this many times the steps, which cost little.
pub(crate) const FINER_EXPECTED_TABLE: f64 = 8.0;
/// Steps and trading dates that a policy keeps, and the last steps of each segment. More takes memory.
pub(crate) const KEPT_STEPS: usize = 128;
pub(crate) const KEPT_DATES: usize = 512;
pub(crate) const KEPT_LAST: usize = 32;
/// Exercise that gains less than this share of the holding's value is rounding.
pub(crate) const LEAST_GAIN: f64 = 1e-12;

/// The first step between levels, and their reach, in deviations of the level over the life. Finer
/// or further follows the change in aversion better, and multiplies the work.
pub(crate) const FIRST_LEVEL_STEP: f64 = 3.2;
pub(crate) const LEVEL_REACH: f64 = 1.7;
/// What each later mesh adds to that reach.
pub(crate) const LEVEL_REACH_A_STAGE: f64 = 0.17;
/// A policy, which may be asked about any wealth, has levels this much finer and further.
pub(crate) const TABLE_LEVELS: f64 = 1.6;
/// Levels are evenly spaced out to about this many deviations.
pub(crate) const EVEN_LEVELS: f64 = 2.0;
/// Further deviations at most, for a level that drifts with the Sharpe ratio.
pub(crate) const WIDEST_LEVEL_DRIFT: f64 = 3.0;
/// A small move shifts the level by at most this share of a cell. More is unstable.
pub(crate) const WIDEST_LEVEL_MOVE: f64 = 0.9;
/// The deviation of unhedged options, over that of the shares that their hedge ranges over.
pub(crate) const OPTION_RISK: f64 = 0.6;
/// The share of that which levels span however well it is hedged. Less is unstable on few steps.
pub(crate) const LEAST_UNHEDGED: f64 = 0.1;
/// Levels are moved until today's is within this many deviations of their middle, or so many times.
pub(crate) const CENTRED: f64 = 0.5;
pub(crate) const MOST_CENTRINGS: usize = 5;
/// From this many dates on, moves between them may be taken as small, and from the next they must
/// be: the exact sum takes twenty times the work.
pub(crate) const MANY_DATES: u32 = 16;
pub(crate) const TOO_MANY_DATES: u32 = 40;
/// The weight on the terms that doing so leaves out.
pub(crate) const PERIOD_ERROR: f64 = 0.25;
/// What a changing aversion adds to a gap is summed on nodes this many of its sizes apart on the first
/// mesh, without the moves that have less than this share of its variance. Less of either is slower.
pub(crate) const THINNED_STRIDE: f64 = 1.5;
pub(crate) const THINNED_TAIL: f64 = 1e-7;
/// An update takes this many times as long with levels. A gap that is summed exactly adds this many,
/// and this many for each outcome.
pub(crate) const LEVEL_WORK: f64 = 2.0;
pub(crate) const LEAP_WORK: f64 = 55.0;
pub(crate) const OUTCOME_WORK: f64 = 8.0;
/// And with a minimum fee above a cost per share.
pub(crate) const MINIMUM_FEE_WORK: f64 = 2.5;
