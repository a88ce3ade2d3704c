//! The spots at which the next trade falls due.

use uip_model::{Problem, Side};
use uip_solver::{Band, Policy, Settings, SolveError, State, policy};

/// The search goes this many deviations of the whole life either way, which a policy's mesh covers,
const REACH: f64 = 2.5;
/// in this many steps, which are shortest near today's spot.
const STEPS: u32 = 400;
const BISECTIONS: u32 = 40;
/// Only the movement of the edges is read from the policy, so it may be this much coarser than the
/// band, down to a tolerance of `COARSEST`.
const SLACK: f64 = 10.0;
const COARSEST: f64 = 1e-3;
/// An edge may be in doubt by this share of its movement, and the distance to its spot then is too.
const DOUBT: f64 = 0.1;

/// Where the holding leaves the band.
#[derive(Debug, Clone, Copy)]
pub(super) struct Trigger {
    pub(super) spot: f64,
    /// Whether it is then too small.
    pub(super) is_buy: bool,
    pub(super) is_converged: bool,
}

struct Search<'a> {
    policy: Policy,
    problem: &'a Problem,
    shares: f64,
    /// Cash after today's trade.
    cash: f64,
    /// Today's edges less the policy's.
    shift: [f64; 2],
}

impl Search<'_> {
    fn state(&self, spot: f64) -> State {
        State::new(0.0, spot, self.shares, self.cash + self.shares * spot)
    }

    /// Whether to buy at `spot`, if there is a trade.
    fn due(&self, spot: f64) -> Option<bool> {
        let band = self.policy.band(self.state(spot));
        let rounding = 1e-12 * self.shares.abs().max(self.problem.contract().size());
        let is_low = self.shares < band.lower + self.shift[0] - rounding;
        (is_low || self.shares > band.upper + self.shift[1] + rounding).then_some(is_low)
    }

    fn trigger(&self, direction: f64) -> Option<Trigger> {
        let today = self.problem.market().spot();
        let reach = direction * REACH * self.problem.variance(0.0, self.problem.horizon()).sqrt();
        let at = |step: u32| today * (reach * (f64::from(step) / f64::from(STEPS)).powi(2)).exp();
        let on_mesh =
            (1..=STEPS).take_while(|&step| self.policy.error(self.state(at(step))).is_some());
        let (step, is_buy) = on_mesh.filter_map(|step| Some((step, self.due(at(step))?))).next()?;
        let (mut inside, mut outside) = (at(step - 1), at(step));
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (inside + outside);
            *(if self.due(middle).is_some() { &mut outside } else { &mut inside }) = middle;
        }
        // A holding on an edge is traded at any move.
        let spot = if (inside / today - 1.0).abs() < 1e-8 { today } else { inside };
        let [from, to] = [today, outside].map(|spot| self.policy.band(self.state(spot)));
        let moved = if is_buy { to.lower - from.lower } else { to.upper - from.upper };
        let is_converged = self.policy.is_converged(self.state(spot))
            || self
                .policy
                .error(self.state(spot))
                .is_some_and(|error| error <= DOUBT * moved.abs());
        Some(Trigger { spot, is_buy, is_converged })
    }
}

/// The nearest spots below and above today's at which the buyer of `problem` would trade again at
/// once, after today's `trade` into `band`.
pub(super) fn triggers(
    problem: &Problem,
    settings: &Settings,
    (band, trade): (Band, f64),
) -> Result<[Option<Trigger>; 2], SolveError> {
    let tolerance = (SLACK * settings.tolerance()).min(COARSEST).max(settings.tolerance());
    let policy = policy(problem, Some(Side::Bid), &settings.clone().with_tolerance(tolerance)?)?;
    let (spot, investor) = (problem.market().spot(), problem.investor());
    let cash = investor.cash() - trade * spot - problem.costs().of_trade(trade, spot);
    let mut search =
        Search { policy, problem, shares: investor.shares() + trade, cash, shift: [0.0; 2] };
    let own = search.policy.band(search.state(spot));
    search.shift = [band.lower - own.lower, band.upper - own.upper]
        .map(|gap| if gap.is_finite() { gap } else { 0.0 });
    Ok([-1.0, 1.0].map(|direction| search.trigger(direction)))
}
