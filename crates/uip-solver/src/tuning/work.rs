//! How much work the lattice may do.

/// The plain updates in one second of a budget: about what one core does with AVX2.
pub(crate) const UPDATES_A_SECOND: f64 = 2.5e8;
/// A budget expects each mesh to grow as the last did, within these factors. Less overruns budgets,
/// and more leaves them unspent.
pub(crate) const EXPECTED_GROWTH: (f64, f64) = (2.5, 6.0);

/// An update at a level of utility takes as long as this many plain ones. It is measured, so that
/// the limit means the same time.
pub(crate) const UTILITY_WORK: u64 = 2;
/// The same at a level of marginal utility.
pub(crate) const MARGINAL_WORK: u64 = 4;

/// Node updates allowed on one mesh of the lattice: a few seconds. More meets more tolerances, and
/// lengthens the slowest quotes.
pub(crate) const WORK_LIMIT: f64 = 1e9;
/// Setting up a column costs about as much as this many updates.
pub(crate) const COLUMN_WORK: f64 = 40.0;
/// The mean width of a grid, as a share of its widest step's.
pub(crate) const FILLED_GRID: f64 = 0.7;
/// The first three meshes may take this many limits with a wealth axis, since there is no answer
/// without them. Less refuses more problems, sooner.
pub(crate) const FIRST_WEALTH_LIMITS: f64 = 4.0;
/// The same with no wealth axis.
pub(crate) const FIRST_LIMITS: f64 = 5.0;
/// The expected work of a mesh over that of the one before. Less starts meshes that must then be
/// abandoned.
pub(crate) const WORK_GROWTH: f64 = 3.5;
/// The last mesh, for problems so cheap that the limit never ends them.
pub(crate) const LAST_STAGE: i32 = 24;
/// The solve without the contracts is frozen once it changes by less than this share of the allowed
/// error. More saves a third of the work sooner, and uses up more of the budget.
pub(crate) const SETTLED: f64 = 0.15;

/// One trade stands for all if later ones are worth less than this share of the tolerance. More is
/// quicker, and uses up the budget.
pub(crate) const NEGLIGIBLE_TIMING: f64 = 0.3;
