//! The hedging cost that a binomial step misses where the band is only a few of its moves wide.
//!
//! Where the band moves steadily, two numbers decide what hedging costs: Whalley and Wilmott's
//! *width* in moves, and the *widening*, which is the share that their cost adds to the variance
//! (negative for a buyer). The continuous cost is then Barles and Soner's, and the build script
//! finds the lattice's own. Charging the difference leaves the limit unchanged, and lets coarse
//! lattices price thin bands.
//!
//! Applies to binomial steps, proportional costs and a band that is one interval; it fades out
//! where the band is far from its steady width. See "The small-cost correction" in
//! `docs/numerics.md`.

mod axes;

use bytemuck::{Pod, Zeroable};

use self::axes::{MOST_WIDENING, WIDENING_STEP, WIDENINGS, WIDTH_STEP, WIDTHS};
use crate::Band;
use crate::math::simd::{larger, smaller};
use crate::problem::ForwardModel;
use crate::tuning::corrections as tuned;

/// The difference a step, over `risk × move² × width²`.
static MISSED: [[f32; WIDENINGS]; WIDTHS] = include!(concat!(env!("OUT_DIR"), "/missed_cost.rs"));

/// Beyond this width the difference is taken to have reached its limit.
const WIDEST: f64 = (WIDTHS - 1) as f64 * WIDTH_STEP;

/// The difference a step, over `risk × move²`. `widening` must be within the table.
#[inline(always)]
fn missed(width: f64, widening: f64) -> f64 {
    let width = smaller(width, WIDEST);
    let (row, column) =
        (width * WIDTH_STEP.recip(), (widening + MOST_WIDENING) * WIDENING_STEP.recip());
    let (i, j) =
        ((row as u32 as usize).min(WIDTHS - 2), (column as u32 as usize).min(WIDENINGS - 2));
    let between = |low: f64, high: f64, share: f64| low + share * (high - low);
    let along = |row: &[f32; WIDENINGS]| {
        between(row[j].into(), row[j + 1].into(), column - f64::from(j as u32))
    };
    width * width * between(along(&MISSED[i]), along(&MISSED[i + 1]), row - f64::from(i as u32))
}

/// A step's charge, but for reading the table.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct SmallCostCharge {
    width: f64,
    widening: f64,
    /// `risk × move²`.
    scale: f64,
    /// The charge acts as extra variance, of which an explicit step bears only so much.
    most: f64,
    trust: f64,
}

impl SmallCostCharge {
    /// For a step to the bands `down` and `up`. It has no branch, so that a batch fits in vectors.
    ///
    /// `cost` is the mean one-way cost of a share; `swing` is the deviation of its price.
    #[inline(always)]
    pub(crate) fn new(down: Band, up: Band, cost: f64, aversion: f64, swing: f64) -> Self {
        let risk = aversion * swing * swing;
        let squared = 0.25 * (up.lower - down.lower) * (up.upper - down.upper);
        let (shift, scale) = (squared.abs().sqrt(), risk * squared);
        let per_shift = shift * scale.recip();
        // Whalley and Wilmott: `width³ = 12 cost / (risk × shift)`, in moves of `shift` shares.
        let cubed = 12.0 * cost * per_shift;
        let width = rough_cbrt(cubed);
        let widening =
            0.25 * aversion * swing * shift.copysign(up.lower - down.lower) * width * width;
        let within = larger(smaller(widening, MOST_WIDENING), -MOST_WIDENING);
        // The steady state holds once the band has settled to its width, which near expiry it has
        // not.
        let found = 1.0 + 0.5 * (up.upper - up.lower + down.upper - down.lower) * per_shift * risk;
        let narrowing =
            (1.0 + within * (tuned::NARROWING + tuned::NARROWING_SQUARED * within)).powi(3);
        let settled = found.powi(3) * narrowing / (cubed + narrowing);
        let trust = smaller(
            tuned::TRUST_RISE * settled - 1.0,
            tuned::TRUST_CEILING - tuned::TRUST_FALL * settled,
        );
        // Past the table a buyer has no variance left to lose.
        let trust = larger(smaller(smaller(trust, 1.0 + MOST_WIDENING + widening), 1.0), 0.0);
        Self { width, widening: within, scale, most: tuned::MOST_CHARGE * swing * shift, trust }
    }

    #[inline(always)]
    pub(crate) fn amount(self) -> f64 {
        if self.scale <= 0.0 {
            return 0.0;
        }
        self.trust * smaller(self.scale * missed(self.width, self.widening), self.most)
    }
}

/// What the charge may itself be wrong by on a mesh of `steps`, where costs and risk add
/// `margin` to the price.
///
/// A steady state leaves out the time that the price takes to cross the band. The lattice sees
/// that only once the band is a few moves wide, so comparing meshes need not show it.
pub(crate) fn error(model: &ForwardModel, steps: usize, margin: f64) -> f64 {
    let crossing =
        (tuned::CROSSING * model.mean_cost() / (model.deviation() * model.bend())).cbrt().powi(2);
    let width = (crossing * steps as f64).sqrt();
    if width < tuned::RESOLVED_WIDTH {
        tuned::CROSSING_WEIGHT * margin * crossing * (tuned::RESOLVED_WIDTH - width).min(1.0)
    } else {
        0.0
    }
}

/// The cube root to five digits, many times faster than `f64::cbrt`.
#[inline(always)]
fn rough_cbrt(x: f64) -> f64 {
    let root = f64::from_bits(u64::from((x.to_bits() >> 32) as u32 / 3 + 715_094_163) << 32);
    let cube = root * root * root;
    root * (cube + 2.0 * x) / (2.0 * cube + x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_widening_the_table_is_the_closed_form() {
        for width in (1..80).map(|i| 0.05 * f64::from(i)) {
            // The lattice holds this many positions in the band, and stops short by `slack`.
            // Whalley and Wilmott: `width³ = 12 cost / (risk × shift)`, in moves of `shift` shares.
            let cubed = width.powi(3);
            let held = (1..).map(f64::from).find(|n| cubed < n * (n + 1.0) * (n + 2.0)).unwrap();
            let slack = (cubed - held * (held * held - 1.0)) / (6.0 * held * (held + 1.0));
            let lattice = cubed / (12.0 * held) + (held * held - 1.0) / 24.0 - 0.5 * slack * slack;
            let (found, wanted) = (missed(width, 0.0), width * width / 8.0 - lattice);
            assert!((found - wanted).abs() < 0.03 * wanted, "{width}: {found} against {wanted}");
        }
    }

    #[test]
    fn a_very_thin_band_is_charged_as_barles_and_soner_would() {
        for widening in [-1.73_f64, -0.42, -0.03, 0.07, 0.61, 1.88] {
            let wanted = crate::math::barles_soner::psi(widening.powi(3) / 2.25) / widening;
            let found = 8e8 * missed(1e-4, widening);
            assert!((found / wanted - 1.0).abs() < 3e-4, "{widening}: {found} against {wanted}");
        }
    }
}
