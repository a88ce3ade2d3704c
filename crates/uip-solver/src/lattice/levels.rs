//! The lattice's third axis under power and log utility: levels of expected utility.
//!
//! Level `r` is the utility of an investor with no costs and no options who started with `1 + r`
//! times today's net wealth. The lattice holds that investor's wealth less what ours needs to do as
//! well. Trades then stay additive, as under exponential utility; solvency is a cap; and a price is
//! a difference at one level. A well-hedged investor hardly changes level, so few are needed.

use uip_grid::Axis;

use super::frame::{Frame, Motion};
use super::induction::Root;
use crate::cover::Cover;
use crate::economy::Economy;
use crate::quadrature::Rule;
use crate::refine::{SIDES, Sample};
use crate::roots::bisect;
use crate::wealth::{Wealth, cover_binds, uncovered};
use crate::{Band, Definition};

/// The [`Reach::curvature`] beyond which wealth is thin.
pub(crate) const THIN: f64 = 4.0;

#[derive(Debug, Clone)]
pub(crate) struct Levels {
    pub(crate) wealth: Wealth,
    pub(crate) axis: Axis,
    /// For each inner level, the reciprocals of the gap below it, above it, and of both.
    pub(crate) densities: Vec<[f64; 3]>,
}

/// Where the levels must reach, in logs.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reach {
    /// The lowest and highest level that a price is read at.
    pub(crate) read: (f64, f64),
    /// How far imperfect hedging moves the level by expiry: one standard deviation.
    pub(crate) spread: f64,
    /// The largest second derivative of a price across the levels, as a share of its size.
    pub(crate) curvature: f64,
}

impl Reach {
    /// A guess, for the mesh that only looks for the band.
    pub(crate) fn guess(economy: &Economy, wealth: Wealth) -> Self {
        let loose = 0.5 * economy.hedge_range() + 0.2 * economy.merton(economy.forward).abs();
        Self {
            read: (0.0, 0.0),
            spread: economy.deviation() * economy.forward * loose / wealth.net,
            curvature: 0.0,
        }
    }
}

impl Levels {
    /// The levels of mesh `rung`, evenly spaced in logs.
    pub(crate) fn new(wealth: Wealth, reach: Reach, rung: i32) -> Option<Self> {
        let deviations = 2.5 + 0.15 * f64::from(rung);
        let margin = (deviations * reach.spread).clamp(0.02, 0.8 * deviations);
        let (low, high) = (reach.read.0 - margin, reach.read.1 + margin);
        // Where the cover starts to matter, the value bends sharply across levels.
        let half = ((high - low) * (reach.curvature / 0.15).sqrt())
            .clamp(1.0 + 0.6 * (high - low).min(2.0), 12.0);
        let count = 2 * (half * 1.38_f64.powi(rung)).round().max(2.0) as usize + 1;
        let level = |i: usize| (low + (high - low) * i as f64 / (count - 1) as f64).exp_m1();
        let axis = Axis::new((0..count).map(level).collect()).ok()?;
        let gaps = axis
            .nodes()
            .windows(3)
            .map(|near| [near[1] - near[0], near[2] - near[1], near[2] - near[0]]);
        Some(Self { wealth, densities: gaps.map(|gaps| gaps.map(f64::recip)).collect(), axis })
    }

    pub(crate) fn count(&self) -> usize {
        self.axis.nodes().len()
    }

    /// How much the log of the frictionless investor's wealth moves with one deviation of a step.
    pub(crate) fn leverage(&self, frame: &Frame) -> f64 {
        frame.tilt / self.wealth.relative()
    }

    /// The frictionless investor's wealth at a node: a martingale under the pricing measure.
    pub(crate) fn reference(&self, frame: &Frame, step: usize, node: isize) -> f64 {
        let leverage = self.leverage(frame);
        let convexity = if frame.motion == Motion::Coin {
            leverage.cosh().ln()
        } else {
            0.5 * leverage * leverage
        };
        self.wealth.net
            * (leverage * frame.offset(step, node) / frame.deviation - step as f64 * convexity)
                .exp()
    }

