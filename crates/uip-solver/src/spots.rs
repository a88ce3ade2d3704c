//! Many problems at once. Those that differ only in their spots share a solve.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use uip_model::Problem;

use crate::accuracy::Goal;
use crate::pricing::{binomial_model, quote};
use crate::problem::{ForwardModel, SIDES};
use crate::tuning::spots as tuned;
use crate::{Method, Quote, Settings, SolveError, lattice, price};

/// Quotes each of `problems`, as [`price`] would to within the stated errors.
///
/// Under exponential utility and continuous trading, European problems of one expiry that differ only
/// in their spots share one solve, unless they have bounds, fixed fees, lots, dates or gaps.
pub fn price_all(problems: &[Problem], settings: &Settings) -> Vec<Result<Quote, SolveError>> {
    let mut order = Vec::from_iter(0..problems.len());
    let spot = |index: usize| problems[index].market().spot();
    order.sort_by(|&a, &b| spot(a).total_cmp(&spot(b)));
    let mut groups = Vec::<Vec<usize>>::new();
    for index in order {
        let is_near = |group: &&mut Vec<usize>| {
            (spot(index) / spot(group[0])).ln() < tuned::WIDEST_SPAN
                && is_beside(&problems[group[group.len() - 1]], &problems[index])
        };
        match groups.last_mut().filter(is_near) {
            Some(group) => group.push(index),
            None => groups.push(vec![index]),
        }
    }
    let done = AtomicUsize::new(0);
    let solve = |group: &Vec<usize>| {
        let members = Vec::from_iter(group.iter().map(|&index| &problems[index]));
        let shared = together(&members, settings);
        let finish = |(place, &index): (usize, &usize)| {
            let found = || {
                settings.report_job(done.fetch_add(1, Ordering::Relaxed), problems.len())?;
                let quote = shared.as_ref().map_err(Clone::clone)?.get(place).cloned().flatten();
                quote.map_or_else(|| price(&problems[index], settings), Ok)
            };
            (index, found())
        };
        group.par_iter().enumerate().map(finish).collect::<Vec<_>>()
    };
    let mut quotes: Vec<_> = groups.par_iter().flat_map(solve).collect();
    quotes.sort_by_key(|(index, _)| *index);
    quotes.into_iter().map(|(_, quote)| quote).collect()
}

fn at_spot(problem: &Problem, spot: f64) -> Option<Problem> {
    problem.clone().with_market(problem.market().with_spot(spot).ok()?).ok()
}

/// Whether `higher` is `lower` at a spot that is not far above.
fn is_beside(lower: &Problem, higher: &Problem) -> bool {
    let (spot, deviation) = (higher.market().spot(), lower.variance(0.0, lower.horizon()).sqrt());
    (spot / lower.market().spot()).ln() < tuned::WIDEST_GAP * deviation
        && at_spot(lower, spot).as_ref() == Some(higher)
}

/// The quotes that one solve gives of `problems`, which are the same but for their rising spots. It
/// may leave out any or all.
pub(crate) fn together(
    problems: &[&Problem],
    settings: &Settings,
) -> Result<Vec<Option<Quote>>, SolveError> {
    let is_shared = problems.len() >= tuned::FEWEST_SPOTS
        && matches!(settings.method(), Method::Auto | Method::Lattice)
        && SIDES.into_iter().all(|side| settings.wants(side))
        && !problems[0].investor().is_bounded();
    let models = || {
        let ends = [0, problems.len() - 1].map(|index| problems[index].market().spot());
        let middle = binomial_model(&at_spot(problems[0], (ends[0] * ends[1]).sqrt())?)?;
        let models = problems.iter().map(|problem| binomial_model(problem));
        Some((models.collect::<Option<Vec<ForwardModel>>>()?, middle))
    };
    let Some((models, middle)) = is_shared.then(models).flatten() else { return Ok(vec![]) };
    let goals = Vec::from_iter(problems.iter().map(|problem| Goal::new(problem, settings)));
    let found = lattice::solve_spots((&models, &goals), &middle, settings)?;
    let quotes = found.into_iter().zip(problems).zip(goals).map(|((estimates, problem), goal)| {
        let fair = problem.black_scholes().price;
        Some(quote(problem, Method::Lattice, (estimates?, fair), goal))
    });
    Ok(quotes.collect())
}
