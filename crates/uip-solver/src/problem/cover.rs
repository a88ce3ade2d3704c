//! Solvency under power and log utility: the cheapest buy-and-hold that is certain to end inside
//! the utility's domain. With any cost, no dynamic hedge is certain (Soner, Shreve and Cvitanić).
//!
//! See "The cover" in `docs/numerics.md`.

use super::forward::ForwardModel;
use super::payoff::Payoff;
use crate::math::quadrature::Quadrature;

/// A buy-and-hold: shares at expiry, and the least cash that keeps wealth from going negative.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct StaticHedge {
    pub(crate) shares: f64,
    pub(crate) cash: f64,
}

/// The static hedges among which the cheapest cover of a payoff is always found.
#[derive(Debug, Clone)]
pub(crate) struct Cover<'a> {
    model: &'a ForwardModel,
    payoff: &'a Payoff,
    /// Empty where the bounds allow no cover.
    hedges: Vec<StaticHedge>,
}

impl<'a> Cover<'a> {
    pub(crate) fn new(model: &'a ForwardModel, payoff: &'a Payoff) -> Self {
        let mut cover = Self { model, payoff, hedges: vec![] };
        let least = least_shares(model, payoff).max(model.bounds.0);
        // The cash needed is convex and piecewise linear in the shares; find its corners.
        let most = (least.abs() + 1e3 * model.hedge_range() + 1.0).min(model.bounds.1);
        if least <= model.bounds.1 {
            let most = most.max(least);
            cover.hedges = vec![cover.hedge(least).0];
            cover.add_corners(least, most, 0);
            if most == model.bounds.1 && most > least {
                cover.hedges.push(cover.hedge(most).0);
            }
        }
        cover
    }

    /// Terminal wealth from the options and `shares`, in `region` at `price`.
    fn terminal(&self, region: usize, price: f64, shares: f64) -> f64 {
        let region = self.payoff.regions[region];
        let closing = self.model.costs.of_liquidation(shares + region.delivered, price);
        region.cash + (region.exposure + shares) * price - closing
    }

    /// The hedge with `shares`, and how fast its cash changes with them.
    fn hedge(&self, shares: f64) -> (StaticHedge, f64) {
        let ends = self
            .payoff
            .thresholds
            .iter()
            .enumerate()
            .flat_map(|(i, t)| [(i, t.price), (i + 1, t.price)]);
        let worst = |worst: (f64, f64), (region, price): (usize, f64)| {
            let sign = (shares + self.payoff.regions[region].delivered).signum();
            let slope = price - sign * self.model.costs.of_liquidation(sign, price);
            let wealth = self.terminal(region, price, shares);
            if wealth < worst.0 { (wealth, slope) } else { worst }
        };
        let (wealth, slope) = ends.fold((self.terminal(0, 0.0, shares), 0.0), worst);
        (StaticHedge { shares, cash: 0.0 - wealth }, -slope)
    }

    /// Adds the corners between two holdings, by intersecting the tangents at them.
    fn add_corners(&mut self, low: f64, high: f64, depth: usize) {
        let ((a, falling), (b, rising)) = (self.hedge(low), self.hedge(high));
        let shares = (b.cash - rising * high - a.cash + falling * low) / (falling - rising);
        if !(low < shares && shares < high) || depth > 12 {
            return;
        }
        let corner = self.hedge(shares).0;
        let tangent = a.cash + falling * (shares - low);
        if corner.cash - tangent <= 1e-10 * (a.cash.abs() + (falling * (shares - low)).abs()) {
            self.hedges.push(corner);
        } else {
            self.add_corners(low, shares, depth + 1);
            self.add_corners(shares, high, depth + 1);
        }
    }

    /// Every hedge, as the holding that grows into it over `remaining` years of dividends.
    pub(crate) fn holdings(&self, remaining: f64) -> impl Iterator<Item = (f64, StaticHedge)> {
        let (dividend, costs) = (self.model.dividend, self.model.costs);
        self.hedges.iter().map(move |&hedge| {
            // Dividends received buy shares; those owed are paid by selling.
            let price =
                if hedge.shares * dividend > 0.0 { 1.0 + costs.buy() } else { 1.0 - costs.sell() };
            (hedge.shares * (-dividend * remaining / price).exp(), hedge)
        })
    }

