//! The rollback: from the horizon to today over the timeline, a transition and a trade at each step,
//! and the step conditions between.

use std::ops::Range;

use pulp::{Simd, WithSimd};
use uip_model::Costs;

use super::decision::{Decision, Watcher};
use super::exercise::Choice;
use super::expiry::Settlement;
use super::grid::Grid;
use super::holdings::{Holdings, Reader, Rows};
use super::levels::{Levels, SmallMove};
use super::regrid::regrid;
use super::slice::Slice;
use super::trade::{self, Charges};
use super::transition::{self, Held};
use crate::SolveError;
use crate::problem::{ForwardModel, Position};
use crate::timeline::{Claim, Condition, Expiry, Motion, Timeline};

/// The attitude to risk of one rollback.
#[derive(Clone, Copy)]
pub(super) enum Aversion<'a> {
    Constant(f64),
    /// With whether moves between dates are small beside the distance between levels.
    ByLevel(&'a Levels, bool),
}

impl<'a> Aversion<'a> {
    pub(super) fn levels(self) -> Option<&'a Levels> {
        if let Self::ByLevel(levels, _) = self { Some(levels) } else { None }
    }

    /// The risk aversion at each level.
    pub(super) fn by_level(&self) -> &[f64] {
        match self {
            Self::Constant(aversion) => std::slice::from_ref(aversion),
            Self::ByLevel(levels, _) => &levels.aversions,
        }
    }
}

