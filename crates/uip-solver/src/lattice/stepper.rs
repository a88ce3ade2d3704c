//! One step back under exponential or linear utility, and what every utility's steps share.

use std::ops::{Range, RangeInclusive};

use pulp::Simd;

use crate::tuning::corrections as tuned;

use super::grid::{ShareAxis, TimePriceGrid, Transition};
use super::trade::{Blocks, Column, Slice};
use super::transition::{BinomialStep, BorrowFee, Borrowing, GaussianStep, Outcome, Preference};

use crate::math::quadrature::Quadrature;
use crate::problem::{ForwardModel, Payoff, Position};

/// What stays the same from step to step, and the scratch space.
pub(crate) struct Stepper<'a, S: Simd> {
    pub(super) model: &'a ForwardModel,
    pub(super) payoff: &'a Payoff,
    pub(super) grid: &'a TimePriceGrid,
    pub(super) blocks: Blocks<'a, S>,
    preference: Preference,
    /// The outcomes of an ordinary step, for a share worth 1.
    pub(super) template: Vec<Outcome>,
    /// For each region of the payoff, the node above the holding that needs no liquidation.
    pub(super) splits: Vec<usize>,
    rule: Quadrature,
    pub(super) outcomes: Vec<Outcome>,
    scratch: Vec<[S::f64s; 2]>,
    is_mild: bool,
    /// The commission on a share at the step being taken, in expiry money.
    pub(super) commission: f64,
    /// On a share worth 1.
    borrow: BorrowFee,
    /// The price nodes of the step being taken.
    pub(super) nodes: RangeInclusive<isize>,
}

impl<'a, S: Simd> Stepper<'a, S> {
    pub(super) fn new(
        simd: S,
        model: &'a ForwardModel,
        payoff: &'a Payoff,
        grid: &'a TimePriceGrid,
        axis: &'a ShareAxis,
    ) -> Self {
        let mut rule = Quadrature::with_capacity(32);
        match grid.transition {
            Transition::Binomial => rule.spline(std::iter::empty()),
            Transition::Gaussian(density) => rule.evenly(grid.cut, density.recip()),
        }
        let blank = Column::kinked(0, 0.0, 0.0, (0.0, 0.0));
        let mut template: Vec<Outcome> = (rule.shocks.iter())
            .map(|shock| Outcome {
                column: blank,
                gain: model.gain(grid.drift + shock.size * grid.deviation, grid.years),
                price_ratio: (grid.drift + shock.size * grid.deviation).exp(),
                shock: shock.size,
                weight: shock.weight,
                log_weight: shock.weight.ln(),
            })
            .collect();
        centre(&mut template, grid.mean_gain);
        Self {
            model,
            payoff,
            grid,
            blocks: Blocks::new(simd, axis),
            preference: Preference::new(model.aversion, grid.tilt),
            splits: payoff.regions.iter().map(|region| axis.split_at(-region.delivered)).collect(),
            rule,
            outcomes: template.clone(),
            scratch: vec![bytemuck::Zeroable::zeroed(); template.len()],
            is_mild: true,
            commission: 0.0,
            borrow: BorrowFee {
                each: model.borrow_fee * grid.years,
                short_nodes: axis.split_at(0.0) as f64,
            },
            nodes: 0..=0,
            template,
        }
    }

    #[inline(always)]
    pub(super) fn slopes(&self, forward: f64) -> (f64, f64) {
        let (costs, commission) = (&self.model.costs, self.commission);
        (costs.buy() * forward + commission, -costs.sell() * forward - commission)
    }

    /// Prepares to take `step`.
    #[inline(always)]
    pub(super) fn begin(&mut self, step: usize) {
        self.nodes = self.grid.nodes(step);
        if self.model.commission > 0.0 {
            self.commission =
                self.model.commission * (self.model.rate * self.grid.remaining(step)).exp();
        }
    }

