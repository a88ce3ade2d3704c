//! The life of a problem, cut at every date that matters. Both methods roll back over it.
//! See "The timeline" in `docs/numerics.md`.
//!
//! Prices and payments are in horizon money, in which cash does not grow.

mod condition;
mod european;
mod jumps;
mod schedule;

use uip_model::Problem;

pub(crate) use self::condition::{Claim, Condition, EarlyExercise, Expiry};
pub(crate) use self::jumps::{Atom, LevyMeasure};

/// How the price moves within a segment, and when one can trade there.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Motion {
    /// It diffuses and jumps, and trading is continuous.
    Continuous,
    /// The same over this many equal periods, each of which begins with a trade.
    Dates(usize),
    /// The same with no trade. It may take no time, so that conditions can fall today.
    Wait,
    /// It takes one lognormal move of this deviation, in no time and with no trade.
    Event(f64),
}

/// A stretch of time with one volatility and one rate, and what happens at its end.
#[derive(Debug, Clone)]
pub(crate) struct Segment {
    pub(crate) start: f64,
    pub(crate) end: f64,
    pub(crate) motion: Motion,
    /// Of the diffusion alone.
    pub(crate) vol: f64,
    pub(crate) rate: f64,
    /// Expected return above the rate.
    pub(crate) excess_return: f64,
    /// What money at `end` grows to by the horizon.
    growth: f64,
    /// In the order that they happen, so a rollback takes the last first.
    pub(crate) conditions: Vec<Condition>,
}

impl Segment {
    pub(crate) fn years(&self) -> f64 {
        self.end - self.start
    }

    /// What money at `time` in this segment grows to by the horizon.
    pub(crate) fn growth(&self, time: f64) -> f64 {
        self.growth * (self.rate * (self.end - time)).exp()
    }

    /// The variance of the log price over the segment, but for Poisson and Lévy jumps.
    pub(crate) fn variance(&self) -> f64 {
        match self.motion {
            Motion::Event(spread) => spread * spread,
            _ => self.vol.powi(2) * self.years(),
        }
    }

    /// The legs that expire at its end.
    pub(crate) fn expiry(&self) -> Option<&Expiry> {
        self.conditions.iter().find_map(|condition| match condition {
            Condition::Expiry(expiry) => Some(&**expiry),
            _ => None,
        })
    }
}

/// A problem from today to its horizon.
#[derive(Debug, Clone)]
pub(crate) struct Timeline {
    /// Earliest first, and never none. The holding is closed after the last one's conditions.
    pub(crate) segments: Vec<Segment>,
    /// A condition at every moment that one can trade, until the contract expires.
    pub(crate) exercise: Option<EarlyExercise>,
    pub(crate) jumps: Option<LevyMeasure>,
    /// The largest size of the logarithm of one jump, event or move between dates; ∞ for none.
    pub(crate) max_move: f64,
}

impl Timeline {
    pub(crate) fn new(problem: &Problem) -> Self {
        let max_move = problem.dynamics().max_move().map_or(f64::INFINITY, f64::ln_1p);
        Self {
            segments: schedule::segments(problem),
            exercise: EarlyExercise::of(problem),
            jumps: LevyMeasure::of(problem.dynamics(), max_move),
            max_move,
        }
    }

    /// The same timeline with these excess returns, one for each segment.
    pub(crate) fn at_returns(&self, returns: &[f64]) -> Self {
        let mut timeline = self.clone();
        timeline
            .segments
            .iter_mut()
            .zip(returns)
            .for_each(|(segment, &excess)| segment.excess_return = excess);
        timeline
    }

    /// The variance that Poisson and Lévy jumps give the log price in a year.
    pub(crate) fn jump_variance(&self) -> f64 {
        self.jumps.as_ref().map_or(0.0, LevyMeasure::variance)
    }

    /// Whether legs expire today, just after today's trade and with no move of the price between.
    pub(crate) fn settles_today(&self) -> bool {
        let first = &self.segments[0];
        first.years() == 0.0
            && matches!(first.conditions[..], [Condition::Trade, Condition::Expiry(_)])
    }

    /// Whether the price ever moves while nobody can trade.
    pub(crate) fn has_gaps(&self) -> bool {
        let is_gap =
            |segment: &Segment| segment.motion != Motion::Continuous && segment.variance() > 0.0;
        self.jumps.is_some() || self.segments.iter().any(is_gap)
    }

    /// Merton's holding at `time` and `spot`: the shares held for their excess return, with no costs.
    pub(crate) fn merton(&self, time: f64, spot: f64, aversion: f64) -> f64 {
        let moving =
            self.segments.iter().find(|segment| segment.end > time && segment.years() > 0.0);
        let earning = moving.filter(|segment| segment.excess_return != 0.0 && aversion > 0.0);
        earning.map_or(0.0, |now| {
            now.excess_return / (aversion * now.vol.powi(2) * spot * now.growth(time))
        })
    }

    /// The segment that holds `time`; at a date, the first that starts there.
    pub(crate) fn segment_at(&self, time: f64) -> &Segment {
        let passed = |segment: &Segment| segment.start < time && segment.end <= time;
        &self.segments[self.segments.partition_point(passed).min(self.segments.len() - 1)]
    }
}
