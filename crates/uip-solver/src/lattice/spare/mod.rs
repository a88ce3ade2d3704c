//! Power and log utility near the cover, on an axis of *spare wealth*: what is left over the cheapest
//! cover.
//!
//! The solvency limit is then the axis's own end, and everything that happens near it is smooth in the
//! logarithm of spare wealth. Band edges are roots, so one that solvency caps lies exactly on the cap.
//!
//! See "Spare wealth" in `docs/numerics.md`.

mod grid;
mod hold;
mod induction;
mod plan;
mod polynomial;
mod sheet;
mod trade;

use uip_model::Side;

use self::induction::{Induction, Root};
use self::plan::Plan;
use crate::accuracy::{Convergence, MeshResult, MeshSequence, MeshSummary, Sample, Source};
use crate::math::quadrature::Quadrature;
use crate::math::roots::bisect;
use crate::math::simd::dispatch;
use crate::problem::{ByPosition, BySide, Cover, ForwardModel, Position, SIDES, Wealth};
use crate::tuning::spare::{RIDGE_WEIGHT, ROUNDING, UNSTABLE};
use crate::tuning::work::{FIRST_WEALTH_LIMITS, LAST_STAGE, WORK_GROWTH, WORK_LIMIT};
use crate::{Band, Definition, Settings, SolveError, Warning};

/// Which wealth axis a side is solved on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Route {
    Spare,
    /// Levels of utility, since spare wealth may run out at a ridge, which marginal levels would not see.
    Ridged,
    /// Either kind of levels.
    Levels,
}

pub(super) struct Spare<'a> {
    plan: Plan<'a>,
    settings: &'a Settings,
    stage: i32,
    /// Sides that need no finer mesh.
    retired: BySide<bool>,
    /// The updates that each position took on the last mesh.
    work: ByPosition<f64>,
    /// Each side's price on every mesh so far.
    prices: BySide<Vec<f64>>,
}

impl<'a> Spare<'a> {
    /// The sequence of meshes, of which the first has `first_steps` under continuous trading.
    pub(super) fn new(
        model: &'a ForwardModel,
        wealth: Wealth,
        settings: &'a Settings,
        first_steps: usize,
    ) -> Self {
        let dates = model.costs.rebalances().map(|dates| dates as usize);
        let (retired, work, prices) = Default::default();
        Self {
            plan: Plan { model, wealth, dates, first_steps },
            settings,
            stage: 0,
            retired,
            work,
            prices,
        }
    }

    /// How `side` is best solved.
    pub(super) fn route(&self, side: Side) -> Route {
        let (plan, positions) = (&self.plan, [Position::Without, Position::after(side)]);
        let near = Vec::from_iter(positions.into_iter().filter(|&own| plan.is_near_cover(own)));
        let is_ridged = near.iter().any(|&position| plan.ridge(position).is_some());
        match (!near.is_empty() && plan.is_able(is_ridged), is_ridged && plan.dates.is_none()) {
            (true, _) => Route::Spare,
            (false, true) => Route::Ridged,
            (false, false) => Route::Levels,
        }
    }

    /// Whether `position` may run out of spare wealth at a ridge, under continuous trading.
    pub(super) fn meets_ridge(&self, position: Position) -> bool {
        let plan = &self.plan;
        plan.dates.is_none() && plan.is_near_cover(position) && plan.ridge(position).is_some()
    }

    /// Solves one position, unless that takes more than `work_limit`.
    fn induce(&self, position: Position, work_limit: f64) -> Result<Option<Root>, SolveError> {
        let Plan { model, wealth, .. } = self.plan;
        let (grid, layout) =
            (&self.plan.grid(position, self.stage), &self.plan.layout(position, self.stage));
        let watch = &|done| self.settings.report(self.stage as usize + 1, done);
        let payoff = &model.payoffs[position];
        dispatch(
            self.settings.vectors(),
            Induction { grid, layout, payoff, wealth, work_limit, watch },
        )
    }

    /// Today's spare wealth over `root`'s cover, with no premium paid.
    fn spare(&self, root: &Root) -> f64 {
        let Plan { model, wealth, .. } = self.plan;
        wealth.cash + model.shares * model.forward - root.needed
    }

    /// The side that pays all that `cover` leaves, `left`.
    fn bound(&self, side: Side, cover: &Cover, left: f64) -> Sample {
        let band = cover.today().map(|shares| Band { lower: shares, upper: shares });
        let sample = Sample::new(side.sign() * left * self.plan.model.per_share, band);
        Sample { warning: Some(Warning::cover_binds(side)), ..sample }
    }

