//! From inputs to a validated problem.

use uip_model::{
    Contract, Costs, Exercise, InvalidInput, Investor, Leg, Market, Problem, Settlement, Utility,
};
use uip_solver::{Definition, Method, Quote, Settings, SolveError, Warning};

use super::inputs::{Inputs, PARAMETERS};
use super::value::{self, Value, option_type};
use super::when::When;
use crate::Error;
use crate::output::view::decimals;

/// A problem and how to solve it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Scenario {
    /// What to price.
    pub problem: Problem,
    /// How to price it.
    pub settings: Settings,
    /// Inputs that were read in a way the user should know about.
    pub warnings: Vec<Warning>,
    /// What it was made from.
    pub inputs: Inputs,
}

impl Scenario {
    /// Quotes both sides.
    ///
    /// # Errors
    ///
    /// As [`uip_solver::price`], with the place of any input that is at fault.
    pub fn price(&self) -> Result<Quote, Error> {
        self.explained(uip_solver::price(&self.problem, &self.settings))
    }

    /// The solver's `quote` of it, in the terms of its inputs.
    pub(crate) fn explained(&self, quote: Result<Quote, SolveError>) -> Result<Quote, Error> {
        let mut quote = quote.map_err(|error| self.inputs.explain(error))?;
        self.inputs.suggest_delivery(&self.problem, &mut quote);
        quote.warnings.splice(0..0, self.warnings.iter().cloned());
        Ok(quote)
    }

    /// Years to the last expiry of the traded legs.
    pub(crate) fn expiry(&self) -> f64 {
        let legs = self.problem.contract().legs().iter();
        legs.map(|leg| self.problem.expiry_of(leg)).fold(0.0, f64::max)
    }

    /// Decimals that show a price to its tolerance.
    pub(crate) fn decimals(&self) -> usize {
        let size = self.problem.black_scholes().price.abs().max(self.problem.price_scale());
        decimals(size * self.settings.tolerance(), 1).max(2)
    }

    /// The scenario's own warnings, then `more`.
    pub(crate) fn warnings_and(&self, more: &[Warning]) -> Vec<Warning> {
        [&self.warnings, more].concat()
    }
}

/// The `WHEN` of a leg that has one.
fn own_expiry(parts: &[Value]) -> Option<When> {
    parts.get(3)?.when()
}

impl Inputs {
    /// Applies the defaults and checks everything.
    ///
    /// # Errors
    ///
    /// If an input is missing, out of range, or at odds with another.
    pub fn resolve(&self) -> Result<Scenario, Error> {
        self.check_rivals()?;
        let missing = self.missing();
        if !missing.is_empty() {
            return Err(Error::Invalid(self.lacking(&missing)));
        }
        let mut warnings = Vec::new();
        if let Some(quantity) = self.number("quantity").filter(|&quantity| quantity < 0.0) {
            let message = format!(
                "quantity {quantity} is read as {}: both sides are always quoted",
                -quantity
            );
            warnings.push(Warning::new("negative-quantity", message));
        }
        let problem = self.problem(&mut warnings).map_err(|invalid| self.locate(invalid))?;
        let settings = self.settings().map_err(|invalid| self.locate(invalid))?;
        Ok(Scenario { problem, settings, warnings, inputs: self.clone() })
    }

