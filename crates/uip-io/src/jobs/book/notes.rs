//! What to tell the user about how a book was read.

use super::layout::{Audit, Scale};
use super::reader::Reader;
use crate::Source;
use crate::error::quoted;
use crate::table::columns::{Role, Unit};
use crate::text::date::DateOrder;
use crate::text::number::Decimal;

pub(super) fn column(Reader { table, plan, .. }: Reader, role: Role, column: usize) -> String {
    let unit = match (plan.units[column].likeliest(), plan.scale(role)) {
        (_, Some(Scale::Factor(factor))) => format!(" times {factor}"),
        (_, Some(Scale::Spot)) => " times the spot".into(),
        (Unit::Percent, _) => " in percent".into(),
        (Unit::BasisPoints, _) => " in basis points".into(),
        _ => String::new(),
    };
    let number =
        if plan.halves.len() > 1 { format!(" (column {})", column + 1) } else { String::new() };
    format!("{}{number} as {}{unit}", table.heading(column), role.name())
}

pub(super) fn notes(reader: Reader, audit: &Audit) -> Vec<String> {
    let (Reader { table, plan, defaults }, mut notes) = (reader, Vec::new());
    notes.extend(table.part.as_ref().map(|part| match &table.other_parts[..] {
        [] => format!("read {}", quoted(part)),
        others => {
            let others = Vec::from_iter(others.iter().take(10).map(|name| quoted(name))).join(", ");
            format!("read {} and not {others}; --sheet picks one", quoted(part))
        }
    }));
    for half in &plan.halves {
        let read = half.columns.iter().map(|&(role, index)| column(reader, role, index));
        let whose = half.right.map_or(String::new(), |right| format!("for {}s, ", right.name()));
        notes.push(format!("{whose}read {}", Vec::from_iter(read).join(", ")));
    }
    let is_read = |column: usize| {
        plan.halves.iter().any(|half| half.columns.iter().any(|&(_, read)| read == column))
    };
    let ignored = table.listed(
        (0..table.header.cells.len())
            .filter(|&column| !is_read(column) && !table.header.cell(column).is_empty()),
    );
    notes.extend((!ignored.is_empty()).then(|| format!("ignored {ignored}")));
    let mut left_out = Vec::from_iter(&plan.left_out);
    left_out.dedup_by_key(|(role, _)| *role);
    notes.extend(left_out.into_iter().map(|(_, why)| why.clone()));
    let above =
        defaults.entries.iter().filter(|(_, entry)| matches!(entry.source, Source::Place(_)));
    notes.extend(
        above.map(|(name, _)| format!("where a row has none, took {}", defaults.describe(name))),
    );
    for (aside, (count, first)) in &audit.asides {
        let place = if table.is_anonymous() {
            String::new()
        } else {
            format!(", the first at row {first}")
        };
        notes.push(format!("took {count} rows for {}{place}", aside.plural()));
    }
    notes.extend(plan.notes.iter().cloned());
    let is_typed = plan.has_symbols
        || plan.halves[0].right.is_some()
        || plan.halves[0].column("type").is_some();
    if let (Some(sign), Some("call"), false) = (&plan.shows_puts, defaults.choice("type"), is_typed)
    {
        notes.push(format!(
            "{} makes calls of rows that may be puts ({sign})",
            defaults.describe("type")
        ));
    }
    notes.extend(one_spot(audit));
    notes.extend(audit.quotes.notes());
    if plan.options.imply_vol {
        let given = ["vol", "vol-at"].into_iter().find(|name| defaults.has(name));
        let unused = given.map(|name| format!(", in place of {}", defaults.describe(name)));
        notes.push(format!("each vol is implied from its mid quote{}", unused.unwrap_or_default()));
    }
    notes.extend(table.is_code_page().then(|| {
        "the text is not UTF-8 and is read as Windows-1252; if ids look wrong, save it as UTF-8"
            .into()
    }));
    notes.extend(
        (plan.decimal.likeliest() == Decimal::Comma).then(|| "numbers have a decimal comma".into()),
    );
    notes.extend(plan.order.likeliest().map(|order| {
        format!(
            "dates have the {} first",
            if order == DateOrder::DayFirst { "day" } else { "month" }
        )
    }));

    let multiplier = match (plan.halves[0].column("multiplier"), defaults.number("multiplier")) {
        (Some(column), _) => format!("the multiplier in column {}", table.heading(column)),
        (None, Some(multiplier)) => format!("a multiplier of {multiplier}"),
        (None, None) => "a multiplier of 1; listed US options need --multiplier 100".into(),
    };
    let style = match (plan.halves[0].column("exercise"), defaults.choice("exercise")) {
        (Some(column), _) => format!("column {} says", table.heading(column)),
        _ if plan.has_styled_types => "their types say".into(),
        (None, Some("american")) => "American".into(),
        (None, _) => "European".into(),
    };
    notes.push(format!("all options are priced as {style}, with {multiplier}"));
    notes
}

/// Says so where one spot stands for several underlyings.
pub(super) fn one_spot(audit: &Audit) -> Option<String> {
    let names = Vec::from_iter(audit.sharing_spot.iter().map(|name| quoted(name)));
    (names.len() > 1).then(|| {
        format!("one spot is used for several underlyings, such as {}, which are not marked; add a column of spots", names.join(", "))
    })
}
