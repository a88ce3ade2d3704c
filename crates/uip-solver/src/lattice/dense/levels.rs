//! The third axis, where risk aversion depends on wealth: levels `z` of the certainty equivalent.
//!
//! A row holds `v = z − (the wealth that it takes to reach z)`. Trades, payoffs and exercise then
//! change `v` as they do under exponential utility, level by level, and only a transition mixes
//! levels. See "Any risk aversion" in `docs/numerics.md`.

use pulp::Simd;
use uip_model::Utility;

use super::losses::Losses;
use super::slice::Slice;
use super::transition::Held;
use crate::math::roots::bisect;
use crate::math::simd::Lanes;
use crate::tuning::dense as tuned;

/// Points at which a level's aversion is averaged on each side, and steps that place the next level.
const SUBSTEPS: usize = 8;
/// Wealth is taken to buy at least this much level for each unit, which only absurd holdings fail.
pub(super) const LEAST_SLOPE: f64 = 0.1;

/// Ascending levels; at least three.
#[derive(Debug, Clone)]
pub(super) struct Levels {
    pub(super) values: Vec<f64>,
    /// `R`, averaged over each level's two cells so that it does not matter where a kink falls.
    pub(super) aversions: Vec<f64>,
    pub(super) losses: Losses,
}

/// A parabola in Newton's form.
#[derive(Clone, Copy, Default)]
pub(super) struct Parabola {
    x: [f64; 2],
    /// Its value at the second of those, and its divided differences.
    terms: [f64; 3],
}

impl Parabola {
    /// The one through the first three points.
    #[inline(always)]
    pub(super) fn through(x: &[f64], y: &[f64]) -> Self {
        let (left, right) = ((y[1] - y[0]) / (x[1] - x[0]), (y[2] - y[1]) / (x[2] - x[1]));
        Self { x: [x[0], x[1]], terms: [y[1], left, (right - left) / (x[2] - x[0])] }
    }

    #[inline(always)]
    pub(super) fn at(&self, at: f64) -> f64 {
        self.terms[0] + (at - self.x[1]) * (self.terms[1] + self.terms[2] * (at - self.x[0]))
    }
}

/// The value at `at` by the parabola through the three nearest of the ascending `x`; flat beyond them.
#[inline(always)]
pub(super) fn interpolate(x: &[f64], y: &[f64], at: f64) -> f64 {
    let first = x[1..x.len() - 1].windows(2).filter(|pair| pair[0] + pair[1] < 2.0 * at).count();
    Parabola::through(&x[first..], &y[first..]).at(at.max(x[0]).min(x[x.len() - 1]))
}

impl Levels {
    /// Levels around `centre`, `step` deviations apart there and out to `reach` deviations, where
    /// the level deviates by `deviation` of itself over the life.
    pub(super) fn new(
        utility: Utility,
        centre: f64,
        (step, reach): (f64, f64),
        deviation: impl Fn(f64) -> f64,
    ) -> Self {
        let place =
            |index: usize| tuned::EVEN_LEVELS * (index as f64 * step / tuned::EVEN_LEVELS).sinh();
        let mut values = vec![centre];
        for direction in [-1.0, 1.0] {
            let mut level = centre;
            for index in (0..).take_while(|&index| place(index) < reach) {
                let part = direction * (place(index + 1) - place(index)) / SUBSTEPS as f64;
                for _ in 0..SUBSTEPS {
                    level += part * deviation(level + 0.5 * part * deviation(level));
                }
                values.push(level);
            }
        }
        values.sort_by(f64::total_cmp);
        let averaged = |(index, &level): (usize, &f64)| {
            let beside = [index.wrapping_sub(1), index + 1]
                .map(|other| values.get(other).map_or(0.0, |other| (other - level).abs()));
            let at = |part: i32| {
                let along = f64::from(part) / SUBSTEPS as f64;
                (1.0 - along.abs())
                    / SUBSTEPS as f64
                    / utility.risk_aversion(level + along * beside[0].min(beside[1]))
            };
            // It is tolerance that is linear between points, and so averaged without bias.
            (-(SUBSTEPS as i32)..SUBSTEPS as i32).map(at).sum::<f64>().recip()
        };
        let aversions = values.iter().enumerate().map(averaged).collect();
        let losses = Losses::new(&utility, centre, (values[0], values[values.len() - 1]));
        Self { values, aversions, losses }
    }

