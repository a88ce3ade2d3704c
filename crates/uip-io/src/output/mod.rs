//! Results as they are written: JSON, CSV, workbooks, tables, pictures, and files that appear whole.
//!
//! These types are the wire format. They are kept apart from the solver's so that either can grow.

mod atomic;
pub(crate) mod budget;
pub(crate) mod chart;
mod findings;
pub(crate) mod greeks;
pub(crate) mod quote;
pub(crate) mod resumable;
mod sheet;
pub(crate) mod view;
pub(crate) mod workbook;

pub use atomic::AtomicFile;
pub(crate) use findings::warnings_json;
pub use findings::{Findings, Format};
pub use sheet::{Cell, Sheet};
pub(crate) use sheet::{Named, write_csv_row};

/// The version of every JSON result and scenario.
pub(crate) const SCHEMA: u32 = 1;
