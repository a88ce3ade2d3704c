//! From a table's rows to the inputs of each option.

use jiff::civil::Time;
use uip_solver::Warning;
use uip_table::{Cell, Stored};

use super::entries::{Entry, is_same_expiry};
use super::layout::Plan;
use super::marks::Market;
use crate::error::quoted;
use crate::input::{Kind, Style, Value};
use crate::table::Line;
use crate::table::columns::{self, Right, Role};
use crate::table::symbol::{self, Symbol};
use crate::text::time::{self, Clock, Zone};
use crate::text::{date, number};
use crate::{Decimal, Error, Input, Inputs, Scenario, Source, Table};

/// Vendors write an implied volatility that they could not find as 0, as 0.00001, or below 0.
const NO_VOL: f64 = 2e-5;
/// What they write for it under other headers too.
const NO_VOL_MARKS: [f64; 4] = [-1.0, -99.0, -99.99, -999.0];
/// A workbook of the 1904 epoch has serial numbers that are this much smaller.
const DAYS_TO_1904: f64 = 1462.0;
/// When options on crypto exchanges expire, in UTC.
const CRYPTO_EXPIRY: Time = Time::constant(8, 0, 0, 0);

/// A table under a plan.
#[derive(Clone, Copy)]
pub(super) struct Reader<'a> {
    pub(super) table: &'a Table,
    pub(super) plan: &'a Plan,
    /// The flags, over what the lines above the header give.
    pub(super) defaults: &'a Inputs,
}

/// What one row says of one option.
pub(super) struct Terms {
    /// The row's own over the defaults. A quantity keeps its sign.
    pub(super) inputs: Inputs,
    /// The first cell that could not be read.
    pub(super) fault: Option<Error>,
    /// Its name, if the row has one.
    pub(super) underlying: String,
    pub(super) has_own_spot: bool,
    /// Whether the contract may deliver something other than its shares.
    pub(super) is_adjusted: bool,
    /// The market's quotes, if the book has such columns.
    pub(super) market: Option<Market>,
    pub(super) warnings: Vec<Warning>,
}

