//! From a table's rows to the inputs of each option.

use uip_solver::Warning;
use uip_table::{Cell, Stored};

use super::contract::expire_at_eight;
use super::entries::Entry;
use super::layout::Plan;
use super::marks::Market;
use crate::error::quoted;
use crate::input::{Kind, Style, Value};
use crate::table::columns::{self, Right, Role};
use crate::table::symbol::{self, Symbol};
use crate::table::{Line, Table};
use crate::text::number::Decimal;
use crate::text::{number, time};
use crate::{Error, Input, Inputs, Scenario, Source};

/// Vendors write an implied volatility that they could not find as 0, as 0.00001, or below 0.
const NO_VOL: f64 = 2e-5;
/// What they write for it under other headers too.
const NO_VOL_MARKS: [f64; 4] = [-1.0, -99.0, -99.99, -999.0];
/// A lone strike of this many times the spot is more likely a slip than an option.
const FAR_STRIKE: f64 = 50.0;
/// Stands in until the volatility is implied. It is low, so that a value at it is about the least.
const VOL_TO_COME: f64 = 0.02;
/// A workbook of the 1904 epoch has serial numbers that are this much smaller.
const DAYS_TO_1904: f64 = 1462.0;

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
    pub(super) fn source(self, line: &Line, column: Option<usize>) -> Source {
        Source::Place(self.table.place(line.number, column).into())
    }

    /// Reads one cell as `input`. Only text is read under the table's conventions.
    pub(super) fn set(
        self,
        own: &mut Inputs,
        input: Input,
        line: &Line,
        column: usize,
    ) -> Result<(), Error> {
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
            _ if input.name() == "type"
                && let Some(right) = Right::under(self.table.header.cell(column), cell.text()) =>
            {
                right.name()
            }
            _ if input.name() == "exercise" => {
                columns::style_under(self.table.header.cell(column), cell.text())
                    .unwrap_or(cell.text())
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
            if input.name() == "expiry" && entry.titles.complete(cell.text()) {
                continue;
            }
            if input.name() == "cash-dividend"
                && let Some(amount) = cell.number(self.plan.decimal.likeliest())
                && let Some(dates) = half.column("ex-dividend")
            {
                faults.extend(self.add_dividend(&mut own, line, [column, dates], amount).err());
            } else if !cell.is_blank() {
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
        if self.plan.options.imply_vol {
            inputs.entries.remove("vol-at");
            inputs = inputs.with("vol", VOL_TO_COME);
        }
        if symbol.is_some_and(|symbol| symbol.is_crypto) {
            expire_at_eight(&mut inputs);
        }
        if let (Some(strike), Some(spot)) = (inputs.number("strike"), inputs.number("spot"))
            && strike > FAR_STRIKE * spot
        {
            let message = format!(
                "the strike, {strike}, is over {FAR_STRIKE} times the spot, {spot}; are they in the same units?"
            );
            warnings.push(Warning::new("strike-scale", message));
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
