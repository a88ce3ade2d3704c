//! One step back at every level of utility.

use std::cell::Cell;

use pulp::Simd;

use super::Utilities;
use super::require::{Ahead, Branch, RequiredWealth, Working};
use crate::Band;
use crate::lattice::correction::small_cost::SmallCostCharge;
use crate::lattice::grid::Transition;
use crate::lattice::preference::{WealthAxis, cover_lines};
use crate::lattice::stepper::Stepper;
use crate::lattice::trade::{Line, Slice};
use crate::problem::Cover;
use crate::tuning::corrections as tuned;

pub(crate) struct UtilityStepper<'a, S: Simd> {
    wealth_axis: &'a WealthAxis,
    utilities: &'a Utilities,
    cover: Cover<'a>,
    /// Each cover one step later, as `(shares, cash)`.
    covers: Vec<(f64, f64)>,
    branches: Vec<Branch>,
    /// The reference investor's return in each outcome.
    returns: Vec<f64>,
    scratch: Vec<Working<S>>,
    pub(crate) work: Cell<u64>,
}

impl<'a, S: Simd> UtilityStepper<'a, S> {
    pub(crate) fn new(
        stepper: &Stepper<'a, S>,
        wealth_axis: &'a WealthAxis,
        utilities: &'a Utilities,
    ) -> Self {
        let cover = Cover::new(stepper.model, stepper.payoff);
        let (covers, outcomes) =
            (Vec::with_capacity(cover.holdings(0.0).count()), 4 * stepper.template.len() + 16);
        Self {
            wealth_axis,
            utilities,
            cover,
            covers,
            branches: Vec::with_capacity(outcomes),
            returns: Vec::with_capacity(outcomes),
            work: Cell::new(0),
            scratch: Vec::with_capacity(outcomes),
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
        let (grid, count) = (stepper.grid, self.wealth_axis.count());
        let last = step + 1 == grid.steps;
        self.covers.clear();
        self.covers.extend(self.cover.plain(grid.remaining(step + 1)));
        if !last {
            stepper.extend(later, step, |_, _, options| options);
            self.wealth_axis.fill_returns(&mut self.returns, grid, &stepper.template);
        }
        for node in grid.nodes(step) {
            let log = grid.log_price(step, node);
            let (forward, reference) = (log.exp(), self.wealth_axis.reference(grid, step, node));
            if last {
                stepper.list_payoffs(log, false);
                self.wealth_axis.fill_returns(&mut self.returns, grid, &stepper.outcomes);
            }
            self.list_branches(stepper, later, (step, node), forward, reference);
            for level in 0..count {
                let (guess, missed) = if last {
                    let near = now.columns.iter().nth_back(count - 1).or(now.columns.last());
                    (
                        near.map_or(stepper.splits[0]..stepper.splits[0], |near| {
                            near.first..near.end
                        }),
                        0.0,
                    )
                } else if grid.transition == Transition::Binomial {
                    let [down, up] =
                        [0, count].map(|up| &later.columns[later.index(node) + up + level]);
                    let missed = self.missed(
                        stepper,
                        [down.band, up.band],
                        forward,
                        self.aversion(reference, level),
                    );
                    (down.first.min(up.first)..down.end.max(up.end), missed)
                } else {
                    let near = &later.columns[later.index(node) + level];
                    (near.first..near.end, 0.0)
                };
                let mut require = RequiredWealth {
                    later,
                    branches: &self.branches,
                    scratch: &mut self.scratch,
                    levels: self.utilities.levels(),
                    densities: &self.utilities.densities,
                    level,
                    exponent: self.wealth_axis.wealth.exponent,
                    work: &self.work,
                };
                let probe =
                    now.probe(&stepper.blocks, guess, stepper.slopes(forward), &mut require);
                now.push(&stepper.blocks, probe, -missed, &mut require);
            }
        }
    }

    /// Today's risk aversion at `level`.
    pub(crate) fn today(&self, level: usize) -> f64 {
        self.aversion(self.wealth_axis.wealth.net, level)
    }

    fn aversion(&self, reference: f64, level: usize) -> f64 {
        self.wealth_axis.wealth.relative() / (reference * (1.0 + self.utilities.levels()[level]))
    }

    /// The small-cost charge for a binomial step to the bands `down` and `up`.
    #[inline(always)]
    fn missed(
        &self,
        stepper: &Stepper<'a, S>,
        [down, up]: [Band; 2],
        forward: f64,
        aversion: f64,
    ) -> f64 {
        let cost = stepper.model.mean_cost() * forward;
        // An edge that would cost much of wealth to close is set by solvency, not by the balance
        // that the charge is derived from.
        let furthest = down.upper.max(up.upper).max(-down.lower.min(up.lower));
        let closing = furthest * cost * aversion / self.wealth_axis.wealth.relative();
        SmallCostCharge::new(down, up, cost, aversion, stepper.grid.deviation * forward).amount()
            * (tuned::SOLVENCY_CEILING - tuned::SOLVENCY_FALL * closing).clamp(0.0, 1.0)
    }

    fn list_branches(
        &mut self,
        stepper: &Stepper<'a, S>,
        later: &Slice<S>,
        (step, node): (usize, isize),
        forward: f64,
        reference: f64,
    ) {
        let (grid, costs) = (stepper.grid, stepper.model.costs);
        let last = step + 1 == grid.steps;
        let outcomes = if last { &stepper.outcomes } else { &stepper.template };
        self.branches.clear();
        for ((outcome, &growth), reached) in
            outcomes.iter().zip(&self.returns).zip(node - grid.span().0..)
        {
            let (ahead, gain) = match last {
                true => (Ahead::Flat(outcome.column), outcome.gain),
                false if later.levels == 1 => {
                    (Ahead::Flat(*later.column(reached)), outcome.gain * forward)
                }
                false => (Ahead::Levels(later.index(reached)), outcome.gain * forward),
            };
            // Under continuous trading the cover is needed until the last instant.
            let cover = if last && grid.transition != Transition::Binomial {
                let flip = |line: Line| Line { intercept: -line.intercept, slope: -line.slope };
                [flip(outcome.column.buy), flip(outcome.column.sell)]
            } else {
                cover_lines(
                    &self.covers,
                    forward * outcome.price_ratio,
                    (costs.buy(), costs.sell()),
                )
            };
            self.branches.push(Branch {
                ahead,
                gain,
                reference: reference * (1.0 + growth),
                reference_gain: reference * growth,
                weight: outcome.weight * (1.0 + growth),
                cover,
            });
        }
    }
}
