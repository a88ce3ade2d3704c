//! Any concave utility, given by its risk aversion at a few wealths.

use std::fmt;

use crate::invalid::{InvalidInput, LARGEST, at_most, within};

const INPUT: &str = "aversion-at";
/// [`Utility`](crate::Utility) is `Copy`, so its points are an array.
const MOST_POINTS: usize = 32;

/// One point of the curve. The utility is scaled to be 0 at infinite wealth and −1 at the last point.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
struct Point {
    wealth: f64,
    /// Risk tolerance, `1 / R`.
    tolerance: f64,
    /// `ln(−U)`.
    log_loss: f64,
    /// `−U / U′`, which is the tolerance itself under exponential utility.
    reach: f64,
}

/// Risk tolerance `1/R` that is linear in wealth between points, and flat outside them.
#[derive(Clone, Copy, PartialEq, Default)]
pub(crate) struct AversionCurve {
    points: [Point; MOST_POINTS],
    count: usize,
}

impl fmt::Debug for AversionCurve {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.points()).finish()
    }
}

/// `(e^x − 1) / x`.
fn exprel(x: f64) -> f64 {
    if x.abs() < 1e-12 { 1.0 } else { x.exp_m1() / x }
}

/// The point at `wealth` and `tolerance`, which lies below `above` on a piece of this `slope`.
fn point_from(above: Point, slope: f64, wealth: f64, tolerance: f64) -> Point {
    // `∫R dw` up to the point above: marginal utility falls by the factor `e^fall` on the way.
    let span = (above.wealth - wealth) / tolerance;
    let fall = match slope * span {
        change if change.abs() < 1e-12 => span,
        change if change.abs() < 0.5 => change.ln_1p() / slope,
        _ => (above.tolerance / tolerance).ln() / slope,
    };
    let reach = tolerance * fall * exprel((slope - 1.0) * fall) + above.reach * (-fall).exp();
    Point { wealth, tolerance, log_loss: above.log_loss + fall + (reach / above.reach).ln(), reach }
}

impl AversionCurve {
    /// The curve through `(wealth, risk aversion)`.
    pub(crate) fn new(given: &[(f64, f64)]) -> Result<Self, InvalidInput> {
        if given.is_empty() {
            return Err(InvalidInput::new(INPUT, "missing", "at least one point"));
        }
        at_most(INPUT, given.len(), MOST_POINTS, "points")?;
        for &(wealth, aversion) in given {
            within(INPUT, wealth, -LARGEST, LARGEST)?;
            within(INPUT, aversion, 1e-18, 1e9).map_err(|e| {
                InvalidInput::new(INPUT, format!("a risk aversion of {}", e.value), e.expected)
            })?;
        }
        let mut given = given.to_vec();
        given.sort_by(|a, b| a.0.total_cmp(&b.0));
        given.dedup();
        if let Some(pair) = given.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let value = format!("both {} and {} at wealth {}", pair[0].1, pair[1].1, pair[0].0);
            return Err(InvalidInput::new(INPUT, value, "one risk aversion for each wealth"));
        }
        let mut curve = Self { count: given.len(), ..Self::default() };
        for (i, &(wealth, aversion)) in given.iter().enumerate().rev() {
            let tolerance = aversion.recip();
            curve.points[i] = match curve.points[..curve.count].get(i + 1) {
                None => Point { wealth, tolerance, log_loss: 0.0, reach: tolerance },
                Some(&above) => {
                    let slope = (above.tolerance - tolerance) / (above.wealth - wealth);
                    point_from(above, slope, wealth, tolerance)
                }
            };
        }
        Ok(curve)
    }

    /// `(wealth, risk aversion)`, poorest first.
    pub(crate) fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.points[..self.count].iter().map(|point| (point.wealth, point.tolerance.recip()))
    }

    /// The point above `wealth`, or the last, and the tolerance and its slope at `wealth`.
    fn piece(&self, wealth: f64) -> (Point, f64, f64) {
        let points = &self.points[..self.count];
        let next = points.partition_point(|point| point.wealth < wealth);
        match (next.checked_sub(1).map(|i| points[i]), points.get(next)) {
            (Some(below), Some(&above)) => {
                let slope = (above.tolerance - below.tolerance) / (above.wealth - below.wealth);
                let along = (wealth - below.wealth) / (above.wealth - below.wealth);
                (above, (1.0 - along) * below.tolerance + along * above.tolerance, slope)
            }
            _ => {
                let end = points[next.min(self.count - 1)];
                (end, end.tolerance, 0.0)
            }
        }
    }

    pub(crate) fn risk_aversion(&self, wealth: f64) -> f64 {
        self.piece(wealth).1.recip()
    }

    /// `ln(−U)`, which falls with wealth and cannot overflow.
    pub(crate) fn log_loss(&self, wealth: f64) -> f64 {
        match self.piece(wealth) {
            (last, ..) if wealth >= last.wealth => {
                last.log_loss - (wealth - last.wealth) / last.tolerance
            }
            (above, tolerance, slope) => point_from(above, slope, wealth, tolerance).log_loss,
        }
    }

    /// The wealth at which `ln(−U)` is `log_loss`.
    pub(crate) fn wealth_at(&self, log_loss: f64) -> f64 {
        let points = &self.points[..self.count];
        let next = points.partition_point(|point| point.log_loss > log_loss);
        let Some(above) = points.get(next) else {
            let last = points[self.count - 1];
            return last.wealth + last.tolerance * (last.log_loss - log_loss);
        };
        // Below the first point, `ln(−U)` rises at least as fast as it does with the larger of these.
        let poorest = above.wealth - (log_loss - above.log_loss) * above.tolerance.max(above.reach);
        let (mut low, mut high) =
            (next.checked_sub(1).map_or(poorest, |i| points[i].wealth), above.wealth);
        loop {
            let middle = 0.5 * (low + high);
            if !(low < middle && middle < high) {
                return middle;
            }
            *if self.log_loss(middle) > log_loss { &mut low } else { &mut high } = middle;
        }
    }
}
