//! The paper's numerical parameters.

use uip_grid::{Axis, Mesh};
use uip_model::InvalidInput;

const MOST_NODES: f64 = 2e6;
const MOST_NODE_STEPS: f64 = 2e8;

/// The mesh, the penalties and the limits of the iteration. The default is the paper's table.
/// Values are checked by [`solve`](super::solve).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Parameters {
    /// Time steps.
    pub time_steps: usize,
    /// The lowest and highest holding.
    pub share_range: (f64, f64),
    /// Steps along shares.
    pub share_steps: usize,
    /// The lowest and highest cash.
    pub cash_range: (f64, f64),
    /// Steps along cash.
    pub cash_steps: usize,
    /// The lowest and highest price. Unset, it ends at twice the strike and starts at 0, or at
    /// half the strike on a logarithmic mesh.
    pub price_range: Option<(f64, f64)>,
    /// Steps along price.
    pub price_steps: usize,
    /// Whether prices are spaced by equal ratios.
    pub logarithmic: bool,
    /// The penalty on buying, `λ_B`.
    pub buy_penalty: f64,
    /// The penalty on selling, `λ_C`.
    pub sell_penalty: f64,
    /// Policy iterations allowed in a time step, `p_max`.
    pub max_iterations: usize,
    /// The relative change in the value at which policy iteration stops, `tol_max`.
    pub policy_tolerance: f64,
}

impl Default for Parameters {
    fn default() -> Self {
        Self {
            time_steps: 10,
            share_range: (0.2, 0.6),
            share_steps: 6,
            cash_range: (-100.0, 100.0),
            cash_steps: 6,
            price_range: None,
            price_steps: 100,
            logarithmic: false,
            buy_penalty: 10.0,
            sell_penalty: 10.0,
            max_iterations: 50,
            policy_tolerance: 1e-9,
        }
    }
}

impl Parameters {
    /// Checks every parameter and builds the mesh.
    pub(super) fn mesh(&self, strike: f64) -> Result<Mesh, InvalidInput> {
        for (input, value, low, high) in [
            ("time-steps", self.time_steps as f64, 1.0, 1e5),
            ("share-steps", self.share_steps as f64, 2.0, 1e5),
            ("cash-steps", self.cash_steps as f64, 2.0, 1e5),
            ("price-steps", self.price_steps as f64, 2.0, 1e5),
            ("buy-penalty", self.buy_penalty, 0.0, 1e9),
            ("sell-penalty", self.sell_penalty, 0.0, 1e9),
            ("max-iterations", self.max_iterations as f64, 1.0, 1e3),
            ("policy-tolerance", self.policy_tolerance, 1e-13, 0.1),
        ] {
            if !(low..=high).contains(&value) {
                return Err(InvalidInput::number(
                    input,
                    value,
                    format!("a number from {low:e} to {high:e}"),
                ));
            }
        }
        let nodes: f64 = [self.share_steps, self.cash_steps, self.price_steps]
            .map(|steps| steps as f64 + 1.0)
            .iter()
            .product();
        if nodes > MOST_NODES || nodes * self.time_steps as f64 > MOST_NODE_STEPS {
            let expected = format!(
                "at most {MOST_NODES:e} nodes and {MOST_NODE_STEPS:e} nodes × time-steps; \
                 with share-steps and cash-steps there are {nodes:e} nodes"
            );
            return Err(InvalidInput::new("price-steps", self.price_steps, expected));
        }
        let prices = self
            .price_range
            .unwrap_or((if self.logarithmic { 0.5 * strike } else { 0.0 }, 2.0 * strike));
        let axis = |input, (low, high): (f64, f64), steps, logarithmic: bool| {
            let axis = if logarithmic {
                Axis::logarithmic(low, high, steps)
            } else {
                Axis::uniform(low, high, steps)
            };
            let expected = "LOW:HIGH with LOW below HIGH; prices start at 0 or above, and above 0 on a log mesh";
            (axis.ok().filter(|_| input != "price-range" || low >= 0.0))
                .ok_or_else(|| InvalidInput::new(input, format!("{low}:{high}"), expected))
        };
        Ok(Mesh::new(
            axis("share-range", self.share_range, self.share_steps, false)?,
            axis("cash-range", self.cash_range, self.cash_steps, false)?,
            axis("price-range", prices, self.price_steps, self.logarithmic)?,
        ))
    }
}
