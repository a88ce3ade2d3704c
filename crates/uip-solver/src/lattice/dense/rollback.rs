//! The rollback: from the horizon to today over the timeline, a transition and a trade at each step,
//! and the step conditions between.

use pulp::{Simd, WithSimd};

use super::exercise::Choice;
use super::expiry::Settlement;
use super::grid::Grid;
use super::holdings::{Holdings, Reader};
use super::regrid::regrid;
use super::slice::Slice;
use super::trade::{self, Charges};
use super::transition::{self, Held};
use crate::SolveError;
use crate::problem::{ForwardModel, Position};
use crate::timeline::{Claim, Condition, Expiry, Motion, Timeline};

/// One moment at which the investor decides.
pub(super) struct Decision<'a> {
    pub(super) segment: usize,
    /// The segment's number of steps, for a last trade before a gap.
    pub(super) step: usize,
    pub(super) time: f64,
    pub(super) grid: &'a Grid,
    pub(super) charges: Charges,
    pub(super) holdings: &'a Holdings,
    /// The value of holding on, and that of trading first if it pays. Neither exercises.
    pub(super) held: Slice,
    pub(super) traded: Slice,
    /// What whoever picks the moment gains by exercise; −∞ where it is not allowed.
    pub(super) exercise: Option<Slice>,
    /// The value with every choice made.
    pub(super) value: Slice,
}

/// Follows a rollback.
pub(super) trait Watcher {
    /// Whether to be shown the decision at `step` of `segment`. Today's is always kept.
    fn wants(&self, _segment: usize, _step: usize) -> bool {
        false
    }

    fn see(&mut self, _decision: &Decision) {}

    /// Hears that this share of the work is done.
    fn progress(&self, done: f64) -> Result<(), SolveError>;
}

/// What one rollback solves.
pub(super) struct Rollback<'a, 'w> {
    /// Only the aversion, the bounds and the round trip are read from it.
    pub(super) model: &'a ForwardModel,
    /// `None` for an expected payoff, in which nothing is traded.
    pub(super) costs: Option<uip_model::Costs>,
    pub(super) timeline: &'a Timeline,
    pub(super) grids: &'a [Grid],
    pub(super) claim: Claim,
    pub(super) holdings: &'a Holdings,
    /// The holdings without the contract, where that position must step alongside for exercise.
    pub(super) without: Option<&'a Holdings>,
    pub(super) watcher: &'w mut dyn Watcher,
}

/// Today's decision with the claim and, if it stepped alongside, without the contract.
pub(super) type Roots<'a> = (Decision<'a>, Option<Decision<'a>>);

/// One position's value as it steps back.
struct Track<'a> {
    claim: Claim,
    holdings: &'a Holdings,
    values: Slice,
    spare: Slice,
}

/// Buffers that every step reuses.
#[derive(Default)]
struct Scratch {
    prices: Vec<f64>,
    reached: Vec<f64>,
    gap: transition::Scratch,
    trade: trade::Scratch,
    choice: Choice,
}

impl<'a> WithSimd for Rollback<'a, '_> {
    type Output = Result<Roots<'a>, SolveError>;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> Self::Output {
        let track = |claim, holdings| {
            let [values, spare] = [(); 2].map(|()| Slice::new(0, 0..0, 0, 0));
            Track { claim, holdings, values, spare }
        };
        let mut own = track(self.claim, self.holdings);
        let mut without =
            self.without.map(|holdings| track(Claim::Of(Position::Without), holdings));
        let (mut scratch, mut roots) = (Scratch::default(), None);
        let (steps, mut done) = (self.grids.iter().map(|grid| grid.steps).sum::<usize>(), 0);
        for (index, (segment, grid)) in
            self.timeline.segments.iter().zip(self.grids).enumerate().rev()
        {
            // The nodes' prices before each condition, and after the last.
            grid.prices(grid.steps, grid.nodes(grid.steps), &mut scratch.prices);
            let mut prices = vec![scratch.prices.clone()];
            for (place, condition) in segment.conditions.iter().enumerate() {
                prices.push(prices[place].iter().map(|&price| condition.moves(price)).collect());
            }
            for track in without.iter_mut().chain([&mut own]) {
                self.enter(track, index, &prices[segment.conditions.len()]);
            }
            let mut decides = false;
            for (condition, prices) in segment.conditions.iter().zip(&prices).rev() {
                match condition {
                    Condition::Trade => decides = true,
                    // The nodes have already been read at the prices that it leads to.
                    Condition::Dividend(_) => {}
                    Condition::Expiry(expiry) => {
                        for track in without.iter_mut().chain([&mut own]) {
                            self.settle(track, index, expiry, (prices, &scratch.prices));
                        }
                    }
                }
            }
            for step in (0..=grid.steps).rev() {
                if step < grid.steps {
                    for track in without.iter_mut().chain([&mut own]) {
                        self.hold(simd, track, (index, step), &mut scratch);
                    }
                    decides = matches!(segment.motion, Motion::Continuous | Motion::Dates(_));
                    done += 1;
                    self.watcher.progress(done as f64 / steps as f64)?;
                }
                if decides {
                    roots = self
                        .decide(simd, (&mut own, without.as_mut()), (index, step), &mut scratch)
                        .or(roots);
                }
            }
        }
        roots.ok_or_else(|| SolveError::OutOfReach { reason: "there is no trade today".into() })
    }
}

