//! Levels of marginal utility, for continuous trading.
//!
//! Level `m` is the marginal utility of the reference investor with `m` times the wealth. The
//! lattice holds the convex dual of the value there, less that investor's, in money. Only imperfect
//! hedging changes this level; solvency does not, and it leaves the dual smooth.
//!
//! The wealth that a level takes is the reference wealth, less the value, plus the value's *level
//! slope*: its derivative in the log of `1 / marginal utility`. That is carried beside the value,
//! since differences of values are unstable.
//!
//! See "Levels of marginal utility" in `docs/numerics.md`.

mod binomial;
mod last_step;
mod step;

pub(crate) use self::step::MarginalStepper;
use super::span::AxisSpan;
use crate::lattice::root::Today;
use crate::problem::{ByPosition, Position, Wealth};
use crate::tuning::wealth as tuned;

/// Levels evenly spaced in the log of `m`, around a centre for each position.
#[derive(Debug, Clone)]
pub(crate) struct Marginals {
    wealth: Wealth,
    centres: ByPosition<f64>,
    spacing: f64,
    /// The change in log marginal utility, up to 1, over which risk tolerance changes much.
    smoothness: f64,
    /// The multiple of a lean that a stencil spans. Close levels magnify the noise from those on the cover.
    caution: f64,
    /// The index of the middle level.
    half: usize,
    /// For each level, one for each width up to that of them all.
    stencils: Vec<Stencil>,
}

/// Derivatives at one level from two others, in the log of marginal utility's reciprocal. They are
/// exact for what is linear in `m`, as wealth is with no costs, and on the cover.
#[derive(Debug, Clone, Copy)]
struct Stencil {
    levels: [usize; 2],
    /// How much richer the reference investor is at the higher one, over its risk tolerance.
    gap: f64,
    /// The weights of their differences from that level.
    first: [f64; 2],
    /// The same for the part of the second derivative that comes from bending in `m`.
    second: [f64; 2],
    /// The largest lean that a step is stable with.
    reach: f64,
}

/// The value for a level of utility.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reading {
    pub(super) value: f64,
    /// The log of the `m` that it was found at.
    pub(super) place: f64,
    /// What it may be wrong by, where that lies far from the middle level.
    pub(super) error: f64,
}

/// `(e^{power × log} − 1) / power`.
fn box_cox(power: f64, log: f64) -> f64 {
    if power == 0.0 { log } else { (power * log).exp_m1() / power }
}

impl Stencil {
    /// Centred on `level` where there is room among the `count`, and a chord where there is none.
    fn new(relative: f64, spacing: f64, level: usize, width: usize, count: usize) -> Self {
        let levels = [level.saturating_sub(width), (level + width).min(count - 1)];
        let [low, high] =
            levels.map(|at| relative * ((at as f64 - level as f64) * spacing).exp_m1());
        let (span, reach) = (high - low, relative * spacing * width as f64);
        if levels[1] - levels[0] < 2 * width {
            return Self {
                levels,
                gap: high,
                first: [-1.0 / span, 1.0 / span],
                second: [0.0; 2],
                reach,
            };
        }
        let first = [high / (low * span), -low / (high * span)];
        Self { levels, gap: high, first, second: [-2.0 / (low * span), 2.0 / (high * span)], reach }
    }

    #[inline(always)]
    fn slope(&self, level: usize, of: impl Fn(usize) -> f64) -> f64 {
        let own = of(level);
        self.first[0] * (of(self.levels[0]) - own) + self.first[1] * (of(self.levels[1]) - own)
    }
}

impl Marginals {
    /// The levels of mesh `stage`. Their spacing keeps pace with the price's.
    pub(super) fn new(wealth: Wealth, span: AxisSpan, stage: i32) -> Self {
        // A unit of log wealth, or of log marginal utility if that is less.
        let unit = wealth.relative().recip().min(1.0);
        // Near the cover the level moves further than a survey of the whole mesh shows.
        let spread = span
            .spread
            .clamp(tuned::LEAST_MARGINAL_SPREAD * unit, tuned::MOST_MARGINAL_SPREAD * unit);
        // Levels that straddle the cover's kink would smear risk tolerance, and misplace the reading.
        let usual = (tuned::MARGINAL_SPACING * spread).min(unit);
        let kink_width = if span.is_kinked { span.kink_width } else { f64::INFINITY };
        let first =
            (tuned::KINK_SPACING * kink_width).clamp(usual / tuned::MOST_KINK_LEVELS, usual);
        let spacing = first * 0.5_f64.powf(0.5 * f64::from(stage.max(0)));
        let half = ((tuned::MARGINAL_REACH + tuned::MARGINAL_REACH_GROWTH * f64::from(stage))
            * spread
            / spacing)
            .round()
            .max(1.0) as usize;
        let (count, widths) = (2 * half + 1, 2 * half);
        let stencil =
            |i: usize| Stencil::new(wealth.relative(), spacing, i / widths, i % widths + 1, count);
        let stencils = (0..count * widths).map(stencil).collect();
        let smoothness = (kink_width / unit).min(1.0);
        let caution = (usual / first).min(tuned::MOST_CAUTION);
        Self { wealth, centres: span.read, spacing, smoothness, caution, half, stencils }
    }

