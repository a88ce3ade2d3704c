//! The limit of a sequence of prices on ever finer meshes, and how far off it may be.
//!
//! See "Extrapolation" in `docs/numerics.md`.

use crate::tuning::extrapolation as tuned;

/// How a method's error falls from one mesh to the next.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Convergence {
    /// It halves with the time step.
    FirstOrder,
    /// The same, with noise of the same order.
    Rough,
    /// The same, unless a boundary between nodes leaves more noise than trend, which extrapolation
    /// would only magnify.
    RoughOrNoisy,
    /// It falls fourfold, roughly.
    SecondOrder,
    /// It falls quickly but too unevenly to extrapolate.
    Uneven,
    /// The same, except that it may creep in one direction for many meshes.
    Creeping,
    /// It wanders, and may stand still for a mesh or two.
    Noisy,
}

impl Convergence {
    /// The limit of `prices`, given newest first, and a bound on its error.
    ///
    /// Two meshes can agree by luck, so every bound also looks at the change before the last.
    pub(crate) fn limit(self, prices: &[f64]) -> (f64, f64) {
        let changes = differences(prices);
        if changes.len() < 2 {
            let error =
                changes.iter().fold(prices[0].abs(), |error, change| error.max(change.abs()));
            return (prices[0], error);
        }
        match self {
            Self::FirstOrder => first_order(prices, &changes),
            Self::Rough | Self::RoughOrNoisy => {
                let (trend, noise) = (rough(prices, &changes), noisy(&changes));
                let is_noise = self == Self::RoughOrNoisy && prices.len() >= tuned::NOISE_SHOWS;
                let (limit, error) =
                    if is_noise && noise < trend.1 { (prices[0], noise) } else { trend };
                let before = if prices.len() > 3 { self.limit(&prices[1..]).1 } else { 0.0 };
                (limit, error.max(tuned::FASTEST_FALL * before))
            }
            Self::SecondOrder => second_order(prices[0], changes[0], changes[1]),
            Self::Uneven => (prices[0], uneven(&changes, 1.0)),
            Self::Creeping => (prices[0], creeping(&changes)),
            Self::Noisy => (prices[0], noisy(&changes)),
        }
    }
}

/// Richardson's `2 P(Δt) − P(2Δt)`. From the fourth mesh on, those limits are extrapolated in turn.
fn first_order(prices: &[f64], changes: &[f64]) -> (f64, f64) {
    let (last, before) = (changes[0], changes[1]);
    let limits: Vec<f64> =
        prices.iter().zip(changes).map(|(price, change)| price + change).collect();
    let (limit, error) = match differences(&limits)[..] {
        [last, before, ..] => (
            limits[0] + tuned::SECOND_EXTRAPOLATION * last,
            weighted(&[last, before], &tuned::LIMIT_WEIGHTS),
        ),
        _ => (limits[0], tuned::FIRST_LIMIT_WEIGHT * (limits[0] - limits[1]).abs()),
    };
    // Where the changes shrink more slowly than by half, as near a binding cover, more is to come
    // than the limit has counted.
    let slow = tail(shrinkage(last, before).min(tuned::SLOWEST_FIRST_ORDER));
    let unfinished = tuned::UNFINISHED * ((slow - 1.0) * last.abs() - (limit - limits[0]).abs());
    // This falls as the root of the time step.
    let surviving = tuned::SURVIVING
        * 0.5_f64.powf(0.5 * (prices.len() - 3) as f64)
        * last.abs().max(0.5 * before.abs());
    (limit, error.max(unfinished).hypot(surviving))
}

/// The same where the limits differ mostly by noise, and so are averaged instead.
fn rough(prices: &[f64], changes: &[f64]) -> (f64, f64) {
    let (last, before, later) = (changes[0], changes[1], prices.len() - 3);
    // The change in Richardson's limit.
    let moved = 2.0 * last - before;
    let averaging = if later > 0 { tuned::ROUGH_AVERAGING } else { 0.0 };
    let moving = tuned::ROUGH_LIMIT_WEIGHTS[later.min(1)] * moved.abs();
    let slow = tail(steady_shrinkage(changes).min(tuned::SLOWEST_FIRST_ORDER));
    let surviving =
        tuned::ROUGH_SURVIVING * 0.5_f64.powi(later as i32) * last.abs().max(0.5 * before.abs());
    let error = moving.max((slow - 1.0) * last.abs()).hypot(surviving);
    (prices[0] + last - averaging * moved, error)
}

/// What a rough sequence's errors are multiplied by on a mesh of so many `steps`.
pub(crate) fn caution(steps: f64) -> f64 {
    (tuned::SETTLED_STEPS / steps).powf(tuned::CAUTION_POWER).max(1.0)
}

/// Richardson's `(4 P(h) − P(2h)) / 3`, in error by as much as the changes fail to fall fourfold.
fn second_order(price: f64, last: f64, before: f64) -> (f64, f64) {
    (
        price + last / 3.0,
        (tuned::SECOND_ORDER_SURVIVING * last.abs()).max((last - 0.25 * before).abs()),
    )
}

