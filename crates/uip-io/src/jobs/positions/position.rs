//! All that is held on one underlying, and the legs that it comes to.

use std::collections::HashMap;

use uip_solver::Warning;

use super::names;
use super::rows::{Held, Lot, Row, is_from_file};
use crate::error::quoted;
use crate::input::{Value, When};
use crate::text::time;
use crate::{Error, Input, Inputs, Source};

/// The shares that a listed American contract is on.
const LISTED_MULTIPLIER: f64 = 100.0;
/// Rows may have been quoted at different moments, but spots further apart are of different things.
const SPOTS_AGREE: f64 = 0.01;
/// The inputs that belong to a row. Any other is its underlying's.
pub(super) const OF_A_ROW: [&str; 8] =
    ["type", "strike", "leg", "expiry", "quantity", "multiplier", "exercise", "vol"];

/// A row that plays no part in any hedge.
#[derive(Debug, Clone)]
pub(super) struct Skipped {
    pub(super) row: usize,
    pub(super) label: String,
    pub(super) reason: String,
}

#[derive(Debug, Clone)]
pub(super) struct Position {
    /// As the file first spells it; empty if no row does.
    pub(super) name: String,
    /// None where no row lists any.
    pub(super) shares: Option<f64>,
    /// Each with its row and that row's label.
    pub(super) lots: Vec<(usize, String, Lot)>,
    /// What its rows say of the underlying.
    pub(super) own: Inputs,
    /// The spot that a row of shares gives as its price.
    pub(super) quoted: Inputs,
    /// What the table by underlying says.
    pub(super) market: Inputs,
    /// Why its rows cannot be trusted to be the whole position.
    pub(super) faults: Vec<String>,
    pub(super) warnings: Vec<Warning>,
}

/// The net holding of one series.
#[derive(Debug, Clone)]
pub(super) struct Leg {
    /// Contracts times their multiplier.
    pub(super) shares: f64,
    pub(super) kind: &'static str,
    pub(super) strike: f64,
    pub(super) years: f64,
    pub(super) vol: Option<f64>,
    pub(super) is_american: bool,
}

/// A position's options, as they stand today.
#[derive(Debug, Clone, Default)]
pub(super) struct Legs {
    pub(super) live: Vec<Leg>,
    pub(super) expired: Vec<Skipped>,
    /// The smallest among its rows.
    pub(super) multiplier: f64,
    pub(super) warnings: Vec<Warning>,
}

impl Position {
    pub(super) fn new(name: &str, flags: &Inputs) -> Self {
        let (own, quoted, market) = (flags.blank(), flags.blank(), flags.blank());
        let (lots, faults, warnings) = Default::default();
        Self { name: name.into(), shares: None, lots, own, quoted, market, faults, warnings }
    }

    /// Its name in a sentence.
    pub(super) fn title(&self) -> String {
        match self.name.as_str() {
            "" => "the position".into(),
            name => name.chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect(),
        }
    }

    /// `message`, as being about it.
    pub(super) fn about(&self, message: &str) -> String {
        if self.name.is_empty() { message.into() } else { format!("{}: {message}", self.title()) }
    }

    pub(super) fn add(&mut self, row: Row, file: &str) {
        let Row { number, label, held, inputs, .. } = row;
        let is_shares = matches!(held, Held::Shares { .. });
        match held {
            Held::Shares { count, price } => {
                *self.shares.get_or_insert(0.0) += count;
                if let Some(price) = price.filter(|&price| price > 0.0 && !self.quoted.has("spot"))
                {
                    let source =
                        Source::Place(format!("the shares' price in {file}, row {number}").into());
                    let set = self.quoted.set(Input::known("spot"), &price.to_string(), source);
                    self.faults.extend(set.err().map(|error| error.to_string()));
                }
            }
            Held::Options(lots) => {
                if lots.iter().any(|lot| lot.is_adjusted) {
                    let message = format!(
                        "{} is an adjusted contract, which may deliver other shares or cash; it is hedged as a standard one",
                        quoted(&label)
                    );
                    self.warnings.push(Warning::new("adjusted-contract", message));
                }
                self.lots.extend(lots.into_iter().map(|lot| (number, label.clone(), lot)));
            }
            Held::Unread(why) => return self.faults.push(why),
            Held::Other(_) => return,
        }
        let Some(inputs) = inputs else { return };
        for (&name, entry) in &inputs.entries {
            let is_ours = match name {
                "vol" => is_shares,
                "shares" => !is_shares,
                // Brokers fill a cell that does not apply with 0.
                "spot" => inputs.number(name) != Some(0.0),
                _ => !OF_A_ROW.contains(&name),
            };
            if !is_ours || !is_from_file(&inputs, name) {
                continue;
            }
            let agrees = match (self.own.value(name), &entry.value) {
                (None, _) => self.own.entries.insert(name, entry.clone()).is_none(),
                (Some(Value::Number(ours)), Value::Number(theirs)) if name == "spot" => {
                    (theirs / ours - 1.0).abs() <= SPOTS_AGREE
                }
                (Some(Value::Date(ours)), Value::Date(theirs)) => ours.date == theirs.date,
                (Some(ours), theirs) => ours == theirs,
            };
            if !agrees {
                self.faults.push(format!(
                    "{} disagrees with {}; --column {name}=none ignores that column",
                    inputs.describe(name),
                    self.own.describe(name)
                ));
            }
        }
    }

