//! The part of a problem that the classical models can take.

use uip_model::{Contract, Costs, Feature, InvalidInput, Leg, Problem, Utility, UtilityKind};

/// The features that are costs of trading.
pub(super) const COSTS: [Feature; 5] =
    [Feature::CostPerShare, Feature::Fee, Feature::MinFee, Feature::BorrowFee, Feature::Lot];

/// The expiry of the traded legs, if they share one.
pub(super) fn one_expiry(problem: &Problem) -> Option<f64> {
    let mut expiries = problem.contract().legs().iter().map(|leg| problem.expiry_of(leg));
    let first = expiries.next()?;
    (first > 0.0 && expiries.all(|expiry| expiry == first)).then_some(first)
}

/// `problem` with no [`Feature`], and with every traded leg expiring in `expiry`. Curves are averaged
/// to then, held legs of other expiries are dropped, and an aversion curve is read at today's wealth.
pub(super) fn plain(problem: &Problem, expiry: f64) -> Result<Problem, InvalidInput> {
    if problem.features().next().is_none() {
        return Ok(problem.clone());
    }
    let (contract, costs, investor) = (problem.contract(), problem.costs(), problem.investor());
    let undated = |leg: &Leg| Leg::new(leg.count(), leg.option_type(), leg.strike());
    let legs = contract.legs().iter().map(undated).collect::<Result<_, _>>()?;
    let held = investor.held().iter().filter(|leg| problem.expiry_of(leg) == expiry);
    let mut investor = investor.clone().with_held(held.map(undated).collect::<Result<_, _>>()?)?;
    if investor.utility().kind() == UtilityKind::AversionCurve {
        investor = investor.with_utility(Utility::exponential(problem.risk_aversion())?);
    }
    let market = problem
        .market()
        .with_vol((problem.variance(0.0, expiry) / expiry).sqrt().clamp(1e-6, 5.0))?
        .with_rate((problem.interest(0.0, expiry) / expiry).clamp(-1.0, 1.0))?;
    let contract = Contract::new(legs, expiry)?
        .with_settlement(contract.settlement())
        .with_quantity(contract.quantity())?
        .with_multiplier(contract.multiplier())?;
    let costs = Costs::unequal(costs.buy(), costs.sell())?
        .with_free_liquidation(
            costs.of_liquidation(1.0, 1.0) + costs.of_liquidation(-1.0, 1.0) == 0.0,
        )
        .with_rebalances(costs.rebalances())?;
    Problem::new(market, contract, costs, investor)
}
