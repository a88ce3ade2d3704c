//! Hedging strategies, run on simulated paths and on price histories.
//!
//! Every strategy is scored against not trading the contracts and investing optimally, on the
//! same path. That is the alternative that an indifference price is defined by.

mod backtest;
mod score;
mod simulate;
mod strategy;
mod walk;

pub use backtest::{Backtest, Rolling, Window, backtest, ledger};
pub use score::{Score, Trial};
pub use simulate::{Paths, simulate};
pub use strategy::Strategy;
pub use walk::Entry;