/// What one rollback solves.
pub(super) struct Rollback<'a, 'w> {
    /// Only the bounds and the round trip are read from it.
    pub(super) model: &'a ForwardModel,
    /// `None` for an expected payoff, in which nothing is traded.
    pub(super) costs: Option<Costs>,
    pub(super) aversion: Aversion<'a>,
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
                        self.leap(simd, track, (index, step), &mut scratch);
                        self.walk(simd, track, (index, step), &mut scratch);
                    }
                    // A second trade today would leave the first with nothing to do, and so with no band.
                    let has_traded = (index, step) == (1, 0) && self.timeline.settles_today();
                    decides = matches!(segment.motion, Motion::Continuous | Motion::Dates(_))
                        && !has_traded;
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

    /// Moves `track` on to the last nodes of `segment`, which lead to these `prices`.
    fn enter(&self, track: &mut Track, segment: usize, prices: &[f64]) {
        let (grid, rows) =
            (&self.grids[segment], track.holdings.shares.len() * self.aversion.by_level().len());
        let blank = || Slice::new(rows, grid.nodes(grid.steps), grid.width(), grid.margin());
        track.spare = blank();
        let later = std::mem::replace(&mut track.values, blank());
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
        std::mem::swap(&mut track.values, &mut track.spare);
        let (holdings, charges, payoff) =
            (track.holdings, self.charges(segment, time), expiry.of(track.claim));
        for (level, &aversion) in self.aversion.by_level().iter().enumerate() {
            let after = match self.costs {
                _ if segment + 1 < self.grids.len() => {
                    Reader::Rows(Rows { values: &track.spare, level, holdings, prices, charges })
                }
                Some(costs) => Reader::Closing(prices, costs),
                None => Reader::Nothing,
            };
            let settlement = Settlement { payoff, prices, widths: &widths, aversion, hedging };
            settlement.settle(
                &mut track.values,
                level * holdings.shares.len(),
                &holdings.shares,
                &after,
            );
        }
    }

    /// Gives `values`, which are those after `step`, the nodes `wanted`.
    #[inline(always)]
    fn extend(&self, values: &mut Slice, (grid, step): (&Grid, usize), wanted: Range<isize>) {
        // A change beyond the grid that bounds leave unhedged would be met again at every step.
        if self.model.is_bounded() && self.aversion.by_level()[0] > 0.0 {
            let ends = [values.nodes.start, values.nodes.end - 1]
                .map(|node| grid.log_price(step + 1, node).exp());
            values.extend(wanted, ends, grid.ratio(), (-self.model.bounds.1, -self.model.bounds.0));
        } else {
            values.extend(wanted, [1.0; 2], grid.ratio(), (f64::NEG_INFINITY, f64::INFINITY));
        }
    }

    /// The borrow fee over one step of `grid`.
    fn borrow(&self, grid: &Grid) -> f64 {
        self.costs.map_or(0.0, |costs| costs.borrow_fee() * grid.years)
    }

    /// Takes `track` back through the gap of `step`, if it has one.
    #[inline(always)]
    fn leap<S: Simd>(
        &self,
        simd: S,
        track: &mut Track,
        (segment, step): (usize, usize),
        scratch: &mut Scratch,
    ) {
        let (grid, stretch) = (&self.grids[segment], &self.timeline.segments[segment]);
        let Some(gap) = &grid.gap else { return };
        // After a walk, the gap starts from the next step's nodes, and the walk has paid the fee.
        let (start, borrow) =
            if grid.walk.is_some() { (step + 1, 0.0) } else { (step, self.borrow(grid)) };
        let (nodes, shares) = (grid.nodes(start), &track.holdings.shares[..]);
        let reached = nodes.start - gap.law.below as isize..nodes.end + gap.law.above() as isize;
        self.extend(
            &mut track.values,
            (grid, step),
            reached.start.min(nodes.start - 1)..reached.end.max(nodes.end + 1),
        );
        grid.prices(start, nodes.clone(), &mut scratch.prices);
        grid.prices(step + 1, reached, &mut scratch.reached);
        track.spare.nodes = nodes;
        let (now, later, prices) = (&mut track.spare, &track.values, &scratch.prices[..]);
        let held = |level: usize| {
            (Held { shares, first_row: level * shares.len(), borrow }, prices, &scratch.reached[..])
        };
        let is_period = grid.years > 0.0 && self.timeline.jumps.is_none();
        if let Aversion::ByLevel(levels, has_small_periods) = self.aversion
            && !(has_small_periods && is_period)
        {
            levels.leap(gap, (now, later), held(0));
        } else {
            for (level, &aversion) in self.aversion.by_level().iter().enumerate() {
                gap.hold(simd, (now, later), held(level), aversion, &mut scratch.gap);
            }
            if let Some(levels) = self.aversion.levels() {
                let swing = stretch.vol * grid.years.sqrt();
                let small = SmallMove {
                    beside: [-1, 1],
                    nodes: 0.5 * swing / grid.spacing.sinh(),
                    swing,
                    activity: 1.0,
                };
                levels.couple(simd, (now, later), (shares, prices), small);
            }
        }
        std::mem::swap(&mut track.values, &mut track.spare);
    }

    /// Takes `track` back through the walk of `step`, if it has one.
    #[inline(always)]
    fn walk<S: Simd>(
        &self,
        simd: S,
        track: &mut Track,
        (segment, step): (usize, usize),
        scratch: &mut Scratch,
    ) {
        let grid = &self.grids[segment];
        let Some(walk) = &grid.walk else { return };
        let (nodes, shares, lowest) =
            (grid.nodes(step), &track.holdings.shares[..], -isize::from(!walk.is_binomial()));
        self.extend(&mut track.values, (grid, step), nodes.start + lowest..nodes.end + 1);
        grid.prices(step, nodes.clone(), &mut scratch.prices);
        track.spare.nodes = nodes;
        let (now, later, prices) = (&mut track.spare, &track.values, &scratch.prices[..]);
        let ending =
            self.timeline.segments[segment].expiry().filter(|_| 4 * step >= 3 * grid.steps);
        let aversions = self.aversion.by_level();
        let is_exact =
            ending.is_some_and(|expiry| expiry.is_discontinuous(aversions[aversions.len() / 2]));
        for (level, &aversion) in aversions.iter().enumerate() {
            let held = (
                Held { shares, first_row: level * shares.len(), borrow: self.borrow(grid) },
                prices,
            );
            match is_exact {
                true => walk.hold::<S, true>(simd, (now, later), held, aversion),
                false => walk.hold::<S, false>(simd, (now, later), held, aversion),
            }
        }
        if let Some(levels) = self.aversion.levels() {
            let small = SmallMove {
                beside: [lowest, 1],
                nodes: 0.5,
                swing: walk.swing,
                activity: walk.activity,
            };
            levels.couple(simd, (now, later), (shares, prices), small);
        }
        std::mem::swap(&mut track.values, &mut track.spare);
    }

    /// Trades and exercises at the prices in `scratch`. Returns the decisions if they are today's first.
    #[inline(always)]
    fn decide<S: Simd>(
        &mut self,
        simd: S,
        (own, without): (&mut Track<'a>, Option<&mut Track<'a>>),
        (segment, step): (usize, usize),
        Scratch { prices, trade, choice, .. }: &mut Scratch,
    ) -> Option<Roots<'a>> {
        let (grid, stretch, aversion) =
            (&self.grids[segment], &self.timeline.segments[segment], self.aversion);
        let time =
            if step == grid.steps { stretch.end } else { stretch.start + step as f64 * grid.years };
        let (charges, is_today, is_seen) = (
            self.charges(segment, time),
            (segment, step) == (0, 0),
            self.watcher.wants(segment, step),
        );
        let (position, is_kept) = (own.claim.position(), is_today || is_seen);
        // At its own expiry the contract can still be exercised before a gap.
        let is_alive = |until: f64| time < until || (step == grid.steps && time <= until);
        let right = self
            .timeline
            .exercise
            .filter(|right| position != Position::Without && is_alive(right.until));
        let is_kinked = !is_today && (grid.walk.is_none() || step == grid.steps);
        if let Some(right) = &right {
            choice.prepare(
                (right, position),
                (prices, own.values.nodes.len()),
                charges.growth,
                if is_today { 0.0 } else { grid.spacing },
            );
        }
        let (mut decisions, mut baseline) = ([None, None], None);
        for (track, decision) in [without, Some(own)].into_iter().zip(&mut decisions) {
            let Some(Track { claim, holdings, values, .. }) = track else { continue };
            let held = is_kept.then(|| values.clone());
            if self.costs.is_some() {
                trade::trade(simd, values, (&holdings.shares, prices), &charges, trade);
            }
            let (traded, mut exercise) = (is_kept.then(|| values.clone()), None);
            if right.is_some() && claim.position() == position {
                let without = baseline.map(|(values, holdings)| Rows {
                    values,
                    level: 0,
                    holdings,
                    prices,
                    charges,
                });
                exercise = is_kept.then(|| choice.gains(values, &holdings.shares, without));
                choice.apply(simd, values, &holdings.shares, without, is_kinked);
            }
            *decision = held.zip(traded).map(|(held, traded)| Decision {
                segment,
                step,
                time,
                grid,
                charges,
                holdings,
                aversion,
                held,
                traded,
                exercise,
                value: values.clone(),
            });
            baseline = Some((&*values, *holdings));
        }
        let [without, own] = decisions;
        own.iter().filter(|_| is_seen).for_each(|decision| self.watcher.see(decision));
        own.filter(|_| is_today).map(|own| (own, without))
    }
}
