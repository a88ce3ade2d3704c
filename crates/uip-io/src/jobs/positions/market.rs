//! A second table, with a spot, a volatility or any other input for each underlying.

use std::collections::HashMap;

use super::position::OF_A_ROW;
use super::{headers, names};
use crate::input::Value;
use crate::jobs::book::records::{Found, Record, Records};
use crate::table::Table;
use crate::{Error, Input, Inputs};

/// What the table says of each underlying, by its key, or why that cannot be read.
pub(super) type Markets = HashMap<String, Result<Inputs, String>>;

fn name<'a>(record: &'a Record) -> Option<&'a str> {
    let named = ["underlying", "symbol", "id"].iter().find_map(|role| record.label(role));
    // A frame's index has no header.
    named.or_else(|| {
        let mut texts = record.line.cells.iter().filter(|cell| cell.is_text());
        texts.find(|cell| cell.text().contains(char::is_alphabetic)).map(|cell| cell.text())
    })
}

/// Adds a row to those of its underlying. Rows with an expiry are the points of a volatility curve.
fn add(all: &mut Inputs, record: Record) -> Result<(), Error> {
    let own = record.inputs;
    record.fault.map_or(Ok(()), Err)?;
    let point = own.value("expiry").zip(own.number("vol"));
    if let Some((when, vol)) = point {
        let text = match when {
            Value::Date(moment) => format!("{moment}:{vol:?}"),
            _ => format!("{}:{vol:?}", own.number("expiry").unwrap_or_default()),
        };
        all.set(Input::known("vol-at"), &text, own.entries["vol"].source.clone())?;
    }
    for (&name, entry) in &own.entries {
        let is_kept =
            ["multiplier", "exercise"].contains(&name) || (name == "vol" && point.is_none());
        if OF_A_ROW.contains(&name) && !is_kept {
            continue;
        }
        if all.value(name).is_some_and(|value| *value != entry.value) {
            let (ours, theirs) = (own.describe(name), all.describe(name));
            return Err(Error::Invalid(format!("{ours} disagrees with {theirs}")));
        }
        all.entries.insert(name, entry.clone());
    }
    Ok(())
}

/// Reads it, and says how.
pub(super) fn read(mut table: Table, flags: &Inputs) -> Result<(Markets, Vec<String>), Error> {
    // Here a price is the underlying's, and a column headed "Underlying" or "Stock" its name.
    let has_spots = Records::new(&table, flags)?.column("spot").is_some();
    if let Some(column) = headers::price_column(&table.header).filter(|_| !has_spots) {
        table.choose("spot", (column + 1).to_string());
    }
    let (records, mut markets) = (Records::new(&table, &flags.blank())?, Markets::new());
    for found in records.rows() {
        let Found::Record(record) = found? else { continue };
        let Some(key) = name(&record).map(names::key) else {
            let row = record.line.number;
            return Err(table.invalid(format!(
                "row {row} names no underlying; add a column headed Underlying"
            )));
        };
        let market = markets.entry(key).or_insert_with(|| Ok(flags.blank()));
        if let Ok(inputs) = market
            && let Err(error) = add(inputs, *record)
        {
            *market = Err(table.invalid(error).to_string());
        }
    }
    if markets.values().all(|market| market.as_ref().is_ok_and(|inputs| inputs.entries.is_empty()))
    {
        return Err(table.invalid("it gives no input for any underlying; expected columns such as Underlying, Spot and Vol"));
    }
    let notes = records.notes(&[]).into_iter().map(|note| format!("{}: {note}", table.name));
    Ok((markets, notes.collect()))
}
