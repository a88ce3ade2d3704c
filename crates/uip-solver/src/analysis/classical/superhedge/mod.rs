//! The perfect hedge on a Cox–Ross–Rubinstein tree, by Roux and Zastawniak's recursion. See "The
//! perfect hedge" in `docs/numerics.md`. Money is today's.

mod piecewise;

use uip_model::{Exercise, Problem, Settlement, Side};

use self::piecewise::Piecewise;
use crate::{Settings, SolveError};

/// The pieces that one side may compute over all nodes: a second or two.
const MOST_PIECES: usize = 50_000_000;

/// Why the tree gives no price.
pub(super) type Refusal = &'static str;

struct Tree<'a> {
    problem: &'a Problem,
    /// 1 for the party that is paid the contract, −1 for the party that owes it.
    sign: f64,
    years: f64,
    /// The log of an up move.
    rise: f64,
}

impl Tree<'_> {
    /// The spot after `ups` up moves in `step` steps, and the discount factor to then.
    fn node(&self, step: usize, ups: usize) -> (f64, f64) {
        let market = self.problem.market();
        let spot = market.spot() * (self.rise * (2.0 * ups as f64 - step as f64)).exp();
        (spot, (-market.rate() * self.years * step as f64).exp())
    }

    /// The cash and the shares that settling at `spot` brings, unless no leg is in the money.
    fn settlement(&self, spot: f64) -> Option<(f64, f64)> {
        let (contract, costs) = (self.problem.contract(), self.problem.costs());
        let paid = contract.legs().iter().filter_map(|leg| {
            let (kind, threshold) =
                (leg.option_type(), leg.exercise_threshold(contract.settlement(), costs));
            let shares = self.sign * kind.direction() * leg.count();
            (kind.direction() * (spot - threshold) > 0.0).then(|| match contract.settlement() {
                Settlement::Physical if !kind.is_digital() => (-shares * leg.strike(), shares),
                _ => (self.sign * leg.payoff(spot), 0.0),
            })
        });
        paid.reduce(|a, b| (a.0 + b.0, a.1 + b.1))
    }
}

/// The cash needed with `y` shares, on being `paid` cash and shares at a `node` from which a short
/// share surely costs no more, and a long one surely brings no less, than `closing` times its price.
fn settled(paid: (f64, f64), (spot, discount): (f64, f64), closing: [f64; 2]) -> Piecewise {
    Piecewise::corner(-paid.1, -paid.0 * discount, closing.map(|share| -share * spot * discount))
}

/// The price of `side` per share on a tree of `steps`, for legs of one expiry in a flat market.
pub(super) fn price(
    problem: &Problem,
    side: Side,
    steps: usize,
    settings: &Settings,
) -> Result<Result<f64, Refusal>, SolveError> {
    let (market, contract, costs) = (problem.market(), problem.contract(), problem.costs());
    let years = contract.expiry() / steps as f64;
    let tree = Tree { problem, sign: side.sign(), years, rise: market.vol() * years.sqrt() };
    if ((market.rate() - market.dividend()) * years).abs() >= tree.rise {
        return Ok(Err("one step of its tree earns more than it risks; give more rebalances"));
    }
    // A share's dividend over a step, as a share of its price at the end.
    let dividend = (market.dividend() * years).exp_m1();
    let returns = [1.0, -1.0].map(|way| (way * tree.rise - market.rate() * years).exp());
    let (bid, ask) = (1.0 - costs.sell(), 1.0 + costs.buy());
    let mut closing = [1.0 + costs.of_liquidation(-1.0, 1.0), 1.0 - costs.of_liquidation(1.0, 1.0)];
    // The holder takes the lesser need, and the other party must meet the greater.
    let choice = (contract.exercise() == Exercise::American)
        .then(|| -side.sign() * contract.legs()[0].count().signum());

    let at_expiry =
        |node: (f64, f64)| settled(tree.settlement(node.0).unwrap_or_default(), node, closing);
    let mut needs = Vec::from_iter((0..=steps).map(|ups| at_expiry(tree.node(steps, ups))));
    let mut pieces = 0;
    for step in (0..steps).rev() {
        for (ups, need) in needs.iter_mut().enumerate().filter(|_| dividend != 0.0) {
            let (spot, discount) = tree.node(step + 1, ups);
            need.tilt(-dividend * spot * discount);
        }
        closing = [
            ask.min(returns[0] * (closing[0] + dividend)),
            bid.max(returns[1] * (closing[1] + dividend)),
        ];
        for ups in 0..=step {
            let node @ (spot, discount) = tree.node(step, ups);
            let held = needs[ups].envelope(&needs[ups + 1], 1.0);
            let going_on = held.after_trading(bid * spot * discount, ask * spot * discount);
            needs[ups] = match choice.and_then(|sign| Some((sign, tree.settlement(spot)?))) {
                Some((sign, paid)) => going_on.envelope(&settled(paid, node, closing), sign),
                None => going_on,
            };
            pieces += held.pieces();
        }
        needs.pop();
        settings.report(1, 1.0 - step as f64 / steps as f64)?;
        if pieces > MOST_PIECES {
            return Ok(Err("its tree exceeds the work limit; give fewer rebalances"));
        }
    }
    let price = -side.sign() * needs[0].at(0.0);
    Ok(if price.is_finite() { Ok(price + 0.0) } else { Err("its tree overflows") })
}
