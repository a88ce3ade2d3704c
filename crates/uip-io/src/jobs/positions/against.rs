//! Quotes for a trade, against what is already held.

use std::collections::{BTreeSet, HashMap};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, PoisonError};

use serde_json::json;
use uip_solver::Warning;

use super::curve::Curve;
use super::hedge::falling_variance;
use super::position::{Legs, Position};
use super::rows::is_from_file;
use super::{Positions, early, names, skipped_warning, some_of};
use crate::error::quoted;
use crate::jobs::{self, PriceOptions};
use crate::{Error, Findings, Inputs};

/// The inputs, besides the legs, that the value of early exercise depends on.
const OF_THE_MARKET: [&str; 9] =
    ["spot", "vol", "vol-at", "rate", "rate-at", "dividend", "cash-dividend", "as-of", "exercise"];

/// The warning about early exercise for each underlying and market, which a chain's rows share.
#[derive(Debug, Clone, Default)]
pub(super) struct Memo(Arc<Mutex<HashMap<Vec<String>, Option<Warning>>>>);

impl Positions {
    /// The position that a trade on `underlying`, which may be unnamed, is quoted against.
    fn quoted(&self, underlying: &str) -> Result<Option<&Position>, Error> {
        match &self.all[..] {
            [only] if underlying.is_empty() || self.is_alias(underlying) => Ok(Some(only)),
            _ if !underlying.is_empty() => Ok(self.find(underlying)),
            [] => Err(Error::Invalid(format!("{} holds no shares or options", self.file))),
            _ => Err(Error::Invalid(format!(
                "{} holds {}; say which is quoted with --underlying NAME",
                self.file,
                self.names()
            ))),
        }
    }

    fn is_alias(&self, underlying: &str) -> bool {
        self.picked.as_deref().is_some_and(|picked| names::key(picked) == names::key(underlying))
    }

    /// `trade` with the position's shares and legs. Those of the position's own inputs that `fills`
    /// names stand in for any that it lacks.
    fn add(
        &self,
        position: &Position,
        trade: &Inputs,
        fills: fn(&str) -> bool,
    ) -> Result<(Inputs, Legs, Vec<Warning>), Error> {
        let located = |error: Error| Error::Invalid(format!("{}: {error}", self.file));
        position.check().map_err(located)?;
        let mut own =
            position.market.clone().over(&position.own.clone().over(&position.quoted)?)?;
        own.entries.retain(|name, _| fills(name));
        let mut inputs = trade.clone().over(&own)?;
        // A trade's expiry is not that of what is held.
        if position.missing(&inputs, None).contains(&"as-of") {
            let as_of = trade.front.spell("as-of");
            return Err(located(Error::Invalid(format!(
                "its expiries are dates, so it needs {as_of}"
            ))));
        }
        let mut held = inputs.clone();
        held.entries.remove("exercise");
        if is_from_file(trade, "multiplier") && position.lots.iter().any(|lot| lot.2.is_listed) {
            held.entries.remove("multiplier");
        }
        let legs = position.legs(&held, None).map_err(located)?;
        let multiplier = inputs.number("multiplier").unwrap_or(1.0);
        legs.add_to(&mut inputs, "held", multiplier, &self.file)?;
        let warnings = position.warnings.iter().chain(&legs.warnings).cloned();
        let warnings = warnings.chain(skipped_warning(&legs.expired)).collect();
        self.add_shares(&mut inputs, position, trade)?;
        Ok((inputs, legs, warnings))
    }

    fn early_warning(
        &self,
        position: &Position,
        legs: &Legs,
        inputs: &Inputs,
    ) -> Result<Option<Warning>, Error> {
        // The quote itself says what is wrong with its inputs.
        let Ok(scenario) = inputs.resolve() else { return Ok(None) };
        let market = inputs.texts().filter(|(name, _)| OF_THE_MARKET.contains(name));
        let key =
            market.map(|(name, text)| format!("{name} {text}")).chain([position.name.clone()]);
        let key = Vec::from_iter(key);
        let memo = || self.memo.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = memo().get(&key) {
            return Ok(known.clone());
        }
        let warning = early::warning(&scenario.problem, &legs.live, &scenario.settings)?;
        memo().insert(key, warning.clone());
        Ok(warning)
    }

