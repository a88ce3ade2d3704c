//! Term structures of variance and of interest.

/// A total, such as `σ²t` or `rt`, that is linear from zero through its points and then goes on at
/// its last slope.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Accrual {
    /// `(time, total)`, at least one, with positive and ascending times.
    pub(crate) points: Vec<(f64, f64)>,
}

impl Accrual {
    /// The total from today to `time`. Before today it has its first slope.
    pub(crate) fn at(&self, time: f64) -> f64 {
        let next = self.points.partition_point(|point| point.0 < time).min(self.points.len() - 1);
        let (from, to) =
            (next.checked_sub(1).map_or((0.0, 0.0), |i| self.points[i]), self.points[next]);
        from.1 + (to.1 - from.1) * (time - from.0) / (to.0 - from.0)
    }

    /// The total a year up to `time`.
    pub(crate) fn average(&self, time: f64) -> f64 {
        let time = time.max(self.points[0].0);
        self.at(time) / time
    }

    /// The times at which the slope changes.
    pub(crate) fn bends(&self) -> impl Iterator<Item = f64> {
        /// Slopes this close differ only by the rounding of their inputs.
        const SAME_SLOPE: f64 = 1e-12;
        self.points.windows(2).enumerate().filter_map(|(i, pair)| {
            let before = i.checked_sub(1).map_or((0.0, 0.0), |i| self.points[i]);
            let slope = |from: (f64, f64), to: (f64, f64)| (to.1 - from.1) / (to.0 - from.0);
            let (left, right) = (slope(before, pair[0]), slope(pair[0], pair[1]));
            ((left - right).abs() > SAME_SLOPE * left.abs().max(right.abs())).then_some(pair[0].0)
        })
    }

    /// Replaces each total by `total(time, total)`.
    pub(crate) fn adjust(&mut self, total: impl Fn(f64, f64) -> f64) {
        self.points.iter_mut().for_each(|point| point.1 = total(point.0, point.1));
    }

    /// What is left to accrue once `years` have passed.
    pub(crate) fn after(&self, years: f64) -> Self {
        let mut times: Vec<f64> = self.points.iter().map(|p| p.0).filter(|&t| t > years).collect();
        if times.is_empty() {
            times.push(years + 1.0);
        }
        Self { points: times.iter().map(|&t| (t - years, self.at(t) - self.at(years))).collect() }
    }
}