    /// It with the legs of the input `held`, which are contracts like its first.
    pub(super) fn with_held(&self, held: Option<Value>) -> Self {
        let first = self.lots.first().map(|lot| (lot.2.multiplier, lot.2.is_listed));
        let (multiplier, is_listed) = first.unwrap_or_default();
        let like = Lot { contracts: 1.0, multiplier, is_listed, ..Lot::default() };
        let mut all = self.clone();
        all.lots.extend(
            held.iter().flat_map(|legs| like.of_each(legs)).map(|lot| (0, "held".into(), lot)),
        );
        all
    }

    /// Fails if any of its rows could not be read: a band for part of a position is a wrong band.
    pub(super) fn check(&self) -> Result<(), Error> {
        const MOST_SHOWN: usize = 3;
        let more = match self.faults.len().saturating_sub(MOST_SHOWN) {
            _ if self.faults.is_empty() => return Ok(()),
            0 => String::new(),
            more => format!("; and {more} more"),
        };
        Err(Error::Invalid(self.faults[..self.faults.len().min(MOST_SHOWN)].join("; ") + &more))
    }

    /// The shares in its rows of shares, or else in a column of that name.
    pub(super) fn shares(&self) -> Option<f64> {
        self.shares.or(self.own.number("shares"))
    }

    /// What its options lack under `inputs`, before they can be legs.
    pub(super) fn missing(&self, inputs: &Inputs, expiry: Option<&When>) -> Vec<&'static str> {
        let expiries = || self.lots.iter().map(|(_, _, lot)| lot.expiry.as_ref().or(expiry));
        let lacks = [
            ("expiry", expiries().any(|when| when.is_none())),
            (
                "as-of",
                !inputs.has("as-of") && expiries().any(|when| matches!(when, Some(When::On(_)))),
            ),
        ];
        lacks.into_iter().filter_map(|(name, is_lacking)| is_lacking.then_some(name)).collect()
    }

    /// Sums the lots of each series. `inputs` give today, and the `multiplier` and `exercise` of rows
    /// that have none; `expiry` is that of such rows.
    pub(super) fn legs(&self, inputs: &Inputs, expiry: Option<&When>) -> Result<Legs, Error> {
        let mut legs = Legs { multiplier: f64::INFINITY, ..Legs::default() };
        // For each series: its place, and the shares behind its volatility and behind its net.
        let mut series: HashMap<_, (usize, f64, f64)> = HashMap::new();
        for (row, label, lot) in &self.lots {
            let Some(when) = lot.expiry.as_ref().or(expiry) else {
                return Err(Error::Invalid(format!("the option in row {row} has no expiry")));
            };
            let when = inputs.at_expiry_time(when.clone());
            let reason = match (&when, inputs.value("as-of")) {
                (When::In(years), _) if *years < 0.0 => Some("an option that has expired".into()),
                (When::On(then), Some(Value::Date(now)))
                    if time::between(now, then).years < 0.0 =>
                {
                    Some(format!("an option that expired on {then}"))
                }
                _ => None,
            };
            if let Some(reason) = reason {
                legs.expired.push(Skipped { row: *row, label: label.clone(), reason });
                continue;
            }
            let years = inputs
                .years_to("expiry", &when, &mut legs.warnings)
                .map_err(|why| inputs.locate(why))?;
            if when == When::In(0.0) {
                let message = "an option has 0 days left, so it is taken to settle now; give its expiry and today a time of day";
                let warning = Warning::new("same-day", message);
                legs.warnings.extend(Some(warning).filter(|it| !legs.warnings.contains(it)));
            }
            let usual = if lot.is_listed { LISTED_MULTIPLIER } else { 1.0 };
            let multiplier = lot.multiplier.or(inputs.number("multiplier")).unwrap_or(usual);
            if multiplier <= 0.0 {
                return Err(Error::Invalid(format!(
                    "the multiplier of row {row} is {multiplier}; expected a number above 0"
                )));
            }
            legs.multiplier = legs.multiplier.min(multiplier);
            let (kind, strike, shares) = (lot.kind, lot.strike, lot.contracts * multiplier);
            let key = (kind, strike.to_bits(), years.to_bits());
            let (place, weight, gross) = series.entry(key).or_insert_with(|| {
                legs.live.push(Leg {
                    shares: 0.0,
                    kind,
                    strike,
                    years,
                    vol: None,
                    is_american: false,
                });
                (legs.live.len() - 1, 0.0, 0.0)
            });
            let leg = &mut legs.live[*place];
            *gross += shares.abs();
            leg.shares += shares;
            // Lots that cancel leave only rounding.
            if leg.shares.abs() <= 8.0 * f64::EPSILON * *gross {
                leg.shares = 0.0;
            }
            leg.is_american |= match lot.exercise.or(inputs.choice("exercise")) {
                Some(style) => style == "american",
                None => lot.is_listed && !names::is_index(&self.name),
            };
            if let Some(vol) = lot.vol.filter(|_| shares != 0.0) {
                *weight += shares.abs();
                let mean = leg.vol.unwrap_or(vol);
                leg.vol = Some(mean + (vol - mean) * shares.abs() / *weight);
            }
        }
        legs.live.retain(|leg| leg.shares != 0.0);
        Ok(legs)
    }
}

impl Legs {
    /// Adds them to the input `name`, each counted in units of `size` shares.
    pub(super) fn add_to(
        &self,
        inputs: &mut Inputs,
        name: &str,
        size: f64,
        file: &str,
    ) -> Result<(), Error> {
        let text =
            |leg: &Leg| format!("{}:{}:{}:{}", leg.shares / size, leg.kind, leg.strike, leg.years);
        match Vec::from_iter(self.live.iter().map(text)).join("; ") {
            none if none.is_empty() => Ok(()),
            all => inputs.set(Input::known(name), &all, Source::Place(file.into())),
        }
    }
}
