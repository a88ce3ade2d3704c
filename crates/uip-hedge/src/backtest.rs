//! The strategies over rolling windows of a price history.
//!
//! Each window is rescaled to start at the problem's spot, so every window trades the same
//! moneyness and the same notional. Dates are counted from each window's start. A cash dividend is
//! taken out of the window's prices, while jumps and events are left to the history.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use uip_model::{Contract, Feature, InvalidInput, Leg, Problem, Side};
use uip_solver::{Settings, SolveError, Warning};

use crate::account::Entry;
use crate::exercise::{Holder, Right};
use crate::replica::has_gaps;
use crate::schedule::{Mark, Stop};
use crate::score::{Sample, Trial, moments, per_share};
use crate::strategy::Strategy;
use crate::walk::{Ending, Hedger, MOST_WORK};

/// Estimated volatilities are rounded to this step in their log, so that windows share solves.
const VOL_STEP: f64 = 0.02;

/// How windows are cut from a history.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Rolling {
    /// Closes a year.
    pub periods_per_year: f64,
    /// Estimate each window's volatility from this many returns before it; `None` uses the problem's.
    pub lookback: Option<usize>,
    /// Closes from one window's start to the next.
    pub stride: usize,
    /// When an American contract that we write is exercised.
    pub holder: Holder,
}

impl Default for Rolling {
    fn default() -> Self {
        Self { periods_per_year: 252.0, lookback: None, stride: 1, holder: Holder::Worst }
    }
}

/// One option's life.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Window {
    /// The index of its first close.
    pub start: usize,
    /// The volatility that it was priced and hedged with.
    pub vol: f64,
    /// Each strategy's P&L, in the order and the unit of [`Trial::scores`].
    pub gains: Vec<f64>,
}

/// The strategies' scores, and the windows behind them.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Backtest {
    /// Prices are means over the windows. Standard errors allow for the windows' overlap.
    pub trial: Trial,
    /// Returns in a window.
    pub length: usize,
    /// Oldest first.
    pub windows: Vec<Window>,
}

struct Plan<'a> {
    /// With each expiry a whole number of closes.
    problem: Problem,
    closes: &'a [f64],
    rolling: Rolling,
    length: usize,
    dates: usize,
}

/// `problem` with each expiry moved to the nearest close that is not today's. Dividends and events
/// keep to their side of the horizon.
fn on_closes(problem: &Problem, periods_per_year: f64) -> Result<Problem, InvalidInput> {
    let rounded = |years: f64| match years > 0.0 {
        true => (years * periods_per_year).round().max(1.0) / periods_per_year,
        false => years,
    };
    let legs = |legs: &[Leg]| -> Result<Vec<Leg>, InvalidInput> {
        let own =
            |leg: &Leg| leg.expiry().map_or(Ok(*leg), |years| leg.with_expiry(rounded(years)));
        legs.iter().map(own).collect()
    };
    let (old, investor, dynamics) = (problem.contract(), problem.investor(), problem.dynamics());
    let contract = Contract::new(legs(old.legs())?, rounded(old.expiry()))?
        .with_settlement(old.settlement())
        .with_exercise(old.exercise())?
        .with_quantity(old.quantity())?
        .with_multiplier(old.multiplier())?;
    let horizon = problem.horizon();
    let due = |dated: &[(f64, f64)]| {
        let due = dated.iter().filter(|(time, _)| *time <= horizon);
        due.map(|&(time, size)| (time.min(rounded(horizon)), size)).collect()
    };
    let dynamics = (dynamics.clone().with_cash_dividends(due(dynamics.cash_dividends()))?)
        .with_events(due(dynamics.events()))?;
    let investor = investor.clone().with_held(legs(investor.held())?)?;
    problem.clone().with_contract(contract)?.with_investor(investor)?.with_dynamics(dynamics)
}

