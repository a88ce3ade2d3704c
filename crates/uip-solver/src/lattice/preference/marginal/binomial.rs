//! The dual value of holding shares over one binomial step.
//!
//! Marginal utility *leans* towards the outcome in which wealth falls short, as far as risk
//! tolerance allows. This is the exponential binomial step, with wealth and risk tolerance read
//! across levels.
//!
//! See "Levels of marginal utility" in `docs/numerics.md`.

use pulp::Simd;

use super::Stencil;
use crate::lattice::trade::{Block, Column, Continuation, Curve, Slice};
use crate::math::simd::Lanes;

/// The lean for a `shortfall` in the higher outcome, and what it takes off the mean value.
#[inline(always)]
pub(super) fn charged<S: Simd>(
    shortfall: Lanes<S>,
    risk_tolerance: Lanes<S>,
) -> (Lanes<S>, Lanes<S>) {
    let lean = (shortfall / risk_tolerance).max(shortfall.splat(-1.0)).min(shortfall.splat(1.0));
    (lean, lean * (lean * -0.5).mul_add(risk_tolerance, shortfall))
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Investor {
    pub(super) exponent: f64,
    /// The reciprocal of relative risk aversion.
    pub(super) per_relative: f64,
    pub(super) least_risk_tolerance: f64,
}

impl Investor {
    /// The curve of a binomial step that moves a share by `swing`.
    #[inline(always)]
    pub(super) fn curve(self, aversion: f64, swing: f64) -> Curve {
        let bend = aversion * swing * swing;
        Curve { bend, most_turn: 2.0 * swing, sag: 0.5 * self.per_relative / bend }
    }
}

/// One outcome of a binomial step.
#[derive(Clone, Copy)]
pub(super) struct Branch<'a> {
    /// A column for each level.
    pub(super) columns: &'a [Column],
    /// A share's gain.
    pub(super) gain: f64,
    /// The reference investor's risk tolerance.
    pub(super) risk_tolerance: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Fork<'a> {
    /// Down, then up.
    pub(super) branches: [Branch<'a>; 2],
    pub(super) level: usize,
    /// Half the gap between the reference investor's two outcomes.
    pub(super) swing: f64,
}

pub(super) struct DualStep<'a, S: Simd> {
    pub(super) later: &'a Slice<S>,
    pub(super) fork: Fork<'a>,
    pub(super) stencil: &'a Stencil,
    pub(super) investor: Investor,
    /// The costs of buying and of selling, as slopes.
    pub(super) slopes: (f64, f64),
    /// To be added to each level slope.
    pub(super) lift: f64,
    /// Takes the value's level slope, for each vector of the mesh.
    pub(super) level_slopes: &'a mut [S::f64s],
}

/// What a branch leads to.
struct Ahead<S: Simd> {
    value: Lanes<S>,
    slope: Lanes<S>,
    level_slope: Lanes<S>,
    /// The first and the second derivative across levels of the wealth needed, and of the slope.
    wealth: [Lanes<S>; 2],
    turn: [Lanes<S>; 2],
}

impl<S: Simd> DualStep<'_, S> {
    /// A column's value, slope and level slope.
    #[inline(always)]
    fn read(&self, column: &Column, block: Block<S>) -> [Lanes<S>; 3] {
        let (value, slope) = self.later.read(column, block);
        [value + column.lift, slope, self.later.level_slope(column, block)]
    }

    #[inline(always)]
    fn ahead(&self, branch: &Branch, block: Block<S>) -> Ahead<S> {
        let (y, stencil) = (block.shares, self.stencil);
        let [value, slope, level_slope] = self.read(&branch.columns[self.fork.level], block);
        let (mut wealth, mut turn) =
            ([y.splat(branch.risk_tolerance), y.splat(0.0)], [y.splat(0.0); 2]);
        let mut mended = level_slope;
        for i in 0..2 {
            let other = self.read(&branch.columns[stencil.levels[i]], block);
            let (richer, steeper) =
                ((other[2] - level_slope) - (other[0] - value), other[1] - slope);
            // A higher level never takes less wealth. Noise that says so would be insured against
            // for good.
            if i == 1 {
                mended =
                    level_slope + (richer + branch.risk_tolerance * stencil.gap).min(y.splat(0.0));
            }
            for (order, weight) in [stencil.first[i], stencil.second[i]].into_iter().enumerate() {
                wealth[order] = richer.mul_add(y.splat(weight), wealth[order]);
                turn[order] = steeper.mul_add(y.splat(weight), turn[order]);
            }
        }
        wealth[0] = wealth[0].max(y.splat(self.investor.least_risk_tolerance));
        Ahead {
            value: y.mul_add(y.splat(branch.gain), value),
            slope: slope + branch.gain,
            level_slope: mended,
            wealth,
            turn,
        }
    }
}

impl<S: Simd> Continuation<S> for DualStep<'_, S> {
    #[inline(always)]
    fn at(&mut self, block: Block<S>) -> (Lanes<S>, Lanes<S>) {
        let down = self.ahead(&self.fork.branches[0], block);
        let up = self.ahead(&self.fork.branches[1], block);
        let shortfall = (up.level_slope - down.level_slope - (up.value - down.value))
            .affine(0.5, self.fork.swing);
        let risk_tolerance = (down.wealth[0] + up.wealth[0]) * 0.5;
        let (lean, charge) = charged(shortfall, risk_tolerance);
        // Far from the band the lean outruns the stencil, which must not be extrapolated.
        let reach = self.stencil.reach;
        let within = lean.max(lean.splat(-reach)).min(lean.splat(reach));
        let (half, per_relative) = (within * 0.5, self.investor.per_relative);

        let bend = (down.turn[0] + up.turn[0])
            .mul_add(lean.splat(per_relative - 1.0), down.turn[1] + up.turn[1]);
        let across = half.mul_add(bend, down.turn[0] - up.turn[0]);
        let (sum, gains) =
            (up.slope + down.slope, self.fork.branches[0].gain + self.fork.branches[1].gain);
        let [most, least] =
            [self.slopes.0, self.slopes.1].map(|slope| sum.affine(-1.0, gains + 2.0 * slope));
        // No level's slope exceeds the cost of a trade, whatever a parabola through them says.
        let turned = (within * across).min(most.max(sum.splat(0.0))).max(least.min(sum.splat(0.0)));
        let slope = lean.mul_add(up.slope - down.slope, sum) + turned;

        let carried = (lean * per_relative).mul_add(risk_tolerance, down.wealth[0] - up.wealth[0]);
        let added = (within * half).mul_add(down.wealth[1] + up.wealth[1], lean * carried) * 0.5;
        // The wealth needed lies between what the two outcomes need, however rough the risk
        // tolerances.
        let room = shortfall.abs();
        let added = added.min(room - charge).max((room + charge) * -1.0);
        self.level_slopes[block.index] =
            ((up.level_slope + down.level_slope).affine(0.5, self.lift) + added).raw;
        ((up.value + down.value) * 0.5 - charge, slope * 0.5)
    }
}
