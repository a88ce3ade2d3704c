//! Solvency under power and log utility: the cheapest buy-and-hold that is certain to end inside
//! the utility's domain. With any cost, no dynamic hedge is certain (Soner, Shreve and Cvitanić).

use crate::book::Book;
use crate::economy::Economy;
use crate::quadrature::Rule;
use crate::wealth::Wealth;

/// A static position: shares at expiry, and the least cash that keeps wealth from going negative.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Position {
    pub(crate) shares: f64,
    pub(crate) cash: f64,
}

/// The positions among which the cheapest cover of a book is always found.
#[derive(Debug, Clone)]
pub(crate) struct Cover<'a> {
    economy: &'a Economy,
    book: &'a Book,
    /// Empty where the bounds allow no cover.
    positions: Vec<Position>,
}

impl<'a> Cover<'a> {
    pub(crate) fn new(economy: &'a Economy, book: &'a Book) -> Self {
        let mut cover = Self { economy, book, positions: vec![] };
        let least = least_shares(economy, book).max(economy.bounds.0);
        // The cash needed is convex and piecewise linear in the shares; find its corners.
        let most = (least.abs() + 1e3 * economy.hedge_range() + 1.0).min(economy.bounds.1);
        if least <= economy.bounds.1 {
            let most = most.max(least);
            cover.positions = vec![cover.position(least).0];
            cover.add_corners(least, most, 0);
            if most == economy.bounds.1 && most > least {
                cover.positions.push(cover.position(most).0);
            }
        }
        cover
    }

    /// Terminal wealth from the options and `shares`, in `region` at `price`.
    fn terminal(&self, region: usize, price: f64, shares: f64) -> f64 {
        let region = self.book.regions[region];
        let closing = self.economy.costs.of_liquidation(shares + region.delivered, price);
        region.cash + (region.exposure + shares) * price - closing
    }

    /// The position with `shares`, and how fast its cash changes with them.
    fn position(&self, shares: f64) -> (Position, f64) {
        let ends = self
            .book
            .thresholds
            .iter()
            .enumerate()
            .flat_map(|(i, t)| [(i, t.price), (i + 1, t.price)]);
        let worst = |worst: (f64, f64), (region, price): (usize, f64)| {
            let sign = (shares + self.book.regions[region].delivered).signum();
            let slope = price - sign * self.economy.costs.of_liquidation(sign, price);
            let wealth = self.terminal(region, price, shares);
            if wealth < worst.0 { (wealth, slope) } else { worst }
        };
        let (wealth, slope) = ends.fold((self.terminal(0, 0.0, shares), 0.0), worst);
        (Position { shares, cash: 0.0 - wealth }, -slope)
    }

    /// Adds the corners between two holdings, by intersecting the tangents at them.
    fn add_corners(&mut self, low: f64, high: f64, depth: usize) {
        let ((a, falling), (b, rising)) = (self.position(low), self.position(high));
        let shares = (b.cash - rising * high - a.cash + falling * low) / (falling - rising);
        if !(low < shares && shares < high) || depth > 12 {
            return;
        }
        let corner = self.position(shares).0;
        let tangent = a.cash + falling * (shares - low);
        if corner.cash - tangent <= 1e-10 * (a.cash.abs() + (falling * (shares - low)).abs()) {
            self.positions.push(corner);
        } else {
            self.add_corners(low, shares, depth + 1);
            self.add_corners(shares, high, depth + 1);
        }
    }

    /// Every position, as the holding that grows into it over `remaining` years of dividends.
    pub(crate) fn holdings(&self, remaining: f64) -> impl Iterator<Item = (f64, Position)> {
        let (dividend, costs) = (self.economy.dividend, self.economy.costs);
        self.positions.iter().map(move |&position| {
            // Dividends received buy shares; those owed are paid by selling.
            let price = if position.shares * dividend > 0.0 {
                1.0 + costs.buy()
            } else {
                1.0 - costs.sell()
            };
            (position.shares * (-dividend * remaining / price).exp(), position)
        })
    }

    /// The same as `(shares, cash)`.
    pub(crate) fn plain(&self, remaining: f64) -> impl Iterator<Item = (f64, f64)> {
        self.holdings(remaining).map(|(shares, position)| (shares, position.cash))
    }

    /// The least cash, in expiry money and above the utility's floor, with which a holder of
    /// `shares` can afford a cover, and that cover. Infinite where there is none.
    pub(crate) fn cheapest(
        &self,
        shares: f64,
        forward: f64,
        remaining: f64,
    ) -> (f64, Option<Position>) {
        self.holdings(remaining).fold((f64::INFINITY, None), |best, (holding, position)| {
            let trade = holding - shares;
            let cash =
                position.cash + trade * forward + self.economy.costs.of_trade(trade, forward);
            if cash < best.0 { (cash, Some(position)) } else { best }
        })
    }

    /// The holding that is today's cheapest cover.
    pub(crate) fn today(&self) -> Option<f64> {
        let economy = self.economy;
        let best = self.cheapest(economy.shares, economy.forward, economy.expiry).1?;
        self.holdings(economy.expiry)
            .find(|(_, position)| *position == best)
            .map(|(shares, _)| shares)
    }

    /// What it would cost to insure that an investor with no costs can afford a cover at expiry,
    /// where prices drift at the excess return `premium`.
    pub(crate) fn shortfall(&self, wealth: Wealth, premium: f64) -> f64 {
        let (economy, deviation, mut rule) =
            (self.economy, self.economy.deviation(), Rule::default());
        let leverage =
            (economy.premium - premium) * economy.expiry / (deviation * wealth.relative());
        let mean = economy.forward * ((premium - economy.dividend) * economy.expiry).exp();
        rule.evenly(8.0, 0.1);
        let short = rule.shocks.iter().filter_map(|shock| {
            let grown = |start: f64, deviation: f64| {
                start * (deviation * (shock.size - 0.5 * deviation)).exp()
            };
            let price = grown(mean, deviation);
            let needed =
                self.plain(0.0).map(|(shares, cash)| cash + shares * price).reduce(f64::min)?;
            Some(
                shock.weight
                    * (needed + self.book.payoff(price) - grown(wealth.net, leverage)).max(0.0),
            )
        });
        short.sum()
    }

    /// The certainty equivalent of holding `position` and nothing else to expiry.
    pub(crate) fn worth(
        &self,
        position: Position,
        exponent: f64,
        forward: f64,
        remaining: f64,
        rule: &mut Rule,
    ) -> f64 {
        let (economy, deviation) = (self.economy, self.economy.vol * remaining.sqrt());
        let centre = forward.ln() + (economy.premium - economy.dividend) * remaining
            - 0.5 * deviation * deviation;
        rule.normal(
            8.0,
            2.0,
            2.0,
            self.book.thresholds.iter().map(|t| (t.log - centre) / deviation),
        );
        let outcomes = rule.shocks.iter().map(|shock| {
            let price = (centre + deviation * shock.size).exp();
            (
                position.cash + self.terminal(self.book.region_at(price), price, position.shares),
                shock.weight,
            )
        });
        power_mean(outcomes, exponent)
    }
}

/// The fewest shares at expiry with which wealth does not fall without end as the price rises.
pub(crate) fn least_shares(economy: &Economy, book: &Book) -> f64 {
    let top = book.regions[book.regions.len() - 1];
    let short = top.delivered - top.exposure;
    let closed = 1.0 - economy.costs.of_liquidation(short.signum(), 1.0) * short.signum();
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
