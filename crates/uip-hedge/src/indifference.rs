//! The cash that makes one sample of wealth as good as another.

use uip_model::{Utility, UtilityKind};

use crate::score::moments;

/// The step of a difference quotient in wealth, in risk tolerances.
const SLOPE_STEP: f64 = 1e-4;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Fit {
    /// The cash at expiry that makes the strategy as good as not trading.
    pub(crate) shift: f64,
    /// The deviation of one path's part in `shift`.
    pub(crate) deviation: f64,
    /// The largest share of marginal utility on one path.
    pub(crate) heaviest: f64,
}

impl Fit {
    /// Matches `wealth` to `without` on the same paths. `None` if `without` leaves the domain.
    pub(crate) fn of(utility: &Utility, wealth: &[f64], without: &[f64]) -> Option<Self> {
        if utility.kind() == UtilityKind::AversionCurve {
            return Some(Curve(utility).indifference(wealth, without));
        }
        let taste = Taste::of(utility);
        (least(without) > taste.floor)
            .then(|| taste.indifference(wealth, without, taste.equivalent(without, 0.0)))
    }

    /// `utility` gives the utility and its slope, on any one scale and from any origin.
    fn new(
        shift: f64,
        wealth: &[f64],
        without: &[f64],
        utility: impl Fn(f64) -> (f64, f64),
    ) -> Self {
        let (mut total, mut most) = (0.0, 0.0);
        let gaps = Vec::from_iter(wealth.iter().zip(without).map(|(with, &without)| {
            let (value, slope) = utility(with + shift);
            (total, most) = (total + slope, slope.max(most));
            value - utility(without).0
        }));
        let deviation = moments(gaps.iter().copied()).1 * wealth.len() as f64 / total;
        Self { shift, deviation, heaviest: most / total }
    }
}

/// The four named utilities are `exp(curve × x) / curve`, where `x` is wealth, or its log above a floor.
/// Working in differences of `x` neither overflows nor loses small amounts beside large wealth.
#[derive(Debug, Clone, Copy)]
struct Taste {
    curve: f64,
    floor: f64,
}

impl Taste {
    fn of(utility: &Utility) -> Self {
        let curve = match utility.kind() {
            UtilityKind::Exponential(gamma) => -gamma,
            UtilityKind::Power(exponent) => exponent,
            _ => 0.0,
        };
        Self { curve, floor: utility.floor() }
    }

    /// The utility of `wealth` less that of `base`, and its slope, over the slope at `base`.
    fn relative(self, wealth: f64, base: f64) -> (f64, f64) {
        let (gap, unit, ratio) = match self.floor.is_finite() {
            true => (
                ((wealth - base) / (base - self.floor)).ln_1p(),
                base - self.floor,
                (base - self.floor) / (wealth - self.floor),
            ),
            false => (wealth - base, 1.0, 1.0),
        };
        let rise = (self.curve * gap).exp_m1();
        (unit * if self.curve == 0.0 { gap } else { rise / self.curve }, (1.0 + rise) * ratio)
    }

    /// The certainty equivalent of `wealth` with `shift` added.
    fn equivalent(self, wealth: &[f64], shift: f64) -> f64 {
        let base = least(wealth) + shift;
        let unit = if self.floor.is_finite() { base - self.floor } else { 1.0 };
        let mean = wealth.iter().map(|wealth| self.relative(wealth + shift, base).0).sum::<f64>()
            / (unit * wealth.len() as f64);
        let gap = if self.curve == 0.0 { mean } else { (self.curve * mean).ln_1p() / self.curve };
        base + if self.floor.is_finite() { unit * gap.exp_m1() } else { gap }
    }

    /// Matches `wealth` to the certainty equivalent `goal` of `without`.
    fn indifference(self, wealth: &[f64], without: &[f64], goal: f64) -> Fit {
        let slopes = |shift: f64, base: f64| {
            wealth.iter().map(move |wealth| self.relative(wealth + shift, base).1)
        };
        let (count, least) = (wealth.len() as f64, self.floor - least(wealth));
        let mut shift = if least < 0.0 { 0.0 } else { least + 0.01 * (goal - self.floor) };
        for _ in 0..30 {
            let reached = self.equivalent(wealth, shift);
            let step = (goal - reached) * count / slopes(shift, reached).sum::<f64>();
            let before = shift;
            shift = (shift + step).max(0.9 * least + 0.1 * shift);
            if !self.floor.is_finite() || (shift - before).abs() < 1e-10 * (goal - self.floor) {
                break;
            }
        }
        Fit::new(shift, wealth, without, |wealth| self.relative(wealth, goal))
    }
}

