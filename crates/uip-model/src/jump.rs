//! Moves that nobody can trade through.

use crate::invalid::{InvalidInput, fraction, within};

/// The largest deviation of the logarithm of one jump or event.
pub(crate) const LARGEST_SPREAD: f64 = 2.0;

/// A Poisson jump that multiplies the price by `(1 + mean) exp(spread Z − spread²/2)`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Jump {
    rate: f64,
    mean: f64,
    spread: f64,
}

impl Jump {
    /// A jump that arrives `rate` times a year. With no `spread` it is a crash of known size.
    pub fn new(rate: f64, mean: f64, spread: f64) -> Result<Self, InvalidInput> {
        let part = |name: &str, checked: Result<f64, InvalidInput>| {
            checked.map_err(|e| {
                InvalidInput::new(e.input, format!("a {name} of {}", e.value), e.expected)
            })
        };
        Ok(Self {
            rate: part("rate", within("jump", rate, 0.0, 1000.0))?,
            mean: part("mean", fraction("jump", mean, -0.99, 4.0))?,
            spread: part("spread", fraction("jump", spread, 0.0, LARGEST_SPREAD))?,
        })
    }

    /// Arrivals a year.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// The mean return of one jump.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// The deviation of its logarithm.
    pub fn spread(&self) -> f64 {
        self.spread
    }

    /// The mean of its logarithm.
    #[doc(hidden)]
    pub fn log_mean(&self) -> f64 {
        self.mean.ln_1p() - 0.5 * self.spread * self.spread
    }

    pub(crate) fn moves(&self) -> bool {
        self.rate > 0.0 && (self.mean != 0.0 || self.spread > 0.0)
    }
}

/// The jumps of `theta G + sigma W(G)`, where `G` is a gamma process of variance `nu` a year.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct VarianceGamma {
    sigma: f64,
    nu: f64,
    theta: f64,
}

impl VarianceGamma {
    /// The process with these parameters, whose price must have a finite variance.
    pub fn new(sigma: f64, nu: f64, theta: f64) -> Result<Self, InvalidInput> {
        const INPUT: &str = "variance-gamma";
        let part = |name: &str, checked: Result<f64, InvalidInput>| {
            checked.map_err(|e| {
                InvalidInput::new(INPUT, format!("a {name} of {}", e.value), e.expected)
            })
        };
        let process = Self {
            sigma: part("sigma", fraction(INPUT, sigma, 1e-4, 2.0))?,
            nu: part("nu", within(INPUT, nu, 1e-4, 10.0))?,
            theta: part("theta", fraction(INPUT, theta, -2.0, 2.0))?,
        };
        if process.decay().1 <= 2.0 {
            let expected = "2 nu (theta + sigma²) below 1, so that the price has a finite variance";
            return Err(InvalidInput::new(INPUT, format!("{sigma}:{nu}:{theta}"), expected));
        }
        Ok(process)
    }

    /// The volatility in gamma time.
    pub fn sigma(&self) -> f64 {
        self.sigma
    }

    /// The variance of gamma time a year.
    pub fn nu(&self) -> f64 {
        self.nu
    }

    /// The drift in gamma time.
    pub fn theta(&self) -> f64 {
        self.theta
    }

    /// `(G, M)`: the Lévy density is `exp(−G |x|) / (nu |x|)` for falls, and the same in `M` for rises.
    #[doc(hidden)]
    pub fn decay(&self) -> (f64, f64) {
        let half = 0.5 * self.theta * self.nu;
        let root = (half * half + 0.5 * self.sigma * self.sigma * self.nu).sqrt();
        ((root - half).recip(), (root + half).recip())
    }
}
