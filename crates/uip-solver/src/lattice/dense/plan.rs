//! Sizing the dense rule's meshes from the problem.

use uip_model::{Costs, Problem};

use super::grid::GridPlan;
use super::holdings::{Holdings, Spacing};
use super::reach::Reach;
use crate::problem::{ByPosition, ForwardModel, Position};
use crate::timeline::{Claim, Timeline};
use crate::tuning::dense as tuned;

/// The peak of the normal density, which makes a typical gamma of a hedge's range.
const PEAK: f64 = 0.4;

/// A problem of one expiry, one volatility and proportional costs that has the same scales as
/// `problem`. Meshes are sized by it.
pub(super) fn flat_model(problem: &Problem, timeline: &Timeline, aversion: f64) -> ForwardModel {
    let (mut model, costs) = (ForwardModel::new(problem, aversion), problem.costs());
    let jumps = timeline.jumps.as_ref().map_or(0.0, |jumps| jumps.variance());
    let variance: f64 = timeline.segments.iter().map(|segment| segment.variance()).sum();
    model.vol = (variance / model.expiry + jumps).sqrt().max(model.vol);
    let [buy, sell] = [costs.buy(), costs.sell()]
        .map(|cost| (cost + costs.per_share() / problem.market().spot()).min(0.99));
    if let Ok(flat) =
        Costs::unequal(buy, sell).and_then(|flat| flat.with_rebalances(costs.rebalances()))
    {
        model.costs = flat.with_free_liquidation(costs.of_liquidation(1.0, 1.0) == 0.0);
    }
    model
}

/// The meshes of one problem.
pub(super) struct Plan<'a> {
    pub(super) timeline: &'a Timeline,
    pub(super) model: &'a ForwardModel,
    pub(super) costs: Costs,
    pub(super) grids: GridPlan,
    /// Half the band's width in deviations of the price, and in shares.
    half_band: (f64, f64),
    /// Shares under the whole trade, which the step divides so that deliveries end on a row.
    unit: f64,
    first_step: f64,
    /// The size of holding beyond which the step grows in proportion.
    even: f64,
    cores: ByPosition<(f64, f64)>,
}

