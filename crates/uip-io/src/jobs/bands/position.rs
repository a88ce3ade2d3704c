//! One position's policy.

use uip_model::{Exercise, Leg, Problem, Side, black_scholes};
use uip_solver::{Policy, SolveError, State};

use super::times::telling;
use crate::{Cell, Scenario};

/// This many times the full hedge lies beyond every band.
const FAR_HEDGE: f64 = 100.0;

/// One position's policy, read at today's net wealth.
pub(super) struct Position<'a> {
    pub(super) problem: &'a Problem,
    pub(super) side: Option<Side>,
    pub(super) policy: Policy,
    /// The held legs, then the traded ones.
    book: Vec<Leg>,
    /// Cash after the premium, with shares and options at their frictionless value.
    net: f64,
}

impl<'a> Position<'a> {
    pub(super) fn new(scenario: &'a Scenario, side: Option<Side>) -> Result<Self, SolveError> {
        let (problem, investor) = (&scenario.problem, scenario.problem.investor());
        let (policy, book) =
            (uip_solver::policy(problem, side, &scenario.settings)?, problem.book(side));
        let (mut position, spot) =
            (Self { problem, side, policy, book, net: 0.0 }, problem.market().spot());
        position.net = investor.cash() + investor.shares() * spot + position.options(0.0, spot);
        if let (Some(side), true) = (side, investor.utility().depends_on_wealth()) {
            let quote = uip_solver::price(problem, &scenario.settings)?;
            let premium = quote.side(side).price.unwrap_or(quote.black_scholes);
            position.net -= side.sign() * premium * problem.contract().size();
        }
        Ok(position)
    }

    /// About what the legs that are still open are worth. It serves only to place wealth.
    fn options(&self, time: f64, spot: f64) -> f64 {
        let (problem, market) = (self.problem, self.problem.market());
        let market = market.with_spot(spot).unwrap_or(*market);
        let is_american = problem.contract().exercise() == Exercise::American;
        let value = |(index, leg): (usize, &Leg)| {
            let left = problem.expiry_of(leg) - time;
            let european = black_scholes(&[*leg], &market, left).price;
            let is_early = is_american && index >= problem.investor().held().len();
            match left < 0.0 {
                true => 0.0,
                false if is_early && leg.payoff(spot).abs() > european.abs() => leg.payoff(spot),
                false => european,
            }
        };
        self.book.iter().enumerate().map(value).sum()
    }

    /// The state with today's shares, for reading a band.
    pub(super) fn state(&self, time: f64, spot: f64) -> State {
        let wealth = self.net * self.problem.interest(0.0, time).exp() - self.options(time, spot);
        State::new(telling(self.problem, time), spot, self.problem.investor().shares(), wealth)
    }

    /// The state with a holding in the middle of the band. Where there are several, as for one who
    /// may as well exercise as hedge, it is the band that hedges most.
    pub(super) fn hedged(&self, time: f64, spot: f64) -> State {
        let (mut state, problem) = (self.state(time, spot), self.problem);
        let in_lots =
            |shares: f64| problem.costs().lot().map_or(shares, |lot| (shares / lot).round() * lot);
        let today = state.shares;
        let long = self.book.last().map_or(0.0, |leg| leg.count() * leg.option_type().direction());
        state.shares = today - in_lots(FAR_HEDGE * long);
        let band = self.policy.targets(state).unwrap_or_else(|| self.policy.band(state));
        let middle = 0.5 * (band.lower + band.upper);
        state.shares = today;
        state.shares +=
            if middle.is_finite() { in_lots(middle - today) } else { self.policy.trade(state) };
        state
    }

    pub(super) fn name(&self) -> &'static str {
        self.side.map_or("none", Side::name)
    }

    pub(super) fn title(&self) -> &'static str {
        self.side.map_or("No option", |side| if side == Side::Bid { "Buyer" } else { "Writer" })
    }

    /// Whether it is long the traded option, and so picks the moment of any exercise.
    pub(super) fn is_holder(&self) -> bool {
        self.side.is_some() && self.book.last().is_some_and(|leg| leg.count() > 0.0)
    }

    /// Whether trades go to targets that are not the band's edges.
    pub(super) fn has_targets(&self) -> bool {
        self.policy.targets(self.state(0.0, self.problem.market().spot())).is_some()
    }

    /// The band, its error, and any targets.
    pub(super) fn cells(&self, state: State) -> Vec<(&'static str, Cell)> {
        let (band, targets) = (self.policy.band(state), self.policy.targets(state));
        let mut cells = vec![
            ("lower", band.lower.into()),
            ("upper", band.upper.into()),
            ("error", self.policy.error(state).into()),
        ];
        if self.has_targets() {
            cells.push(("target_lower", targets.map(|targets| targets.lower).into()));
            cells.push(("target_upper", targets.map(|targets| targets.upper).into()));
        }
        cells
    }
}
