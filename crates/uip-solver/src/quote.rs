//! What a solve returns.

use uip_model::{InvalidInput, Side};

use crate::Method;

/// Both sides of a trade.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Quote {
    /// The method that was used; never [`Method::Auto`].
    pub method: Method,
    /// The frictionless price per share, cash-settled.
    pub black_scholes: f64,
    /// The most the investor would pay.
    pub bid: SideQuote,
    /// The least the investor would take to write the contracts.
    pub ask: SideQuote,
    /// Everything that qualifies the numbers above.
    pub warnings: Vec<Warning>,
    /// The meshes that were solved, coarsest first; empty where a closed form applied.
    pub levels: Vec<Level>,
}

impl Quote {
    /// One side of the quote.
    pub fn side(&self, side: Side) -> &SideQuote {
        match side {
            Side::Bid => &self.bid,
            Side::Ask => &self.ask,
        }
    }
}

/// One side's price and hedge. Whatever is `None` has a [`Warning`] that says why.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct SideQuote {
    /// Today's money per share of underlying.
    pub price: Option<f64>,
    /// Estimated bound on the numerical error of `price`, in the same unit.
    pub error: Option<f64>,
    /// The holdings at which this side, with the contracts on, does not trade now.
    pub band: Option<Band>,
    /// Shares to buy now (to sell, if negative) to reach the band.
    pub trade: Option<f64>,
}

/// A range of total share holdings. An open side is infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Band {
    /// Below this holding, buy up to it.
    pub lower: f64,
    /// Above this holding, sell down to it.
    pub upper: f64,
}

impl Band {
    /// Shares to buy (to sell, if negative) to bring a holding of `shares` into the band.
    #[inline]
    pub fn trade(&self, shares: f64) -> f64 {
        shares.max(self.lower).min(self.upper) - shares
    }

    /// The larger gap between this band's edges and those of `other`.
    pub(crate) fn distance(&self, other: Self) -> f64 {
        let gap = |a: f64, b: f64| if a == b { 0.0 } else { (a - b).abs() };
        gap(self.lower, other.lower).max(gap(self.upper, other.upper))
    }
}

/// One mesh of a refinement, and the prices on it before extrapolation.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Level {
    /// Time steps.
    pub time_steps: usize,
    /// Price nodes at the widest time.
    pub price_nodes: usize,
    /// Share nodes.
    pub share_nodes: usize,
    /// Cash or wealth nodes; 1 where that axis drops out.
    pub wealth_nodes: usize,
    /// Node values computed, over all the solves on this mesh.
    pub updates: u64,
    /// Policy iterations, over all the solves; 0 for the lattice.
    pub iterations: u64,
    /// The bid on this mesh.
    pub bid: Option<f64>,
    /// The ask on this mesh.
    pub ask: Option<f64>,
}

/// A qualification of a result.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// A stable name for programs, such as `tolerance-not-met`.
    pub code: &'static str,
    /// A sentence for people.
    pub message: String,
}

impl Warning {
    /// A warning with a stable `code`.
    pub fn new(code: &'static str, message: impl Into<String>) -> Self {
        Self { code, message: message.into() }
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
