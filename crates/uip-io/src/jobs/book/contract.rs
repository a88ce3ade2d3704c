//! The terms of an option that a row gives in other ways than by an input's own column.

use jiff::civil::Time;

use super::entries::{Entry, is_same_expiry};
use super::reader::Reader;
use crate::input::Value;
use crate::table::Line;
use crate::table::columns::{self, Right};
use crate::table::symbol::Symbol;
use crate::text::date;
use crate::text::time::{Clock, Zone};
use crate::{Error, Input, Inputs, Source};

/// When options on crypto exchanges expire, in UTC.
const CRYPTO_EXPIRY: Time = Time::constant(8, 0, 0, 0);

impl Reader<'_> {
    /// Joins a column of times to today's date.
    pub(super) fn add_time(
        self,
        own: &mut Inputs,
        Entry { line, half, .. }: &Entry,
    ) -> Result<(), Error> {
        let Some(column) = half.column("as-of-time").filter(|&column| !line.get(column).is_blank())
        else {
            return Ok(());
        };
        let Some(mut today) =
            own.entries.get("as-of").or(self.defaults.entries.get("as-of")).cloned()
        else {
            return Ok(());
        };
        // It is read as the only input that is a time of day.
        let mut probe = own.blank();
        self.set(&mut probe, Input::known("expiry-time"), line, column).map_err(|error| {
            Error::Invalid(error.to_string().replacen("expiry-time", "as-of-time", 1))
        })?;
        if let (Value::Date(date), Some(Value::Clock(clock))) =
            (&mut today.value, probe.value("expiry-time"))
            && !date.is_timed()
        {
            *date = date.at(clock);
            own.entries.insert("as-of", today);
        }
        Ok(())
    }

    /// Joins a dividend's amount to its date. An amount of 0 is no dividend, and needs none.
    pub(super) fn add_dividend(
        self,
        own: &mut Inputs,
        line: &Line,
        [amounts, dates]: [usize; 2],
        amount: f64,
    ) -> Result<(), Error> {
        // The date is read as the only input that is a date alone.
        let mut probe = own.blank();
        if amount != 0.0 {
            self.set(&mut probe, Input::known("as-of"), line, dates).map_err(|error| {
                Error::Invalid(error.to_string().replacen("as-of", "ex-dividend", 1))
            })?;
        }
        let text = match probe.value("as-of") {
            Some(Value::Date(moment)) => format!("{}:{amount:?}", moment.date),
            _ => "[]".into(),
        };
        own.set(Input::known("cash-dividend"), &text, self.source(line, Some(amounts)))
    }

    /// Fills the contract's terms from the symbol, the days, the titles and the type's wording.
    pub(super) fn add_contract(
        self,
        own: &mut Inputs,
        entry: &Entry,
        symbol: Option<Symbol>,
    ) -> Result<(), Error> {
        let Entry { line, half, titles } = entry;
        let has_expiry = own.has("expiry");
        let agreed = symbol.map_or(Ok(()), |symbol| self.add_symbol(own, entry, symbol));
        if let Some(column) = half.column("days").filter(|&column| !line.get(column).is_blank()) {
            let mut days = own.blank();
            let read = self.set(&mut days, Input::known("expiry"), line, column);
            if !has_expiry || self.prefers_days(own, days.number("expiry")) {
                read?;
                own.entries.append(&mut days.entries);
            }
        }
        // India's exchanges end a symbol in CE or PE.
        let code = half
            .column("symbol")
            .map(|column| line.cell(column))
            .filter(|code| code.ends_with('E'));
        let right = half
            .right
            .or(code.and_then(Right::of_code))
            .or(titles.right)
            .map(Right::name)
            .filter(|_| !own.has("leg"));
        let style = half.column("type").and_then(|column| columns::style_in(line.cell(column)));
        for (name, text) in
            [("type", right), ("expiry", titles.expiry.as_deref()), ("exercise", style)]
        {
            if let Some(text) = text.filter(|_| !own.has(name)) {
                own.set_styled(
                    Input::known(name),
                    text,
                    self.source(line, None),
                    self.plan.style(),
                )?;
            }
        }
        agreed
    }

    /// Whether the days to expiry say more than the row's expiry does: today is unknown, or their
    /// fraction gives the time of day that a date lacks.
    fn prefers_days(self, own: &Inputs, years: Option<f64>) -> bool {
        let has = |name: &str| own.has(name) || self.defaults.has(name);
        let is_named = |role: &str| {
            self.table
                .reading
                .columns
                .iter()
                .any(|(name, header)| columns::same(name, role) && header != "none")
        };
        match (own.value("as-of"), own.value("expiry"), years) {
            _ if is_named("days") => true,
            (Some(Value::Date(today)), Some(Value::Date(expiry)), Some(years)) => {
                let apart = 365.0 * (date::years_between(today.date, expiry.date) - years).abs();
                self.plan.has_exact_days
                    && apart < 1.0
                    && !has("expiry-time")
                    && !(expiry.is_timed() && today.time.is_some())
            }
            _ => {
                !has("as-of")
                    || (!own.has("as-of")
                        && matches!(self.defaults.entries["as-of"].source, Source::Place(_))
                        && self.plan.has_exact_days)
            }
        }
    }

    /// A symbol fills what the columns leave out, and must agree with the rest.
    fn add_symbol(
        self,
        own: &mut Inputs,
        Entry { line, half, .. }: &Entry,
        symbol: Symbol,
    ) -> Result<(), Error> {
        let source = self.source(line, half.column("symbol"));
        // The OCC counts strikes in thousandths. A column may do so too, and so may a symbol that
        // has lost its leading zeros.
        if own.number("strike").is_some_and(|strike| (strike - 1e3 * symbol.strike).abs() < 0.5) {
            own.entries.remove("strike");
        }
        let mut disagreement = Ok(());
        for (name, text) in [
            ("type", symbol.kind.into()),
            ("strike", symbol.strike.to_string()),
            ("expiry", symbol.expiry.to_string()),
        ] {
            let agrees = match own.value(name) {
                None => {
                    own.has("leg") && name != "expiry"
                        || own.set(Input::known(name), &text, source.clone()).is_ok()
                }
                Some(Value::Choice(kind)) => *kind == symbol.kind,
                Some(Value::Number(strike)) if name == "strike" => {
                    [1.0, 1e3].iter().any(|scale| (strike - symbol.strike / scale).abs() < 0.01)
                }
                Some(Value::Date(expiry)) => is_same_expiry(expiry.date, symbol.expiry),
                Some(_) => true,
            };
            if !agrees && disagreement.is_ok() {
                let (own, theirs) = (own.describe(name), source.spell("the symbol"));
                disagreement =
                    Err(Error::Invalid(format!("{own} disagrees with {theirs}, which is {text}")));
            }
        }
        disagreement
    }
}

/// Gives an expiry that is only a date its exchange's hour, where today has a time to count from.
pub(super) fn expire_at_eight(inputs: &mut Inputs) {
    let is_timed =
        matches!(inputs.value("as-of"), Some(Value::Date(today)) if today.time.is_some());
    if is_timed
        && !inputs.has("expiry-time")
        && let Some(Value::Date(expiry)) =
            inputs.entries.get_mut("expiry").map(|entry| &mut entry.value)
        && !expiry.is_timed()
    {
        *expiry = expiry.at(&Clock { time: CRYPTO_EXPIRY, zone: Some(Zone::utc()) });
    }
}
