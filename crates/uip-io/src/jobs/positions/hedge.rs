//! One band and one trade for each underlying.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use rayon::prelude::*;
use uip_model::Side;
use uip_solver::{Definition, Level, SideQuote, SolveError, Warning, fair_value};

use super::curve::Curve;
use super::position::{Legs, Position};
use super::triggers::{Trigger, triggers};
use super::{Positions, early, output, skipped_warning, some_of};
use crate::jobs::Tally;
use crate::{Error, Findings, Input, Inputs, Scenario, Source};

/// The flags that describe a trade, of which there is none here.
const OF_A_TRADE: [&str; 4] = ["type", "strike", "leg", "quantity"];
/// The position is priced in units of this many contracts, as the root of its legs' summed squares, so
/// that legs which nearly cancel do not ask for a cent on the whole account.
const CONTRACTS_A_UNIT: f64 = 10.0;

/// What to add to the hedges.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct HedgeOptions {
    /// Each underlying's legs, its finest mesh, and the work and the time that it took.
    pub explain: bool,
}

/// A position as the contract that its holder has bought.
struct Plan {
    inputs: Inputs,
    legs: Legs,
    missing: Vec<&'static str>,
    notes: Vec<String>,
    warnings: Vec<Warning>,
}

/// What to do about one underlying.
#[derive(Debug, Clone, Default)]
pub(super) struct Hedge {
    pub(super) spot: Option<f64>,
    /// To the horizon.
    pub(super) vol: Option<f64>,
    pub(super) horizon: Option<f64>,
    pub(super) legs: Legs,
    /// The band, its targets and the trade.
    pub(super) order: SideQuote,
    /// Below today's spot, and above it.
    pub(super) triggers: [Option<Trigger>; 2],
    /// The options' frictionless value and their delta, for the whole position.
    pub(super) value: Option<(f64, f64)>,
    /// With its error.
    pub(super) cost: Option<(f64, f64)>,
    pub(super) levels: Vec<Level>,
    pub(super) seconds: f64,
    pub(super) warnings: Vec<Warning>,
}

pub(super) struct Outcome<'a> {
    pub(super) position: &'a Position,
    pub(super) shares: f64,
    pub(super) hedge: Result<Hedge, String>,
}

pub(super) fn falling_variance(curve: &Curve) -> Option<Warning> {
    curve.is_levelled().then(|| Warning::new("falling-variance", curve.note()))
}

impl Positions {
    /// The table by underlying comes first, then the position's own rows, then the flags. The price
    /// of its shares comes last, unless the flag's spot would stand for several underlyings.
    fn inputs(&self, position: &Position, flags: &Inputs) -> Result<Inputs, Error> {
        let mut flags = flags.clone();
        flags.entries.retain(|name, _| !OF_A_TRADE.contains(name));
        let weaker = match self.all.iter().filter(|position| !position.lots.is_empty()).count() {
            0 | 1 if self.all.len() == 1 || !position.lots.is_empty() => {
                flags.over(&position.quoted)
            }
            _ => position.quoted.clone().over(&flags),
        };
        position.market.clone().over(&position.own.clone().over(&weaker?)?)
    }

