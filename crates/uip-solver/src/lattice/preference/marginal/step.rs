//! One binomial step back at every level of marginal utility.

use pulp::Simd;

use super::binomial::{Branch, DualStep, Fork, Investor};
use super::last_step::{Ending, LastStep};
use super::{Marginals, Stencil};
use crate::lattice::correction::small_cost::SmallCostCharge;
use crate::lattice::preference::{WealthAxis, cover_lines};
use crate::lattice::stepper::{Stepper, tempering};
use crate::lattice::trade::{Column, Curve, Slice};
use crate::math::simd::{larger, smaller};
use crate::problem::{Cover, Position};
use crate::tuning::wealth as tuned;

/// How one column is to be stepped.
#[derive(Clone, Copy)]
struct Fit<'a> {
    stencil: &'a Stencil,
    /// Risk aversion in the band, and the small-cost charge.
    aversion: f64,
    missed: f64,
}

pub(crate) struct MarginalStepper<'a, S: Simd> {
    wealth_axis: &'a WealthAxis,
    marginals: &'a Marginals,
    /// Each level's multiple of the reference wealth.
    multiples: Vec<f64>,
    cover: Cover<'a>,
    /// Each cover one step later, as `(shares, cash)`.
    covers: Vec<(f64, f64)>,
    endings: Vec<Ending>,
    /// The reference investor's return on the up branch.
    growth: f64,
    investor: Investor,
    /// For each level of the price in hand.
    fits: Vec<Fit<'a>>,
    level_slopes: Vec<S::f64s>,
}

impl<'a, S: Simd> MarginalStepper<'a, S> {
    pub(crate) fn new(
        stepper: &Stepper<'a, S>,
        wealth_axis: &'a WealthAxis,
        marginals: &'a Marginals,
        position: Position,
    ) -> Self {
        Self {
            wealth_axis,
            marginals,
            multiples: (0..marginals.count())
                .map(|level| marginals.multiple(position, level))
                .collect(),
            cover: Cover::new(stepper.model, stepper.payoff),
            covers: Vec::new(),
            endings: Vec::new(),
            growth: wealth_axis.leverage(stepper.grid).tanh(),
            investor: Investor {
                exponent: wealth_axis.wealth.exponent,
                per_relative: wealth_axis.wealth.relative().recip(),
                least_risk_tolerance: tuned::LEAST_RISK_TOLERANCE * stepper.model.price_scale,
            },
            fits: Vec::with_capacity(marginals.count()),
            level_slopes: vec![
                bytemuck::Zeroable::zeroed();
                stepper.blocks.axis.nodes.len() / S::F64_LANES
            ],
        }
    }

    #[inline(always)]
    pub(crate) fn step(
        &mut self,
        stepper: &mut Stepper<'a, S>,
        now: &mut Slice<S>,
        later: &mut Slice<S>,
        step: usize,
    ) {
        let grid = stepper.grid;
        self.covers.clear();
        self.covers.extend(self.cover.plain(grid.remaining(step + 1)));
        if step + 1 == grid.steps {
            return self.settle(stepper, now, later);
        }
        stepper.extend(later, step, |node, level, options| {
            let forward = grid.log_price(step + 1, node).exp();
            let wanted = self.multiples[level] * self.wealth_axis.reference(grid, step + 1, node);
            let cover = cover_lines(&self.covers, forward, (0.0, 0.0))[0].intercept;
            options.min(wanted - cover)
        });
        for node in grid.nodes(step) {
            let forward = grid.log_price(step, node).exp();
            let reference = self.wealth_axis.reference(grid, step, node);
            self.fits.clear();
            for level in 0..later.levels {
                let fit = self.fit(
                    stepper,
                    self.fork(stepper, later, (node, level), forward, reference),
                    forward,
                );
                self.fits.push(fit);
            }
            for (level, fit) in self.fits.iter().enumerate() {
                let fork = self.fork(stepper, later, (node, level), forward, reference);
                let [down, up] = fork.branches.map(|branch| &branch.columns[level]);
                let guess = down.first.min(up.first)..down.end.max(up.end);
                // The charge is too rough to be differenced across neighbouring levels.
                let lift = -self
                    .marginals
                    .stencil(level, 1e3)
                    .slope(level, |level| self.fits[level].missed);
                let most = 2.0 * fit.missed.abs() * self.investor.per_relative.max(1.0);
                let lift = larger(smaller(lift, most), -most);
                let (stencil, investor) = (fit.stencil, self.investor);
                let mut binomial = DualStep {
                    later,
                    fork,
                    stencil,
                    investor,
                    slopes: stepper.slopes(forward),
                    lift,
                    level_slopes: &mut self.level_slopes,
                };
                let probe =
                    now.probe(&stepper.blocks, guess, stepper.slopes(forward), &mut binomial);
                now.push(&stepper.blocks, probe, -fit.missed, &mut binomial);
                now.attach(
                    stepper.blocks.axis,
                    &self.level_slopes,
                    investor.curve(fit.aversion, grid.deviation * forward),
                );
            }
        }
    }

