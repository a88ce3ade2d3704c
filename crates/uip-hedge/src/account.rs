//! One strategy's cash and shares.

use uip_model::{Costs, Leg, Problem, Settlement};
use uip_solver::State;

use crate::schedule::Stop;
use crate::strategy::Strategy;

/// A trade below this share of the holding's size is rounding, and not worth a fee.
const DUST: f64 = 1e-9;

/// One strategy on a trading date, a dividend's date or an expiry. The last closes the holding.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Entry {
    /// The date's place in the path or the history, from 0.
    pub index: usize,
    /// Whose entry it is.
    pub strategy: Strategy,
    /// The price that was traded at, before costs.
    pub spot: f64,
    /// Shares bought; sold, if negative.
    pub trade: f64,
    /// Shares held afterwards.
    pub shares: f64,
    /// What the trade cost.
    pub cost: f64,
    /// Cash afterwards, with premium, interest, dividends and borrow fees.
    pub cash: f64,
    /// Whether the contracts were exercised early on this date.
    pub exercised: bool,
    /// Shares received from options that were exercised; handed over, if negative.
    pub delivered: f64,
    /// Cash received from them: payoffs, or strikes.
    pub settled: f64,
}

/// What an account did at one stop, in money of that day.
#[derive(Debug, Clone, Copy, Default)]
struct Dealt {
    trade: f64,
    cost: f64,
    exercised: bool,
    delivered: f64,
    settled: f64,
}

/// What is kept of an account once it is closed, in money of the horizon.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Closed {
    pub(crate) cash: f64,
    pub(crate) costs: f64,
    pub(crate) trades: u32,
    pub(crate) is_exercised: bool,
}

impl From<Account> for Closed {
    fn from(Account { cash, costs, trades, is_exercised, .. }: Account) -> Self {
        Self { cash, costs, trades, is_exercised }
    }
}

/// Money is that of the horizon.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Account {
    pub(crate) cash: f64,
    pub(crate) shares: f64,
    /// Of trades and of borrowing shares.
    costs: f64,
    trades: u32,
    /// Whether the traded contracts were exercised early.
    pub(crate) is_exercised: bool,
    /// Since the last entry.
    dealt: Dealt,
}

impl Account {
    pub(crate) fn new(cash: f64, shares: f64) -> Self {
        Self { cash, shares, ..Self::default() }
    }

    pub(crate) fn state(&self, stop: &Stop, spot: f64) -> State {
        State::new(stop.time, spot, self.shares, self.cash / stop.growth + self.shares * spot)
    }

    fn is_dust(&self, shares: f64, problem: &Problem) -> bool {
        let costs = problem.costs();
        costs.fee() + costs.min_fee() > 0.0
            && shares.abs() < DUST * (problem.contract().size() + self.shares.abs())
    }

    fn pay(&mut self, shares: f64, spot: f64, cost: f64, growth: f64) {
        self.cash -= (shares * spot + cost) * growth;
        (self.shares, self.costs) = (self.shares + shares, self.costs + cost * growth);
        self.trades += u32::from(shares != 0.0);
        (self.dealt.trade, self.dealt.cost) = (shares, cost);
    }

    pub(crate) fn trade(&mut self, problem: &Problem, shares: f64, stop: &Stop, spot: f64) {
        let shares = if self.is_dust(shares, problem) { 0.0 } else { shares };
        self.pay(shares, spot, problem.costs().of_trade(shares, spot), stop.growth);
    }

    /// Sells or buys back every share, at the horizon.
    pub(crate) fn close(&mut self, problem: &Problem, spot: f64) {
        if self.is_dust(self.shares, problem) {
            (self.cash, self.shares) = (self.cash + self.shares * spot, 0.0);
        }
        self.pay(-self.shares, spot, problem.costs().of_liquidation(self.shares, spot), 1.0);
    }

    /// Takes the dividend yield and pays the borrow fee, where `value` is a share's price summed
    /// over the years that it was held.
    pub(crate) fn carry(&mut self, problem: &Problem, value: f64) {
        let borrowing = (-self.shares).max(0.0) * problem.costs().borrow_fee() * value;
        self.cash += self.shares * problem.market().dividend() * value - borrowing;
        self.costs += borrowing;
    }

    pub(crate) fn receive(&mut self, delivery: Delivery, stop: &Stop) {
        self.cash += delivery.cash * stop.growth;
        self.shares += delivery.shares;
        self.dealt.settled += delivery.cash;
        self.dealt.delivered += delivery.shares;
    }

    pub(crate) fn exercise(&mut self, delivery: Delivery, stop: &Stop) {
        self.receive(delivery, stop);
        (self.is_exercised, self.dealt.exercised) = (true, true);
    }

    /// What was dealt since the last entry.
    pub(crate) fn entry(
        &mut self,
        index: usize,
        strategy: Strategy,
        stop: &Stop,
        spot: f64,
    ) -> Entry {
        let Dealt { trade, cost, exercised, delivered, settled } = std::mem::take(&mut self.dealt);
        let (shares, cash) = (self.shares, self.cash / stop.growth);
        Entry { index, strategy, spot, trade, shares, cost, cash, exercised, delivered, settled }
    }
}

/// What options hand over, in money of the day.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Delivery {
    cash: f64,
    shares: f64,
}

impl Delivery {
    pub(crate) fn of(problem: &Problem, legs: &[Leg], spot: f64) -> Self {
        let (settlement, mut sum) = (problem.contract().settlement(), Self::default());
        for leg in legs {
            if settlement == Settlement::Cash || leg.option_type().is_digital() {
                sum.cash += leg.payoff(spot);
            } else if is_in_the_money(leg, settlement, problem.costs(), spot) {
                let bought = leg.option_type().direction() * leg.count();
                (sum.cash, sum.shares) = (sum.cash - bought * leg.strike(), sum.shares + bought);
            }
        }
        sum
    }
}

pub(crate) fn is_in_the_money(leg: &Leg, settlement: Settlement, costs: &Costs, spot: f64) -> bool {
    leg.option_type().direction() * (spot - leg.exercise_threshold(settlement, costs)) > 0.0
}

/// The multiple of the lot that is nearest to the trade `wanted` from `shares`, within the bounds.
pub(crate) fn in_lots(problem: &Problem, shares: f64, wanted: f64) -> f64 {
    let (Some(lot), investor) = (problem.costs().lot(), problem.investor()) else { return wanted };
    let least = ((investor.min_shares() - shares) / lot - DUST).ceil();
    let most = ((investor.max_shares() - shares) / lot + DUST).floor();
    (wanted / lot).round().max(least).min(most) * lot + 0.0
}
