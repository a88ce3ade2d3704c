//! The wealth needed to reach a level of power or log utility by holding shares over one step.
//!
//! Each outcome turns wealth into a level. Newton's method finds the wealth at which those levels
//! average to the one wanted, unless affording the cover in every outcome needs more.

use std::cell::Cell;

use pulp::Simd;

use crate::lattice::trade::{Block, Column, Continuation, Line, Slice};
use crate::math::simd::Lanes;
use crate::tuning::wealth as tuned;

/// One outcome of the step.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Branch {
    pub(crate) ahead: Ahead,
    /// A share's gain.
    pub(crate) gain: f64,
    /// The frictionless investor's wealth, and its gain over the step.
    pub(crate) reference: f64,
    pub(crate) reference_gain: f64,
    /// Its weight in the average of utilities relative to the frictionless investor's.
    pub(crate) weight: f64,
    /// Wealth must be above both lines to afford the cover.
    pub(crate) cover: [Line; 2],
}

/// The value that an outcome leads to.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Ahead {
    /// One column for each level, from this index of the later slice.
    Levels(usize),
    /// One that is the same at every level, as the payoff is.
    Flat(Column),
}

/// Wealth against level, as the parabola through three levels. Wealth is measured from the
/// frictionless investor's at the level wanted.
#[derive(Clone, Copy)]
pub(crate) struct Parabola<S: Simd> {
    /// The middle level, less the one wanted.
    offset: f64,
    wealth: Lanes<S>,
    /// The outer levels' wealth, less the middle one's.
    reach: [Lanes<S>; 2],
    /// The linear coefficient below and above the middle, and the quadratic one.
    shape: [Lanes<S>; 3],
    /// The slope in the holding, as a polynomial in the level.
    slope: [Lanes<S>; 3],
    /// The least gradient of wealth in level, which keeps flat stretches invertible.
    least: f64,
    /// The most that level rises with wealth beyond the top.
    steepest: f64,
}

/// Where some wealth lands: the change of level, its derivative in wealth, and the slope there.
#[derive(Clone, Copy)]
pub(crate) struct Landing<S: Simd>([Lanes<S>; 3]);

impl<S: Simd> Parabola<S> {
    /// The level at `wealth`; a tangent continues the parabola beyond its outer levels.
    #[inline(always)]
    fn invert(&self, wealth: Lanes<S>) -> Landing<S> {
        let ([below, above, quadratic], excess) = (self.shape, wealth - self.wealth);
        let linear = below.or_else(excess.below(wealth.splat(0.0)), above);
        let within = excess.max(self.reach[0]).min(self.reach[1]);
        let least = wealth.splat(self.least);
        let gradient = linear.mul_add(linear, quadratic * within * 4.0).max(least * least).sqrt();
        let sum = (linear + gradient).max(least);
        // One division serves for both reciprocals.
        let both = wealth.splat(1.0) / (sum * gradient);
        let (inside, per_wealth) = (within * gradient * both * 2.0, sum * both);
        // Where even the top level needs no more than the cover, its tangent is flat, and would
        // turn any spare cash into a fortune.
        let per_wealth =
            per_wealth.min(wealth.splat(self.steepest)).or_else(within.below(excess), per_wealth);
        let slope = self.slope[2].mul_add(inside, self.slope[1]).mul_add(inside, self.slope[0]);
        Landing([(excess - within).mul_add(per_wealth, inside + self.offset), per_wealth, slope])
    }
}

/// One outcome's working values on one vector of holdings.
#[derive(Clone, Copy)]
pub(crate) struct Working<S: Simd> {
    /// Wealth in this outcome, plus the unknown value.
    carried: Lanes<S>,
    parabola: Parabola<S>,
    landing: Landing<S>,
}

pub(crate) struct RequiredWealth<'a, S: Simd> {
    pub(crate) later: &'a Slice<S>,
    pub(crate) branches: &'a [Branch],
    pub(crate) scratch: &'a mut Vec<Working<S>>,
    pub(crate) levels: &'a [f64],
    pub(crate) densities: &'a [[f64; 3]],
    /// The index of the level wanted.
    pub(crate) level: usize,
    pub(crate) exponent: f64,
    /// Counts the parabolas inverted.
    pub(crate) work: &'a Cell<u64>,
}

