//! Solvers for sparse systems whose unknowns fall into equally long lines, tridiagonal within each
//! line and loosely coupled between them.

mod krylov;
mod system;
mod thomas;

pub use system::{Accuracy, LineSystem, NotSolved, Row};
