//! What every mesh of one problem shares: its timeline, and the path that the price nodes follow.

use uip_model::{Costs, Problem, UtilityKind};

use super::aversion::{Aversion, Curve};
use crate::problem::{ForwardModel, Position, Wealth};
use crate::timeline::{Condition, Motion, Timeline};
use crate::tuning::penalty as tuned;
use crate::{Definition, SolveError};

/// How the price nodes move through one segment of the timeline.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Track {
    /// The excess return that they drift at.
    pub(super) excess_return: f64,
    /// The middle node at the segment's start, and at its end before any condition.
    pub(super) centre: (f64, f64),
    /// The variance of the log price from today to the start and to the end, jumps included.
    pub(super) variance: (f64, f64),
    /// The deviation of the log price that the nodes are spaced by.
    pub(super) deviation: f64,
    /// The end of the last segment with the same nodes.
    pub(super) until: f64,
}

/// A problem as the penalty method sees it, in horizon money.
pub(super) struct Plan {
    /// The scales that meshes are sized by. Its volatility counts gaps, and its costs commissions.
    pub(super) model: ForwardModel,
    pub(super) timeline: Timeline,
    /// One for each segment.
    pub(super) tracks: Vec<Track>,
    pub(super) aversion: Aversion,
    /// Given under power and log utility.
    pub(super) solvency: Option<Wealth>,
    pub(super) definition: Definition,
    /// Today's cash, from the utility's floor where it has one.
    pub(super) cash: f64,
    /// The excess return that the nodes drift at, on average.
    pub(super) pricing_return: f64,
    /// The variance that jumps give the log price in a year.
    pub(super) jump_variance: f64,
    costs: Costs,
}

impl Plan {
    /// For a horizon after today.
    pub(super) fn new(problem: &Problem, definition: Definition) -> Result<Self, SolveError> {
        let (utility, costs) = (problem.investor().utility(), *problem.costs());
        let is_curve = utility.kind() == UtilityKind::AversionCurve;
        let (solvency, mut model) = match is_curve {
            true => (None, ForwardModel::new(problem, 0.0)),
            false => ForwardModel::of(problem)?,
        };
        let spot = problem.market().spot();
        let all_in = |cost: f64| (cost + costs.per_share() / spot).min(cost.max(0.5));
        model.costs = (costs.with_per_share(0.0)?)
            .with_proportional(all_in(costs.buy()), all_in(costs.sell()))?;
        let timeline = Timeline::new(problem);
        let mut plan = Self {
            aversion: match solvency {
                _ if is_curve => Aversion::Curve(Box::new(Curve::new(utility))),
                Some(wealth) => Aversion::Power(wealth.exponent),
                None => Aversion::Constant(model.aversion),
            },
            cash: solvency.map_or(problem.investor().cash() * model.forward / spot, |w| w.cash),
            jump_variance: timeline.jumps.as_ref().map_or(0.0, |jumps| jumps.variance()),
            tracks: vec![],
            pricing_return: 0.0,
            model,
            timeline,
            solvency,
            definition,
            costs,
        };
        let mut total = 0.0;
        for segment in &plan.timeline.segments {
            let before = total;
            total += segment.variance() + plan.jump_variance * segment.years();
            plan.tracks.push(Track { variance: (before, total), ..Track::default() });
        }
        plan.model.vol = plan.model.vol.max((total / plan.model.expiry).sqrt());
        if is_curve {
            plan.model.aversion = plan.aversion.at(plan.net_wealth(Position::Without)).0;
        }
        plan.pricing_return = plan.model.pricing_return(plan.model.shares);
        plan.lay_tracks();
        Ok(plan)
    }

