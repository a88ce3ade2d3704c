//! What the paper's scheme finds for one position.

use ndarray::Array3;
use uip_grid::NodeKind;

use crate::penalty::policy_iteration::Action;

/// Today's value function for one position.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ValueFunction {
    /// The certainty equivalent `U⁻¹(V)`; `None` where wealth is outside the utility's domain.
    pub certainty_equivalents: Array3<Option<f64>>,
    /// Which nodes were solved for. The others keep their terminal value.
    pub kinds: Array3<NodeKind>,
    /// The buy, sell and no-trade regions.
    pub actions: Array3<Action>,
    /// Policy iterations at each time step, from expiry backwards.
    pub iterations: Vec<u64>,
}
