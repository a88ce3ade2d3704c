//! The value at one price: a line on each side of the band, and where the band is stored.

use crate::Band;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Line {
    pub(crate) intercept: f64,
    pub(crate) slope: f64,
}

/// The value at one price, before the trade that is due.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Column {
    /// Nodes below this one buy.
    pub(crate) first: usize,
    /// This node and those above it sell.
    pub(crate) end: usize,
    pub(crate) buy: Line,
    pub(crate) sell: Line,
    pub(crate) band: Band,
    /// To be added to every value.
    pub(crate) lift: f64,
    /// At a level of marginal utility, the value's level slope below and above the band.
    pub(crate) level_slope: [f64; 2],
    /// Vector `b` of the mesh is stored at `b + base`, wrapping.
    pub(super) base: usize,
}

impl Column {
    /// A value that is two lines meeting at the holding `kink`.
    pub(crate) fn kinked(split: usize, kink: f64, value: f64, slopes: (f64, f64)) -> Self {
        let line = |slope: f64| Line { intercept: value - slope * kink, slope };
        let band = Band { lower: kink, upper: kink };
        Self {
            first: split,
            end: split,
            buy: line(slopes.0),
            sell: line(slopes.1),
            band,
            lift: 0.0,
            level_slope: [0.0; 2],
            base: 0,
        }
    }

    /// The wealth that a level takes beyond the reference investor's, with `shares` on the line
    /// below the band (`side` 0) or above it.
    #[inline(always)]
    pub(crate) fn excess(&self, side: usize, shares: f64) -> f64 {
        let line = if side == 0 { self.buy } else { self.sell };
        self.level_slope[side] - self.lift - line.intercept - line.slope * shares
    }

    /// A stand-in for the column at `ratio` times this one's price, worth `lift` more.
    pub(crate) fn moved(self, ratio: f64, lift: f64) -> Self {
        let turn = |line: Line, edge: f64| Line {
            intercept: line.intercept + (1.0 - ratio) * line.slope * edge,
            slope: ratio * line.slope,
        };
        Self {
            buy: turn(self.buy, self.band.lower),
            sell: turn(self.sell, self.band.upper),
            lift: self.lift + lift,
            ..self
        }
    }
}
