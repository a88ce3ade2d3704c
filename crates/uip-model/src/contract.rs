//! Options, and sums of them.

use crate::Costs;
use crate::invalid::{InvalidInput, LONGEST, at_most, within};

const MOST_LEGS: usize = 200;

/// What one option pays at expiry.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OptionType {
    /// `max(S − K, 0)`.
    Call,
    /// `max(K − S, 0)`.
    Put,
    /// 1 where `S > K`.
    DigitalCall,
    /// 1 where `S < K`.
    DigitalPut,
}

impl OptionType {
    /// Whether the option pays a fixed amount.
    pub fn is_digital(self) -> bool {
        matches!(self, Self::DigitalCall | Self::DigitalPut)
    }

    /// 1 if the option pays above its strike, −1 if below.
    pub fn direction(self) -> f64 {
        if matches!(self, Self::Call | Self::DigitalCall) { 1.0 } else { -1.0 }
    }
}

/// How calls and puts are settled. Digitals always pay cash.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Settlement {
    /// The payoff is paid in cash.
    #[default]
    Cash,
    /// Shares are delivered against the strike, before liquidation.
    Physical,
}

/// When the holder of the contract may exercise it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Exercise {
    /// At expiry.
    #[default]
    European,
    /// All at once, at any time that it is in the money; with trading dates, on those.
    American,
}

/// A number of identical options; a negative number is short.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Leg {
    count: f64,
    option_type: OptionType,
    strike: f64,
    expiry: Option<f64>,
}

impl Leg {
    /// `count` options of one type and strike.
    pub fn new(count: f64, option_type: OptionType, strike: f64) -> Result<Self, InvalidInput> {
        Ok(Self {
            count: within("leg", count, -1e12, 1e12)?,
            option_type,
            strike: within("strike", strike, 1e-9, 1e12)?,
            expiry: None,
        })
    }

    /// Gives the leg years to expiry of its own, in place of the contract's.
    pub fn with_expiry(self, expiry: f64) -> Result<Self, InvalidInput> {
        Ok(Self { expiry: Some(within("expiry", expiry, 0.0, LONGEST)?), ..self })
    }

    /// The leg's own years to expiry, if it has them.
    pub fn expiry(&self) -> Option<f64> {
        self.expiry
    }

    /// How many options; negative is short.
    pub fn count(&self) -> f64 {
        self.count
    }

    /// What each option pays.
    pub fn option_type(&self) -> OptionType {
        self.option_type
    }

    /// The strike.
    pub fn strike(&self) -> f64 {
        self.strike
    }

    /// The cash payoff of the whole leg where the share ends at `spot`.
    pub fn payoff(&self, spot: f64) -> f64 {
        let moneyness = self.option_type.direction() * (spot - self.strike);
        match (moneyness > 0.0, self.option_type.is_digital()) {
            (false, _) => 0.0,
            (true, true) => self.count,
            (true, false) => self.count * moneyness,
        }
    }

    /// The share price beyond which the leg is exercised.
    ///
    /// Delivery is taken when it beats trading in the market, so costs move it off the strike.
    pub fn exercise_threshold(&self, settlement: Settlement, costs: &Costs) -> f64 {
        match (settlement, self.option_type) {
            (Settlement::Physical, OptionType::Call) => self.strike / (1.0 + costs.buy()),
            (Settlement::Physical, OptionType::Put) => self.strike / (1.0 - costs.sell()),
            _ => self.strike,
        }
    }

    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self { count: self.count * factor, ..self }
    }

    /// `legs` once `years` have passed.
    pub(crate) fn all_after(legs: &[Self], years: f64) -> Result<Vec<Self>, InvalidInput> {
        let after =
            |leg: &Self| leg.expiry.map_or(Ok(*leg), |expiry| leg.with_expiry(expiry - years));
        legs.iter().map(after).collect()
    }
}

