//! One position's value, and one step back for it: the transition and then the trade, in windows.

use std::ops::Range;

use pulp::Simd;

use super::gap;
use super::grid::{Gap, Grid, Walk};
use super::holdings::{Holdings, Rows};
use super::levels::SmallMove;
use super::rollback::{Aversion, Rollback};
use super::slice::{BLOCK, Slice};
use super::trade::{self, Charges};
use super::transition::Held;
use super::window::{Outline, Windows};
use crate::math::simd::apart;
use crate::timeline::Claim;
use crate::tuning::dense as tuned;

/// One position's value as it steps back.
pub(super) struct Track<'a> {
    pub(super) claim: Claim,
    pub(super) holdings: &'a Holdings,
    pub(super) values: Slice,
    pub(super) outline: Outline,
    /// The same for the step being taken, and the value between its walk and its gap.
    pub(super) spare: Slice,
    next: Outline,
    pub(super) middle: Slice,
    /// Rows that a window has beyond the next step's edges.
    margin: usize,
    /// The rows at all nodes and steps so far that the windows held, and that there were.
    pub(super) work: (f64, f64),
}

/// Buffers that every step reuses.
pub(super) struct Scratch<S: Simd> {
    /// Those of the nodes at the step being taken.
    pub(super) prices: Vec<f64>,
    /// Those before a gap, and those that it reaches.
    leaping: [Vec<f64>; 2],
    /// The windows between a walk and its gap, and those that a step reads.
    middle: Windows,
    read: Windows,
    gap: gap::Scratch,
    trade: trade::Scratch<S>,
}

impl<S: Simd> Scratch<S> {
    pub(super) fn new() -> Self {
        let (prices, leaping, middle, read, gap, trade) = Default::default();
        Self { prices, leaping, middle, read, gap, trade }
    }
}

impl<'a> Track<'a> {
    pub(super) fn new(claim: Claim, holdings: &'a Holdings) -> Self {
        let [values, spare, middle] = [(); 3].map(|()| Slice::new(0, 0..0, 0, 0));
        let (outline, next, work) = Default::default();
        let margin = tuned::WINDOW_MARGIN;
        Self { claim, holdings, values, outline, spare, next, middle, margin, work }
    }

    /// Its first level, at these `prices` and `charges`.
    pub(super) fn rows<'s>(&'s self, prices: &'s [f64], charges: Charges) -> Rows<'s> {
        Rows { values: &self.values, level: 0, holdings: self.holdings, prices, charges }
    }

    /// Gives every row its value, for a condition that reads or changes them all.
    #[inline(always)]
    pub(super) fn complete<S: Simd>(&mut self, simd: S) {
        let shares = &self.holdings.shares;
        if shares.len() > 1 {
            self.outline.cover_all(simd, &mut self.values, shares);
            self.outline.whole::<S>(&self.values, shares.len());
        }
    }

    /// Trades with no step, from complete values.
    #[inline(always)]
    pub(super) fn trade<S: Simd>(&mut self, simd: S, charges: &Charges, scratch: &mut Scratch<S>) {
        let at = (&self.holdings.shares[..], &scratch.prices[..]);
        trade::trade(simd, (&mut self.values, &mut self.outline), at, charges, &mut scratch.trade);
    }
}

impl Walk {
    /// The lowest and the highest move, in nodes.
    fn moves(&self) -> (isize, isize) {
        (-isize::from(!self.is_binomial()), 1)
    }
}

impl Gap {
    fn moves(&self) -> (isize, isize) {
        (-(self.law.below as isize), self.law.above() as isize)
    }
}

