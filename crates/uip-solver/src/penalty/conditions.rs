//! The step conditions on the penalty method's mesh. Each gives the value on `grid` just before,
//! from the value just after.

use super::aversion::Aversion;
use super::surface::{Grid, Surface, Weights};
use crate::problem::Payoff;
use crate::timeline::Atom;

/// Each price `moves` to another, and a share is paid the fall. With no move, this changes nodes.
pub(super) fn moved(grid: Grid, after: &Surface, moves: impl Fn(f64) -> f64) -> Surface {
    let landing = |&price: &f64| (moves(price), Weights::among(after.grid.prices(), moves(price)));
    let landings: Vec<_> = grid.prices().iter().map(landing).collect();
    let values = grid.map(|node @ [_, _, k]| {
        let ([shares, cash, price], (to, among)) = (grid.point(node), &landings[k]);
        after.grid.at_price(&after.values, (node, cash + shares * (price - to)), *to, among)
    });
    Surface { grid, values }
}

/// The log price takes one of the `moves`, whose rates are probabilities, and nobody trades.
pub(super) fn gapped(grid: Grid, after: &Surface, moves: &[Atom], aversion: &Aversion) -> Surface {
    let from = |&price: &f64| {
        let to = moves.iter().map(|atom| price * atom.size.exp());
        to.map(|to| (to, Weights::among(after.grid.prices(), to))).collect()
    };
    let landings: Vec<Vec<_>> = grid.prices().iter().map(from).collect();
    let mut outcomes = Vec::new();
    let values = grid.map(|node @ [_, _, k]| {
        let [shares, cash, price] = grid.point(node);
        outcomes.clear();
        outcomes.extend(landings[k].iter().zip(moves).map(|((to, among), atom)| {
            let value = after.grid.at_price(&after.values, (node, cash), *to, among);
            (value + shares * (to - price), atom.rate)
        }));
        aversion.certainty_equivalent(cash + shares * price, &outcomes)
    });
    Surface { grid, values }
}

/// Legs pay `payoff`. `after` gives the value with some shares and cash at the price of a node. Unless the
/// price `is_known`, the payoff is averaged in utility over what each node stands for.
pub(super) fn settled(
    grid: Grid,
    (payoff, is_known): (&Payoff, bool),
    aversion: &Aversion,
    after: impl Fn(f64, f64, [usize; 3]) -> f64,
) -> Surface {
    let prices = grid.prices();
    let cell = |k: usize| {
        let beside = |other: usize| *prices.get(other).filter(|_| !is_known).unwrap_or(&prices[k]);
        payments(payoff, [beside(k.wrapping_sub(1)), prices[k], beside(k + 1)])
    };
    let cells: Vec<_> = (0..prices.len()).map(cell).collect();
    let mut outcomes = Vec::new();
    let values = grid.map(|node @ [_, _, k]| {
        let [shares, cash, price] = grid.point(node);
        outcomes.clear();
        outcomes.extend(cells[k].iter().map(|&(region, paid, share)| {
            let delivered = payoff.regions[region].delivered;
            (paid + after(shares + delivered, cash + paid - delivered * price, node), share)
        }));
        aversion.certainty_equivalent(cash + shares * price, &outcomes)
    });
    Surface { grid, values }
}

/// The `(region, payoff, weight)` outcomes that the price node `here` stands for at an expiry.
///
/// Near a strike they spread over both cells with a hat's weights, so that the price does not
/// depend on where in a cell the strike falls.
fn payments(payoff: &Payoff, [low, here, high]: [f64; 3]) -> Vec<(usize, f64, f64)> {
    let paid =
        |region: usize, at: f64| payoff.regions[region].cash + payoff.regions[region].exposure * at;
    let mut ends: Vec<f64> =
        payoff.thresholds.iter().map(|t| t.price).filter(|&at| low < at && at < high).collect();
    if ends.is_empty() {
        return vec![(payoff.region_at(here), paid(payoff.region_at(here), here), 1.0)];
    }
    ends.extend([low, here, high]);
    ends.sort_by(f64::total_cmp);
    ends.dedup();
    let point = |cell: &[f64], along: f64| {
        let at = cell[0] + along * (cell[1] - cell[0]);
        let hat = 1.0 - (at - here) / (if at < here { low } else { high } - here);
        (payoff.region_at(at), at, hat * (cell[1] - cell[0]) / (high - low))
    };
    let gauss = [0.5 - 0.5 / 3_f64.sqrt(), 0.5 + 0.5 / 3_f64.sqrt()];
    let points: Vec<_> =
        ends.windows(2).flat_map(|cell| gauss.map(|along| point(cell, along))).collect();
    // The mean slope can be hedged, so it adds no risk.
    let slope: f64 =
        points.iter().map(|&(region, _, weight)| weight * payoff.regions[region].exposure).sum();
    points
        .iter()
        .map(|&(region, at, weight)| (region, paid(region, at) - slope * (at - here), weight))
        .collect()
}