    /// The required inputs that are absent.
    pub fn missing(&self) -> Vec<&'static str> {
        let legs = self.items("leg");
        let is_dated = |value: &Value| matches!(value, Value::Date(_));
        let has_dates = self.entries.iter().any(|(name, entry)| match &entry.value {
            Value::Items(items) => items.iter().flatten().any(is_dated),
            value => *name == "expiry" && is_dated(value),
        });
        let has_sides = self.has("buy-cost") || self.has("sell-cost");
        let has_commission = ["cost-per-share", "fee", "min-fee"].iter().any(|name| self.has(name));
        let utility = self.utility().unwrap_or("exponential");
        let parameters =
            PARAMETERS.iter().filter(|(owner, _)| *owner == utility).map(|pair| pair.1);
        let parameter =
            parameters.clone().next().filter(|_| !parameters.clone().any(|name| self.has(name)));
        let needed = [
            ("spot", true),
            ("vol", !self.has_vol()),
            ("expiry", legs.is_empty() || !legs.iter().all(|parts| own_expiry(parts).is_some())),
            ("as-of", has_dates),
            ("strike", !self.has("leg")),
            ("buy-cost", has_sides),
            ("sell-cost", has_sides),
            ("cost", !has_sides && !has_commission),
        ];
        let needed = needed.into_iter().filter_map(|(name, is_needed)| is_needed.then_some(name));
        needed.chain(parameter).filter(|name| !self.has(name)).collect()
    }

    pub(crate) fn value(&self, name: &str) -> Option<&Value> {
        self.entries.get(name).map(|entry| &entry.value)
    }

    fn or_zero(&self, name: &str) -> f64 {
        self.number(name).unwrap_or(0.0)
    }

    fn legs(
        &self,
        name: &'static str,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Leg>, InvalidInput> {
        let leg = |parts: &Vec<Value>| {
            let Some(when) = own_expiry(parts) else { return value::leg(parts) };
            let years = self.years_to(name, &self.at_expiry_time(when), warnings)?;
            value::leg(parts)?.with_expiry(years).map_err(|error| {
                InvalidInput::new(
                    name,
                    format!("given an expiry of {} years", error.value),
                    error.expected,
                )
            })
        };
        self.items(name).iter().map(leg).collect()
    }

    fn problem(&self, warnings: &mut Vec<Warning>) -> Result<Problem, InvalidInput> {
        let (market, contract) = (self.market()?, self.contract(warnings)?);
        Problem::new(market, contract, self.costs()?, self.investor(warnings)?)?
            .with_dynamics(self.dynamics(warnings)?)
    }

    fn market(&self) -> Result<Market, InvalidInput> {
        /// Stands in until a curve replaces it.
        const ANY_VOL: f64 = 0.1;
        let market = Market::new(self.or_zero("spot"), self.number("vol").unwrap_or(ANY_VOL))?
            .with_rate(self.or_zero("rate"))?
            .with_dividend(self.or_zero("dividend"))?;
        self.number("drift").map_or(Ok(market), |drift| market.with_drift(drift))
    }

    fn contract(&self, warnings: &mut Vec<Warning>) -> Result<Contract, InvalidInput> {
        let legs = self.legs("leg", warnings)?;
        let is_shared = legs.is_empty()
            || [self.items("leg"), self.items("held")]
                .concat()
                .iter()
                .any(|parts| own_expiry(parts).is_none());
        let expiry = match self.has("expiry") && is_shared {
            true => self.years_to_expiry(warnings)?,
            false => legs.iter().filter_map(Leg::expiry).fold(0.0, f64::max),
        };
        let contract = match self.has("leg") {
            true => Contract::new(legs, expiry)?,
            false => {
                let option_type = option_type(self.choice("type").unwrap_or("call"));
                Contract::single(option_type, self.or_zero("strike"), expiry)?
            }
        };
        let american = self.choice("exercise") == Some("american");
        let physical = self.choice("settlement") == Some("physical");
        contract
            .with_exercise(if american { Exercise::American } else { Exercise::European })?
            .with_settlement(if physical { Settlement::Physical } else { Settlement::Cash })
            .with_quantity(self.number("quantity").map_or(1.0, f64::abs))?
            .with_multiplier(self.number("multiplier").unwrap_or(1.0))
    }

    fn costs(&self) -> Result<Costs, InvalidInput> {
        let costs = match self.number("cost") {
            Some(cost) => Costs::new(cost)?,
            None => Costs::unequal(self.or_zero("buy-cost"), self.or_zero("sell-cost"))?,
        };
        costs
            .with_per_share(self.or_zero("cost-per-share"))?
            .with_fee(self.or_zero("fee"))?
            .with_min_fee(self.or_zero("min-fee"))?
            .with_borrow_fee(self.or_zero("borrow-fee"))?
            .with_lot(self.number("lot"))?
            .with_free_liquidation(self.value("free-liquidation") == Some(&Value::Switch(true)))
            .with_rebalances(self.number("rebalances").map(|dates| dates as u32))
    }

    fn preferences(&self) -> Result<Utility, InvalidInput> {
        /// `ln(bw + 1)` at the largest `b` is `ln w` but for a constant.
        const PURE_LOG: f64 = 1e15;
        if let Some(tolerance) = self.number("risk-tolerance") {
            return Utility::exponential(tolerance.recip()).map_err(|_| {
                InvalidInput::number("risk-tolerance", tolerance, "an amount from 1e-9 to 1e18")
            });
        }
        if let Some(aversion) = self.number("relative-aversion") {
            let utility = if aversion == 1.0 {
                Utility::log(PURE_LOG)
            } else {
                Utility::power(1.0 - aversion)
            };
            return utility.map_err(|_| {
                InvalidInput::number("relative-aversion", aversion, "a number above 0, up to 1e6")
            });
        }
        match self.utility() {
            Some("linear") => Ok(Utility::linear()),
            Some("power") => {
                let exponent = self.or_zero("exponent");
                Utility::power(exponent).map_err(|mut error| {
                    let relative = self.front.spell("relative-aversion");
                    if exponent > 1.0 {
                        let meant = format!("{:.12e}", 1.0 - exponent).parse().unwrap_or(0.0);
                        error.expected +=
                            &format!(". Did you mean {meant}, which is {relative} {exponent}?");
                    } else if exponent >= 0.0 {
                        error.expected += &format!(". For ln w, give {relative} 1");
                    }
                    error
                })
            }
            Some("log") => Utility::log(self.or_zero("log-scale")),
            Some("curve") => {
                let points = self.numbers("aversion-at").map(|parts| (parts[0], parts[1]));
                Utility::aversion_curve(&Vec::from_iter(points))
            }
            _ => Utility::exponential(self.or_zero("risk-aversion")),
        }
    }

    fn investor(&self, warnings: &mut Vec<Warning>) -> Result<Investor, InvalidInput> {
        Investor::new(self.preferences()?)
            .with_cash(self.or_zero("cash"))?
            .with_shares(self.or_zero("shares"))?
            .with_held(self.legs("held", warnings)?)?
            .with_bounds(self.number("min-shares"), self.number("max-shares"))
    }

    fn settings(&self) -> Result<Settings, InvalidInput> {
        let settings = self
            .base
            .clone()
            .with_method(match self.choice("method") {
                Some("lattice") => Method::Lattice,
                Some("penalty") => Method::Penalty,
                Some("dense") => Method::Dense,
                _ => Method::Auto,
            })
            .with_definition(match self.choice("definition") {
                Some("certainty-equivalent") => Definition::CertaintyEquivalent,
                _ => Definition::Indifference,
            });
        let settings = match self.number("budget") {
            Some(seconds) => settings.with_budget(seconds)?,
            None => settings,
        };
        match self.number("tolerance") {
            Some(tolerance) => settings.with_tolerance(tolerance),
            None => Ok(settings),
        }
    }
}
