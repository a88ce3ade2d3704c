//! Sizing the dense rule's meshes from the problem.

mod crowds;
mod errors;

use std::collections::BTreeMap;
use std::f64::consts::SQRT_2;

use uip_model::{Costs, Problem};

use self::crowds::crowds;
use super::grid::GridPlan;
use super::hedges::Hedges;
use super::holdings::{Holdings, SharedAxis, Spacing};
use super::reach::Reach;
use super::trade::Charges;
use super::wealth::LevelPlan;
use crate::problem::{ByPosition, ForwardModel, Position};
use crate::timeline::{Condition, Segment, Timeline};
use crate::tuning::dense as tuned;

/// The peak of the normal density, which makes a typical gamma of a hedge's range.
const PEAK: f64 = 0.4;

/// A problem of one expiry, one volatility and proportional costs that has the same scales as
/// `problem`. Meshes are sized by it.
pub(super) fn flat_model(problem: &Problem, timeline: &Timeline, aversion: f64) -> ForwardModel {
    let (mut model, costs) = (ForwardModel::new(problem, aversion), problem.costs());
    let variance: f64 = timeline.segments.iter().map(|segment| segment.variance()).sum();
    model.vol = (variance / model.expiry + timeline.jump_variance()).sqrt().max(model.vol);
    let [buy, sell] = [costs.buy(), costs.sell()]
        .map(|cost| (cost + costs.per_share() / problem.market().spot()).min(0.99));
    if let Ok(flat) =
        Costs::unequal(buy, sell).and_then(|flat| flat.with_rebalances(costs.rebalances()))
    {
        model.costs = flat.with_free_liquidation(costs.has_free_liquidation());
    }
    model
}

/// The scales of a band, from Whalley and Wilmott's half-widths for a proportional cost and a fee.
#[derive(Clone, Copy)]
struct BandScale {
    /// Its half-width in deviations of the price.
    deviations: f64,
    /// In shares, with the holding that is too small to be worth a round trip.
    shares: f64,
    /// What hedging within it costs over the life.
    hedging: f64,
}

impl BandScale {
    /// For a hedge that ranges over `range` shares.
    fn new(model: &ForwardModel, costs: &Costs, range: f64) -> Self {
        let (risk, gamma, fee) = (risk(model), PEAK * range, costs.fee().max(costs.min_fee()));
        if risk == 0.0 {
            return Self { deviations: 0.0, shares: 0.0, hedging: 0.0 };
        }
        let proportional = (1.5 * model.mean_cost() * model.forward * gamma * gamma / risk).cbrt();
        let half = proportional.max((12.0 * fee * gamma * gamma / risk).powf(0.25));
        let shares = half + model.round_trip() * model.forward / risk;
        Self { deviations: half / gamma, shares, hedging: 0.5 * risk * half * half }
    }
}

/// Twice the cost, in horizon money, of holding one share too many for good.
fn risk(model: &ForwardModel) -> f64 {
    model.aversion * (model.forward * model.deviation()).powi(2)
}

/// The meshes of one problem.
pub(super) struct Plan<'a> {
    pub(super) timeline: &'a Timeline,
    pub(super) model: &'a ForwardModel,
    pub(super) costs: Costs,
    pub(super) grids: GridPlan,
    /// Where risk aversion depends on wealth.
    pub(super) levels: Option<LevelPlan>,
    /// With legs held, all but the mesh that their value without the contracts depends on.
    pub(super) held: Option<String>,
    /// Whether bounds may leave the options unhedged, so that the tails may matter.
    pub(super) is_exposed: bool,
    /// As in a [`Rollback`](super::rollback::Rollback).
    pub(super) has_windows: bool,
    band: BandScale,
    /// Shares under the whole trade, where every step divides them so that deliveries end on a row.
    unit: Option<f64>,
    first: SharedAxis,
    cores: ByPosition<(f64, f64)>,
    /// How far beyond its core each hedge may swing near an expiry.
    spikes: ByPosition<f64>,
    /// The cells of `first` in which a position lingers, and the parts that each is cut into.
    crowds: ByPosition<BTreeMap<i64, usize>>,
    /// What trading only to rows costs in the worst cell of the first mesh, in horizon money.
    share_error: f64,
}

