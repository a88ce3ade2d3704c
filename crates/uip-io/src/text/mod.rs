//! Reading text as people write it.

pub(crate) mod date;
pub(crate) mod decode;
pub(crate) mod number;
