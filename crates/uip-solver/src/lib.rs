//! Utility-indifference prices and hedge bands under proportional costs, with stated errors.
//!
//! Build a [`Problem`](uip_model::Problem), choose a tolerance, and call [`price`]. Meshes are
//! sized and refined inside. `docs/numerics.md` has the equations, under the names used here.
//!
//! ```
//! use uip_model::{Contract, Costs, Investor, Market, OptionType, Problem, Utility};
//! use uip_solver::{Settings, price};
//!
//! let problem = Problem::new(
//!     Market::new(50.0, 0.3)?.with_rate(0.05)?.with_drift(0.1)?,
//!     Contract::single(OptionType::Call, 50.0, 1.0)?,
//!     Costs::new(0.01)?,
//!     Investor::new(Utility::exponential(0.1)?),
//! )?;
//! let quote = price(&problem, &Settings::default())?;
//!
//! let (ask, error) = (quote.ask.price.unwrap(), quote.ask.error.unwrap());
//! assert!((ask - 8.05139).abs() < error && error < 1e-4 * ask);
//! assert!(quote.warnings.is_empty());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod accuracy;
mod analysis;
mod baselines;
mod closed_form;
mod error;
mod frictionless;
mod lattice;
mod locked;
mod math;
mod penalty;
mod policy;
mod pricing;
mod problem;
mod quote;
mod settings;
mod spots;
mod timeline;
mod tuning;

pub use analysis::classical;
pub use analysis::greeks::{QuoteGreeks, Sensitivity, SideGreeks, greeks};
pub use analysis::implied::{Implied, Unknown, implied, implied_by_band};
pub use baselines::Baselines;
pub use error::{SolveError, Warning};
pub use frictionless::{FairValue, fair_value};
pub use penalty::paper;
pub use policy::{Policy, State, policy};
pub use pricing::price;
pub use quote::{Band, ErrorTerm, Level, Quote, SideQuote};
pub use settings::{Definition, Method, Progress, Settings, Vectors};
pub use spots::price_all;