/// The error of the finest mesh, if `to_come` times the last change is still to come.
fn uneven(changes: &[f64], to_come: f64) -> f64 {
    let [last, before, earlier] = tuned::UNEVEN_WEIGHTS;
    weighted(changes, &[last * to_come, before, earlier])
}

fn creeping(changes: &[f64]) -> f64 {
    let (last, before) = (changes[0], changes[1]);
    let creep = steady_shrinkage(changes);
    let to_come = if creep > tuned::CREEP { tail(creep.min(tuned::SLOWEST_CREEP)) } else { 1.0 };
    // A turn means that two errors cancel, and the slower one is larger than either change.
    let cancelled =
        if last * before < 0.0 { tuned::TURN * last.abs().min(before.abs()) } else { 0.0 };
    uneven(changes, to_come).max(cancelled)
}

fn noisy(changes: &[f64]) -> f64 {
    match changes.len() {
        2 => weighted(changes, &tuned::FIRST_NOISY_WEIGHTS),
        _ => weighted(changes, &tuned::NOISY_WEIGHTS),
    }
}

/// The largest of `weight × |change|`.
fn weighted(changes: &[f64], weights: &[f64]) -> f64 {
    changes.iter().zip(weights).map(|(change, weight)| weight * change.abs()).fold(0.0, f64::max)
}

/// The last change over the one before, or 0 if they differ in sign.
fn shrinkage(last: f64, before: f64) -> f64 {
    if last * before > 0.0 { last / before } else { 0.0 }
}

/// The same, but no more than its mean over two meshes: one small change by luck is no creep.
fn steady_shrinkage(changes: &[f64]) -> f64 {
    let ratio = shrinkage(changes[0], changes[1]);
    changes.get(2).map_or(ratio, |first| (changes[0] / first).abs().sqrt().min(ratio))
}

/// The sum of all later changes, as a multiple of the last, if each is `ratio` of the one before.
fn tail(ratio: f64) -> f64 {
    ratio / (1.0 - ratio)
}

fn differences(values: &[f64]) -> Vec<f64> {
    values.windows(2).map(|pair| pair[0] - pair[1]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bound_covers_a_creep_as_slow_as_the_root_of_the_step() {
        for order in [0.5, 0.6, 0.75] {
            let prices = [3, 2, 1].map(|mesh| 7.0 - 1.5_f64.powi(mesh).powf(-order));
            let (limit, error) = Convergence::Creeping.limit(&prices);
            assert!((7.0 - limit..3.0 * (7.0 - limit)).contains(&error), "{order}: {error}");
        }
    }

    #[test]
    fn the_bound_covers_a_slow_error_that_a_fast_one_has_hidden() {
        let prices =
            [2, 1, 0].map(|mesh| 7.0 - 1.5_f64.powi(-mesh) + 0.6 * 1.5_f64.powi(-3 * mesh));
        let (limit, error) = Convergence::Creeping.limit(&prices);
        assert!((7.0 - limit..3.0 * (7.0 - limit)).contains(&error), "{limit} ± {error}");
    }

    #[test]
    fn the_rough_bound_covers_noise_of_the_first_order() {
        // Each of five meshes is off its trend by a twentieth of its error one way, the other, or not at all.
        let is_covered = |&pattern: &i32| {
            let noise = |mesh: u32| 0.05 * f64::from(pattern / 3_i32.pow(mesh) % 3 - 1);
            let price = |mesh: u32| 7.0 + (1.0 + noise(mesh)) / f64::from(1 << mesh);
            let (limit, error) = Convergence::Rough.limit(&[4, 3, 2, 1, 0].map(price));
            (limit - 7.0).abs() <= error && error < 1.0 / 16.0
        };
        assert_eq!((0..243).filter(is_covered).count(), 243);
    }

    #[test]
    fn the_bound_covers_every_mix_of_higher_orders() {
        for (second, order) in
            [(0.0, 2.0), (3.0, 1.5), (-3.0, 1.5), (40.0, 2.0), (-40.0, 2.0), (1.0, 1.25)]
        {
            let price = |steps: f64| 7.0 + 1.0 / steps + second / steps.powf(order);
            for meshes in [3, 4, 5] {
                let prices: Vec<f64> =
                    (0..meshes).rev().map(|i| price(f64::from(16 << i))).collect();
                let (limit, error) = Convergence::FirstOrder.limit(&prices);
                assert!(
                    (limit - 7.0).abs() <= error,
                    "{second} at order {order}: {limit} ± {error}"
                );
                // The bound is no cruder than the error of the first mesh, and falls with the step.
                assert!(
                    error
                        < (1.0 / 16.0 + second.abs() / 16_f64.powf(order))
                            / f64::from(1 << (meshes - 3))
                );
            }
        }
    }
}