impl<'a> Plan<'a> {
    /// `breadth` is the log price either side of today's that the grids start from.
    pub(super) fn new(
        problem: &Problem,
        timeline: &'a Timeline,
        model: &'a ForwardModel,
        tolerance: f64,
        breadth: f64,
    ) -> Self {
        let (costs, pricing_return) = (*problem.costs(), model.pricing_return(model.shares));
        let hedges = Hedges {
            timeline,
            model,
            pricing_return,
            jump_variance: timeline.jump_variance(),
            breadth,
        };
        let held = held(problem, timeline, model);
        let shared = |size: f64| if held.is_some() { rounded_up(size) } else { size };
        let ranges = ByPosition::from_fn(|position| hedges.range(position));
        let least = tuned::LEAST_RANGE * model.hedge_range();
        let range = ranges
            .iter()
            .map(|(low, high)| high - low)
            .fold(least, f64::max)
            .max(f64::MIN_POSITIVE);
        let range = shared(range);
        let (band, allowed) = (
            BandScale::new(model, &costs, range),
            shared(tolerance.max(tuned::SIZED_TOLERANCE) * model.price_scale),
        );

        let is_exposed = hedges.is_exposed();
        let unhedged = model.bend() * band.deviations.max(costs.lot().unwrap_or(0.0) / range);
        let mut reach = if model.aversion > 0.0 {
            Reach::averse(model, unhedged.min(1.0), is_exposed)
        } else {
            Reach::neutral(model)
        };
        reach.breadth = breadth;
        // To whoever is short, a borrow fee is a yield, which lowers the drift that they price at.
        reach.fan_out(-costs.borrow_fee() * model.expiry);
        let is_rough = costs.fee().max(costs.min_fee()) > 0.0
            || timeline.segments.iter().filter_map(Segment::expiry).count() > 1;
        let fewest = if is_rough { tuned::FEWEST_ROUGH_STEPS } else { tuned::FEWEST_STEPS };
        // Where bounds may leave the tails exposed, the third mesh must be able to reach them.
        let fewest = if is_exposed { 2.0 * fewest } else { fewest };
        let (reach, steps) = (reach.rounded(shared), first_steps(model, band, allowed, fewest));
        let mut grids =
            GridPlan::new(timeline, steps, (model.aversion > 0.0).then_some(pricing_return), reach);

        let (merton, bounded) =
            (hedges.merton(), |shares: f64| shares.clamp(model.bounds.0, model.bounds.1));
        let cores = ranges.map(|(low, high)| {
            let (low, high) = (low + merton.0, high + merton.1);
            let start = model.shares.clamp(low - band.shares, high + band.shares);
            (bounded(low.min(start)), bounded(high.max(start)))
        });
        let spikes = ByPosition::from_fn(|position| {
            hedges.spike(position) - (ranges[position].1 - ranges[position].0)
        });
        // Rows keep pace with the hedge's moves, so that extrapolation removes their error too.
        let (unit, even) =
            (problem.contract().size(), 2.0 * range + bounded(model.merton(model.forward)).abs());
        let moves =
            steps.max(f64::from(costs.rebalances().unwrap_or(0)) * tuned::DATE_MOVES).sqrt();
        let mut first = SharedAxis { step: range / (tuned::ROWS_A_MOVE * moves), even };
        let widest = cores
            .iter()
            .map(|&(low, high)| first.place(high) - first.place(low))
            .fold(0.0, f64::max);
        first.step *= (widest / tuned::MOST_FIRST_ROWS).max(1.0);
        let unit = Some(unit).filter(|unit| unit / first.step >= tuned::FEWEST_PARTS);
        first.step = unit.map_or(first.step, |unit| unit / nearly_whole(unit / first.step));

        let (crowds, share_error) = crowds(&hedges, &first, (moves, allowed), shared);
        let levels = LevelPlan::new(
            (problem, timeline, model),
            (range, band.shares),
            tolerance * model.price_scale,
            (is_exposed, breadth > 0.0),
        );
        grids.has_thinned_gaps = levels.is_some();
        Self {
            timeline,
            model,
            costs,
            grids,
            levels,
            held,
            is_exposed,
            has_windows: true,
            band,
            unit,
            first,
            cores,
            spikes,
            crowds,
            share_error,
        }
    }

    /// What a trade costs at the horizon.
    pub(super) fn closing(&self) -> Charges {
        Charges { costs: self.costs, growth: 1.0 }
    }

    /// The holdings that every position shares at `stage`.
    fn axis(&self, stage: i32) -> SharedAxis {
        let (step, even) = (self.first.step * finer(stage), self.first.even);
        let Some(lot) = self.costs.lot() else {
            let step = self.unit.map_or(step, |unit| unit / (unit / step).round());
            return SharedAxis { step, even };
        };
        // Rows are rounded to whole lots, and it is what they cost beyond lots that must halve.
        let step = step.hypot(lot);
        match self.first.step < tuned::EVERY_LOT * lot || step < tuned::NEARLY_A_LOT * lot {
            true => SharedAxis { step: lot, even: even.max(tuned::MOST_FIRST_ROWS * lot) },
            false => SharedAxis { step, even },
        }
    }