fn hull(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
        (low.min(value), high.max(value))
    })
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
        let (costs, deviation, pricing_return) =
            (*problem.costs(), model.deviation(), model.pricing_return(model.shares));
        let hedges = ByPosition::from_fn(|position| hedges(timeline, model, position, breadth));
        let range =
            hedges.iter().map(|(low, high)| high - low).fold(0.0, f64::max).max(f64::MIN_POSITIVE);
        let (allowed, swing) =
            (tolerance.max(tuned::SIZED_TOLERANCE) * model.price_scale, model.forward * deviation);
        let risk = model.aversion * swing * swing;

        // Whalley and Wilmott's half-widths, for a proportional cost and for a fee.
        let (gamma, fee) = (PEAK * range, costs.fee().max(costs.min_fee()));
        let steady = (1.5 * model.mean_cost() * model.forward * gamma * gamma / risk)
            .cbrt()
            .max((12.0 * fee * gamma * gamma / risk).powf(0.25));
        let steady = if steady.is_finite() { steady } else { 0.0 };
        let half_band = (
            steady / gamma,
            steady + if risk > 0.0 { model.round_trip() * model.forward / risk } else { 0.0 },
        );

        // One step should move the price and the odds by little, and the band by less than its width.
        let mut steps =
            model.drift_spread().min(8.0).max(2.0 * deviation).powi(2).max(0.3 * model.bend());
        if costs.rebalances().is_some() {
            steps = tuned::FEWEST_STEPS;
        } else if 0.5 * risk * steady * steady > allowed {
            steps = steps.max((super::knob("W", tuned::FIRST_WIDTH) / (2.0 * half_band.0)).powi(2));
        }
        let fewest = super::knob("N", tuned::FEWEST_STEPS)
            * if model.is_bounded() && costs.rebalances().is_none() { 2.0 } else { 1.0 };
        let unhedged = model.bend() * half_band.0.max(costs.lot().unwrap_or(0.0) / range);
        let mut reach = if model.aversion > 0.0 {
            Reach::averse(model, unhedged.min(1.0))
        } else {
            Reach::neutral(model)
        };
        reach.breadth = breadth;
        let pricing = (model.aversion > 0.0).then_some(pricing_return);
        let grids = GridPlan::new(
            timeline,
            steps.clamp(fewest, tuned::MOST_FIRST_STEPS).ceil(),
            pricing,
            reach,
        );

        // Merton's holding, and the smaller one that costs make worthwhile, as the price ranges.
        let earned = timeline
            .segments
            .iter()
            .filter(|segment| segment.years() > 0.0 && model.aversion > 0.0);
        let spread = (tuned::CORE_REACH * deviation + breadth).min(tuned::WIDEST_MERTON);
        let jumps = timeline.jumps.as_ref().map_or(0.0, |jumps| jumps.variance());
        let mertons = earned.flat_map(|segment| {
            let per_share = model.aversion
                * model.forward
                * (segment.vol.powi(2) + jumps).max(tuned::CALMEST * model.vol.powi(2));
            [segment.excess_return, segment.excess_return - pricing_return]
                .map(|earned| earned / per_share)
        });
        let merton = hull(mertons.flat_map(|held| [held * spread.exp(), held * (-spread).exp()]));
        let merton = if merton.0 <= merton.1 { merton } else { (0.0, 0.0) };
        let cores = hedges.map(|(low, high)| {
            let (low, high) = (low + merton.0, high + merton.1);
            let start = model.shares.clamp(low - half_band.1, high + half_band.1);
            let bounded = |shares: f64| shares.clamp(model.bounds.0, model.bounds.1);
            (bounded(low.min(start)), bounded(high.max(start)))
        });

        let even =
            2.0 * range + model.merton(model.forward).clamp(model.bounds.0, model.bounds.1).abs();
        // Trading only to rows adds about `risk × step² / 24` to a price.
        let affordable =
            (24.0 * super::knob("E", tuned::FIRST_SHARE_ERROR) * allowed / risk).sqrt();
        let rows = |&(low, high): &(f64, f64)| {
            let place = |shares: f64| {
                shares.clamp(-even, even) * (1.0 + (shares.abs() / even).max(1.0).ln())
            };
            place(high) - place(low)
        };
        let widest = cores.iter().map(rows).fold(0.0, f64::max);
        let first_step = affordable
            .min(range / super::knob("M", tuned::FEWEST_ROWS))
            .max(widest / tuned::MOST_FIRST_ROWS);
        let unit = problem.contract().size();
        Self { timeline, model, costs, grids, half_band, unit, first_step, even, cores }
    }

    /// The step between holdings at `stage`.
    pub(super) fn step(&self, stage: i32) -> f64 {
        let whole = |step: f64| {
            if step < self.unit { self.unit / (self.unit / step).round() } else { step }
        };
        let step = whole(whole(self.first_step) * 0.5_f64.powf(0.5 * f64::from(stage)));
        match self.costs.lot() {
            Some(lot) if self.first_step < tuned::EVERY_LOT * lot => lot,
            Some(lot) => lot * (step / lot).round().max(1.0),
            None => step,
        }
    }

    /// The holdings of `position` at `stage`, with a small step at each of `edges`.
    pub(super) fn holdings(
        &self,
        position: Position,
        stage: i32,
        edges: Vec<(f64, f64)>,
    ) -> Holdings {
        let (model, core, step) = (self.model, self.cores[position], self.step(stage));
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
        let anchors = delivered
            .flat_map(|right| Position::ALL.map(|side| model.shares + right.delivered(side)));
        let size = core.0.abs().max(core.1.abs()).max(model.shares.abs()).max(self.even).max(step);
        // Linear utility goes straight to a bound, however far.
        let end = |bound: f64| match model.aversion == 0.0 && bound.is_finite() {
            true => bound,
            false => bound.clamp(-tuned::OVERRUN * size, tuned::OVERRUN * size),
        };
        let spacing = Spacing {
            step,
            even: if step == self.costs.lot().unwrap_or(0.0) {
                self.even.max(tuned::MOST_FIRST_ROWS * step)
            } else {
                self.even
            },
            core,
            growth: super::knob("G", tuned::FIRST_GROWTH) * 0.5_f64.powf(0.5 * f64::from(stage)),
            near: self.half_band.1.max(tuned::NEAR * self.even).max(step),
            edges,
            ends: (end(model.bounds.0), end(model.bounds.1)),
            today: model.shares,
            lot: self.costs.lot(),
        };
        spacing.holdings(kinks, &anchors.collect::<Vec<_>>())
    }

    /// What trading only to rows adds to a price at `stage`, in horizon money.
    pub(super) fn share_error(&self, stage: i32) -> f64 {
        let (model, step) = (self.model, self.step(stage));
        let step = if Some(step) == self.costs.lot() { 0.0 } else { step.min(self.even) };
        model.aversion * (model.forward * model.deviation() * step).powi(2) / 24.0
    }

    /// What a band that the steps of `stage` do not resolve may cost, in horizon money. Until it is a
    /// few moves wide, the lattice's error does not fall with the step.
    pub(super) fn thin_band_error(&self, stage: i32) -> f64 {
        let (model, (deviations, _)) = (self.model, self.half_band);
        let width = 2.0 * deviations * (self.grids.first_steps * 2.0_f64.powi(stage)).sqrt();
        let hedging = 0.5
            * model.aversion
            * (model.forward * model.deviation() * deviations * PEAK * model.hedge_range()).powi(2);
        let unresolved = ((tuned::RESOLVED_WIDTH - width) / tuned::RESOLVED_WIDTH).max(0.0);
        if self.costs.rebalances().is_some() { 0.0 } else { hedging * unresolved * unresolved }
    }
}

