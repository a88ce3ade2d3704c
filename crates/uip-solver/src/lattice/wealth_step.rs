//! One step back under power or log utility: a column for each level at each price.

use std::cell::Cell;

use pulp::Simd;

use super::frame::Motion;
use super::levels::Levels;
use super::require::{Ahead, Branch, Require, Working};
use super::slice::{Line, Slice};
use super::stepper::Stepper;
use super::thin::{edge_bias, missed_cost};
use crate::Band;
use crate::cover::Cover;

pub(super) struct WealthStepper<'a, S: Simd> {
    levels: &'a Levels,
    cover: Cover<'a>,
    /// Each cover one step later, as `(shares, cash)`.
    covers: Vec<(f64, f64)>,
    branches: Vec<Branch>,
    /// The frictionless investor's return in each outcome of an ordinary step.
    returns: Vec<f64>,
    scratch: Vec<Working<S>>,
    pub(super) work: Cell<u64>,
}

impl<'a, S: Simd> WealthStepper<'a, S> {
    pub(super) fn new(stepper: &Stepper<'a, S>, levels: &'a Levels) -> Self {
        let cover = Cover::new(stepper.economy, stepper.book);
        let (covers, outcomes) =
            (Vec::with_capacity(cover.holdings(0.0).count()), 4 * stepper.template.len() + 16);
        let mut returns = Vec::with_capacity(outcomes);
        fill_returns(&mut returns, stepper, levels);
        Self {
            levels,
            cover,
            covers,
            branches: Vec::with_capacity(outcomes),
            returns,
            work: Cell::new(0),
            scratch: Vec::with_capacity(outcomes),
        }
    }

    #[inline(always)]
    pub(super) fn step(
        &mut self,
        stepper: &mut Stepper<'a, S>,
        now: &mut Slice<S>,
        later: &Slice<S>,
        step: usize,
    ) {
        let (frame, costs, count) = (stepper.frame, stepper.economy.costs, self.levels.count());
        let last = step + 1 == frame.steps;
        self.covers.clear();
        self.covers.extend(
            self.cover
                .holdings(frame.remaining(step + 1))
                .map(|(shares, position)| (shares, position.cash)),
        );
        for node in frame.nodes(step) {
            let (log, reference) =
                (frame.log_price(step, node), self.levels.reference(frame, step, node));
            let (forward, lowest) = (log.exp(), node - frame.span().0);
            if last {
                stepper.list_payoffs(log);
                fill_returns(&mut self.returns, stepper, self.levels);
            }
            self.branches.clear();
            for (index, (outcome, &gain)) in stepper.outcomes.iter().zip(&self.returns).enumerate()
            {
                let flip = |line: Line| Line { intercept: -line.intercept, slope: -line.slope };
                let cover = |cost: f64| {
                    let price = forward * outcome.rise;
                    let cheapest = self
                        .covers
                        .iter()
                        .map(|(shares, cash)| cash + shares * price * (1.0 + cost));
                    Line { intercept: cheapest.fold(f64::MAX, f64::min), slope: -cost * price }
                };
                self.branches.push(Branch {
                    ahead: if last {
                        Ahead::Expiry(outcome.column)
                    } else {
                        Ahead::Levels(later.index(lowest + index as isize))
                    },
                    gain: if last { outcome.gain } else { outcome.gain * forward },
                    reference: reference * (1.0 + gain),
                    reference_gain: reference * gain,
                    weight: outcome.weight * (1.0 + gain),
                    // Under continuous trading the cover is needed until the last instant.
                    cover: if last && frame.motion != Motion::Coin {
                        [flip(outcome.column.buy), flip(outcome.column.sell)]
                    } else {
                        [cover(costs.buy()), cover(-costs.sell())]
                    },
                });
            }
            for level in 0..count {
                let (guess, missed) = match (last, frame.motion) {
                    (true, _) => {
                        let before = now
                            .columns
                            .len()
                            .checked_sub(count)
                            .map(|index| &now.columns[index])
                            .or(now.columns.last());
                        (
                            before.map_or(stepper.splits[0]..stepper.splits[0], |column| {
                                column.first..column.end
                            }),
                            0.0,
                        )
                    }
                    (_, Motion::Normal(_)) => {
                        let column = &later.columns[later.index(node) + level];
                        (column.first..column.end, 0.0)
                    }
                    (_, Motion::Coin) => {
                        let [down, up] =
                            [0, count].map(|up| &later.columns[later.index(node) + up + level]);
                        let aversion = self.aversion(reference, level);
                        let missed = missed_cost(
                            down.band,
                            up.band,
                            stepper.economy.mean_cost() * forward,
                            aversion,
                            frame.deviation * forward,
                        );
                        // An edge that would cost much of wealth to close is set by solvency, not by the
                        // balance that the charge is derived from.
                        let furthest = down
                            .band
                            .upper
                            .max(up.band.upper)
                            .max(-down.band.lower.min(up.band.lower));
                        let closing = furthest * stepper.economy.mean_cost() * forward * aversion
                            / self.levels.wealth.relative();
                        (
                            down.first.min(up.first)..down.end.max(up.end),
                            missed * (1.5 - 10.0 * closing).clamp(0.0, 1.0),
                        )
                    }
                };
                let (levels, exponent) = (self.levels.axis.nodes(), self.levels.wealth.exponent);
                let mut require = Require {
                    later,
                    branches: &self.branches,
                    scratch: &mut self.scratch,
                    levels,
                    densities: &self.levels.densities,
                    level,
                    exponent,
                    work: &self.work,
                };
                let probe =
                    now.probe(&stepper.blocks, guess, stepper.slopes(forward), &mut require);
                now.push(&stepper.blocks, probe, -missed, &mut require);
            }
        }
        if last {
            stepper.outcomes.clone_from(&stepper.template);
            fill_returns(&mut self.returns, stepper, self.levels);
        }
    }

    fn aversion(&self, reference: f64, level: usize) -> f64 {
        self.levels.wealth.relative() / (reference * (1.0 + self.levels.axis.nodes()[level]))
    }

    /// Today's band at `level` under continuous trading, from the lattice's own.
    pub(super) fn continuous_band(
        &self,
        stepper: &Stepper<'a, S>,
        band: Band,
        later: &Slice<S>,
        level: usize,
    ) -> Band {
        let [down, up] = [0, 1].map(|node| later.columns[later.index(node) + level].band);
        let forward = stepper.economy.forward;
        let risk = self.aversion(self.levels.wealth.net, level)
            * (stepper.frame.deviation * forward).powi(2);
        let bias =
            |moved: f64| edge_bias(0.5 * moved.abs(), stepper.economy.mean_cost() * forward, risk);
        let wider = Band {
            lower: band.lower - bias(up.lower - down.lower),
            upper: band.upper + bias(up.upper - down.upper),
        };
        stepper.blocks.mesh.widen(band, wider)
    }
}

/// The frictionless investor's return in each of the stepper's outcomes; their mean is zero.
fn fill_returns<S: Simd>(returns: &mut Vec<f64>, stepper: &Stepper<'_, S>, levels: &Levels) {
    let leverage = levels.leverage(stepper.frame);
    returns.clear();
    returns.extend(stepper.outcomes.iter().map(|outcome| (leverage * outcome.shock).exp_m1()));
    let mean: f64 =
        returns.iter().zip(&stepper.outcomes).map(|(gain, outcome)| gain * outcome.weight).sum();
    returns.iter_mut().for_each(|gain| *gain = (*gain - mean) / (1.0 + mean));
}
