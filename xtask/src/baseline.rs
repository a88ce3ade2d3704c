//! A plain binomial solver after Davis, Panas and Zariphopoulou, kept as the speed baseline.
//!
//! It fills the whole tree on a uniform share grid, with no smoothing, extrapolation or error
//! estimate. It covers cash settlement and exponential utility, starting from no shares.

use uip_model::{Problem, Side};

/// The bid and the ask per share, on `steps` steps and share steps of `1 / per_share`.
pub(crate) fn quote(problem: &Problem, steps: usize, per_share: usize) -> (f64, f64) {
    let [none, bought, written] = [None, Some(Side::Bid), Some(Side::Ask)]
        .map(|side| certainty_equivalent(problem, side, steps, per_share));
    let contract = problem.contract();
    let scale = (-problem.market().rate() * contract.expiry()).exp() / contract.size();
    (scale * (bought - none), scale * (none - written))
}

fn certainty_equivalent(
    problem: &Problem,
    side: Option<Side>,
    steps: usize,
    per_share: usize,
) -> f64 {
    let (market, costs, expiry) = (problem.market(), problem.costs(), problem.contract().expiry());
    let aversion = problem.investor().utility().risk_aversion(0.0);
    let years = expiry / steps as f64;
    // Nodes do not drift, so that an at-the-money strike stays on one.
    let jump = market.vol() * years.sqrt();
    let rise = ((market.drift() * years).exp() - (-jump).exp()) / (2.0 * jump.sinh());
    let spot =
        |step: usize, ups: usize| market.spot() * (jump * (2.0 * ups as f64 - step as f64)).exp();
    let (zero, lot) = (per_share * 3 / 2, 1.0 / per_share as f64);
    let book = problem.book(side);
    // `exp(−γ wealth)`, by price and holding. Far prices are capped so that it stays finite.
    let capped = |spot: f64| spot.min(200.0 / aversion);
    let mut loss: Vec<Vec<f64>> = (0..=steps)
        .map(|ups| {
            let spot = capped(spot(steps, ups));
            let payoff: f64 = book.iter().map(|leg| leg.payoff(spot)).sum();
            let wealth = |shares: f64| payoff + shares * spot - costs.of_liquidation(shares, spot);
            (0..=2 * zero)
                .map(|node| (-aversion * wealth((node as f64 - zero as f64) * lot)).exp())
                .collect()
        })
        .collect();
    for step in (0..steps).rev() {
        let growth = (market.rate() * (expiry - step as f64 * years)).exp();
        for ups in 0..=step {
            let [now, up] = loss.get_disjoint_mut([ups, ups + 1]).expect("two rows of the tree");
            now.iter_mut().zip(&*up).for_each(|(now, up)| *now += rise * (up - *now));
            let exponent = aversion * lot * capped(spot(step, ups) * growth);
            let (buy, sell) =
                ((exponent * (1.0 + costs.buy())).exp(), (-exponent * (1.0 - costs.sell())).exp());
            for node in (0..2 * zero).rev() {
                now[node] = now[node].min(buy * now[node + 1]);
            }
            for node in 1..=2 * zero {
                now[node] = now[node].min(sell * now[node - 1]);
            }
        }
    }
    -loss[0][zero].ln() / aversion
}

#[cfg(test)]
mod tests {
    use crate::bench::{BASE, BASE_PRICES};

    #[test]
    fn the_baseline_approaches_the_reference() {
        let (bid, ask) = super::quote(&crate::problems::scenario(BASE).unwrap().problem, 200, 40);
        assert!(
            (bid - BASE_PRICES.0).abs() < 0.015 && (ask - BASE_PRICES.1).abs() < 0.015,
            "{bid} {ask}"
        );
    }
}
