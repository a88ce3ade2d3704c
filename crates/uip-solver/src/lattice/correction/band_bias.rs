//! A binomial lattice trades early, so its band's edges lie inside the true ones by a term in `√Δt`.
//!
//! Applies to binomial steps. On trading dates the lattice's band is the true one. See "Band bias"
//! in `docs/numerics.md`.

use pulp::Simd;

use crate::Band;
use crate::lattice::stepper::Stepper;
use crate::lattice::trade::{Column, Line, Slice};
use crate::tuning::corrections as tuned;

/// How far inside the continuous edge a lattice's lies, where the edge moves by `shift` a step.
///
/// It is never more than Whalley and Wilmott's half-width, `(3 cost × shift² / (2 risk))^⅓`.
pub(crate) fn edge_bias(shift: f64, cost: f64, risk: f64) -> f64 {
    (tuned::EDGE_BIAS * shift).min((1.5 * cost * shift * shift / risk).cbrt())
}

impl<S: Simd> Stepper<'_, S> {
    /// Today's band at `node` under continuous trading.
    ///
    /// A lattice trades early, so its edges lie inside the true ones by a term in `√Δt`. At a true
    /// edge the value is twice differentiable, and so waiting an instant before trading costs
    /// nothing. That balance involves only the outer lines, which are accurate to `Δt`.
    pub(crate) fn continuous_band(&self, root: &Column, later: &Slice<S>, node: isize) -> Band {
        let forward = self.model.forward * self.grid.offset(0, node).exp();
        let binomial = self.binomial_from::<false>(later, later.index(node), forward);
        let (down, up, band) = (binomial.down, binomial.up, root.band);
        // A short holding also pays the borrow fee while it waits.
        let net = |line: Line, is_short: bool| Line {
            slope: line.slope - if is_short { binomial.borrow.each } else { 0.0 },
            ..line
        };
        let lower = binomial
            .break_even(root.lift, net(root.buy, band.lower <= 0.0), down.buy, up.buy)
            .map_or(band.lower, |edges| edges.0);
        let upper = binomial
            .break_even(root.lift, net(root.sell, band.upper < 0.0), down.sell, up.sell)
            .map_or(band.upper, |edges| edges.1);
        // The bias is never more than one move of the edge.
        let lower = lower.max(band.lower - 0.5 * (up.band.lower - down.band.lower).abs());
        let upper = upper.min(band.upper + 0.5 * (up.band.upper - down.band.upper).abs());
        let stopped = self.blocks.axis.widen(band, Band { lower, upper });
        // That fee holds a lattice's edge at no shares for a while after the true edge has left.
        let is_held = |edge: f64| edge == 0.0 && binomial.borrow.each > 0.0;
        Band {
            lower: if is_held(band.lower) {
                lower.clamp(self.model.bounds.0, 0.0)
            } else {
                stopped.lower
            },
            upper: if is_held(band.upper) {
                upper.clamp(0.0, self.model.bounds.1)
            } else {
                stopped.upper
            },
        }
    }

    /// The same at one of several levels, from the lattice's known bias at this `aversion`.
    pub(crate) fn unbiased_band(
        &self,
        band: Band,
        later: &Slice<S>,
        level: usize,
        aversion: f64,
    ) -> Band {
        let [down, up] = [0, 1].map(|node| later.columns[later.index(node) + level].band);
        let forward = self.model.forward;
        let risk = aversion * (self.grid.deviation * forward).powi(2);
        let bias =
            |moved: f64| edge_bias(0.5 * moved.abs(), self.model.mean_cost() * forward, risk);
        let wider = Band {
            lower: band.lower - bias(up.lower - down.lower),
            upper: band.upper + bias(up.upper - down.upper),
        };
        self.blocks.axis.widen(band, wider)
    }
}
