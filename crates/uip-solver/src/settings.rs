//! How a price is to be computed.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use uip_model::{InvalidInput, Side};

use crate::tuning::work::UPDATES_A_SECOND;
use crate::{Baselines, SolveError};

/// The numerical method.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Method {
    /// The fastest method that covers the problem.
    #[default]
    Auto,
    /// Backward induction on a lattice, with exact trades.
    Lattice,
    /// Implicit finite differences with penalised trades and policy iteration.
    Penalty,
    /// The lattice, kept to the trade rule that needs no concavity even where the faster one applies.
    Dense,
}

/// What "price" means. The two agree unless risk aversion depends on wealth.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Definition {
    /// The premium that leaves expected utility unchanged.
    #[default]
    Indifference,
    /// The discounted change in the certainty equivalent, at unchanged cash.
    CertaintyEquivalent,
}

/// The widest vector instructions to use; narrower ones stand in where the processor lacks them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Vectors {
    /// The widest available: AVX-512, AVX2 or NEON.
    #[default]
    Widest,
    /// At most AVX2.
    Avx2,
    /// Plain scalar code.
    Portable,
}

/// How far a solve has come.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The mesh being solved, from 1; how many will be needed is not known in advance. It is 0 in
    /// reports on a whole job of many solves or paths.
    pub level: usize,
    /// The share of that solve or job that is done, from 0 to 1.
    pub fraction: f64,
}

type Monitor = Arc<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync>;

/// Accuracy and method. The default is [`Method::Auto`] at a tolerance of 1e-4.
#[derive(Clone)]
pub struct Settings {
    tolerance: f64,
    budget: Option<f64>,
    side: Option<Side>,
    /// In shares, where bands are wanted more finely than a quote needs them.
    band_tolerance: f64,
    method: Method,
    definition: Definition,
    vectors: Vectors,
    monitor: Option<Monitor>,
    baselines: Option<Baselines>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: 1e-4,
            budget: None,
            side: None,
            band_tolerance: f64::INFINITY,
            method: Method::default(),
            definition: Definition::default(),
            vectors: Vectors::default(),
            monitor: None,
            baselines: None,
        }
    }
}

impl Settings {
    /// Asks for each price within `tolerance × max(|price|, Problem::price_scale)`.
    pub fn with_tolerance(self, tolerance: f64) -> Result<Self, InvalidInput> {
        if (1e-10..=0.1).contains(&tolerance) {
            return Ok(Self { tolerance, ..self });
        }
        Err(InvalidInput::number("tolerance", tolerance, "a number from 1e-10 to 0.1"))
    }

    /// Gives each price about this many seconds of one core, in place of the usual work limit. The best
    /// answer so far is then returned with its error. The three meshes that an error needs are always
    /// solved.
    ///
    /// Work is counted and not timed, so the answer does not depend on the machine or its load.
    pub fn with_budget(self, seconds: f64) -> Result<Self, InvalidInput> {
        if (1e-3..=1e6).contains(&seconds) {
            return Ok(Self { budget: Some(seconds), ..self });
        }
        Err(InvalidInput::number("budget", seconds, "a number of seconds from 0.001 to 1e6"))
    }

    pub(crate) fn with_band_tolerance(self, band_tolerance: f64) -> Self {
        Self { band_tolerance, ..self }
    }

    /// Sets the method.
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets the definition of the price.
    pub fn with_definition(self, definition: Definition) -> Self {
        Self { definition, ..self }
    }

    /// Asks for the price of `side` alone, which saves about half the work. The other side is then
    /// missing, with no warning.
    pub fn with_side(self, side: Side) -> Self {
        Self { side: Some(side), ..self }
    }

    /// Whether the price of `side` is asked for.
    pub(crate) fn wants(&self, side: Side) -> bool {
        self.side.is_none_or(|wanted| wanted == side)
    }

    /// Limits the vector instructions. Results differ only by rounding.
    pub fn with_vectors(self, vectors: Vectors) -> Self {
        Self { vectors, ..self }
    }

    /// Calls `monitor` from the solving threads every few milliseconds of work.
    /// If it breaks, the solve ends with [`SolveError::Interrupted`].
    pub fn with_monitor(
        self,
        monitor: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { monitor: Some(Arc::new(monitor)), ..self }
    }

    /// Keeps each solve of the held legs without the contracts in `baselines`, and takes it from there
    /// where another quote had the same market, expiry and mesh. No result changes.
    pub fn with_baselines(self, baselines: &Baselines) -> Self {
        Self { baselines: Some(baselines.clone()), ..self }
    }

    pub(crate) fn baselines(&self) -> Option<&Baselines> {
        self.baselines.as_ref()
    }

    /// The relative tolerance.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The seconds of nominal work allowed, unless the usual limit applies.
    pub fn budget(&self) -> Option<f64> {
        self.budget
    }

    /// The updates that one mesh may take: the method's `usual` limit, unless the budget is larger.
    /// A smaller budget is kept by the loop that asks for meshes.
    pub(crate) fn work_limit(&self, usual: f64) -> f64 {
        self.budget.map_or(usual, |seconds| usual.max(seconds * UPDATES_A_SECOND))
    }

    pub(crate) fn band_tolerance(&self) -> f64 {
        self.band_tolerance
    }

    /// The method asked for.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The definition of the price.
    pub fn definition(&self) -> Definition {
        self.definition
    }

    pub(crate) fn vectors(&self) -> Vectors {
        self.vectors
    }

    /// Tells the monitor that `done` of a job's `total` parts are finished.
    ///
    /// # Errors
    ///
    /// [`SolveError::Interrupted`], if the monitor breaks.
    pub fn report_job(&self, done: usize, total: usize) -> Result<(), SolveError> {
        self.report(0, done as f64 / total.max(1) as f64)
    }

    pub(crate) fn report(&self, level: usize, fraction: f64) -> Result<(), SolveError> {
        match &self.monitor {
            Some(monitor) if monitor(Progress { level, fraction }).is_break() => {
                Err(SolveError::Interrupted)
            }
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Settings")
            .field("tolerance", &self.tolerance)
            .field("budget", &self.budget)
            .field("side", &self.side)
            .field("method", &self.method)
            .field("definition", &self.definition)
            .field("vectors", &self.vectors)
            .finish_non_exhaustive()
    }
}