impl Rollback<'_, '_> {
    /// Takes `track` back through `step`, and through a trade at these `charges` if there is one.
    /// With `is_kept` every row is computed, and the value before that trade is returned.
    #[inline(always)]
    pub(super) fn advance<S: Simd>(
        &self,
        simd: S,
        track: &mut Track,
        (segment, step): (usize, usize),
        (charges, is_kept): (Option<&Charges>, bool),
        scratch: &mut Scratch<S>,
    ) -> Option<Slice> {
        let (grid, shares) = (&self.grids[segment], &track.holdings.shares[..]);
        let (nodes, count) = (grid.nodes(step), shares.len());
        let is_windowed = self.has_windows && count > tuned::FEW_ROWS;
        // Where the value is concave, the band lies near the next one at the same price. Otherwise any
        // price that can be reached may add an interval, unless only a rare jump reaches it.
        let near = match (&grid.walk, &grid.gap) {
            (Some(walk), _) => walk.moves(),
            (_, Some(gap)) if !self.is_concave(track.claim) => gap.moves(),
            _ => (-1, 1),
        };
        let held = loop {
            match charges {
                Some(_) if is_windowed && !is_kept => {
                    let rows = (track.margin, count);
                    track.next.known.around::<S>(nodes.clone(), (&track.outline, near), rows);
                }
                _ => track.next.known.fill::<S>(nodes.clone(), 0..count),
            }
            self.hold(simd, track, (segment, step), is_windowed, scratch);
            let held = is_kept.then(|| track.spare.compact());
            let Some(charges) = charges else {
                track.next.reset(track.spare.padded(), [0.0, (count - 1) as f64]);
                break held;
            };
            let (values, at) = ((&mut track.spare, &mut track.next), (shares, &scratch.prices[..]));
            trade::trade(simd, values, at, charges, &mut scratch.trade);
            if !is_windowed || track.next.is_closed(count) {
                break held;
            }
            track.margin *= 2;
        };
        let all = (nodes.len() * count) as f64;
        let work = if is_windowed { track.next.work(count) } else { all };
        let weight = grid.work_a_node() * self.aversion.by_level().len() as f64;
        track.work = (track.work.0 + weight * work, track.work.1 + weight * all);
        track.margin = track.margin.saturating_sub(step % 2).clamp(tuned::WINDOW_MARGIN, count + 2);
        std::mem::swap(&mut track.values, &mut track.spare);
        std::mem::swap(&mut track.outline, &mut track.next);
        held
    }

    /// Sets the spare values of `track`, within its next windows, to those of holding on through `step`.
    #[inline(always)]
    fn hold<S: Simd>(
        &self,
        simd: S,
        Track { holdings, values, outline, spare, next, middle, .. }: &mut Track,
        (segment, step): (usize, usize),
        is_windowed: bool,
        Scratch { prices, leaping, middle: between, read, gap: room, .. }: &mut Scratch<S>,
    ) {
        let (grid, shares) = (&self.grids[segment], &holdings.shares[..]);
        let held = |windows, borrow| Held { shares, first_row: 0, borrow, windows };
        // The windows of `later` that `earlier` reads.
        let reading = |windows: &mut Windows, later: &Slice, earlier, moves| match is_windowed {
            true => windows.read_by::<S>(later.nodes.clone(), (earlier, moves)),
            false => windows.fill::<S>(later.nodes.clone(), 0..shares.len()),
        };
        let (mut later, borrow) = (values, self.borrow(grid));
        spare.nodes = grid.nodes(step);
        if let Some(walk) = &grid.walk {
            reading(between, later, &next.known, walk.moves());
        }
        if let Some(gap) = &grid.gap {
            // After a walk, the gap starts from the next step's nodes, and the walk has paid the fee.
            let (now, start, held) = match grid.walk {
                Some(_) => (&mut *middle, step + 1, held(&*between, 0.0)),
                None => (&mut *spare, step, held(&next.known, borrow)),
            };
            now.nodes = grid.nodes(start);
            reading(read, later, held.windows, gap.moves());
            if is_windowed {
                outline.cover(simd, later, shares, read);
            }
            let reached = now.nodes.start + gap.moves().0..now.nodes.end + gap.moves().1;
            let wanted = reached.start.min(now.nodes.start - 1)..reached.end.max(now.nodes.end + 1);
            self.extend(later, (grid, step), (wanted, read), shares.len());
            grid.prices(start, now.nodes.clone(), &mut leaping[0]);
            grid.prices(step + 1, reached.start..reached.end + BLOCK as isize, &mut leaping[1]);
            self.leap(simd, (gap, segment), (now, later), (held, &leaping[0], &leaping[1]), room);
            later = middle;
        } else if is_windowed {
            outline.cover(simd, later, shares, between);
        }
        if let Some(walk) = &grid.walk {
            let wanted = spare.nodes.start + walk.moves().0..spare.nodes.end + walk.moves().1;
            self.extend(later, (grid, step), (wanted, between), shares.len());
            self.walk(
                simd,
                (walk, segment, step),
                (spare, later),
                (held(&next.known, borrow), prices),
            );
        }
    }

