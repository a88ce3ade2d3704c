//! Each expiry's forward, by Gauss–Newton steps on its pairs' misses of parity.
//!
//! The unknowns are the forward and, where the user gives none, the rate. Early exercise depends on
//! both, so it is valued again at each step.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use uip_solver::Settings;

use super::money;
use super::parity::{Carry, Miss, Pair, Quoted, misses};
use super::regression::{self, Fit, Point};
use crate::Error;

/// The pairs that are used lie within a deviation of the price at expiry, or are the nearest few.
const NEAREST: usize = 8;
/// They are thinned evenly to this many: for European and for American options, whose every miss
/// takes two solves.
const MOST_PAIRS: [usize; 2] = [32, 12];
/// A rate is taken from a chain if it rests on this many pairs, and either has this standard error
/// at most or is this many of them away from the default.
const RATE_PAIRS: usize = 3;
const RATE_ERROR: f64 = 0.005;
const SIGNIFICANT: f64 = 3.0;
/// With a larger standard error before early exercise is valued, no solves are spent on a rate.
const HOPELESS_RATE: f64 = 0.04;
/// Premiums bend within this change of rate, so no step is longer.
const RATE_STEP: f64 = 0.03;
/// A rate outside this range is a sign of bad quotes.
const RATES: std::ops::Range<f64> = -0.05..0.6;
/// Beyond this yield, near the limit of a market, the spot is moved in its place.
const MOST_YIELD: f64 = 0.9;
/// But by no more than this part: a spot that is further off is wrong, not stale.
const STALE_SPOT: f64 = 0.03;
/// The differences that give the slopes: in the forward, in deviations, and in the rate. They are
/// some hundred times a premium's error.
const BUMPS: [f64; 2] = [0.02, 0.01];
/// A step of this part of a bump is the last: without early exercise, and with it.
const LAST_STEP: [f64; 2] = [1e-8, 0.1];
const MOST_STEPS: usize = 20;

/// What one expiry's calls and puts imply.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::jobs::book) struct Forward {
    pub(in crate::jobs::book) carry: Carry,
    /// The forward, and where it comes from, for people.
    pub(in crate::jobs::book) account: String,
    /// Why it does not explain the quotes, though none does better.
    pub(in crate::jobs::book) misfit: Option<String>,
}

/// One expiry's pairs, and the unknowns so far.
#[derive(Clone)]
struct Search<'a> {
    pairs: Vec<Pair<'a>>,
    /// The call nearest the money.
    terms: &'a Quoted,
    /// Of the log price at expiry.
    deviation: f64,
    /// The logarithm of their forward over ours, cash dividends aside.
    shift: f64,
    rate: Option<f64>,
    moves_spot: bool,
}

/// Where a search ended.
struct Found<'a> {
    search: Search<'a>,
    fit: Fit,
    /// The pairs that still miss parity by more than their spreads.
    wide: usize,
}

impl<'a> Search<'a> {
    fn new(quotes: &'a [Vec<Quoted>; 2]) -> Option<Self> {
        let mut pairs = Pair::all(quotes);
        pairs.retain(|pair| pair.call.years.min(pair.put.years) > 0.0);
        let is_bid = |pair: &Pair| pair.call.bid.min(pair.put.bid) > 0.0;
        if pairs.iter().any(is_bid) {
            pairs.retain(is_bid);
        }
        let terms = pairs.first()?.call;
        let mut vols = Vec::from_iter(pairs.iter().take(NEAREST).map(|p| p.vol(Carry::default())));
        vols.sort_by(f64::total_cmp);
        // A volatility near 0 only says that our forward is far off.
        let deviation = vols[vols.len() / 2].max(0.05) * terms.years.sqrt();
        let is_near = |pair: &&Pair| (pair.call.strike / pair.call.spot).ln().abs() <= deviation;
        pairs.truncate(pairs.iter().take_while(is_near).count().max(NEAREST));
        pairs.sort_by(|a, b| a.call.strike.total_cmp(&b.call.strike));
        let (count, most) = (pairs.len(), MOST_PAIRS[usize::from(terms.is_american)]);
        if count > most {
            pairs =
                (0..most).map(|index| pairs[index * (count - 1) / (most - 1)].clone()).collect();
        }
        Some(Self { pairs, terms, deviation, shift: 0.0, rate: None, moves_spot: false })
    }

