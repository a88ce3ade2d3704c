//! From the paths' endings to each strategy's price and statistics.

use rayon::prelude::*;
use uip_model::{Problem, Side, Utility, UtilityKind};
use uip_solver::Warning;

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
    /// Mean P&L: wealth at expiry after dealing at [`Trial::premium`], less that without the trade.
    pub mean: f64,
    /// Standard deviation of P&L.
    pub deviation: f64,
    /// Mean loss over the worst 5% of paths.
    pub expected_shortfall: f64,
    /// Mean of all trading costs paid.
    pub costs: f64,
    /// Mean number of trades, the closing one included.
    pub trades: f64,
    /// P&L at each percentile from the 1st to the 99th.
    pub percentiles: Vec<f64>,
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
    /// The price per share that was dealt at: the solver's, or else Black–Scholes.
    pub premium: f64,
    /// The optimal strategy first.
    pub scores: Vec<Score>,
    /// What qualifies the numbers.
    pub warnings: Vec<Warning>,
}

/// Endings, keeping of each path only what the statistics need.
#[derive(Debug, Clone, Default)]
pub(crate) struct Sample {
    without: Vec<f64>,
    wealth: [Vec<f64>; COUNT],
    costs: [f64; COUNT],
    trades: [f64; COUNT],
}

impl Sample {
    pub(crate) fn push(&mut self, ending: &Ending) {
        self.without.push(ending.without);
        for (i, account) in ending.accounts.iter().enumerate() {
            self.wealth[i].push(account.cash);
            self.costs[i] += account.costs;
            self.trades[i] += f64::from(account.trades);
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
        let per_share = (-problem.market().rate() * contract.expiry()).exp() / contract.size();
        let taste = Taste::of(problem.investor().utility());
        let solvent = |wealth: &[f64]| wealth.iter().all(|&wealth| wealth > taste.floor);
        let goal = solvent(&self.without).then(|| taste.equivalent(&self.without, 0.0));
        let score = |strategy: Strategy| {
            let (i, wealth) = (strategy as usize, &self.wealth[strategy as usize]);
            let fit = goal.map(|goal| taste.indifference(wealth, &self.without, goal));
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
            };
            (
                score,
                fit.is_some_and(|fit| fit.heaviest > DOMINANT.max(10.0 / count)),
                !solvent(wealth),
            )
        };
        let scored: Vec<_> = Strategy::ALL.into_par_iter().map(score).collect();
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

#[derive(Debug, Clone, Copy)]
struct Fit {
    /// The cash at expiry that makes the strategy as good as not trading.
    shift: f64,
    /// The deviation of one path's part in `shift`.
    deviation: f64,
    /// The largest share of marginal utility on one path.
    heaviest: f64,
}

/// Every utility is `exp(curve × x) / curve`, where `x` is wealth, or its log above a floor.
/// Working in differences of `x` neither overflows nor loses small amounts beside large wealth.
#[derive(Debug, Clone, Copy)]
struct Taste {
    curve: f64,
    floor: f64,
}

impl Taste {
    fn of(utility: Utility) -> Self {
        let curve = match utility.kind() {
            UtilityKind::Exponential(gamma) => -gamma,
            UtilityKind::Power(exponent) => exponent,
            _ => 0.0,
        };
        Self { curve, floor: utility.floor() }
    }

    /// The utility of `wealth` less that of `base`, and its slope, over the slope at `base`.
    fn relative(self, wealth: f64, base: f64) -> (f64, f64) {
        let (gap, unit, ratio) = match self.floor.is_finite() {
            true => (
                ((wealth - base) / (base - self.floor)).ln_1p(),
                base - self.floor,
                (base - self.floor) / (wealth - self.floor),
            ),
            false => (wealth - base, 1.0, 1.0),
        };
        let rise = (self.curve * gap).exp_m1();
        (unit * if self.curve == 0.0 { gap } else { rise / self.curve }, (1.0 + rise) * ratio)
    }

    /// The certainty equivalent of `wealth` with `shift` added.
    fn equivalent(self, wealth: &[f64], shift: f64) -> f64 {
        let base = wealth.iter().copied().fold(f64::MAX, f64::min) + shift;
        let unit = if self.floor.is_finite() { base - self.floor } else { 1.0 };
        let mean = wealth.iter().map(|wealth| self.relative(wealth + shift, base).0).sum::<f64>()
            / (unit * wealth.len() as f64);
        let gap = if self.curve == 0.0 { mean } else { (self.curve * mean).ln_1p() / self.curve };
        base + if self.floor.is_finite() { unit * gap.exp_m1() } else { gap }
    }

    /// Matches `wealth` to the certainty equivalent `goal` of `without`.
    fn indifference(self, wealth: &[f64], without: &[f64], goal: f64) -> Fit {
        let slopes = |shift: f64, base: f64| {
            wealth.iter().map(move |wealth| self.relative(wealth + shift, base).1)
        };
        let (count, least) =
            (wealth.len() as f64, self.floor - wealth.iter().copied().fold(f64::MAX, f64::min));
        let mut shift = if least < 0.0 { 0.0 } else { least + 0.01 * (goal - self.floor) };
        for _ in 0..30 {
            let reached = self.equivalent(wealth, shift);
            let step = (goal - reached) * count / slopes(shift, reached).sum::<f64>();
            let before = shift;
            shift = (shift + step).max(0.9 * least + 0.1 * shift);
            if !self.floor.is_finite() || (shift - before).abs() < 1e-10 * (goal - self.floor) {
                break;
            }
        }
        let (total, most) = slopes(shift, goal)
            .fold((0.0, 0.0), |(total, most), slope| (total + slope, slope.max(most)));
        let gaps = wealth.iter().zip(without).map(|(with, &without)| {
            self.relative(with + shift, goal).0 - self.relative(without, goal).0
        });
        Fit { shift, deviation: moments(gaps).1 * count / total, heaviest: most / total }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shift_equates_expected_utility() {
        let (with, without) = ([3.0, 9.0, 14.0, -1.0], [8.0, 9.0, 10.0, 7.5]);
        for utility in [
            Ok(Utility::linear()),
            Utility::exponential(0.4),
            Utility::power(-2.0),
            Utility::power(0.5),
            Utility::log(2.0),
        ] {
            let (utility, taste) = utility.map(|utility| (utility, Taste::of(utility))).unwrap();
            let shift = taste.indifference(&with, &without, taste.equivalent(&without, 0.0)).shift;
            let total = |wealth: [f64; 4], shift: f64| {
                wealth.iter().map(|wealth| utility.value(wealth + shift)).sum::<f64>()
            };
            assert!((total(with, shift) - total(without, 0.0)).abs() < 1e-9, "{utility:?}");
        }
    }

    #[test]
    fn ranks_end_up_in_place() {
        let mut values: Vec<f64> = (0..50).map(|i| f64::from(i * 37 % 50)).collect();
        partition(&mut values, 0, &[0, 0, 7, 7, 30, 49]);
        assert_eq!([0, 7, 30, 49].map(|rank| values[rank]), [0.0, 7.0, 30.0, 49.0]);
    }
}
