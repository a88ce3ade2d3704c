//! From inputs to curves, cash dividends and gaps.

use uip_model::{Dynamics, InvalidInput, Jump, VarianceGamma};
use uip_solver::Warning;

use super::inputs::Inputs;
use super::value::Value;
use super::when::When;
use crate::text::time::{self, Moment, Zone};

impl Inputs {
    pub(super) fn dynamics(&self, warnings: &mut Vec<Warning>) -> Result<Dynamics, InvalidInput> {
        let jump =
            |parts: Vec<f64>| Jump::new(parts[0], parts[1], parts.get(2).copied().unwrap_or(0.0));
        let process = self
            .numbers("variance-gamma")
            .next()
            .map(|parts| VarianceGamma::new(parts[0], parts[1], parts[2]));
        Dynamics::default()
            .with_vol_curve(self.curve("vol-at", warnings)?)?
            .with_rate_curve(self.curve("rate-at", warnings)?)?
            .with_cash_dividends(self.to_come("cash-dividend", warnings)?)?
            .with_events(self.to_come("event", warnings)?)?
            .with_jumps(self.numbers("jump").map(jump).collect::<Result<_, _>>()?)?
            .with_variance_gamma(process.transpose()?)
            .with_max_move(self.number("max-move"))
    }

    /// The parts of each item of the input `name`.
    pub(super) fn items(&self, name: &str) -> &[Vec<Value>] {
        if let Some(Value::Items(items)) = self.value(name) { items } else { &[] }
    }

    /// The items of an input whose parts are all numbers.
    pub(super) fn numbers(&self, name: &str) -> impl Iterator<Item = Vec<f64>> {
        self.items(name).iter().map(|parts| parts.iter().filter_map(Value::number).collect())
    }

    fn dated(&self, name: &str) -> impl Iterator<Item = (When, f64)> {
        self.items(name).iter().filter_map(|parts| parts[0].when().zip(parts[1].number()))
    }

    /// A curve's dates are expiries, so that a point on an option's date is at its expiry.
    fn curve(
        &self,
        name: &'static str,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<(f64, f64)>, InvalidInput> {
        let point =
            |(when, value)| Ok((self.years_to(name, &self.at_expiry_time(when), warnings)?, value));
        self.dated(name).map(point).collect()
    }

    /// The dividends or events that are not past. A date alone is the start of that day, when a
    /// share goes ex-dividend; but an event dated today is taken to be still ahead.
    fn to_come(
        &self,
        name: &'static str,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<(f64, f64)>, InvalidInput> {
        let (mut ahead, mut past) = (Vec::new(), Vec::new());
        for (when, size) in self.dated(name) {
            let (When::On(then), Some(Value::Date(now))) = (&when, self.value("as-of")) else {
                ahead.push((self.years_to(name, &when, warnings)?, size));
                continue;
            };
            let (now, start) = self.on_exchange_clock(now, then);
            let is_by_clock = now.time.is_some() && then.time.is_some();
            let is_today = !is_by_clock && now.date == then.date;
            let mut years = time::between(&now, &start).years;
            if name == "event" && !is_by_clock {
                let is_last_day =
                    matches!(self.expiry(), When::On(expiry) if expiry.date == then.date);
                let taken = is_today.then_some("is today, and is taken as still to come");
                let taken = taken.or(is_last_day
                    .then_some("is on the day of expiry, and is taken as coming before it"));
                warnings.extend(taken.map(|taken| {
                    let message = format!(
                        "the event on {} {taken}; to settle that, give it and as-of a time of day",
                        then.date
                    );
                    Warning::new("event-time", message)
                }));
                years = if is_today { 0.0 } else { years };
            }
            match years < 0.0 || (is_today && name != "event") {
                true => past.push(then.clone()),
                false if is_by_clock => ahead.push((self.years_to(name, &when, warnings)?, size)),
                false => ahead.push((years, size)),
            }
        }
        if let Some(last) = past.iter().max_by_key(|moment| moment.local()) {
            let more = if past.len() > 1 {
                format!(", with {} before it", past.len() - 1)
            } else {
                String::new()
            };
            let message = format!(
                "{name} on {last} is past and is left out{more}: the spot already reflects it"
            );
            warnings.push(Warning::new("past-date", message));
        }
        Ok(ahead)
    }

    /// `now`, and `then` from the start of its day if it has no time. Days begin in the expiry's zone.
    fn on_exchange_clock(&self, now: &Moment, then: &Moment) -> (Moment, Moment) {
        if then.time.is_some() {
            return (now.clone(), then.clone());
        }
        let zone = if let When::On(expiry) = self.expiry() { expiry.zone } else { None };
        let now = match (zone, now.zone.as_ref().and(now.instant(&Zone::utc()))) {
            (Some(zone), Some(instant)) => {
                Moment { zone: Some(zone.clone()), ..zone.local(instant).into() }
            }
            _ => now.clone(),
        };
        let start = Moment { zone: now.zone.clone(), ..then.local().into() };
        (now, start)
    }
}
