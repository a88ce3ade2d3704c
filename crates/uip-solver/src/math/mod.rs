//! Arithmetic that knows nothing of the problem.

pub(crate) mod barles_soner;
pub(crate) mod bdf2;
pub(crate) mod quadrature;
pub(crate) mod roots;
pub(crate) mod simd;
