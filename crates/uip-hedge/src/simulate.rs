//! The strategies on simulated paths.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use uip_model::{InvalidInput, Problem, Side};
use uip_solver::{Settings, SolveError};

use crate::draw::Law;
use crate::exercise::Holder;
use crate::schedule::{Mark, stops};
use crate::score::{Sample, Trial};
use crate::walk::{Ending, Hedger, MOST_WORK};

const MOST_PATHS: u64 = 10_000_000;
/// Dates walked between two reports of progress.
const BATCH: usize = 500_000;
/// The fewest dates by default, about a month's. A hedge leaves a deviation in `1/√dates`.
const LEAST_DATES: u32 = 20;

/// Which paths to draw, and what to run on them. Path `i` depends only on the seed and on `i`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Paths {
    /// How many, from 2 to ten million.
    pub count: u64,
    /// The seed.
    pub seed: u64,
    /// The paths' volatility, if not the one that is priced and hedged with. It is that of the
    /// diffusion to the horizon, and scales a curve.
    pub realised_vol: Option<f64>,
    /// When an American contract that we write is exercised.
    pub holder: Holder,
    /// Whether to run [`Strategy::IgnoreGaps`](crate::Strategy::IgnoreGaps) too.
    pub ignore_gaps: bool,
}

impl Default for Paths {
    fn default() -> Self {
        Self {
            count: 20_000,
            seed: 1,
            realised_vol: None,
            holder: Holder::Worst,
            ignore_gaps: false,
        }
    }
}

/// Runs every strategy for `side` on the problem's dates. If it has none, they are its trading
/// days, or 20 where those are fewer.
///
/// # Errors
///
/// As [`uip_solver::price`], or if there are too many paths.
pub fn simulate(
    problem: &Problem,
    side: Side,
    paths: Paths,
    settings: &Settings,
) -> Result<Trial, SolveError> {
    let daily = problem.clone().on_dates().costs().rebalances().max(Some(LEAST_DATES));
    let costs = problem.costs().with_rebalances(problem.costs().rebalances().or(daily))?;
    let (problem, market) = (&problem.clone().with_costs(costs), problem.market());
    let each = ((stops(problem, side).len() - 1).max(1) * problem.contract().legs().len()) as f64
        + Law::jumps_a_path(problem);
    let most = MOST_PATHS.min((MOST_WORK / each) as u64);
    if !(2..=most).contains(&paths.count) {
        return Err(InvalidInput::new(
            "paths",
            paths.count,
            format!("from 2 to {most}, with these dates, legs and jumps"),
        )
        .into());
    }
    let realised = market
        .with_vol(paths.realised_vol.unwrap_or(market.vol()))
        .and_then(|market| problem.clone().with_market(market));
    let realised =
        realised.map_err(|error| InvalidInput::new("realised-vol", error.value, error.expected))?;
    let hedger = Hedger::new(problem, side, (paths.holder, paths.ignore_gaps), settings)?;
    let (law, seeded) = (Law::new(&realised, &hedger.stops), ChaCha8Rng::seed_from_u64(paths.seed));
    let walk = |marks: &mut Vec<Mark>, path: usize| {
        let mut generator = seeded.clone();
        generator.set_stream(path as u64);
        law.draw(&mut generator, marks);
        hedger.walk(marks, drop)
    };
    let (count, batch) = (paths.count as usize, (BATCH / each as usize).clamp(16, 16_384));
    let (mut sample, mut endings) = (Sample::new(hedger.strategies), Vec::<Ending>::new());
    for start in (0..count).step_by(batch) {
        settings.report_job(start, count)?;
        (start..count.min(start + batch))
            .into_par_iter()
            .map_init(Vec::new, walk)
            .collect_into_vec(&mut endings);
        endings.iter().for_each(|ending| sample.push(ending));
    }
    let (mut warnings, premium) = (hedger.warnings.clone(), hedger.premium);
    let scores = sample.scores(problem, side, premium, 1.0, &mut warnings);
    Ok(Trial {
        paths: count,
        rebalances: hedger.dates(),
        price: hedger.quote.price.zip(hedger.quote.error),
        premium,
        holder: hedger.right.and_then(|right| right.holder),
        scores,
        warnings,
    })
}
