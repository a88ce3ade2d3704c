//! What is being priced, for whom, and in which market.
//!
//! Every value is checked when it is made, so a [`Problem`] that exists can be handed to a solver.
//! Rates, volatility and costs are fractions (0.3 is 30%), and times are years.

mod aversion;
mod black_scholes;
mod contract;
mod costs;
mod curve;
mod dynamics;
mod feature;
mod invalid;
mod investor;
mod jump;
mod market;
mod problem;
mod utility;

#[doc(hidden)]
pub use black_scholes::Black;
pub use black_scholes::{Greeks, black_scholes, normal_cdf, normal_pdf};
pub use contract::{Contract, Exercise, Leg, OptionType, Settlement};
pub use costs::Costs;
pub use dynamics::Dynamics;
pub use feature::Feature;
pub use invalid::InvalidInput;
pub use investor::Investor;
pub use jump::{Jump, VarianceGamma};
pub use market::Market;
pub use problem::{Problem, Side};
pub use utility::{Utility, UtilityKind};