    /// Quotes the trade in `inputs` against what is held, as [`price`](jobs::price) does. The
    /// positions' spot, volatilities and date fill what `inputs` leave out.
    ///
    /// # Errors
    ///
    /// Also if several underlyings are held and none was [picked](Self::only), or a row of the one
    /// that is quoted cannot be read.
    pub fn price(&self, inputs: &Inputs, options: PriceOptions) -> Result<Findings, Error> {
        let Some(position) = self.quoted("")? else { return jobs::price(inputs, options) };
        let (mut all, legs, mut warnings) = self.add(position, inputs, |_| true)?;
        let mut notes = [self.notes.clone(), self.multiplier_notes(inputs)].concat();
        if let Some(curve) =
            Curve::of(&legs.live, &all).filter(|_| !inputs.has_vol() && !position.market.has_vol())
        {
            all = curve.inputs(&all, &self.file)?.over(&all)?;
            notes.push(curve.note());
            warnings.extend(falling_variance(&curve));
        }
        let filled = ["spot", "vol"].into_iter().filter(|name| all.has(name) && !inputs.has(name));
        notes.extend(filled.map(|name| format!("took {}", all.describe(name))));
        notes.extend(skipped_warning(&self.skipped).map(|warning| warning.message));
        if !all.has("multiplier") && !legs.live.is_empty() && legs.multiplier != 1.0 {
            let flag = inputs.front.spell("multiplier");
            notes.push(format!(
                "the trade is in options on 1 share; for contracts like those held, give {flag} {}",
                legs.multiplier
            ));
        }
        let mut findings = jobs::price(&all, options)?;
        warnings.extend(self.early_warning(position, &legs, &all)?);
        warnings.retain(|warning| !findings.warnings.contains(warning));
        findings.warnings.splice(0..0, warnings);
        let (shares, count) = (Self::shares(position, inputs), legs.live.len());
        let held = json!({"underlying": position.name, "shares": shares, "legs": count});
        Ok(findings.field("positions", held).field("notes", notes).remark(format!(
            "Quoted against {} in {}: {shares} shares, and options of {count} series.",
            position.title(),
            self.file
        )))
    }

    /// Refuses a book on `underlyings` unless each one's position is clear. If these are all of
    /// its underlyings, one must be held.
    pub(in crate::jobs) fn check_quoted(
        &self,
        underlyings: &BTreeSet<String>,
        is_whole: bool,
    ) -> Result<(), Error> {
        let listed = || some_of(underlyings.iter().map(|name| quoted(name)));
        let is_unnamed = matches!(&self.all[..], [only] if only.name.is_empty());
        if is_unnamed && self.picked.is_none() && underlyings.len() > 1 {
            return Err(Error::Invalid(format!(
                "{} names no underlying, and the book has {}; say which is held with --underlying NAME",
                self.file,
                listed()
            )));
        }
        let found =
            underlyings.iter().map(|name| self.quoted(name)).collect::<Result<Vec<_>, _>>()?;
        match is_whole && found.iter().all(Option::is_none) {
            true => Err(Error::Invalid(format!(
                "the book is on {}, but {} holds {}",
                listed(),
                self.file,
                self.names()
            ))),
            false => Ok(()),
        }
    }

    /// A book's `row` with what is held on its `underlying`.
    pub(in crate::jobs) fn under_row(
        &self,
        underlying: &str,
        row: &Inputs,
    ) -> Result<(Inputs, Vec<Warning>), Error> {
        let is_ours = self.picked.is_none() || underlying.is_empty() || self.is_alias(underlying);
        let Some(position) = self.quoted(underlying)?.filter(|_| is_ours) else {
            let message = format!(
                "nothing on {} is taken from {}, so the row is quoted alone",
                quoted(underlying),
                self.file
            );
            return Ok((row.clone(), vec![Warning::new("not-held", message)]));
        };
        let (inputs, legs, mut warnings) = self.add(position, row, |name| name == "as-of")?;
        warnings.extend(self.early_warning(position, &legs, &inputs)?);
        Ok((inputs, warnings))
    }

    /// What to tell the user of a book that is quoted against them.
    pub(in crate::jobs) fn book_notes(&self, flags: &Inputs) -> Vec<String> {
        let own =
            self.notes.iter().cloned().chain(skipped_warning(&self.skipped).map(|it| it.message));
        let last = "each row is quoted against what is held on its underlying, all at that row's spot and volatility";
        let own = own.chain(self.multiplier_notes(flags));
        own.chain([last.into()]).map(|note| format!("{}: {note}", self.file)).collect()
    }

    /// Changes with what is held.
    pub(in crate::jobs) fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        for Position { name, shares, lots, own, quoted, market, faults, .. } in &self.all {
            let texts = [own, quoted, market].map(|inputs| Vec::from_iter(inputs.texts()));
            (name, format!("{shares:?} {lots:?}"), texts, faults, &self.picked).hash(&mut hasher);
        }
        hasher.finish()
    }
}
