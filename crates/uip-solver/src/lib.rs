//! Prices and hedge bands, to a tolerance.
mod quote;
mod settings;

pub use quote::{Band, Level, Quote, SideQuote, SolveError, Warning};
pub use settings::{Definition, Method, Progress, Settings, Vectors};

/// Quotes both sides of `problem`.
pub fn price(_problem: &uip_model::Problem, settings: &Settings) -> Result<Quote, SolveError> {
    settings.report(1, 0.0)?;
    let _ = settings.vectors();
    Err(SolveError::OutOfReach { reason: "no method is built".into() })
}
