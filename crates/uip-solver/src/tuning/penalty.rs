//! The penalty method.

/// Each mesh is this much finer than the last, along every axis. More overshoots the work limit;
/// less makes changes too small to judge by.
pub(crate) const REFINEMENT: f64 = 1.5;
/// The first fineness. Less is quicker, and too coarse to converge from.
pub(crate) const FIRST_FINENESS: f64 = 1.15;
/// Nodes times policy iterations allowed on one mesh. More meets more tolerances, and lengthens the
/// slowest quotes.
pub(crate) const WORK_LIMIT: f64 = 2e8;
/// Nodes allowed in the three solves together, which bounds memory.
pub(crate) const MOST_NODES: usize = 4_000_000;
/// Nodes times time steps allowed on any mesh, weighted as the work is. It bounds the wait for the
/// first three, which the work limit does not.
pub(crate) const MOST_NODE_STEPS: f64 = 3e8;
/// An update takes as long as this many of the lattice's. It is measured, so that a budget means the same
/// time.
pub(crate) const UPDATE_WORK: f64 = 25.0;
/// The work that each size of jump adds to an update.
pub(crate) const JUMP_WORK: f64 = 0.15;
/// The work of an update under an aversion curve, and what each size of jump adds to it.
pub(crate) const CURVE_WORK: [f64; 2] = [2.0, 1.5];
/// The penalty on the first mesh, times the expiry. A trade across the mesh then takes about a
/// thousandth of the option's life. More shortens that lag, and stiffens the linear systems.
pub(crate) const PENALTY: f64 = 3e4;
/// How many times more it is for the last trade before a gap, which takes no time. The loss that
/// this trade avoids can be large, and a share of it remains.
pub(crate) const AT_ONCE: f64 = 100.0;
/// Each step is solved to this share of the price, at fineness 1. Less takes more iterations for
/// what the mesh cannot show.
pub(crate) const SOLVE_ACCURACY: f64 = 1e-4;
/// The share of a price's margin that is stated as error where the cash step is all the spare cash.
pub(crate) const CASH_STEP_WEIGHT: f64 = 0.1;
/// The share of the half-spread that is stated as error for an unresolved discontinuity. More
/// solves more meshes for digitals.
pub(crate) const DISCONTINUITY_WEIGHT: f64 = 0.06;

