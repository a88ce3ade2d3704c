//! Prices by the penalty method: implicit finite differences, independent of the lattice.

mod meshing;
mod scheme;
#[cfg(test)]
mod tests;

use rayon::prelude::*;
use uip_grid::Mesh;

use self::meshing::Meshing;
use self::scheme::{Aversion, Scheme, Today};
use crate::convergence::Convergence;
use crate::cover::Cover;
use crate::economy::Economy;
use crate::refine::{Estimates, Goal, Ladder, Rung, SIDES, Sample, refine, tail_risk};
use crate::roots::bisect;
use crate::wealth::{Wealth, cover_binds, uncovered};
use crate::{Band, Definition, Level, Settings, SolveError};

/// Each mesh is this much finer than the last, along every axis.
const REFINEMENT: f64 = 1.5;
/// Nodes times policy iterations allowed on one mesh.
const WORK_LIMIT: f64 = 2e8;
/// Nodes allowed in the three solves together, which bounds memory.
const MOST_NODES: usize = 4_000_000;
/// The penalty on the first mesh, times the expiry. A trade across the mesh then takes about a
/// thousandth of the option's life, and that lag falls faster than the mesh's error.
const PENALTY: f64 = 3e4;

/// Quotes both sides; `wealth` is given under power and log utility.
pub(crate) fn solve(
    economy: &Economy,
    wealth: Option<Wealth>,
    settings: &Settings,
    goal: Goal,
) -> Result<Estimates, SolveError> {
    refine(
        &mut Penalty { economy, wealth, settings, goal, rung: 0, work: 0.0, cut_error: [0.0; 2] },
        goal,
    )
}

struct Penalty<'a> {
    economy: &'a Economy,
    wealth: Option<Wealth>,
    settings: &'a Settings,
    goal: Goal,
    rung: usize,
    work: f64,
    /// How much each side's price moved on a lenient mesh.
    cut_error: [f64; 2],
}

type Solved = (Mesh, Today);

impl Penalty<'_> {
    fn solve_books(&self, meshing: &Meshing) -> Result<Option<Vec<Solved>>, SolveError> {
        let economy = self.economy;
        let meshes: Result<Vec<Mesh>, _> = (0..3).map(|book| meshing.mesh(book)).collect();
        let nodes = |mesh: &Mesh| mesh.shape().iter().product::<usize>();
        let Some(meshes) =
            meshes.ok().filter(|meshes| meshes.iter().map(nodes).sum::<usize>() <= MOST_NODES)
        else {
            return Ok(None);
        };
        let aversion = self.wealth.map_or(Aversion::Constant(economy.aversion), |wealth| {
            Aversion::Power(wealth.exponent)
        });
        let penalty = PENALTY * meshing.fineness.powi(4) / economy.expiry;
        let accuracy = 1e-4 * economy.price_scale / meshing.fineness.powi(3);
        let solve = |(mesh, book): (Mesh, _)| {
            if Cover::new(economy, book).holdings(0.0).next().is_none() && self.wealth.is_some() {
                return Ok((mesh, Today::default()));
            }
            let mut scheme = Scheme::new(economy, book, &mesh, aversion, meshing.premium);
            scheme.guard_cover = !meshing.lenient;
            let today = scheme.solve(&meshing.times(), penalty, accuracy, |done| {
                self.settings.report(self.rung + 1, done)
            })?;
            Ok((mesh, today))
        };
        let solved: Vec<_> = meshes.into_par_iter().zip(&economy.books).map(solve).collect();
        solved.into_iter().collect::<Result<_, _>>().map(Some)
    }

    /// The certainty equivalent less cash and shares, at today's holding and `cash`.
    fn value(&self, (mesh, today): &Solved, cash: f64) -> f64 {
        let i = mesh.shares.nodes().partition_point(|&shares| shares < self.economy.shares);
        mesh.cash.interpolate(cash, 2, |j| today.values[i * mesh.cash.nodes().len() + j])
    }

    fn side(&self, solved: &[Solved], side: usize) -> Sample {
        let (economy, book, cash) =
            (self.economy, &solved[side + 1], self.wealth.map_or(0.0, |wealth| wealth.cash));
        let base = self.value(&solved[0], cash);
        let mut sample = Sample::default();
        // What the side pays for the contracts, in expiry money.
        let (mut paid, mut spare) = (0.0, 0.0);
        if self.wealth.is_some() {
            let (needed, _) = Cover::new(economy, &economy.books[side + 1]).cheapest(
                economy.shares,
                economy.forward,
                economy.expiry,
            );
            spare = cash - needed;
            let indifferent = self.settings.definition() == Definition::Indifference;
            if needed == f64::INFINITY || (cash < needed && !indifferent) {
                return Sample { price: Err(uncovered(side, needed)), ..sample };
            }
            if indifferent {
                let excess = |paid: f64| self.value(book, cash - paid) - base - paid;
                paid = cash - needed;
                if excess(paid) >= 0.0 {
                    sample.warning = Some(cover_binds(side));
                } else {
                    paid = bisect(
                        -economy.hedge_range() * economy.forward * 4.0 - economy.price_scale * 1e3
                            + paid.min(0.0),
                        paid,
                        excess,
                    );
                }
            }
        }
        if self.wealth.is_none() || self.settings.definition() != Definition::Indifference {
            paid = self.value(book, cash) - base;
        }
        if self.wealth.is_some() && sample.warning.is_none() {
            // The value bends sharply within the cash that is spare, which a coarser step misses.
            let step = book
                .0
                .cash
                .nodes()
                .windows(2)
                .map(|cell| cell[1] - cell[0])
                .fold(f64::MAX, f64::min);
            let fair = economy.options_value(side + 1) - economy.options_value(0);
            sample.hidden = 0.1
                * (step / (spare - paid)).powi(2).min(1.0)
                * (paid - fair).abs()
                * economy.per_share;
        }
        let after = |shares: f64| {
            let trade = shares - economy.shares;
            if self.wealth.is_some() {
                cash - paid
                    - trade * economy.forward
                    - economy.costs.of_trade(trade, economy.forward)
            } else {
                0.0
            }
        };
        let shares = book.0.shares.nodes();
        let band = book
            .1
            .band(&book.0, after)
            .map(|band| economy.opened(band, (shares[0], shares[shares.len() - 1])));
        let cover = || {
            Cover::new(economy, &economy.books[side + 1])
                .today()
                .map(|shares| Band { lower: shares, upper: shares })
        };
        let band = if sample.warning.is_some() { cover() } else { band.or_else(cover) };
        Sample { price: Ok(SIDES[side].sign() * paid * economy.per_share), band, ..sample }
    }
}

