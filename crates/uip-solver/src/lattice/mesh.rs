//! Every axis of one solve.

use super::grid::{ShareAxis, TimePriceGrid};
use super::preference::WealthAxis;
use super::root::Root;
use crate::accuracy::MeshSummary;
use crate::problem::{ByPosition, BySide};

/// The nodes of one mesh.
#[derive(Debug, Clone)]
pub(crate) struct Mesh {
    pub(crate) grid: TimePriceGrid,
    /// Ever finer grids around the strikes as expiry nears.
    pub(crate) refinements: Vec<Vec<TimePriceGrid>>,
    pub(crate) shares: ShareAxis,
    /// Under power and log utility only.
    pub(crate) wealth_axis: Option<WealthAxis>,
}

impl Mesh {
    /// Every grid in the order of solving: the finest first, the whole life's last.
    pub(crate) fn grids(&self) -> impl Iterator<Item = &TimePriceGrid> {
        self.refinements.iter().rev().flatten().chain([&self.grid])
    }

    /// Columns at each price.
    pub(crate) fn depth(&self) -> usize {
        self.wealth_axis.as_ref().map_or(1, WealthAxis::count)
    }

    /// Its size, with the work that `roots` took and the `prices` that they gave.
    pub(crate) fn summary(
        &self,
        roots: &ByPosition<Root>,
        prices: BySide<Option<f64>>,
    ) -> MeshSummary {
        MeshSummary {
            time_steps: self.grid.steps,
            price_nodes: self.grid.width(),
            share_nodes: self.shares.nodes.len(),
            wealth_nodes: self.depth(),
            updates: roots.iter().map(|root| root.updates).sum(),
            iterations: 0,
            bid: prices.bid,
            ask: prices.ask,
        }
    }
}
