//! Whether the market's quotes can be set against our prices at all.
//!
//! A mark says that a trade gains. It means nothing if the quotes are in other units, or if they
//! price another forward than ours.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use uip_solver::{Settings, Warning};

use super::BookOptions;
use super::chain::{Forward, Pair, Quoted, contradiction, imply_forwards};
use crate::input::Value;
use crate::{Error, Scenario};

/// A quote this many times the frictionless value, or this small a part of it, is in other units.
/// No difference of opinion on volatility goes so far for an option of some worth.
const OTHER_UNITS: f64 = 20.0;
/// Of some worth: this part of the spot.
const SOME_WORTH: f64 = 0.005;
/// The calls, and the puts, that test a chain: those nearest the money, where early exercise and
/// stale quotes matter least.
const NEAREST: usize = 8;
/// The calls, and the puts, among which those that imply a forward are chosen.
const CANDIDATES: usize = 120;
/// With more American chains than this, early exercise is bounded and not valued, which takes some
/// milliseconds a chain.
const MOST_VALUED: usize = 2_000;
/// The most forwards that the notes list.
const MOST_LISTED: usize = 40;
/// Bounds the memory of a book in which every row is a chain of its own.
const MOST_CHAINS: usize = 200_000;

/// The market's bid and ask.
pub(super) type Market = [Option<f64>; 2];

/// What the quotes of a book show.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Quotes {
    /// For each underlying, the quotes that are in our units and those that are not.
    units: BTreeMap<String, [usize; 2]>,
    /// The calls and the puts of each chain, until they are judged.
    chains: BTreeMap<String, [Vec<Quoted>; 2]>,
    /// Why each chain that contradicts us does.
    contradicted: BTreeMap<String, String>,
    /// What each chain implies, or why it does not, where the carry is asked for.
    forwards: BTreeMap<String, Result<Forward, String>>,
    /// The last chain that was checked, where there are too many.
    last_checked: Option<String>,
}

/// Names the options of one underlying, day and expiry.
fn chain(underlying: &str, scenario: &Scenario) -> String {
    let day = |name: &str| match scenario.inputs.value(name) {
        Some(Value::Date(moment)) => Some(moment.date.to_string()),
        _ => None,
    };
    let expiry = day("expiry").unwrap_or_else(|| scenario.expiry().to_string());
    format!("{underlying}|{}|{expiry}", day("as-of").unwrap_or_default())
}

/// The underlying, the day and the expiry in a chain's name.
fn parts(chain: &str) -> [&str; 3] {
    let mut parts = chain.rsplitn(3, '|');
    let [expiry, day, underlying] = [(); 3].map(|()| parts.next().unwrap_or_default());
    [underlying, day, expiry]
}

/// A chain's name for people.
fn title(chain: &str) -> String {
    let [underlying, day, expiry] = parts(chain);
    let expiry = expiry.parse().map_or(format!("expiry {expiry}"), |years: f64| {
        format!("expiry in {} days", (365e2 * years).round() / 1e2)
    });
    let day = if day.is_empty() { String::new() } else { format!(" as of {day}") };
    let underlying = String::from_iter(underlying.chars().filter(|c| !c.is_control()).take(20));
    format!("{underlying} {expiry}{day}").trim_start().to_owned()
}

pub(super) fn chain_title(underlying: &str, scenario: &Scenario) -> String {
    title(&chain(underlying, scenario))
}

fn keep_nearest(quotes: &mut Vec<Quoted>, quoted: Quoted, options: BookOptions) {
    quotes.insert(quotes.partition_point(|own| *own <= quoted), quoted);
    quotes.truncate(if options.imply_carry { CANDIDATES } else { NEAREST });
}

impl Quotes {
    pub(super) fn add(
        &mut self,
        underlying: &str,
        scenario: &Scenario,
        market: Market,
        options: BookOptions,
    ) {
        let (value, spot) =
            (scenario.problem.black_scholes().price, scenario.problem.market().spot());
        let [bid, ask] = market.map(|price| price.filter(|&price| price > 0.0));
        if value >= SOME_WORTH * spot && bid.or(ask).is_some() {
            // Until the volatility is implied, `value` is about the least that the option is worth.
            let most = if options.imply_vol { spot + 2.0 * value } else { OTHER_UNITS * value };
            let is_other = ask.or(bid).is_some_and(|most| most * OTHER_UNITS < value)
                || bid.is_some_and(|bid| bid > most);
            self.units.entry(underlying.to_owned()).or_default()[usize::from(is_other)] += 1;
        }
        if let Some(quoted) = Quoted::of(scenario, market)
            .filter(|quoted| 0.0 < quoted.ask && quoted.bid <= quoted.ask)
        {
            let halves = self.chains.entry(chain(underlying, scenario)).or_default();
            keep_nearest(&mut halves[usize::from(quoted.is_put)], quoted, options);
            self.bound();
        }
    }

    fn bound(&mut self) {
        while self.chains.len() > MOST_CHAINS {
            self.chains.pop_last();
        }
    }

