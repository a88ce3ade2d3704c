//! The base case, and short ways to vary it.

use uip_model::*;
use uip_solver::{Quote, Settings, SideQuote, price};

#[derive(Debug, Clone)]
pub(crate) struct Case {
    pub(crate) spot: f64,
    pub(crate) vol: f64,
    pub(crate) rate: f64,
    pub(crate) drift: f64,
    pub(crate) dividend: f64,
    pub(crate) expiry: f64,
    pub(crate) legs: Vec<Leg>,
    pub(crate) held: Vec<Leg>,
    pub(crate) quantity: f64,
    pub(crate) settlement: Settlement,
    pub(crate) exercise: Exercise,
    pub(crate) dynamics: Dynamics,
    pub(crate) costs: Costs,
    pub(crate) utility: Utility,
    pub(crate) cash: f64,
    pub(crate) shares: f64,
    pub(crate) bounds: (Option<f64>, Option<f64>),
    pub(crate) settings: Settings,
}

pub(crate) fn base() -> Case {
    Case {
        spot: 50.0,
        vol: 0.3,
        rate: 0.05,
        drift: 0.1,
        dividend: 0.0,
        expiry: 1.0,
        legs: vec![call(1.0, 50.0)],
        held: vec![],
        quantity: 1.0,
        settlement: Settlement::Cash,
        exercise: Exercise::European,
        dynamics: Dynamics::default(),
        costs: cost(0.01),
        utility: exponential(0.1),
        cash: 0.0,
        shares: 0.0,
        bounds: (None, None),
        settings: Settings::default(),
    }
}

pub(crate) fn call(count: f64, strike: f64) -> Leg {
    Leg::new(count, OptionType::Call, strike).unwrap()
}

pub(crate) fn put(count: f64, strike: f64) -> Leg {
    Leg::new(count, OptionType::Put, strike).unwrap()
}

pub(crate) fn cost(cost: f64) -> Costs {
    Costs::new(cost).unwrap()
}

pub(crate) fn exponential(risk_aversion: f64) -> Utility {
    Utility::exponential(risk_aversion).unwrap()
}

pub(crate) fn tolerance(tolerance: f64) -> Settings {
    Settings::default().with_tolerance(tolerance).unwrap()
}

impl Case {
    pub(crate) fn problem(&self) -> Problem {
        let build = || {
            let market =
                Market::new(self.spot, self.vol)?.with_rate(self.rate)?.with_drift(self.drift)?;
            let contract =
                Contract::new(self.legs.clone(), self.expiry)?.with_quantity(self.quantity)?;
            let investor =
                Investor::new(self.utility).with_cash(self.cash)?.with_shares(self.shares)?;
            Problem::new(
                market.with_dividend(self.dividend)?,
                contract.with_settlement(self.settlement).with_exercise(self.exercise)?,
                self.costs,
                investor.with_held(self.held.clone())?.with_bounds(self.bounds.0, self.bounds.1)?,
            )?
            .with_dynamics(self.dynamics.clone())
        };
        build().unwrap()
    }

    pub(crate) fn quote(&self) -> Quote {
        price(&self.problem(), &self.settings).unwrap()
    }

    /// The bid and the ask, which must have met the tolerance.
    pub(crate) fn prices(&self) -> [Price; 2] {
        let quote = self.quote();
        assert!(!warns(&quote, "tolerance-not-met"), "{self:?}: {quote:?}");
        [Price::of(&quote.bid), Price::of(&quote.ask)]
    }
}

pub(crate) fn warns(quote: &Quote, code: &str) -> bool {
    quote.warnings.iter().any(|warning| warning.code == code)
}

/// A price and its stated error.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Price(pub(crate) f64, pub(crate) f64);

impl Price {
    pub(crate) fn of(side: &SideQuote) -> Self {
        Self(side.price.unwrap(), side.error.unwrap())
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        Self(self.0 * factor, self.1 * factor.abs())
    }

    /// Asserts equality within the two stated errors.
    #[track_caller]
    pub(crate) fn is(self, other: Price) {
        assert!((self.0 - other.0).abs() <= self.1 + other.1, "{self:?} is not {other:?}");
    }

    #[track_caller]
    pub(crate) fn is_exactly(self, value: f64) {
        self.is(Price(value, 1e-9 * value.abs()));
    }

    pub(crate) fn at_most(self, other: Price) -> bool {
        self.0 - self.1 <= other.0 + other.1
    }
}
