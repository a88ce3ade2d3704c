//! The input at which a bid or an ask equals a market's quote, or a band has a given width.

mod scan;

use uip_model::{InvalidInput, Problem, Side, Utility, UtilityKind};

use self::scan::{Point, Range, Scan};
use crate::{Quote, Settings, SolveError, price};

/// The tolerance at which the range is searched for a crossing.
const ROUGH: f64 = 2e-3;
const MOST_ITERATIONS: usize = 30;
/// A band's edges are refined to this share of the half-width sought.
const BAND_TOLERANCE: f64 = 0.02;
/// No half-width is taken to be known better than this share of itself, since two meshes can agree by
/// luck.
const LEAST_BAND_ERROR: f64 = 0.01;
/// An open band counts as this many times the width sought, and a closed one as its reciprocal.
const WIDEST_RATIO: f64 = 1e6;

/// The input to solve for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unknown {
    /// `γ` of exponential utility, or the relative risk aversion `1 − a` of power utility.
    RiskAversion,
    /// The volatility. A curve is scaled, and the value is that to the horizon.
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
    /// Other values that were found to give the same price, in rising order.
    pub others: Vec<f64>,
}

/// What is to be matched.
#[derive(Debug, Clone, Copy)]
enum Target {
    Price(f64),
    /// Half of today's band, in shares. It goes nearly as a power of risk aversion, so its log is
    /// what is compared.
    HalfWidth(f64),
}

struct Search<'a> {
    problem: &'a Problem,
    side: Side,
    target: Target,
    unknown: Unknown,
}

/// The value of `unknown` at which `side` is priced at `target`. The search starts from the value
/// in `problem`, and where several match, gives one near it and lists the others.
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
    Search { problem, side, target: Target::Price(target), unknown }.run(settings)
}

/// The risk aversion at which today's band of `side` reaches `half_width` shares either side of its
/// middle. The value means what [`Unknown::RiskAversion`] does.
///
/// # Errors
///
/// If no value gives that width; the error states the range of widths that can be reached.
pub fn implied_by_band(
    problem: &Problem,
    side: Side,
    half_width: f64,
    settings: &Settings,
) -> Result<Implied, SolveError> {
    let costs = problem.costs();
    let refuse = |expected| Err(InvalidInput::number("band", half_width, expected).into());
    if !(half_width > 0.0 && half_width.is_finite()) {
        return refuse("a number of shares above 0");
    }
    if costs.of_trade(1.0, 1.0) + costs.of_trade(-1.0, 1.0) == 0.0 {
        return refuse(
            "some cost of trading, without which risk aversion does not set a band's width",
        );
    }
    let (target, unknown) = (Target::HalfWidth(half_width), Unknown::RiskAversion);
    let settings = settings.clone().with_band_tolerance(BAND_TOLERANCE * half_width);
    Search { problem, side, target, unknown }.run(&settings)
}

/// Where the line through two points crosses zero.
fn secant(a: Point, b: Point) -> f64 {
    let log = b.log - b.excess * (b.log - a.log) / (b.excess - a.excess);
    if log.is_finite() { log } else { b.log }
}

