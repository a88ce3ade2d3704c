//! Who exercises an American contract, and when.

use uip_model::{Exercise, InvalidInput, Investor, Leg, OptionType, Problem, Side, Utility};
use uip_solver::{Policy, Settings, SolveError, policy};

use crate::schedule::traded_legs;

/// When the other party exercises an American option that we wrote.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Holder {
    /// At the worst moment for the shares that we hold, which is what the price allows for.
    #[default]
    Worst,
    /// On the boundary of a holder who has no costs.
    Frictionless,
    /// On the first trading date that it is in the money.
    InTheMoney,
    /// Never early.
    Expiry,
}

impl Holder {
    /// Each rule, after its name.
    pub const NAMED: &[(&str, Self)] = &[
        (Self::Worst.name(), Self::Worst),
        (Self::Frictionless.name(), Self::Frictionless),
        (Self::InTheMoney.name(), Self::InTheMoney),
        (Self::Expiry.name(), Self::Expiry),
    ];

    /// The name in every input and output, such as `in-the-money`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Worst => "worst",
            Self::Frictionless => "frictionless",
            Self::InTheMoney => "in-the-money",
            Self::Expiry => "expiry",
        }
    }
}

/// The policy whose [`exercises`](Policy::exercises) is the rule of a holder with no costs and no
/// risk aversion, on the problem's own dates. It never trades.
///
/// # Errors
///
/// As [`policy`].
pub fn frictionless_exercise(problem: &Problem, settings: &Settings) -> Result<Policy, SolveError> {
    // The dates are parts of the horizon, which an empty leg keeps where held ones set it.
    let last = Leg::new(0.0, OptionType::Call, problem.market().spot())?;
    let held = problem.investor().held().first().map(|_| last.with_expiry(problem.horizon()));
    let investor = Investor::new(Utility::linear()).with_held(Vec::from_iter(held.transpose()?))?;
    policy(&problem.clone().with_investor(investor)?.frictionless(), Some(Side::Bid), settings)
}

/// An American contract, as one side has it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Right {
    /// Counted in shares.
    pub(crate) leg: Leg,
    pub(crate) expiry: f64,
    /// The other party's rule; `None` where the right is ours.
    pub(crate) holder: Option<Holder>,
}

impl Right {
    /// `None` for a European contract. A `holder` who would have nothing to decide is refused.
    pub(crate) fn of(
        problem: &Problem,
        side: Side,
        holder: Holder,
    ) -> Result<Option<Self>, InvalidInput> {
        let leg = traded_legs(problem, side)[0];
        let right = (problem.contract().exercise() == Exercise::American).then(|| Self {
            leg,
            expiry: problem.expiry_of(&leg),
            holder: (leg.count() < 0.0).then_some(holder),
        });
        let reason = match right {
            _ if holder == Holder::default() => return Ok(right),
            Some(Self { holder: Some(_), .. }) => return Ok(right),
            Some(_) => "on this side the option is yours, and each strategy has its own rule",
            None => "a European contract cannot be exercised early",
        };
        Err(InvalidInput::new("holder", holder.name(), format!("it left out, as {reason}")))
    }
}
