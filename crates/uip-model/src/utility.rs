//! Preferences over terminal wealth.

use crate::aversion::AversionCurve;
use crate::invalid::{InvalidInput, within};

/// The family of a [`Utility`], with its parameter.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum UtilityKind {
    /// `w`: no aversion to risk.
    Linear,
    /// `1 − exp(−γ w)`, with this `γ`.
    Exponential(f64),
    /// `w^a / a`, with this `a`.
    Power(f64),
    /// `ln(b w + 1)`, with this `b`.
    Log(f64),
    /// Given by its risk aversion at [several wealths](Utility::aversion_points).
    AversionCurve,
}

/// An increasing, concave utility of terminal wealth.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Utility(UtilityKind, Option<AversionCurve>);

impl Utility {
    /// Risk neutrality.
    pub fn linear() -> Self {
        Self(UtilityKind::Linear, None)
    }

    /// Constant absolute risk aversion, per unit of money at expiry.
    pub fn exponential(risk_aversion: f64) -> Result<Self, InvalidInput> {
        let checked = within("risk-aversion", risk_aversion, 1e-18, 1e9).map_err(|mut error| {
            if risk_aversion == 0.0 {
                error.expected += "; for no risk aversion, use linear utility";
            }
            error
        });
        Ok(Self(UtilityKind::Exponential(checked?), None))
    }

    /// Constant relative risk aversion `1 − exponent`.
    pub fn power(exponent: f64) -> Result<Self, InvalidInput> {
        if (-1e6..1.0).contains(&exponent) && exponent != 0.0 {
            return Ok(Self(UtilityKind::Power(exponent), None));
        }
        let expected = "a number from -1e6 to below 1, and not 0 (that limit is log utility)";
        Err(InvalidInput::number("exponent", exponent, expected))
    }

    /// `ln(log_scale × wealth + 1)`.
    pub fn log(log_scale: f64) -> Result<Self, InvalidInput> {
        Ok(Self(UtilityKind::Log(within("log-scale", log_scale, 1e-15, 1e15)?), None))
    }

    /// The utility whose risk aversion passes through these `(wealth, risk aversion)`. Risk
    /// tolerance, its reciprocal, is linear between them and flat outside.
    ///
    /// Where every point has the same aversion, this is [exponential](Self::exponential) utility.
    pub fn aversion_curve(points: &[(f64, f64)]) -> Result<Self, InvalidInput> {
        let curve = AversionCurve::new(points)?;
        match points.iter().all(|point| point.1 == points[0].1) {
            true => Self::exponential(points[0].1),
            false => Ok(Self(UtilityKind::AversionCurve, Some(curve))),
        }
    }

    /// The points of an [aversion curve](Self::aversion_curve), poorest first; none for any other.
    pub fn aversion_points(&self) -> Vec<(f64, f64)> {
        self.1.iter().flat_map(AversionCurve::points).collect()
    }

    /// Under an aversion curve, `ln(−U)`, where `U` is 0 at infinite wealth. Unlike the utility it
    /// cannot overflow, so averages are best taken through it. `None` for any other utility.
    #[doc(hidden)]
    pub fn log_loss(&self, wealth: f64) -> Option<f64> {
        self.1.as_ref().map(|curve| curve.log_loss(wealth))
    }

    /// The inverse of [`log_loss`](Self::log_loss).
    #[doc(hidden)]
    pub fn wealth_at_log_loss(&self, log_loss: f64) -> Option<f64> {
        self.1.as_ref().map(|curve| curve.wealth_at(log_loss))
    }

    /// The family and its parameter.
    pub fn kind(&self) -> UtilityKind {
        self.0
    }

    /// The utility of `wealth`; −∞ below [`floor`](Self::floor).
    pub fn value(&self, wealth: f64) -> f64 {
        match self.0 {
            _ if wealth < self.floor() => f64::NEG_INFINITY,
            UtilityKind::Linear => wealth,
            UtilityKind::Exponential(gamma) => -(-gamma * wealth).exp_m1(),
            UtilityKind::Power(a) => wealth.abs().powf(a) / a,
            UtilityKind::Log(b) => (b * wealth).max(-1.0).ln_1p(),
            UtilityKind::AversionCurve => self.log_loss(wealth).map_or(0.0, |loss| -loss.exp()),
        }
    }

    /// The wealth whose utility is `value`, or `None` if no finite wealth has it.
    pub fn inverse(&self, value: f64) -> Option<f64> {
        let wealth = match self.0 {
            UtilityKind::Linear => value,
            UtilityKind::Exponential(gamma) => -(-value).ln_1p() / gamma,
            UtilityKind::Power(a) if a * value < 0.0 => return None,
            UtilityKind::Power(a) => (a * value).powf(1.0 / a),
            UtilityKind::Log(b) => value.exp_m1() / b,
            UtilityKind::AversionCurve if value >= 0.0 => return None,
            UtilityKind::AversionCurve => self.wealth_at_log_loss((-value).ln())?,
        };
        wealth.is_finite().then_some(wealth)
    }

    /// Absolute risk aversion `−U″/U′` at `wealth`; ∞ at or below the floor.
    pub fn risk_aversion(&self, wealth: f64) -> f64 {
        match self.0 {
            UtilityKind::Linear => 0.0,
            UtilityKind::Exponential(gamma) => gamma,
            UtilityKind::Power(a) => (1.0 - a) / (wealth - self.floor()).max(0.0),
            UtilityKind::Log(_) => 1.0 / (wealth - self.floor()).max(0.0),
            UtilityKind::AversionCurve => {
                self.1.as_ref().map_or(0.0, |curve| curve.risk_aversion(wealth))
            }
        }
    }

    /// The level that terminal wealth must stay above: −∞ unless the utility is power or log.
    pub fn floor(&self) -> f64 {
        match self.0 {
            UtilityKind::Linear | UtilityKind::Exponential(_) | UtilityKind::AversionCurve => {
                f64::NEG_INFINITY
            }
            UtilityKind::Power(_) => 0.0,
            UtilityKind::Log(b) => -1.0 / b,
        }
    }

    /// Whether risk aversion, and so a price, changes with wealth.
    pub fn depends_on_wealth(&self) -> bool {
        !matches!(self.0, UtilityKind::Linear | UtilityKind::Exponential(_))
    }
}
