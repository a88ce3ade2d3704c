//! Prices by the penalty method: implicit finite differences, independent of the lattice.

mod meshing;
pub mod paper;
mod policy_iteration;
mod scheme;
#[cfg(test)]
mod tests;

use uip_grid::Mesh;
use uip_model::Side;

use self::meshing::Meshing;
use self::scheme::{Aversion, Scheme, Today};
use crate::accuracy::{
    Convergence, Estimates, Goal, MeshResult, MeshSequence, MeshSummary, Sample, Source, refine,
};
use crate::math::roots::bisect;
use crate::problem::{ByPosition, BySide, Cover, ForwardModel, Position, SIDES, Wealth};
use crate::tuning::penalty as tuned;
use crate::{Band, Definition, Settings, SolveError, Warning};

/// Quotes both sides; `wealth` is given under power and log utility.
pub(crate) fn solve(
    model: &ForwardModel,
    wealth: Option<Wealth>,
    settings: &Settings,
    goal: Goal,
) -> Result<Estimates, SolveError> {
    refine(
        &mut Penalty {
            model,
            wealth,
            settings,
            goal,
            stage: 0,
            work: 0.0,
            cut_error: BySide::default(),
        },
        goal,
    )
}

struct Penalty<'a> {
    model: &'a ForwardModel,
    wealth: Option<Wealth>,
    settings: &'a Settings,
    goal: Goal,
    stage: usize,
    work: f64,
    /// How much each side's price moved on a lenient mesh.
    cut_error: BySide<f64>,
}

type Solved = (Mesh, Today);

impl Penalty<'_> {
    fn solve_positions(&self, meshing: &Meshing) -> Result<Option<ByPosition<Solved>>, SolveError> {
        let model = self.model;
        let meshes = ByPosition::from_fn(|position| meshing.mesh(position)).transpose();
        let nodes = |mesh: &Mesh| mesh.shape().iter().product::<usize>();
        let Some(meshes) = meshes
            .ok()
            .filter(|meshes| meshes.iter().map(nodes).sum::<usize>() <= tuned::MOST_NODES)
        else {
            return Ok(None);
        };
        let aversion = self
            .wealth
            .map_or(Aversion::Constant(model.aversion), |wealth| Aversion::Power(wealth.exponent));
        let penalty = tuned::PENALTY * meshing.fineness.powi(4) / model.expiry;
        let accuracy = tuned::SOLVE_ACCURACY * model.price_scale / meshing.fineness.powi(3);
        let solve = |position: Position| {
            let (mesh, payoff) = (meshes[position].clone(), &model.payoffs[position]);
            if Cover::new(model, payoff).today().is_none() && self.wealth.is_some() {
                return Ok((mesh, Today::default()));
            }
            let mut scheme = Scheme::new(model, payoff, &mesh, aversion, meshing.excess_return);
            scheme.guard_cover = !meshing.lenient;
            let today = scheme.solve(&meshing.times(), penalty, accuracy, |done| {
                self.settings.report(self.stage + 1, done)
            })?;
            Ok((mesh, today))
        };
        ByPosition::in_parallel(solve).transpose().map(Some)
    }

    /// The certainty equivalent less cash and shares, at today's holding and `cash`.
    fn value(&self, (mesh, today): &Solved, cash: f64) -> f64 {
        let i = mesh.shares.nodes().partition_point(|&shares| shares < self.model.shares);
        mesh.cash.interpolate(cash, 2, |j| today.values[i * mesh.cash.nodes().len() + j])
    }

    /// What `side` pays for the contracts under power or log utility, in expiry money, where its
    /// cover leaves the cash `spare`; and whether that is all of it.
    fn indifferent(&self, with: &Solved, without: f64, cash: f64, spare: f64) -> (f64, bool) {
        let model = self.model;
        let excess = |paid: f64| self.value(with, cash - paid) - without - paid;
        if excess(spare) >= 0.0 {
            return (spare, true);
        }
        let least =
            -model.hedge_range() * model.forward * 4.0 - model.price_scale * 1e3 + spare.min(0.0);
        (bisect(least, spare, excess), false)
    }

    fn side(&self, solved: &ByPosition<Solved>, side: Side) -> Sample {
        let (model, position) = (self.model, Position::after(side));
        let (with @ (mesh, today), cover) =
            (&solved[position], Cover::new(model, &model.payoffs[position]));
        let cash = self.wealth.map_or(0.0, |wealth| wealth.cash);
        let without = self.value(&solved[Position::Without], cash);
        let mut sample = Sample::new(0.0, None);
        // What the side pays for the contracts, in expiry money.
        let (mut paid, mut binds) = (self.value(with, cash) - without, false);
        if self.wealth.is_some() {
            let (needed, _) = cover.cheapest(model.shares, model.forward, model.expiry);
            let by_indifference = self.settings.definition() == Definition::Indifference;
            if needed == f64::INFINITY || (cash < needed && !by_indifference) {
                return Sample::missing(Warning::uncovered(side, needed));
            }
            let spare = cash - needed;
            if by_indifference {
                (paid, binds) = self.indifferent(with, without, cash, spare);
            }
            if binds {
                sample.warning = Some(Warning::cover_binds(side));
            } else {
                let margin = (paid - model.contracts_value(side)).abs();
                sample.a_priori = Source::CASH_STEP.of(coarse_cash(mesh, spare - paid) * margin)
                    * model.per_share;
            }
        }
        let after = |shares: f64| {
            let trade = shares - model.shares;
            if self.wealth.is_some() {
                cash - paid - trade * model.forward - model.costs.of_trade(trade, model.forward)
            } else {
                0.0
            }
        };
        let shares = mesh.shares.nodes();
        let band = today
            .band(mesh, after)
            .map(|band| model.opened(band, (shares[0], shares[shares.len() - 1])));
        let covered = || cover.today().map(|shares| Band { lower: shares, upper: shares });
        let band = if binds { covered() } else { band.or_else(covered) };
        Sample { price: Ok(side.sign() * paid * model.per_share), band, ..sample }
    }
}

