//! Step conditions: what happens to the value between two steps.
//!
//! The value `v(F, y)` is the certainty equivalent less cash and less the `y` shares at the price `F`.

use uip_model::{Exercise, Leg, Problem, Settlement};

use crate::problem::{ByPosition, Payoff, Position};

/// What happens at a date.
#[derive(Debug, Clone)]
pub(crate) enum Condition {
    /// A last chance to trade, and to exercise, before the price gaps.
    Trade,
    /// The price falls by this amount or by half, and a share is paid the fall: `v(F) ← v(F − D)`.
    Dividend(f64),
    /// Legs settle: `v(F, y) ← v(F, y + delivered) + payoff`.
    Expiry(Box<Expiry>),
}

impl Condition {
    /// The price just after the condition, given the price just before.
    pub(crate) fn moves(&self, price: f64) -> f64 {
        match self {
            Self::Dividend(amount) => price - amount.min(0.5 * price),
            Self::Trade | Self::Expiry(_) => price,
        }
    }
}

/// A set of legs to value.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Claim {
    /// All that a position holds.
    Of(Position),
    /// The buyer's contracts alone.
    Traded,
}

impl Claim {
    /// The position whose rights and duties of exercise it has.
    pub(crate) fn position(self) -> Position {
        if let Self::Of(position) = self { position } else { Position::Buyer }
    }
}

/// What the legs of one expiry pay. Every position has the same thresholds for its held legs.
#[derive(Debug, Clone)]
pub(crate) struct Expiry {
    pub(crate) payoffs: ByPosition<Payoff>,
    /// What the buyer adds to the held legs.
    pub(crate) traded: Payoff,
}

impl Expiry {
    /// Of the legs that are `due`, when money will grow by `growth`.
    pub(super) fn new(problem: &Problem, due: impl Fn(&Leg) -> bool, growth: f64) -> Self {
        let payoff = |legs: &[Leg]| {
            let legs: Vec<Leg> = legs.iter().copied().filter(&due).collect();
            Payoff::new(&legs, problem.contract().settlement(), problem.costs()).grown(growth)
        };
        let books = ByPosition::from_fn(|position| problem.book(position.side()));
        Self {
            traded: payoff(&books[Position::Buyer][problem.investor().held().len()..]),
            payoffs: books.map(|legs| payoff(&legs)),
        }
    }

    pub(crate) fn of(&self, claim: Claim) -> &Payoff {
        if let Claim::Of(position) = claim { &self.payoffs[position] } else { &self.traded }
    }

    /// Whether any position's wealth steps at a threshold by enough to matter at this `aversion`.
    pub(crate) fn is_discontinuous(&self, aversion: f64) -> bool {
        /// In risk tolerances. Below it, mean and variance alone price the step to a part in 1,000.
        const MATTERS: f64 = 0.1;
        let mut thresholds = self.payoffs.iter().flat_map(|payoff| &payoff.thresholds);
        thresholds.any(|threshold| aversion * threshold.wealth_discontinuity() > MATTERS)
    }
}

/// The right to exercise early. With `v⁰` the value without the contract, exercise is worth
/// `X = v⁰(F, y + delivered) + shares × (F − strike)`. Its holder has `max(v, X)`, and the other side
/// `min(v, X)`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct EarlyExercise {
    /// Years to the contract's expiry.
    pub(crate) until: f64,
    /// In money of the day, as is the threshold beyond which the option is in the money.
    pub(crate) strike: f64,
    pub(crate) threshold: f64,
    /// 1 for a call, −1 for a put.
    pub(crate) direction: f64,
    /// Options that the buyer holds, counted in shares. A contract may be short its leg.
    count: f64,
    is_physical: bool,
}

impl EarlyExercise {
    pub(crate) fn of(problem: &Problem) -> Option<Self> {
        let contract = problem.contract();
        let leg = contract.legs().first().filter(|_| contract.exercise() == Exercise::American)?;
        Some(Self {
            until: problem.expiry_of(leg),
            strike: leg.strike(),
            threshold: leg.exercise_threshold(contract.settlement(), problem.costs()),
            direction: leg.option_type().direction(),
            count: leg.count() * contract.size(),
            is_physical: contract.settlement() == Settlement::Physical,
        })
    }

    fn held_by(&self, position: Position) -> f64 {
        position.side().map_or(0.0, |side| side.sign() * self.count)
    }

    /// Whether `position` picks the moment, rather than facing the worst.
    pub(crate) fn is_held_by(&self, position: Position) -> bool {
        self.held_by(position) > 0.0
    }

    /// The shares whose value `position` gains for the strike on exercise.
    pub(crate) fn shares(&self, position: Position) -> f64 {
        self.direction * self.held_by(position)
    }

    /// Those of them that change hands.
    pub(crate) fn delivered(&self, position: Position) -> f64 {
        if self.is_physical { self.shares(position) } else { 0.0 }
    }
}