    #[inline(always)]
    fn fork<'s>(
        &self,
        stepper: &Stepper<'a, S>,
        later: &'s Slice<S>,
        (node, level): (isize, usize),
        forward: f64,
        reference: f64,
    ) -> Fork<'s> {
        let reference = reference * self.multiples[level];
        let branch = |up: usize, growth: f64| Branch {
            columns: &later.columns[later.index(node + up as isize)..][..later.levels],
            gain: stepper.template[up].gain * forward,
            risk_tolerance: reference * self.investor.per_relative * (1.0 + growth),
        };
        Fork {
            branches: [branch(0, -self.growth), branch(1, self.growth)],
            level,
            swing: reference * self.growth,
        }
    }

    /// The shortfall and the risk tolerance with `shares`, judged from the lines on one `side` of
    /// the band.
    #[inline(always)]
    fn at_edge(&self, fork: Fork, stencil: &Stencil, side: usize, shares: f64) -> (f64, f64) {
        let [down, up] = fork.branches.map(|branch| {
            let excess = |level: usize| branch.columns[level].excess(side, shares);
            let risk_tolerance = branch.risk_tolerance + stencil.slope(fork.level, excess);
            (
                excess(fork.level) - branch.gain * shares,
                larger(risk_tolerance, self.investor.least_risk_tolerance),
            )
        });
        (fork.swing + 0.5 * (up.0 - down.0), 0.5 * (down.1 + up.1))
    }

    /// Widens a column's stencil to the largest lean in its band, or in the cells at its edges.
    #[inline(always)]
    fn fit(&self, stepper: &Stepper<'a, S>, fork: Fork, forward: f64) -> Fit<'a> {
        let [down, up] = fork.branches.map(|branch| &branch.columns[fork.level]);
        let held = |column: &Column| match column.first < column.end {
            true => [column.first, column.end - 1].map(|node| stepper.blocks.axis.nodes[node]),
            false => [column.band.lower, column.band.upper],
        };
        let ends = [0, 1].map(|side| 0.5 * (held(down)[side] + held(up)[side]));
        let (cost, swing) = (stepper.model.mean_cost() * forward, stepper.grid.deviation * forward);
        let nodes = &stepper.blocks.axis.nodes;
        let cell =
            |above: usize| nodes[above.min(nodes.len() - 1)] - nodes[above.saturating_sub(1)];
        let cell = larger(cell(down.first.min(up.first)), cell(down.end.max(up.end)));
        let mut stencil = self.marginals.stencil(fork.level, 0.0);
        loop {
            let [lower, upper] = [0, 1].map(|side| self.at_edge(fork, stencil, side, ends[side]));
            let aversion = 2.0 / (lower.1 + upper.1);
            let missed = SmallCostCharge::new(down.band, up.band, cost, aversion, swing).amount();
            let lean = larger((lower.0 / lower.1).abs(), (upper.0 / upper.1).abs())
                + cell * swing * aversion;
            let lean = smaller(lean * lean + 2.0 * missed * aversion, 1.0).sqrt();
            // A wider stencil may find a larger risk tolerance, so it grows by degrees.
            let wider = self
                .marginals
                .stencil(fork.level, smaller(lean * self.marginals.caution, 1.99 * stencil.reach));
            if wider.reach <= stencil.reach {
                return Fit { stencil, aversion, missed };
            }
            stencil = wider;
        }
    }

    #[inline(always)]
    fn settle(&mut self, stepper: &mut Stepper<'a, S>, now: &mut Slice<S>, later: &Slice<S>) {
        let (grid, costs, wealth) = (stepper.grid, stepper.model.costs, self.wealth_axis.wealth);
        let (step, mut returns) = (grid.steps - 1, Vec::new());
        let mut guess = stepper.splits[0]..stepper.splits[0];
        for node in grid.nodes(step) {
            let log = grid.log_price(step, node);
            let (forward, bearable) = (log.exp(), stepper.list_payoffs(log, true));
            self.wealth_axis.fill_returns(&mut returns, grid, &stepper.outcomes);
            self.endings.clear();
            self.endings.extend(stepper.outcomes.iter().zip(&returns).map(|(outcome, &growth)| {
                Ending {
                    payoff: outcome.column,
                    gain: outcome.gain,
                    shock: outcome.shock,
                    weight: outcome.weight,
                    growth,
                    cover: cover_lines(
                        &self.covers,
                        forward * outcome.price_ratio,
                        (costs.buy(), costs.sell()),
                    ),
                }
            }));
            for multiple in &self.multiples {
                let reference = multiple * self.wealth_axis.reference(grid, step, node);
                let mut settle = LastStep {
                    later,
                    endings: &self.endings,
                    reference,
                    investor: self.investor,
                    level_slopes: &mut self.level_slopes,
                    tempering: tempering(wealth.relative() / reference, bearable),
                };
                let probe = now.probe(&stepper.blocks, guess, stepper.slopes(forward), &mut settle);
                now.push(&stepper.blocks, probe, 0.0, &mut settle);
                now.attach(stepper.blocks.axis, &self.level_slopes, Curve::default());
                let column = &now.columns[now.columns.len() - 1];
                guess = column.first..column.end;
            }
        }
    }

    /// Today's risk aversion at `level`.
    pub(crate) fn aversion(&self, stepper: &Stepper<'a, S>, later: &Slice<S>, level: usize) -> f64 {
        let forward = stepper.model.forward;
        let fork = self.fork(stepper, later, (0, level), forward, self.wealth_axis.wealth.net);
        self.fit(stepper, fork, forward).aversion
    }
}
