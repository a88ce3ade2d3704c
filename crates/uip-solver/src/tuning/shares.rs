//! The lattice's share axis. Steps are at fineness 1, and later meshes divide them.

/// Share nodes at most, which bounds memory. Beyond it every step is stretched.
pub(crate) const MOST_SHARE_NODES: usize = 50_000;
/// Time steps at which the share axis has fineness 1. More moves work from shares to time.
pub(crate) const NOMINAL_STEPS: f64 = 200.0;
/// The first fineness on trading dates. More moves work from prices to shares.
pub(crate) const DATED_FINENESS: f64 = 0.4;
/// Its growth a mesh, which keeps pace with the price nodes.
pub(crate) const DATED_GROWTH: f64 = 1.25;
/// Its further growth over the first meshes, while the share step still limits the price.
pub(crate) const EARLY_GROWTH: f64 = 1.2;
/// How many meshes that lasts.
pub(crate) const EARLY_STAGES: i32 = 3;
/// A step grows by this share of the distance from the nearest edge, at fineness 1. More saves
/// nodes, and hurts where an edge has moved.
pub(crate) const STEP_GROWTH: f64 = 0.08;
/// The most that it grows by on the coarsest meshes.
pub(crate) const MOST_STEP_GROWTH: f64 = 0.5;

/// How far an unbounded axis runs beyond the last holding anyone wants, as a multiple. Steps grow
/// geometrically there, so more costs few nodes; less may close an open band.
pub(crate) const OVERRUN: f64 = 100.0;

/// At fineness 1, holding one share step too many for good costs half this share of the price.
/// Nodes go as its inverse root.
pub(crate) const NOMINAL_ERROR: f64 = 1e-4;
/// Times at which a solve records its band edges. More follows the band closer, and takes longer to
/// sort.
pub(crate) const SAMPLED_STEPS: usize = 8;
/// What edges between nodes cost a price is the nominal error over this, as their errors average
/// out. More risks a false error; less solves more meshes.
pub(crate) const AVERAGING: f64 = 5.0;
/// However slight the aversion, a step is at most this share of the hedge's range, or trades
/// themselves would be lumpy.
pub(crate) const COARSEST_STEP: f64 = 0.15;
/// The share of the holding that counts towards that range, so that a large fund does not need a
/// fine axis throughout.
pub(crate) const HOLDING_IN_RANGE: f64 = 0.2;
/// A step is longer by this share of an edge's movement. More saves nodes where the hedge swings,
/// and averages over fewer.
pub(crate) const STEP_PER_MOVEMENT: f64 = 0.05;
/// Deviations between the prices at which edges are recorded. More leaves gaps that the steps grow
/// across.
pub(crate) const SAMPLE_STRIDE: f64 = 0.6;
/// How much longer a step may be at the outermost levels of the wealth axis, which are seldom
/// reached.
pub(crate) const OUTER_LEVEL_LEEWAY: f64 = 3.0;
/// The factor on the step for a position with no options, whose errors do not average out.
pub(crate) const STILL_BAND_LEEWAY: f64 = 0.5;
/// An edge with more leeway than this is too unlikely to deserve a node.
pub(crate) const MOST_LEEWAY: f64 = 100.0;
/// The share of its movement that today's edge is credited with. Less puts more nodes at the first
/// trade.
pub(crate) const FIRST_TRADE_MOVEMENT: f64 = 0.5;
/// The movement of an edge that ran into the axis's end, in holdings. It makes the next axis longer
/// without making it fine.
pub(crate) const OVERRUN_MOVEMENT: f64 = 20.0;
/// A holding that solvency caps gets nodes if it is within this multiple of what anyone wants.
pub(crate) const CAP_INTEREST: f64 = 1.5;
/// The step there, as a share of the cap. More lets an edge stick short of it.
pub(crate) const CAP_STEP: f64 = 0.02;
/// A wall gets nodes if it is steep within this share of the hedge's range. A softer one is
/// resolved anyway.
pub(crate) const WALL_INTEREST: f64 = 0.3;
/// The least step at a wall, in nominal errors of the price. Less spends nodes on what no price
/// shows.
pub(crate) const FINEST_WALL: f64 = 0.1;
/// The step at a wall, as a share of the wall's width.
pub(crate) const WALL_STEP: f64 = 0.05;
/// The step at today's edges, as a share of the error allowed in a band. More takes further meshes
/// for the band's sake.
pub(crate) const BAND_STEP: f64 = 0.4;
/// It need not be less than this share of their movement, since slopes then place them between
/// nodes.
pub(crate) const BAND_STEP_PER_MOVEMENT: f64 = 0.04;
