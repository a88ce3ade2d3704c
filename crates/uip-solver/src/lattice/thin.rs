//! The hedging cost that a coin toss misses where the band is only a few of its moves wide.
//!
//! Let the band move by `s` shares a step, and let Whalley and Wilmott's width be `W` such moves.
//! Continuous trading then costs `risk × s² × W² / 8` a step. The lattice has a cost of its own in
//! closed form, lower by about `risk × s² / 24`, and by nearly everything when `W` is small.
//! Charging the difference leaves the limit unchanged, and lets coarse lattices price thin bands.

use crate::Band;
use crate::economy::Economy;

/// Beyond this width in moves, the difference is taken to have reached its limit.
const WIDEST: f64 = 3.0;

/// The charge for a step to the bands `down` and `up`.
///
/// `cost` is the mean one-way cost of a share; `swing` is the deviation of its price.
#[inline(always)]
pub(crate) fn missed_cost(down: Band, up: Band, cost: f64, aversion: f64, swing: f64) -> f64 {
    let risk = aversion * swing * swing;
    let squared = 0.25 * (up.lower - down.lower) * (up.upper - down.upper);
    if risk * squared <= 0.0 {
        return 0.0;
    }
    let shift = squared.sqrt();
    let cubed = 12.0 * cost / (risk * shift);
    // The closed forms hold once the band has settled to its width, which near expiry it has not.
    let width = 1.0 + 0.5 * (up.upper - up.lower + down.upper - down.lower) / shift;
    let settled = width.powi(3) / (cubed + 1.0);
    let trust = (4.0 * settled - 1.0).min(1.5 - 0.25 * settled);
    // Nor do they where a trade costs more than the price moves while crossing the band.
    let trust = trust.min(2.0 - 1.3 * cost / (swing * width)).clamp(0.0, 1.0);
    if trust == 0.0 {
        return 0.0;
    }
    let continuous = rough_cbrt(cubed).powi(2) / 8.0;
    let missed = if cubed >= WIDEST.powi(3) {
        // The closed form's last excess fades, since a jump would make prices noisy.
        1.0 / 24.0 + WIDEST.powi(3) / (1152.0 * cubed)
    } else {
        // The lattice holds this many positions in the band, and stops each trade short by `slack`.
        let held = if cubed < 6.0 {
            1.0
        } else if cubed < 24.0 {
            2.0
        } else {
            3.0
        };
        let slack = (cubed - held * (held * held - 1.0)) / (6.0 * held * (held + 1.0));
        continuous - cubed / (12.0 * held) - (held * held - 1.0) / 24.0 + 0.5 * slack * slack
    };
    // Costs also widen the writer's variance and narrow the buyer's (Barles and Soner). The share
    // of that which the lattice misses is fitted to its steady state, and is exact as `W` → 0.
    let widening = 2.0 * aversion * swing * shift.copysign(up.lower - down.lower) * continuous;
    let share = (8.0 / 15.0 * continuous * (1.0 - cubed * cubed / 45.0)).max(if cubed < 3.0 {
        0.0
    } else {
        0.1
    });
    let charge = risk * squared * (missed + share * widening.clamp(-0.4, 0.4));
    // The charge acts as extra variance, of which an explicit step bears only so much.
    trust * charge.min(0.25 * swing * shift)
}

/// What the charge may itself be wrong by on a mesh of `steps`, as a share of the half-spread.
///
/// It covers the widening of the variance to first order only. While the band stays thin, what is
/// left is the same on every mesh, so comparing meshes does not show it.
pub(crate) fn doubt(economy: &Economy, steps: usize) -> f64 {
    let cubed = 30.0 * economy.mean_cost() * (steps as f64).powf(1.5)
        / (economy.deviation() * economy.bend());
    let widened = (economy.widening().powi(2) - 1.0).min(1.0);
    if cubed < WIDEST.powi(3) {
        0.5 * widened * widened * (2.5 - cubed.cbrt()).clamp(0.0, 1.0)
    } else {
        0.0
    }
}

/// How far inside the continuous edge a lattice's lies, where the edge moves by `shift` a step.
pub(crate) fn edge_bias(shift: f64, cost: f64, risk: f64) -> f64 {
    (0.46 * shift).min((1.5 * cost * shift * shift / risk).cbrt())
}

/// The cube root to nine digits, several times faster than `f64::cbrt`.
#[inline(always)]
fn rough_cbrt(x: f64) -> f64 {
    let mut root = f64::from_bits(x.to_bits() / 3 + (715_094_163 << 32));
    for _ in 0..2 {
        let cube = root * root * root;
        root *= (cube + 2.0 * x) / (2.0 * cube + x);
    }
    root
}