    /// Adds to `later` the prices beyond its ends that `step` can reach. Each is the end column,
    /// moved by the change in `worth` of the node, the level and the options' frictionless value.
    pub(super) fn extend(
        &self,
        later: &mut Slice<S>,
        step: usize,
        worth: impl Fn(isize, usize, f64) -> f64,
    ) {
        let (grid, nodes) = (self.grid, &self.nodes);
        let remaining = grid.remaining(step + 1);
        let options = |node: isize| {
            let mean = (grid.log_price(step + 1, node) - self.model.dividend * remaining).exp();
            self.payoff.frictionless(mean, self.model.vol * remaining.sqrt()).value
        };
        let (first, levels) = (later.first_node, later.levels);
        let last = first + (later.columns.len() / levels) as isize - 1;
        let (lowest, highest) = (nodes.start() - grid.span().0, nodes.end() + grid.span().1);
        for (edge, missing) in [(last, last + 1..highest + 1), (first, lowest..first)] {
            let (start, known) =
                (later.index(edge), if missing.is_empty() { 0.0 } else { options(edge) });
            for node in missing {
                let (ratio, options) = (((node - edge) as f64 * grid.spacing).exp(), options(node));
                for level in 0..levels {
                    let mut lift = worth(node, level, options) - worth(edge, level, known);
                    // A change that bounds leave unhedged would be met again at every binomial
                    // step, and add up without limit.
                    if grid.start == 0
                        && grid.transition == Transition::Binomial
                        && self.model.is_bounded()
                    {
                        let change = (ratio - 1.0) * grid.log_price(step + 1, edge).exp();
                        let (least, most) = self.model.bounds;
                        lift = -change * (-lift / change).clamp(least, most);
                    }
                    later.columns.push(later.columns[start + level].moved(ratio, lift));
                }
            }
        }
        if lowest < first {
            later.columns.rotate_right((first - lowest) as usize * levels);
            later.first_node = lowest;
        }
    }