    pub(super) fn count(&self) -> usize {
        2 * self.half + 1
    }

    /// The `m` of a level.
    pub(super) fn multiple(&self, position: Position, level: usize) -> f64 {
        (self.centres[position] + (level as f64 - self.half as f64) * self.spacing).exp()
    }

    /// Where the log `place` lies among a position's levels, as a fractional index.
    pub(super) fn index(&self, position: Position, place: f64) -> f64 {
        (place - self.centres[position]) / self.spacing + self.half as f64
    }

    /// The narrowest stencil that a step is stable with, if it changes marginal utility by `lean`.
    #[inline(always)]
    fn stencil(&self, level: usize, lean: f64) -> &Stencil {
        let wider = (lean / (self.spacing * self.wealth.relative())) as u32 as usize;
        &self.stencils[2 * self.half * level + wider.min(2 * self.half - 1)]
    }

    /// Risk tolerance at `level` beyond the reference investor's, from each level's `excess` wealth.
    pub(super) fn added_risk_tolerance(&self, level: usize, excess: impl Fn(usize) -> f64) -> f64 {
        self.stencil(level, 0.0).slope(level, excess)
    }

    /// Today's reference wealth for the utility `level`, less the wealth that `position` needs for
    /// it.
    pub(super) fn read(&self, position: Position, level: f64, today: &[Today]) -> Reading {
        let (exponent, relative) = (self.wealth.exponent, self.wealth.relative());
        let reference = self.wealth.net * self.centres[position].exp();
        // Fit the value of an investor whose utility is a power of the wealth above some floor.
        let [below, above] =
            [(self.half - 1, -self.spacing), (self.half + 1, self.spacing)].map(|(level, log)| {
                let linear = box_cox(relative, log);
                let bent = (relative * log).exp() * box_cox(exponent, log) - linear;
                [linear, bent, today[level].value - today[self.half].value]
            });
        let cross = |i: usize, j: usize| below[i] * above[j] - below[j] * above[i];
        let [level_slope, added] =
            [cross(2, 1), cross(0, 2)].map(|part| part / (relative * cross(0, 1)));
        let (surplus, excess) =
            ((reference + added).max(1e-12 * reference), level_slope - today[self.half].value);
        let log = level.ln_1p() - self.centres[position];
        let wanted = reference * box_cox(exponent, log) - level_slope;
        let shift = match exponent {
            0.0 => wanted / surplus,
            _ => (exponent * wanted / surplus).max(-1.0).ln_1p() / exponent,
        };
        let furthest = tuned::FURTHEST * (tuned::FURTHEST_AVERSION / relative).min(1.0);
        let shift = shift.clamp(-furthest, furthest);
        let unmet = (relative * shift).exp() * (wanted - surplus * box_cox(exponent, shift));
        let added = surplus * shift.exp_m1() + unmet;
        let distance = shift.abs() * relative.max(1.0) / self.smoothness;
        Reading {
            value: reference * log.exp_m1() - excess - added,
            place: self.centres[position] + shift,
            error: (added - wanted).abs() * (distance - tuned::FREE_DISTANCE).clamp(0.0, 1.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Band;

    fn levels(exponent: f64) -> Marginals {
        let (read, insurance) = Default::default();
        let span = AxisSpan {
            read,
            spread: 0.1,
            curvature: 0.0,
            is_marginal: true,
            is_flat: false,
            kink_width: 0.3,
            is_kinked: false,
            is_choice: true,
            insurance,
        };
        Marginals::new(Wealth { exponent, cash: 100.0, net: 100.0 }, span, 2)
    }

    #[test]
    fn every_stencil_finds_the_risk_tolerance_of_wealth_that_is_linear_in_the_multiple() {
        for exponent in [-2.0, 0.0, 0.5] {
            let levels = levels(exponent);
            let multiple = |level| levels.multiple(Position::Buyer, level);
            for (level, lean) in (0..levels.count()).flat_map(|level| [(level, 0.0), (level, 9.0)])
            {
                let found =
                    levels.stencil(level, lean).slope(level, |at| 7.0 + 40.0 * multiple(at));
                assert!((found - 40.0 * multiple(level) / (1.0 - exponent)).abs() < 1e-11);
            }
        }
    }

    /// The dual of `U(w + gift)` is that of `U` plus `gift` in money, at every level.
    #[test]
    fn a_gift_of_cash_is_read_as_itself_at_any_level_of_utility() {
        for exponent in [-2.0, 0.0, 0.5] {
            let levels = levels(exponent);
            let today =
                vec![
                    Today { value: 3.0, lines: [3.0; 2], band: Band { lower: 0.0, upper: 0.0 } };
                    levels.count()
                ];
            for level in [-0.2, 0.0, 0.01, 0.3] {
                let reading = levels.read(Position::Buyer, level, &today);
                assert!((reading.value - 3.0).abs() < 1e-11, "{exponent} at {level}: {reading:?}");
                assert!((reading.place - level.ln_1p()).abs() < 1e-13);
            }
        }
    }
}
