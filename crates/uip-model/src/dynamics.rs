//! What the market does beyond one lognormal diffusion.

use crate::curve::Accrual;
use crate::invalid::{InvalidInput, LONGEST, at_most, fraction, within};
use crate::jump::LARGEST_SPREAD;
use crate::{Jump, Market, VarianceGamma};

const MOST_POINTS: usize = 200;
const MOST_DIVIDENDS: usize = 400;
const MOST_EVENTS: usize = 100;
const MOST_JUMPS: usize = 16;

/// Curves, cash dividends and gaps. The default has none. Times are years from today.
///
/// Whatever falls after a problem's horizon plays no part in it.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Dynamics {
    pub(crate) variance: Option<Accrual>,
    pub(crate) interest: Option<Accrual>,
    cash_dividends: Vec<(f64, f64)>,
    events: Vec<(f64, f64)>,
    jumps: Vec<Jump>,
    variance_gamma: Option<VarianceGamma>,
    max_move: Option<f64>,
}

/// `points` in order of time, once each time and each value is checked.
fn dated(
    input: &'static str,
    mut points: Vec<(f64, f64)>,
    most: usize,
    check: impl Fn(f64) -> Result<f64, InvalidInput>,
) -> Result<Vec<(f64, f64)>, InvalidInput> {
    at_most(input, points.len(), most, "entries")?;
    for &(time, value) in &points {
        within(input, time, 0.0, LONGEST)
            .map_err(|e| InvalidInput::new(input, format!("at {} years", e.value), e.expected))?;
        check(value)?;
    }
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(points)
}

/// The curve through `points`, where `yearly` turns a value into what accrues in a year.
fn accrual(
    input: &'static str,
    mut points: Vec<(f64, f64)>,
    yearly: impl Fn(f64) -> f64,
) -> Result<Option<Accrual>, InvalidInput> {
    points.dedup();
    if points.first().is_some_and(|first| first.0 == 0.0) {
        return Err(InvalidInput::new(input, "at 0 years", "a time after today"));
    }
    if let Some(pair) = points.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        let value = format!("both {} and {} at {} years", pair[0].1, pair[1].1, pair[0].0);
        return Err(InvalidInput::new(input, value, "one value for each time"));
    }
    let points: Vec<_> = points.iter().map(|&(time, value)| (time, time * yearly(value))).collect();
    Ok((!points.is_empty()).then_some(Accrual { points }))
}

impl Dynamics {
    /// Sets implied volatilities as `(time, vol)`, in place of the market's.
    ///
    /// Total variance is linear between points and from today, and goes on at its last slope.
    pub fn with_vol_curve(self, points: Vec<(f64, f64)>) -> Result<Self, InvalidInput> {
        const INPUT: &str = "vol-at";
        /// A level total variance may seem to fall by this share through rounding.
        const ROUNDING: f64 = 1e-12;
        let points = dated(INPUT, points, MOST_POINTS, |vol| fraction(INPUT, vol, 1e-6, 5.0))?;
        let total = |(time, vol): (f64, f64)| vol * vol * time;
        let falls = |pair: &&[(f64, f64)]| {
            pair[0].0 < pair[1].0 && total(pair[1]) < total(pair[0]) * (1.0 - ROUNDING)
        };
        if let Some(&[from, to]) = points.windows(2).find(falls) {
            let value =
                format!("{} at {} years and then {} at {} years", from.1, from.0, to.1, to.0);
            let least = (total(from) / to.0).sqrt();
            let expected =
                format!("a total variance that does not fall: at least {least:.6} at the second");
            return Err(InvalidInput::new(INPUT, value, expected));
        }
        Ok(Self { variance: accrual(INPUT, points, |vol| vol * vol)?, ..self })
    }

    /// Sets zero rates as `(time, rate)`, in place of the market's.
    ///
    /// `rate × time` is linear between points and from today, and goes on at its last slope.
    pub fn with_rate_curve(self, points: Vec<(f64, f64)>) -> Result<Self, InvalidInput> {
        const INPUT: &str = "rate-at";
        let points = dated(INPUT, points, MOST_POINTS, |rate| fraction(INPUT, rate, -1.0, 1.0))?;
        Ok(Self { interest: accrual(INPUT, points, |rate| rate)?, ..self })
    }