/// The least and the most shares that offset the options of `position`, in the states that matter.
fn hedges(
    timeline: &Timeline,
    model: &ForwardModel,
    position: Position,
    breadth: f64,
) -> (f64, f64) {
    const SHOCKS: i32 = 6;
    let (mut hedges, mut start) = (Vec::new(), 0.0);
    for segment in timeline.segments.iter().filter(|segment| segment.expiry().is_some()) {
        let spread = tuned::CORE_REACH * model.vol * segment.end.sqrt() + breadth;
        let even = (-SHOCKS..=SHOCKS)
            .map(|shock| model.forward * (spread * f64::from(shock) / f64::from(SHOCKS)).exp());
        let strikes =
            segment.expiry().into_iter().flat_map(|expiry| &expiry.payoffs[position].thresholds);
        let prices: Vec<f64> = strikes
            .map(|at| at.price)
            .filter(|at| (at / model.forward).ln().abs() < spread)
            .chain(even)
            .collect();
        for time in [start, segment.end - tuned::LAST_HEDGE * (segment.end - start)] {
            let hedge =
                |&price: &f64| -timeline.european(model, Claim::Of(position), time, price).delta;
            hedges.extend(prices.iter().map(hedge));
        }
        start = segment.end;
    }
    let (low, high) = hull(hedges.into_iter());
    // Early exercise takes the hedge to the whole of the shares, and then to none.
    let whole = timeline.exercise.map_or(0.0, |right| -right.shares(position));
    let is_alone = timeline
        .segments
        .iter()
        .filter_map(|s| s.expiry())
        .all(|e| e.payoffs[Position::Without].thresholds.is_empty());
    match whole {
        0.0 => (low, high),
        _ if is_alone => hull([low, high, 0.0, whole].into_iter()),
        _ => (low - 0.5 * whole.abs(), high + 0.5 * whole.abs()),
    }
}
