//! The continuation value under exponential utility: holding shares through one move of the price.
//! See "The one-step recursion" in `docs/numerics.md`.

mod binomial;
mod borrow;
mod gaussian;

pub(crate) use self::binomial::{BinomialStep, Preference, risk_charge};
pub(crate) use self::borrow::{BorrowFee, Borrowing};
pub(crate) use self::gaussian::{GaussianStep, Outcome};
