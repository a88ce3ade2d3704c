//! What the `uip` command and other fronts share: one input vocabulary, readers, and output types.

mod error;
mod input;
pub mod jobs;
mod output;
mod text;

pub use error::Error;
pub use input::{Input, Inputs, Scenario, Source, read_scenario, read_values};
pub use output::{AtomicFile, Cell, QuoteRecord, Record, Sheet, WarningRecord};