impl<S: Simd> RequiredWealth<'_, S> {
    /// Wealth at a level of a branch, measured as in [`Parabola`], and the value's slope.
    #[inline(always)]
    fn point(
        &self,
        branch: &Branch,
        first: usize,
        level: usize,
        block: Block<S>,
    ) -> (Lanes<S>, Lanes<S>) {
        let column = &self.later.columns[first + level];
        let (value, slope) = self.later.read(column, block);
        (
            value.splat(
                branch.reference * (self.levels[level] - self.levels[self.level]) - column.lift,
            ) - value,
            slope,
        )
    }

    #[inline(always)]
    fn parabola(&self, branch: &Branch, middle: usize, block: Block<S>) -> Parabola<S> {
        let (zero, least) = (block.shares.splat(0.0), 1e-6 * branch.reference);
        let steepest = tuned::STEEPEST / branch.reference;
        let first = match &branch.ahead {
            Ahead::Levels(first) => *first,
            Ahead::Flat(column) => {
                let (value, slope) = self.later.read(column, block);
                let (reach, shape) =
                    ([zero; 2], [zero.splat(branch.reference), zero.splat(branch.reference), zero]);
                return Parabola {
                    offset: 0.0,
                    wealth: zero.splat(-column.lift) - value,
                    reach,
                    shape,
                    slope: [slope, zero, zero],
                    least,
                    steepest,
                };
            }
        };
        let (below, above) = (
            self.levels[middle] - self.levels[middle - 1],
            self.levels[middle + 1] - self.levels[middle],
        );
        let [per_below, per_above, per_span] = self.densities[middle - 1];
        let (low, low_slope) = self.point(branch, first, middle - 1, block);
        let (wealth, slope) = self.point(branch, first, middle, block);
        let (high, high_slope) = self.point(branch, first, middle + 1, block);
        let reach = [(low - wealth).min(zero), (high - wealth).max(zero)];
        let (gradients, turn) =
            ([reach[0] * -per_below, reach[1] * per_above], (slope - low_slope) * per_below);
        // Across the kink where the cover starts to bind, a parabola would undershoot and make up
        // wealth at every step. There it gives way to the two chords.
        let change = gradients[1] - gradients[0];
        let smooth = change
            .abs()
            .affine(-tuned::KINK_FALL * steepest, tuned::KINK_CEILING)
            .max(zero)
            .min(zero.splat(1.0))
            * per_span;
        let (quadratic, bend) =
            (change * smooth, ((high_slope - slope) * per_above - turn) * per_span);
        Parabola {
            offset: self.levels[middle] - self.levels[self.level],
            wealth,
            reach,
            shape: [gradients[0] + quadratic * below, gradients[1] - quadratic * above, quadratic],
            slope: [slope, turn + bend * below, bend],
            least,
            steepest,
        }
    }

    #[inline(always)]
    fn home(&self) -> usize {
        self.level.min(self.levels.len().saturating_sub(2)).max(1)
    }

    /// Where `wealth` lands, moving to other parabolas in the lanes that leave the home one.
    #[inline(always)]
    fn land(
        &self,
        branch: &Branch,
        home: &Parabola<S>,
        wealth: Lanes<S>,
        block: Block<S>,
    ) -> Landing<S> {
        let excess = wealth - home.wealth;
        if matches!(branch.ahead, Ahead::Flat(_)) {
            let per_wealth = branch.reference.recip();
            return Landing([excess * per_wealth, wealth.splat(per_wealth), home.slope[0]]);
        }
        let Landing(mut landing) = home.invert(wealth);
        let outside = (excess - home.reach[1]).max(home.reach[0] - excess);
        if outside.largest() <= 0.0 {
            return Landing(landing);
        }
        for (side, sign) in [(0, -1.0), (1, 1.0)] {
            let (mut middle, mut beyond) = (self.home(), (excess - home.reach[side]) * sign);
            while beyond.largest() > 0.0 && (2..self.levels.len() - 1).contains(&(middle + side)) {
                middle = middle + 2 * side - 1;
                self.work.update(|work| work + 1);
                let parabola = self.parabola(branch, middle, block);
                let (Landing(further), moves) =
                    (parabola.invert(wealth), wealth.splat(0.0).below(beyond));
                for i in 0..3 {
                    landing[i] = further[i].or_else(moves, landing[i]);
                }
                beyond = beyond.min((wealth - parabola.wealth - parabola.reach[side]) * sign);
            }
        }
        Landing(landing)
    }

    /// The mean utility of the landings as a relative change of level, its derivative in wealth,
    /// and the mean slope under the pricing odds.
    #[inline(always)]
    fn average(&self, largest: Lanes<S>) -> [Lanes<S>; 3] {
        let (zero, per_level, exponent) =
            (largest.splat(0.0), (1.0 + self.levels[self.level]).recip(), self.exponent);
        let (mut mean, mut odds, mut slope) = (zero, zero, zero);
        let small = largest.largest() * per_level * (2.0 - exponent) < tuned::SMALL_CHANGE;
        let mut top = zero.splat(f64::MIN);
        if !small {
            // The logarithms take as long as inverting each parabola twice.
            self.work.update(|work| work + 2 * self.branches.len() as u64);
            for working in self.scratch.iter() {
                top = top.max(
                    working.landing.0[0].affine(per_level, 1.0).max(zero.splat(1e-6)).ln()
                        * exponent,
                );
            }
        }
        for (branch, working) in self.branches.iter().zip(self.scratch.iter()) {
            let Landing([change, per_wealth, own_slope]) = working.landing;
            let change = change * per_level;
            let (utility, marginal) = if small {
                let (mut utility, mut marginal) = (zero.splat(1.0), zero.splat(1.0));
                for order in [5.0, 4.0, 3.0, 2.0, 1.0] {
                    utility = (change * ((exponent - order) * (1.0 / (order + 1.0))))
                        .mul_add(utility, zero.splat(1.0));
                    marginal = (change * ((exponent - order) * (1.0 / order)))
                        .mul_add(marginal, zero.splat(1.0));
                }
                (utility * change, marginal)
            } else {
                let ratio = (change + 1.0).max(zero.splat(1e-6));
                let log = ratio.ln();
                let power = (log * exponent - top).exp();
                (if exponent == 0.0 { log } else { power }, power / ratio)
            };
            let own_odds = marginal * per_wealth * branch.weight;
            mean = utility.mul_add(zero.splat(branch.weight), mean);
            odds = odds + own_odds;
            slope = own_odds.mul_add(own_slope + branch.gain, slope);
        }
        if small {
            return [mean, odds * per_level, slope / odds];
        }
        // The power mean is nearly linear in wealth where utility itself is not.
        let (level, scale) = if exponent == 0.0 {
            (mean, zero.splat(1.0))
        } else {
            ((top + mean.ln()) / exponent, mean)
        };
        let level = level.min(zero.splat(700.0)).exp();
        [level - 1.0, odds * per_level * level / scale, slope / odds]
    }
}

