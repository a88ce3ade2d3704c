//! The perfect hedge against the tree's own price, and against a search over every strategy.

use uip_model::{Exercise, Problem, Settlement, Side};
use uip_solver::classical::{VolumeDiscount, compare};

use crate::case::*;

fn styled(case: &Case, exercise: Exercise) -> Problem {
    let problem = case.problem();
    let contract = problem.contract().clone().with_exercise(exercise).unwrap();
    problem.with_contract(contract).unwrap()
}

fn superhedge(problem: &Problem) -> [f64; 2] {
    let models = compare(problem, VolumeDiscount::default(), &tolerance(0.1)).unwrap().models;
    let row = models.iter().find(|row| row.name == "superhedge").unwrap();
    assert!(row.leaves_out.is_empty() && row.first_and_last_trade);
    [row.bid.unwrap(), row.ask.unwrap()]
}

#[test]
fn with_no_cost_both_sides_are_the_tree_s_own_price() {
    const STEPS: usize = 40;
    let (years, costs) =
        (1.0 / STEPS as f64, cost(0.0).with_rebalances(Some(STEPS as u32)).unwrap());
    let up = (0.3 * years.sqrt()).exp();
    let odds = (((0.05 - 0.03) * years).exp() - 1.0 / up) / (up - 1.0 / up);
    for (leg, exercise, settlement) in [
        (call(1.0, 52.0), Exercise::European, Settlement::Cash),
        (put(1.0, 52.0), Exercise::European, Settlement::Physical),
        (put(1.0, 55.0), Exercise::American, Settlement::Cash),
        (call(1.0, 35.0), Exercise::American, Settlement::Physical),
    ] {
        let paid =
            |step: usize, ups: usize| leg.payoff(50.0 * up.powi(2 * ups as i32 - step as i32));
        let mut values = Vec::from_iter((0..=STEPS).map(|ups| paid(STEPS, ups)));
        for (step, ups) in (0..STEPS).rev().flat_map(|step| (0..=step).map(move |ups| (step, ups)))
        {
            let held =
                (-0.05 * years).exp() * (odds * values[ups + 1] + (1.0 - odds) * values[ups]);
            values[ups] =
                if exercise == Exercise::American { held.max(paid(step, ups)) } else { held };
        }
        let case = Case { legs: vec![leg], dividend: 0.03, costs, settlement, ..base() };
        for price in superhedge(&styled(&case, exercise)) {
            assert!((price - values[0]).abs() < 1e-9, "{leg:?}: {price} against {}", values[0]);
        }
    }
}

const SMALL: usize = 4;
const SHARE_STEP: f64 = 0.0025;
const HOLDINGS: i32 = 440;

/// The least cash that `side` needs at a node, with each of a fine list of holdings, trying every trade
/// to every other. The tree does not recombine, and cash is in money of the day.
fn searched(problem: &Problem, side: Side, step: usize, spot: f64) -> Vec<f64> {
    let (contract, costs, years) = (problem.contract(), problem.costs(), 1.0 / SMALL as f64);
    let holdings = || (-HOLDINGS..=HOLDINGS).map(|i| f64::from(i) * SHARE_STEP);
    let (leg, settlement) = (contract.legs()[0], contract.settlement());
    let direction = leg.option_type().direction();
    let is_in_the_money = direction * (spot - leg.exercise_threshold(settlement, costs)) > 0.0;
    let settled = |held: f64| {
        let shares = if is_in_the_money { side.sign() * direction } else { 0.0 };
        let closed = if settlement == Settlement::Physical { held + shares } else { held };
        costs.of_trade(-closed, spot) - held * spot - shares * (spot - leg.strike())
    };
    if step == SMALL {
        return holdings().map(settled).collect();
    }
    let [up, down] =
        [0.3, -0.3].map(|vol| searched(problem, side, step + 1, spot * (vol * years.sqrt()).exp()));
    let needs = up.iter().zip(&down).map(|(up, down)| up.max(*down) * (-0.05 * years).exp());
    let needs = Vec::from_iter(holdings().zip(needs));
    let best = |held: f64| {
        let trades = needs
            .iter()
            .map(|(to, need)| need + (to - held) * spot + costs.of_trade(to - held, spot));
        match (trades.fold(f64::MAX, f64::min), side) {
            (need, _) if contract.exercise() == Exercise::European || !is_in_the_money => need,
            (need, Side::Bid) => need.min(settled(held)),
            (need, Side::Ask) => need.max(settled(held)),
        }
    };
    holdings().map(best).collect()
}

#[test]
fn with_costs_no_strategy_on_a_small_tree_does_better() {
    let costs =
        uip_model::Costs::unequal(0.02, 0.03).unwrap().with_rebalances(Some(SMALL as u32)).unwrap();
    for (leg, exercise, settlement) in [
        (call(1.0, 48.0), Exercise::European, Settlement::Cash),
        (call(1.0, 50.5), Exercise::European, Settlement::Physical),
        (put(1.0, 53.0), Exercise::American, Settlement::Cash),
        (put(1.0, 53.0), Exercise::American, Settlement::Physical),
    ] {
        let problem = styled(&Case { legs: vec![leg], costs, settlement, ..base() }, exercise);
        for (side, found) in [Side::Bid, Side::Ask].into_iter().zip(superhedge(&problem)) {
            let need = searched(&problem, side, 0, 50.0)[HOLDINGS as usize];
            // Half a step of shares too many loses at most a move and a round trip on each date.
            let lumpy = SMALL as f64 * 0.5 * SHARE_STEP * 50.0 * (0.16 + 0.05);
            let excess = need + side.sign() * found;
            assert!((-1e-9..lumpy).contains(&excess), "{leg:?} {side:?}: {found} against {need}");
        }
    }
}
