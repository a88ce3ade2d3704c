//! Who is asking: preferences, holdings and limits.

use crate::contract::check_leg_count;
use crate::invalid::{InvalidInput, LARGEST, within};
use crate::{Leg, Utility};

/// An investor's utility, what they hold today, and the bounds on their share holding.
#[derive(Debug, Clone, PartialEq)]
pub struct Investor {
    utility: Utility,
    cash: f64,
    shares: f64,
    held: Vec<Leg>,
    min_shares: Option<f64>,
    max_shares: Option<f64>,
}

impl Investor {
    /// An investor who holds nothing and may hold any number of shares.
    pub fn new(utility: Utility) -> Self {
        Self { utility, cash: 0.0, shares: 0.0, held: vec![], min_shares: None, max_shares: None }
    }

    /// Sets the utility.
    pub fn with_utility(self, utility: Utility) -> Self {
        Self { utility, ..self }
    }

    /// Sets the cash held today.
    pub fn with_cash(self, cash: f64) -> Result<Self, InvalidInput> {
        Ok(Self { cash: within("cash", cash, -LARGEST, LARGEST)?, ..self })
    }

    /// Sets the shares held today; negative is short.
    pub fn with_shares(self, shares: f64) -> Result<Self, InvalidInput> {
        Ok(Self { shares: within("shares", shares, -LARGEST, LARGEST)?, ..self })
    }

    /// Sets the options already on the book, in contracts. They are European, and share the priced
    /// contract's multiplier and settlement, and its expiry unless they have their own.
    pub fn with_held(self, held: Vec<Leg>) -> Result<Self, InvalidInput> {
        check_leg_count("held", &held)?;
        Ok(Self { held, ..self })
    }

    /// Bounds the share holding at all times.
    pub fn with_bounds(self, min: Option<f64>, max: Option<f64>) -> Result<Self, InvalidInput> {
        let min_shares = min.map(|min| within("min-shares", min, -LARGEST, LARGEST)).transpose()?;
        let max_shares = max.map(|max| within("max-shares", max, -LARGEST, LARGEST)).transpose()?;
        match (min_shares, max_shares) {
            (Some(min), Some(max)) if min > max => {
                Err(InvalidInput::number("min-shares", min, format!("at most max-shares, {max}")))
            }
            _ => Ok(Self { min_shares, max_shares, ..self }),
        }
    }

    pub(crate) fn unbounded(self) -> Self {
        Self { min_shares: None, max_shares: None, ..self }
    }

    /// The utility of terminal wealth.
    pub fn utility(&self) -> Utility {
        self.utility
    }

    /// Cash held today.
    pub fn cash(&self) -> f64 {
        self.cash
    }

    /// Shares held today.
    pub fn shares(&self) -> f64 {
        self.shares
    }

    /// Options already on the book, in contracts.
    pub fn held(&self) -> &[Leg] {
        &self.held
    }

    /// The least holding allowed; −∞ if unbounded.
    pub fn min_shares(&self) -> f64 {
        self.min_shares.unwrap_or(f64::NEG_INFINITY)
    }

    /// The greatest holding allowed; ∞ if unbounded.
    pub fn max_shares(&self) -> f64 {
        self.max_shares.unwrap_or(f64::INFINITY)
    }

    /// Whether either bound is set.
    pub fn is_bounded(&self) -> bool {
        self.min_shares.is_some() || self.max_shares.is_some()
    }
}
