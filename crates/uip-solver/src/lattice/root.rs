//! What a backward induction ends with.

use crate::Band;

/// One level at today's price.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Today {
    /// At today's holding, up to a constant that all positions share.
    pub(crate) value: f64,
    /// The same on the line below the band and on that above, wherever today's holding is.
    pub(crate) lines: [f64; 2],
    pub(crate) band: Band,
}

/// What one solve gives at today's price.
#[derive(Debug, Clone)]
pub(crate) struct Root {
    pub(crate) levels: Vec<Today>,
    /// With no wealth axis, the same at each price that the grid starts from.
    pub(crate) nodes: Vec<Today>,
    pub(crate) updates: u64,
}
