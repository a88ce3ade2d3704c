//! The three axes together, and which of their nodes are solved for.

use ndarray::Array3;

use crate::Axis;

/// What a scheme does at a node.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NodeKind {
    /// The value is solved for.
    Interior,
    /// Solvent, but on the edge of what can be solved: the value is given.
    Boundary,
    /// Outside the solvent set.
    Insolvent,
}

/// A mesh over shares, cash and price. Arrays on it are indexed in that order, so that each line
/// of prices is contiguous.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// Shares held.
    pub shares: Axis,
    /// Cash held; a single node where the value is linear in cash.
    pub cash: Axis,
    /// Share prices.
    pub prices: Axis,
}

impl Mesh {
    /// A mesh from its axes.
    pub fn new(shares: Axis, cash: Axis, prices: Axis) -> Self {
        Self { shares, cash, prices }
    }

    /// Nodes along each axis.
    #[inline]
    pub fn shape(&self) -> [usize; 3] {
        [&self.shares, &self.cash, &self.prices].map(|axis| axis.nodes().len())
    }

    /// The (shares, cash, price) of a node.
    #[inline]
    pub fn point(&self, [i, j, k]: [usize; 3]) -> [f64; 3] {
        [self.shares.nodes()[i], self.cash.nodes()[j], self.prices.nodes()[k]]
    }

    /// `value` at every node.
    pub fn map<T>(&self, mut value: impl FnMut([usize; 3]) -> T) -> Array3<T> {
        Array3::from_shape_fn(self.shape(), |(i, j, k)| value([i, j, k]))
    }

    /// Tells the nodes apart.
    ///
    /// A solvent node is on the boundary if, along any axis marked in `guarded`, its neighbour is
    /// not `usable`. `usable` is also asked about the positions just beyond the faces, as `None`.
    pub fn classify(
        &self,
        solvent: impl Fn([usize; 3]) -> bool,
        guarded: [bool; 3],
        usable: impl Fn(Option<[usize; 3]>) -> bool,
    ) -> Array3<NodeKind> {
        let shape = self.shape();
        self.map(|node| {
            let neighbour = |axis: usize, step: isize| {
                let mut next = node;
                next[axis] =
                    node[axis].checked_add_signed(step).filter(|&index| index < shape[axis])?;
                Some(next)
            };
            let exposed = |axis: usize| {
                guarded[axis] && !(usable(neighbour(axis, -1)) && usable(neighbour(axis, 1)))
            };
            match (solvent(node), (0..3).any(exposed)) {
                (false, _) => NodeKind::Insolvent,
                (true, true) => NodeKind::Boundary,
                (true, false) => NodeKind::Interior,
            }
        })
    }

    /// Trilinear interpolation at (shares, cash, price); `None` outside the mesh, or if a node
    /// that carries weight has no value.
    pub fn interpolate(
        &self,
        at: [f64; 3],
        value: impl Fn([usize; 3]) -> Option<f64>,
    ) -> Option<f64> {
        let cells =
            [self.shares.locate(at[0])?, self.cash.locate(at[1])?, self.prices.locate(at[2])?];
        (0..8)
            .map(|corner| {
                let up = [0, 1, 2].map(|axis| (corner >> axis) & 1);
                let weight: f64 = (0..3)
                    .map(|axis| if up[axis] == 1 { cells[axis].1 } else { 1.0 - cells[axis].1 })
                    .product();
                // A point meant to be on a node may miss it by a rounding error.
                if weight < 1e-13 {
                    Some(0.0)
                } else {
                    Some(weight * value([0, 1, 2].map(|axis| cells[axis].0 + up[axis]))?)
                }
            })
            .sum()
    }
}