    /// Sets cash dividends as `(time, amount)`. The price falls by the amount, or by half if that
    /// is less. A dividend at a leg's expiry is paid before the leg settles.
    pub fn with_cash_dividends(self, dividends: Vec<(f64, f64)>) -> Result<Self, InvalidInput> {
        const INPUT: &str = "cash-dividend";
        let mut cash_dividends =
            dated(INPUT, dividends, MOST_DIVIDENDS, |amount| within(INPUT, amount, 0.0, 1e12))?;
        cash_dividends.retain(|dividend| dividend.1 > 0.0);
        Ok(Self { cash_dividends, ..self })
    }

    /// Sets events as `(time, spread)`. Each multiplies the price by `exp(spread Z − spread²/2)`.
    pub fn with_events(self, events: Vec<(f64, f64)>) -> Result<Self, InvalidInput> {
        const INPUT: &str = "event";
        let mut events = dated(INPUT, events, MOST_EVENTS, |spread| {
            fraction(INPUT, spread, 0.0, LARGEST_SPREAD)
        })?;
        events.retain(|event| event.1 > 0.0);
        Ok(Self { events, ..self })
    }

    /// Sets the Poisson jumps.
    pub fn with_jumps(self, mut jumps: Vec<Jump>) -> Result<Self, InvalidInput> {
        at_most("jump", jumps.len(), MOST_JUMPS, "entries")?;
        jumps.retain(Jump::moves);
        Ok(Self { jumps, ..self })
    }

    /// Adds the jumps of a variance gamma process, or for `None` removes them.
    pub fn with_variance_gamma(self, variance_gamma: Option<VarianceGamma>) -> Self {
        Self { variance_gamma, ..self }
    }

    /// Bounds the factor of any one jump, event or move between trading dates by `1 + max_move` and
    /// its reciprocal.
    pub fn with_max_move(self, max_move: Option<f64>) -> Result<Self, InvalidInput> {
        let max_move = max_move.map(|most| fraction("max-move", most, 1e-3, 4.0)).transpose()?;
        Ok(Self { max_move, ..self })
    }

    /// The cash dividends as `(time, amount)`, earliest first, less any of no size.
    pub fn cash_dividends(&self) -> &[(f64, f64)] {
        &self.cash_dividends
    }

    /// The events as `(time, spread)`, earliest first, less any of no size.
    pub fn events(&self) -> &[(f64, f64)] {
        &self.events
    }

    /// The Poisson jumps, less any of no size or no rate.
    pub fn jumps(&self) -> &[Jump] {
        &self.jumps
    }

    /// The variance gamma process.
    pub fn variance_gamma(&self) -> Option<VarianceGamma> {
        self.variance_gamma
    }

    /// The largest single move, as a return.
    pub fn max_move(&self) -> Option<f64> {
        self.max_move
    }

    /// The times at which the forward volatility or the forward rate changes, in no order.
    #[doc(hidden)]
    pub fn curve_dates(&self) -> impl Iterator<Item = f64> {
        self.variance.iter().chain(&self.interest).flat_map(Accrual::bends)
    }

    /// `market` with the curves' volatility and rate to `horizon`.
    pub(crate) fn averaged(
        &self,
        mut market: Market,
        horizon: f64,
    ) -> Result<Market, InvalidInput> {
        let named = |input| {
            move |e: InvalidInput| {
                InvalidInput::new(input, format!("{} by {horizon} years", e.value), e.expected)
            }
        };
        if let Some(curve) = &self.variance {
            let vol = curve.average(horizon).sqrt().max(1e-6);
            market = market.with_vol(vol).map_err(named("vol-at"))?;
        }
        if let Some(curve) = &self.interest {
            market = market.with_rate(curve.average(horizon)).map_err(named("rate-at"))?;
        }
        Ok(market)
    }

    /// Scales the volatilities and shifts the rates, as the market changes `from` one `to` another.
    pub(crate) fn follow(&mut self, from: &Market, to: &Market) {
        if let Some(curve) = &mut self.variance {
            curve.adjust(|_, variance| variance * (to.vol() / from.vol()).powi(2));
        }
        if let Some(curve) = &mut self.interest {
            curve.adjust(|time, interest| interest + time * (to.rate() - from.rate()));
        }
    }

    /// What is still to come once `years` have passed.
    pub(crate) fn after(self, years: f64) -> Self {
        let left = |dated: &[(f64, f64)]| {
            dated.iter().map(|&(time, size)| (time - years, size)).filter(|d| d.0 >= 0.0).collect()
        };
        Self {
            variance: self.variance.as_ref().map(|curve| curve.after(years)),
            interest: self.interest.as_ref().map(|curve| curve.after(years)),
            cash_dividends: left(&self.cash_dividends),
            events: left(&self.events),
            ..self
        }
    }
}
