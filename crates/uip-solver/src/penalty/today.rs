//! Reading prices, bands and the exercise decision off today's values.

use uip_grid::{Axis, NodeKind};
use uip_model::Side;

use super::meshing::Meshing;
use super::plan::Plan;
use super::policy_iteration::Action;
use super::rollback::Rollback;
use super::surface::Place;
use crate::accuracy::{Sample, Source};
use crate::math::roots::bisect;
use crate::problem::{Cover, Position};
use crate::tuning::penalty as tuned;
use crate::{Band, Definition, Warning};

/// One position that has been rolled back to today, at today's price.
#[derive(Clone, Copy)]
pub(super) struct Today<'a> {
    plan: &'a Plan,
    solved: &'a Rollback<'a>,
    /// Today's share node and price node.
    i: usize,
    k: usize,
    /// Values this close are taken as equal.
    slack: f64,
}

impl<'a> Today<'a> {
    pub(super) fn new(meshing: &Meshing<'a>, solved: &'a Rollback<'a>) -> Self {
        let (plan, mesh) = (meshing.plan, &solved.surface.grid.mesh);
        let i = Place::new(&mesh.shares, plan.model.shares).nearest();
        let k = Place::new(&mesh.prices, plan.model.forward).nearest();
        Self { plan, solved, i, k, slack: meshing.accuracy() }
    }

    /// The place on the second axis of whoever has `cash` and trades to share node `i`.
    fn level(&self, i: usize, cash: f64) -> f64 {
        let (grid, model) = (&self.solved.surface.grid, &self.plan.model);
        let trade = grid.shares()[i] - model.shares;
        cash - trade * model.forward - model.costs.of_trade(trade, model.forward)
            + grid.assets(grid.shares()[i], self.k)
    }

    /// `value` there.
    fn read(&self, i: usize, cash: f64, value: impl Fn(usize) -> f64) -> f64 {
        let (grid, level) = (&self.solved.surface.grid, self.level(i, cash));
        let axis = &grid.mesh.cash;
        let node = |j: usize| value(grid.flat([i, j, self.k]));
        match self.plan.solvency {
            Some(_) => axis.interpolate(level, 2, node),
            None => axis.interpolate(inside(axis, level), 4, node),
        }
    }

    /// The certainty equivalent less cash and shares, at today's holding and `cash`. The penalty
    /// leaves a value a hair short of exercise, which is put right.
    fn value(&self, cash: f64) -> f64 {
        let values = &self.solved.surface.values;
        self.read(self.i, cash, |flat| match &self.solved.obstacle {
            Some(it) => it.sign * (it.sign * values[flat]).max(it.sign * it.values[flat]),
            None => values[flat],
        })
    }

    /// Whether the contract is exercised at share node `i`.
    fn is_exercised(&self, i: usize, cash: f64) -> bool {
        self.solved.obstacle.as_ref().is_some_and(|it| {
            let lead = |flat: usize| it.sign * (self.solved.surface.values[flat] - it.values[flat]);
            self.read(i, cash, lead) <= self.slack
        })
    }

    /// What share node `i` does, at the wealth node that `cash` and today's holding lead to.
    fn action(&self, i: usize, cash: f64) -> Action {
        let (grid, level) = (&self.solved.surface.grid, self.level(i, cash));
        let axis = &grid.mesh.cash;
        let flat = grid.flat([i, Place::new(axis, level).nearest(), self.k]);
        match &self.solved.solvency {
            // A node that is not solved moves to its cover, so it is no part of the band.
            Some(it) if it.kinds[flat] != NodeKind::Interior || inside(axis, level) != level => {
                Action::Sell
            }
            _ => self.solved.iteration.action(flat),
        }
    }

