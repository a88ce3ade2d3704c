//! Whether the market's quotes can be set against our prices at all.
//!
//! A mark says that a trade gains. It means nothing if the quotes are in other units, or if they
//! price another forward than ours: by put–call parity, `C − P = S e^(−qT) − K e^(−rT)` at any
//! volatility.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use uip_model::OptionType;
use uip_solver::Warning;

use crate::Scenario;
use crate::input::Value;

/// A quote this many times the frictionless value, or this small a part of it, is in other units.
/// No difference of opinion on volatility goes so far for an option of some worth.
const OTHER_UNITS: f64 = 20.0;
/// Of some worth: this part of the spot.
const SOME_WORTH: f64 = 0.005;
/// The calls, and the puts, that test a chain: those nearest the money, where early exercise and
/// stale quotes matter least.
const NEAREST: usize = 8;
/// How far parity may miss beyond the spreads, as a part of the spot.
const PARITY_SLACK: f64 = 1e-4;
/// Bounds the memory of a book in which every row is a chain of its own.
const MOST_CHAINS: usize = 200_000;

/// The market's bid and ask.
pub(super) type Market = [Option<f64>; 2];

/// One call or put with a two-sided market.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize)]
struct Quoted {
    /// `|ln(K/S)|`; first, since it orders them.
    distance: f64,
    strike: f64,
    bid: f64,
    ask: f64,
    spot: f64,
    /// `S e^(−qT)`, less today's value of cash dividends.
    stock: f64,
    /// `e^(−rT)`.
    discount: f64,
    years: f64,
    is_american: bool,
}

impl Quoted {
    /// What a call less a put is worth under our rate and dividend.
    fn parity(&self) -> f64 {
        self.stock - self.strike * self.discount
    }

    /// The least and the most that it can be. Early exercise leaves only the bounds
    /// `S e^(−qT) − K ≤ C − P ≤ S − K e^(−rT)`.
    fn parity_range(&self) -> (f64, f64) {
        let parity = self.parity();
        match self.is_american {
            true => (
                parity.min(self.stock - self.strike),
                parity.max(self.spot - self.strike * self.discount),
            ),
            false => (parity, parity),
        }
    }
}

/// What the quotes of a book show.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Quotes {
    /// For each underlying, the quotes that are in our units and those that are not.
    units: BTreeMap<String, [usize; 2]>,
    /// The calls and the puts of each chain, until they are judged.
    chains: BTreeMap<String, [Vec<Quoted>; 2]>,
    /// Why each chain that contradicts us does.
    contradicted: BTreeMap<String, String>,
    /// The last chain that was checked, where there are too many.
    last_checked: Option<String>,
}

/// Names the options of one underlying, day and expiry.
fn chain(underlying: &str, scenario: &Scenario) -> String {
    let day = |name: &str| match scenario.inputs.value(name) {
        Some(Value::Date(moment)) => Some(moment.date.to_string()),
        _ => None,
    };
    let expiry = day("expiry").unwrap_or_else(|| scenario.problem.horizon().to_string());
    format!("{underlying}|{}|{expiry}", day("as-of").unwrap_or_default())
}

/// The terms of a lone call or put, and whether it is a put.
fn vanilla(scenario: &Scenario, [bid, ask]: Market) -> Option<(Quoted, bool)> {
    let (problem, market) = (&scenario.problem, scenario.problem.market());
    let [leg] = problem.contract().legs() else { return None };
    let is_put = leg.option_type() == OptionType::Put;
    let (spot, strike, years) = (market.spot(), leg.strike(), problem.expiry_of(leg));
    let kept = |from: f64| (-market.dividend() * (years - from)).exp();
    let dividends = problem.dynamics().cash_dividends().iter().filter(|(when, _)| *when <= years);
    let paid: f64 = dividends
        .map(|&(when, amount)| amount * (-problem.interest(0.0, when)).exp() * kept(when))
        .sum();
    let quoted = Quoted {
        distance: (strike / spot).ln().abs(),
        strike,
        bid: bid.unwrap_or(0.0),
        ask: ask.unwrap_or(0.0),
        spot,
        stock: spot * kept(0.0) - paid,
        discount: (-problem.interest(0.0, years)).exp(),
        is_american: scenario.inputs.choice("exercise") == Some("american"),
        years,
    };
    let is_finite =
        (quoted.distance + quoted.stock + quoted.discount + quoted.bid + quoted.ask).is_finite();
    (leg.count() == 1.0 && is_finite && (is_put || leg.option_type() == OptionType::Call))
        .then_some((quoted, is_put))
}

fn keep_nearest(quotes: &mut Vec<Quoted>) {
    quotes.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    quotes.truncate(NEAREST);
}

impl Quotes {
    pub(super) fn add(&mut self, underlying: &str, scenario: &Scenario, market: Market) {
        let (value, spot) =
            (scenario.problem.black_scholes().price, scenario.problem.market().spot());
        let [bid, ask] = market.map(|price| price.filter(|&price| price > 0.0));
        if value >= SOME_WORTH * spot && bid.or(ask).is_some() {
            let is_other = ask.or(bid).is_some_and(|most| most * OTHER_UNITS < value)
                || bid.is_some_and(|bid| bid > OTHER_UNITS * value);
            self.units.entry(underlying.to_owned()).or_default()[usize::from(is_other)] += 1;
        }
        if let Some((quoted, is_put)) = vanilla(scenario, market)
            .filter(|(quoted, _)| 0.0 < quoted.ask && quoted.bid <= quoted.ask)
        {
            let quotes = &mut self.chains.entry(chain(underlying, scenario)).or_default()
                [usize::from(is_put)];
            quotes.push(quoted);
            keep_nearest(quotes);
            self.bound();
        }
    }

