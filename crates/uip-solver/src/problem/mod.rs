//! The problem as the methods see it: in forward units, with a payoff for each position.

mod cover;
mod forward;
mod payoff;
mod position;
mod wealth;

pub(crate) use self::cover::{Cover, least_shares, power_mean};
pub(crate) use self::forward::{CUT, ForwardModel};
pub(crate) use self::payoff::{Frictionless, Payoff, Threshold};
pub(crate) use self::position::{ByPosition, BySide, Position, SIDES};
pub(crate) use self::wealth::Wealth;

/// The base case: a year's call at spot and strike 50, with costs of 1% and `γ = 0.1`.
#[cfg(test)]
pub(crate) fn base_problem() -> uip_model::Problem {
    use uip_model::{Contract, Costs, Investor, Market, OptionType, Problem, Utility};
    let market = Market::new(50.0, 0.3).unwrap().with_rate(0.05).unwrap().with_drift(0.1).unwrap();
    let contract = Contract::single(OptionType::Call, 50.0, 1.0).unwrap();
    let investor = Investor::new(Utility::exponential(0.1).unwrap());
    Problem::new(market, contract, Costs::new(0.01).unwrap(), investor).unwrap()
}

#[cfg(test)]
pub(crate) fn base_model() -> ForwardModel {
    ForwardModel::new(&base_problem(), 0.1)
}
