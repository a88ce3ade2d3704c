//! The optimal hedge at every time, price and wealth.

use uip_model::{Problem, Side};

use crate::accuracy::Goal;
use crate::lattice::BandTable;
use crate::problem::{Cover, ForwardModel, Position, Wealth};
use crate::{Band, Settings, SolveError, Warning, lattice};

/// Where the investor stands at some time before expiry.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct State {
    /// Years from today.
    pub time: f64,
    /// The share price.
    pub spot: f64,
    /// Shares held.
    pub shares: f64,
    /// Cash, premium included, plus the shares at `spot`. Only power and log utility read it.
    pub wealth: f64,
}

impl State {
    /// The state with these fields.
    pub fn new(time: f64, spot: f64, shares: f64, wealth: f64) -> Self {
        Self { time, spot, shares, wealth }
    }
}

#[derive(Debug, Clone)]
enum Rule {
    /// Nothing is ever worth trading.
    Hold,
    /// The frictionless holding.
    Replicate,
    /// From a coarser mesh and from a finer one.
    Tables([BandTable; 2]),
}

/// What one position trades in any state. Make one with [`policy`].
///
/// Times are cut to the option's life. With trading dates, a time stands for the nearest date.
#[derive(Debug, Clone)]
pub struct Policy {
    model: ForwardModel,
    wealth: Option<Wealth>,
    floor: f64,
    position: Position,
    goal: Goal,
    rule: Rule,
    warnings: Vec<Warning>,
}

/// The optimal policy after taking `side` of the trade, or for `None` without it.
///
/// It always comes from the lattice, whose mesh gets finer with the tolerance in `settings`.
///
/// ```
/// # use uip_model::*;
/// use uip_solver::{Settings, State, policy};
/// # let contract = Contract::single(OptionType::Call, 50.0, 1.0)?;
/// # let investor = Investor::new(Utility::exponential(0.1)?);
/// # let problem = Problem::new(Market::new(50.0, 0.3)?, contract, Costs::new(0.01)?, investor)?;
/// let writer = policy(&problem, Some(Side::Ask), &Settings::default())?;
/// // Half a year on, spot has risen to 65 and half a share is no longer enough.
/// assert!(writer.trade(State::new(0.5, 65.0, 0.5, 0.0)) > 0.1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// As [`price`](crate::price), or if no cover keeps the position solvent.
pub fn policy(
    problem: &Problem,
    side: Option<Side>,
    settings: &Settings,
) -> Result<Policy, SolveError> {
    problem.require_only(&[], "a policy")?;
    let (wealth, model) = ForwardModel::of(problem)?;
    let position = Position::after(side);
    let (goal, mut warnings) = (Goal::new(problem, settings), Vec::new());
    let rule = if model.expiry == 0.0 {
        Rule::Hold
    } else if model.aversion == 0.0 && !(model.bounds.1 - model.bounds.0).is_finite() {
        let message = "linear utility has no optimal holding unless min-shares and max-shares bound \
                       it, so the policy never trades";
        warnings.push(Warning::new("no-band", message).about_band());
        Rule::Hold
    } else if model.is_frictionless() {
        Rule::Replicate
    } else if wealth.is_some() && Cover::new(&model, &model.payoffs[position]).today().is_none() {
        return Err(SolveError::OutOfReach {
            reason: Warning::uncovered(side.unwrap_or(Side::Bid), f64::INFINITY).message,
        });
    } else {
        if model.timing_error().is_some() {
            let message = "costs dwarf the price's moves, so edges far from today's holding are only indicative";
            warnings.push(Warning::new("band-not-converged", message).about_band());
        }
        Rule::Tables(lattice::tabulate(&model, wealth, settings, goal, position)?)
    };
    Ok(Policy {
        model,
        wealth,
        floor: problem.investor().utility().floor(),
        position,
        goal,
        rule,
        warnings,
    })
}

impl Policy {
    /// Shares to buy in `state`; to sell, if negative.
    #[inline]
    pub fn trade(&self, state: State) -> f64 {
        Some(self.band(state).trade(state.shares)).filter(|trade| trade.is_finite()).unwrap_or(0.0)
    }

    /// The holdings at which there is no trade.
    ///
    /// The mesh covers about three deviations of the option's whole life either side of today's
    /// spot. Beyond it, the edges move as the frictionless holding does.
    pub fn band(&self, state: State) -> Band {
        self.read(state, 1).0
    }

    /// How far the edges moved on the last refinement, in shares; `None` beyond the mesh.
    pub fn error(&self, state: State) -> Option<f64> {
        let ((coarse, _), (fine, inside)) = (self.read(state, 0), self.read(state, 1));
        inside.then(|| fine.distance(coarse))
    }

    /// Whether [`error`](Self::error) is within what the tolerance allows a band.
    pub fn is_converged(&self, state: State) -> bool {
        self.error(state)
            .is_some_and(|error| error <= self.goal.allowed_in_band(Some(self.band(state))))
    }

    /// What qualifies the policy as a whole.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The band on one of the two meshes, and whether the state lies on that mesh.
    fn read(&self, state: State, mesh: usize) -> (Band, bool) {
        let model = &self.model;
        let time = state.time.clamp(0.0, model.expiry);
        let growth =
            if model.rate == 0.0 { 1.0 } else { (model.rate * (model.expiry - time)).exp() };
        let (forward, wealth) = (state.spot * growth, state.wealth * growth - self.floor);
        let only = |shares: f64| (Band { lower: shares, upper: shares }, true);
        let table = match &self.rule {
            Rule::Hold => return (Band { lower: f64::NEG_INFINITY, upper: f64::INFINITY }, true),
            Rule::Replicate => return only(self.target(time, forward, wealth)),
            Rule::Tables(tables) => tables[mesh].at(time),
        };
        let (costs, held) = (model.costs, state.shares * forward);
        let needed = table.covers().iter().map(|&(shares, cash)| {
            (shares, cash + shares * forward + costs.of_trade(shares - state.shares, forward))
        });
        match needed.reduce(|a, b| if b.1 < a.1 { b } else { a }) {
            Some((cover, needed)) if wealth <= needed * (1.0 + 1e-9) => return only(cover),
            _ => {}
        }
        let log = forward.ln();
        let (mut band, read) =
            table.band(log, [wealth + costs.buy() * held, wealth - costs.sell() * held]);
        if read != log {
            let shift = self.target(time, forward, wealth) - self.target(time, read.exp(), wealth);
            band = Band { lower: band.lower + shift, upper: band.upper + shift };
        }
        let bounded = |edge: f64| edge.max(model.bounds.0).min(model.bounds.1);
        (Band { lower: bounded(band.lower), upper: bounded(band.upper) }, read == log)
    }

    /// The frictionless holding.
    fn target(&self, time: f64, forward: f64, wealth: f64) -> f64 {
        let (model, payoff) = (&self.model, &self.model.payoffs[self.position]);
        let remaining = model.expiry - time;
        let richer = self.wealth.map_or(0.0, |today| {
            let mean = forward * (-model.dividend * remaining).exp();
            (wealth + payoff.frictionless(mean, model.vol * remaining.sqrt()).value).max(0.0)
                / today.net
                - 1.0
        });
        model.target(payoff, forward, remaining).0 + richer * model.merton(forward)
    }
}