impl<'a> Rollback<'a, '_> {
    fn charges(&self, segment: usize, time: f64) -> Charges {
        let growth = self.timeline.segments[segment].growth(time);
        Charges { costs: self.costs.unwrap_or(self.model.costs), growth }
    }

    fn aversion(&self) -> f64 {
        if self.costs.is_some() { self.model.aversion } else { 0.0 }
    }

    /// Moves `track` on to the last nodes of `segment`, which lead to these `prices`.
    fn enter(&self, track: &mut Track, segment: usize, prices: &[f64]) {
        let grid = &self.grids[segment];
        let rows = track.holdings.shares.len();
        track.spare = Slice::new(rows, grid.nodes(grid.steps), grid.width(), grid.margin());
        let later = std::mem::replace(&mut track.values, track.spare.clone());
        if let Some(source) = self.grids.get(segment + 1) {
            regrid(&mut track.values, (prices, grid.spacing), &later, source);
        }
    }

    /// Settles the legs that expire at the end of `segment` at `prices`, from nodes that had the
    /// prices `before` any dividend.
    fn settle(
        &self,
        track: &mut Track,
        segment: usize,
        expiry: &Expiry,
        (prices, before): (&[f64], &[f64]),
    ) {
        let (grid, time) = (&self.grids[segment], self.timeline.segments[segment].end);
        let widths: Vec<f64> = before.iter().map(|price| price * grid.spacing.tanh()).collect();
        let hedging = grid.walk.map(|_| self.model.round_trip() / grid.spacing);
        let settlement = Settlement {
            payoff: expiry.of(track.claim),
            prices,
            widths: &widths,
            aversion: self.aversion(),
            hedging,
        };
        std::mem::swap(&mut track.values, &mut track.spare);
        let (holdings, charges) = (track.holdings, self.charges(segment, time));
        let after = match self.costs {
            _ if segment + 1 < self.grids.len() => {
                Reader::Rows { values: &track.spare, first_row: 0, holdings, prices, charges }
            }
            Some(_) => Reader::Closing(prices, charges),
            None => Reader::Nothing,
        };
        settlement.settle(&mut track.values, 0, &holdings.shares, &after);
    }

    /// Takes `track` back to the value of holding on from `step`, and leaves that step's prices.
    #[inline(always)]
    fn hold<S: Simd>(
        &self,
        simd: S,
        track: &mut Track,
        (segment, step): (usize, usize),
        scratch: &mut Scratch,
    ) {
        let (grid, aversion) = (&self.grids[segment], self.aversion());
        let borrow = self.costs.map_or(0.0, |costs| costs.borrow_fee() * grid.years);
        let held = Held { shares: &track.holdings.shares, borrow };
        // A change beyond the grid that bounds leave unhedged would be met again at every step.
        let (least, most) =
            if aversion > 0.0 { self.model.bounds } else { (f64::NEG_INFINITY, f64::INFINITY) };
        let extend = |values: &mut Slice, wanted| {
            let ends = [values.nodes.start, values.nodes.end - 1];
            let ends = if least.is_finite() || most.is_finite() {
                ends.map(|node| grid.log_price(step + 1, node).exp())
            } else {
                [1.0; 2]
            };
            values.extend(wanted, ends, grid.ratio(), (-most, -least));
        };
        if let Some(gap) = &grid.gap {
            // After a walk, the gap starts from the next step's nodes, and the walk has paid the fee.
            let (start, held) = if grid.walk.is_some() {
                (step + 1, Held { borrow: 0.0, ..held })
            } else {
                (step, held)
            };
            let nodes = grid.nodes(start);
            let reached =
                nodes.start - gap.law.below as isize..nodes.end + gap.law.above() as isize;
            extend(&mut track.values, reached.clone());
            grid.prices(start, nodes.clone(), &mut scratch.prices);
            grid.prices(step + 1, reached, &mut scratch.reached);
            track.spare.nodes = nodes;
            let prices = (held, &scratch.prices[..], &scratch.reached[..]);
            gap.hold(simd, (&mut track.spare, &track.values), prices, aversion, &mut scratch.gap);
            std::mem::swap(&mut track.values, &mut track.spare);
        }
        if let Some(walk) = &grid.walk {
            let nodes = grid.nodes(step);
            extend(
                &mut track.values,
                nodes.start - isize::from(!walk.is_binomial())..nodes.end + 1,
            );
            grid.prices(step, nodes.clone(), &mut scratch.prices);
            track.spare.nodes = nodes;
            let (slices, prices) = ((&mut track.spare, &track.values), (held, &scratch.prices[..]));
            let ending = self.timeline.segments[segment].expiry();
            match ending.is_some_and(|expiry| expiry.is_discontinuous(aversion))
                && 4 * step >= 3 * grid.steps
            {
                true => walk.hold::<S, true>(simd, slices, prices, aversion),
                false => walk.hold::<S, false>(simd, slices, prices, aversion),
            }
            std::mem::swap(&mut track.values, &mut track.spare);
        }
    }

    /// Trades, and then exercises. Returns the decisions if they are today's first.
    #[inline(always)]
    fn decide<S: Simd>(
        &mut self,
        simd: S,
        (own, mut without): (&mut Track<'a>, Option<&mut Track<'a>>),
        (segment, step): (usize, usize),
        scratch: &mut Scratch,
    ) -> Option<Roots<'a>> {
        let (grid, stretch) = (&self.grids[segment], &self.timeline.segments[segment]);
        let time =
            if step == grid.steps { stretch.end } else { stretch.start + step as f64 * grid.years };
        let (charges, is_today) = (self.charges(segment, time), (segment, step) == (0, 0));
        let is_seen = self.watcher.wants(segment, step);
        let mut decisions = [None, None];
        for (track, decision) in
            [Some(&mut *own), without.as_deref_mut()].into_iter().zip(&mut decisions)
        {
            let Some(Track { holdings, values, .. }) = track else { continue };
            let held = (is_today || is_seen).then(|| values.clone());
            if self.costs.is_some() {
                trade::trade(
                    simd,
                    values,
                    (&holdings.shares, &scratch.prices),
                    &charges,
                    &mut scratch.trade,
                );
            }
            *decision = held.map(|held| {
                let (traded, value) = (values.clone(), values.clone());
                Decision {
                    segment,
                    step,
                    time,
                    grid,
                    charges,
                    holdings,
                    held,
                    traded,
                    exercise: None,
                    value,
                }
            });
        }
        let [mut decision, baseline] = decisions;
        let (position, count) = (own.claim.position(), own.values.nodes.len());
        // At its own expiry the contract can still be exercised before a gap.
        let is_alive = |until: f64| time < until || (step == grid.steps && time <= until);
        if let Some(right) = self
            .timeline
            .exercise
            .filter(|right| position != Position::Without && is_alive(right.until))
        {
            let (prices, choice, shares) =
                (&scratch.prices[..], &mut scratch.choice, &own.holdings.shares);
            choice.prepare(
                (&right, position),
                (prices, count),
                charges.growth,
                if is_today { 0.0 } else { grid.spacing },
            );
            let without = without.map_or(Reader::Nothing, |Track { values, holdings, .. }| {
                Reader::Rows { values, first_row: 0, holdings, prices, charges }
            });
            if let Some(decision) = &mut decision {
                let mut gains = own.values.clone();
                for (row, &held) in shares.iter().enumerate() {
                    let (allowed, out) = (choice.nodes(), gains.row_mut(row));
                    out.fill(f64::NEG_INFINITY);
                    out[allowed.clone()].copy_from_slice(
                        &choice.gains(held, own.values.row(row), &without)[allowed],
                    );
                }
                decision.exercise = Some(gains);
            }
            let kinked = !is_today
                && (grid.walk.is_none() || step == grid.steps || super::knob("KINK", 0.0) > 0.0);
            choice.apply(&mut own.values, 0, shares, &without, kinked);
            decision.iter_mut().for_each(|decision| decision.value = own.values.clone());
        }
        decision.iter().filter(|_| is_seen).for_each(|decision| self.watcher.see(decision));
        decision.filter(|_| is_today).map(|decision| (decision, baseline))
    }
}
