//! How a price is to be computed.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use uip_model::InvalidInput;

use crate::SolveError;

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
    method: Method,
    definition: Definition,
    vectors: Vectors,
    monitor: Option<Monitor>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: 1e-4,
            method: Method::default(),
            definition: Definition::default(),
            vectors: Vectors::default(),
            monitor: None,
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

    /// Sets the method.
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets the definition of the price.
    pub fn with_definition(self, definition: Definition) -> Self {
        Self { definition, ..self }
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

    /// The relative tolerance.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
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
            .field("method", &self.method)
            .field("definition", &self.definition)
            .field("vectors", &self.vectors)
            .finish_non_exhaustive()
    }
}