impl Reader<'_> {
    fn source(self, line: &Line, column: Option<usize>) -> Source {
        Source::Place(self.table.place(line.number, column).into())
    }

    /// Reads one cell as `input`. Only text is read under the table's conventions.
    fn set(self, own: &mut Inputs, input: Input, line: &Line, column: usize) -> Result<(), Error> {
        let (cell, source) = (line.get(column), self.source(line, Some(column)));
        let refuse = |why: &str| {
            Err(Error::Invalid(format!(
                "{} is {}, {why}",
                source.spell(input.name()),
                quoted(cell.text())
            )))
        };
        let is_date = matches!(input.kind, Kind::Date | Kind::Expiry);
        let other: Cell;
        let text = match cell.stored() {
            Stored::Formula => {
                return refuse(
                    "a formula that was saved without its value; open the workbook in a spreadsheet and save it",
                );
            }
            Stored::Error => return refuse("a spreadsheet's error; mend it, or empty the cell"),
            Stored::Number(serial)
                if is_date && self.table.counts_from_1904 && time::serial(serial).is_some() =>
            {
                other = Stored::Number(serial + DAYS_TO_1904).into();
                other.text()
            }
            Stored::Days(day) if input.kind == Kind::Clock => {
                other = Stored::Number(day).into();
                other.text()
            }
            Stored::Text if input.name() == "type" => {
                Right::of_cell(cell.text()).map_or(cell.text(), |right| right.name())
            }
            _ => cell.text(),
        };
        let style = self.plan.style();
        let style = Style {
            decimal: cell.decimal(style.decimal),
            unit: self.plan.units[column].likeliest().suffix(),
            ..style
        };
        own.set_styled(input, text, source, style)
            .map_err(|error| hinted(error, cell, style.decimal))
    }

    /// Reads the cell of a column that holds an input.
    fn read(self, own: &mut Inputs, input: Input, line: &Line, column: usize) -> Result<(), Error> {
        self.set(own, input, line, column)?;
        if let (Some(scale), Some(entry)) =
            (self.plan.scale(Role::Input(input)), own.entries.get_mut(input.name()))
            && let Value::Number(value) = &mut entry.value
        {
            *value = scale.apply(*value, 1.0);
        }
        if let Some(vol) = own.number("vol").filter(|_| input.name() == "vol") {
            let header = columns::squeezed(self.table.header.cell(column));
            let is_implied =
                header.starts_with('i') || header.ends_with("iv") || header.contains("impl");
            let written = line.get(column).number(self.plan.decimal.likeliest());
            if (is_implied && vol < NO_VOL)
                || written.is_some_and(|written| NO_VOL_MARKS.contains(&written))
            {
                own.entries.remove("vol");
            }
        }
        Ok(())
    }

    /// Everything that can be read of a row, and the first thing that cannot.
    pub(super) fn terms(self, entry: &Entry) -> Terms {
        let Entry { line, half, .. } = entry;
        let (mut own, mut warnings) = (self.defaults.blank(), Vec::new());
        let mut faults = Vec::from_iter(self.table.check_width(line).map_err(Error::Invalid).err());
        for &(role, column) in &half.columns {
            let (Role::Input(input), cell) = (role, line.get(column)) else { continue };
            if !cell.is_blank() {
                faults.extend(self.read(&mut own, input, line, column).err());
            } else if cell.text().starts_with('#') && !self.defaults.has(input.name()) {
                let cell = format!(
                    "{} is {}",
                    self.source(line, Some(column)).spell(input.name()),
                    quoted(cell.text())
                );
                warnings.push(Warning::new(
                    "default-used",
                    format!("{cell}, so it is read as if the cell were empty"),
                ));
            }
        }
        let label = |name: &str| {
            half.column(name)
                .map(|column| line.get(column))
                .filter(|cell| !cell.is_blank())
                .map(Cell::text)
        };
        let symbol = label("symbol").and_then(symbol::parse);
        faults.extend(self.add_time(&mut own, entry).err());
        faults.extend(self.add_contract(&mut own, entry, symbol).err());

        let has_own_spot = own.has("spot");
        let mut inputs = own.clone().over(self.defaults).unwrap_or_else(|error| {
            faults.push(error);
            own
        });
        if symbol.is_some_and(|symbol| symbol.is_crypto) {
            expire_at_eight(&mut inputs);
        }
        let is_adjusted = symbol.is_some_and(|symbol| symbol.is_adjusted());
        warnings.extend(symbol.filter(|_| is_adjusted).map(|symbol| {
            let root = quoted(symbol.root);
            Warning::new(
                "adjusted-contract",
                format!("the root {root} is of an adjusted contract, which may deliver other shares or cash; it is priced as a standard one, and not marked"),
            )
        }));
        // A symbol column may hold plain tickers, but a description is no name.
        let ticker = label("symbol").filter(|text| {
            symbol.is_none()
                && text.len() <= 12
                && !text.contains(|c: char| c.is_ascii_digit() || c.is_lowercase() || c == ' ')
        });
        let root = symbol.as_ref().map(Symbol::underlying).filter(|root| !root.is_empty());
        let underlying = label("underlying").or(root).or(ticker).unwrap_or_default().to_owned();
        let market = self.market(entry, inputs.number("spot").unwrap_or(1.0));
        Terms {
            inputs,
            fault: faults.into_iter().next(),
            underlying,
            has_own_spot,
            is_adjusted,
            market,
            warnings,
        }
    }

    /// Joins a column of times to today's date.
    fn add_time(self, own: &mut Inputs, Entry { line, half, .. }: &Entry) -> Result<(), Error> {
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

    /// Fills the type, the strike and the expiry from the symbol, the days and the titles.
    fn add_contract(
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
        let right = half.right.or(titles.right).map(Right::name).filter(|_| !own.has("leg"));
        for (name, text) in [("type", right), ("expiry", titles.expiry.as_deref())] {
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

    /// The required inputs that a row lacks. A row is a call by default only where none is a put.
    pub(super) fn missing(self, Terms { inputs, .. }: &Terms) -> Vec<&'static str> {
        let mut missing = inputs.missing();
        if self.plan.shows_puts.is_some() && !inputs.has("type") && !inputs.has("leg") {
            missing.push("type");
        }
        missing
    }

    pub(super) fn scenario(self, entry: &Entry, terms: &mut Terms) -> Result<Scenario, Error> {
        terms.fault.take().map_or(Ok(()), Err)?;
        let lacks = |name: &&str| {
            let (line, column) = (&entry.line, entry.half.column(name));
            let found = column.map(|column| format!(", which is {}", quoted(line.cell(column))));
            let place = self.table.place(line.number, column) + &found.unwrap_or_default();
            format!("no {name} ({place}); {} would fill it", terms.inputs.front.spell(name))
        };
        match &self.missing(terms)[..] {
            [] => terms.inputs.resolve(),
            names => Err(Error::Invalid(Vec::from_iter(names.iter().map(lacks)).join("; "))),
        }
    }

    pub(super) fn has_market(self) -> bool {
        self.plan
            .halves
            .iter()
            .any(|half| half.column("market-bid").or(half.column("market-ask")).is_some())
    }

    /// The market's bid and ask, where they are numbers.
    fn market(self, Entry { line, half, .. }: &Entry, spot: f64) -> Option<Market> {
        let quote = |role: Role| {
            let price =
                line.get(half.column(role.name())?).number(self.plan.decimal.likeliest())?;
            Some(self.plan.scale(role).map_or(price, |scale| scale.apply(price, spot)))
        };
        self.has_market().then(|| [Role::MarketBid, Role::MarketAsk].map(quote))
    }
}

/// Gives an expiry that is only a date its exchange's hour, where today has a time to count from.
fn expire_at_eight(inputs: &mut Inputs) {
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

/// Says so where a value would be a number under the other decimal mark.
fn hinted(error: Error, cell: &Cell, decimal: Decimal) -> Error {
    let (own, other) = if decimal == Decimal::Point {
        ("point", Decimal::Comma)
    } else {
        ("comma", Decimal::Point)
    };
    match (number::parse(cell.text(), decimal), number::parse(cell.text(), other)) {
        (None, Some(_)) => Error::Invalid(format!(
            "{error}. The table is read with a decimal {own}; --decimal sets that"
        )),
        _ => error,
    }
}
