//! A whole pricing question.

use crate::costs::MOST_REBALANCES;
use crate::{
    Contract, Costs, Dynamics, Greeks, InvalidInput, Investor, Leg, Market, black_scholes,
};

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
    dynamics: Dynamics,
}

impl Problem {
    /// Checks the parts against each other.
    pub fn new(
        market: Market,
        contract: Contract,
        costs: Costs,
        investor: Investor,
    ) -> Result<Self, InvalidInput> {
        Self { market, contract, costs, investor, dynamics: Dynamics::default() }.checked()
    }

    fn checked(mut self) -> Result<Self, InvalidInput> {
        let horizon = self.horizon();
        self.market = self.dynamics.averaged(self.market, horizon)?;
        let (market, investor) = (&self.market, &self.investor);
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
        if market.vol() * horizon.sqrt() > 10.0 {
            let expected = format!("vol × √expiry of at most 10, with expiry {horizon}");
            return Err(InvalidInput::number("vol", market.vol(), expected));
        }
        Ok(self)
    }

    /// The same problem in another market. A new volatility scales a volatility curve, and a new
    /// rate shifts a rate curve.
    pub fn with_market(mut self, market: Market) -> Result<Self, InvalidInput> {
        self.dynamics.follow(&self.market, &market);
        Self { market, ..self }.checked()
    }

    /// The same problem with these curves, cash dividends and gaps.
    ///
    /// Under a curve, the [`market`](Self::market) has its volatility or rate to the horizon.
    pub fn with_dynamics(self, dynamics: Dynamics) -> Result<Self, InvalidInput> {
        Self { dynamics, ..self }.checked()
    }

    /// The same problem for another contract.
    pub fn with_contract(self, contract: Contract) -> Result<Self, InvalidInput> {
        Self { contract, ..self }.checked()
    }

    /// The problem as it will stand in `years`, at today's spot and holdings: every date is that
    /// much nearer. The number of trading dates stays.
    ///
    /// # Errors
    ///
    /// If a leg expires before then.
    pub fn after(self, years: f64) -> Result<Self, InvalidInput> {
        let held = Leg::all_after(self.investor.held(), years)?;
        let (contract, investor) = (self.contract.after(years)?, self.investor.with_held(held)?);
        Self { contract, investor, dynamics: self.dynamics.after(years), ..self }.checked()
    }

    /// The same problem under other costs or trading dates.
    pub fn with_costs(self, costs: Costs) -> Self {
        Self { costs, ..self }
    }

    /// The same problem for another investor.
    pub fn with_investor(self, investor: Investor) -> Result<Self, InvalidInput> {
        Self { investor, ..self }.checked()
    }

    /// The same contract with no costs, no bounds and drift = rate. Trading dates stay.
    pub fn frictionless(self) -> Self {
        let investor = self.investor.unbounded();
        Self { market: self.market.without_drift(), costs: self.costs.free(), investor, ..self }
    }

    /// This problem on its own trading dates or, if it has none, on one each trading day.
    pub fn on_dates(self) -> Self {
        let days = (TRADING_DAYS * self.horizon()).round().clamp(1.0, f64::from(MOST_REBALANCES));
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

    /// Curves, cash dividends and gaps.
    pub fn dynamics(&self) -> &Dynamics {
        &self.dynamics
    }

    /// Years to the expiry of `leg`: its own, or else the contract's.
    pub fn expiry_of(&self, leg: &Leg) -> f64 {
        leg.expiry().unwrap_or(self.contract.expiry())
    }

    /// Years to the last expiry among traded and held legs. Utility is of wealth then.
    pub fn horizon(&self) -> f64 {
        let legs = self.contract.legs().iter().chain(self.investor.held());
        legs.map(|leg| self.expiry_of(leg)).fold(0.0, f64::max)
    }

    /// The variance that the diffusion gives the log price between two times.
    pub fn variance(&self, from: f64, to: f64) -> f64 {
        match &self.dynamics.variance {
            Some(curve) => (curve.at(to) - curve.at(from)).max(0.0),
            None => self.market.vol().powi(2) * (to - from),
        }
    }

    /// The logarithm of what cash grows by between two times.
    pub fn interest(&self, from: f64, to: f64) -> f64 {
        match &self.dynamics.interest {
            Some(curve) => curve.at(to) - curve.at(from),
            None => self.market.rate() * (to - from),
        }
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

    /// The Black–Scholes price and Greeks of the contract, per share, with each leg at the
    /// volatility and rate to its own expiry.
    ///
    /// This closed form leaves out early exercise, cash dividends and gaps. The `black_scholes` of
    /// a solver's quote has them.
    pub fn black_scholes(&self) -> Greeks {
        let (legs, horizon) = (self.contract.legs(), self.horizon());
        if legs.iter().all(|leg| self.expiry_of(leg) == horizon) {
            return black_scholes(legs, &self.market, horizon);
        }
        let mut sum = Greeks::default();
        for leg in legs {
            let expiry = self.expiry_of(leg);
            // A curve is within the market's limits at its points and at the horizon, so between them.
            let market = self.dynamics.averaged(self.market, expiry).unwrap_or(self.market);
            let own = black_scholes(&[*leg], &market, expiry);
            sum.price += own.price;
            sum.delta += own.delta;
            sum.gamma += own.gamma;
            sum.vega += own.vega;
            sum.theta += own.theta;
            sum.rho += own.rho;
        }
        sum
    }

    /// Absolute risk aversion at today's net wealth, grown to the horizon: cash, shares at mid price,
    /// and held legs by the European closed form.
    pub fn risk_aversion(&self) -> f64 {
        let (investor, market) = (&self.investor, &self.market);
        let held = self.book(None).into_iter();
        let held: f64 =
            held.map(|leg| black_scholes(&[leg], market, self.expiry_of(&leg)).price).sum();
        let net = investor.cash() + investor.shares() * market.spot() + held;
        investor.utility().risk_aversion(net * self.interest(0.0, self.horizon()).exp())
    }

    /// The size below which a tolerance is absolute: a hundredth of spot, or of a digital's payout.
    pub fn price_scale(&self) -> f64 {
        let digital = self.contract.legs().iter().all(|leg| leg.option_type().is_digital());
        if digital { 0.01 } else { self.market.spot() / 100.0 }
    }
}
