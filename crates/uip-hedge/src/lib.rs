//! Hedging strategies, run on simulated paths and on price histories.
//!
//! Every strategy is scored against not trading the contracts and investing optimally, on the
//! same path. That is the alternative that an indifference price is defined by.

mod account;
mod backtest;
mod draw;
mod exercise;
mod indifference;
mod replica;
mod schedule;
mod score;
mod simulate;
mod strategy;
mod walk;

pub use account::Entry;
pub use backtest::{Backtest, Rolling, Window, backtest, ledger};
pub use exercise::Holder;
#[doc(hidden)]
pub use exercise::frictionless_exercise;
pub use score::{Score, Trial};
pub use simulate::{Paths, simulate};
pub use strategy::Strategy;