/// The trade to be priced: a quantity of a sum of legs.
#[derive(Debug, Clone, PartialEq)]
pub struct Contract {
    legs: Vec<Leg>,
    expiry: f64,
    exercise: Exercise,
    settlement: Settlement,
    quantity: f64,
    multiplier: f64,
}

impl Contract {
    /// One European, cash-settled contract on one share. Legs with no expiry of their own, held
    /// ones too, expire in `expiry` years.
    pub fn new(legs: Vec<Leg>, expiry: f64) -> Result<Self, InvalidInput> {
        if legs.is_empty() {
            return Err(InvalidInput::new("leg", "missing", "at least one leg"));
        }
        check_leg_count("leg", &legs)?;
        Self {
            legs,
            expiry: 0.0,
            exercise: Exercise::European,
            settlement: Settlement::Cash,
            quantity: 1.0,
            multiplier: 1.0,
        }
        .with_expiry(expiry)
    }

    /// A single long option.
    pub fn single(option_type: OptionType, strike: f64, expiry: f64) -> Result<Self, InvalidInput> {
        Self::new(vec![Leg::new(1.0, option_type, strike)?], expiry)
    }

    /// Sets the years to expiry.
    pub fn with_expiry(self, expiry: f64) -> Result<Self, InvalidInput> {
        Ok(Self { expiry: within("expiry", expiry, 0.0, LONGEST)?, ..self })
    }

    /// Sets when the contract may be exercised. An American contract is one call or one put.
    pub fn with_exercise(self, exercise: Exercise) -> Result<Self, InvalidInput> {
        let is_plain = matches!(self.legs[..], [leg] if !leg.option_type.is_digital());
        if exercise == Exercise::American && !is_plain {
            let expected = "european, as only a single call or put can be exercised early";
            return Err(InvalidInput::new("exercise", "american", expected));
        }
        Ok(Self { exercise, ..self })
    }

    /// Sets how the contract, and any legs already held, are settled.
    pub fn with_settlement(self, settlement: Settlement) -> Self {
        Self { settlement, ..self }
    }

    /// Sets the number of contracts bought or written.
    pub fn with_quantity(self, quantity: f64) -> Result<Self, InvalidInput> {
        Ok(Self { quantity: within("quantity", quantity, 1e-9, 1e12)?, ..self })
    }

    /// Sets the shares a contract. It scales held legs too.
    pub fn with_multiplier(self, multiplier: f64) -> Result<Self, InvalidInput> {
        Ok(Self { multiplier: within("multiplier", multiplier, 1e-9, 1e9)?, ..self })
    }

    /// The legs of one contract, per share.
    pub fn legs(&self) -> &[Leg] {
        &self.legs
    }

    /// Years to expiry.
    pub fn expiry(&self) -> f64 {
        self.expiry
    }

    /// When the contract may be exercised.
    pub fn exercise(&self) -> Exercise {
        self.exercise
    }

    /// How the contract is settled.
    pub fn settlement(&self) -> Settlement {
        self.settlement
    }

    /// The number of contracts.
    pub fn quantity(&self) -> f64 {
        self.quantity
    }

    /// Shares a contract.
    pub fn multiplier(&self) -> f64 {
        self.multiplier
    }

    /// Shares under the whole trade: a price per share times this is the premium.
    pub fn size(&self) -> f64 {
        self.quantity * self.multiplier
    }

    /// The cash payoff per share where the share ends at `spot`.
    pub fn payoff(&self, spot: f64) -> f64 {
        self.legs.iter().map(|leg| leg.payoff(spot)).sum()
    }

    /// The contract once `years` have passed.
    pub(crate) fn after(self, years: f64) -> Result<Self, InvalidInput> {
        let expiry = self.expiry - years;
        Self { legs: Leg::all_after(&self.legs, years)?, ..self }.with_expiry(expiry)
    }
}

pub(crate) fn check_leg_count(input: &'static str, legs: &[Leg]) -> Result<(), InvalidInput> {
    at_most(input, legs.len(), MOST_LEGS, "legs")
}