    pub(super) fn merge(&mut self, later: Self, options: BookOptions) {
        for (underlying, counts) in later.units {
            let own = self.units.entry(underlying).or_default();
            *own = [0, 1].map(|side| own[side] + counts[side]);
        }
        for (chain, halves) in later.chains {
            for (own, later) in self.chains.entry(chain).or_default().iter_mut().zip(halves) {
                later.into_iter().for_each(|quoted| keep_nearest(own, quoted, options));
            }
        }
        self.bound();
    }

    /// Turns each chain's quotes into a verdict, or into a forward.
    pub(super) fn judge(&mut self, options: BookOptions, settings: &Settings) -> Result<(), Error> {
        let mut chains = Vec::from_iter(std::mem::take(&mut self.chains));
        self.last_checked =
            chains.last().filter(|_| chains.len() == MOST_CHAINS).map(|(chain, _)| chain.clone());
        chains.retain(|(chain, _)| !self.is_in_other_units(parts(chain)[0]));
        if options.imply_carry {
            let days = Vec::from_iter(chains.chunk_by(|a, b| parts(&a.0)[..2] == parts(&b.0)[..2]));
            let forwards = days.into_par_iter().map(|day| {
                imply_forwards(&Vec::from_iter(day.iter().map(|(_, quotes)| quotes)), settings)
            });
            let forwards = forwards.collect::<Result<Vec<_>, _>>()?.into_iter().flatten();
            self.forwards = chains.into_iter().map(|(chain, _)| chain).zip(forwards).collect();
            return Ok(());
        }
        let is_american = |quotes: &Vec<Quoted>| quotes.iter().any(|quoted| quoted.is_american);
        let american = chains.iter().filter(|(_, halves)| halves.iter().all(is_american));
        let is_valued = american.count() <= MOST_VALUED;
        let verdicts = chains.into_par_iter().filter_map(|(chain, quotes)| {
            let verdict = contradiction(&Pair::all(&quotes), is_valued, settings).transpose()?;
            Some(verdict.map(|why| (chain, why)))
        });
        self.contradicted = verdicts.collect::<Result<_, _>>()?;
        Ok(())
    }

    /// Why no expiry at all has a forward, if none has.
    pub(super) fn lack_of_forwards(&self) -> Option<String> {
        if self.forwards.values().any(Result::is_ok) {
            return None;
        }
        let first = self.forwards.iter().find_map(|(chain, forward)| {
            Some(format!("for {}, {}", title(chain), forward.as_ref().err()?))
        });
        Some(first.or(self.units_note()).unwrap_or(NO_QUOTES.into()))
    }

    /// `scenario` on the forward of its expiry, or as it is, with a warning, where that has none.
    pub(super) fn carried(
        &self,
        underlying: &str,
        mut scenario: Scenario,
    ) -> Result<Scenario, Error> {
        let why = match self.forwards.get(&chain(underlying, &scenario)) {
            Some(Ok(Forward { carry, misfit, .. })) => {
                let mut carried = carry.apply(scenario.inputs).resolve()?;
                let doubt = misfit.as_ref().map(|why| format!("not marked, since {why}"));
                carried.warnings.extend(doubt.map(|why| Warning::new("parity", why)));
                return Ok(carried);
            }
            Some(Err(why)) => why,
            None => NO_QUOTES,
        };
        scenario.warnings.push(Warning::new(
            "no-forward",
            format!("priced at the rate and dividend that were given, and not marked, since its expiry has no implied forward: {why}"),
        ));
        Ok(scenario)
    }

    pub(super) fn is_in_other_units(&self, underlying: &str) -> bool {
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
        let is_impossible = Quoted::of(scenario, market).is_some_and(|quoted| {
            let (least, most) = if quoted.is_put {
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
            .map(|why| Warning::new("parity", format!("not marked, since {why}; {REMEDY}")))
    }

    fn units_note(&self) -> Option<String> {
        let mut underlyings = self.units.keys();
        underlyings.any(|name| self.is_in_other_units(name)).then(|| OTHER_UNITS_MESSAGE.to_owned())
    }

    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        let parity = self.contradicted.values().next_back().map(|why| {
            let count = self.contradicted.len();
            format!("{count} of the expiries are not marked; in the last, {why}; {REMEDY}")
        });
        let forwards =
            self.forwards.iter().take(MOST_LISTED).map(|(chain, forward)| match forward {
                Ok(Forward { account, misfit, .. }) => {
                    let doubt = misfit.as_ref().map(|why| format!(". It is not marked: {why}"));
                    format!("{} implies {account}{}", title(chain), doubt.unwrap_or_default())
                }
                Err(why) => format!("{} implies no forward: {why}", title(chain)),
            });
        let rest = self.forwards.len().checked_sub(MOST_LISTED).filter(|&rest| rest > 0);
        let rest = rest.map(|rest| format!("{rest} more expiries have their forwards in the rows"));
        self.units_note().into_iter().chain(parity).chain(forwards).chain(rest)
    }
}

const REMEDY: &str = "--imply carry takes each forward from the quotes";
const NO_QUOTES: &str = "no call or put has quotes that can be used";
pub(super) const OTHER_UNITS_MESSAGE: &str = "the market's quotes are not in the units of the price, so they are not marked; \
    --scale market=spot reads quotes in coin, and --scale market=0.01 those in cents or for 100 shares";