/// The share of the half-spread that a jump in the payoff may put in doubt. It is hedged until the
/// price is within about `round trip / (aversion × jump)` of it, and a coarser mesh converges slowly.
fn unresolved_jump(economy: &Economy, mesh: &Mesh) -> f64 {
    let step = mesh
        .prices
        .nodes()
        .windows(2)
        .map(|cell| (cell[1] / cell[0]).ln())
        .fold(f64::MAX, f64::min);
    let jump = economy.traded.thresholds.iter().map(|t| t.jump.abs()).fold(0.0, f64::max);
    0.06 * (step * economy.aversion * jump / (economy.round_trip() + f64::MIN_POSITIVE) - 1.0)
        .clamp(0.0, 1.0)
}

impl Ladder for Penalty<'_> {
    fn convergence(&self) -> Convergence {
        Convergence::Creeping
    }

    fn climb(&mut self, _patience: f64) -> Result<Option<Rung>, SolveError> {
        let (economy, wealth) = (self.economy, self.wealth);
        if self.rung >= 3
            && self.work * REFINEMENT.powi(3 + i32::from(wealth.is_some())) > WORK_LIMIT
        {
            return Ok(None);
        }
        let (premium, fineness) =
            (economy.pricing_premium(economy.shares), 1.15 * REFINEMENT.powi(self.rung as i32));
        let meshing = Meshing { economy, wealth, premium, fineness, lenient: false };
        let Some(solved) = self.solve_books(&meshing)? else { return Ok(None) };
        let mut sides = [0, 1].map(|side| self.side(&solved, side));
        if (wealth.is_some() || (economy.is_bounded() && economy.aversion > 0.0)) && self.rung == 1
        {
            let Some(trimmed) = self.solve_books(&Meshing { lenient: true, ..meshing })? else {
                return Ok(None);
            };
            let moved = |side: usize| {
                Some(
                    (self.side(&trimmed, side).price.ok()? - sides[side].price.as_ref().ok()?)
                        .abs(),
                )
            };
            self.cut_error = [0, 1].map(|side| moved(side).unwrap_or(0.0));
        }
        let prices = sides.each_ref().map(|side| side.price.as_ref().ok().copied());
        let spread = prices[0].zip(prices[1]).map_or(0.0, |(bid, ask)| 0.5 * (ask - bid).abs());
        for (i, side) in sides.iter_mut().enumerate() {
            side.hidden += meshing.likely_error() * economy.per_share
                + spread * unresolved_jump(economy, &solved[0].0);
            if wealth.is_some() {
                // Freezing the nodes next to the cover costs in proportion to the price step.
                side.hidden += self.cut_error[i] * REFINEMENT.powi(1 - self.rung as i32);
            } else if prices[i].is_some_and(|price| self.cut_error[i] > self.goal.allowed(price)) {
                side.price = Err(tail_risk(i));
            }
        }
        let size =
            |axis: usize| solved.iter().map(|(mesh, _)| mesh.shape()[axis]).max().unwrap_or(0);
        let work = |(mesh, today): &Solved| {
            today.iterations * mesh.shape().iter().product::<usize>() as u64
        };
        let level = Level {
            time_steps: meshing.times().len() - 1,
            price_nodes: size(2),
            share_nodes: size(0),
            wealth_nodes: size(1),
            updates: solved.iter().map(work).sum(),
            iterations: solved.iter().map(|(_, today)| today.iterations).sum(),
            bid: prices[0],
            ask: prices[1],
        };
        (self.work, self.rung) = (level.updates as f64, self.rung + 1);
        Ok(Some(Rung { level, sides }))
    }
}