    #[inline(always)]
    pub(super) fn binomial_from<'s, const EXACT: bool>(
        &self,
        later: &'s Slice<S>,
        index: usize,
        forward: f64,
    ) -> BinomialStep<'s, S, EXACT> {
        let gains = (self.template[0].gain * forward, self.template[1].gain * forward);
        let (down, up) = (later.columns[index], later.columns[index + 1]);
        let (simd, borrow) = (self.blocks.simd, self.borrow.at(forward));
        BinomialStep { simd, later, down, up, gains, borrow, preference: self.preference }
    }

    #[inline(always)]
    pub(super) fn gaussian(&mut self, now: &mut Slice<S>, later: &Slice<S>, step: usize) {
        for node in self.grid.nodes(step) {
            let forward = self.grid.log_price(step, node).exp();
            let reached = &later.columns[(node - self.grid.span().0 - later.first_node) as usize..];
            for ((outcome, template), column) in
                self.outcomes.iter_mut().zip(&self.template).zip(reached)
            {
                (outcome.column, outcome.gain) = (*column, template.gain * forward);
            }
            // The band has moved since the next date by about as much as at the price below.
            let mut guess = later.column(node).first..later.column(node).end;
            if let Some(below) = now.columns.last() {
                let was = later.column(node - 1);
                let first = (guess.start + below.first).saturating_sub(was.first);
                guess = first..(guess.end + below.end).saturating_sub(was.end).max(first);
            }
            self.average(now, later, guess, forward, self.preference.aversion);
        }
    }

    #[inline(always)]
    fn average(
        &mut self,
        now: &mut Slice<S>,
        later: &Slice<S>,
        guess: Range<usize>,
        forward: f64,
        aversion: f64,
    ) {
        let slopes = self.slopes(forward);
        let (outcomes, preference) = (&self.outcomes[..], self.preference);
        let (scratch, is_mild) = (&mut self.scratch[..], &mut self.is_mild);
        let gaussian = GaussianStep { later, outcomes, scratch, preference, aversion, is_mild };
        let mut gaussian = Borrowing(gaussian, self.borrow.at(forward));
        let probe = now.probe(&self.blocks, guess, slopes, &mut gaussian);
        now.push(&self.blocks, probe, 0.0, &mut gaussian);
    }

    /// The last step, where the payoff is known exactly between nodes.
    #[inline(always)]
    pub(super) fn settle(&mut self, now: &mut Slice<S>, unused: &Slice<S>) {
        let step = self.grid.steps - 1;
        let mut guess = self.splits[0]..self.splits[0];
        for node in self.grid.nodes(step) {
            let log = self.grid.log_price(step, node);
            let (aversion, bearable) = (self.model.aversion, self.list_payoffs(log, false));
            self.average(now, unused, guess, log.exp(), aversion * tempering(aversion, bearable));
            guess = now.column(node).first..now.column(node).end;
        }
        self.outcomes.clone_from(&self.template);
    }

    /// Fills `outcomes` for the last step from the log price `log`. Returns the aversion beyond
    /// which hedging within the step costs less than bearing its risk. A `smooth` binomial step has
    /// many outcomes even far from a strike, for values that bend elsewhere too.
    pub(super) fn list_payoffs(&mut self, log: f64, smooth: bool) -> f64 {
        let (model, grid, payoff) = (self.model, self.grid, self.payoff);
        // Every position is split at the same places, so that the errors they share cancel in a
        // price.
        let thresholds = model.payoffs[Position::Buyer].thresholds.iter();
        let breaks = thresholds.clone().map(|t| (t.log - log - grid.drift) / grid.deviation);
        let forward = log.exp();
        let near = thresholds
            .zip(&model.payoffs[Position::Writer].thresholds)
            .zip(breaks.clone())
            .filter(|(_, at)| at.abs() < grid.cut);
        let swing = near
            .flat_map(|((a, b), _)| [a, b])
            .map(|t| t.swing(grid.deviation))
            .fold(0.0, f64::max);
        let (mut bearable, mut drift, h) = (f64::INFINITY, grid.drift, grid.deviation);
        match grid.transition {
            Transition::Binomial => {
                drift = grid.last_binomial(
                    &mut self.rule,
                    model.payoffs[Position::Buyer].thresholds.iter().map(|t| t.log - log),
                );
                if self.rule.shocks.len() > 2 && swing > 0.0 {
                    bearable = tuned::BEARABLE * model.round_trip() / (swing * grid.deviation);
                } else if smooth {
                    (drift, bearable) =
                        (grid.last_binomial(&mut self.rule, std::iter::once(0.0)), 0.0);
                }
            }
            Transition::Gaussian(density) => {
                let finest = 2.0 / (density * model.aversion * swing);
                self.rule.normal(grid.cut, 2.0 / density, finest, breaks);
            }
        }
        let close = model.costs.of_liquidation(-1.0, 1.0);
        let open = model.costs.of_liquidation(1.0, 1.0);
        let commission = if model.costs.has_free_liquidation() { 0.0 } else { model.commission };
        self.outcomes.clear();
        self.outcomes.extend(self.rule.shocks.iter().map(|shock| {
            let shift = drift + shock.size * h;
            let price = forward * shift.exp();
            let index = payoff.region_at(price);
            let region = payoff.regions[index];
            let value = region.cash + region.exposure * price;
            Outcome {
                column: Column::kinked(
                    self.splits[index],
                    -region.delivered,
                    value,
                    (close * price + commission, -open * price - commission),
                ),
                gain: forward * model.gain(shift, grid.years),
                price_ratio: price / forward,
                shock: shock.size,
                weight: shock.weight,
                log_weight: shock.weight.ln(),
            }
        }));
        centre(&mut self.outcomes, grid.mean_gain * forward);
        if self.scratch.len() < self.outcomes.len() {
            self.scratch.resize(self.outcomes.len(), bytemuck::Zeroable::zeroed());
        }
        bearable
    }
}

/// The share of `aversion` to charge the last binomial step at. Trading goes on within it, so
/// beyond the `bearable` aversion only about the cost of hedging is due.
pub(super) fn tempering(aversion: f64, bearable: f64) -> f64 {
    if bearable < aversion { (bearable / aversion).powf(2.0 / 3.0) } else { 1.0 }
}

/// Makes the mean gain exactly `mean`. A nearly neutral investor would trade on the least error.
fn centre(outcomes: &mut [Outcome], mean: f64) {
    let excess = outcomes.iter().map(|outcome| outcome.weight * outcome.gain).sum::<f64>() - mean;
    outcomes.iter_mut().for_each(|outcome| outcome.gain -= excess);
}
