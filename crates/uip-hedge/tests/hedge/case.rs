//! Problems and assertions that the tests share.

use uip_hedge::{Paths, Trial, simulate};
use uip_model::*;
use uip_solver::Settings;

pub(crate) fn problem(investor: Investor, dates: u32) -> Problem {
    let contract = Contract::single(OptionType::Call, 100.0, 0.2).unwrap();
    let costs = Costs::new(0.01).unwrap().with_rebalances(Some(dates)).unwrap();
    Problem::new(Market::new(100.0, 0.2).unwrap(), contract, costs, investor).unwrap()
}

pub(crate) fn averse() -> Investor {
    Investor::new(Utility::exponential(0.5).unwrap())
}

pub(crate) fn settings() -> Settings {
    Settings::default().with_tolerance(1e-3).unwrap()
}

pub(crate) fn run(problem: &Problem, side: Side, count: u64, realised_vol: Option<f64>) -> Trial {
    let mut paths = Paths::default();
    (paths.count, paths.realised_vol) = (count, realised_vol);
    simulate(problem, side, paths, &settings()).unwrap()
}

pub(crate) fn wave(count: usize) -> Vec<f64> {
    (0..count).map(|i| 50.0 * (0.02 * (0.7 * i as f64).sin() + 1e-3 * i as f64).exp()).collect()
}

pub(crate) fn run_with(problem: &Problem, side: Side, change: impl Fn(&mut Paths)) -> Trial {
    let mut paths = Paths::default();
    paths.count = 40_000;
    change(&mut paths);
    simulate(problem, side, paths, &settings()).unwrap()
}

/// The price and the standard error of the strategy in row `i`.
pub(crate) fn found(trial: &Trial, i: usize) -> (f64, f64) {
    trial.scores[i].price.zip(trial.scores[i].standard_error).unwrap()
}

/// Asserts that the optimal strategy earns the solver's price, and that no other is ahead.
#[track_caller]
pub(crate) fn assert_earned(trial: &Trial, side: Side) {
    let ((solved, error), (ours, noise)) = (trial.price.unwrap(), found(trial, 0));
    assert!(
        (ours - solved).abs() < 3.0 * noise + error && noise < 0.02 * solved.abs(),
        "{side:?}: {ours} ± {noise} against {solved}"
    );
    let all = Vec::from_iter((0..trial.scores.len()).map(|i| found(trial, i)));
    assert!(all.iter().all(|other| side.sign() * (ours - other.0) > -noise), "{side:?}: {all:?}");
}

#[track_caller]
pub(crate) fn assert_optimal(problem: &Problem, side: Side) -> Trial {
    let trial = run(problem, side, 40_000, None);
    assert_earned(&trial, side);
    trial
}

/// A one-year option at spot 50 and a rate of 8%, hedged on `dates` dates.
pub(crate) fn yearly(option_type: OptionType, strike: f64, dates: u32) -> Problem {
    let market = Market::new(50.0, 0.3).unwrap().with_rate(0.08).unwrap();
    let costs = Costs::new(0.005).unwrap().with_rebalances(Some(dates)).unwrap();
    let contract = Contract::single(option_type, strike, 1.0).unwrap();
    Problem::new(market, contract, costs, Investor::new(Utility::exponential(0.1).unwrap()))
        .unwrap()
}

/// `problem` with its dynamics changed.
pub(crate) fn moving(
    problem: Problem,
    change: impl Fn(Dynamics) -> Result<Dynamics, InvalidInput>,
) -> Problem {
    let dynamics = change(problem.dynamics().clone()).unwrap();
    problem.with_dynamics(dynamics).unwrap()
}

pub(crate) fn american(problem: Problem, settlement: Settlement) -> Problem {
    let contract = problem.contract().clone().with_settlement(settlement);
    problem.with_contract(contract.with_exercise(Exercise::American).unwrap()).unwrap()
}
