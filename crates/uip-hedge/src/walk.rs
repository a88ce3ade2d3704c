//! Every strategy's accounts along one path of prices.

use rayon::join;
use uip_model::{Feature, InvalidInput, Problem, Side, black_scholes};
use uip_solver::{
    Band, Definition, Policy, Settings, SideQuote, SolveError, State, Warning, policy, price,
};

use crate::account::{Account, Closed, Delivery, Entry, in_lots, is_in_the_money};
use crate::exercise::{Holder, Right, frictionless_exercise};
use crate::replica::{Replica, has_gaps, without_gaps};
use crate::schedule::{Mark, Stop, stops};
use crate::strategy::{COUNT, Rules, Strategy, Terms};

/// Walks × dates × legs allowed in one run: several minutes' work.
pub(crate) const MOST_WORK: f64 = 5e9;

/// What the accounts and the paths know of. One that the model gains later is refused by name.
const FEATURES: [Feature; 15] = [
    Feature::American,
    Feature::CashDividend,
    Feature::LegExpiry,
    Feature::VolCurve,
    Feature::RateCurve,
    Feature::CostPerShare,
    Feature::Fee,
    Feature::MinFee,
    Feature::BorrowFee,
    Feature::Lot,
    Feature::Jump,
    Feature::VarianceGamma,
    Feature::Event,
    Feature::MaxMove,
    Feature::AversionCurve,
];

/// The closed accounts of one path.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Ending {
    /// Terminal wealth without the contracts.
    pub(crate) without: f64,
    pub(crate) accounts: [Closed; COUNT],
}

/// The solver's policies without the contracts and with them.
struct Policies {
    without: Policy,
    with: Policy,
}

impl Policies {
    fn solve(problem: &Problem, side: Side, settings: &Settings) -> Result<Self, SolveError> {
        let solve = |side| policy(problem, side, settings);
        let (without, with) = join(|| solve(None), || solve(Some(side)));
        Ok(Self { without: without?, with: with? })
    }

    fn of(&self, account: &Account) -> &Policy {
        if account.is_exercised { &self.without } else { &self.with }
    }
}

/// All that one problem's paths share.
pub(crate) struct Hedger {
    problem: Problem,
    side: Side,
    pub(crate) quote: SideQuote,
    /// The price per share that changes hands: the solver's, or else the frictionless one.
    pub(crate) premium: f64,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) strategies: &'static [Strategy],
    pub(crate) stops: Vec<Stop>,
    pub(crate) right: Option<Right>,
    optimal: Policies,
    /// Those of the problem with no jumps and no events, if they are to be run.
    ignoring: Option<Policies>,
    replica: Option<Replica>,
    /// The frictionless exercise rule of an American contract.
    boundary: Option<Policy>,
    /// The classical rules on each trading date.
    rules: Vec<Rules>,
    /// Whether there is nothing to hedge, earn or sell without the contracts.
    is_idle: bool,
}

