//! The policy of a plain problem, from the band rule.

use uip_model::{Problem, Side};

use super::{State, no_band};
use crate::accuracy::Goal;
use crate::lattice::BandTable;
use crate::problem::{Cover, ForwardModel, Position, Wealth};
use crate::{Band, Settings, SolveError, Warning, lattice};

#[derive(Debug, Clone)]
enum Rule {
    /// Nothing is ever worth trading.
    Hold,
    /// The frictionless holding.
    Replicate,
    /// From a coarser mesh and from a finer one.
    Tables([BandTable; 2]),
}

#[derive(Debug, Clone)]
pub(super) struct Plain {
    model: ForwardModel,
    wealth: Option<Wealth>,
    floor: f64,
    position: Position,
    rule: Rule,
}

impl Plain {
    pub(super) fn new(
        problem: &Problem,
        side: Option<Side>,
        settings: &Settings,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self, SolveError> {
        let (wealth, model) = ForwardModel::of(problem)?;
        let (position, goal) = (Position::after(side), Goal::new(problem, settings));
        let rule = if model.expiry == 0.0 {
            Rule::Hold
        } else if model.aversion == 0.0 && !(model.bounds.1 - model.bounds.0).is_finite() {
            warnings.push(no_band());
            Rule::Hold
        } else if model.is_frictionless() {
            Rule::Replicate
        } else if wealth.is_some() && Cover::new(&model, &model.payoffs[position]).today().is_none()
        {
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
        Ok(Self { model, wealth, floor: problem.investor().utility().floor(), position, rule })
    }

    /// The band on one of the two meshes, and whether the state lies on that mesh.
    pub(super) fn read(&self, state: State, mesh: usize) -> (Band, bool) {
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
