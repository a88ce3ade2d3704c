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
    /// The last years of the life, in which the upper bound has its dividends paid in cash.
    paid_out: f64,
}

/// The static hedges among which the cheapest cover of a payoff is always found.
#[derive(Debug, Clone)]
pub(crate) struct Cover<'a> {
    model: &'a ForwardModel,
    payoff: &'a Payoff,
    /// The fewest shares at expiry that cover the payoff and keep to the bounds.
    least: f64,
    /// Empty where the bounds allow no cover.
    hedges: Vec<StaticHedge>,
}

impl<'a> Cover<'a> {
    pub(crate) fn new(model: &'a ForwardModel, payoff: &'a Payoff) -> Self {
        let least = least_shares(model, payoff).max(model.bounds.0);
        let mut cover = Self { model, payoff, least, hedges: vec![] };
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
        (StaticHedge { shares, cash: 0.0 - wealth, paid_out: 0.0 }, -slope)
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

    /// Every hedge that the bounds allow with `remaining` years left, and the holding that grows
    /// into it as dividends are reinvested.
    pub(crate) fn holdings(&self, remaining: f64) -> impl Iterator<Item = (f64, StaticHedge)> {
        let (low, high) = self.model.bounds;
        self.hedges.iter().filter_map(move |&hedge| {
            let holding = hedge.shares * self.grown(hedge.shares, -remaining);
            let allowed = holding.clamp(low, high);
            if allowed == holding {
                return Some((holding, hedge));
            }
            // The nearest holding leads to another hedge. Dividends that the upper bound keeps from
            // being reinvested cover nothing, since a share that collapses pays none.
            let unbounded = allowed * self.grown(allowed, remaining);
            let shares = unbounded.min(high);
            let paid_out = match unbounded > high && high > 0.0 {
                true => remaining * (unbounded / high).ln() / (unbounded / allowed).ln(),
                false => 0.0,
            };
            (shares >= self.least)
                .then(|| (allowed, StaticHedge { paid_out, ..self.hedge(shares).0 }))
        })
    }

    /// The factor by which dividends change a holding of `shares` over `years`.
    fn grown(&self, shares: f64, years: f64) -> f64 {
        let (dividend, costs) = (self.model.dividend, self.model.costs);
        // Dividends received buy shares; those owed are paid by selling.
        let price = if shares * dividend > 0.0 { 1.0 + costs.buy() } else { 1.0 - costs.sell() };
        (dividend * years / price).exp()
    }

    /// The [`holdings`](Self::holdings) as `(shares, cash)`.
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
            let mut wealth =
                hedge.cash + self.terminal(self.payoff.region_at(price), price, hedge.shares);
            if hedge.paid_out > 0.0 {
                // Dividends in cash are no cover, but they are worth having.
                let shift = (price / forward).ln() * hedge.paid_out / remaining;
                let dividends = model.gain(shift, hedge.paid_out) - shift.exp_m1();
                wealth += hedge.shares * price * (-shift).exp() * dividends;
            }
            (wealth, shock.weight)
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

#[cfg(test)]
mod tests {
    use uip_model::OptionType::{self, Call, DigitalCall, Put};
    use uip_model::{Costs, Leg, Settlement};

    use super::*;
    use crate::problem::base_model;

    const OPEN: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

    fn payoff(legs: &[(f64, OptionType, f64)], costs: &Costs) -> Payoff {
        let leg = |&(count, kind, strike): &_| Leg::new(count, kind, strike).unwrap();
        Payoff::new(&Vec::from_iter(legs.iter().map(leg)), Settlement::Cash, costs)
    }

    /// The cash that the cheapest cover takes from a holder of no shares, and today's holding.
    fn cheapest(
        legs: &[(f64, OptionType, f64)],
        dividend: f64,
        bounds: (f64, f64),
    ) -> Option<(f64, f64)> {
        let model = ForwardModel { forward: 50.0, dividend, bounds, ..base_model() };
        let payoff = payoff(legs, &model.costs);
        let cover = Cover::new(&model, &payoff);
        Some((cover.cheapest(0.0, 50.0, 1.0).0, cover.today()?))
    }

    #[track_caller]
    fn assert_near(found: Option<(f64, f64)>, wanted: (f64, f64)) {
        let (cash, shares) = found.unwrap();
        assert!((cash - wanted.0).abs() + (shares - wanted.1).abs() < 1e-9, "{found:?}");
    }

    #[test]
    fn plain_options_have_their_textbook_covers() {
        assert_near(cheapest(&[(-1.0, Call, 50.0)], 0.0, OPEN), (50.0 * 1.01 / 0.99, 1.0 / 0.99));
        assert_near(cheapest(&[(-1.0, Put, 45.0)], 0.0, OPEN), (45.0, 0.0));
        assert_near(cheapest(&[(-1.0, Call, 40.0), (1.0, Call, 45.0)], 0.0, OPEN), (5.0, 0.0));
        // Shares worth 1 at the strike cost less than 1 today, if the strike is above the price.
        let shares = 1.0 / (80.0 * 0.99);
        assert_near(cheapest(&[(-1.0, DigitalCall, 80.0)], 0.0, OPEN), (shares * 50.5, shares));
    }

    #[test]
    fn no_holding_on_a_fine_scan_covers_for_less() {
        let legs =
            [(-2.0, Put, 40.0), (3.0, Call, 45.0), (-4.0, Call, 60.0), (-9.0, DigitalCall, 70.0)];
        let payoff = payoff(&legs, &base_model().costs);
        let needed = |shares: f64| {
            let prices = [0.0, 40.0, 45.0, 60.0, 70.0, 70.0 + 1e-9, 1e9];
            let worst = prices.map(|price| payoff.at(price) + 0.99 * shares * price);
            shares * 50.5 - worst.into_iter().fold(f64::MAX, f64::min)
        };
        let (cash, shares) = cheapest(&legs, 0.0, OPEN).unwrap();
        assert!((needed(shares) - cash).abs() < 1e-5);
        assert!((0..4000).all(|i| needed(0.001 * f64::from(i)) > cash - 1e-5));
    }

    #[test]
    fn a_cover_keeps_to_the_bounds_while_dividends_change_its_shares() {
        let (call, put) = ([(-1.0, Call, 50.0)], [(-1.0, Put, 45.0)]);
        let grows = (-0.03_f64 / 1.01).exp() / 0.99;
        assert_near(cheapest(&call, 0.03, OPEN), (50.5 * grows, grows));
        assert_near(cheapest(&call, 0.03, (1.0, 2.0)), (50.5, 1.0));
        assert_near(cheapest(&put, 0.03, (2.0, 2.0)), (45.0 + 101.0, 2.0));
        // Reinvesting would pass the bound, so the call is never covered.
        assert_eq!(cheapest(&call, 0.03, (0.0, 1.0)), None);
        // Shares that are sold to pay for holding them must start above the bound.
        assert_eq!(cheapest(&call, -0.03, (0.0, 1.02)), None);
        // A short holding that may not grow owes dividends without limit.
        assert!(cheapest(&[(2.0, Call, 50.0)], 0.0, (-1.0, -1.0)).is_some());
        assert_eq!(cheapest(&[(2.0, Call, 50.0)], 0.03, (-1.0, -1.0)), None);
    }

    #[test]
    fn shares_alone_are_worth_a_lognormal_s_power_mean() {
        let model = ForwardModel { costs: Costs::new(0.0).unwrap(), ..base_model() };
        let (payoff, rule) = (payoff(&[], &model.costs), &mut Quadrature::default());
        let hedge = StaticHedge { shares: 2.0, cash: 0.0, paid_out: 0.0 };
        for exponent in [-2.0, 0.0, 0.5] {
            let found = Cover::new(&model, &payoff).worth(hedge, exponent, 50.0, 1.0, rule);
            let wanted = 100.0 * (0.05 + 0.045 * (exponent - 1.0)).exp();
            assert!((found / wanted - 1.0).abs() < 1e-6, "{exponent}: {found} against {wanted}");
        }
    }

    #[test]
    fn dividends_in_cash_add_their_mean_to_the_worth() {
        let costs = Costs::new(0.0).unwrap();
        let model = ForwardModel { costs, dividend: 0.03, bounds: (2.0, 2.0), ..base_model() };
        let payoff = payoff(&[], &costs);
        let cover = Cover::new(&model, &payoff);
        let hedge = cover.cheapest(2.0, 50.0, 1.0).1.unwrap();
        let mean = cover.worth(hedge, 1.0, 50.0, 1.0, &mut Quadrature::default());
        assert!((mean - 100.0 * (1.0 + model.mean_gain(0.05, 1.0))).abs() < 1e-3, "{mean}");
    }
}
