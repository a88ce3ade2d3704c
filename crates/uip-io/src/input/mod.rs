//! The inputs of a price: their names, their values, and how sources combine into a problem.

mod file;
mod inputs;
mod scenario;
mod span;
mod value;
mod vocabulary;

pub use file::read_scenario;
pub use inputs::{Inputs, Source};
pub use scenario::Scenario;
pub use span::read_values;
pub use vocabulary::Input;
