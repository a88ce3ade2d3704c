//! The inputs of a price: their names, their values, and how sources combine into a problem.

mod advice;
mod dynamics;
mod file;
mod form;
mod inputs;
mod scenario;
mod schema;
mod span;
mod value;
mod vocabulary;
mod when;

pub(crate) use advice::roughly;
pub use file::read_scenario;
pub use inputs::{Inputs, Source};
pub use scenario::Scenario;
pub use schema::scenario_schema;
pub(crate) use span::read_values;
pub(crate) use value::{Style, Value, parse as parse_value, type_name};
pub use vocabulary::Input;
pub(crate) use vocabulary::Kind;
pub(crate) use when::When;
