//! What trading costs, and when it can happen.

use crate::invalid::{InvalidInput, fraction};

const LARGEST_COST: f64 = 0.99;
pub(crate) const MOST_REBALANCES: u32 = 3000;

/// Proportional costs: a share is bought at `(1 + buy) S` and sold at `(1 − sell) S`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Costs {
    buy: f64,
    sell: f64,
    free_liquidation: bool,
    rebalances: Option<u32>,
}

impl Costs {
    /// The same one-way cost for buying and selling, with continuous trading.
    pub fn new(cost: f64) -> Result<Self, InvalidInput> {
        fraction("cost", cost, 0.0, LARGEST_COST)?;
        Self::unequal(cost, cost)
    }

    /// Separate one-way costs, with continuous trading.
    pub fn unequal(buy: f64, sell: f64) -> Result<Self, InvalidInput> {
        Ok(Self {
            buy: fraction("buy-cost", buy, 0.0, LARGEST_COST)?,
            sell: fraction("sell-cost", sell, 0.0, LARGEST_COST)?,
            free_liquidation: false,
            rebalances: None,
        })
    }

    /// Sets whether shares left at expiry are closed at no cost.
    pub fn with_free_liquidation(self, free_liquidation: bool) -> Self {
        Self { free_liquidation, ..self }
    }

    /// Allows trading only on `n` dates `0, T/n, …, T − T/n`, or at any time for `None`.
    pub fn with_rebalances(self, rebalances: Option<u32>) -> Result<Self, InvalidInput> {
        match rebalances {
            Some(n) if !(1..=MOST_REBALANCES).contains(&n) => Err(InvalidInput::new(
                "rebalances",
                n,
                format!(
                    "a whole number from 1 to {MOST_REBALANCES}; leave it out to trade continuously"
                ),
            )),
            _ => Ok(Self { rebalances, ..self }),
        }
    }

    /// Cost of buying, as a fraction of the value traded.
    pub fn buy(&self) -> f64 {
        self.buy
    }

    /// Cost of selling, as a fraction of the value traded.
    pub fn sell(&self) -> f64 {
        self.sell
    }

    /// The number of trading dates, or `None` for continuous trading.
    pub fn rebalances(&self) -> Option<u32> {
        self.rebalances
    }

    /// Leland's number: by how much hedging every `years` raises a writer's variance, as a share.
    pub fn leland_number(&self, vol: f64, years: f64) -> f64 {
        (self.buy + self.sell) / (vol * (std::f64::consts::FRAC_PI_2 * years).sqrt())
    }

    /// What it costs to buy `shares` (to sell, if negative) at `spot`, beyond their value.
    #[inline]
    pub fn of_trade(&self, shares: f64, spot: f64) -> f64 {
        spot * (shares * self.buy).max(-shares * self.sell)
    }

    /// What it costs to close a holding of `shares` at expiry.
    pub fn of_liquidation(&self, shares: f64, spot: f64) -> f64 {
        if self.free_liquidation { 0.0 } else { self.of_trade(-shares, spot) }
    }
}
