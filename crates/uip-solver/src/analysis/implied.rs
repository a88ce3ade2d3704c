//! The input at which a bid or an ask equals a market's quote.

use uip_model::{InvalidInput, Problem, Side, Utility, UtilityKind};

use crate::{Quote, Settings, SolveError, price};

/// The tolerance at which the range is searched for a crossing.
const ROUGH: f64 = 2e-3;
const MOST_ITERATIONS: usize = 30;

/// The input to solve for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unknown {
    /// `γ` of exponential utility, or the relative risk aversion `1 − a` of power utility.
    RiskAversion,
    /// The volatility.
    Vol,
}

/// An input that reproduces a quote.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Implied {
    /// The input's value.
    pub value: f64,
    /// How far it can move before the price leaves its own error; infinite if the price is flat.
    pub error: f64,
    /// Both sides at that value.
    pub quote: Quote,
}

/// The log of a value, and by how much the price there exceeds the target.
#[derive(Debug, Clone, Copy)]
struct Point {
    log: f64,
    excess: f64,
}

struct Search<'a> {
    problem: &'a Problem,
    side: Side,
    target: f64,
    unknown: Unknown,
}

/// The value of `unknown` at which `side` is priced at `target`. The search starts from the value
/// in `problem`, and where several match, finds one near it.
///
/// # Errors
///
/// If no value gives that price; the error states the range of prices that can be reached.
pub fn implied(
    problem: &Problem,
    side: Side,
    target: f64,
    unknown: Unknown,
    settings: &Settings,
) -> Result<Implied, SolveError> {
    if !target.is_finite() {
        return Err(InvalidInput::number("quote", target, "a finite price").into());
    }
    let search = Search { problem, side, target, unknown };
    let (mut a, mut b) = search.bracket(settings)?;
    let mut slope = (b.excess - a.excess) / (b.log - a.log);
    for _ in 0..MOST_ITERATIONS {
        let log = b.log - b.excess * (b.log - a.log) / (b.excess - a.excess);
        let log = if log.is_finite() { log } else { b.log };
        let quote = search.quote(log, settings)?;
        let Some((price, error)) = quote.side(side).price.zip(quote.side(side).error) else {
            break;
        };
        let point = Point { log, excess: price - target };
        if (point.excess - b.excess).abs() > 10.0 * error {
            slope = (point.excess - b.excess) / (log - b.log);
        }
        if point.excess.abs() <= 0.1 * error
            || (point.excess.abs() <= error && (b.log - log).abs() < 1e-3)
        {
            let error = log.exp() * (error + point.excess.abs()) / slope.abs();
            return Ok(Implied { value: log.exp(), error, quote });
        }
        // The Illinois rule: an end that is kept counts half, so that it is replaced in turn.
        a = if point.excess * b.excess < 0.0 { b } else { Point { excess: 0.5 * a.excess, ..a } };
        b = point;
    }
    Err(SolveError::OutOfReach {
        reason: format!("the {} does not settle at the quote", side.name()),
    })
}

impl Search<'_> {
    /// The least value, the first to try and the greatest, and the ratio between those tried.
    fn range(&self) -> Result<([f64; 3], f64), InvalidInput> {
        let (market, contract) = (self.problem.market(), self.problem.contract());
        let unit = 0.01 / (contract.size() * self.problem.price_scale());
        match (self.unknown, self.problem.investor().utility().kind()) {
            (Unknown::Vol, _) => {
                Ok(([1e-3, market.vol(), (3.0 / contract.expiry().sqrt()).min(4.999)], 2.0))
            }
            (_, UtilityKind::Exponential(gamma)) => Ok(([1e-4 * unit, gamma, 1e3 * unit], 4.0)),
            (_, UtilityKind::Power(exponent)) => Ok(([0.1, 1.0 - exponent, 1e3], 3.0)),
            _ => Err(InvalidInput::new(
                "utility",
                "log or linear",
                "exponential or power, which have a risk aversion to solve for",
            )),
        }
    }

    fn quote(&self, log: f64, settings: &Settings) -> Result<Quote, SolveError> {
        let (problem, investor) = (self.problem.clone(), self.problem.investor().clone());
        let problem = match (self.unknown, investor.utility().kind()) {
            (Unknown::Vol, _) => problem.with_market(self.problem.market().with_vol(log.exp())?)?,
            // An exponent of exactly 0 is log utility, which its neighbours match.
            (_, UtilityKind::Power(_)) => problem
                .with_investor(investor.with_utility(Utility::power(1e-300 - log.exp_m1())?))?,
            _ => problem.with_investor(investor.with_utility(Utility::exponential(log.exp())?))?,
        };
        price(&problem, settings)
    }

    /// Two values that the target lies between.
    fn bracket(&self, settings: &Settings) -> Result<(Point, Point), SolveError> {
        let ([low, start, high], ratio) = self.range()?;
        let (low, high) = (low.min(start).ln(), high.max(start).ln());
        let rough = settings.clone().with_tolerance(settings.tolerance().max(ROUGH))?;
        let point = |log: f64| {
            let mut side = *self.quote(log, &rough)?.side(self.side);
            // A rough price may lie on the wrong side of the target.
            if side
                .price
                .zip(side.error)
                .is_some_and(|(price, error)| (price - self.target).abs() < error)
            {
                side = *self.quote(log, settings)?.side(self.side);
            }
            Ok::<_, SolveError>(side.price.map(|price| Point { log, excess: price - self.target }))
        };
        let mut seen = Vec::from_iter(point(start.ln())?);
        // Risk aversion lowers a bid; everything else tends to raise a price.
        let rises = self.unknown == Unknown::Vol || self.side == Side::Ask;
        let first = if seen.first().is_some_and(|point| (point.excess < 0.0) == rises) {
            1.0
        } else {
            -1.0
        };
        let origin = seen.first().copied();
        for direction in [first, -first] {
            let (mut last, mut log) = (origin, start.ln());
            while log != if direction > 0.0 { high } else { low } {
                log = (log + direction * ratio.ln()).clamp(low, high);
                let next = match (point(log), last) {
                    (Err(SolveError::Interrupted), _) => return Err(SolveError::Interrupted),
                    (Ok(Some(next)), _) => next,
                    (Ok(None), None) if direction < 0.0 => continue,
                    _ => break,
                };
                if let Some(last) = last.filter(|last| last.excess * next.excess <= 0.0) {
                    return Ok((last, next));
                }
                seen.push(next);
                last = Some(next);
            }
        }
        Err(self.unattainable(&seen))
    }

    fn unattainable(&self, seen: &[Point]) -> SolveError {
        let side = self.side.name();
        let name = if self.unknown == Unknown::Vol { "vol" } else { "risk aversion" };
        if seen.is_empty() {
            return SolveError::OutOfReach {
                reason: format!("the {side} does not exist at any {name}"),
            };
        }
        let ends = |pick: &dyn Fn(&Point) -> f64| {
            let values = seen.iter().map(pick);
            let short = |value: f64| format!("{value:.3e}").parse().unwrap_or(value);
            (short(values.clone().fold(f64::MAX, f64::min)), short(values.fold(f64::MIN, f64::max)))
        };
        let (prices, values) =
            (ends(&|point| self.target + point.excess), ends(&|point| point.log.exp()));
        let expected = format!(
            "a price from {} to {}, the range of the {side} as {name} runs from {} to {}",
            prices.0, prices.1, values.0, values.1
        );
        InvalidInput::number("quote", self.target, expected).into()
    }
}
