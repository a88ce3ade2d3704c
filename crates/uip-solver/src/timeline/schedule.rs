//! Finding the dates that matter, and the segments between them.

use uip_model::Problem;

use super::{Condition, Expiry, Motion, Segment};

/// Dates closer than this share of the horizon are one date.
const SAME_DATE: f64 = 1e-9;

/// What falls on one date. It happens in the order of the fields.
#[derive(Default)]
struct Stop {
    time: f64,
    is_trading_date: bool,
    dividends: Vec<f64>,
    events: Vec<f64>,
    has_expiry: bool,
}

/// Every date from today to the horizon on which something happens, earliest first.
fn stops(problem: &Problem) -> Vec<Stop> {
    let (horizon, dynamics) = (problem.horizon(), problem.dynamics());
    let at = |time: f64| Stop { time, ..Stop::default() };
    let mut all = vec![at(0.0)];
    match problem.costs().rebalances() {
        // Only totals matter between dates, so a bend in a curve needs no stop.
        Some(dates) => all.extend((0..dates).map(|date| Stop {
            is_trading_date: true,
            ..at(horizon * f64::from(date) / f64::from(dates))
        })),
        None => all.extend(dynamics.curve_dates().map(at)),
    }
    let legs = problem.contract().legs().iter().chain(problem.investor().held());
    all.extend(legs.map(|leg| Stop { has_expiry: true, ..at(problem.expiry_of(leg)) }));
    let (dividends, events) = (dynamics.cash_dividends().iter(), dynamics.events().iter());
    all.extend(dividends.map(|&(time, amount)| Stop { dividends: vec![amount], ..at(time) }));
    all.extend(events.map(|&(time, spread)| Stop { events: vec![spread], ..at(time) }));
    all.retain(|stop| stop.time <= horizon);
    all.sort_by(|a, b| a.time.total_cmp(&b.time));
    all.dedup_by(|next, stop| {
        let is_same = next.time - stop.time <= SAME_DATE * horizon;
        if is_same {
            stop.is_trading_date |= next.is_trading_date;
            stop.has_expiry |= next.has_expiry;
            stop.dividends.append(&mut next.dividends);
            stop.events.append(&mut next.events);
        }
        is_same
    });
    all
}

/// The segment from `start` to `end`, with no conditions yet.
fn segment(problem: &Problem, start: f64, end: f64, motion: Motion) -> Segment {
    let (market, years) = (problem.market(), end - start);
    let (vol, rate) = match years > 0.0 {
        true => {
            ((problem.variance(start, end) / years).sqrt(), problem.interest(start, end) / years)
        }
        false => (0.0, market.rate()),
    };
    let excess_return = if market.drift_follows_rate() { 0.0 } else { market.drift() - rate };
    let growth = problem.interest(end, problem.horizon()).exp();
    Segment { start, end, motion, vol, rate, excess_return, growth, conditions: vec![] }
}

/// Adds `next` to `segments`, as one more period of the last if it is just like them.
fn push(segments: &mut Vec<Segment>, next: Segment) {
    let is_near = |a: f64, b: f64| (a - b).abs() <= SAME_DATE * a.abs().max(b.abs());
    if let Some(last) = segments.last_mut()
        && let (Motion::Dates(periods), Motion::Dates(_)) = (last.motion, next.motion)
        && last.conditions.is_empty()
        && is_near(last.years() / periods as f64, next.years())
        && is_near(last.vol, next.vol)
        && is_near(last.rate, next.rate)
    {
        (last.end, last.growth, last.motion) = (next.end, next.growth, Motion::Dates(periods + 1));
    } else {
        segments.push(next);
    }
}