    /// The carry after a `step` in the shift and the rate.
    fn carry(&self, step: [f64; 2]) -> Carry {
        let (terms, rate) = (self.terms, self.rate.map(|rate| rate + step[1]));
        let shift = self.shift + step[0] - rate.map_or(0.0, |own| own - terms.rate) * terms.years;
        match self.moves_spot {
            true => Carry { rate, dividend: None, spot: Some(shift.exp()) },
            false => {
                Carry { rate, dividend: Some(terms.dividend - shift / terms.years), spot: None }
            }
        }
    }

    /// Steps until parity is met as well as it can be. The rate moves if it `is_free`.
    fn descend(mut self, is_free: bool, settings: &Settings) -> Result<Option<Found<'a>>, Error> {
        let is_early = self.pairs.iter().any(|pair| pair.is_early);
        let bumps = [BUMPS[0] * self.deviation, BUMPS[1]];
        let (mut slopes, mut moved) = (vec![[0.0; 2]; self.pairs.len()], f64::INFINITY);
        for round in 1..=MOST_STEPS {
            let here = misses(&self.pairs, self.carry([0.0; 2]), settings)?;
            // Slopes cost solves, and change little within a bump.
            for unknown in (0..=usize::from(is_free)).filter(|_| moved > 1.0) {
                let mut step = [0.0; 2];
                step[unknown] = bumps[unknown];
                let there = misses(&self.pairs, self.carry(step), settings)?;
                for ((slopes, here), there) in slopes.iter_mut().zip(&here).zip(there) {
                    let rise = here.zip(there).map_or(f64::NAN, |(a, b)| b.size - a.size);
                    slopes[unknown] = rise / bumps[unknown];
                }
            }
            let points = points(&here, &slopes);
            let Some(fit) = regression::fit(&points, is_free) else { break };
            for (pair, miss) in self.pairs.iter_mut().zip(&here) {
                pair.premium = miss.map_or(0.0, |miss| miss.premium);
            }
            let part = if is_early { (RATE_STEP / fit.step[1].abs()).min(1.0) } else { 1.0 };
            self.shift += part * fit.step[0].clamp(-1.0, 1.0);
            self.rate = self.rate.map(|rate| rate + part * fit.step[1]);
            if self.rate.is_some_and(|rate| rate.abs() > RATES.end) {
                break;
            }
            moved = (fit.step[0] / bumps[0]).abs().max((fit.step[1] / bumps[1]).abs());
            // A pair on the verge of being left out can keep the steps from dying away.
            if moved <= LAST_STEP[usize::from(is_early)] || (round == MOST_STEPS && moved <= 1.0) {
                let near = points.iter().filter(|point| point.after(fit.step).abs() <= 1.0).count();
                return Ok(Some(Found { wide: self.pairs.len() - near, search: self, fit }));
            }
        }
        Ok(None)
    }

    /// The same search with early exercise left out, which takes no solves.
    fn european(&self) -> Self {
        let pairs = self.pairs.iter().map(|pair| Pair { is_early: false, ..pair.clone() });
        Self { pairs: pairs.collect(), ..self.clone() }
    }

    /// The forward at this `rate`, or at the user's.
    fn at_rate(&self, rate: Option<f64>, settings: &Settings) -> Result<Option<Found<'a>>, Error> {
        let Some(rough) = Self { rate, ..self.european() }.descend(false, settings)? else {
            return Ok(None);
        };
        let Search { shift, .. } = rough.search;
        let moves_spot =
            rough.search.carry([0.0; 2]).dividend.is_some_and(|q| q.abs() > MOST_YIELD);
        let found = Self { shift, rate, moves_spot, ..self.clone() }.descend(false, settings)?;
        Ok(found.filter(|Found { search, .. }| {
            let Carry { dividend, spot, .. } = search.carry([0.0; 2]);
            dividend.is_none_or(|dividend| dividend.abs() <= 1.0)
                && spot.is_none_or(|factor| (factor - 1.0).abs() <= STALE_SPOT)
        }))
    }

    /// The forward and the rate, where the user gives none and the strikes tell it.
    fn with_rate(&self, settings: &Settings) -> Result<Option<Found<'a>>, Error> {
        if self.terms.has_rate {
            return Ok(None);
        }
        let rough = Self { rate: Some(0.0), ..self.european() }.descend(true, settings)?;
        let Some(rough) = rough.filter(|rough| rough.fit.error <= HOPELESS_RATE) else {
            return Ok(None);
        };
        // Early exercise tilts the misses, so that the rough rate is no start: no dividend is.
        let shift = rough.search.shift;
        let rate = Some((shift / self.terms.years).clamp(0.0, 2.0 * RATE_STEP));
        let found = Self { shift, rate, ..self.clone() }.descend(true, settings)?;
        Ok(found.filter(|found| {
            let (Carry { rate, dividend, .. }, fit) = (found.search.carry([0.0; 2]), found.fit);
            let is_known = |rate: f64| fit.error <= RATE_ERROR.max(rate.abs() / SIGNIFICANT);
            fit.kept >= RATE_PAIRS
                && !found.is_misfit()
                && rate.is_some_and(|rate| RATES.contains(&rate) && is_known(rate))
                && dividend.is_some_and(|dividend| dividend.abs() <= MOST_YIELD)
        }))
    }
}