    /// `pick` of today's solution at any level: cubic between levels, and flat beyond them.
    fn read(
        &self,
        root: &Root,
        level: f64,
        points: usize,
        pick: impl Fn(&(f64, Band)) -> f64,
    ) -> f64 {
        let nodes = self.axis.nodes();
        self.axis.interpolate(level.clamp(nodes[0], nodes[nodes.len() - 1]), points, |i| {
            pick(&root.levels[i])
        })
    }

    /// Today's value at any level. Beyond the levels it goes on along the last cell.
    fn value(&self, root: &Root, level: f64) -> f64 {
        let points = if self.axis.locate(level).is_some() { 4 } else { 2 };
        self.axis.interpolate(level, points, |i| root.levels[i].0)
    }

    /// The [`Reach::curvature`] that a side's solve shows.
    pub(crate) fn curvature(&self, economy: &Economy, root: &Root, without: &Root) -> f64 {
        let (levels, price) =
            (self.axis.nodes(), |i: usize| root.levels[i].0 - without.levels[i].0);
        let slope = |i: usize| (price(i + 1) - price(i)) / (levels[i + 1] - levels[i]);
        let bends = (1..levels.len() - 1).map(|i| {
            2.0 * (slope(i) - slope(i - 1)).abs() * (1.0 + levels[i]).powi(2)
                / (levels[i + 1] - levels[i - 1])
        });
        bends.fold(0.0, f64::max) / economy.price_scale
    }

    /// How surely the cover shapes a side's price, from 0 to 1.
    pub(crate) fn thinness(&self, economy: &Economy, root: &Root, without: &Root) -> f64 {
        (self.curvature(economy, root, without) / THIN - 1.0).clamp(0.0, 1.0)
    }

    /// The level that today's cash and shares reach with the book of `root`.
    pub(crate) fn reached(&self, economy: &Economy, root: &Root) -> f64 {
        let (net, held) = (self.wealth.net, economy.options_value(0));
        bisect(-1.0, 1e3, |level| self.value(root, level) - held - net * level)
    }

    /// One side of the quote, and the level that its price was read at. There is none where
    /// solvency alone settles the side, so that its book need not be solved again.
    pub(crate) fn side(
        &self,
        economy: &Economy,
        frame: &Frame,
        roots: &[Root],
        side: usize,
        definition: Definition,
    ) -> (Sample, Option<f64>) {
        let (wealth, root, level) =
            (self.wealth, &roots[side + 1], self.reached(economy, &roots[0]));
        let cover = Cover::new(economy, &economy.books[side + 1]);
        let (needed, position) = cover.cheapest(economy.shares, economy.forward, economy.expiry);
        let by_equivalent = definition == Definition::CertaintyEquivalent;
        let (Some(position), false) = (position, by_equivalent && wealth.cash < needed) else {
            return (Sample { price: Err(uncovered(side, needed)), ..Sample::default() }, None);
        };
        // The certainty equivalent of level 0.
        let equivalent =
            wealth.net * (0.5 * frame.tilt.powi(2) * frame.steps as f64 / wealth.relative()).exp();
        let edge = |pick: fn(&(f64, Band)) -> f64| self.read(root, level, 2, pick);
        let band =
            Band { lower: edge(|(_, band)| band.lower), upper: edge(|(_, band)| band.upper) };
        let mut sample = Sample { band: Some(band), ..Sample::default() };
        let (mut paid, mut read) = (self.value(root, level) - self.value(&roots[0], level), level);
        let covered = cover.worth(
            position,
            wealth.exponent,
            economy.forward,
            economy.expiry,
            &mut Rule::default(),
        );
        // How far the cover alone exceeds the level that must be reached.
        let slack = covered / ((1.0 + level) * equivalent) - 1.0;
        if by_equivalent {
            read = self.reached(economy, root).max(covered / equivalent - 1.0);
            paid = (read - level) * equivalent;
        } else if slack >= 0.0 || paid >= wealth.cash - needed {
            paid = wealth.cash - needed;
            sample.band = cover.today().map(|shares| Band { lower: shares, upper: shares });
            sample.warning = Some(cover_binds(side));
        }
        let settled = !by_equivalent && slack > 0.02;
        sample.price = Ok(SIDES[side].sign() * paid * economy.per_share);
        (sample, (!settled).then_some(read))
    }
}