    /// Gives `values`, which are those after `step`, the nodes `wanted` on the rows that are `read` of
    /// the `count` at each level.
    #[inline(always)]
    fn extend(
        &self,
        values: &mut Slice,
        (grid, step): (&Grid, usize),
        (wanted, read): (Range<isize>, &Windows),
        count: usize,
    ) {
        let (mut ends, mut slopes) = ([1.0; 2], (f64::NEG_INFINITY, f64::INFINITY));
        // A change beyond the grid that bounds leave unhedged would be met again at every step.
        if self.model.is_bounded() && self.aversion.by_level()[0] > 0.0 {
            ends = [values.nodes.start, values.nodes.end - 1]
                .map(|node| grid.log_price(step + 1, node).exp());
            slopes = (-self.model.bounds.1, -self.model.bounds.0);
        }
        for first in (0..values.rows).step_by(count) {
            let rows = read.ends().map(|rows| first + rows.start..first + rows.end);
            values.extend((wanted.clone(), rows), ends, grid.ratio(), slopes);
        }
    }

    /// The borrow fee over one step of `grid`.
    fn borrow(&self, grid: &Grid) -> f64 {
        self.costs.map_or(0.0, |costs| costs.borrow_fee() * grid.years)
    }

    /// Holds every level through the `gap` of a step of `segment`.
    #[inline(always)]
    fn leap<S: Simd>(
        &self,
        simd: S,
        (gap, segment): (&Gap, usize),
        (now, later): (&mut Slice, &Slice),
        (held, from, to): (Held, &[f64], &[f64]),
        scratch: &mut gap::Scratch,
    ) {
        let grid = &self.grids[segment];
        let is_period = grid.is_period(self.timeline);
        let (aversions, at) = (self.aversion.by_level(), (held, from, to));
        if let Aversion::ByLevel(levels, has_small_periods) = self.aversion
            && !(has_small_periods && is_period)
        {
            let summed = gap.thinned.as_deref().unwrap_or(gap);
            apart(
                simd,
                #[inline(always)]
                || levels.leap(simd, summed, (now, later), at),
            );
            // The sum at each level's own aversion is a control variate for the exact one.
            let Some(thinned) = &gap.thinned else { return };
            let mut constant = Slice::new(now.rows, now.nodes.clone(), now.nodes.len(), 0);
            for (gap, sign) in [(gap, 1.0), (&**thinned, -1.0)] {
                gap.hold_levels(simd, (&mut constant, later), at, aversions, scratch);
                now.add(sign, &constant);
            }
            return;
        }
        gap.hold_levels(simd, (now, later), at, aversions, scratch);
        if let Some(levels) = self.aversion.levels() {
            let swing = self.timeline.segments[segment].vol * grid.years.sqrt();
            let nodes = 0.5 * swing / grid.spacing.sinh();
            let small = SmallMove { beside: [-1, 1], nodes, swing, activity: 1.0 };
            apart(
                simd,
                #[inline(always)]
                || levels.couple(simd, (now, later), (held, from), small),
            );
        }
    }

    /// Holds every level through the `walk` of `step` of `segment`.
    #[inline(always)]
    fn walk<S: Simd>(
        &self,
        simd: S,
        (walk, segment, step): (&Walk, usize, usize),
        (now, later): (&mut Slice, &Slice),
        (held, prices): (Held, &[f64]),
    ) {
        let (aversions, steps) = (self.aversion.by_level(), self.grids[segment].steps);
        let stretch = &self.timeline.segments[segment];
        let ending = stretch.expiry().filter(|_| 4 * step >= 3 * steps);
        let is_exact =
            ending.is_some_and(|expiry| expiry.is_discontinuous(aversions[aversions.len() / 2]));
        for (level, &aversion) in aversions.iter().enumerate() {
            let held = (held.at(level), prices);
            match is_exact {
                true => walk.hold::<S, true>(simd, (now, later), held, aversion),
                false => walk.hold::<S, false>(simd, (now, later), held, aversion),
            }
        }
        if let Some(levels) = self.aversion.levels() {
            let Walk { swing, activity, .. } = *walk;
            let small = SmallMove { beside: walk.moves().into(), nodes: 0.5, swing, activity };
            apart(
                simd,
                #[inline(always)]
                || levels.couple(simd, (now, later), (held, prices), small),
            );
        }
    }
}