/// Deviations of the price covered on each side. Less leans on the faces, where the price stands
/// still.
pub(crate) const REACH: f64 = 4.2;
/// What the log of the fineness adds to that, so that the error from the faces shows as a change.
pub(crate) const REACH_GROWTH: f64 = 0.4;
/// The most that bent odds add to it.
pub(crate) const MOST_BEND: f64 = 6.0;
/// Time steps at fineness 1. More moves work from the other axes to time.
pub(crate) const STEPS: f64 = 8.0;
/// Those of the shortest segment. With fewer, refinement would not shorten them.
pub(crate) const FEWEST_STEPS: f64 = 2.0;
/// The power that crowds them towards expiry. More resolves the payoff, and lengthens the first
/// steps.
pub(crate) const TIME_GRADING: f64 = 1.5;
/// The price step, as a share of the move that carries the hedge across its band. More makes the
/// hedge trade at every node.
pub(crate) const PRICE_STEP: f64 = 0.6;
/// The least step, in deviations, which bounds the work at small costs.
pub(crate) const FINEST_PRICE_STEP: f64 = 0.06;
/// The greatest.
pub(crate) const COARSEST_PRICE_STEP: f64 = 0.25;
/// The greatest in log price.
pub(crate) const COARSEST_LOG_STEP: f64 = 0.2;
/// Deviations over which the price step stays nearly even. Less saves nodes in the tails, and
/// resolves distant strikes worse.
pub(crate) const STRETCH: f64 = 1.5;
/// An earlier segment gets nodes of its own once its deviation is below this share of the later
/// one's. More interpolates more often; less resolves short legs worse.
pub(crate) const NARROWING: f64 = 0.7;
/// It gets none below this share of the widest, where rounding would spoil their spacing.
pub(crate) const NARROWEST: f64 = 1e-4;
/// The most that cash dividends widen the nodes by.
pub(crate) const MOST_DIVIDEND_SPREAD: f64 = 3.0;
/// Across a wider ratio of prices a cubic could overshoot, and a line is used.
pub(crate) const WIDEST_CUBIC_CELL: f64 = 1.3;
/// The even part of an axis runs this share beyond the frictionless states, for the band around
/// them.
pub(crate) const CORE_MARGIN: f64 = 0.05;
/// Beyond it each step is longer than the last by this share, where there is a cash axis. More
/// saves nodes that are seldom visited.
pub(crate) const WEALTH_STEP_GROWTH: f64 = 2.0;
/// The same with no cash axis, where nodes are cheaper.
pub(crate) const STEP_GROWTH: f64 = 1.2;
/// The share axis spans at least this much of the hedge's range, for an option far from the money.
pub(crate) const LEAST_SPAN: f64 = 0.2;
/// At fineness 1, holding one share step too many for good costs half this share of the price.
/// Nodes go as its inverse root.
pub(crate) const SHARE_ERROR: f64 = 0.04;
/// Steps across the span at most, which bounds the work under great aversion.
pub(crate) const MOST_SHARE_STEPS: f64 = 40.0;
/// Steps across it at least, or trades themselves would be lumpy.
pub(crate) const FEWEST_SHARE_STEPS: f64 = 12.0;
/// The most that is stated for the share step at fineness 1, as a share of the price.
pub(crate) const SHARE_ERROR_CEILING: f64 = 0.05;
/// What is stated is `risk × step²` over this, near the 12 of a uniform law. More risks a false
/// error.
pub(crate) const AVERAGING: f64 = 10.0;
/// The least that is stated, as a share of the most.
pub(crate) const SHARE_ERROR_FLOOR: f64 = 0.02;
/// How far the share axis runs beyond the holdings that anyone wants, as a multiple, where solvency
/// rules out more.
pub(crate) const WEALTH_OVERRUN: f64 = 2.0;
/// The same where a band may be open.
pub(crate) const OVERRUN: f64 = 50.0;
/// The cash axis spans at least this share of net wealth, for hedging errors.
pub(crate) const LEAST_CASH_SPAN: f64 = 0.1;
/// It runs this many spans further. Less forbids trades that would leave it.
pub(crate) const CASH_OVERRUN: f64 = 3.0;
/// Its steps across the span, at fineness 1. The value is nearly linear in cash, except near the
/// cover.
pub(crate) const CASH_STEPS: f64 = 8.0;
/// The step in net wealth at fineness 1, as a share of what a hedged position's wealth deviates by.
/// Work goes as its inverse.
pub(crate) const WEALTH_STEP: f64 = 0.9;
/// Deviations of an unhedged position's wealth covered on each side. Beyond, aversion is frozen.
pub(crate) const WEALTH_REACH: f64 = 3.0;
/// What the log of the fineness adds to that, so that the error from freezing shows as a change.
pub(crate) const WEALTH_REACH_GROWTH: f64 = 1.5;
/// The least such deviation, as a share of wealth, which keeps the nodes apart in a float.
pub(crate) const LEAST_WEALTH_SCALE: f64 = 1e-9;

/// The width of a bin of jumps at fineness 1, as a share of a typical jump. Work goes as its inverse,
/// and the error as its fourth power.
pub(crate) const JUMP_BIN: f64 = 1.5;
/// The most that bins are narrowed by where the price diffuses less than it jumps.
pub(crate) const MOST_BINS: f64 = 4.0;
/// The width of a bin of an event's moves, in price steps. An event may land on a payoff's corner.
pub(crate) const EVENT_BIN: f64 = 2.0;
/// The factor by which the mass of a tail may grow across one bin. More saves bins, and draws the
/// outermost size further in from the cut.
pub(crate) const MOST_BIN_GROWTH: f64 = 1000.0;
/// The furthest that gaps extend the mesh, in log price. More wastes nodes on heavy tails.
pub(crate) const FARTHEST_GAP: f64 = 8.0;
/// Risk aversion may multiply the rate of any jump by this much.
pub(crate) const FREE_TILT: f64 = 8.0;
/// It may add this many jumps of each size to a time step. More slows the iteration; less
/// understates the risk on a coarse mesh.
pub(crate) const MOST_JUMPS: f64 = 1.0;

/// The factor by which a step's first linear solves shrink their residual. Less solves well for
/// policies that are then replaced.
pub(crate) const EARLY_REDUCTION: f64 = 0.01;
/// The most that the risk charge takes off a diagonal. Nearer 1 converges sooner, and nears a
/// singular row.
pub(crate) const MOST_IMPLICIT: f64 = 0.9;

/// Iterations of a time step after which the policy changes only every third time. Sooner slows
/// easy steps; later lets hard ones cycle.
pub(crate) const PATIENCE: usize = 12;
/// Changes of policy within a long step after which a node is left trading. Fewer could stop a node that
/// is still settling; more lets one that interpolation keeps undecided hold up the rest.
pub(crate) const MOST_FLIPS: u8 = 6;
/// The most that the penalty's lag widens a tie between trading and exercise, in solve accuracies.
/// More ends long loops sooner, and undervalues holdings that are far from the band.
pub(crate) const MOST_TIE: f64 = 1000.0;
