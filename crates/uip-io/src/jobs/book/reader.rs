//! From a table's rows to the inputs of each option.

use std::hash::{DefaultHasher, Hash, Hasher};

use uip_table::{Survey, is_blank};

use super::units::Units;
use crate::input::{Kind, Style, Value};
use crate::table::columns::{self, Role};
use crate::table::layout::{self, Half};
use crate::table::{Line, symbol};
use crate::text::{date, number};
use crate::{Decimal, Error, Input, Inputs, Scenario, Source, Table};

/// Vendors write an implied volatility that they could not find as 0 or as 0.00001.
const NO_VOL: f64 = 2e-5;

/// One option of the book, still as text.
pub(super) struct Entry<'a> {
    pub(super) line: Line,
    pub(super) half: &'a Half,
    /// What the nearest titles above say: the type, and the expiry.
    titles: Titles,
}

#[derive(Debug, Clone, Default)]
struct Titles {
    kind: Option<&'static str>,
    expiry: Option<String>,
}

impl Titles {
    fn read(&mut self, text: &str) {
        self.kind = columns::half(text).or(self.kind);
        if date::parse(text).is_some() {
            self.expiry = Some(text.to_owned());
        }
    }
}

pub(super) struct Reader {
    pub(super) table: Table,
    pub(super) halves: Vec<Half>,
    /// The flags, over what the lines above the header give.
    pub(super) defaults: Inputs,
    /// Each column's conventions.
    pub(super) styles: Vec<Style>,
    pub(super) count: usize,
    /// The rows that are titles or footers: how many, and the first.
    pub(super) remarks: Option<(usize, usize)>,
    /// Notes on columns of fractions that hold some large numbers.
    pub(super) outliers: Vec<String>,
    pub(super) fingerprint: u64,
}

impl Reader {
    pub(super) fn new(table: Table, flags: &Inputs) -> Result<Self, Error> {
        let mut halves = layout::halves(&table)?;
        for half in &mut halves {
            // Days to expiry need no date for today, and a symbol's date is never in doubt.
            let dated = flags.has("as-of") || half.column("as-of").is_some();
            let surer = (half.column("days").is_some() && !dated)
                || half.column("symbol").is_some_and(|column| {
                    layout::holds_symbols(&table, column) && has_doubtful_dates(&table, half)
                });
            let dropped = if surer {
                "expiry"
            } else if half.column("expiry").is_some() {
                "days"
            } else {
                ""
            };
            half.columns.retain(|(role, _)| role.name() != dropped);
        }
        let mut reader = Self {
            table,
            halves,
            defaults: flags.clone(),
            styles: vec![],
            count: 0,
            remarks: None,
            outliers: vec![],
            fingerprint: 0,
        };
        reader.survey(flags)?;
        reader.check_complete()?;
        Ok(reader)
    }

    fn survey(&mut self, flags: &Inputs) -> Result<(), Error> {
        let (table, mut survey, mut hasher) =
            (&self.table, Survey::default(), DefaultHasher::new());
        let columns: Vec<(Role, usize)> =
            self.halves.iter().flat_map(|half| half.columns.clone()).collect();
        let (mut units, mut count, mut remarks) = (Units::new(table)?, 0, None);
        for line in table.rows() {
            let line = line?;
            (line.number, Vec::from_iter(line.texts())).hash(&mut hasher);
            if self.title(&line).is_some() {
                remarks =
                    Some(remarks.map_or((1, line.number), |(count, first)| (count + 1, first)));
                continue;
            }
            count += self.halves.iter().filter(|half| self.is_filled(half, &line)).count();
            for &(role, column) in &columns {
                let text = line.cell(column);
                match if let Role::Input(input) = role { input.kind } else { Kind::Number } {
                    _ if matches!(role, Role::Id | Role::Symbol) => {}
                    Kind::Date | Kind::Expiry if date::parse(text).is_some() => {
                        survey.date(text, line.number, column)
                    }
                    Kind::Legs => text
                        .split([':', ' ', ';', '|'])
                        .for_each(|part| survey.number(table, part, line.number, column)),
                    _ => survey.number(table, text, line.number, column),
                }
                units.count(role, text, line.number, column);
            }
        }
        let style = table.style(&survey)?;
        self.styles = vec![style; table.header.cells.len()];
        for &(role, column) in &columns {
            self.styles[column].unit = units.unit(role, column)?;
            self.outliers.extend(
                units.outliers(role, column).filter(|_| self.styles[column].unit.is_empty()),
            );
        }
        self.defaults = flags.clone().over(&layout::preamble(table, style, flags.blank()))?;
        let texts: Vec<_> =
            self.defaults.entries.iter().map(|(name, entry)| (name, &entry.text)).collect();
        (format!("{:?}{:?}{texts:?}", self.styles, self.halves), env!("CARGO_PKG_VERSION"))
            .hash(&mut hasher);
        (self.count, self.remarks, self.fingerprint) = (count, remarks, hasher.finish());
        Ok(())
    }

