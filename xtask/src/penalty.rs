//! The measurements in `docs/paper.md`.

use uip_model::Side;
use uip_solver::paper::{self, Parameters, Solution};

use crate::bench::{BASE, BASE_PRICES, timed};
use crate::problems::scenario;
use crate::{Outcome, on_threads};

fn refined(factor: f64, penalty: f64) -> Parameters {
    let mut parameters = Parameters::default();
    let steps = [
        &mut parameters.time_steps,
        &mut parameters.share_steps,
        &mut parameters.cash_steps,
        &mut parameters.price_steps,
    ];
    steps.into_iter().for_each(|steps| *steps = (*steps as f64 * factor).round() as usize);
    (parameters.buy_penalty, parameters.sell_penalty) = (penalty, penalty);
    parameters
}

fn iterations(solution: &Solution) -> u64 {
    [None, Some(Side::Bid), Some(Side::Ask)]
        .iter()
        .flat_map(|&side| &solution.value_function(side).iterations)
        .sum()
}

pub(crate) fn run() -> Outcome {
    let base = scenario(BASE)?.problem;
    println!("| Mesh × | Penalty | Bid | Ask |\n|--:|--:|--:|--:|");
    for (factor, penalty) in
        [(1.0, 10.0), (2.0, 10.0), (4.0, 10.0), (6.0, 10.0), (1.0, 1e2), (1.0, 1e3), (1.0, 1e4)]
    {
        let solution = paper::solve(&base, &refined(factor, penalty))?;
        let [bid, ask] = [Side::Bid, Side::Ask]
            .map(|side| solution.price(side, 7.0 / 15.0, 100.0 / 3.0, 50.0).unwrap_or(f64::NAN));
        println!("| {factor} | {penalty} | {bid:.5} | {ask:.5} |");
    }

    println!(
        "\n| Utility | Nodes | Iterations | ms | ns a node and iteration |\n|---|--:|--:|--:|--:|"
    );
    let linear = scenario(&BASE.replace("--risk-aversion 0.1", "--utility linear"))?.problem;
    for (name, problem) in [("exponential", &base), ("linear", &linear)] {
        for factor in [1.0, 2.3] {
            let (seconds, solution) =
                on_threads(1, || timed(|| paper::solve(problem, &refined(factor, 10.0))));
            let solution = solution?;
            let (nodes, count) =
                (solution.mesh().shape().iter().product::<usize>(), iterations(&solution));
            let each = 1e9 * seconds / (nodes as f64 * count as f64);
            println!("| {name} | {nodes} | {count} | {:.0} | {each:.0} |", 1e3 * seconds);
        }
    }

    println!(
        "\n| Steps | Prices | Shares | Iterations a step | Bid error | Ask error |\n|--:|--:|--:|--:|--:|--:|"
    );
    for level in scenario(&format!("{BASE} --method penalty"))?.price()?.levels {
        let each = level.iterations as f64 / 3.0 / level.time_steps as f64;
        let (bid, ask) = (
            level.bid.unwrap_or(f64::NAN) - BASE_PRICES.0,
            level.ask.unwrap_or(f64::NAN) - BASE_PRICES.1,
        );
        println!(
            "| {} | {} | {} | {each:.1} | {bid:.1e} | {ask:.1e} |",
            level.time_steps, level.price_nodes, level.share_nodes
        );
    }
    Ok(())
}
