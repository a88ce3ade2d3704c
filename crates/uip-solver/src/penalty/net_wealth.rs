//! Any risk aversion: a step on an axis of net wealth, which is cash, shares and options.
//!
//! A trade moves net wealth only by its cost, and a hedged price move hardly moves it, so few nodes
//! follow what would cross a whole axis of cash. The equation is still that at constant cash.

use super::policy_iteration::{Discretisation, Holding, Links, Trade};
use super::scheme::Step;

pub(super) struct NetWealth<'a>(pub(super) &'a Step<'a>);

impl NetWealth<'_> {
    /// The nodes that stand for `wealth` at the shares and price of a node near it.
    #[inline(always)]
    fn links(&self, [i, j, k]: [usize; 3], wealth: f64) -> Links<3> {
        let (grid, near) = (self.0.grid, self.0.grid.near(j, wealth));
        let (first, line, [a, b, c]) =
            (grid.flat([i, near.first, k]), grid.prices().len(), near.weights);
        [(first, a), (first + line, b), (first + 2 * line, c)]
    }
}

impl Discretisation<6, 3> for NetWealth<'_> {
    fn shape(&self) -> [usize; 3] {
        self.0.shape()
    }

    #[inline(always)]
    fn holding(&self, node @ [i, j, k]: [usize; 3], flat: usize, values: &[f64]) -> Holding<6> {
        let (grid, mut links) = (self.0.grid, [(0, 0.0); 6]);
        if k == 0 || k + 1 == grid.prices().len() {
            // Nothing is at risk on a face, so a share must not earn the nodes' drift there.
            let mut row = self.0.along_line(node, flat, values).row;
            let invested = grid.shares()[i] * grid.prices()[k];
            row.rhs -= self.0.years * self.0.diffusion.frame * invested;
            return Holding { row, links };
        }
        let [shares, cash, _] = grid.point(node);
        let sides = [
            self.links([i, j, k - 1], cash + grid.assets(shares, k - 1)),
            self.links([i, j, k + 1], cash + grid.assets(shares, k + 1)),
        ];
        let read = |[a, b, c]: Links<3>| a.1 * values[a.0] + b.1 * values[b.0] + c.1 * values[c.0];
        let mut row = self.0.row(node, flat, values[flat], [read(sides[0]), read(sides[1])]);
        for (side, (entry, own)) in
            [(&mut row.lower, flat - 1), (&mut row.upper, flat + 1)].into_iter().enumerate()
        {
            let rate = -std::mem::take(entry);
            for (link, (other, weight)) in links[3 * side..].iter_mut().zip(sides[side]) {
                match other == own {
                    true => *entry = -rate * weight,
                    false => *link = (other, rate * weight),
                }
            }
        }
        Holding { row, links }
    }

    #[inline(always)]
    fn trades(&self, node @ [_, j, k]: [usize; 3], _: usize) -> [Option<Trade<3>>; 2] {
        let wealth = self.0.grid.mesh.cash.nodes()[j];
        let mut trades = [None; 2];
        for (trade, next) in trades.iter_mut().zip(self.0.next_holdings(node)) {
            if let Some((next, cost)) = next {
                *trade = Some(Trade { links: self.links([next, j, k], wealth - cost), cost });
            }
        }
        trades
    }
}
