//! The rollback: from the horizon to today over the timeline, a transition and a trade at each step,
//! and the step conditions between.

use pulp::{Simd, WithSimd};
use uip_model::Costs;

use super::decision::{Decision, Watcher};
use super::exercise::Choice;
use super::expiry::Settlement;
use super::grid::Grid;
use super::holdings::{Holdings, Reader, Rows};
use super::levels::Levels;
use super::regrid::regrid;
use super::slice::Slice;
use super::track::{Scratch, Track};
use super::trade::Charges;
use crate::SolveError;
use crate::math::simd::apart;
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
    /// Whether to compute only the rows near the no-trade set. Computing them all is the check on that.
    pub(super) has_windows: bool,
    pub(super) watcher: &'w mut dyn Watcher,
}

/// What a rollback found.
pub(super) struct Roots<'a> {
    /// Today's decision with the claim and, if it stepped alongside, without the contract.
    pub(super) own: Decision<'a>,
    pub(super) alongside: Option<Decision<'a>>,
    /// The updates that the windows held, and that all the rows would have taken.
    pub(super) work: (f64, f64),
}

impl<'a> WithSimd for Rollback<'a, '_> {
    type Output = Result<Roots<'a>, SolveError>;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> Self::Output {
        let mut own = Track::new(self.claim, self.holdings);
        let mut without =
            self.without.map(|holdings| Track::new(Claim::Of(Position::Without), holdings));
        let (mut scratch, mut choice, mut roots) = (Scratch::new(), Choice::default(), None);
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
                track.complete(simd);
                self.enter(track, index, &prices[segment.conditions.len()]);
                track.outline.whole::<S>(&track.values, track.holdings.shares.len());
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
                    // A second trade today would leave the first with nothing to do, and so with no band.
                    let has_traded = (index, step) == (1, 0) && self.timeline.settles_today();
                    decides = matches!(segment.motion, Motion::Continuous | Motion::Dates(_))
                        && !has_traded;
                    done += 1;
                    self.watcher.progress(done as f64 / steps as f64)?;
                } else if !decides {
                    continue;
                }
                let (tracks, room) = ((&mut own, without.as_mut()), (&mut scratch, &mut choice));
                roots = self.step(simd, tracks, (index, step, decides), room).or(roots);
            }
        }
        let reason = "there is no trade today";
        let works = without.iter().chain([&own]).map(|track| track.work);
        let work = works.fold((0.0, 0.0), |sum, work| (sum.0 + work.0, sum.1 + work.1));
        let (own, alongside) = roots.ok_or(SolveError::OutOfReach { reason: reason.into() })?;
        Ok(Roots { own, alongside, work })
    }
}

impl<'a> Rollback<'a, '_> {
    fn charges(&self, segment: usize, time: f64) -> Charges {
        let growth = self.timeline.segments[segment].growth(time);
        Charges { costs: self.costs.unwrap_or(self.model.costs), growth }
    }

    /// Whether the value of `claim` is concave in the holding.
    pub(super) fn is_concave(&self, claim: Claim) -> bool {
        let picks = self.timeline.exercise.is_some_and(|right| right.is_held_by(claim.position()));
        !picks && self.charges(0, 0.0).fixed() == 0.0
    }

    /// Moves `track` on to the last nodes of `segment`, which lead to these `prices`.
    fn enter(&self, track: &mut Track, segment: usize, prices: &[f64]) {
        let (grid, rows) =
            (&self.grids[segment], track.holdings.shares.len() * self.aversion.by_level().len());
        let blank = || Slice::new(rows, grid.nodes(grid.steps), grid.width(), grid.margin());
        track.spare = blank();
        if grid.walk.is_some() && grid.gap.is_some() {
            track.middle = blank();
        }
        let later = std::mem::replace(&mut track.values, blank());
        if let Some(source) = self.grids.get(segment + 1) {
            regrid(&mut track.values, (prices, grid.spacing), (&later, source));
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

    /// Takes the positions back through `step`, unless that is the segment's end. If the investor then
    /// `decides`, they trade and exercise. Returns the decisions if they are today's first.
    #[inline(always)]
    fn step<S: Simd>(
        &mut self,
        simd: S,
        (own, mut without): (&mut Track<'a>, Option<&mut Track<'a>>),
        (segment, step, decides): (usize, usize, bool),
        (scratch, choice): (&mut Scratch<S>, &mut Choice),
    ) -> Option<(Decision<'a>, Option<Decision<'a>>)> {
        let (grid, stretch, aversion) =
            (&self.grids[segment], &self.timeline.segments[segment], self.aversion);
        let time =
            if step == grid.steps { stretch.end } else { stretch.start + step as f64 * grid.years };
        let (charges, is_today) = (self.charges(segment, time), (segment, step) == (0, 0));
        let is_seen = decides && self.watcher.wants(segment, step);
        let is_kept = is_seen || (decides && is_today);
        let trading = Some(&charges).filter(|_| decides && self.costs.is_some());
        grid.prices(step, grid.nodes(step), &mut scratch.prices);
        let mut decisions = [None, None];
        for (track, decision) in [without.as_deref_mut(), Some(own)].into_iter().zip(&mut decisions)
        {
            let Some(track) = track else { continue };
            let held = if step < grid.steps {
                self.advance(simd, track, (segment, step), (trading, is_kept), scratch)
            } else {
                let held = is_kept.then(|| track.values.compact());
                if let Some(charges) = trading {
                    track.trade(simd, charges, scratch);
                }
                held
            };
            *decision = held.map(|held| Decision {
                segment,
                step,
                time,
                grid,
                charges,
                holdings: track.holdings,
                aversion,
                held,
                traded: track.values.compact(),
                exercise: None,
                value: track.values.compact(),
            });
        }
        let [baseline, mut decision] = decisions;
        // At its own expiry the contract can still be exercised before a gap.
        let is_alive = |until: f64| time < until || (step == grid.steps && time <= until);
        let position = own.claim.position();
        let is_exercised = decides && position != Position::Without;
        if let Some(right) = self.timeline.exercise.filter(|it| is_exercised && is_alive(it.until))
        {
            let (prices, spacing) =
                (&scratch.prices[..], if is_today { 0.0 } else { grid.spacing });
            let count = own.values.nodes.len();
            choice.prepare((&right, position), (prices, count), charges.growth, spacing);
            let is_kinked = !is_today && (grid.walk.is_none() || step == grid.steps);
            let is_smooth = self.has_windows && trading.is_some() && !is_kinked && !is_kept;
            let is_done = is_smooth
                && without.as_deref_mut().is_some_and(|without| {
                    apart(
                        simd,
                        #[inline(always)]
                        || choice.apply_in_windows(simd, own, without, (prices, charges)),
                    )
                });
            if !is_done {
                choice.apply_everywhere(
                    simd,
                    (own, without),
                    (prices, charges),
                    is_kinked,
                    decision.as_mut(),
                );
            }
        }
        decision.iter().filter(|_| is_seen).for_each(|decision| self.watcher.see(decision));
        decision.filter(|_| is_today).map(|own| (own, baseline))
    }
}
