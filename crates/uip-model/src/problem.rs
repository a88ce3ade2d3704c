//! A whole pricing question.

use crate::costs::MOST_REBALANCES;
use crate::{Contract, Costs, Greeks, InvalidInput, Investor, Leg, Market, black_scholes};

const TRADING_DAYS: f64 = 252.0;

/// Which side of the trade the investor takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Side {
    /// The investor buys the contracts.
    Bid,
    /// The investor writes the contracts.
    Ask,
}

impl Side {
    /// `bid` or `ask`.
    pub fn name(self) -> &'static str {
        if self == Self::Bid { "bid" } else { "ask" }
    }

    /// 1 for the buyer, −1 for the writer.
    pub fn sign(self) -> f64 {
        if self == Self::Bid { 1.0 } else { -1.0 }
    }
}

/// A market, a contract, costs and an investor that are consistent with each other.
#[derive(Debug, Clone, PartialEq)]
pub struct Problem {
    market: Market,
    contract: Contract,
    costs: Costs,
    investor: Investor,
}

impl Problem {
    /// Checks the parts against each other.
    pub fn new(
        market: Market,
        contract: Contract,
        costs: Costs,
        investor: Investor,
    ) -> Result<Self, InvalidInput> {
        let (shares, min, max) = (investor.shares(), investor.min_shares(), investor.max_shares());
        if shares < min {
            return Err(InvalidInput::number(
                "shares",
                shares,
                format!("at least min-shares, {min}"),
            ));
        }
        if shares > max {
            return Err(InvalidInput::number(
                "shares",
                shares,
                format!("at most max-shares, {max}"),
            ));
        }
        // Beyond this, prices eight deviations out leave the range of a float.
        if market.vol() * contract.expiry().sqrt() > 10.0 {
            let expected =
                format!("vol × √expiry of at most 10, with expiry {}", contract.expiry());
            return Err(InvalidInput::number("vol", market.vol(), expected));
        }
        Ok(Self { market, contract, costs, investor })
    }

    /// The same problem in another market.
    pub fn with_market(self, market: Market) -> Result<Self, InvalidInput> {
        Self::new(market, self.contract, self.costs, self.investor)
    }

    /// The same problem for another contract.
    pub fn with_contract(self, contract: Contract) -> Result<Self, InvalidInput> {
        Self::new(self.market, contract, self.costs, self.investor)
    }

    /// The same problem under other costs or trading dates.
    pub fn with_costs(self, costs: Costs) -> Self {
        Self { costs, ..self }
    }

    /// The same problem for another investor.
    pub fn with_investor(self, investor: Investor) -> Result<Self, InvalidInput> {
        Self::new(self.market, self.contract, self.costs, investor)
    }

    /// This problem on its own trading dates or, if it has none, on one each trading day.
    pub fn on_dates(self) -> Self {
        let days =
            (TRADING_DAYS * self.contract.expiry()).round().clamp(1.0, f64::from(MOST_REBALANCES));
        let dates = self.costs.rebalances().or(Some(days as u32));
        let costs = self.costs.with_rebalances(dates).unwrap_or(self.costs);
        self.with_costs(costs)
    }

    /// The market.
    pub fn market(&self) -> &Market {
        &self.market
    }

    /// The trade being priced.
    pub fn contract(&self) -> &Contract {
        &self.contract
    }

    /// Trading costs and dates.
    pub fn costs(&self) -> &Costs {
        &self.costs
    }

    /// The investor.
    pub fn investor(&self) -> &Investor {
        &self.investor
    }

    /// Every option the investor holds after taking `side` (or no trade), counted in shares.
    pub fn book(&self, side: Option<Side>) -> Vec<Leg> {
        let contract = &self.contract;
        let held = self.investor.held().iter().map(|leg| leg.scaled(contract.multiplier()));
        let traded = side.into_iter().flat_map(|side| {
            contract.legs().iter().map(move |leg| leg.scaled(side.sign() * contract.size()))
        });
        held.chain(traded).collect()
    }

    /// The frictionless price and Greeks of the contract, per share.
    pub fn black_scholes(&self) -> Greeks {
        black_scholes(self.contract.legs(), &self.market, self.contract.expiry())
    }

    /// The size below which a tolerance is absolute: a hundredth of spot, or of a digital's payout.
    pub fn price_scale(&self) -> f64 {
        let digital = self.contract.legs().iter().all(|leg| leg.option_type().is_digital());
        if digital { 0.01 } else { self.market.spot() / 100.0 }
    }
}
