//! What an account holds, by underlying: its hedges, and quotes against it.

mod against;
mod curve;
mod early;
mod headers;
mod hedge;
mod market;
mod names;
mod output;
mod position;
mod rows;
mod statement;
mod triggers;

use std::collections::{BTreeMap, HashMap, HashSet};

use uip_solver::Warning;

use self::headers::Headers;
pub use self::hedge::HedgeOptions;
use self::position::{Position, Skipped};
use self::rows::{Held, Row, Rows};
use self::statement::Statement;
use super::book::records::{Found, Records};
use crate::error::quoted;
use crate::table::Table;
use crate::{Error, Inputs};

/// The shares and options of a broker's export or a plain table, by underlying.
#[derive(Debug, Clone)]
pub struct Positions {
    file: String,
    /// In the order of their first rows.
    all: Vec<Position>,
    skipped: Vec<Skipped>,
    notes: Vec<String>,
    /// The underlying that the user named.
    picked: Option<String>,
    memo: against::Memo,
    /// The solves of these legs alone, which the rows of a book share.
    pub(super) baselines: uip_solver::Baselines,
}

/// The first few of `items`, and how many more there are.
fn some_of(items: impl IntoIterator<Item = String>) -> String {
    const MOST_SHOWN: usize = 20;
    let mut items = items.into_iter();
    let shown = Vec::from_iter(items.by_ref().take(MOST_SHOWN)).join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// A warning that lists the rows which were `skipped`, if there are any.
fn skipped_warning<'a>(skipped: impl IntoIterator<Item = &'a Skipped>) -> Option<Warning> {
    let each = |it: &Skipped| format!("row {} ({}, {})", it.row, quoted(&it.label), it.reason);
    let listed = some_of(skipped.into_iter().map(each));
    (!listed.is_empty()).then(|| Warning::new("rows-skipped", format!("left out {listed}")))
}

/// Every row that holds something, in the file's order, and how the table was read.
fn read(mut table: Table, flags: &Inputs) -> Result<(Vec<Row>, Vec<String>), Error> {
    headers::prepare(&mut table)?;
    let (table, mut dates) = (&table, flags.clone());
    dates.entries.retain(|name, _| ["as-of", "expiry-time"].contains(name));
    let records = Records::new(table, &dates)?;
    let statement = Statement::of(table, records.decimal())?;
    let records = records.over(&statement.inputs(table, flags)?)?;
    let quantity = records.column("quantity");
    if quantity.or(records.column("leg")).is_none() {
        let columns = table.listed(0..table.header.cells.len());
        return Err(table.invalid(format!(
            "no column gives the quantity held, among {columns}; name one with --column quantity=HEADER"
        )));
    }
    let labels = ["symbol", "underlying", "id"].into_iter().filter_map(|role| records.column(role));
    let headers = Headers::of(table, quantity, &Vec::from_iter(labels))?;
    let is_outline = Rows::is_outline(table, &records);
    let mut reader =
        Rows { table, records: &records, headers: &headers, is_outline, heading: String::new() };

    let (mut rows, mut others, mut is_below_heading) = (Vec::<Row>::new(), Vec::new(), false);
    for found in records.rows() {
        let record = match found? {
            Found::Record(record) if record.line.filled().next().is_none() => continue,
            Found::Record(record) if headers.is_repeat(&record.line) => {
                others.push(("lots that a summary repeats", record.line.number));
                continue;
            }
            Found::Record(record) => record,
            Found::Other(what, line) => {
                others.push((what, line.number));
                continue;
            }
        };
        let is_heading = reader.is_heading(&record);
        let row = reader.read(*record);
        // A heading repeats the quantity of the row of shares below it.
        if is_below_heading && !is_heading && matches!(row.held, Held::Shares { .. }) {
            rows.pop();
        }
        is_below_heading = is_heading;
        rows.push(row);
    }
    let ours: HashSet<usize> = rows.iter().map(|row| row.number).collect();
    let more = Vec::from_iter(statement.rows.into_iter().filter(|row| !ours.contains(&row.number)));
    let elsewhere: HashSet<usize> = more.iter().map(|row| row.number).collect();
    rows.extend(more);
    rows.sort_by_key(|row| row.number);

    let mut notes = records.notes(&headers.read());
    if !elsewhere.is_empty() {
        notes.push(format!(
            "also read {} rows in sections of shares, futures or the like",
            elsewhere.len()
        ));
    }
    let above = records.defaults();
    let named = above.entries.keys().filter(|name| rows::is_from_file(above, name));
    notes.extend(named.map(|name| format!("where a row has none, took {}", above.describe(name))));
    let mut counts = BTreeMap::new();
    for (what, row) in others.into_iter().filter(|(_, row)| !elsewhere.contains(row)) {
        counts.entry(what).or_insert((0, row)).0 += 1;
    }
    notes.extend(counts.into_iter().map(|(what, (count, first))| {
        format!("took {count} rows for {what}, the first at row {first}")
    }));
    Ok((rows, notes))
}