    fn plan(&self, position: &Position, flags: &Inputs) -> Result<Plan, Error> {
        position.check()?;
        let mut inputs = self.inputs(position, flags)?;
        let position = &position.with_held(inputs.entries.remove("held").map(|entry| entry.value));
        let expiry = inputs.has("expiry").then(|| inputs.expiry());
        let mut missing = position.missing(&inputs, expiry.as_ref());
        let is_dated = missing.is_empty();
        let legs =
            if is_dated { position.legs(&inputs, expiry.as_ref())? } else { Legs::default() };
        let (mut notes, mut warnings) = (Vec::new(), position.warnings.clone());
        warnings.extend(legs.warnings.iter().cloned().chain(skipped_warning(&legs.expired)));

        let curve = Curve::of(&legs.live, &inputs).filter(|_| !position.market.has_vol());
        if let Some(curve) = &curve {
            inputs = curve.inputs(&inputs, &self.file)?.over(&inputs)?;
            notes.push(position.about(&curve.note()));
            warnings.extend(falling_variance(curve));
        }
        if legs.live.is_empty() {
            // Shares alone are a contract on nothing.
            let strike = inputs.number("spot").unwrap_or(1.0);
            inputs = inputs.with_text("leg", &format!("0:call:{strike}"))?;
        } else {
            let size = legs.live.iter().map(|leg| leg.shares).fold(0.0, f64::hypot);
            let quantity = (size / legs.multiplier / CONTRACTS_A_UNIT).floor().max(1.0);
            inputs = inputs.with("multiplier", legs.multiplier).with("quantity", quantity);
            legs.add_to(&mut inputs, "leg", legs.multiplier * quantity, &self.file)?;
        }
        inputs.entries.remove("exercise");
        let has_vols = position.lots.iter().any(|(_, _, lot)| lot.vol.is_some());
        let is_open = |name: &&str| match *name {
            "vol" => is_dated || !has_vols,
            "expiry" => is_dated,
            name => !missing.contains(&name),
        };
        let more = Vec::from_iter(inputs.missing().into_iter().filter(is_open));
        missing.extend(more);
        if is_dated && legs.live.is_empty() && !missing.is_empty() {
            let names = Vec::from_iter(missing.drain(..).map(|name| flags.front.spell(name)));
            let message = format!(
                "no options are held, so there is nothing to hedge; for the band of the shares alone, give {}",
                names.join(", ")
            );
            warnings.push(Warning::new("no-options", message));
            inputs.entries.remove("leg");
        }
        self.add_shares(&mut inputs, position, flags)?;
        Ok(Plan { inputs, legs, missing, notes, warnings })
    }

    pub(super) fn add_shares(
        &self,
        inputs: &mut Inputs,
        position: &Position,
        flags: &Inputs,
    ) -> Result<(), Error> {
        let source = match flags.entries.get("shares") {
            Some(entry) => entry.source.clone(),
            None => Source::Place(self.file.as_str().into()),
        };
        inputs.set(Input::known("shares"), &Self::shares(position, flags).to_string(), source)
    }

    /// A flag's shares stand in for the file's, so that one can ask "what if".
    pub(super) fn shares(position: &Position, flags: &Inputs) -> f64 {
        flags
            .number("shares")
            .or(position.market.number("shares"))
            .or(position.shares())
            .unwrap_or(0.0)
    }

    /// Everything that `plans` lack, if that leaves no position with options to hedge.
    fn check_missing(&self, plans: &[Result<Plan, Error>], flags: &Inputs) -> Result<(), Error> {
        let pairs = || {
            self.all
                .iter()
                .zip(plans)
                .filter_map(|(position, plan)| Some((position, plan.as_ref().ok()?)))
        };
        let mut lacking: Vec<(&str, Vec<String>)> = Vec::new();
        for (position, plan) in pairs() {
            for &name in &plan.missing {
                match lacking.iter_mut().find(|(own, _)| *own == name) {
                    Some((_, whose)) => whose.push(position.title()),
                    None => lacking.push((name, vec![position.title()])),
                }
            }
        }
        if lacking.is_empty()
            || pairs().any(|(_, plan)| plan.missing.is_empty() && !plan.legs.live.is_empty())
        {
            return Ok(());
        }
        let count = pairs().filter(|(_, plan)| !plan.missing.is_empty()).count();
        let each = lacking.iter().map(|(name, whose)| match flags.front.spell(name) {
            flag if whose.len() == count && !["spot", "vol"].contains(name) => flag,
            flag => format!("{flag} (for {})", some_of(whose.iter().cloned())),
        });
        let is_market = lacking.iter().any(|(name, _)| ["spot", "vol"].contains(name));
        let hint = if is_market { market_hint(flags) } else { String::new() };
        Err(Error::Invalid(format!(
            "{}: missing {}{hint}",
            self.file,
            Vec::from_iter(each).join(", ")
        )))
    }

