//! Placing a band's edge between two share nodes.

use bytemuck::{Pod, Zeroable};

use super::Line;
use crate::math::simd::{larger, smaller};

/// Two neighbouring nodes, between which the value of holding on has `slope`.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Cell {
    pub(super) nodes: [f64; 2],
    pub(super) values: [f64; 2],
    pub(super) slopes: [f64; 2],
    pub(super) slope: f64,
}

impl Cell {
    /// Where the value has that slope, and the tangent there.
    #[inline(always)]
    pub(crate) fn edge(self) -> (f64, Line) {
        let Self { nodes, values, slopes, slope } = self;
        let (left, right) = (values[0] - slope * nodes[0], values[1] - slope * nodes[1]);
        let (rising, falling) = (larger(slopes[0] - slope, 0.0), larger(slope - slopes[1], 0.0));
        let width = nodes[1] - nodes[0];
        let t = rising / (rising + falling + f64::MIN_POSITIVE);
        // The cubic through both values and slopes, kept between the chord and the tangents as
        // concavity demands.
        let cubic = left
            + t * t * (3.0 - 2.0 * t) * (right - left)
            + width * t * (1.0 - t) * ((1.0 - t) * rising + t * falling);
        let roof = smaller(left + rising * t * width, right + falling * (1.0 - t) * width);
        let intercept = larger(smaller(cubic, roof), larger(left, right));
        (nodes[0] + t * width, Line { intercept, slope })
    }
}
