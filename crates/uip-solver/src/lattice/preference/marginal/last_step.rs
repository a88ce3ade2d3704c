//! The dual value of holding shares over the last binomial step, whose outcomes are known at every
//! level.

use pulp::Simd;

use super::binomial::{Investor, charged};
use crate::lattice::trade::{Block, Column, Continuation, Line, Slice};
use crate::math::simd::Lanes;

/// One outcome of the last step.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ending {
    pub(super) payoff: Column,
    pub(super) gain: f64,
    pub(super) shock: f64,
    pub(super) weight: f64,
    /// The reference investor's return.
    pub(super) growth: f64,
    /// Wealth must be above both lines to afford the cover.
    pub(super) cover: [Line; 2],
}

pub(super) struct LastStep<'a, S: Simd> {
    pub(super) later: &'a Slice<S>,
    pub(super) endings: &'a [Ending],
    pub(super) reference: f64,
    pub(super) investor: Investor,
    /// The share of risk aversion that applies to what one holding cannot hedge.
    pub(super) tempering: f64,
    /// Takes the value's level slope, for each vector of the mesh.
    pub(super) level_slopes: &'a mut [S::f64s],
}

impl<S: Simd> Continuation<S> for LastStep<'_, S> {
    #[inline(always)]
    fn at(&mut self, block: Block<S>) -> (Lanes<S>, Lanes<S>) {
        let (y, Investor { exponent, per_relative, least_risk_tolerance }) =
            (block.shares, self.investor);
        let zero = y.splat(0.0);
        // Means of the value, of the wealth needed, and of that times the shock and times itself.
        let (mut sums, mut origin) = ([[zero; 2]; 4], None);
        // Means of the level slope, of the risk tolerance, and of that times the shock.
        let (mut level_slope, mut risk_tolerance, mut skew) = (zero, zero, zero);
        for ending in self.endings {
            let (payoff, payoff_slope) = self.later.read(&ending.payoff, block);
            let wanted = self.reference * (1.0 + ending.growth);
            let [buy, sell] = ending.cover;
            let covers = [y.affine(buy.slope, buy.intercept), y.affine(sell.slope, sell.intercept)];
            let cover_slope =
                y.splat(sell.slope).or_else(covers[0].below(covers[1]), y.splat(buy.slope));
            // What affording the cover leaves over, beyond the wealth that is wanted.
            let over = (covers[0].max(covers[1]) + payoff - wanted).max(zero);
            let (mut value, mut over_slope) = ([payoff, payoff_slope], zero);
            if over.largest() > 0.0 {
                let ratio = over.affine(wanted.recip(), 1.0);
                let log = ratio.ln();
                let power = (log * exponent).max(y.splat(-700.0)).exp();
                let utility = if exponent.abs() < 1e-6 { log } else { (power - 1.0) / exponent };
                level_slope = utility.mul_add(y.splat(wanted * ending.weight), level_slope);
                over_slope = (cover_slope + payoff_slope).or_else(zero.below(over), zero);
                value = [
                    payoff - over + utility * wanted,
                    payoff_slope + over_slope * (power / ratio - 1.0),
                ];
            }
            let value = [y.mul_add(y.splat(ending.gain), value[0]), value[1] + ending.gain];
            let needed = [
                over - payoff + y.affine(-ending.gain, self.reference * ending.growth),
                over_slope - payoff_slope - ending.gain,
            ];
            let first: [Lanes<S>; 2] = *origin.get_or_insert(needed);
            for i in 0..2 {
                let needed = [needed[0] - first[0], needed[i] - first[i]];
                let terms = [value[i], needed[1], needed[1] * ending.shock, needed[0] * needed[1]];
                for (sum, term) in sums.iter_mut().zip(terms) {
                    sum[i] = term.mul_add(y.splat(ending.weight), sum[i]);
                }
            }
            let own =
                zero.or_else(zero.below(over), y.splat(ending.weight * wanted * per_relative));
            (risk_tolerance, skew) =
                (risk_tolerance + own, own.mul_add(y.splat(ending.shock), skew));
        }
        let [value, mean, shortfall, square] = sums;
        let risk_tolerance = risk_tolerance.max(y.splat(least_risk_tolerance));
        let (lean, charge) = charged(shortfall[0], risk_tolerance);
        let (mut value, mut slope) = (value[0] - charge, value[1] - lean * shortfall[1]);
        level_slope = level_slope + lean * (lean * risk_tolerance * (0.5 * per_relative) - skew);
        if self.endings.len() > 2 {
            let variance = square[0] - mean[0] * mean[0] - shortfall[0] * shortfall[0];
            let rest = variance.max(y.splat(1e-300)).sqrt();
            let risk_tolerance = risk_tolerance / self.tempering.max(1e-12);
            let turn = square[1] - mean[0] * mean[1] - shortfall[0] * shortfall[1];
            let (lean, charge) = charged(rest, risk_tolerance);
            (value, slope) = (value - charge, slope - turn / rest.max(risk_tolerance));
            level_slope = level_slope + lean * lean * risk_tolerance * (0.5 * per_relative);
        }
        self.level_slopes[block.index] = level_slope.raw;
        (value, slope)
    }
}
