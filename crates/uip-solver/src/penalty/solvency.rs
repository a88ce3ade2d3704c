//! Power and log utility: a cash axis, on which only the nodes that afford the cover are solved.

use uip_grid::{Mesh, NodeKind};

use super::policy_iteration::{Discretisation, Holding, Trade};
use super::scheme::Step;
use crate::math::quadrature::Quadrature;
use crate::problem::{Cover, ForwardModel, Position};

/// The solvent set of one position, at the time last moved to.
pub(super) struct Solvency<'a> {
    model: &'a ForwardModel,
    cover: Cover<'a>,
    exponent: f64,
    /// Whether a node that one price step could make insolvent must move to the cover.
    guards_cover: bool,
    pub(super) kinds: Vec<NodeKind>,
    /// For each node, the cash cell that buying and selling end in, and how far along it.
    landings: Vec<[Option<(u32, f64)>; 2]>,
}

impl<'a> Solvency<'a> {
    pub(super) fn new(
        model: &'a ForwardModel,
        position: Position,
        exponent: f64,
        guards_cover: bool,
    ) -> Self {
        let cover = Cover::new(model, &model.payoffs[position]);
        Self { model, cover, exponent, guards_cover, kinds: vec![], landings: vec![] }
    }

    /// Sets the solvent set and the trades for `time`, and the `known` value of each node that is
    /// not solved.
    pub(super) fn move_to(&mut self, time: f64, mesh: &Mesh, known: &mut [f64]) {
        let (shares, cash, forwards) =
            (mesh.shares.nodes(), mesh.cash.nodes(), mesh.prices.nodes());
        let (cover, remaining) = (&self.cover, self.model.expiry - time);
        let cheapest = |&held: &f64| {
            forwards.iter().map(|&forward| cover.cheapest(held, forward, remaining).0).collect()
        };
        let needed: Vec<Vec<f64>> = shares.iter().map(cheapest).collect();
        let solvent = |[i, j, k]: [usize; 3]| cash[j] > needed[i][k];
        let guarded = [false, false, self.guards_cover];
        let kinds = mesh.classify(solvent, guarded, |node| node.is_none_or(solvent));
        let mut rule = Quadrature::default();
        let worth = |&forward: &f64| {
            let hedge = cover.cheapest(0.0, forward, remaining).1;
            hedge.map_or(0.0, |it| cover.worth(it, self.exponent, forward, remaining, &mut rule))
        };
        let worths: Vec<f64> = forwards.iter().map(worth).collect();
        self.kinds.clear();
        self.landings.clear();
        for (((i, j, k), &kind), known) in kinds.indexed_iter().zip(known) {
            if kind != NodeKind::Interior {
                // Move to the cover and keep the rest in cash: always possible, rarely best.
                *known = worths[k] - needed[i][k] - shares[i] * forwards[k];
            }
            self.kinds.push(kind);
            self.landings.push([i + 1, i.wrapping_sub(1)].map(|next| {
                let trade = shares.get(next).filter(|_| kind == NodeKind::Interior)? - shares[i];
                let paid = trade * forwards[k] + self.model.costs.of_trade(trade, forwards[k]);
                let (cell, along) = mesh.cash.locate(cash[j] - paid)?;
                Some((cell as u32, along))
            }));
        }
    }
}

/// A step on the cash axis.
pub(super) struct Solvent<'a>(pub(super) &'a Step<'a>, pub(super) &'a Solvency<'a>);

impl Discretisation<0, 2> for Solvent<'_> {
    fn shape(&self) -> [usize; 3] {
        self.0.shape()
    }

    #[inline(always)]
    fn holding(&self, node: [usize; 3], flat: usize, values: &[f64]) -> Holding<0> {
        match self.1.kinds[flat] {
            NodeKind::Interior => self.0.along_line(node, flat, values),
            _ => Holding::fixed(self.0.known[flat]),
        }
    }

    #[inline(always)]
    fn trades(&self, node: [usize; 3], flat: usize) -> [Option<Trade>; 2] {
        let (grid, next) = (self.0.grid, self.0.next_holdings(node));
        let trade = |side: usize| {
            let ((cell, along), (next, cost)) = (self.1.landings[flat][side]?, next[side]?);
            let target = grid.flat([next, cell as usize, node[2]]);
            let above = if along > 0.0 { target + grid.prices().len() } else { target };
            Some(Trade { links: [(target, 1.0 - along), (above, along)], cost })
        };
        [trade(0), trade(1)]
    }
}
