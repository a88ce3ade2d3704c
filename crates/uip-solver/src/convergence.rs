//! The limit of a sequence of prices on ever finer meshes, and how far off it may be.

/// How a method's error falls from one mesh to the next.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Convergence {
    /// It halves with the time step.
    FirstOrder,
    /// It falls fourfold, roughly.
    SecondOrder,
    /// It falls quickly but too unevenly to extrapolate.
    Uneven,
    /// The same, except that it may creep in one direction for many meshes.
    Creeping,
    /// It wanders, and may stand still for a mesh or two.
    Noisy,
}

/// The share of the third mesh's own error that is taken to survive extrapolation, whatever the
/// meshes say. It falls as the root of the time step. Like the other factors here, it is fitted to
/// deep solves of the sweep's first seed.
const SURVIVING: f64 = 0.3;

/// Changes that shrink by less than this are slower than first order on the penalty method's meshes.
const CREEP: f64 = 0.7;

impl Convergence {
    /// The limit of `prices`, given newest first, and a bound on its error.
    ///
    /// Two meshes can agree by luck, so every bound also looks at the change before the last.
    pub(crate) fn limit(self, prices: &[f64]) -> (f64, f64) {
        let changes = differences(prices);
        let &[last, before, ..] = &changes[..] else {
            return (
                prices[0],
                changes.iter().fold(prices[0].abs(), |error, change| error.max(change.abs())),
            );
        };
        let ratio = if last * before > 0.0 { last / before } else { 0.0 };
        let earlier = changes.get(2).map_or(0.0, |change| 0.15 * change.abs());
        let uneven =
            |to_come: f64| (1.5 * to_come * last.abs()).max(0.5 * before.abs()).max(earlier);
        match self {
            Self::SecondOrder => {
                (prices[0] + last / 3.0, (0.2 * last.abs()).max((last - 0.25 * before).abs()))
            }
            Self::Uneven => (prices[0], uneven(1.0)),
            Self::Creeping => {
                // One small change by luck is no creep, so the ratio must hold over two meshes too.
                let creep =
                    changes.get(2).map_or(ratio, |first| (last / first).abs().sqrt().min(ratio));
                let to_come = if creep > CREEP { tail(creep.min(0.8)) } else { 1.0 };
                // A turn means that two errors cancel, and the slower one is larger than either change.
                let hidden =
                    if last * before < 0.0 { 8.0 * last.abs().min(before.abs()) } else { 0.0 };
                (prices[0], uneven(to_come).max(hidden))
            }
            Self::Noisy => {
                // Two changes alone are too often both small.
                let weights: &[f64] =
                    if changes.len() > 2 { &[1.5, 1.2, 0.6] } else { &[8.0, 8.0] };
                let errors =
                    changes.iter().zip(weights).map(|(change, weight)| weight * change.abs());
                (prices[0], errors.fold(0.0, f64::max))
            }
            Self::FirstOrder => {
                let limits: Vec<f64> =
                    prices.iter().zip(&changes).map(|(price, change)| price + change).collect();
                let surviving = SURVIVING
                    * 0.5_f64.powf(0.5 * (prices.len() - 3) as f64)
                    * last.abs().max(0.5 * before.abs());
                let (limit, error) = match differences(&limits)[..] {
                    [last, before, ..] => {
                        (limits[0] + 0.25 * last, (1.4 * last.abs()).max(0.42 * before.abs()))
                    }
                    _ => (limits[0], 3.5 * (limits[0] - limits[1]).abs()),
                };
                // Where the changes shrink more slowly than by half, as near a binding cover, more is to come.
                let unfinished = 1.3 * (tail(ratio.min(0.75)) - 1.0) * last.abs();
                (limit, error.max(unfinished).hypot(surviving))
            }
        }
    }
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