impl Hedger {
    /// Solves `problem`, on each trading day if it has no dates.
    pub(crate) fn new(
        problem: &Problem,
        side: Side,
        (holder, ignore_gaps): (Holder, bool),
        settings: &Settings,
    ) -> Result<Self, SolveError> {
        problem.require_only(&FEATURES, "a hedge on paths")?;
        let (problem, settings) = (
            problem.clone().on_dates(),
            &settings.clone().with_definition(Definition::Indifference),
        );
        let (market, investor, horizon) = (problem.market(), problem.investor(), problem.horizon());
        if horizon == 0.0 {
            return Err(
                InvalidInput::number("expiry", horizon, "some time left to hedge in").into()
            );
        }
        if ignore_gaps && !has_gaps(&problem) {
            let expected = "a jump, variance-gamma or an event before expiry for it to ignore";
            return Err(InvalidInput::new("ignore-gaps", "given", expected).into());
        }
        let right = Right::of(&problem, side, holder)?;
        // Both sides of a plain problem are quick, and give the very digits of its quote.
        let is_plain = problem.features().next().is_none();
        let pricing = if is_plain { settings.clone() } else { settings.clone().with_side(side) };
        let ignoring = || Policies::solve(&without_gaps(&problem)?, side, settings);
        let ((quote, optimal), (replica, ignoring)) = join(
            || join(|| price(&problem, &pricing), || Policies::solve(&problem, side, settings)),
            || join(|| Replica::solve(&problem, side, settings), || ignore_gaps.then(ignoring)),
        );
        let (quote, optimal, replica, ignoring) =
            (quote?, optimal?, replica?, ignoring.transpose()?);
        let boundary = right.map(|_| frictionless_exercise(&problem, settings)).transpose()?;

        let relevant = |warning: &&Warning| {
            !warning.is_about_band() && warning.side().is_none_or(|own| own == side)
        };
        let mut warnings: Vec<_> = quote
            .warnings
            .iter()
            .filter(relevant)
            .chain(optimal.with.warnings())
            .cloned()
            .collect();

        let (held, stops) = (problem.book(None), stops(&problem, side));
        let options =
            held.iter().map(|leg| black_scholes(&[*leg], market, problem.expiry_of(leg)).price);
        let net = investor.cash() + investor.shares() * market.spot() + options.sum::<f64>();
        let terms =
            Terms::new(&problem, side, investor.utility().risk_aversion(net * stops[0].growth));
        let dates = stops.iter().filter(|stop| stop.date.is_some());
        let rules = Vec::from_iter(dates.map(|stop| Rules::new(&terms, stop)));
        let is_long = problem.contract().legs().iter().any(|leg| side.sign() * leg.count() > 0.0);
        if is_long && rules.iter().any(Rules::is_leland_negative) {
            let message = "leland: its variance turns negative where gamma is long, so there it hedges at a tenth of the volatility";
            warnings.push(Warning::new("negative-variance", message));
        }
        let (premium, quote) =
            (quote.side(side).price.unwrap_or(quote.black_scholes), *quote.side(side));
        let has_no_premium = market.drift_follows_rate()
            || (market.drift() == market.rate()
                && problem.features().all(|f| f != Feature::RateCurve));
        let is_idle = held.is_empty() && has_no_premium && investor.shares() == 0.0;
        Ok(Self {
            problem,
            side,
            quote,
            premium,
            warnings,
            strategies: Strategy::run(ignore_gaps),
            stops,
            right,
            optimal,
            ignoring,
            replica,
            boundary,
            rules,
            is_idle,
        })
    }

    pub(crate) fn dates(&self) -> usize {
        self.rules.len()
    }

    /// Trades along `marks`, which has one for each stop. An entry's index is that of its stop.
    pub(crate) fn walk(&self, marks: &[Mark], mut record: impl FnMut(Entry)) -> Ending {
        let (problem, investor) = (&self.problem, self.problem.investor());
        let opening = |cash: f64| Account::new(cash * self.stops[0].growth, investor.shares());
        let paid = self.side.sign() * self.premium * problem.contract().size();
        let (mut without, mut all) =
            (opening(investor.cash()), [opening(investor.cash() - paid); COUNT]);
        let accounts = &mut all[..self.strategies.len()];
        let has_carry = problem.market().dividend() != 0.0 || problem.costs().borrow_fee() > 0.0;
        for (index, (stop, mark)) in self.stops.iter().zip(marks).enumerate() {
            if has_carry && index > 0 {
                let from = marks[index - 1].after * self.stops[index - 1].growth;
                let value = share_years(stop, from, mark.spot * stop.growth);
                accounts.iter_mut().chain([&mut without]).for_each(|a| a.carry(problem, value));
            }
            if stop.settles_first {
                self.settle(stop, mark.after, &mut without, accounts);
            }
            if let Some(date) = stop.date {
                self.exercise(stop, mark.spot, accounts);
                self.trade(stop, &self.rules[date], mark.spot, &mut without, accounts);
            }
            if !stop.settles_first {
                for account in accounts.iter_mut().chain([&mut without]) {
                    account.cash += account.shares * mark.paid * stop.growth;
                }
                self.settle(stop, mark.after, &mut without, accounts);
            }
            if index + 1 == self.stops.len() {
                accounts
                    .iter_mut()
                    .chain([&mut without])
                    .for_each(|a| a.close(problem, mark.after));
            }
            if stop.date.is_some() || stop.has_expiry() || mark.paid > 0.0 {
                let spot = if stop.date.is_some() { mark.spot } else { mark.after };
                for (&strategy, account) in self.strategies.iter().zip(&mut *accounts) {
                    record(account.entry(index, strategy, stop, spot));
                }
            }
        }
        Ending { without: without.cash, accounts: all.map(Closed::from) }
    }

