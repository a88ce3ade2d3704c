//! One coordinate of a mesh.

/// Nodes that are not finite and strictly ascending, or none at all.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("an axis needs finite, strictly ascending nodes")]
#[non_exhaustive]
pub struct AxisError;

/// Strictly ascending nodes; at least one.
#[derive(Debug, Clone, PartialEq)]
pub struct Axis(Vec<f64>);

impl Axis {
    /// An axis through `nodes`.
    pub fn new(nodes: Vec<f64>) -> Result<Self, AxisError> {
        let finite = !nodes.is_empty() && nodes.iter().all(|node| node.is_finite());
        if finite && nodes.is_sorted_by(|a, b| a < b) { Ok(Self(nodes)) } else { Err(AxisError) }
    }

    /// `steps` equal steps from `low` to `high`.
    pub fn uniform(low: f64, high: f64, steps: usize) -> Result<Self, AxisError> {
        Self::new((0..=steps).map(|i| low + (high - low) * i as f64 / steps as f64).collect())
    }

    /// `steps` equal ratios from `low` to `high`.
    pub fn logarithmic(low: f64, high: f64, steps: usize) -> Result<Self, AxisError> {
        Self::new((0..=steps).map(|i| low * (high / low).powf(i as f64 / steps as f64)).collect())
    }

    /// The multiples of `step` that cover `core`, then steps that widen by `growth` each as far as
    /// `ends`. The ends, and every anchor between them, are nodes.
    pub fn graded(
        core: (f64, f64),
        step: f64,
        growth: f64,
        ends: (f64, f64),
        anchors: &[f64],
    ) -> Result<Self, AxisError> {
        let (first, last) =
            ((core.0.max(ends.0) / step).floor(), (core.1.min(ends.1) / step).ceil());
        if !(growth > 1.0 && step > 0.0 && last - first < 1e7 && (ends.1 - ends.0).is_finite()) {
            return Err(AxisError);
        }
        let mut nodes: Vec<f64> =
            (0..=(last - first) as usize).map(|i| (first + i as f64) * step).collect();
        for (mut at, mut stride) in [(first * step, -step), (last * step, step)] {
            while (stride < 0.0 && at > ends.0) || (stride > 0.0 && at < ends.1) {
                stride *= growth;
                at += stride;
                nodes.push(at);
            }
        }
        let fixed = [anchors, &[ends.0, ends.1]].concat();
        nodes.retain(|node| fixed.iter().all(|anchor| (node - anchor).abs() > 0.25 * step));
        nodes.extend(fixed);
        nodes.retain(|node| (ends.0..=ends.1).contains(node));
        nodes.sort_by(f64::total_cmp);
        nodes.dedup();
        Self::new(nodes)
    }

    /// The nodes.
    #[inline]
    pub fn nodes(&self) -> &[f64] {
        &self.0
    }

    /// The node at or below `at` that starts a cell, and how far along that cell `at` lies.
    /// `None` outside the axis.
    pub fn locate(&self, at: f64) -> Option<(usize, f64)> {
        let (nodes, last) = (&self.0, self.0.len() - 1);
        if !(nodes[0]..=nodes[last]).contains(&at) {
            return None;
        }
        let cell = (nodes.partition_point(|&node| node <= at) - 1).min(last.saturating_sub(1));
        Some((
            cell,
            if last == 0 { 0.0 } else { (at - nodes[cell]) / (nodes[cell + 1] - nodes[cell]) },
        ))
    }

    /// The polynomial through the `points` nodes nearest to `at`, whose values `value` gives.
    /// Beyond the axis it extrapolates.
    pub fn interpolate(&self, at: f64, points: usize, value: impl Fn(usize) -> f64) -> f64 {
        let (nodes, points) = (&self.0, points.min(self.0.len()));
        let above = nodes.partition_point(|&node| node < at);
        if nodes.get(above) == Some(&at) {
            return value(above);
        }
        let first = above.saturating_sub(points / 2).min(nodes.len() - points);
        let near = first..first + points;
        let weight = |i: usize| -> f64 {
            near.clone()
                .filter(|&j| j != i)
                .map(|j| (at - nodes[j]) / (nodes[i] - nodes[j]))
                .product()
        };
        near.clone().map(|i| weight(i) * value(i)).sum()
    }
}
