//! Every strategy's accounts along one path of prices.

use uip_model::{InvalidInput, Leg, Problem, Settlement, Side, black_scholes};
use uip_solver::{
    Band, Definition, Policy, Settings, SideQuote, SolveError, State, Warning, policy, price,
};

use crate::strategy::{COUNT, Rules, Strategy};

/// Walks × dates × legs allowed in one run: several minutes' work.
pub(crate) const MOST_WORK: f64 = 5e9;

/// One strategy on one date of a path. The last date closes the holding and settles the options.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Entry {
    /// The date's place in the path or the history, from 0.
    pub index: usize,
    /// Whose entry it is.
    pub strategy: Strategy,
    /// The price that was traded at, before costs.
    pub spot: f64,
    /// Shares bought; sold, if negative.
    pub trade: f64,
    /// Shares held afterwards.
    pub shares: f64,
    /// What the trade cost.
    pub cost: f64,
    /// Cash afterwards, with premium, interest and dividends.
    pub cash: f64,
}

/// Money is that of the expiry.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Account {
    pub(crate) cash: f64,
    shares: f64,
    pub(crate) costs: f64,
    pub(crate) trades: u32,
}

impl Account {
    /// Returns the trade and its cost.
    fn trade(&mut self, shares: f64, price: f64, cost: f64) -> (f64, f64) {
        self.cash -= shares * price + cost;
        (self.shares, self.costs, self.trades) =
            (self.shares + shares, self.costs + cost, self.trades + u32::from(shares != 0.0));
        (shares, cost)
    }
}

/// The closed accounts of one path.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Ending {
    /// Terminal wealth without the contracts.
    pub(crate) without: f64,
    pub(crate) accounts: [Account; COUNT],
}

/// All that one problem's paths share.
pub(crate) struct Hedger {
    problem: Problem,
    side: Side,
    pub(crate) quote: SideQuote,
    /// The price per share that changes hands: the solver's, or else Black–Scholes.
    pub(crate) premium: f64,
    pub(crate) warnings: Vec<Warning>,
    /// Without the contracts and with them.
    books: [Vec<Leg>; 2],
    policies: [Policy; 2],
    /// Whether there is nothing to hedge, earn or sell without the contracts.
    is_idle: bool,
    /// For each date, the growth of money to expiry and the classical rules.
    growths: Vec<f64>,
    rules: Vec<Rules>,
    /// Years between dates.
    pub(crate) years: f64,
}

impl Hedger {
    /// Solves `problem`, on each trading day if it has no dates.
    pub(crate) fn new(
        problem: &Problem,
        side: Side,
        settings: &Settings,
    ) -> Result<Self, SolveError> {
        problem.require_only(&[], "a hedge on paths")?;
        let (problem, settings) = (
            problem.clone().on_dates(),
            &settings.clone().with_definition(Definition::Indifference),
        );
        let (market, investor, expiry) =
            (problem.market(), problem.investor(), problem.contract().expiry());
        if expiry == 0.0 {
            return Err(InvalidInput::number("expiry", expiry, "some time left to hedge in").into());
        }
        let solve = |side| policy(&problem, side, settings);
        let (quote, (without, with)) = rayon::join(
            || price(&problem, settings),
            || rayon::join(|| solve(None), || solve(Some(side))),
        );
        let (quote, policies) = (quote?, [without?, with?]);

        let relevant = |warning: &&Warning| {
            !warning.is_about_band() && warning.side().is_none_or(|own| own == side)
        };
        let mut warnings: Vec<_> =
            quote.warnings.iter().filter(relevant).chain(policies[1].warnings()).cloned().collect();

        let books = [problem.book(None), problem.book(Some(side))];
        let growth = |remaining: f64| (market.rate() * remaining).exp();
        let net = investor.cash()
            + investor.shares() * market.spot()
            + black_scholes(&books[0], market, expiry).price;
        let aversion = investor.utility().risk_aversion(net * growth(expiry));
        let count = problem.costs().rebalances().unwrap_or(1);
        let years = expiry / f64::from(count);
        let is_long = problem.contract().legs().iter().any(|leg| side.sign() * leg.count() > 0.0);
        if is_long && problem.costs().leland_number(market.vol(), years) >= 1.0 {
            let message = "leland: its variance turns negative where gamma is long, so there it hedges at a tenth of the volatility";
            warnings.push(Warning::new("negative-variance", message));
        }
        let dates = (1..=count).rev().map(|left| f64::from(left) * years);
        let (growths, rules) = dates
            .map(|remaining| {
                (growth(remaining), Rules::new(&problem, side, aversion, remaining, years))
            })
            .unzip();
        let (premium, quote) =
            (quote.side(side).price.unwrap_or(quote.black_scholes), *quote.side(side));
        let is_idle =
            books[0].is_empty() && market.drift() == market.rate() && investor.shares() == 0.0;
        Ok(Self {
            problem,
            side,
            quote,
            premium,
            warnings,
            books,
            policies,
            is_idle,
            growths,
            rules,
            years,
        })
    }

