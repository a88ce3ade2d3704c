//! The underlying and the bank account.

use crate::invalid::{InvalidInput, fraction, within};

/// A lognormal share, `dS = (drift − dividend) S dt + vol S dW`, and cash that earns `rate`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Market {
    spot: f64,
    vol: f64,
    rate: f64,
    dividend: f64,
    drift: Option<f64>,
}

impl Market {
    /// A market with no interest, no dividend and no risk premium.
    pub fn new(spot: f64, vol: f64) -> Result<Self, InvalidInput> {
        let blank = Self { spot: 1.0, vol: 1.0, rate: 0.0, dividend: 0.0, drift: None };
        blank.with_spot(spot)?.with_vol(vol)
    }

    /// Sets today's share price.
    pub fn with_spot(self, spot: f64) -> Result<Self, InvalidInput> {
        Ok(Self { spot: within("spot", spot, 1e-9, 1e12)?, ..self })
    }

    /// Sets the volatility a year, from 1e-6 to 5 (500%).
    pub fn with_vol(self, vol: f64) -> Result<Self, InvalidInput> {
        Ok(Self { vol: fraction("vol", vol, 1e-6, 5.0)?, ..self })
    }

    /// Sets the continuously compounded interest rate.
    pub fn with_rate(self, rate: f64) -> Result<Self, InvalidInput> {
        Ok(Self { rate: fraction("rate", rate, -1.0, 1.0)?, ..self })
    }

    /// Sets the continuous dividend yield, which the holder receives in cash.
    pub fn with_dividend(self, dividend: f64) -> Result<Self, InvalidInput> {
        Ok(Self { dividend: fraction("dividend", dividend, -1.0, 1.0)?, ..self })
    }

    /// Sets the total expected return, dividends included. Unset, it follows the rate.
    pub fn with_drift(self, drift: f64) -> Result<Self, InvalidInput> {
        Ok(Self { drift: Some(fraction("drift", drift, -1.0, 1.0)?), ..self })
    }

    pub(crate) fn without_drift(self) -> Self {
        Self { drift: None, ..self }
    }

    /// Today's share price.
    pub fn spot(&self) -> f64 {
        self.spot
    }

    /// Volatility a year.
    pub fn vol(&self) -> f64 {
        self.vol
    }

    /// Interest rate a year.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// Dividend yield a year.
    pub fn dividend(&self) -> f64 {
        self.dividend
    }

    /// Total expected return a year.
    pub fn drift(&self) -> f64 {
        self.drift.unwrap_or(self.rate)
    }

    /// Whether the drift is unset, and so equals the rate at all times.
    pub fn drift_follows_rate(&self) -> bool {
        self.drift.is_none()
    }
}