impl Search<'_> {
    fn run(&self, settings: &Settings) -> Result<Implied, SolveError> {
        let rough = settings.clone().with_tolerance(settings.tolerance().max(ROUGH))?;
        let rough = rough.with_band_tolerance(f64::INFINITY);
        // Risk aversion lowers a bid and narrows a band; everything else tends to raise a price.
        let rises = matches!(self.target, Target::Price(_))
            && (self.unknown == Unknown::Vol || self.side == Side::Ask);
        let scan = Scan::run(|log| self.point(log, &rough, settings), self.range()?, rises)?;
        let roots = scan.roots();
        let Some((&nearest, others)) = roots.split_first() else {
            return Err(self.unattainable(scan.points()));
        };
        let mut found = self.settle(nearest, settings)?;
        // Where the price is flat, the slope at one place says nothing of how far the match extends.
        for log in scan.matches_around(found.value.ln()) {
            found.error = found.error.max((log.exp() - found.value).abs());
        }
        for &(a, b) in others {
            found.others.push(match self.settle((a, b), settings) {
                Err(SolveError::Interrupted) => return Err(SolveError::Interrupted),
                other => other.map_or(secant(a, b).exp(), |other| other.value),
            });
        }
        found.others.sort_by(f64::total_cmp);
        Ok(found)
    }

    /// What is matched, in a sentence.
    fn subject(&self) -> String {
        let part = if matches!(self.target, Target::Price(_)) { "" } else { "'s band" };
        format!("{}{part}", self.side.name())
    }

    /// The root between two points, by false position.
    fn settle(
        &self,
        (mut a, mut b): (Point, Point),
        settings: &Settings,
    ) -> Result<Implied, SolveError> {
        let mut slope = if a.log == b.log { 0.0 } else { (b.excess - a.excess) / (b.log - a.log) };
        for _ in 0..MOST_ITERATIONS {
            let log = secant(a, b);
            let quote = self.quote(log, settings)?;
            let Some(point @ Point { excess, error, .. }) = self.measure(log, &quote) else {
                break;
            };
            if (excess - b.excess).abs() > 10.0 * error {
                slope = (excess - b.excess) / (log - b.log);
            }
            if excess.abs() <= 0.1 * error || (excess.abs() <= error && (b.log - log).abs() < 1e-3)
            {
                let error =
                    if slope == 0.0 { f64::INFINITY } else { (error + excess.abs()) / slope.abs() };
                return Ok(Implied {
                    value: log.exp(),
                    error: log.exp() * error,
                    quote,
                    others: vec![],
                });
            }
            // The Illinois rule: an end that is kept counts half, so that it is replaced in turn.
            a = if excess * b.excess < 0.0 { b } else { Point { excess: 0.5 * a.excess, ..a } };
            b = point;
        }
        Err(SolveError::OutOfReach {
            reason: format!("the {} does not settle at the value given", self.subject()),
        })
    }

    fn range(&self) -> Result<Range, InvalidInput> {
        let (market, contract) = (self.problem.market(), self.problem.contract());
        // The γ at which γ × size × spot is 1.
        let unit = 0.01 / (contract.size() * self.problem.price_scale());
        let vol = |deviation: f64| (deviation / self.problem.horizon().sqrt()).min(4.999);
        let (start, ratio, usual, far) =
            match (self.unknown, self.problem.investor().utility().kind()) {
                (Unknown::Vol, _) => (market.vol(), 2.0, [1e-3, vol(3.0)], [1e-5, vol(9.99)]),
                (_, UtilityKind::Exponential(gamma)) => {
                    (gamma, 4.0, [1e-4 * unit, 1e3 * unit], [1e-7 * unit, 1e9 * unit])
                }
                (_, UtilityKind::Power(exponent)) => (1.0 - exponent, 3.0, [0.1, 1e3], [0.1, 1e6]),
                (_, UtilityKind::AversionCurve) => {
                    let expected = "it left out, as a curve has no one risk aversion to solve for";
                    return Err(InvalidInput::new("aversion-at", "given", expected));
                }
                _ => {
                    let expected = "exponential or power, which have a risk aversion to solve for";
                    return Err(InvalidInput::new("utility", "log or linear", expected));
                }
            };
        Ok(Range {
            start: start.ln(),
            step: f64::ln(ratio),
            usual: usual.map(f64::ln),
            far: far.map(f64::ln),
        })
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

    fn measure(&self, log: f64, quote: &Quote) -> Option<Point> {
        let (side, work) = (quote.side(self.side), quote.levels.iter().map(|level| level.updates));
        let (excess, error) = match self.target {
            Target::Price(price) => (side.price? - price, side.error?),
            Target::HalfWidth(sought) => {
                let half = side
                    .band
                    .map(|band| 0.5 * (band.upper - band.lower))
                    .filter(|half| !half.is_nan())?;
                let ratio = (half / sought).clamp(WIDEST_RATIO.recip(), WIDEST_RATIO);
                let moved = quote.band_errors[self.side] / half.max(sought);
                (ratio.ln(), if moved < 1.0 { moved.max(LEAST_BAND_ERROR) } else { 1.0 })
            }
        };
        Some(Point { log, excess, error, work: work.sum() })
    }

    /// The price at `log`, roughly unless that leaves open which side of the target it is on.
    fn point(
        &self,
        log: f64,
        rough: &Settings,
        fine: &Settings,
    ) -> Result<Option<Point>, SolveError> {
        match self.measure(log, &self.quote(log, rough)?) {
            Some(point)
                if point.excess.abs() < point.error && fine.tolerance() < rough.tolerance() =>
            {
                Ok(self.measure(log, &self.quote(log, fine)?))
            }
            point => Ok(point),
        }
    }

    fn unattainable(&self, seen: &[Point]) -> SolveError {
        let side = self.subject();
        let (input, what, target) = match self.target {
            Target::Price(price) => ("quote", "a price", price),
            Target::HalfWidth(shares) => ("band", "a half-width", shares),
        };
        let reached = |point: &Point| match self.target {
            Target::Price(price) => price + point.excess,
            Target::HalfWidth(shares) => shares * point.excess.exp(),
        };
        let name = if self.unknown == Unknown::Vol { "vol" } else { "risk aversion" };
        if seen.is_empty() {
            return SolveError::OutOfReach {
                reason: format!("the {side} does not exist at any {name}"),
            };
        }
        let short =
            |value: f64, digits: usize| format!("{value:.digits$e}").parse().unwrap_or(value);
        let ends = |pick: &dyn Fn(&Point) -> f64| {
            let values = seen.iter().map(pick);
            (values.clone().fold(f64::MAX, f64::min), values.fold(f64::MIN, f64::max))
        };
        let (prices, values) = (ends(&reached), ends(&|point| point.log.exp()));
        // Rounding must not put the quote inside the range.
        let rounded = (3..17).map(|digits| (short(prices.0, digits), short(prices.1, digits)));
        let prices = rounded
            .into_iter()
            .find(|(low, high)| !(*low..=*high).contains(&target))
            .unwrap_or(prices);
        let shown = |value: f64| match short(value, 3) {
            small @ ..1e-4 => format!("{small:e}"),
            value => value.to_string(),
        };
        let values = (shown(values.0), shown(values.1));
        let expected = format!(
            "{what} from {} to {}, the range of the {side} as {name} runs from {} to {}, which is as far as the search goes",
            prices.0, prices.1, values.0, values.1
        );
        InvalidInput::number(input, target, expected).into()
    }
}
