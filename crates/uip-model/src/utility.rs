//! Preferences over terminal wealth.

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
}

/// An increasing, concave utility of terminal wealth.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Utility(UtilityKind);

impl Utility {
    /// Risk neutrality.
    pub fn linear() -> Self {
        Self(UtilityKind::Linear)
    }

    /// Constant absolute risk aversion, per unit of money at expiry.
    pub fn exponential(risk_aversion: f64) -> Result<Self, InvalidInput> {
        let checked = within("risk-aversion", risk_aversion, 1e-18, 1e9).map_err(|mut error| {
            if risk_aversion == 0.0 {
                error.expected += "; for no risk aversion, use linear utility";
            }
            error
        });
        Ok(Self(UtilityKind::Exponential(checked?)))
    }

    /// Constant relative risk aversion `1 − exponent`.
    pub fn power(exponent: f64) -> Result<Self, InvalidInput> {
        if (-1e6..1.0).contains(&exponent) && exponent != 0.0 {
            return Ok(Self(UtilityKind::Power(exponent)));
        }
        let expected = "a number from -1e6 to below 1, and not 0 (that limit is log utility)";
        Err(InvalidInput::number("exponent", exponent, expected))
    }

    /// `ln(log_scale × wealth + 1)`.
    pub fn log(log_scale: f64) -> Result<Self, InvalidInput> {
        Ok(Self(UtilityKind::Log(within("log-scale", log_scale, 1e-15, 1e15)?)))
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
        }
    }

    /// The level that terminal wealth must stay above: −∞ unless the utility is power or log.
    pub fn floor(&self) -> f64 {
        match self.0 {
            UtilityKind::Linear | UtilityKind::Exponential(_) => f64::NEG_INFINITY,
            UtilityKind::Power(_) => 0.0,
            UtilityKind::Log(b) => -1.0 / b,
        }
    }

    /// Whether risk aversion, and so a price, changes with wealth.
    pub fn depends_on_wealth(&self) -> bool {
        self.floor().is_finite()
    }
}