impl<'a> Plan<'a> {
    fn new(problem: &Problem, closes: &'a [f64], rolling: Rolling) -> Result<Self, InvalidInput> {
        let Rolling { periods_per_year, lookback, stride, .. } = rolling;
        if let Some(&bad) = closes.iter().find(|close| !(1e-100..1e100).contains(*close)) {
            return Err(InvalidInput::number("history", bad, "positive prices"));
        }
        if !(0.1..=1e9).contains(&periods_per_year) {
            return Err(InvalidInput::number(
                "periods-per-year",
                periods_per_year,
                "a number from 0.1 to 1e9",
            ));
        }
        if stride == 0 {
            return Err(InvalidInput::new("stride", stride, "at least 1"));
        }
        if let Some(lookback) = lookback.filter(|lookback| !(2..=10_000).contains(lookback)) {
            return Err(InvalidInput::new("lookback", lookback, "from 2 to 10,000 returns"));
        }
        let (contract, before) = (problem.contract(), lookback.unwrap_or(0));
        let length = (problem.horizon() * periods_per_year).round() as usize;
        if length == 0 || before + length >= closes.len() {
            let estimate = format!(
                " after the {before} that estimate the volatility; give vol, or a shorter lookback"
            );
            let expected = format!(
                "a life of at least one close that fits the history. That has {} closes, and this needs {}{}",
                closes.len(),
                length + 1,
                if before > 0 { &estimate } else { "" },
            );
            return Err(InvalidInput::number("expiry", problem.horizon(), expected));
        }
        let dates = problem.costs().rebalances().map_or(length, |dates| dates as usize);
        if dates > length {
            return Err(InvalidInput::new(
                "rebalances",
                dates,
                format!("at most {length}, one for each close in a window"),
            ));
        }
        let work = (closes.len() - before - length) as f64
            * (dates * contract.legs().len() + before / 20) as f64;
        if work / stride as f64 > MOST_WORK {
            return Err(InvalidInput::new(
                "stride",
                stride,
                format!("at least {}, for so long a history", (work / MOST_WORK).ceil()),
            ));
        }
        let problem = on_closes(problem, periods_per_year)?;
        let costs = problem.costs().with_rebalances(Some(dates as u32)).map_err(|error| {
            let expected =
                format!("{}. By default a window trades at each of its closes", error.expected);
            InvalidInput::new("rebalances", dates, expected)
        })?;
        Ok(Self { problem: problem.with_costs(costs), closes, rolling, length, dates })
    }

    fn starts(&self) -> std::ops::Range<usize> {
        self.rolling.lookback.unwrap_or(0)..self.closes.len() - self.length
    }

    /// The volatility known at the close `start`.
    fn vol(&self, start: usize) -> f64 {
        let Some(lookback) = self.rolling.lookback else { return self.problem.market().vol() };
        let returns =
            self.closes[start - lookback..=start].windows(2).map(|pair| (pair[1] / pair[0]).ln());
        let vol = moments(returns).1 * self.rolling.periods_per_year.sqrt();
        ((vol.clamp(0.005, 4.9).ln() / VOL_STEP).round() * VOL_STEP).exp()
    }

    fn hedger(&self, vol: f64, side: Side, settings: &Settings) -> Result<Hedger, SolveError> {
        Hedger::new(
            &self.problem.clone().with_market(self.problem.market().with_vol(vol)?)?,
            side,
            (self.rolling.holder, false),
            settings,
        )
    }

    /// The index of the close nearest to each of a window's `stops`.
    fn closes_at(&self, stops: &[Stop], start: usize) -> impl Iterator<Item = usize> {
        stops.iter().scan(0, move |last, stop| {
            *last = match stop.date {
                Some(date) => (2 * date * self.length + self.dates) / (2 * self.dates),
                None => {
                    ((stop.time * self.rolling.periods_per_year).round() as usize).min(self.length)
                }
            }
            .max(*last);
            Some(start + *last)
        })
    }

    fn marks(&self, stops: &[Stop], start: usize) -> Vec<Mark> {
        let mut scale = self.problem.market().spot() / self.closes[start];
        let mark = |(stop, close): (&Stop, usize)| {
            let mark = stop.mark(self.closes[close] * scale);
            scale *= mark.after / mark.spot;
            mark
        };
        stops.iter().zip(self.closes_at(stops, start)).map(mark).collect()
    }

    /// Where the gaps that are priced are not those of the history.
    fn gap_warnings(&self) -> impl Iterator<Item = Warning> {
        let events = self.problem.features().any(|feature| feature == Feature::Event).then(|| {
            let message = "every window is priced and hedged for the events at the same time after its start, but its prices are the history's, which need not move then";
            Warning::new("event-not-in-history", message)
        });
        let twice = (has_gaps(&self.problem) && self.rolling.lookback.is_some()).then(|| {
            let message = "the estimated volatility already holds the history's gaps, and the jumps or events given are priced on top of it; give vol for the diffusion alone";
            Warning::new("gaps-counted-twice", message)
        });
        events.into_iter().chain(twice)
    }
}

/// The windows that share a volatility, and so a solve.
struct Group {
    /// Each window's first close, its volatility, and how it ended.
    endings: Vec<(usize, f64, Ending)>,
    premium: f64,
    error: Option<f64>,
    warnings: Vec<Warning>,
}

