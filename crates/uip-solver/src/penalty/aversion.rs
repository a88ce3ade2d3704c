//! Risk aversion as a function of the certainty equivalent.

use uip_model::Utility;

use crate::problem::power_mean;

/// The share of the risk tolerance over which `ln(−U)` is differenced.
const NUDGE: f64 = 1e-5;
/// Newton's steps towards a certainty equivalent, before bisection is called on.
const MOST_NEWTON_STEPS: usize = 8;

/// The paper's `R = −U″/U′`.
#[derive(Debug, Clone)]
pub(super) enum Aversion {
    Constant(f64),
    /// That of the utility `wealth^exponent`.
    Power(f64),
    Curve(Box<Curve>),
}

/// A utility that is given by points of its risk aversion.
#[derive(Debug, Clone)]
pub(super) struct Curve {
    utility: Utility,
    /// From each wealth upwards, the risk tolerance there and its slope.
    pieces: Vec<[f64; 3]>,
}

impl Curve {
    pub(super) fn new(utility: Utility) -> Self {
        let points = utility.aversion_points();
        let piece = |i: usize| {
            let (wealth, tolerance) = (points[i].0, points[i].1.recip());
            let slope = |next: &(f64, f64)| (next.1.recip() - tolerance) / (next.0 - wealth);
            [wealth, tolerance, points.get(i + 1).map_or(0.0, slope)]
        };
        Self { pieces: (0..points.len()).map(piece).collect(), utility }
    }

    /// The risk tolerance `1/R` at `wealth`, and its slope.
    #[inline]
    pub(super) fn tolerance(&self, wealth: f64) -> (f64, f64) {
        match self.pieces.iter().rfind(|piece| piece[0] <= wealth) {
            Some(&[from, tolerance, slope]) => (tolerance + slope * (wealth - from), slope),
            None => (self.pieces[0][1], 0.0),
        }
    }

    /// `ln(−U)`.
    pub(super) fn log_loss(&self, wealth: f64) -> f64 {
        self.utility.log_loss(wealth).unwrap_or(0.0)
    }

    /// `U′ / −U`, which under exponential utility is the risk aversion.
    pub(super) fn steepness(&self, wealth: f64) -> f64 {
        let nudge = NUDGE * self.tolerance(wealth).0;
        (self.log_loss(wealth - nudge) - self.log_loss(wealth + nudge)) / (2.0 * nudge)
    }

    /// The wealth, probably near `guess`, at which `ln(−U)` is `log_loss`.
    fn wealth_at(&self, log_loss: f64, guess: f64) -> f64 {
        let mut wealth = guess;
        for _ in 0..MOST_NEWTON_STEPS {
            let step = (self.log_loss(wealth) - log_loss) / self.steepness(wealth);
            wealth += step;
            if step.abs() < NUDGE * self.tolerance(wealth).0 {
                return wealth;
            }
        }
        self.utility.wealth_at_log_loss(log_loss).unwrap_or(guess)
    }
}

/// `ln Σ probability × exp(x)`, which keeps its digits however small or large the `x` are.
fn log_mean_exp(terms: impl Iterator<Item = (f64, f64)> + Clone) -> f64 {
    let most = terms.clone().fold(f64::MIN, |most, (x, _)| most.max(x));
    let lost: f64 = terms.clone().map(|(x, share)| share * (x - most).exp_m1()).sum();
    match lost > -0.5 {
        true => most + lost.ln_1p(),
        false => most + terms.map(|(x, share)| share * (x - most).exp()).sum::<f64>().ln(),
    }
}

impl Aversion {
    /// `R` at `wealth`, and the slope of `1/R` there.
    #[inline(always)]
    pub(super) fn at(&self, wealth: f64) -> (f64, f64) {
        match self {
            Self::Constant(gamma) => (*gamma, 0.0),
            Self::Power(exponent) => {
                ((1.0 - exponent) / wealth.max(1e-30), (1.0 - exponent).recip())
            }
            Self::Curve(curve) => {
                let (tolerance, slope) = curve.tolerance(wealth);
                (tolerance.recip(), slope)
            }
        }
    }

    /// What `(gain, probability)` outcomes are worth for certain, on top of `wealth`.
    pub(super) fn certainty_equivalent(&self, wealth: f64, outcomes: &[(f64, f64)]) -> f64 {
        let each = outcomes.iter().copied();
        let least = each.clone().fold(f64::MAX, |least, (gain, _)| least.min(gain));
        let mean = || each.clone().map(|(gain, share)| share * gain).sum();
        match self {
            _ if outcomes.len() == 1 => least,
            Self::Constant(0.0) => mean(),
            Self::Constant(gamma) => {
                -log_mean_exp(each.map(|(gain, share)| (-gamma * gain, share))) / gamma
            }
            Self::Power(_) if wealth + least <= 0.0 => least,
            Self::Power(exponent) => {
                power_mean(each.map(|(gain, share)| (wealth + gain, share)), *exponent) - wealth
            }
            Self::Curve(curve) => {
                let loss = |(gain, share): (f64, f64)| (curve.log_loss(wealth + gain), share);
                let losses: Vec<_> = each.clone().map(loss).collect();
                curve.wealth_at(log_mean_exp(losses.iter().copied()), wealth + mean()) - wealth
            }
        }
    }
}