/// The misses in units of their spreads. No pair counts for more than the median one, since a stale
/// quote may be tight.
fn points(misses: &[Option<Miss>], slopes: &[[f64; 2]]) -> Vec<Point> {
    let mut widths = Vec::from_iter(misses.iter().flatten().map(|miss| miss.allowed));
    widths.sort_by(f64::total_cmp);
    let points = misses.iter().zip(slopes).filter_map(|(miss, slopes)| {
        let width = miss.as_ref()?.allowed.max(widths[(widths.len() - 1) / 2]);
        Some(Point { size: miss.as_ref()?.size / width, slopes: slopes.map(|slope| slope / width) })
    });
    points.filter(|point| point.after([1.0; 2]).is_finite()).collect()
}

impl Found<'_> {
    fn is_misfit(&self) -> bool {
        2 * self.wide >= self.search.pairs.len()
    }

    fn forward(&self, is_own_rate: bool) -> Forward {
        let (carry, count) = (self.search.carry([0.0; 2]), self.search.pairs.len());
        let terms = self.search.terms.under(carry);
        let source = match carry.rate {
            Some(_) if is_own_rate => "implied",
            Some(_) => "implied by another expiry",
            None if terms.has_rate => "given",
            None => "the default, as the strikes do not tell it",
        };
        let means = match carry.spot {
            Some(_) => format!("a spot of {}", money(terms.spot, terms.spot)),
            None => format!("a dividend yield of {:.2}%", 100.0 * terms.dividend),
        };
        let account = format!(
            "a forward of {}, from {} of {count} pairs: {means}, at a rate of {:.2}% ({source})",
            money(terms.forward(), terms.spot),
            self.fit.kept,
            100.0 * terms.rate,
        );
        let misfit = self.is_misfit().then(|| {
            format!(
                "at the best forward, {} of {count} pairs still miss put–call parity by more than their spreads; check --rate, --exercise and --cash-dividend",
                self.wide
            )
        });
        Forward { carry, account, misfit }
    }
}

/// The forward of each expiry of one underlying on one day, or why it has none.
pub(in crate::jobs::book) fn imply_forwards(
    chains: &[&[Vec<Quoted>; 2]],
    settings: &Settings,
) -> Result<Vec<Result<Forward, String>>, Error> {
    let searches = Vec::from_iter(chains.iter().map(|quotes| Search::new(quotes)));
    let with_rate = |search: &Option<_>| {
        search.as_ref().map_or(Ok(None), |search: &Search| search.with_rate(settings))
    };
    let rated: Vec<Option<Found>> = searches.par_iter().map(with_rate).collect::<Result<_, _>>()?;
    let nearest_rate = |terms: &Quoted| {
        let apart = |found: &Found| (found.search.terms.years - terms.years).abs();
        let nearest = rated.iter().flatten().min_by(|a, b| apart(a).total_cmp(&apart(b)));
        nearest.filter(|_| !terms.has_rate)?.search.rate
    };
    let forward = |(search, own): (&Option<Search>, &Option<Found>)| {
        Ok(match (search, own) {
            (None, _) => {
                Err("no strike has quotes for both a call and a put, with time left".into())
            }
            (_, Some(found)) => Ok(found.forward(true)),
            (Some(search), None) => match search.at_rate(nearest_rate(search.terms), settings)? {
                Some(found) => Ok(found.forward(false)),
                None => Err(format!(
                    "no dividend yield brings a spot of {} to the forward of its quotes",
                    money(search.terms.spot, search.terms.spot)
                )),
            },
        })
    };
    searches.par_iter().zip(&rated).map(forward).collect()
}
