//! What qualifies a result, and why there may be none.

use uip_model::{InvalidInput, Side};

const NO_COVER_NEEDED: &str =
    "For risk aversion that changes with wealth and needs no cover, give --aversion-at";

/// A qualification of a result.
#[derive(Debug, Clone, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// A stable name for programs, such as `tolerance-not-met`.
    pub code: &'static str,
    /// A sentence for people.
    pub message: String,
    side: Option<Side>,
    is_about_band: bool,
}

/// Warnings that read the same are equal.
impl PartialEq for Warning {
    fn eq(&self, other: &Self) -> bool {
        (self.code, &self.message) == (other.code, &other.message)
    }
}

impl Warning {
    /// A warning with a stable `code`.
    pub fn new(code: &'static str, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), side: None, is_about_band: false }
    }

    /// The side of a quote that this concerns, unless it concerns both.
    pub fn side(&self) -> Option<Side> {
        self.side
    }

    /// Whether this qualifies only a band, and no price.
    #[doc(hidden)]
    pub fn is_about_band(&self) -> bool {
        self.is_about_band
    }

    pub(crate) fn on(self, side: Side) -> Self {
        Self { side: Some(side), ..self }
    }

    pub(crate) fn about_band(self) -> Self {
        Self { is_about_band: true, ..self }
    }

    /// That the price of `side` depends on where shocks are cut.
    pub(crate) fn tail_risk(side: Side) -> Self {
        let message = format!(
            "the {} has no firm value: it leaves an exposure that cannot be closed, and its price \
             depends on cutting shocks at 8 standard deviations. Bound jumps, events and moves \
             between dates with --max-move, such as 20%; or allow more shares or more trading dates, \
             or lower the risk aversion or the risk premium",
            side.name(),
        );
        Self::new("tail-risk", message).on(side)
    }

    /// Why `side` has no price, where its cover takes the cash `needed`.
    pub(crate) fn uncovered(side: Side, needed: f64) -> Self {
        let reason = match needed.is_finite() {
            true => {
                "today's wealth cannot afford the cover that keeps it inside the utility's domain"
            }
            false => "max-shares allows too few shares to keep wealth inside the utility's domain",
        };
        Self::new(
            "no-cover",
            format!("the {} does not exist: {reason}. {NO_COVER_NEEDED}", side.name()),
        )
        .on(side)
    }

    /// That solvency, not preference, sets the price of `side`.
    pub(crate) fn cover_binds(side: Side) -> Self {
        let message = format!(
            "the {} is set by solvency: at any better price for the other party, the investor could \
             not afford the buy-and-hold cover. {NO_COVER_NEEDED}",
            side.name(),
        );
        Self::new("cover-binds", message).on(side)
    }
}

impl std::fmt::Display for Warning {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} [{}]", self.message, self.code)
    }
}

/// Why there is no quote.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// The inputs cannot be used together, or with the method asked for.
    #[error(transparent)]
    Invalid(#[from] InvalidInput),
    /// The problem is valid, but no mesh within the work limit resolves it.
    #[error("cannot resolve this problem: {reason}")]
    #[non_exhaustive]
    OutOfReach {
        /// What is too extreme, and what to change.
        reason: String,
    },
    /// Policy iteration, or a linear solve inside it, did not converge.
    #[error(
        "policy iteration did not converge at time step {step}: the residual is {residual:.1e} after {iterations} iterations"
    )]
    #[non_exhaustive]
    NotConverged {
        /// The time step, from 0 for today.
        step: usize,
        /// Iterations made at that step.
        iterations: usize,
        /// The last relative change or residual.
        residual: f64,
    },
    /// The monitor asked to stop.
    #[error("interrupted")]
    Interrupted,
}