    /// The level that `wealth` reaches, given `v` at each.
    pub(super) fn reached(&self, wealth: f64, values: &[f64]) -> f64 {
        let (least, most) = super::hedges::hull(values.iter().copied());
        let slack = most - least;
        bisect(wealth + least - slack, wealth + most + slack, |level| {
            wealth + interpolate(&self.values, values, level) - level
        })
    }

    /// Adds to `now` what one small move does by changing the level, given the value `later`.
    ///
    /// The move has a deviation of `nodes` times the distance between `later`'s nodes `k + beside`,
    /// and of `swing` in the price. It is taken with the chance `activity`. The term is
    /// `δ ∂z∂x v + ½ δ² (∂z² v − R ∂z v (1 − ∂z v))`, where `δ` is the level's own move.
    #[inline(always)]
    pub(super) fn couple<S: Simd>(
        &self,
        simd: S,
        (now, later): (&mut Slice, &Slice),
        (Held { shares, windows, .. }, prices): (Held, &[f64]),
        SmallMove { beside, nodes, swing, activity }: SmallMove,
    ) {
        let (levels, first_node) = (&self.values, now.nodes.start);
        for (level, &aversion) in self.aversions.iter().enumerate() {
            let first = level.saturating_sub(1).min(levels.len() - 3);
            let (below, above) =
                (levels[first + 1] - levels[first], levels[first + 2] - levels[first + 1]);
            // Differences are central, or at the ends one-sided with no curvature.
            let (lean, bend) = match level - first {
                0 => (1.0, 0.0),
                1 => (above / (below + above), 2.0 / (below + above)),
                _ => (0.0, 0.0),
            };
            let (widest, own) = (tuned::WIDEST_LEVEL_MOVE * below.min(above), level - first);
            for (at, rows) in windows.strips() {
                let of = |level: usize| {
                    level * shares.len() + rows.start..level * shares.len() + rows.end
                };
                let from = |level: usize| {
                    later.strip(of(first + level), first_node + at as isize + beside[0])
                };
                let (price, apart) =
                    (Lanes::load(simd, &prices[at..]), beside[1].abs_diff(beside[0]));
                let reached = from(0).zip(from(1)).zip(from(2));
                let values = now.strip_mut::<S>(of(level), at).zip(&shares[rows.clone()]);
                for ((value, &held), ((poorer, middle), richer)) in values.zip(reached) {
                    let (mut sums, mut rises) = ([price; 3], [price; 3]);
                    for (level, row) in [poorer, middle, richer].into_iter().enumerate() {
                        let (low, high) =
                            (Lanes::load(simd, row), Lanes::load(simd, &row[apart..]));
                        (sums[level], rises[level]) = (low + high, high - low);
                    }
                    let (lower, upper) =
                        ((sums[1] - sums[0]) * (0.5 / below), (sums[2] - sums[1]) * (0.5 / above));
                    let slope =
                        (lower * lean + upper * (1.0 - lean)).min(price.splat(1.0 - LEAST_SLOPE));
                    let cross = (rises[1] - rises[0]) * (nodes * lean / below)
                        + (rises[2] - rises[1]) * (nodes * (1.0 - lean) / above);
                    let kept = price.splat(1.0) - slope;
                    let rise = match own {
                        0 => rises[0],
                        1 => rises[1],
                        _ => rises[2],
                    };
                    let shift = (rise * nodes + price * (held * swing)) / kept;
                    let shift = shift.max(price.splat(-widest)).min(price.splat(widest));
                    let curvature = (upper - lower) * bend - slope * kept * aversion;
                    *value = (shift * activity)
                        .mul_add((shift * 0.5).mul_add(curvature, cross), price.with(*value))
                        .raw;
                }
            }
        }
    }
}

/// A move that is small beside the distance between levels: see [`Levels::couple`].
#[derive(Clone, Copy)]
pub(super) struct SmallMove {
    pub(super) beside: [isize; 2],
    pub(super) nodes: f64,
    pub(super) swing: f64,
    pub(super) activity: f64,
}
