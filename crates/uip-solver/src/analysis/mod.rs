//! What is built on quotes, or set beside them.

pub mod classical;
pub(crate) mod greeks;
pub(crate) mod implied;