    /// The holdings that do not trade, once the price is paid out of `cash`. Under early exercise
    /// there may be several ranges: this is the one that today's holding is in or is traded to.
    fn band(&self, cash: f64, without: &Self) -> Option<Band> {
        let (model, shares) = (&self.plan.model, self.solved.surface.grid.shares());
        let band = |first: usize, last: usize| {
            let band = Band { lower: shares[first], upper: shares[last] };
            model.opened(band, (shares[0], shares[shares.len() - 1]))
        };
        let holds = |&i: &usize| self.action(i, cash) == Action::Hold;
        let Some(obstacle) = &self.solved.obstacle else {
            return Some(band((0..shares.len()).find(holds)?, (0..shares.len()).rfind(holds)?));
        };
        // Exercise leaves the trades of the position without the contract.
        let mut after = without.band(self.plan.cash, without)?;
        (after.lower, after.upper) =
            (after.lower - obstacle.delivered, after.upper - obstacle.delivered);
        let (mut at, first) = (self.i, self.action(self.i, cash));
        while !self.is_exercised(at, cash) && self.action(at, cash) == first {
            match first {
                Action::Buy => at += 1,
                Action::Sell => at -= 1,
                _ => break,
            }
        }
        let is_writer = obstacle.sign < 0.0;
        let stays = |i: &usize| match self.is_exercised(*i, cash) {
            true => is_writer && after.trade(shares[*i]) == 0.0,
            false => holds(i),
        };
        if !is_writer && self.is_exercised(at, cash) {
            return Some(after);
        }
        if is_writer {
            // The writer's value is concave, so its peak may also be where exercise takes over.
            let buys = |i: &usize| match self.is_exercised(*i, cash) {
                true => shares[*i] < after.lower,
                false => self.action(*i, cash) == Action::Buy,
            };
            at = (0..shares.len()).find(|i| !buys(i))?;
        }
        let lower = (0..at).rev().take_while(stays).last().unwrap_or(at);
        Some(band(lower, (at + 1..shares.len()).take_while(stays).last().unwrap_or(at)))
    }

    /// What the side that leads here pays for the contracts, and stays as well off as `without`.
    fn indifferent(&self, without: f64, (least, most): (f64, f64)) -> f64 {
        bisect(least, most, |paid| self.value(self.plan.cash - paid) - without - paid)
    }

    /// The price of `side`, which leads to this position.
    pub(super) fn sample(&self, side: Side, without: &Self) -> Sample {
        let (plan, model, cash) = (self.plan, &self.plan.model, self.plan.cash);
        let (baseline, is_paid) =
            (without.value(cash), plan.definition == Definition::Indifference);
        let (mut sample, mut covered) = (Sample::new(0.0, None), None);
        // In horizon money.
        let mut paid = self.value(cash) - baseline;
        if plan.solvency.is_some() {
            let cover = Cover::new(model, &model.payoffs[Position::after(side)]);
            let (needed, _) = cover.cheapest(model.shares, model.forward, model.expiry);
            if needed == f64::INFINITY || (cash < needed && !is_paid) {
                return Sample::missing(Warning::uncovered(side, needed));
            }
            covered = cover.today().map(|shares| Band { lower: shares, upper: shares });
            let spare = cash - needed;
            if is_paid && self.value(needed) - baseline >= spare {
                let price = Ok(side.sign() * spare * model.per_share);
                let warning = Some(Warning::cover_binds(side));
                return Sample { price, band: covered, warning, ..sample };
            }
            if is_paid {
                let far = model.hedge_range() * model.forward * 4.0 + model.price_scale * 1e3;
                paid = self.indifferent(baseline, (spare.min(0.0) - far, spare));
            }
            let margin = (paid - model.contracts_value(side)).abs();
            let doubt = coarse_cash(&self.solved.surface.grid.mesh.cash, spare - paid);
            sample.a_priori = Source::CASH_STEP.of(doubt * margin) * model.per_share;
        } else if let (true, [low, .., high]) =
            (is_paid, self.solved.surface.grid.mesh.cash.nodes())
        {
            // The value is level beyond the axis, and rises with cash, so this brackets the price.
            let far = high - low + paid.abs();
            paid = self.indifferent(baseline, (paid - far, paid + far));
        }
        let left = if is_paid || plan.solvency.is_some() { cash - paid } else { cash };
        let band = self.band(left, without).or(covered);
        let right = self.solved.obstacle.as_ref().filter(|it| it.sign > 0.0);
        let exercise_now = right.map(|_| self.is_exercised(self.i, left));
        Sample { price: Ok(side.sign() * paid * model.per_share), band, exercise_now, ..sample }
    }
}

fn inside(axis: &Axis, at: f64) -> f64 {
    at.clamp(axis.nodes()[0], axis.nodes()[axis.nodes().len() - 1])
}

/// The share of a price's margin over the frictionless one that the cash step may put in doubt. The
/// value bends sharply within the cash that is `spare`, which a coarser step misses.
fn coarse_cash(cash: &Axis, spare: f64) -> f64 {
    let steps = cash.nodes().windows(2).map(|cell| cell[1] - cell[0]);
    tuned::CASH_STEP_WEIGHT * (steps.fold(f64::MAX, f64::min) / spare).powi(2).min(1.0)
}