impl Positions {
    /// Reads `table`. Of `inputs`, only today's date and the time of expiries are used here.
    ///
    /// # Errors
    ///
    /// If a column or a convention is in doubt, or no column has quantities. A row that cannot be
    /// read fails only its own underlying, once that is used.
    pub fn new(table: crate::Table, inputs: &Inputs) -> Result<Self, Error> {
        let table = table.0;
        let file = table.name.clone();
        let (rows, notes) = read(table, inputs)?;
        let (mut all, mut places) = (Vec::new(), HashMap::new());
        let (mut skipped, mut beside) = (Vec::new(), Vec::new());
        let is_named = rows
            .iter()
            .any(|row| !row.underlying.is_empty() && !matches!(row.held, Held::Other(_)));
        for mut row in rows {
            let key = names::key(&row.underlying);
            if let Held::Other(what) = row.held {
                skipped.push(Skipped { row: row.number, label: row.label, reason: what.into() });
                beside.extend((!key.is_empty()).then_some((key, skipped.len() - 1)));
                continue;
            }
            if is_named && key.is_empty() && !matches!(row.held, Held::Unread(_)) {
                row.held = Held::Unread(format!(
                    "row {} names no underlying, though other rows do",
                    row.number
                ));
            }
            let place = *places.entry(key).or_insert_with(|| {
                all.push(Position::new(&row.underlying, inputs));
                all.len() - 1
            });
            all[place].add(row, &file);
        }
        // A future on the same underlying has a delta, which the band leaves out.
        for (key, index) in beside {
            if let Some(&place) = places.get(&key) {
                all[place].warnings.extend(skipped_warning([&skipped[index]]));
            }
        }
        for index in 0..all.len() {
            let root = names::coded_root(&all[index].name).filter(|_| all[index].lots.is_empty());
            if let Some(&place) = root.and_then(|root| places.get(&names::key(root))) {
                let name = quoted(&all[index].name);
                let message = format!(
                    "{name} is taken for another share; if it is an option, give its type, strike and expiry in columns"
                );
                all[place].warnings.push(Warning::new("rows-skipped", message));
            }
        }
        if let Some(&nameless) = places.get("").filter(|_| is_named) {
            let message = format!("the position may be incomplete: {}", all[nameless].faults[0]);
            let named = all.iter_mut().filter(|position| !position.name.is_empty());
            named.for_each(|position| {
                position.warnings.push(Warning::new("rows-skipped", &message))
            });
        }
        let (memo, baselines) = Default::default();
        Ok(Self { file, all, skipped, notes, picked: None, memo, baselines })
    }

    /// Takes each underlying's spot, volatility or other inputs from `table`, in place of the
    /// positions' own.
    ///
    /// # Errors
    ///
    /// If it is in doubt, or names none of the underlyings.
    pub fn with_market(mut self, table: crate::Table, inputs: &Inputs) -> Result<Self, Error> {
        let name = table.0.name.clone();
        let (mut markets, notes) = market::read(table.0, inputs)?;
        let count = markets.len();
        for position in &mut self.all {
            match markets.remove(&names::key(&position.name)) {
                Some(Ok(inputs)) => position.market = inputs,
                Some(Err(why)) => position.faults.push(why),
                None => {}
            }
        }
        if markets.len() == count {
            return Err(Error::Invalid(format!("{name} has no row for {}", self.names())));
        }
        self.notes.extend(notes);
        Ok(self)
    }

    /// Keeps only what is held on `underlying`.
    ///
    /// # Errors
    ///
    /// If nothing is.
    pub fn only(mut self, underlying: &str) -> Result<Self, Error> {
        let Some(position) = self.find(underlying).cloned() else {
            let (name, file, names) = (quoted(underlying), &self.file, self.names());
            return Err(Error::Invalid(format!(
                "--underlying is {name}, but {file} holds {names}"
            )));
        };
        (self.all, self.picked) = (vec![position], Some(underlying.into()));
        Ok(self)
    }

    /// How the tables were read.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The position on `underlying`. A file that names none holds whichever is asked for.
    fn find(&self, underlying: &str) -> Option<&Position> {
        let key = names::key(underlying);
        match &self.all[..] {
            [only] if only.name.is_empty() => Some(only),
            all => all.iter().find(|position| names::key(&position.name) == key),
        }
    }

    fn names(&self) -> String {
        match self.all.is_empty() {
            true => "no shares or options".into(),
            false => some_of(self.all.iter().map(Position::title)),
        }
    }

    /// What is assumed of options whose rows give no multiplier.
    fn multiplier_notes(&self, flags: &Inputs) -> Vec<String> {
        let open = self.all.iter().filter(|position| !position.market.has("multiplier"));
        let lots =
            open.flat_map(|position| &position.lots).filter(|lot| lot.2.multiplier.is_none());
        let (listed, plain): (Vec<_>, Vec<_>) = lots.partition(|lot| lot.2.is_listed);
        let flag = flags.front.spell("multiplier");
        let notes = [
            (
                listed,
                format!(
                    "listed options with no multiplier are taken to be on 100 shares; {flag} changes that"
                ),
            ),
            (
                plain,
                format!(
                    "options with no multiplier are taken to be on 1 share; listed US options need {flag} 100"
                ),
            ),
        ];
        let notes =
            notes.into_iter().filter(|(lots, _)| !lots.is_empty() && !flags.has("multiplier"));
        notes.map(|(_, note)| note).collect()
    }
}