    pub(crate) fn dates(&self) -> usize {
        self.rules.len()
    }

    /// Trades along `spots`, which has a price for each date and one for the expiry.
    pub(crate) fn walk(&self, spots: &[f64], mut record: impl FnMut(Entry)) -> Ending {
        let (investor, costs) = (self.problem.investor(), self.problem.costs());
        let opening = |cash: f64| Account {
            cash: cash * self.growths[0],
            shares: investor.shares(),
            ..Account::default()
        };
        let paid = self.side.sign() * self.premium * self.problem.contract().size();
        let (mut without, mut accounts) =
            (opening(investor.cash()), [opening(investor.cash() - paid); COUNT]);
        let mut enter =
            |index: usize, strategy, growth: f64, account: &Account, (trade, cost): (f64, f64)| {
                let (spot, shares, cost, cash) =
                    (spots[index], account.shares, cost / growth, account.cash / growth);
                record(Entry { index, strategy, spot, trade, shares, cost, cash });
            };
        for (index, (&growth, rules)) in self.growths.iter().zip(&self.rules).enumerate() {
            let hedges = rules.bands(spots[index]);
            let (spot, time, forward) =
                (spots[index], index as f64 * self.years, spots[index] * growth);
            let optimal = |policy: &Policy, account: &Account| {
                policy.trade(State::new(
                    time,
                    spot,
                    account.shares,
                    account.cash / growth + account.shares * spot,
                ))
            };
            let trade = |account: &mut Account, shares: f64| {
                account.trade(shares, forward, costs.of_trade(shares, forward))
            };
            if !self.is_idle {
                let shares = optimal(&self.policies[0], &without);
                trade(&mut without, shares);
            }

            for (strategy, account) in Strategy::ALL.into_iter().zip(&mut accounts) {
                let shares = match (strategy as usize).checked_sub(1) {
                    None => optimal(&self.policies[1], account),
                    Some(classical) => {
                        let edge = |edge: f64| {
                            (without.shares + edge)
                                .max(investor.min_shares())
                                .min(investor.max_shares())
                        };
                        Band {
                            lower: edge(hedges[classical].lower),
                            upper: edge(hedges[classical].upper),
                        }
                        .trade(account.shares)
                    }
                };
                let made = trade(account, shares);
                enter(index, strategy, growth, account, made);
            }
            let next = spots[index + 1] * self.growths.get(index + 1).unwrap_or(&1.0);
            let dividend = self.dividend(forward, next);
            accounts
                .iter_mut()
                .chain([&mut without])
                .for_each(|account| account.cash += account.shares * dividend);
        }
        let (last, spot) = (self.dates(), spots[self.dates()]);
        let close = |account: &mut Account, (cash, delivered): (f64, f64)| {
            (account.cash, account.shares) = (account.cash + cash, account.shares + delivered);
            account.trade(-account.shares, spot, costs.of_liquidation(account.shares, spot))
        };
        close(&mut without, self.settle(&self.books[0], spot));
        let settled = self.settle(&self.books[1], spot);
        for (strategy, account) in Strategy::ALL.into_iter().zip(&mut accounts) {
            let made = close(account, settled);
            enter(last, strategy, 1.0, account, made);
        }
        Ending { without: without.cash, accounts }
    }

    /// What a share is expected to pay between two dates, given its price on each.
    fn dividend(&self, from: f64, to: f64) -> f64 {
        let market = self.problem.market();
        if market.dividend() == 0.0 {
            return 0.0;
        }
        let average =
            if (to / from - 1.0).abs() < 1e-9 { from } else { (to - from) / (to / from).ln() };
        market.dividend() * self.years * average * (1.0 + market.vol().powi(2) * self.years / 12.0)
    }

    /// The cash and the shares that `legs` deliver.
    fn settle(&self, legs: &[Leg], spot: f64) -> (f64, f64) {
        let settlement = self.problem.contract().settlement();
        legs.iter().fold((0.0, 0.0), |(cash, shares), leg| {
            if settlement == Settlement::Cash || leg.option_type().is_digital() {
                return (cash + leg.payoff(spot), shares);
            }
            let direction = leg.option_type().direction();
            let exercised =
                direction * (spot - leg.exercise_threshold(settlement, self.problem.costs())) > 0.0;
            let bought = if exercised { direction * leg.count() } else { 0.0 };
            (cash - bought * leg.strike(), shares + bought)
        })
    }
}
