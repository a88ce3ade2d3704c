//! The holdings and the cash that each position is likely to visit.

use uip_model::InvalidInput;

use super::aversion::Aversion;
use super::plan::Plan;
use crate::SolveError;
use crate::problem::{ByPosition, Position};
use crate::tuning::penalty as tuned;

/// The states that matter: shares of the time to an expiry, and deviations of the price by then.
const TIMES: [f64; 4] = [0.0, 0.4, 0.9, 0.98];
const SHOCKS: [f64; 7] = [-2.0, -1.0, -0.2, 0.0, 0.2, 1.0, 2.0];

/// The range of one quantity for each position.
pub(super) struct Hulls(ByPosition<(f64, f64)>);

impl Hulls {
    fn of(states: &ByPosition<Vec<(f64, f64)>>, pick: fn(&(f64, f64)) -> f64) -> Self {
        Self(states.each_ref().map(|states| {
            let empty = (f64::INFINITY, f64::NEG_INFINITY);
            states.iter().map(pick).fold(empty, |(low, high), at| (low.min(at), high.max(at)))
        }))
    }

    pub(super) fn widest(&self) -> f64 {
        self.0.iter().fold(0.0, |widest, (low, high)| (high - low).max(widest))
    }

    /// The range of `position`, with a margin.
    pub(super) fn core(&self, position: Position) -> (f64, f64) {
        let ((low, high), margin) = (self.0[position], tuned::CORE_MARGIN * self.widest());
        (low - margin, high + margin)
    }
}

pub(super) struct Extent {
    pub(super) shares: Hulls,
    pub(super) cash: Hulls,
    /// Roughly how many shares the hedge of any position ranges over.
    pub(super) hedge_range: f64,
}

impl Extent {
    pub(super) fn new(plan: &Plan) -> Result<Self, SolveError> {
        let investments = investments(plan)?;
        let states = ByPosition::from_fn(|position| visited(plan, position, &investments));
        let range = |position: Position| -> f64 {
            let life = plan.timeline.segments.iter().zip(&plan.tracks);
            life.filter_map(|(segment, track)| {
                Some(segment.expiry()?.payoffs[position].hedge_range(track.deviation))
            })
            .sum()
        };
        Ok(Self {
            shares: Hulls::of(&states, |state| state.0),
            cash: Hulls::of(&states, |state| state.1),
            hedge_range: Position::ALL.into_iter().map(range).fold(0.0, f64::max),
        })
    }
}

/// Whoever is risk neutral takes a risk premium to the end of the share axis. What shares delivered
/// on top of that are worth would then depend on where the axis ends.
fn check_deliveries(plan: &Plan) -> Result<(), SolveError> {
    let (timeline, (low, high)) = (&plan.timeline, plan.model.bounds);
    let earlier = timeline.segments.iter().filter(|segment| segment.end < plan.model.expiry);
    let mut payoffs =
        earlier.filter_map(|segment| segment.expiry()).flat_map(|it| it.payoffs.iter());
    let is_early = payoffs.any(|payoff| payoff.regions.iter().any(|it| it.delivered != 0.0))
        || timeline.exercise.is_some_and(|right| right.delivered(Position::Buyer) != 0.0);
    let has_premium =
        timeline.segments.iter().any(|it| (it.excess_return * it.years()).abs() > 1e-12);
    if is_early && has_premium && !(high - low).is_finite() {
        let expected = "cash, or both min-shares and max-shares: under linear utility with a risk \
                        premium, shares delivered before the horizon have no firm value";
        return Err(InvalidInput::new("settlement", "physical", expected).into());
    }
    Ok(())
}

/// The least and the most money that is held in shares for the excess return's sake: Merton's, the
/// smaller amount that costs make worthwhile, and what pays for a round trip within one segment.
fn investments(plan: &Plan) -> Result<[f64; 2], SolveError> {
    let model = &plan.model;
    if model.aversion == 0.0 {
        return check_deliveries(plan).map(|()| [0.0; 2]);
    }
    let kept = (model.excess_return - plan.pricing_return) / (model.aversion * model.vol.powi(2));
    let mut range = [kept.min(model.merton(1.0)), kept.max(model.merton(1.0))];
    let (low, high) = (model.bounds.0 * model.forward, model.bounds.1 * model.forward);
    for (segment, track) in plan.timeline.segments.iter().zip(&plan.tracks) {
        let risk = model.aversion * (track.variance.1 - track.variance.0);
        let gain = segment.excess_return * segment.years() - risk * kept;
        let worthwhile = gain - gain.clamp(-model.round_trip(), model.round_trip());
        if plan.tracks.len() > 1 && worthwhile != 0.0 {
            let invested = (kept + worthwhile / risk).clamp(low, high);
            if !invested.is_finite() {
                let reason = format!(
                    "from {:.4} to {:.4} years the price has no variance and a drift that pays for \
                     a round trip, which is an arbitrage; leave out drift, or bound the shares",
                    segment.start, segment.end,
                );
                return Err(SolveError::OutOfReach { reason });
            }
            range = [range[0].min(invested), range[1].max(invested)];
        }
    }
    Ok(range)
}

/// The frictionless (shares, cash) of `position` in the states that matter, and today's.
fn visited(plan: &Plan, position: Position, investments: &[f64; 2]) -> Vec<(f64, f64)> {
    let (model, segments) = (&plan.model, &plan.timeline.segments);
    let net = plan.net_wealth(Position::Without);
    let premium = plan.net_wealth(position) - net;
    let mut states = vec![(0.0, plan.cash), (0.0, plan.cash - premium)];
    let expiries = segments.iter().filter(|segment| segment.expiry().is_some());
    for time in expiries.flat_map(|segment| TIMES.map(|share| share * segment.end)) {
        let index = segments.partition_point(|segment| segment.end <= time);
        for shock in SHOCKS {
            let shift = shock * plan.variance(index, time).sqrt();
            let forward = plan.centre(index, time) * shift.exp();
            let (value, delta) = plan.options(position, (index, time), forward);
            states.extend(investments.map(|invested| {
                // The investment follows the risk tolerance, as wealth moves with the price.
                let growth = match &plan.aversion {
                    Aversion::Constant(_) => 1.0,
                    Aversion::Power(_) => (invested / net * shift).clamp(-3.0, 3.0).exp(),
                    Aversion::Curve(curve) => {
                        curve.tolerance(net + invested * shift).0 * model.aversion
                    }
                };
                let shares =
                    (invested * growth / forward - delta).clamp(model.bounds.0, model.bounds.1);
                (shares, net * growth - value - shares * forward)
            }));
        }
    }
    states
}
