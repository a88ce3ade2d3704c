//! The moments at which something happens on a path, and the prices there.

use uip_model::{Leg, Problem, Side};

/// Times closer than this share of the horizon are one moment, as they are for the solver.
const SAME_TIME: f64 = 1e-9;

/// One moment. The holder exercises, the hedge trades, dividends are paid, events move the price,
/// and legs settle; but see [`settles_first`](Self::settles_first).
#[derive(Debug, Clone, Default)]
pub(crate) struct Stop {
    pub(crate) time: f64,
    /// Its place among the trading dates, if it is one.
    pub(crate) date: Option<usize>,
    /// What money grows to by the horizon.
    pub(crate) growth: f64,
    /// The years and the diffusion's variance since the stop before.
    pub(crate) years: f64,
    pub(crate) variance: f64,
    pub(crate) dividends: Vec<f64>,
    /// The spread of each event.
    pub(crate) events: Vec<f64>,
    /// The held and the traded legs that expire, counted in shares.
    pub(crate) held: Vec<Leg>,
    pub(crate) traded: Vec<Leg>,
    /// With no gap to wait for, legs settle before the trade, except today.
    pub(crate) settles_first: bool,
    /// A leg that expires after this time is still open at the trade.
    open_after: f64,
}

impl Stop {
    pub(crate) fn has_expiry(&self) -> bool {
        !(self.held.is_empty() && self.traded.is_empty())
    }

    /// Whether what falls at `time` is still to come when the hedge trades here.
    pub(crate) fn precedes(&self, time: f64) -> bool {
        time > self.open_after
    }

    /// The prices here where the share arrives at `spot`, before any event.
    pub(crate) fn mark(&self, spot: f64) -> Mark {
        let after = self.dividends.iter().fold(spot, |left, amount| left - amount.min(0.5 * left));
        Mark { spot, paid: spot - after, after }
    }
}

/// One path at one stop.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Mark {
    /// The price to exercise and trade at.
    pub(crate) spot: f64,
    /// Cash dividends on one share.
    pub(crate) paid: f64,
    /// The price after dividends and events, at which legs settle.
    pub(crate) after: f64,
}

/// The legs that taking `side` adds to the book, counted in shares.
pub(crate) fn traded_legs(problem: &Problem, side: Side) -> Vec<Leg> {
    problem.book(Some(side)).split_off(problem.investor().held().len())
}

/// Every stop from today to the horizon, for a problem on trading dates.
pub(crate) fn stops(problem: &Problem, side: Side) -> Vec<Stop> {
    let (horizon, dynamics) = (problem.horizon(), problem.dynamics());
    let (dates, at) =
        (problem.costs().rebalances().unwrap_or(1), |time| Stop { time, ..Stop::default() });
    let years = horizon / f64::from(dates);
    let mut all = Vec::from_iter(
        (0..dates).map(|date| Stop { date: Some(date as usize), ..at(f64::from(date) * years) }),
    );
    let expiring = |leg: &Leg| at(problem.expiry_of(leg));
    all.extend(problem.book(None).iter().map(|leg| Stop { held: vec![*leg], ..expiring(leg) }));
    let traded = traded_legs(problem, side);
    all.extend(traded.iter().map(|leg| Stop { traded: vec![*leg], ..expiring(leg) }));
    let (dividends, events) = (dynamics.cash_dividends().iter(), dynamics.events().iter());
    all.extend(dividends.map(|&(time, amount)| Stop { dividends: vec![amount], ..at(time) }));
    all.extend(events.map(|&(time, spread)| Stop { events: vec![spread], ..at(time) }));
    all.retain(|stop| stop.time <= horizon);
    all.sort_by(|a, b| a.time.total_cmp(&b.time));
    let near = SAME_TIME * horizon;
    all.dedup_by(|next, stop| {
        let is_same = next.time - stop.time <= near;
        if is_same {
            stop.date = stop.date.or(next.date);
            stop.dividends.append(&mut next.dividends);
            stop.events.append(&mut next.events);
            stop.held.append(&mut next.held);
            stop.traded.append(&mut next.traded);
        }
        is_same
    });
    let mut before = 0.0;
    for stop in &mut all {
        stop.growth = problem.interest(stop.time, horizon).exp();
        (stop.years, stop.variance) = (stop.time - before, problem.variance(before, stop.time));
        stop.settles_first = stop.time > 0.0 && stop.dividends.is_empty() && stop.events.is_empty();
        stop.open_after = stop.time + if stop.settles_first { near } else { -near };
        before = stop.time;
    }
    all
}
