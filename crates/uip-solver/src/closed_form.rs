//! The cases that have a closed form.

use uip_model::{Problem, Settlement, UtilityKind, black_scholes};

use crate::accuracy::{Estimate, Estimates, Source};
use crate::problem::{BySide, ForwardModel, Position, SIDES, Wealth};
use crate::timeline::EarlyExercise;
use crate::{Band, Definition, Warning};

/// What rounding may cost a closed form, as a share of the price or of the spot.
pub(crate) const ROUNDING: f64 = 1e-13;

fn exactly(problem: &Problem, prices: BySide<f64>, bands: BySide<Option<Band>>) -> Estimates {
    let sides = BySide::from_fn(|side| {
        let rounding = ROUNDING * prices[side].abs().max(100.0 * problem.price_scale());
        Estimate::exact(prices[side], Source::ROUNDING.of(rounding), bands[side])
    });
    Estimates { sides, meshes: vec![], warnings: vec![] }
}

/// At expiry the contract is worth what it pays, less what delivery adds to the cost of closing.
pub(crate) fn at_expiry(problem: &Problem, model: &ForwardModel) -> Estimates {
    let spot = model.forward;
    let prices = if problem.contract().settlement() == Settlement::Cash {
        BySide::from_fn(|_| problem.contract().payoff(spot))
    } else {
        let paid = model.payoffs.each_ref().map(|payoff| {
            let region = payoff.regions[payoff.region_at(spot)];
            let closing = model.costs.of_liquidation(model.shares + region.delivered, spot);
            (region.cash + region.exposure * spot - closing) * model.per_share
        });
        BySide {
            bid: paid[Position::Buyer] - paid[Position::Without],
            ask: paid[Position::Without] - paid[Position::Writer],
        }
    };
    let band = Band { lower: model.shares, upper: model.shares };
    let mut estimates = exactly(problem, prices, BySide::from_fn(|_| Some(band)));
    if let Some(right) = EarlyExercise::of(problem) {
        for side in SIDES.into_iter().filter(|&side| right.is_held_by(Position::after(side))) {
            estimates.sides[side].exercise_now =
                Some(right.direction * (spot - right.threshold) > 0.0);
        }
    }
    estimates
}

/// Black–Scholes, with the band shrunk to the hedge plus Merton's holding.
///
/// A certainty equivalent under power or log utility also counts what the premium would earn.
pub(crate) fn frictionless(
    problem: &Problem,
    model: &ForwardModel,
    wealth: Option<Wealth>,
    definition: Definition,
) -> Estimates {
    let fair = problem.black_scholes().price;
    let wealth = wealth.filter(|_| definition == Definition::CertaintyEquivalent);
    let sharpe = model.excess_return * model.expiry.sqrt() / model.vol;
    let price =
        fair * wealth.map_or(1.0, |wealth| (0.5 * sharpe * sharpe / wealth.relative()).exp());
    let bands = BySide::from_fn(|side| {
        let overpaid = side.sign() * (price - fair) / model.per_share;
        let forgone =
            wealth.map_or(0.0, |wealth| overpaid / wealth.net) * model.merton(model.forward);
        let target =
            model.target(&model.payoffs[Position::after(side)], model.forward, model.expiry).0
                - forgone;
        Some(Band { lower: target, upper: target })
    });
    let mut estimates = exactly(problem, BySide::from_fn(|_| price), bands);
    for side in SIDES {
        if wealth.is_some_and(|wealth| wealth.net + side.sign() * fair / model.per_share < 0.0) {
            estimates.sides[side].price = Err(Warning::uncovered(side, 0.0));
        }
    }
    estimates
}

/// The expected payoff, where the investor is risk neutral and delivery adds no trading cost.
pub(crate) fn risk_neutral(problem: &Problem, model: &ForwardModel) -> Option<Estimates> {
    let (market, contract) = (problem.market(), problem.contract());
    let delivers = contract.settlement() != Settlement::Cash && model.round_trip() > 0.0;
    if problem.investor().utility().kind() != UtilityKind::Linear || delivers {
        return None;
    }
    let at_drift =
        black_scholes(contract.legs(), &market.with_rate(market.drift()).ok()?, contract.expiry());
    let price = at_drift.price * (model.excess_return * contract.expiry()).exp();
    Some(exactly(problem, BySide::from_fn(|_| price), BySide::default()))
}