    /// The policies that `strategy` follows, unless it is classical.
    fn policies(&self, strategy: Strategy) -> Option<&Policies> {
        match strategy {
            Strategy::Optimal => Some(&self.optimal),
            Strategy::IgnoreGaps => self.ignoring.as_ref(),
            _ => None,
        }
    }

    fn settle(&self, stop: &Stop, spot: f64, without: &mut Account, accounts: &mut [Account]) {
        if !stop.has_expiry() {
            return;
        }
        let [held, traded] =
            [&stop.held, &stop.traded].map(|legs| Delivery::of(&self.problem, legs, spot));
        without.receive(held, stop);
        for account in accounts {
            account.receive(held, stop);
            if !account.is_exercised {
                account.receive(traded, stop);
            }
        }
    }

    fn exercise(&self, stop: &Stop, spot: f64, accounts: &mut [Account]) {
        let (settlement, costs) = (self.problem.contract().settlement(), self.problem.costs());
        let is_possible = |right: &Right| {
            stop.precedes(right.expiry) && is_in_the_money(&right.leg, settlement, costs, spot)
        };
        let Some(right) = self.right.filter(is_possible) else { return };
        let is_past_boundary = (self.boundary.as_ref())
            .is_some_and(|boundary| boundary.exercises(State::new(stop.time, spot, 0.0, 0.0)));
        let delivery = Delivery::of(&self.problem, &[right.leg], spot);
        let open =
            self.strategies.iter().zip(accounts).filter(|(_, account)| !account.is_exercised);
        for (&strategy, account) in open {
            let by = |policies: &Policies| policies.with.exercises(account.state(stop, spot));
            let is_now = match right.holder {
                None => self.policies(strategy).map_or(is_past_boundary, by),
                Some(Holder::Worst) => by(&self.optimal),
                Some(Holder::Frictionless) => is_past_boundary,
                Some(Holder::InTheMoney) => true,
                Some(Holder::Expiry) => false,
            };
            if is_now {
                account.exercise(delivery, stop);
            }
        }
    }

    fn trade(
        &self,
        stop: &Stop,
        rules: &Rules,
        spot: f64,
        without: &mut Account,
        accounts: &mut [Account],
    ) {
        let (problem, investor) = (&self.problem, self.problem.investor());
        if !self.is_idle {
            without.trade(
                problem,
                self.optimal.without.trade(without.state(stop, spot)),
                stop,
                spot,
            );
        }
        let hedges = rules.bands(spot, self.replica.as_ref());
        let edge = |edge: f64| {
            (without.shares + edge).max(investor.min_shares()).min(investor.max_shares())
        };
        for (&strategy, account) in self.strategies.iter().zip(accounts) {
            let shares = match self.policies(strategy) {
                Some(policies) => policies.of(account).trade(account.state(stop, spot)),
                None => {
                    let kept = if account.is_exercised { Strategy::None } else { strategy };
                    let hedge = hedges[kept as usize - 1];
                    let band = Band { lower: edge(hedge.lower), upper: edge(hedge.upper) };
                    in_lots(problem, account.shares, band.trade(account.shares))
                }
            };
            account.trade(problem, shares, stop, spot);
        }
    }
}

/// The expected integral of the price over the years before `stop`, given the price at each end.
fn share_years(stop: &Stop, from: f64, to: f64) -> f64 {
    let average =
        if (to / from - 1.0).abs() < 1e-9 { from } else { (to - from) / (to / from).ln() };
    stop.years * average * (1.0 + stop.variance / 12.0)
}