impl<S: Simd> Continuation<S> for RequiredWealth<'_, S> {
    #[inline(always)]
    fn at(&mut self, block: Block<S>) -> (Lanes<S>, Lanes<S>) {
        let (y, level) = (block.shares, 1.0 + self.levels[self.level]);
        let zero = y.splat(0.0);
        let (mut cap, mut cap_slope, mut sum, mut total) = (y.splat(f64::MAX), zero, zero, zero);
        // Some outcome must end above the level wanted and some below, which brackets the value.
        let (mut least, mut most) = (y.splat(f64::MAX), y.splat(f64::MIN));
        self.scratch.clear();
        for branch in self.branches {
            let carried = y.affine(branch.gain, -level * branch.reference_gain);
            for line in branch.cover {
                let slope = branch.gain - line.slope;
                let room = y.affine(
                    slope,
                    level * (branch.reference - branch.reference_gain) - line.intercept,
                );
                cap_slope = y.splat(slope).or_else(room.below(cap), cap_slope);
                cap = cap.min(room);
            }
            // The first guess ignores risk: it makes the mean change of level zero.
            let parabola = self.parabola(branch, self.home(), block);
            let (linear, quadratic) =
                (parabola.shape[usize::from(parabola.offset < 0.0)], parabola.shape[2]);
            let own = parabola.wealth + (quadratic * parabola.offset - linear) * parabola.offset;
            let gradient =
                (linear - quadratic * (2.0 * parabola.offset)).max(y.splat(parabola.least));
            let odds = y.splat(branch.weight) / gradient;
            (least, most) = (least.min(carried - own), most.max(carried - own));
            (sum, total) = (odds.mul_add(carried - own, sum), total + odds);
            self.scratch.push(Working { carried, parabola, landing: Landing([zero; 3]) });
        }
        let (mut value, mut slope) = ((sum / total).min(cap), zero);
        let mut left = y.splat(f64::MAX);
        for _ in 0..tuned::MOST_NEWTON_STEPS {
            let mut largest = zero;
            for (index, branch) in self.branches.iter().enumerate() {
                let working = &self.scratch[index];
                let landing = self.land(branch, &working.parabola, working.carried - value, block);
                largest = largest.max(landing.0[0].abs());
                self.scratch[index].landing = landing;
            }
            self.work.update(|work| work + self.branches.len() as u64);
            let [miss, gradient, mean_slope] = self.average(largest);
            (least, most) =
                (value.or_else(zero.below(miss), least), value.or_else(miss.below(zero), most));
            let newton = value + miss / gradient;
            let next = ((least + most) * 0.5)
                .or_else((newton - least).min(most - newton).below(zero), newton)
                .min(cap);
            // A lane held by the cap has converged, whatever it misses by.
            let miss = miss.abs().min((next - value).abs() * gradient * 2.0);
            // Each lane stops by itself, so that a result does not depend on the vector's width.
            let done = left.below(y.splat(tuned::CLOSE_ENOUGH));
            (value, slope) = (value.or_else(done, next), slope.or_else(done, mean_slope));
            left = left.min(miss * (2.0 - self.exponent));
            if left.largest() < tuned::CLOSE_ENOUGH {
                break;
            }
        }
        (value, slope.or_else(value.below(cap), cap_slope))
    }
}