    /// A side that needs no solve, where the certainty equivalent to reach is `target`.
    fn settled(&self, side: Side, target: f64) -> Option<Sample> {
        if self.retired[side] {
            return Some(Sample::retired());
        }
        let Plan { model, wealth, .. } = self.plan;
        let cover = Cover::new(model, &model.payoffs[Position::after(side)]);
        let (needed, hedge) = cover.cheapest(model.shares, model.forward, model.expiry);
        let by_equivalent = self.settings.definition() == Definition::CertaintyEquivalent;
        let (Some(hedge), false) = (hedge, by_equivalent && wealth.cash < needed) else {
            return Some(Sample::missing(Warning::uncovered(side, needed)));
        };
        let rule = &mut Quadrature::default();
        let covered = cover.worth(hedge, wealth.exponent, model.forward, model.expiry, rule);
        (covered >= target && !by_equivalent)
            .then(|| self.bound(side, &cover, wealth.cash - needed))
    }

    /// A side from its position's `root`.
    fn side(&self, side: Side, root: &Root, target: f64) -> Sample {
        let Plan { model, wealth, .. } = self.plan;
        let cover = Cover::new(model, &model.payoffs[Position::after(side)]);
        let left = wealth.cash - cover.cheapest(model.shares, model.forward, model.expiry).0;
        let (before, least) = (self.spare(root), self.spare(root) - left);
        let (paid, after) = match self.settings.definition() {
            Definition::CertaintyEquivalent => (root.value(before) - target, before),
            _ if root.value(least) >= target => {
                // With no ridge, nothing to spare is the cover alone, which `settled` found not enough.
                let is_doubtful = self.plan.ridge(Position::after(side)).is_none();
                let passed = if is_doubtful { root.value(least) - target } else { 0.0 };
                let a_priori = Source::COVER_MARGIN.of(passed * model.per_share);
                return Sample { a_priori, ..self.bound(side, &cover, left) };
            }
            _ => {
                let most = 1e3 * (target + before.abs());
                let after = bisect(least, most, |spare| target - root.value(spare));
                (before - after, after)
            }
        };
        let mut sample = Sample::new(side.sign() * paid * model.per_share, Some(root.band(after)));
        // Today's price falls differently among the nodes of each mesh, so three can agree by luck.
        let is_off_node =
            self.plan.dates.is_none() && self.plan.ridge(Position::after(side)).is_some();
        let margin = if is_off_node { (paid - model.contracts_value(side)).abs() } else { 0.0 };
        let ridge = RIDGE_WEIGHT * margin / (self.plan.first_steps << self.stage) as f64;
        sample.a_priori = (Source::COVER_KINK.of(ridge) + Source::ROUNDING.of(ROUNDING * target))
            * model.per_share;
        sample
    }
}

impl MeshSequence for Spare<'_> {
    fn convergence(&self) -> Convergence {
        if self.plan.dates.is_some() { Convergence::Uneven } else { Convergence::FirstOrder }
    }

    fn solve_next(&mut self, _patience: f64) -> Result<Option<MeshResult>, SolveError> {
        // The first three meshes are needed for any answer at all.
        let is_needed = self.stage < 3;
        let limit = self
            .settings
            .work_limit(WORK_LIMIT * if is_needed { FIRST_WEALTH_LIMITS } else { 1.0 });
        let is_dear = WORK_GROWTH * self.work.iter().sum::<f64>() > limit;
        if (is_dear && !is_needed) || self.stage > LAST_STAGE {
            return Ok(None);
        }
        let Some(without) = self.induce(Position::Without, limit)? else { return Ok(None) };
        let target = without.value(self.spare(&without));
        let solved = ByPosition::in_parallel(|position| {
            let Some(side) = position.side() else {
                return Ok(Some((Sample::retired(), without.updates)));
            };
            if let Some(sample) = self.settled(side, target) {
                return Ok(Some((sample, 0)));
            }
            let root = self.induce(position, limit)?;
            Ok::<_, SolveError>(root.map(|root| (self.side(side, &root, target), root.updates)))
        });
        let Some((samples, updates)) = solved.transpose()?.complete().map(ByPosition::unzip) else {
            return Ok(None);
        };
        let sides = BySide::from_fn(|side| samples[Position::after(side)].clone());
        for side in SIDES {
            self.prices[side].extend(sides[side].price());
            if let [_, .., a, b, c, d] = self.prices[side][..]
                && a != c
                && (d - c).abs() > UNSTABLE * (b - a).abs().max((c - b).abs())
            {
                return Ok(None);
            }
        }
        let largest = Position::ALL.into_iter().max_by_key(|&position| updates[position]);
        let largest = largest.unwrap_or(Position::Without);
        let (grid, layout) =
            (self.plan.grid(largest, self.stage), self.plan.layout(largest, self.stage));
        let summary = MeshSummary {
            time_steps: grid.steps,
            price_nodes: grid.nodes(grid.steps - 1).count(),
            share_nodes: polynomial::KNOTS.len() + 2,
            wealth_nodes: layout.solved(),
            updates: updates.iter().sum(),
            iterations: 0,
            bid: sides.bid.price(),
            ask: sides.ask.price(),
        };
        (self.work, self.stage) = (updates.map(|updates| updates as f64), self.stage + 1);
        Ok(Some(MeshResult { summary, sides }))
    }

    fn retire(&mut self, side: Side) -> bool {
        (self.retired[side], self.work[Position::after(side)]) = (true, 0.0);
        true
    }
}
