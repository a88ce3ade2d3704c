//! A regression on one or two unknowns that nearly half of its points cannot move: Rousseeuw's
//! least median of squares, then least squares on the points that agree with it.

/// Makes the median of absolute residuals a normal deviation.
const MEDIAN_TO_DEVIATION: f64 = 1.4826;
/// A point this many deviations out is left out.
const OUTLIER: f64 = 3.0;
/// A point this near, in units of its spreads, is never left out, and no scatter is taken to be less.
const LEAST_SCATTER: f64 = 0.1;

/// A residual that a step `x` turns into `size + slopes · x`, in units of its spreads.
#[derive(Debug, Clone, Copy)]
pub(super) struct Point {
    pub(super) size: f64,
    pub(super) slopes: [f64; 2],
}

impl Point {
    pub(super) fn after(&self, step: [f64; 2]) -> f64 {
        self.size + self.slopes[0] * step[0] + self.slopes[1] * step[1]
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Fit {
    pub(super) step: [f64; 2],
    /// The standard error of the second unknown.
    pub(super) error: f64,
    /// How many points it rests on.
    pub(super) kept: usize,
}

/// The least-squares step, and the variance of the second unknown for unit scatter.
fn least_squares(points: &[Point], has_second: bool) -> Option<([f64; 2], f64)> {
    let sum = |term: fn(&Point) -> f64| points.iter().map(term).sum::<f64>();
    let (aa, ae) = (sum(|p| p.slopes[0].powi(2)), sum(|p| p.slopes[0] * p.size));
    let (bb, be) = (sum(|p| p.slopes[1].powi(2)), sum(|p| p.slopes[1] * p.size));
    let ab = sum(|p| p.slopes[0] * p.slopes[1]);
    let determinant = aa * bb - ab * ab;
    match has_second {
        false => (aa > 0.0).then(|| ([-ae / aa, 0.0], 0.0)),
        true => (determinant > 1e-12 * aa * bb).then(|| {
            let step = [(ab * be - bb * ae) / determinant, (ab * ae - aa * be) / determinant];
            (step, aa / determinant)
        }),
    }
}

/// The step that brings most of the residuals nearest to zero. The second unknown stays unless
/// `has_second`.
pub(super) fn fit(points: &[Point], has_second: bool) -> Option<Fit> {
    let unknowns = 1 + usize::from(has_second);
    let median = |step: [f64; 2]| {
        let mut sizes = Vec::from_iter(points.iter().map(|point| point.after(step).abs()));
        sizes.sort_by(f64::total_cmp);
        sizes[((points.len() + unknowns) / 2).min(points.len() - 1)]
    };
    let pairs = (0..points.len()).flat_map(|a| (0..=a).map(move |b| [a, b]));
    let exact = pairs
        .filter(|[a, b]| (a != b) == has_second)
        .filter_map(|pair| least_squares(&pair.map(|index| points[index]), has_second));
    let (median, start) =
        exact.map(|(step, _)| (median(step), step)).min_by(|a, b| a.0.total_cmp(&b.0))?;
    let most = OUTLIER * (MEDIAN_TO_DEVIATION * median).max(LEAST_SCATTER);
    let kept = Vec::from_iter(points.iter().copied().filter(|p| p.after(start).abs() <= most));
    let (step, variance) = least_squares(&kept, has_second)?;
    let squares: f64 = kept.iter().map(|point| point.after(step).powi(2)).sum();
    let scatter = (squares / kept.len().saturating_sub(unknowns).max(1) as f64).sqrt();
    Some(Fit { step, error: scatter.max(LEAST_SCATTER) * variance.sqrt(), kept: kept.len() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn four_wild_points_of_eleven_do_not_move_the_line() {
        let point = |index: i32| {
            let x = f64::from(index);
            Point { size: if index < 4 { 50.0 } else { -2.0 - 3.0 * x }, slopes: [1.0, x] }
        };
        let Fit { step, kept, .. } = fit(&Vec::from_iter((0..11).map(point)), true).unwrap();
        assert!((step[0] - 2.0).abs() < 1e-12 && (step[1] - 3.0).abs() < 1e-12, "{step:?}");
        assert_eq!(kept, 7);
    }
}