/// The share of a price's margin over the frictionless one that the cash step may put in doubt. The
/// value bends sharply within the cash that is `spare`, which a coarser step misses.
fn coarse_cash(mesh: &Mesh, spare: f64) -> f64 {
    let steps = mesh.cash.nodes().windows(2).map(|cell| cell[1] - cell[0]);
    tuned::CASH_STEP_WEIGHT * (steps.fold(f64::MAX, f64::min) / spare).powi(2).min(1.0)
}

/// The share of the half-spread that a discontinuity in the payoff may put in doubt. It is hedged
/// until the price is within about `round trip / (aversion × discontinuity)` of it, and a coarser
/// mesh converges slowly.
fn unresolved_discontinuity(model: &ForwardModel, mesh: &Mesh) -> f64 {
    let step = mesh
        .prices
        .nodes()
        .windows(2)
        .map(|cell| (cell[1] / cell[0]).ln())
        .fold(f64::MAX, f64::min);
    let discontinuity =
        model.traded.thresholds.iter().map(|t| t.discontinuity.abs()).fold(0.0, f64::max);
    tuned::DISCONTINUITY_WEIGHT
        * (step * model.aversion * discontinuity / (model.round_trip() + f64::MIN_POSITIVE) - 1.0)
            .clamp(0.0, 1.0)
}

impl MeshSequence for Penalty<'_> {
    fn convergence(&self) -> Convergence {
        Convergence::Creeping
    }

    fn solve_next(&mut self, _patience: f64) -> Result<Option<MeshResult>, SolveError> {
        let (model, wealth) = (self.model, self.wealth);
        if self.stage >= 3
            && self.work * tuned::REFINEMENT.powi(3 + i32::from(wealth.is_some()))
                > self.settings.work_limit(tuned::WORK_LIMIT)
        {
            return Ok(None);
        }
        let (excess_return, fineness) = (
            model.pricing_return(model.shares),
            tuned::FIRST_FINENESS * tuned::REFINEMENT.powi(self.stage as i32),
        );
        let meshing = Meshing { model, wealth, excess_return, fineness, lenient: false };
        let Some(solved) = self.solve_positions(&meshing)? else { return Ok(None) };
        let mut sides = BySide::from_fn(|side| self.side(&solved, side));
        if (wealth.is_some() || (model.is_bounded() && model.aversion > 0.0)) && self.stage == 1 {
            let Some(trimmed) = self.solve_positions(&Meshing { lenient: true, ..meshing })? else {
                return Ok(None);
            };
            let moved = |side: Side| {
                Some(
                    (self.side(&trimmed, side).price.ok()? - sides[side].price.as_ref().ok()?)
                        .abs(),
                )
            };
            self.cut_error = BySide::from_fn(|side| moved(side).unwrap_or(0.0));
        }
        let prices = sides.each_ref().map(Sample::price);
        let spread = prices.bid.zip(prices.ask).map_or(0.0, |(bid, ask)| 0.5 * (ask - bid).abs());
        let unresolved = unresolved_discontinuity(model, &solved[Position::Without].0);
        for side in SIDES {
            let (sample, moved) = (&mut sides[side], self.cut_error[side]);
            sample.a_priori += Source::SHARE_STEP.of(meshing.likely_error()) * model.per_share
                + Source::DISCONTINUITY.of(spread * unresolved);
            if wealth.is_some() {
                // Freezing the nodes next to the cover costs in proportion to the price step.
                sample.a_priori +=
                    Source::COVER_GUARD.of(moved * tuned::REFINEMENT.powi(1 - self.stage as i32));
            } else if prices[side].is_some_and(|price| moved > self.goal.allowed(price)) {
                sample.price = Err(Warning::tail_risk(side));
            }
        }
        let size =
            |axis: usize| solved.iter().map(|(mesh, _)| mesh.shape()[axis]).max().unwrap_or(0);
        let work = |(mesh, today): &Solved| {
            today.iterations * mesh.shape().iter().product::<usize>() as u64
        };
        let summary = MeshSummary {
            time_steps: meshing.times().len() - 1,
            price_nodes: size(2),
            share_nodes: size(0),
            wealth_nodes: size(1),
            updates: solved.iter().map(work).sum(),
            iterations: solved.iter().map(|(_, today)| today.iterations).sum(),
            bid: prices.bid,
            ask: prices.ask,
        };
        (self.work, self.stage) = (summary.updates as f64, self.stage + 1);
        Ok(Some(MeshResult { summary, sides }))
    }
}
