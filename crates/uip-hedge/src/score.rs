//! From the paths' endings to each strategy's price and statistics.

use rayon::prelude::*;
use uip_model::{Exercise, Problem, Side};
use uip_solver::Warning;

use crate::exercise::Holder;
use crate::indifference::Fit;
use crate::strategy::{COUNT, Strategy};
use crate::walk::Ending;

/// The percentage of worst paths that the expected shortfall averages.
const TAIL: usize = 5;
/// One path dominates when it carries more than this share of an average, and ten times its own.
const DOMINANT: f64 = 0.02;

/// How one strategy did. Amounts are today's money per share of underlying.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The strategy.
    pub strategy: Strategy,
    /// The price at which it leaves the investor indifferent, unless a warning says why not.
    pub price: Option<f64>,
    /// The sampling error of `price`.
    pub standard_error: Option<f64>,
    /// Mean P&L: wealth at the horizon after dealing at [`Trial::premium`], less that without the trade.
    pub mean: f64,
    /// Standard deviation of P&L.
    pub deviation: f64,
    /// Mean loss over the worst 5% of paths.
    pub expected_shortfall: f64,
    /// Mean of all trading costs and borrow fees paid.
    pub costs: f64,
    /// Mean number of trades, the closing one included.
    pub trades: f64,
    /// P&L at each percentile from the 1st to the 99th.
    pub percentiles: Vec<f64>,
    /// For an American contract, the share of paths on which it was exercised early.
    pub exercised: Option<f64>,
}

/// Every strategy on the same paths.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Trial {
    /// Paths or windows.
    pub paths: usize,
    /// Trading dates on each.
    pub rebalances: usize,
    /// The solver's price on those dates, and its error.
    pub price: Option<(f64, f64)>,
    /// The price per share that was dealt at: the solver's, or else the frictionless one.
    pub premium: f64,
    /// Where we wrote an American contract, how its holder exercised.
    pub holder: Option<Holder>,
    /// The optimal strategy first.
    pub scores: Vec<Score>,
    /// What qualifies the numbers.
    pub warnings: Vec<Warning>,
}

/// Endings, keeping of each path only what the statistics need.
#[derive(Debug, Clone, Default)]
pub(crate) struct Sample {
    strategies: &'static [Strategy],
    without: Vec<f64>,
    wealth: [Vec<f64>; COUNT],
    costs: [f64; COUNT],
    trades: [f64; COUNT],
    exercised: [f64; COUNT],
}

impl Sample {
    pub(crate) fn new(strategies: &'static [Strategy]) -> Self {
        Self { strategies, ..Self::default() }
    }

    pub(crate) fn push(&mut self, ending: &Ending) {
        self.without.push(ending.without);
        for (i, account) in ending.accounts[..self.strategies.len()].iter().enumerate() {
            self.wealth[i].push(account.cash);
            self.costs[i] += account.costs;
            self.trades[i] += f64::from(account.trades);
            self.exercised[i] += f64::from(account.is_exercised);
        }
    }

    /// Scores the strategies. Each path shares its moves with about `overlap` paths in all.
    pub(crate) fn scores(
        &self,
        problem: &Problem,
        side: Side,
        premium: f64,
        overlap: f64,
        warnings: &mut Vec<Warning>,
    ) -> Vec<Score> {
        let (contract, count) = (problem.contract(), self.without.len() as f64);
        let per_share = per_share(problem);
        let (utility, is_american) =
            (problem.investor().utility(), contract.exercise() == Exercise::American);
        let solvent = |wealth: &[f64]| wealth.iter().all(|&wealth| wealth > utility.floor());
        let score = |strategy: Strategy| {
            let (i, wealth) = (strategy as usize, &self.wealth[strategy as usize]);
            let fit = Fit::of(&utility, wealth, &self.without);
            let mut gains: Vec<f64> = wealth
                .iter()
                .zip(&self.without)
                .map(|(with, without)| (with - without) * per_share)
                .collect();
            let (mean, deviation) = moments(gains.iter().copied());
            let ranks: Vec<usize> = (1..100).map(|percent| percent * gains.len() / 100).collect();
            partition(&mut gains, 0, &ranks);
            let worst = &gains[..ranks[TAIL - 1].max(1)];
            let score = Score {
                strategy,
                price: fit.map(|fit| premium - side.sign() * fit.shift * per_share),
                standard_error: fit.map(|fit| fit.deviation * (overlap / count).sqrt() * per_share),
                mean,
                deviation,
                expected_shortfall: -moments(worst.iter().copied()).0,
                costs: self.costs[i] / count * per_share,
                trades: self.trades[i] / count,
                percentiles: ranks.iter().map(|&rank| gains[rank]).collect(),
                exercised: is_american.then(|| self.exercised[i] / count),
            };
            (
                score,
                fit.is_some_and(|fit| fit.heaviest > DOMINANT.max(10.0 / count)),
                !solvent(wealth),
            )
        };
        let scored: Vec<_> = self.strategies.par_iter().copied().map(score).collect();
        let mut warn = |code, pick: fn(&(Score, bool, bool)) -> bool, text: &str| {
            let names: Vec<_> = scored
                .iter()
                .filter(|scored| pick(scored))
                .map(|scored| scored.0.strategy.name())
                .collect();
            warnings.extend(
                (!names.is_empty())
                    .then(|| Warning::new(code, format!("{}: {text}", names.join(", ")))),
            );
        };
        warn(
            "few-paths-dominate",
            |scored| scored.1,
            "a few paths dominate the average utility, so the price may be far worse than its standard error suggests",
        );
        warn(
            "insolvent-paths",
            |scored| scored.2,
            "some paths end outside the utility's domain at the premium dealt; the price is one that keeps these paths inside it",
        );
        warn(
            "not-priced",
            |scored| scored.0.price.is_none(),
            "some paths end outside the utility's domain even without the trade",
        );
        scored.into_iter().map(|scored| scored.0).collect()
    }
}

/// Today's money per share of underlying, for one unit of money at the horizon.
pub(crate) fn per_share(problem: &Problem) -> f64 {
    (-problem.interest(0.0, problem.horizon())).exp() / problem.contract().size()
}

/// The mean and the standard deviation.
pub(crate) fn moments(values: impl ExactSizeIterator<Item = f64> + Clone) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.clone().sum::<f64>() / count;
    (
        mean,
        (values.map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0).max(1.0)).sqrt(),
    )
}

/// Puts the values of the ascending `ranks` in place, in linear time. `values` starts at rank `start`.
fn partition(values: &mut [f64], start: usize, ranks: &[usize]) {
    let Some(&rank) = ranks.get(ranks.len() / 2) else { return };
    let (below, _, above) = values.select_nth_unstable_by(rank - start, f64::total_cmp);
    partition(below, start, &ranks[..ranks.partition_point(|&other| other < rank)]);
    partition(above, rank + 1, &ranks[ranks.partition_point(|&other| other <= rank)..]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_end_up_in_place() {
        let mut values: Vec<f64> = (0..50).map(|i| f64::from(i * 37 % 50)).collect();
        partition(&mut values, 0, &[0, 0, 7, 7, 30, 49]);
        assert_eq!([0, 7, 30, 49].map(|rank| values[rank]), [0.0, 7.0, 30.0, 49.0]);
    }
}
