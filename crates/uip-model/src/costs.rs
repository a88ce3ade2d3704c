//! What trading costs, and when it can happen.

use crate::invalid::{InvalidInput, LARGEST, fraction, within};

const LARGEST_COST: f64 = 0.99;
pub(crate) const MOST_REBALANCES: u32 = 3000;

/// A share is bought at `(1 + buy) S` and sold at `(1 − sell) S`, and an order of `n` shares pays a
/// commission of `max(n × per_share + fee, min_fee)`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Costs {
    buy: f64,
    sell: f64,
    per_share: f64,
    fee: f64,
    min_fee: f64,
    borrow_fee: f64,
    lot: Option<f64>,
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
            per_share: 0.0,
            fee: 0.0,
            min_fee: 0.0,
            borrow_fee: 0.0,
            lot: None,
            free_liquidation: false,
            rebalances: None,
        })
    }

    /// Sets the proportional costs, and keeps the rest.
    pub fn with_proportional(self, buy: f64, sell: f64) -> Result<Self, InvalidInput> {
        let Self { buy, sell, .. } = Self::unequal(buy, sell)?;
        Ok(Self { buy, sell, ..self })
    }

    /// Sets the commission on each share traded, in money.
    pub fn with_per_share(self, per_share: f64) -> Result<Self, InvalidInput> {
        Ok(Self { per_share: within("cost-per-share", per_share, 0.0, 1e12)?, ..self })
    }

    /// Sets the commission on each order, in money.
    pub fn with_fee(self, fee: f64) -> Result<Self, InvalidInput> {
        Ok(Self { fee: within("fee", fee, 0.0, LARGEST)?, ..self })
    }

    /// Sets the least commission on an order, in money.
    pub fn with_min_fee(self, min_fee: f64) -> Result<Self, InvalidInput> {
        Ok(Self { min_fee: within("min-fee", min_fee, 0.0, LARGEST)?, ..self })
    }

    /// Sets what a short holding pays a year, as a fraction of its value.
    pub fn with_borrow_fee(self, borrow_fee: f64) -> Result<Self, InvalidInput> {
        Ok(Self { borrow_fee: fraction("borrow-fee", borrow_fee, 0.0, 1.0)?, ..self })
    }

    /// Makes every trade but the closing one a multiple of `lot` shares, or any size for `None`.
    pub fn with_lot(self, lot: Option<f64>) -> Result<Self, InvalidInput> {
        Ok(Self { lot: lot.map(|lot| within("lot", lot, 1e-9, LARGEST)).transpose()?, ..self })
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

    /// The same trading dates at no cost.
    pub(crate) fn free(self) -> Self {
        Self {
            buy: 0.0,
            sell: 0.0,
            per_share: 0.0,
            fee: 0.0,
            min_fee: 0.0,
            borrow_fee: 0.0,
            lot: None,
            ..self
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

    /// The commission on each share traded.
    pub fn per_share(&self) -> f64 {
        self.per_share
    }

    /// The commission on each order.
    pub fn fee(&self) -> f64 {
        self.fee
    }

    /// The least commission on an order.
    pub fn min_fee(&self) -> f64 {
        self.min_fee
    }

    /// What a short holding pays a year, as a fraction of its value.
    pub fn borrow_fee(&self) -> f64 {
        self.borrow_fee
    }

    /// The shares in the smallest trade.
    pub fn lot(&self) -> Option<f64> {
        self.lot
    }

    /// The commission on an order for `shares`, in money of its day.
    #[inline]
    pub fn commission(&self, shares: f64) -> f64 {
        if shares == 0.0 {
            0.0
        } else {
            (shares.abs() * self.per_share + self.fee).max(self.min_fee)
        }
    }

    /// Whether shares left at the horizon are closed at no cost.
    pub fn has_free_liquidation(&self) -> bool {
        self.free_liquidation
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
    /// That includes the commission.
    #[inline]
    pub fn of_trade(&self, shares: f64, spot: f64) -> f64 {
        spot * (shares * self.buy).max(-shares * self.sell) + self.commission(shares)
    }

    /// What it costs to close a holding of `shares` at the horizon.
    pub fn of_liquidation(&self, shares: f64, spot: f64) -> f64 {
        if self.free_liquidation { 0.0 } else { self.of_trade(-shares, spot) }
    }
}