/// Runs every strategy for `side` on each window of `closes`, which are oldest first.
///
/// # Errors
///
/// As [`uip_solver::price`], or if no window fits the history.
pub fn backtest(
    problem: &Problem,
    side: Side,
    closes: &[f64],
    rolling: Rolling,
    settings: &Settings,
) -> Result<Backtest, SolveError> {
    let plan = Plan::new(problem, closes, rolling)?;
    let right = Right::of(&plan.problem, side, rolling.holder)?;
    let mut by_vol = BTreeMap::<u64, Vec<usize>>::new();
    plan.starts()
        .step_by(rolling.stride)
        .for_each(|start| by_vol.entry(plan.vol(start).to_bits()).or_default().push(start));
    let (count, done) = (by_vol.values().map(Vec::len).sum(), AtomicUsize::new(0));
    let run = |(vol, starts): (u64, Vec<usize>)| {
        let hedger = plan.hedger(f64::from_bits(vol), side, settings)?;
        let walk = |start: usize| {
            settings.report_job(done.fetch_add(1, Ordering::Relaxed), count)?;
            Ok((start, f64::from_bits(vol), hedger.walk(&plan.marks(&hedger.stops, start), drop)))
        };
        let endings = starts.into_par_iter().map(walk).collect::<Result<_, SolveError>>()?;
        Ok::<_, SolveError>(Group {
            endings,
            premium: hedger.premium,
            error: hedger.quote.error,
            warnings: hedger.warnings,
        })
    };
    let (mut endings, mut premium, mut error, mut warnings) =
        (Vec::new(), 0.0, Some(0.0), Vec::<Warning>::new());
    for group in by_vol.into_par_iter().map(run).collect::<Vec<_>>() {
        let group = group?;
        let weight = group.endings.len() as f64 / count as f64;
        (premium, error) = (
            premium + weight * group.premium,
            error.zip(group.error).map(|(sum, error)| sum + weight * error),
        );
        endings.extend(group.endings);
        for warning in group.warnings {
            warnings
                .extend(warnings.iter().all(|known| known.code != warning.code).then_some(warning));
        }
    }
    endings.sort_unstable_by_key(|ending| ending.0);

    let strategies = Strategy::run(false);
    let (per_share, mut sample) = (per_share(&plan.problem), Sample::new(strategies));
    let window = |(start, vol, ending): &(usize, f64, Ending)| {
        sample.push(ending);
        let gains = ending.accounts[..strategies.len()]
            .iter()
            .map(|account| (account.cash - ending.without) * per_share);
        Window { start: *start, vol: *vol, gains: gains.collect() }
    };
    let windows = endings.iter().map(window).collect();
    let overlap = (plan.length as f64 / rolling.stride as f64).clamp(1.0, count as f64);
    if (count as f64) < 10.0 * overlap {
        let message = "the history holds fewer than ten windows that do not overlap, too few to rank strategies by";
        warnings.push(Warning::new("few-windows", message));
    }
    warnings.extend(plan.gap_warnings());
    let scores = sample.scores(&plan.problem, side, premium, overlap, &mut warnings);
    let trial = Trial {
        paths: count,
        rebalances: plan.dates,
        price: error.map(|error| (premium, error)),
        premium,
        holder: right.and_then(|right| right.holder),
        scores,
        warnings,
    };
    Ok(Backtest { trial, length: plan.length, windows })
}

/// Every strategy's trades in the window that starts at the close `start`, at rescaled prices.
///
/// # Errors
///
/// As [`backtest`], or if no window starts there.
pub fn ledger(
    problem: &Problem,
    side: Side,
    closes: &[f64],
    rolling: Rolling,
    start: usize,
    settings: &Settings,
) -> Result<Vec<Entry>, SolveError> {
    let plan = Plan::new(problem, closes, rolling)?;
    if !plan.starts().contains(&start) {
        let expected = format!(
            "a start from close {} to close {} of the history",
            plan.starts().start + 1,
            plan.starts().end
        );
        return Err(InvalidInput::new("ledger", format!("close {}", start + 1), expected).into());
    }
    let (hedger, mut entries) = (plan.hedger(plan.vol(start), side, settings)?, Vec::new());
    let closes = Vec::from_iter(plan.closes_at(&hedger.stops, start));
    hedger.walk(&plan.marks(&hedger.stops, start), |entry| {
        entries.push(Entry { index: closes[entry.index], ..entry })
    });
    Ok(entries)
}
