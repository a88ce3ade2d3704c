//! The frictionless hedge, where it has no closed form.

use uip_model::{Dynamics, Feature, InvalidInput, Investor, Problem, Side, Utility};
use uip_solver::{Policy, Settings, SolveError, State, policy};

use crate::draw::jump_variance;

/// Gamma is the hedge's slope over this share of the deviation that is left, either side of spot.
const BUMP: f64 = 0.2;
/// The model's largest volatility.
const LARGEST_VOL: f64 = 5.0;

/// `problem` with no jumps and no events.
pub(crate) fn without_gaps(problem: &Problem) -> Result<Problem, InvalidInput> {
    let dynamics = problem.dynamics().clone().with_variance_gamma(None);
    problem.clone().with_dynamics(dynamics.with_jumps(vec![])?.with_events(vec![])?)
}

pub(crate) fn has_gaps(problem: &Problem) -> bool {
    let is_gap =
        |feature| matches!(feature, Feature::Jump | Feature::VarianceGamma | Feature::Event);
    problem.features().any(is_gap)
}

/// The dynamics that an implied volatility would show: the diffusion has the variance of the jumps,
/// and that of each event over the trading period that holds it.
fn smoothed(problem: &Problem) -> Result<Dynamics, InvalidInput> {
    let (dynamics, horizon) = (problem.dynamics(), problem.horizon());
    let (dates, jumps) =
        (f64::from(problem.costs().rebalances().unwrap_or(1)), jump_variance(dynamics));
    let events = dynamics.events().iter().filter(|event| event.0 <= horizon);
    let periods =
        Vec::from_iter(events.map(|&(time, spread)| {
            ((time / horizon * dates + 1e-6).floor().min(dates - 1.0), spread)
        }));
    // On dates only the totals to each date matter, so every point is a date.
    let bends = dynamics.curve_dates().map(|time| (time / horizon * dates).round());
    let ends = periods.iter().flat_map(|event| [event.0, event.0 + 1.0]);
    let mut points = Vec::from_iter(ends.chain(bends).chain([dates]));
    points.retain(|date| (1.0..=dates).contains(date));
    points.sort_by(f64::total_cmp);
    points.dedup();
    let point = |&date: &f64| {
        let time = horizon * date / dates;
        let passed = periods.iter().filter(|event| event.0 < date).map(|event| event.1.powi(2));
        let variance = problem.variance(0.0, time) + jumps * time + passed.sum::<f64>();
        (time, (variance / time).sqrt().clamp(1e-6, LARGEST_VOL))
    };
    let plain = without_gaps(problem)?.dynamics().clone();
    // A curve holds only so many points.
    (plain.clone().with_vol_curve(points.iter().map(point).collect()))
        .or_else(|_| plain.with_vol_curve(vec![point(&dates)]))
}

/// The traded contracts alone, hedged continuously and for nothing.
#[derive(Debug, Clone)]
pub(crate) struct Replica(Policy);

impl Replica {
    /// `None` where Black and Scholes's formula serves.
    pub(crate) fn solve(
        problem: &Problem,
        side: Side,
        settings: &Settings,
    ) -> Result<Option<Self>, SolveError> {
        if !problem.features().any(|f| matches!(f, Feature::American | Feature::CashDividend)) {
            return Ok(None);
        }
        let dynamics =
            if has_gaps(problem) { smoothed(problem)? } else { problem.dynamics().clone() };
        // With drift = rate, any risk aversion replicates.
        let notional = problem.contract().size() * problem.market().spot();
        let investor = Investor::new(Utility::exponential(notional.recip().clamp(1e-18, 1e9))?);
        let free = problem.clone().with_dynamics(dynamics)?.with_investor(investor)?.frictionless();
        let costs = free.costs().with_rebalances(None)?;
        Ok(Some(Self(policy(&free.with_costs(costs), Some(side), settings)?)))
    }

    /// The shares that offset the contracts, and the contracts' gamma, where the log price at expiry
    /// deviates by `deviation`.
    pub(crate) fn greeks(&self, time: f64, spot: f64, deviation: f64) -> Option<(f64, f64)> {
        let hedge = |spot: f64| self.0.band(State::new(time, spot, 0.0, 0.0)).lower;
        let bump = (BUMP * deviation).clamp(1e-4, 0.1) * spot;
        let gamma = (hedge(spot - bump) - hedge(spot + bump)) / (2.0 * bump);
        gamma.is_finite().then(|| (hedge(spot), gamma))
    }
}
