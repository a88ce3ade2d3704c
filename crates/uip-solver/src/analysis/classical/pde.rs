//! Black–Scholes with a variance that depends on gamma: BDF2 in time, and Newton's method.

use uip_linalg::{Accuracy, LineSystem, Row};

use super::variance::Variance;
use crate::math::bdf2::Bdf2;
use crate::problem::{ForwardModel, Payoff};

const MOST_ITERATIONS: usize = 200;
/// Deviations covered on each side.
const REACH: f64 = 7.0;

/// What the writer of `payoff` needs today, in expiry money, on a mesh of `steps` time steps.
/// `concave` says whether the payoff is so anywhere. The result is `None` where Newton's method
/// does not converge.
pub(super) fn liability(
    model: &ForwardModel,
    payoff: &Payoff,
    variance: Variance,
    concave: bool,
    steps: usize,
) -> Option<f64> {
    let (mean, deviation) =
        (model.forward * (-model.dividend * model.expiry).exp(), model.deviation());
    let widest = variance.factor(mean / deviation, 0.0).0.sqrt();
    let (half, reach) = (2 * steps, (REACH * widest + deviation).min(300.0 / deviation).asinh());
    let price =
        |place: f64| mean * (deviation * (reach * (place / half as f64 - 1.0)).sinh()).exp();
    let prices: Vec<f64> = (0..=2 * half).map(|i| price(i as f64)).collect();
    // The convexity at a node weighs the differences to its neighbours. The ends have none.
    let inner = prices.windows(3).map(|near| {
        let scale = 2.0 * near[1] * near[1] / (near[2] - near[0]);
        (scale / (near[1] - near[0]), scale / (near[2] - near[1]))
    });
    let weights: Vec<(f64, f64)> =
        [(0.0, 0.0)].into_iter().chain(inner).chain([(0.0, 0.0)]).collect();
    let cell = |i: usize| 0.5 * (price(i as f64 + 0.5) - price(i as f64 - 0.5)).min(prices[i]);
    let mut values: Vec<f64> =
        (0..prices.len()).map(|i| averaged(payoff, prices[i], cell(i))).collect();

    let (mut last, mut before) = (values.clone(), values.clone());
    let (mut system, line) = (LineSystem::new(prices.len()), [vec![0]]);
    let floor = model.price_scale * model.per_share;
    let accuracy = Accuracy { tolerance: 1e-10, floor, reduction: 0.0 };
    let remaining = |step: usize| model.expiry * (step as f64 / steps as f64).powi(2);
    for step in 1..=steps {
        let years = remaining(step) - remaining(step - 1);
        // The first steps are backward Euler, which damps the payoff's kinks.
        let bdf2 = Bdf2::new(years, (step > 2).then(|| remaining(step - 1) - remaining(step - 2)));
        let diffusion = bdf2.implicit(0.5 * model.vol.powi(2) * years);
        let kept = (-model.dividend * remaining(step)).exp();
        let settled = (0..MOST_ITERATIONS).any(|_| {
            system.clear();
            for (i, &(below, above)) in weights.iter().enumerate() {
                let (left, right) = (values[i.saturating_sub(1)], values[(i + 1).min(2 * half)]);
                let convexity = below * (left - values[i]) + above * (right - values[i]);
                // A convex liability stays convex, whatever rounding says.
                let convexity = if concave { convexity } else { convexity.abs() };
                let (factor, slope) = variance.factor(convexity, kept / prices[i]);
                let slope = slope.max(1e-9);
                let (lower, upper) = (-diffusion * slope * below, -diffusion * slope * above);
                let rhs = bdf2.known(last[i], before[i]) + diffusion * convexity * (factor - slope);
                system.push(Row { lower, diagonal: 1.0 - lower - upper, upper, rhs }, &mut []);
            }
            system.solve(&mut values, &line, accuracy) == Ok(0)
        });
        if !settled {
            return None;
        }
        before = std::mem::replace(&mut last, values.clone());
    }
    Some(values[half])
}

/// The payoff averaged over `half` either side of `price`, so that strikes need not be nodes.
fn averaged(payoff: &Payoff, price: f64, half: f64) -> f64 {
    let region = payoff.regions[payoff.region_at(price - half)];
    let crossed =
        payoff.thresholds.iter().filter(|t| price - half <= t.price && t.price < price + half);
    let added = crossed.map(|t| {
        let beyond = price + half - t.price;
        beyond * (t.discontinuity + 0.5 * t.kink * beyond) / (2.0 * half)
    });
    region.cash + region.exposure * price + added.sum::<f64>()
}
