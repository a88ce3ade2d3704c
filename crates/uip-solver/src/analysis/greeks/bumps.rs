//! The inputs that Greeks are taken along, and how far each is moved.

use uip_model::{Exercise, InvalidInput, Problem};

use super::stencil::Stencil;
use crate::closed_form::ROUNDING;

/// The bump in volatility and in time, as a share of the volatility and of the nearest expiry.
const BUMP: f64 = 0.05;
/// The bump in spot, in deviations of the price at that expiry.
const SPOT_BUMP: f64 = 0.15;
/// The largest bump in the rate, and the largest where the rate decides exercise or an investment.
const RATE_BUMP: f64 = 0.05;
const DECIDING_RATE_BUMP: f64 = 0.005;
/// A decision that is nearer than this share of the expiry shrinks the bumps no further, since the
/// prices' own errors would swamp the differences.
const NEAREST_DECISION: f64 = 0.04;
/// A date within this many bumps of today is too near to step towards.
const CLEARANCE: f64 = 4.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Axis {
    Spot,
    Vol,
    /// Time that passes, which brings every date nearer.
    Time,
    Rate,
}

pub(super) struct Bumps<'a> {
    pub(super) problem: &'a Problem,
    steps: [f64; 4],
    /// Whether a date is so near that time can only be turned back.
    pub(super) looks_back: bool,
    /// Whether exercise is to be decided so soon that the price all but has a kink.
    pub(super) is_deciding: bool,
    /// Whether trading dates slide past other dates as time passes, so that the price may step.
    pub(super) dates_slide: bool,
    /// Whether the rate sets the worth of early exercise or, beside a fixed drift, the shares to invest in.
    pub(super) rate_decides: bool,
}

impl<'a> Bumps<'a> {
    pub(super) fn new(problem: &'a Problem) -> Self {
        let (market, contract, dynamics) =
            (problem.market(), problem.contract(), problem.dynamics());
        let expiries = contract.legs().iter().map(|leg| problem.expiry_of(leg));
        let expiry = expiries.clone().filter(|&years| years > 0.0).reduce(f64::min).unwrap_or(0.0);
        let dividends = dynamics.cash_dividends().iter().map(|dividend| dividend.0);
        // The holder of an American option decides just before each dividend.
        let decision =
            dividends.clone().next().filter(|_| contract.exercise() == Exercise::American);
        let scale = decision.map_or(expiry, |time| time.clamp(NEAREST_DECISION * expiry, expiry));
        let held = problem.investor().held().iter().map(|leg| problem.expiry_of(leg));
        let events = dynamics.events().iter().map(|event| event.0);
        let dates =
            dividends.chain(events).chain(held).chain(expiries).chain(dynamics.curve_dates());
        let first = dates.fold(f64::INFINITY, f64::min);
        let time = BUMP * (scale * expiry).sqrt();
        let deviation = problem.variance(0.0, scale).sqrt().clamp(1e-6, 1.0);
        let rate_decides =
            contract.exercise() == Exercise::American || !market.drift_follows_rate();
        // This moves the forward by a share of its deviation.
        let rate = (BUMP * market.vol() / problem.horizon().sqrt()).min(if rate_decides {
            DECIDING_RATE_BUMP
        } else {
            RATE_BUMP
        });
        Self {
            problem,
            rate_decides,
            steps: [SPOT_BUMP * market.spot() * deviation, BUMP * market.vol(), time, rate],
            looks_back: first < CLEARANCE * time,
            is_deciding: decision.is_some_and(|time| time < scale),
            dates_slide: problem.costs().rebalances().is_some() && first < problem.horizon(),
        }
    }

    pub(super) fn step(&self, axis: Axis) -> f64 {
        self.steps[axis as usize]
    }

    /// The problem at `steps` along `axis`.
    pub(super) fn moved(&self, axis: Axis, steps: f64) -> Result<Problem, InvalidInput> {
        let (problem, market) = (self.problem.clone(), *self.problem.market());
        let by = steps * self.step(axis);
        match axis {
            _ if by == 0.0 => Ok(problem),
            Axis::Spot => problem.with_market(market.with_spot(market.spot() + by)?),
            Axis::Vol => problem.with_market(market.with_vol(market.vol() + by)?),
            Axis::Time => problem.after(by),
            Axis::Rate => problem.with_market(market.with_rate(market.rate() + by)?),
        }
    }

    /// The slope along `axis` of the European closed form, and its error. The form's own vega and theta
    /// take a curve as flat, so on a curve it is differenced over a very short step.
    pub(super) fn closed_form_slope(&self, axis: Axis) -> (f64, f64) {
        const SHORT: f64 = -1e-3;
        let (exact, stencil) = (self.problem.black_scholes(), Stencil::ONWARD_SLOPE);
        let flat = ([exact.delta, exact.vega, exact.theta, exact.rho][axis as usize], 0.0);
        let is_flat = self.problem.dynamics().curve_dates().next().is_none();
        if matches!(axis, Axis::Spot | Axis::Rate) || is_flat || self.step(axis) == 0.0 {
            return flat;
        }
        let at = |&steps: &i32| {
            let price = self.moved(axis, f64::from(steps) * SHORT).ok()?.black_scholes().price;
            Some((price, ROUNDING * price.abs()))
        };
        let prices: Option<Vec<_>> = stencil.points.iter().map(at).collect();
        prices.map_or(flat, |prices| stencil.apply(&prices, SHORT * self.step(axis)))
    }
}