    /// Refuses at once a book in which every row would lack the same input.
    fn check_complete(&self) -> Result<(), Error> {
        let (table, half) = (&self.table, &self.halves[0]);
        if half.columns.is_empty() {
            let why = format!(
                "no column is an input, among {}; name one with --column, as in --column strike=HEADER",
                table.listed(0..table.header.cells.len())
            );
            return Err(table.invalid(why));
        }
        let mut missing: Option<Vec<&str>> = None;
        for entry in self.entries().take(1000) {
            let Ok(inputs) = self.inputs(&entry?) else { continue };
            let lacking = inputs.missing();
            missing
                .get_or_insert_with(|| lacking.clone())
                .retain(|name| lacking.contains(name) && half.column(name).is_none());
        }
        match missing.unwrap_or_default()[..] {
            [] => Ok(()),
            ref names => {
                let flags: Vec<String> =
                    names.iter().map(|name| self.defaults.front.spell(name)).collect();
                Err(table.invalid(format!(
                    "no column gives {}; give {}, or name a column with --column {}=HEADER",
                    names.join(", "),
                    flags.join(", "),
                    names[0]
                )))
            }
        }
    }

    /// The text of a row that is a title or a footer, not an option.
    fn title<'a>(&self, line: &'a Line) -> Option<&'a str> {
        let mut filled = line.filled();
        let (text, alone) = (filled.next()?, filled.next().is_none());
        let is_words = text.contains(' ')
            || columns::half(text).is_some()
            || date::parse(text).is_some()
            || text.starts_with('#');
        let is_option = symbol::parse(text).is_some()
            || self.halves[0].column("leg").is_some_and(|column| line.cell(column) == text);
        (alone
            && is_words
            && !is_option
            && self.table.header.cells.len() > 2
            && !self.table.is_records())
        .then_some(text)
    }

    /// Whether a row has this half: a strike may list a call and no put.
    fn is_filled(&self, half: &Half, line: &Line) -> bool {
        let is_own = |column: &(Role, usize)| {
            !self.halves.iter().all(|other| other.columns.contains(column))
        };
        let filled = |half: &Half| {
            half.columns.iter().any(|column| is_own(column) && !line.cell(column.1).is_empty())
        };
        filled(half) || !self.halves.iter().any(filled)
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = Result<Entry<'_>, Error>> + Send {
        let mut titles = Titles::default();
        if let Some([text]) =
            self.table.preamble.last().map(|line| Vec::from_iter(line.filled())).as_deref()
        {
            titles.kind = columns::half(text);
        }
        self.table.rows().flat_map(move |line| match line {
            Err(error) => vec![Err(error.into())],
            Ok(ref line) if let Some(text) = self.title(line) => {
                titles.read(text);
                vec![]
            }
            Ok(ref line) => {
                let halves = self.halves.iter().filter(|half| self.is_filled(half, line));
                halves
                    .map(|half| Ok(Entry { line: line.clone(), half, titles: titles.clone() }))
                    .collect()
            }
        })
    }

    fn source(&self, line: &Line, column: usize) -> Source {
        Source::Place(self.table.place(line.number, Some(column)).into())
    }

    /// The row's own inputs over the defaults.
    fn inputs(&self, Entry { line, half, titles }: &Entry) -> Result<Inputs, Error> {
        self.table.check_width(line).map_err(Error::Invalid)?;
        let mut own = self.defaults.blank();
        for &(role, column) in
            half.columns.iter().filter(|(_, column)| !is_blank(line.cell(*column)))
        {
            let input = match role {
                Role::Input(input) => input,
                Role::Days => Input::known("expiry"),
                _ => continue,
            };
            own.set_styled(
                input,
                line.cell(column),
                self.source(line, column),
                self.styles[column],
            )
            .map_err(|error| self.hinted(error, line.cell(column), column))?;
        }
        let is_implied = half
            .column("vol")
            .is_some_and(|column| self.table.header.cell(column).to_lowercase().starts_with('i'));
        if is_implied && own.number("vol").is_some_and(|vol| (0.0..NO_VOL).contains(&vol)) {
            own.entries.remove("vol");
        }
        if let Some((column, symbol)) = half
            .column("symbol")
            .and_then(|column| Some((column, symbol::parse(line.cell(column))?)))
        {
            self.add_symbol(&mut own, symbol, self.source(line, column))?;
        }
        let place = Source::Place(self.table.place(line.number, None).into());
        for (name, text) in
            [("type", half.kind.or(titles.kind)), ("expiry", titles.expiry.as_deref())]
        {
            if let (Some(text), false) = (text, own.has(name) || (name == "type" && own.has("leg")))
            {
                own.set_styled(
                    Input::known(name),
                    text,
                    place.clone(),
                    Style { unit: "", ..self.styles[0] },
                )?;
            }
        }
        own.over(&self.defaults)
    }

    /// A symbol fills what the columns leave out, and must agree with the rest.
    fn add_symbol(
        &self,
        own: &mut Inputs,
        symbol: symbol::Symbol,
        source: Source,
    ) -> Result<(), Error> {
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
                    (strike - symbol.strike).abs() < 0.01
                }
                // Old symbols name the Saturday after the last trading day.
                Some(Value::Date(expiry)) => {
                    date::years_between(expiry.date, symbol.expiry).abs() < 1.5 / 365.0
                }
                Some(_) => true,
            };
            if !agrees {
                return Err(Error::Invalid(format!(
                    "{} disagrees with {}, which is {text}",
                    own.describe(name),
                    source.spell("the symbol")
                )));
            }
        }
        Ok(())
    }

    /// Says so where a value would be a number under the other decimal mark.
    fn hinted(&self, error: Error, text: &str, column: usize) -> Error {
        let (own, other) = if self.styles[column].decimal == Decimal::Point {
            ("point", Decimal::Comma)
        } else {
            ("comma", Decimal::Point)
        };
        match (number::parse(text, self.styles[column].decimal), number::parse(text, other)) {
            (None, Some(_)) => Error::Invalid(format!(
                "{error}. The table is read with a decimal {own}; --decimal sets that"
            )),
            _ => error,
        }
    }

    pub(super) fn scenario(&self, entry: &Entry) -> Result<Scenario, Error> {
        let (inputs, line) = (self.inputs(entry)?, &entry.line);
        if let Some(&name) = inputs.missing().first() {
            let (flag, column) = (inputs.front.spell(name), entry.half.column(name));
            let found = column
                .map(|column| format!(", which is {}", crate::error::quoted(line.cell(column))));
            let place = self.table.place(line.number, column) + &found.unwrap_or_default();
            return Err(Error::Invalid(format!("no {name} ({place}); {flag} would fill it")));
        }
        inputs.resolve()
    }

    /// The market's bid or ask, if the row has one that is a number.
    pub(super) fn market(&self, entry: &Entry, name: &str) -> Option<f64> {
        let column = entry.half.column(name)?;
        number::parse(entry.line.cell(column), self.styles[column].decimal)
            .map(|number| number.value)
    }
}

/// Whether the expiry column's first dates leave the order of day and month open.
fn has_doubtful_dates(table: &Table, half: &Half) -> bool {
    let Some(column) = half.column("expiry").filter(|_| table.reading.date_order.is_none()) else {
        return false;
    };
    table
        .rows()
        .take(1000)
        .flatten()
        .any(|line| date::parse(line.cell(column)).is_some_and(|date| date.under(None).is_none()))
}