    /// The holdings of `position` at `stage`, with a small step at each of `edges`.
    pub(super) fn holdings(
        &self,
        position: Position,
        stage: i32,
        edges: Vec<(f64, f64)>,
    ) -> Holdings {
        let (model, core, axis) = (self.model, self.cores[position], self.axis(stage));
        let expiries = self.timeline.segments.iter().filter_map(|segment| segment.expiry());
        let mut kinks = vec![0.0];
        kinks.extend(
            expiries
                .flat_map(|expiry| &expiry.payoffs[position].regions)
                .map(|region| 0.0 - region.delivered),
        );
        kinks.sort_by(f64::total_cmp);
        kinks.dedup();
        let delivered = self.timeline.exercise.iter().filter(|_| position == Position::Without);
        // The largest holdings that a minimum fee closes are kinks, which a holding may sit on.
        let covered = self.closing().covered();
        let anchors = delivered
            .flat_map(|right| Position::ALL.map(|side| model.shares + right.delivered(side)))
            .chain([-covered, covered]);
        let size = core
            .0
            .abs()
            .max(core.1.abs())
            .max(model.shares.abs())
            .max(axis.step)
            .max(self.first.even);
        // Linear utility goes straight to a bound, however far.
        let end = |bound: f64| match model.aversion == 0.0 && bound.is_finite() {
            true => bound,
            false => bound.clamp(-tuned::OVERRUN * size, tuned::OVERRUN * size),
        };
        let (ends, anchors) =
            ((end(model.bounds.0), end(model.bounds.1)), anchors.collect::<Vec<_>>());
        if position == Position::Without && self.closes_at_once() {
            // The value is then two lines, which need no rows between their ends.
            let shares = [&anchors[..], &[ends.0, 0.0, model.shares, ends.1]].concat();
            return Holdings::at(shares, axis.step);
        }
        let spacing = Spacing {
            axis,
            core,
            parts: &|shares| {
                self.crowds[position]
                    .get(&(self.first.place(shares).floor() as i64))
                    .map_or(1, |&parts| parts)
            },
            growth: tuned::FIRST_GROWTH * finer(stage),
            near: self.band.shares.max(tuned::NEAR * self.first.even).max(axis.step),
            spike: (self.spikes[position], tuned::SPIKE_GROWTH * finer(stage)),
            edges,
            ends,
            today: model.shares,
            lot: self.costs.lot(),
        };
        spacing.holdings(kinks, &anchors)
    }

    /// Whether, without the contracts, any holding is best closed at once: there is nothing to hedge or
    /// to earn, and closing later costs no less.
    fn closes_at_once(&self) -> bool {
        let (model, costs) = (self.model, &self.costs);
        let is_still = |segment: &Segment| {
            segment.excess_return == 0.0
                && !segment
                    .conditions
                    .iter()
                    .any(|condition| matches!(condition, Condition::Dividend(_)))
        };
        let is_proportional =
            costs.commission(1.0) == 0.0 && costs.lot().is_none() && !costs.has_free_liquidation();
        let is_free = model.aversion > 0.0
            && model.dividend == 0.0
            && !model.is_bounded()
            && costs.rebalances().is_none();
        is_proportional
            && is_free
            && model.payoffs[Position::Without].thresholds.is_empty()
            && self.timeline.segments.iter().all(is_still)
    }
}

/// `size`, rounded up to one of the [shared sizes](tuned::SHARED_SIZES).
fn rounded_up(size: f64) -> f64 {
    ((tuned::SHARED_SIZES * size.log2()).ceil() / tuned::SHARED_SIZES).exp2()
}

/// See [`Plan::held`]. Exercise steps that value alongside each side, so there is none to share.
fn held(problem: &Problem, timeline: &Timeline, model: &ForwardModel) -> Option<String> {
    let investor = problem.investor();
    (!investor.held().is_empty() && timeline.exercise.is_none()).then(|| {
        let expiries = investor.held().iter().map(|leg| problem.expiry_of(leg));
        let aversion = model.aversion;
        // The contracts add dates, and decide how exactly the steps before each are taken.
        let dates = timeline.segments.iter().map(|segment| {
            (segment.end, segment.expiry().map(|expiry| expiry.is_discontinuous(aversion)))
        });
        let (dates, expiries) = (Vec::from_iter(dates), Vec::from_iter(expiries));
        let market = (problem.market(), problem.dynamics(), problem.costs());
        format!("{:?}", (market, investor, problem.contract().settlement(), expiries, dates))
    })
}

/// What spacings are multiplied by at `stage`.
pub(super) fn finer(stage: i32) -> f64 {
    0.5_f64.powf(0.5 * f64::from(stage))
}

/// A whole number near `parts` that is as near to whole as any when it grows by √2, like 12, 17 or 29.
/// Rounding the others would make the rows' error fall unevenly, which extrapolation magnifies.
fn nearly_whole(parts: f64) -> f64 {
    let misfit = |whole: &f64| (whole * SQRT_2 - (whole * SQRT_2).round()).abs();
    let near = (-2..=3).map(|more| parts.round() + f64::from(more));
    near.min_by(|a, b| misfit(a).total_cmp(&misfit(b))).unwrap_or(parts)
}

/// Steps enough that one moves the price and the odds by little, and the band by less than its width.
fn first_steps(model: &ForwardModel, band: BandScale, allowed: f64, fewest: f64) -> f64 {
    if model.costs.rebalances().is_some() {
        return tuned::FEWEST_STEPS;
    }
    let moving =
        model.drift_spread().min(8.0).max(2.0 * model.deviation()).powi(2).max(0.3 * model.bend());
    let crossing = if band.hedging > allowed {
        (tuned::FIRST_WIDTH / (2.0 * band.deviations)).powi(2)
    } else {
        0.0
    };
    moving.max(crossing).clamp(fewest, tuned::MOST_FIRST_STEPS).ceil()
}