    /// The same as `(shares, cash)`.
    pub(crate) fn plain(&self, remaining: f64) -> impl Iterator<Item = (f64, f64)> {
        self.holdings(remaining).map(|(shares, hedge)| (shares, hedge.cash))
    }

    /// The least cash, in expiry money and above the utility's floor, with which a holder of
    /// `shares` can afford a cover, and that cover. Infinite where there is none.
    pub(crate) fn cheapest(
        &self,
        shares: f64,
        forward: f64,
        remaining: f64,
    ) -> (f64, Option<StaticHedge>) {
        self.holdings(remaining).fold((f64::INFINITY, None), |best, (holding, hedge)| {
            let trade = holding - shares;
            let cash = hedge.cash + trade * forward + self.model.costs.of_trade(trade, forward);
            if cash < best.0 { (cash, Some(hedge)) } else { best }
        })
    }

    /// The holding that is today's cheapest cover.
    pub(crate) fn today(&self) -> Option<f64> {
        let model = self.model;
        let best = self.cheapest(model.shares, model.forward, model.expiry).1?;
        self.holdings(model.expiry).find(|(_, hedge)| *hedge == best).map(|(shares, _)| shares)
    }

    /// What it would cost to insure that an investor with no costs, `net` wealth and `relative` risk
    /// aversion can afford a cover at expiry,
    /// where prices drift at the excess return `excess_return`.
    pub(crate) fn shortfall(&self, net: f64, relative: f64, excess_return: f64) -> f64 {
        let (model, deviation, mut rule) =
            (self.model, self.model.deviation(), Quadrature::default());
        let leverage =
            (model.excess_return - excess_return) * model.expiry / (deviation * relative);
        let mean = model.forward * ((excess_return - model.dividend) * model.expiry).exp();
        rule.evenly(8.0, 0.1);
        let short = rule.shocks.iter().filter_map(|shock| {
            let grown = |start: f64, deviation: f64| {
                start * (deviation * (shock.size - 0.5 * deviation)).exp()
            };
            let price = grown(mean, deviation);
            let needed =
                self.plain(0.0).map(|(shares, cash)| cash + shares * price).reduce(f64::min)?;
            Some(shock.weight * (needed + self.payoff.at(price) - grown(net, leverage)).max(0.0))
        });
        short.sum()
    }

    /// The certainty equivalent of holding `hedge` and nothing else to expiry.
    pub(crate) fn worth(
        &self,
        hedge: StaticHedge,
        exponent: f64,
        forward: f64,
        remaining: f64,
        rule: &mut Quadrature,
    ) -> f64 {
        let (model, deviation) = (self.model, self.model.vol * remaining.sqrt());
        let centre = forward.ln() + (model.excess_return - model.dividend) * remaining
            - 0.5 * deviation * deviation;
        rule.normal(
            8.0,
            2.0,
            2.0,
            self.payoff.thresholds.iter().map(|t| (t.log - centre) / deviation),
        );
        let outcomes = rule.shocks.iter().map(|shock| {
            let price = (centre + deviation * shock.size).exp();
            (
                hedge.cash + self.terminal(self.payoff.region_at(price), price, hedge.shares),
                shock.weight,
            )
        });
        power_mean(outcomes, exponent)
    }
}

/// The fewest shares at expiry with which wealth does not fall without end as the price rises.
pub(crate) fn least_shares(model: &ForwardModel, payoff: &Payoff) -> f64 {
    let top = payoff.regions[payoff.regions.len() - 1];
    let short = top.delivered - top.exposure;
    let closed = 1.0 - model.costs.of_liquidation(short.signum(), 1.0) * short.signum();
    short / closed - top.delivered
}

/// The certainty equivalent of `(wealth, probability)` pairs under the utility `wealth^exponent`,
/// which is the logarithm for an exponent of 0.
pub(crate) fn power_mean(outcomes: impl Iterator<Item = (f64, f64)> + Clone, exponent: f64) -> f64 {
    let logs = outcomes.map(|(wealth, weight)| (wealth.max(1e-300).ln(), weight));
    if exponent == 0.0 {
        return logs.map(|(log, weight)| weight * log).sum::<f64>().exp();
    }
    let top = logs.clone().map(|(log, _)| exponent * log).fold(f64::MIN, f64::max);
    let sum: f64 = logs.map(|(log, weight)| weight * (exponent * log - top).exp()).sum();
    ((top + sum.ln()) / exponent).exp()
}
