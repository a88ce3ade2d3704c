//! The cases that have a closed form.

use uip_model::{Problem, Settlement, UtilityKind, black_scholes};

use crate::economy::Economy;
use crate::refine::{Estimate, Estimates, SIDES};
use crate::wealth::{Wealth, uncovered};
use crate::{Band, Definition};

fn exactly(problem: &Problem, prices: [f64; 2], bands: [Option<Band>; 2]) -> Estimates {
    let sides = [0, 1].map(|i| {
        let rounding = 1e-13 * prices[i].abs().max(100.0 * problem.price_scale());
        Estimate { price: Ok((prices[i], rounding)), band: bands[i], band_error: 0.0 }
    });
    Estimates { sides, levels: vec![], warnings: vec![] }
}

/// At expiry the contract is worth what it pays, less what delivery adds to the cost of closing.
pub(crate) fn at_expiry(problem: &Problem, economy: &Economy) -> Estimates {
    let spot = economy.forward;
    let prices = if problem.contract().settlement() == Settlement::Cash {
        [problem.contract().payoff(spot); 2]
    } else {
        let [none, bought, written] = economy.books.each_ref().map(|book| {
            let region = book.regions[book.region_at(spot)];
            let closing = economy.costs.of_liquidation(economy.shares + region.delivered, spot);
            (region.cash + region.exposure * spot - closing) * economy.per_share
        });
        [bought - none, none - written]
    };
    exactly(problem, prices, [Some(Band { lower: economy.shares, upper: economy.shares }); 2])
}

/// Black–Scholes, with the band shrunk to the hedge plus Merton's holding.
///
/// A certainty equivalent under power or log utility also counts what the premium would earn.
pub(crate) fn frictionless(
    problem: &Problem,
    economy: &Economy,
    wealth: Option<Wealth>,
    definition: Definition,
) -> Estimates {
    let fair = problem.black_scholes().price;
    let wealth = wealth.filter(|_| definition == Definition::CertaintyEquivalent);
    let sharpe = economy.premium * economy.expiry.sqrt() / economy.vol;
    let price =
        fair * wealth.map_or(1.0, |wealth| (0.5 * sharpe * sharpe / wealth.relative()).exp());
    let bands = [0, 1].map(|i| {
        let overpaid = SIDES[i].sign() * (price - fair) / economy.per_share;
        let forgone =
            wealth.map_or(0.0, |wealth| overpaid / wealth.net) * economy.merton(economy.forward);
        let target =
            economy.target(&economy.books[i + 1], economy.forward, economy.expiry).0 - forgone;
        Some(Band { lower: target, upper: target })
    });
    let mut estimates = exactly(problem, [price; 2], bands);
    for (i, side) in estimates.sides.iter_mut().enumerate() {
        if wealth
            .is_some_and(|wealth| wealth.net + SIDES[i].sign() * fair / economy.per_share < 0.0)
        {
            side.price = Err(uncovered(i, 0.0));
        }
    }
    estimates
}

/// The expected payoff, where the investor is risk neutral and delivery adds no trading cost.
pub(crate) fn risk_neutral(problem: &Problem, economy: &Economy) -> Option<Estimates> {
    let (market, contract) = (problem.market(), problem.contract());
    let delivers = contract.settlement() != Settlement::Cash && economy.round_trip() > 0.0;
    if problem.investor().utility().kind() != UtilityKind::Linear || delivers {
        return None;
    }
    let at_drift =
        black_scholes(contract.legs(), &market.with_rate(market.drift()).ok()?, contract.expiry());
    let price = at_drift.price * (economy.premium * contract.expiry()).exp();
    Some(exactly(problem, [price; 2], [None; 2]))
}
