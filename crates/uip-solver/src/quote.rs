//! What a solve returns.

use uip_model::Side;

use crate::problem::BySide;
use crate::{Method, Warning};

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
    pub(crate) bid_budget: Vec<ErrorTerm>,
    pub(crate) ask_budget: Vec<ErrorTerm>,
    /// How far each band's edges moved on the last refinement, in shares.
    pub(crate) band_errors: BySide<f64>,
}

impl Quote {
    /// One side of the quote.
    pub fn side(&self, side: Side) -> &SideQuote {
        match side {
            Side::Bid => &self.bid,
            Side::Ask => &self.ask,
        }
    }

    /// What the error of one side is made of, largest term first; empty where it has no price.
    ///
    /// Terms that are independent add in quadrature, so the error lies between the largest term
    /// and their sum.
    pub fn error_budget(&self, side: Side) -> &[ErrorTerm] {
        match side {
            Side::Bid => &self.bid_budget,
            Side::Ask => &self.ask_budget,
        }
    }
}

/// One source of a price's numerical error.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct ErrorTerm {
    /// A stable name for programs, such as `share-step`.
    pub name: &'static str,
    /// A phrase for people.
    pub meaning: &'static str,
    /// In today's money per share, as the price is.
    pub size: f64,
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
    /// With a fee or lots, what a holding below the band buys up to, and one above it sells down to.
    pub targets: Option<Band>,
    /// For whoever holds an American option, whether to exercise it now. The band and the trade are
    /// then those that follow exercise, counted before any shares are delivered.
    pub exercise_now: Option<bool>,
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
