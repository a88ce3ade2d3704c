//! From inputs to a validated problem.

use uip_model::{
    Contract, Costs, InvalidInput, Investor, Leg, Market, Problem, Settlement, Utility,
};
use uip_solver::{Definition, Method, Quote, Settings, Warning};

use super::inputs::{Inputs, PARAMETERS};
use super::value::{Value, option_type};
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
        let quote = uip_solver::price(&self.problem, &self.settings);
        let mut quote = quote.map_err(|error| self.inputs.explain(error))?;
        quote.warnings.splice(0..0, self.warnings.iter().cloned());
        Ok(quote)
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

impl Inputs {
    /// Applies the defaults and checks everything.
    ///
    /// # Errors
    ///
    /// If an input is missing, out of range, or at odds with another.
    pub fn resolve(&self) -> Result<Scenario, Error> {
        self.check_rivals()?;
        let missing: Vec<String> =
            self.missing().iter().map(|name| self.front.spell(name)).collect();
        if !missing.is_empty() {
            return Err(Error::Invalid(format!("missing {}", missing.join(", "))));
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
        let mut needed = vec!["spot", "vol", "expiry"];
        if matches!(self.value("expiry"), Some(Value::Date(_))) {
            needed.push("as-of");
        }
        if !self.has("leg") {
            needed.push("strike");
        }
        match self.has("buy-cost") || self.has("sell-cost") {
            true => needed.extend(["buy-cost", "sell-cost"]),
            false => needed.push("cost"),
        }
        let utility = self.utility().unwrap_or("exponential");
        needed
            .extend(PARAMETERS.iter().filter(|(owner, _)| *owner == utility).map(|(_, name)| name));
        needed.retain(|name| !self.has(name));
        needed
    }

    pub(crate) fn value(&self, name: &str) -> Option<&Value> {
        self.entries.get(name).map(|entry| &entry.value)
    }

    fn or_zero(&self, name: &str) -> f64 {
        self.number(name).unwrap_or(0.0)
    }

    fn legs(&self, name: &str) -> Option<Vec<Leg>> {
        match self.value(name)? {
            Value::Legs(legs) => Some(legs.clone()),
            _ => None,
        }
    }

    fn problem(&self, warnings: &mut Vec<Warning>) -> Result<Problem, InvalidInput> {
        Problem::new(self.market()?, self.contract(warnings)?, self.costs()?, self.investor()?)
    }

    fn market(&self) -> Result<Market, InvalidInput> {
        let market = Market::new(self.or_zero("spot"), self.or_zero("vol"))?
            .with_rate(self.or_zero("rate"))?
            .with_dividend(self.or_zero("dividend"))?;
        self.number("drift").map_or(Ok(market), |drift| market.with_drift(drift))
    }

    fn contract(&self, warnings: &mut Vec<Warning>) -> Result<Contract, InvalidInput> {
        let expiry = self.years_to_expiry(warnings)?;
        let contract = match self.legs("leg") {
            Some(legs) => Contract::new(legs, expiry)?,
            None => {
                let option_type = option_type(self.choice("type").unwrap_or("call"));
                Contract::single(option_type, self.or_zero("strike"), expiry)?
            }
        };
        let physical = self.choice("settlement") == Some("physical");
        contract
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
            .with_free_liquidation(self.value("free-liquidation") == Some(&Value::Switch(true)))
            .with_rebalances(self.number("rebalances").map(|dates| dates as u32))
    }

    fn investor(&self) -> Result<Investor, InvalidInput> {
        let utility = match self.utility() {
            Some("linear") => Utility::linear(),
            Some("power") => Utility::power(self.or_zero("exponent"))?,
            Some("log") => Utility::log(self.or_zero("log-scale"))?,
            _ => Utility::exponential(self.or_zero("risk-aversion"))?,
        };
        Investor::new(utility)
            .with_cash(self.or_zero("cash"))?
            .with_shares(self.or_zero("shares"))?
            .with_held(self.legs("held").unwrap_or_default())?
            .with_bounds(self.number("min-shares"), self.number("max-shares"))
    }

    fn settings(&self) -> Result<Settings, InvalidInput> {
        let settings = self
            .base
            .clone()
            .with_method(match self.choice("method") {
                Some("lattice") => Method::Lattice,
                Some("penalty") => Method::Penalty,
                _ => Method::Auto,
            })
            .with_definition(match self.choice("definition") {
                Some("certainty-equivalent") => Definition::CertaintyEquivalent,
                _ => Definition::Indifference,
            });
        match self.number("tolerance") {
            Some(tolerance) => settings.with_tolerance(tolerance),
            None => Ok(settings),
        }
    }
}