    fn bound(&mut self) {
        while self.chains.len() > MOST_CHAINS {
            self.chains.pop_last();
        }
    }

    pub(super) fn merge(&mut self, later: Self) {
        for (underlying, counts) in later.units {
            let own = self.units.entry(underlying).or_default();
            *own = [0, 1].map(|side| own[side] + counts[side]);
        }
        for (chain, halves) in later.chains {
            for (own, later) in self.chains.entry(chain).or_default().iter_mut().zip(halves) {
                own.extend(later);
                keep_nearest(own);
            }
        }
        self.bound();
    }

    /// Turns each chain's quotes into a verdict.
    pub(super) fn judge(&mut self) {
        let chains = std::mem::take(&mut self.chains);
        self.last_checked =
            chains.keys().next_back().filter(|_| chains.len() == MOST_CHAINS).cloned();
        let is_ours =
            |chain: &str| !self.is_in_other_units(chain.rsplitn(3, '|').last().unwrap_or_default());
        let verdicts = chains.into_iter().filter(|(chain, _)| is_ours(chain));
        self.contradicted = verdicts
            .filter_map(|(chain, [calls, puts])| Some((chain, contradiction(&calls, &puts)?)))
            .collect();
    }

    fn is_in_other_units(&self, underlying: &str) -> bool {
        self.units.get(underlying).is_some_and(|[ours, other]| other >= ours)
    }

    /// Why this option's quotes cannot be compared with its price.
    pub(super) fn objection(
        &self,
        underlying: &str,
        scenario: &Scenario,
        market: Market,
    ) -> Option<Warning> {
        let value = scenario.problem.black_scholes().price;
        let [bid, ask] = market.map(|price| price.filter(|&price| price > 0.0));
        bid.or(ask)?;
        // With no option of some worth to go by, a lone quote must speak for itself.
        let is_tiny = !self.units.contains_key(underlying)
            && ask.is_some_and(|ask| ask * OTHER_UNITS < value);
        if self.is_in_other_units(underlying) || is_tiny {
            return Some(Warning::new("quote-units", OTHER_UNITS_MESSAGE));
        }
        let is_impossible = vanilla(scenario, market).is_some_and(|(quoted, is_put)| {
            let (least, most) = if is_put {
                (-quoted.parity(), quoted.strike)
            } else {
                (quoted.parity(), quoted.spot)
            };
            bid.is_some_and(|bid| bid > most)
                || ask.is_some_and(|ask| least > SOME_WORTH * quoted.spot && 2.0 * ask < least)
        });
        if is_impossible || bid.zip(ask).is_some_and(|(bid, ask)| bid > ask) {
            let why = "the market's quotes are crossed, above what the option can pay, or under half its intrinsic value, so it is not marked";
            return Some(Warning::new("quote-units", why));
        }
        let chain = chain(underlying, scenario);
        if self.last_checked.as_ref().is_some_and(|last| chain > *last) {
            return Some(Warning::new(
                "parity",
                "the book has too many chains to check by put–call parity, so this one is not marked; split the book",
            ));
        }
        self.contradicted
            .get(&chain)
            .map(|why| Warning::new("parity", format!("not marked, since {why}")))
    }

    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        let units = self
            .units
            .keys()
            .any(|underlying| self.is_in_other_units(underlying))
            .then(|| OTHER_UNITS_MESSAGE.to_owned());
        let parity = self.contradicted.values().next_back().map(|why| {
            format!(
                "{} of the expiries are not marked; in the last, {why}",
                self.contradicted.len()
            )
        });
        units.into_iter().chain(parity)
    }
}

const OTHER_UNITS_MESSAGE: &str = "the market's quotes are not in the units of the price, so they are not marked; \
    --scale market=spot reads quotes in coin, and --scale market=0.01 those in cents or for 100 shares";

/// Says how the chain's forward differs from ours, if half of its pairs miss parity by more than
/// their spreads.
fn contradiction(calls: &[Quoted], puts: &[Quoted]) -> Option<String> {
    let (mut pairs, mut misses) = (0, Vec::new());
    for call in calls {
        let apart = |put: &Quoted| (put.parity() - call.parity()).abs();
        let same_strike = puts.iter().filter(|put| put.strike == call.strike);
        let Some(put) = same_strike.min_by(|a, b| apart(a).total_cmp(&apart(b))) else { continue };
        // The two may have been quoted at different spots.
        let slack = apart(put) + PARITY_SLACK * call.spot;
        pairs += 1;
        let (least, most) = call.parity_range();
        if call.bid - put.ask > most + slack || call.ask - put.bid < least - slack {
            let mid = (call.bid + call.ask - put.bid - put.ask) / 2.0;
            misses.push((call.strike + mid / call.discount, call));
        }
    }
    misses.sort_by(|a, b| a.0.total_cmp(&b.0));
    let &(theirs, call) = misses.get(misses.len() / 2).filter(|_| 2 * misses.len() >= pairs)?;
    let (ours, decimals) = (call.stock / call.discount, if call.spot < 10.0 { 4 } else { 2 });
    let carry = 100.0 * (theirs / call.spot).ln() / call.years;
    let hint = if carry.abs() < 25.0 {
        format!(" (theirs has rate − dividend at {carry:.2}%)")
    } else {
        String::new()
    };
    Some(format!(
        "by put–call parity the quotes have a forward of {theirs:.decimals$}, but spot, rate and dividend give {ours:.decimals$}{hint}"
    ))
}
