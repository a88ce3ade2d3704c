//! Where a position's holdings are likely to lie, judged by the frictionless hedge.

use uip_model::normal_pdf;

use crate::problem::{ForwardModel, Position};
use crate::timeline::{Claim, Segment, Timeline};
use crate::tuning::dense as tuned;

/// Prices sampled on each side of today's.
const SHOCKS: i32 = 6;
/// The shares of the life at which likely holdings are sampled.
const TIMES: [f64; 3] = [0.15, 0.5, 0.85];

pub(super) fn hull(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
        (low.min(value), high.max(value))
    })
}

/// A run of likely holdings, over which the price moves by `deviations` of the whole life's.
pub(super) struct Visit {
    pub(super) shares: (f64, f64),
    pub(super) deviations: f64,
    /// Its share of the risk of holding one share too many for good.
    pub(super) weight: f64,
}

pub(super) struct Hedges<'a> {
    pub(super) timeline: &'a Timeline,
    pub(super) model: &'a ForwardModel,
    pub(super) pricing_return: f64,
    pub(super) jump_variance: f64,
    /// The log price either side of today's that the grids start from.
    pub(super) breadth: f64,
}

impl Hedges<'_> {
    fn offsetting(&self, position: Position, time: f64, price: f64) -> f64 {
        -self.timeline.european(self.model, Claim::Of(position), time, price).delta
    }

    /// The value of Merton's holding in `segment`, and of the smaller one that costs make worthwhile.
    fn invested(&self, segment: &Segment) -> [f64; 2] {
        let variance =
            (segment.vol.powi(2) + self.jump_variance).max(tuned::CALMEST * self.model.vol.powi(2));
        let earns = self.model.aversion > 0.0 && segment.years() > 0.0;
        [segment.excess_return, segment.excess_return - self.pricing_return]
            .map(|earned| if earns { earned / (self.model.aversion * variance) } else { 0.0 })
    }

    /// The least and the most shares held for their excess return, as the price ranges.
    pub(super) fn merton(&self) -> (f64, f64) {
        let spread =
            (tuned::CORE_REACH * self.model.deviation() + self.breadth).min(tuned::WIDEST_MERTON);
        // An event earns nothing, so before one the holding goes back towards the plain hedge.
        let moving =
            self.timeline.segments.iter().filter(|it| it.years() > 0.0 || it.variance() > 0.0);
        let today = moving
            .flat_map(|segment| self.invested(segment))
            .map(|value| value / self.model.forward);
        hull(today.flat_map(|held| [held * spread.exp(), held * (-spread).exp()]))
    }

    /// The least and the most shares that offset the options of `position`, in the states that matter.
    pub(super) fn range(&self, position: Position) -> (f64, f64) {
        let (Self { timeline, model, .. }, mut hedges, mut start) = (self, Vec::new(), 0.0);
        let expiries = || {
            timeline.segments.iter().filter_map(|segment| Some((segment.end, segment.expiry()?)))
        };
        for (end, expiry) in expiries() {
            let spread = tuned::CORE_REACH * model.vol * end.sqrt() + self.breadth;
            let even = (-SHOCKS..=SHOCKS)
                .map(|shock| model.forward * (spread * f64::from(shock) / f64::from(SHOCKS)).exp());
            let strikes =
                expiry.payoffs[position].thresholds.iter().map(|threshold| threshold.price);
            let prices: Vec<f64> =
                strikes.filter(|at| (at / model.forward).ln().abs() < spread).chain(even).collect();
            for time in [start, end - tuned::LAST_HEDGE * (end - start)] {
                hedges.extend(prices.iter().map(|&price| self.offsetting(position, time, price)));
            }
            start = end;
        }
        let (low, high) = hull(hedges.into_iter());
        // Early exercise takes the hedge to the whole of the shares, and then to none.
        let whole = timeline.exercise.map_or(0.0, |right| -right.shares(position));
        match expiries().all(|(_, expiry)| expiry.payoffs[Position::Without].thresholds.is_empty())
        {
            _ if whole == 0.0 => (low, high),
            true => hull([low, high, 0.0, whole].into_iter()),
            false => (low - 0.5 * whole.abs(), high + 0.5 * whole.abs()),
        }
    }

    /// The shares that the hedge of `position` swings over just before an expiry. Between close strikes
    /// or at a digital, that is far more than its [range](Self::range) at other times.
    pub(super) fn spike(&self, position: Position) -> f64 {
        let swing = |segment: &Segment| {
            let deviation = tuned::LAST_SPIKE * self.model.vol * segment.end.sqrt();
            Some(segment.expiry()?.payoffs[position].hedge_range(deviation))
        };
        let swings = self.timeline.segments.iter().filter_map(swing);
        swings.filter(|swing| swing.is_finite()).fold(0.0, f64::max)
    }

    /// Whether bounds may keep any position from offsetting its options, at some time and price. A
    /// digital's hedge has no bound, but its loss has.
    pub(super) fn is_exposed(&self) -> bool {
        let (Self { timeline, model, .. }, (least, most)) = (self, self.model.bounds);
        let is_covered = |position: Position| {
            let (mut low, mut high) = (0.0, 0.0);
            for expiry in timeline.segments.iter().filter_map(Segment::expiry) {
                let payoff = &expiry.payoffs[position];
                let hedges =
                    hull(payoff.regions.iter().map(|region| -region.exposure).chain([0.0]));
                (low, high) = (low + hedges.0, high + hedges.1);
            }
            // A negative yield makes a hedge larger than the shares that it is on.
            let most_delta = (-model.dividend * model.expiry).exp().max(1.0);
            least <= most_delta * low && most_delta * high <= most
        };
        model.is_bounded() && !Position::ALL.into_iter().all(is_covered)
    }

    /// The holdings that `position` passes through, if costs keep it from the share `forgone` of the
    /// most of Merton's holding that they could. The weights add up to about 1.
    pub(super) fn visits(&self, position: Position, forgone: f64) -> Vec<Visit> {
        let (model, mut visits) = (self.model, Vec::new());
        let apart = tuned::CORE_REACH / f64::from(SHOCKS);
        for elapsed in TIMES {
            let (time, deviations) = (elapsed * model.expiry, apart * elapsed.sqrt());
            let [whole, least] = self.invested(self.timeline.segment_at(time));
            let holding = |shock: i32| {
                let price =
                    model.forward * (f64::from(shock) * deviations * model.deviation()).exp();
                let shares = self.offsetting(position, time, price)
                    + (whole + forgone * (least - whole)) / price;
                shares.clamp(model.bounds.0, model.bounds.1)
            };
            let holdings: Vec<f64> = (-SHOCKS..=SHOCKS).map(holding).collect();
            for (pair, shock) in holdings.windows(2).zip(-SHOCKS..) {
                let weight =
                    apart * normal_pdf(apart * (f64::from(shock) + 0.5)) / TIMES.len() as f64;
                visits.push(Visit { shares: hull(pair.iter().copied()), deviations, weight });
            }
        }
        visits
    }
}