/// A utility given by its risk aversion, averaged through `ln(−U)`.
struct Curve<'a>(&'a Utility);

impl Curve<'_> {
    fn log_loss(&self, wealth: f64) -> f64 {
        self.0.log_loss(wealth).unwrap_or_default()
    }

    /// `U′ / −U`.
    fn fall(&self, wealth: f64) -> f64 {
        let step = (SLOPE_STEP / self.0.risk_aversion(wealth)).max(1e-12 * wealth.abs());
        (self.log_loss(wealth - step) - self.log_loss(wealth + step)) / (2.0 * step)
    }

    /// `ln(−U)` of the mean utility of `wealth` with `shift` added.
    fn mean(&self, wealth: &[f64], shift: f64) -> f64 {
        let most = self.log_loss(least(wealth) + shift);
        let less = wealth.iter().map(|wealth| (self.log_loss(wealth + shift) - most).exp_m1());
        most + (less.sum::<f64>() / wealth.len() as f64).ln_1p()
    }

    fn indifference(&self, wealth: &[f64], without: &[f64]) -> Fit {
        let goal = self.mean(without, 0.0);
        let equivalent = |mean: f64| self.0.wealth_at_log_loss(mean).unwrap_or_default();
        let (base, most) = (equivalent(goal), wealth.iter().copied().fold(f64::MIN, f64::max));
        // The secant rule on the certainty equivalent, which is near linear, kept to a bracket.
        let (mut low, mut high) = (base - most, base - least(wealth));
        let (precision, mut shift) = (1e-10 * (high - low), 0.0_f64.max(low).min(high));
        let mut last = None::<(f64, f64)>;
        for _ in 0..100 {
            let lack = base - equivalent(self.mean(wealth, shift));
            *if lack > 0.0 { &mut low } else { &mut high } = shift;
            if lack.abs() <= precision || high - low <= precision {
                break;
            }
            let slope = last.map_or(1.0, |last| (last.1 - lack) / (shift - last.0));
            last = Some((shift, lack));
            let next = shift + lack / slope;
            shift = if low < next && next < high { next } else { 0.5 * (low + high) };
        }
        Fit::new(shift, wealth, without, |wealth| {
            let more = (self.log_loss(wealth) - goal).exp_m1();
            (-more, (1.0 + more) * self.fall(wealth))
        })
    }
}

fn least(wealth: &[f64]) -> f64 {
    wealth.iter().copied().fold(f64::MAX, f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shift_equates_expected_utility() {
        let (with, without) = ([3.0, 9.0, 14.0, -1.0], [8.0, 9.0, 10.0, 7.5]);
        for utility in [
            Ok(Utility::linear()),
            Utility::exponential(0.4),
            Utility::power(-2.0),
            Utility::power(0.5),
            Utility::log(2.0),
            Utility::aversion_curve(&[(0.0, 2.0), (10.0, 0.05)]),
            Utility::aversion_curve(&[(5.0, 0.01), (9.0, 1.0), (12.0, 0.1)]),
        ] {
            let utility = utility.unwrap();
            let shift = Fit::of(&utility, &with, &without).unwrap().shift;
            let total = |wealth: [f64; 4], shift: f64| {
                wealth.iter().map(|wealth| utility.value(wealth + shift)).sum::<f64>()
            };
            assert!((total(with, shift) - total(without, 0.0)).abs() < 1e-9, "{utility:?}");
        }
    }

    #[test]
    fn a_curve_is_exponential_beyond_its_points_even_where_utility_overflows() {
        let (with, without) = ([3.0, 9.0, 14.0, -1.0], [8.0, 9.0, 10.0, 7.5]);
        let curve = Utility::aversion_curve(&[(1e4, 0.4), (2e4, 0.1)]).unwrap();
        assert_eq!(curve.value(14.0), f64::NEG_INFINITY);
        let [found, exact] = [curve, Utility::exponential(0.4).unwrap()]
            .map(|utility| Fit::of(&utility, &with, &without).unwrap());
        assert!((found.shift - exact.shift).abs() < 1e-8, "{found:?} is not {exact:?}");
        assert!((found.deviation - exact.deviation).abs() < 1e-6);
        assert!((found.heaviest - exact.heaviest).abs() < 1e-6);
    }
}
