//! What to tell the user about how a book was read.

use super::reader::Reader;
use crate::{DateOrder, Decimal, Source};

pub(super) fn notes(reader: &Reader) -> Vec<String> {
    let (table, defaults, mut notes) = (&reader.table, &reader.defaults, Vec::new());
    for half in &reader.halves {
        let read = half.columns.iter().map(|&(role, column)| {
            let unit = match reader.styles[column].unit {
                "%" => " in percent",
                "bp" => " in basis points",
                _ => "",
            };
            let number = if reader.halves.len() > 1 {
                format!(" (column {})", column + 1)
            } else {
                String::new()
            };
            format!("{}{number} as {}{unit}", table.heading(column), role.name())
        });
        let whose = half.kind.map_or(String::new(), |kind| format!("for {kind}s, "));
        notes.push(format!("{whose}read {}", Vec::from_iter(read).join(", ")));
    }
    let is_read = |column: usize| {
        reader.halves.iter().any(|half| half.columns.iter().any(|&(_, read)| read == column))
    };
    let ignored = table.listed(
        (0..table.header.cells.len())
            .filter(|&column| !is_read(column) && !table.header.cell(column).is_empty()),
    );
    notes.extend((!ignored.is_empty()).then(|| format!("ignored {ignored}")));
    let above =
        defaults.entries.iter().filter(|(_, entry)| matches!(entry.source, Source::Place(_)));
    notes.extend(
        above.map(|(name, _)| format!("where a row has none, took {}", defaults.describe(name))),
    );
    notes.extend(reader.remarks.map(|(count, first)| {
        format!("took {count} rows for titles or footers, the first at row {first}")
    }));
    notes.extend(reader.outliers.iter().cloned());
    notes.extend(table.is_code_page().then(|| {
        "the text is not UTF-8 and is read as Windows-1252; if ids look wrong, save it as UTF-8"
            .into()
    }));
    let style = reader.styles.first().copied().unwrap_or_default();
    notes.extend((style.decimal == Decimal::Comma).then(|| "numbers have a decimal comma".into()));
    notes.extend(style.order.map(|order| {
        format!(
            "dates have the {} first",
            if order == DateOrder::DayFirst { "day" } else { "month" }
        )
    }));

    let multiplier = match (reader.halves[0].column("multiplier"), defaults.number("multiplier")) {
        (Some(column), _) => format!("the multiplier in column {}", table.heading(column)),
        (None, Some(multiplier)) => format!("a multiplier of {multiplier}"),
        (None, None) => "a multiplier of 1; listed US options need --multiplier 100".into(),
    };
    notes.push(format!("all options are priced as European, with {multiplier}"));
    notes
}