    /// Refuses flags that are of one underlying, where there are several.
    fn check_flags(&self, flags: &Inputs) -> Result<(), Error> {
        if self.all.is_empty() {
            let skipped =
                skipped_warning(&self.skipped).map(|warning| format!(": {}", warning.message));
            return Err(Error::Invalid(format!(
                "{} holds no shares or options{}",
                self.file,
                skipped.unwrap_or_default()
            )));
        }
        let holders = self.all.iter().filter(|position| !position.lots.is_empty()).count();
        let is_shared = |name: &&str| {
            flags.has(name)
                && if ["shares", "held"].contains(name) { self.all.len() > 1 } else { holders > 1 }
        };
        match ["shares", "held", "cash-dividend"].into_iter().find(is_shared) {
            None => Ok(()),
            Some(name) => Err(Error::Invalid(format!(
                "{} is of one underlying, but {} holds {}; pick one with --underlying NAME, or give it in the table of --market FILE",
                flags.describe(name),
                self.file,
                self.names()
            ))),
        }
    }

    /// Warns the positions that share one spot, which is no column's.
    fn warn_of_one_spot(&self, plans: &mut [Result<Plan, Error>]) {
        let mut sharing: BTreeMap<String, Vec<&mut Plan>> = BTreeMap::new();
        for plan in plans
            .iter_mut()
            .flatten()
            .filter(|plan| plan.inputs.has("leg") && plan.inputs.has("spot"))
        {
            sharing.entry(plan.inputs.describe("spot")).or_default().push(plan);
        }
        for (spot, plans) in
            sharing.into_iter().filter(|(spot, plans)| plans.len() > 1 && !spot.contains("column"))
        {
            let message = format!(
                "{spot} stands for {} underlyings{}",
                plans.len(),
                market_hint(&plans[0].inputs)
            );
            plans
                .into_iter()
                .for_each(|plan| plan.warnings.push(Warning::new("one-spot", &message)));
        }
    }

    /// Finds each underlying's band and trade, in parallel. `inputs` fill what the tables leave out.
    ///
    /// An underlying that cannot be hedged has a `failure`, which the tally counts. The JSON field
    /// `notes` says how the tables were read and what was assumed.
    ///
    /// # Errors
    ///
    /// With everything that is missing, if that leaves no options to hedge.
    pub fn hedge(
        &self,
        inputs: &Inputs,
        options: HedgeOptions,
    ) -> Result<(Findings, Tally), Error> {
        self.check_flags(inputs)?;
        let mut plans = Vec::from_iter(self.all.iter().map(|position| self.plan(position, inputs)));
        self.check_missing(&plans, inputs)?;
        self.warn_of_one_spot(&mut plans);
        let mut notes = [self.notes.clone(), self.multiplier_notes(inputs)].concat();
        notes.extend(self.unused_flags(&plans, inputs));
        notes.extend(plans.iter().flatten().flat_map(|plan| plan.notes.clone()));
        let mut skipped = self.skipped.clone();
        skipped.extend(plans.iter().flatten().flat_map(|plan| plan.legs.expired.clone()));
        skipped.sort_by_key(|skipped| skipped.row);

        let done = AtomicUsize::new(0);
        let outcomes = self.all.par_iter().zip(plans).map(|(position, plan)| {
            let hedge = match plan.and_then(|plan| solve(plan, inputs)) {
                Err(error) if error.is_interruption() => return Err(error),
                hedge => hedge.map_err(|error| error.to_string()),
            };
            inputs.base.report_job(done.fetch_add(1, Relaxed) + 1, self.all.len())?;
            Ok(Outcome { position, shares: Self::shares(position, inputs), hedge })
        });
        let outcomes = outcomes.collect::<Result<Vec<_>, Error>>()?;
        let findings =
            output::findings(&outcomes, skipped_warning(&self.skipped), &skipped, options);
        Ok((findings.field("notes", notes), output::tally(&outcomes)))
    }

