//! Results as they are written: JSON records, CSV sheets, and files that appear whole.
//!
//! These types are the wire format. They are kept apart from the solver's so that either can grow.

mod atomic;
pub(crate) mod chart;
mod quote;
mod sheet;

pub use atomic::AtomicFile;
pub use quote::{QuoteRecord, WarningRecord};
pub(crate) use sheet::Rows;
pub use sheet::{Cell, Sheet};

/// The version of every JSON result.
pub(crate) const SCHEMA: u32 = 1;

/// A command's result: JSON by its [`Serialize`](serde::Serialize), and CSV by its sheet.
pub trait Record: serde::Serialize {
    /// The result as one table.
    fn sheet(&self) -> Sheet;

    /// What qualifies the result as a whole.
    fn warnings(&self) -> &[WarningRecord];
}
