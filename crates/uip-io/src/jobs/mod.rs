//! One call for each command, from inputs to the record that it writes.

mod paper;

pub use paper::{Paper, PaperRecord};