    /// The nodes follow the measure that a buy-and-hold investor prices by, which gives up a
    /// fixed return for each unit of variance. Where the price is far less spread than it will be
    /// later, they close in.
    fn lay_tracks(&mut self) {
        let model = &self.model;
        let tilt = (model.excess_return - self.pricing_return) / model.vol.powi(2);
        let (mut centre, mut spread) = (model.forward, 0.0_f64);
        for (track, segment) in self.tracks.iter_mut().zip(&self.timeline.segments) {
            let (start, variance) = (centre, track.variance.1 - track.variance.0);
            track.excess_return =
                segment.excess_return - tilt * (segment.vol.powi(2) + self.jump_variance);
            let earned = (segment.excess_return - model.dividend) * segment.years();
            centre *= (earned - tilt * variance).exp();
            track.centre = (start, centre);
            centre = segment.conditions.iter().fold(centre, |at, condition| condition.moves(at));
            // A fall by a fixed amount spreads the logarithm, until every price merely halves.
            spread = (spread.hypot(variance.sqrt()) * track.centre.1 / centre)
                .min(tuned::MOST_DIVIDEND_SPREAD * track.variance.1.sqrt());
            track.deviation = spread;
        }
        let widest = spread.max(model.deviation());
        let mut nodes = (widest, model.expiry);
        for (track, segment) in self.tracks.iter_mut().zip(&self.timeline.segments).rev() {
            if (tuned::NARROWEST * widest..tuned::NARROWING * nodes.0).contains(&track.deviation) {
                nodes = (track.deviation, segment.end);
            }
            (track.deviation, track.until) = nodes;
        }
    }

    /// The middle price node at `time` in segment `index`.
    pub(super) fn centre(&self, index: usize, time: f64) -> f64 {
        let (track, start) = (&self.tracks[index], self.timeline.segments[index].start);
        track.centre.0 * ((track.excess_return - self.model.dividend) * (time - start)).exp()
    }

    /// The variance of the log price from today to `time` in segment `index`.
    pub(super) fn variance(&self, index: usize, time: f64) -> f64 {
        let segment = &self.timeline.segments[index];
        let rate = segment.vol.powi(2) + self.jump_variance;
        self.tracks[index].variance.0 + rate * (time - segment.start)
    }

    /// The costs at `time` in segment `index`, with the commission in horizon money.
    pub(super) fn costs(&self, index: usize, time: f64) -> Costs {
        let per_share = self.costs.per_share() * self.timeline.segments[index].growth(time);
        self.costs.with_per_share(per_share).unwrap_or(self.costs)
    }

    /// The time and the spread of each event.
    pub(super) fn events(&self) -> impl Iterator<Item = (f64, f64)> {
        self.timeline.segments.iter().filter_map(|segment| match segment.motion {
            Motion::Event(spread) => Some((segment.end, spread)),
            _ => None,
        })
    }

    /// Roughly what the legs that `position` still has at `time` in segment `index` are worth at
    /// the price `forward` with no costs, and the slope of that. It only places nodes.
    pub(super) fn options(
        &self,
        position: Position,
        (index, time): (usize, f64),
        forward: f64,
    ) -> (f64, f64) {
        let (mut sum, mut paid, known) = ((0.0, 0.0), 0.0, self.variance(index, time));
        for (segment, track) in self.timeline.segments.iter().zip(&self.tracks).skip(index) {
            for condition in &segment.conditions {
                match condition {
                    Condition::Trade => {}
                    Condition::Dividend(amount) => paid += amount,
                    Condition::Expiry(expiry) => {
                        let kept = (-self.model.dividend * (segment.end - time)).exp();
                        let legs = expiry.payoffs[position].frictionless(
                            (forward - paid.min(0.5 * forward)) * kept,
                            (track.variance.1 - known).max(0.0).sqrt(),
                        );
                        sum = (sum.0 + legs.value, sum.1 + kept * legs.delta);
                    }
                }
            }
        }
        sum
    }

    /// Today's cash and shares, and the options of `position` at their frictionless value.
    pub(super) fn net_wealth(&self, position: Position) -> f64 {
        let forward = self.model.forward;
        self.cash + self.model.shares * forward + self.options(position, (0, 0.0), forward).0
    }
}