pub(super) fn segments(problem: &Problem) -> Vec<Segment> {
    let (stops, is_continuous) = (stops(problem), problem.costs().rebalances().is_none());
    let mut segments: Vec<Segment> = Vec::new();
    for (index, stop) in stops.iter().enumerate() {
        let (time, next) = (stop.time, stops.get(index + 1).map(|next| next.time));
        let growth = problem.interest(time, problem.horizon()).exp();
        let gaps = !(stop.dividends.is_empty() && stop.events.is_empty());
        // Today's trade must come first, for today's band to be that of today's holding.
        let trades_first = gaps || (index == 0 && stop.has_expiry);
        if index == 0 && trades_first {
            segments.push(segment(problem, time, time, Motion::Wait));
        }
        let add = |segments: &mut Vec<Segment>, condition| {
            if let Some(last) = segments.last_mut() {
                last.conditions.push(condition);
            }
        };
        if trades_first && (is_continuous || stop.is_trading_date) {
            add(&mut segments, Condition::Trade);
        }
        for amount in &stop.dividends {
            add(&mut segments, Condition::Dividend(amount * growth));
        }
        for &spread in &stop.events {
            segments.push(segment(problem, time, time, Motion::Event(spread)));
        }
        if stop.has_expiry {
            let due =
                |leg: &_| (time..next.unwrap_or(f64::INFINITY)).contains(&problem.expiry_of(leg));
            add(&mut segments, Condition::Expiry(Box::new(Expiry::new(problem, due, growth))));
        }
        let motion = match stop.is_trading_date && !trades_first {
            _ if is_continuous => Motion::Continuous,
            true => Motion::Dates(1),
            false => Motion::Wait,
        };
        if let Some(next) = next {
            push(&mut segments, segment(problem, time, next, motion));
        }
    }
    segments
}

#[cfg(test)]
mod tests {
    use uip_model::*;

    use super::*;

    /// Each segment's end and motion, and the initials of its conditions.
    fn outline(dates: Option<u32>, dynamics: Dynamics) -> Vec<(f64, Motion, String)> {
        let legs = [1.0, 0.6].map(|expiry| {
            Leg::new(1.0, OptionType::Call, 50.0).unwrap().with_expiry(expiry).unwrap()
        });
        let problem = Problem::new(
            Market::new(50.0, 0.3).unwrap(),
            Contract::new(legs.into(), 1.0).unwrap(),
            Costs::new(0.01).unwrap().with_rebalances(dates).unwrap(),
            Investor::new(Utility::linear()),
        );
        let initial = |condition: &Condition| format!("{condition:?}").remove(0);
        let outline = |s: &Segment| (s.end, s.motion, s.conditions.iter().map(initial).collect());
        segments(&problem.unwrap().with_dynamics(dynamics).unwrap()).iter().map(outline).collect()
    }

    #[test]
    fn a_gap_comes_after_a_last_trade_and_before_the_legs_settle() {
        let dynamics =
            Dynamics::default().with_cash_dividends(vec![(1.0, 1.0), (2.0, 1.0)]).unwrap();
        let wanted = [
            (0.0, Motion::Wait, "T"),
            (0.0, Motion::Event(0.1), ""),
            (0.6, Motion::Continuous, "E"),
            (1.0, Motion::Continuous, "TD"),
            (1.0, Motion::Event(0.2), "E"),
        ];
        let found = outline(None, dynamics.with_events(vec![(0.0, 0.1), (1.0, 0.2)]).unwrap());
        assert_eq!(found, wanted.map(|(end, motion, conditions)| (end, motion, conditions.into())));
    }

    #[test]
    fn on_dates_each_date_has_one_trade_and_no_other_time_has_any() {
        let wanted = [
            (0.5, Motion::Dates(4), "TD"),
            (0.6, Motion::Wait, "E"),
            (0.625, Motion::Wait, ""),
            (1.0, Motion::Dates(3), "E"),
        ];
        let found =
            outline(Some(8), Dynamics::default().with_cash_dividends(vec![(0.5, 1.0)]).unwrap());
        assert_eq!(found, wanted.map(|(end, motion, conditions)| (end, motion, conditions.into())));
    }
}