    /// Notes on flags that the tables override, or that have no meaning here.
    fn unused_flags(&self, plans: &[Result<Plan, Error>], flags: &Inputs) -> Vec<String> {
        let idle = Vec::from_iter(
            OF_A_TRADE.iter().filter(|name| flags.has(name)).map(|name| flags.describe(name)),
        );
        let mut notes = Vec::from_iter(
            (!idle.is_empty()).then(|| format!("ignored {}: no trade is quoted", idle.join(", "))),
        );
        for name in ["spot", "vol", "vol-at"].into_iter().filter(|name| flags.has(name)) {
            let overridden = self.all.iter().zip(plans).filter(|(_, plan)| {
                plan.as_ref().is_ok_and(|plan| {
                    plan.inputs.has("leg") && plan.inputs.value(name) != flags.value(name)
                })
            });
            let whose = some_of(overridden.map(|(position, _)| position.title()));
            let column = name.trim_end_matches("-at");
            notes.extend((!whose.is_empty()).then(|| {
                format!("{} is not used for {whose}, as the tables give one; --column {column}=none ignores a column", flags.describe(name))
            }));
        }
        notes
    }
}

fn market_hint(flags: &Inputs) -> String {
    format!("; {} takes a table with each underlying's spot and vol", flags.front.spell("market"))
}

fn solve(plan: Plan, flags: &Inputs) -> Result<Hedge, Error> {
    let Plan { mut inputs, legs, missing, warnings, .. } = plan;
    if !missing.is_empty() {
        let names = Vec::from_iter(missing.iter().map(|name| flags.front.spell(name)));
        return Err(Error::Invalid(format!("missing {}{}", names.join(", "), market_hint(flags))));
    }
    let mut hedge = Hedge { spot: inputs.number("spot"), legs, warnings, ..Hedge::default() };
    if !inputs.has("leg") {
        hedge.order.trade = Some(0.0);
        return Ok(hedge);
    }
    inputs.base = flags.base.clone();
    let (mut scenario, start) = (inputs.resolve()?, Instant::now());
    // The options are paid for already, so no premium leaves the cash.
    scenario.settings =
        scenario.settings.with_definition(Definition::CertaintyEquivalent).with_side(Side::Bid);
    fill(&mut hedge, &scenario).map_err(|error| inputs.explain(error))?;
    Ok(Hedge { seconds: start.elapsed().as_secs_f64(), ..hedge })
}

fn fill(hedge: &mut Hedge, scenario: &Scenario) -> Result<(), SolveError> {
    let Scenario { problem, settings, .. } = scenario;
    let (quote, early) = rayon::join(
        || uip_solver::price(problem, settings),
        || early::warning(problem, &hedge.legs.live, settings),
    );
    let quote = quote?;
    let ours = quote.warnings.iter().filter(|warning| warning.side() != Some(Side::Ask));
    // The holder is the buyer of the position.
    let reworded = ours.map(|warning| {
        let message = warning
            .message
            .replace("the bid's", "the")
            .replace("the bid", "the position's value per share");
        Warning::new(warning.code, message)
    });
    hedge.warnings.extend(scenario.warnings.iter().cloned().chain(reworded).chain(early?));
    let (spot, size) = (problem.market().spot(), problem.contract().size());
    (hedge.vol, hedge.horizon) = (Some(problem.market().vol()), Some(problem.horizon()));
    (hedge.order, hedge.levels) = (quote.bid, quote.levels);

    let fair = fair_value(problem, settings)?;
    let closing = problem.costs().of_trade(-problem.investor().shares(), spot);
    hedge.value = Some((size * quote.black_scholes, size * fair.delta));
    hedge.cost = quote.bid.price.zip(quote.bid.error).map(|(bid, error)| {
        (size * (quote.black_scholes - bid) + closing, size * (error + fair.error))
    });
    let Some(order) = quote.bid.band.zip(quote.bid.trade).filter(|_| problem.horizon() > 0.0)
    else {
        return Ok(());
    };
    match triggers(problem, settings, order) {
        Ok(found) => hedge.triggers = found,
        Err(SolveError::Interrupted) => return Err(SolveError::Interrupted),
        Err(error) => hedge.warnings.push(Warning::new(
            "not-priced",
            format!("the next trade's spots are not known: {error}"),
        )),
    }
    if hedge.triggers.iter().flatten().any(|trigger| !trigger.is_converged && trigger.spot != spot)
    {
        let message = "the spots of the next trade are only indicative: there, the band's edges still moved on the last refinement";
        hedge.warnings.push(Warning::new("band-not-converged", message));
    }
    Ok(())
}
