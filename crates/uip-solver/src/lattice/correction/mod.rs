//! Errors of a mesh that are known, and so taken off. None changes the limit.

pub(crate) mod band_bias;
pub(crate) mod control_variate;
pub(crate) mod small_cost;
