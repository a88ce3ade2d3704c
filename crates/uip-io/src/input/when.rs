//! A point in the future, and the years from today to it.

use uip_model::InvalidInput;
use uip_solver::Warning;

use super::inputs::{Inputs, Source};
use super::value::{Style, Value};
use crate::text::time::{self, Doubt, Moment};
use crate::text::{number, span};

/// What `expiry` takes, and with it any other input that says when something happens.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum When {
    /// Years from today.
    In(f64),
    /// A date, which needs `as-of`.
    On(Moment),
}

impl When {
    /// Reads a date or a span, or says what was expected.
    pub(crate) fn parse(text: &str, style: Style) -> Result<Self, &'static str> {
        match moment(text, style) {
            // Vendors stamp an expiry's date as midnight, in whatever zone.
            Some(Ok(moment)) if style.in_table && !moment.is_timed() => {
                Ok(Self::On(moment.date.into()))
            }
            Some(moment) => moment.map(Self::On),
            // A spreadsheet's 6/12 is a date.
            None if style.in_table && text.split_once('/').is_some_and(|(_, n)| n.len() < 3) => {
                Err(EXPECTED)
            }
            None => {
                span::years(&style.with_unit(text), style.decimal).map(Self::In).ok_or(EXPECTED)
            }
        }
    }
}

const EXPECTED: &str = "years such as 0.25 or 133/252, a span such as 6m (months), 30d, 21bd, 6h or \
                        30min, or a date such as 2026-04-17 or 2026-04-17T16:00";

/// A date with any time of day. In a table it may be a serial number, and a plain midnight is none.
pub(super) fn moment(text: &str, style: Style) -> Option<Result<Moment, &'static str>> {
    if !style.in_table {
        return time::parse(text, style.order);
    }
    let days = number::parse(text, style.decimal).filter(|_| !number::is_money(text));
    let moment = match days.and_then(|days| time::serial(days.value)) {
        Some(moment) => Ok(moment),
        None => time::parse(text, style.order)?,
    };
    Some(moment.map(|at| if at.is_timed() || at.zone.is_some() { at } else { at.date.into() }))
}

impl Inputs {
    /// Years from `as-of` to `when`, a value of the input `name`. What had to be assumed about
    /// times and zones goes into `warnings`.
    ///
    /// # Errors
    ///
    /// If `when` is a date, and `as-of` is missing or later.
    pub(crate) fn years_to(
        &self,
        name: &'static str,
        when: &When,
        warnings: &mut Vec<Warning>,
    ) -> Result<f64, InvalidInput> {
        let as_of = self.front.spell("as-of");
        let (today, then) = match (when, self.value("as-of")) {
            (When::In(years), _) => return Ok(*years),
            (When::On(then), Some(Value::Date(today))) => (today, then),
            (When::On(then), _) => {
                let expected = format!("a span such as 30d, or {as_of} to count from");
                return Err(InvalidInput::new(name, then, expected));
            }
        };
        let is_expiry = ["expiry", "leg", "held"].contains(&name);
        let elapsed = time::between(today, then);
        if elapsed.years < 0.0 {
            let past = if is_expiry { ": this option has expired" } else { "" };
            let expected = format!("a date on or after as-of, {today}{past}");
            return Err(InvalidInput::new(name, then, expected));
        }
        let times = match (is_expiry, today.time.is_some(), then.time.is_some()) {
            (_, false, true) => format!("give {as_of} a time of day"),
            (true, true, false) => format!("give {}", self.front.spell("expiry-time")),
            (true, ..) => {
                format!("give {as_of} a time of day, and give {}", self.front.spell("expiry-time"))
            }
            _ => "give both a time of day".into(),
        };
        let pair = format!("as-of is {today} and {name} is {then}");
        let warning = elapsed.doubt.map(|doubt| match doubt {
            Doubt::SameDay => {
                Warning::new("same-day", format!("{pair}, so no time is left; to count hours, {times}"))
            }
            Doubt::ZoneAssumed(zone) => Warning::new(
                "zone-assumed",
                format!("{pair}; only one has a zone, so both are read in {}", zone.name()),
            ),
            Doubt::OutOfSeason(zone, city) => Warning::new(
                "zone-assumed",
                format!(
                    "{pair}; {} is read as a fixed offset, which {city} does not keep on that date. For its clock, write {city}",
                    zone.name()
                ),
            ),
            _ => Warning::new(
                "time-ignored",
                format!("{pair}, so whole days are counted; to count hours, {times}"),
            ),
        });
        warnings.extend(warning.filter(|warning| !warnings.contains(warning)));
        Ok(elapsed.years)
    }

    /// An option's expiry `when`, at `expiry-time` if it is only a date.
    pub(crate) fn at_expiry_time(&self, when: When) -> When {
        match (when, self.value("expiry-time")) {
            (When::On(date), Some(Value::Clock(clock))) if !date.is_timed() => {
                When::On(date.at(clock))
            }
            (when, _) => when,
        }
    }

    /// `as-of` on its own clock, if it was given.
    pub(crate) fn today(&self) -> Option<jiff::civil::DateTime> {
        if let Some(Value::Date(today)) = self.value("as-of") { Some(today.local()) } else { None }
    }

    /// The contract's expiry.
    pub(crate) fn expiry(&self) -> When {
        self.at_expiry_time(self.value("expiry").and_then(Value::when).unwrap_or(When::In(0.0)))
    }

    /// Years to the contract's expiry.
    pub(super) fn years_to_expiry(&self, warnings: &mut Vec<Warning>) -> Result<f64, InvalidInput> {
        let expiry = self.expiry();
        // A plain 0 that was typed asks for the payoff; 0d, or a table's 0, is an option's last day.
        let is_last_day = self.entries.get("expiry").is_some_and(|entry| {
            matches!(entry.source, Source::Place(_)) || entry.text.contains(['d', 'D'])
        });
        if expiry == When::In(0.0) && is_last_day {
            let message =
                "the expiry is 0 days, so no time is left; to count hours, give it as 6h or 0.25d";
            warnings.push(Warning::new("same-day", message));
        }
        if let Some(Value::Clock(clock)) = self.value("expiry-time")
            && !self
                .items("leg")
                .iter()
                .chain(self.items("held"))
                .flatten()
                .any(|part| matches!(part, Value::Date(_)))
            && !matches!(&expiry, When::On(at) if at.time == Some(clock.time))
        {
            let (time, expiry) = (self.describe("expiry-time"), self.describe("expiry"));
            let message = format!("{time} is not used, since {expiry} is not a date alone");
            warnings.push(Warning::new("time-ignored", message));
        }
        self.years_to("expiry", &expiry, warnings)
    }
}
