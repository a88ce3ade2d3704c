//! What the `uip` command and other fronts share: one input vocabulary, readers, jobs and outputs.

mod error;
mod input;
pub mod jobs;
mod output;
mod table;

use uip_table::text;

pub use error::Error;
pub use input::{Input, Inputs, Scenario, Source, read_scenario, scenario_schema};
pub use output::{AtomicFile, Cell, Findings, Format, Sheet};
pub use table::open::Table;
pub use table::{DateOrder, Decimal, History, Reading};
