//! The spot and the dates that stand above a table's header.

use super::entries::title_date;
use super::layout::Plan;
use crate::error::quoted;
use crate::input::Style;
use crate::table::{Line, Table, columns};
use crate::text::date::DateOrder;
use crate::text::{date, time};
use crate::{Error, Input, Inputs, Source};

/// An input that a line may give, and the texts that could be its value, the likeliest first.
struct Clue {
    name: &'static str,
    row: usize,
    texts: Vec<String>,
}

fn labelled(label: &str) -> Option<&'static str> {
    match columns::squeezed(label).as_str() {
        "last" | "lastprice" | "spot" | "spotprice" | "underlying" | "underlyingprice"
        | "stockprice" => Some("spot"),
        "date" | "asof" | "asofdate" | "quotedate" | "valuationdate" | "period" => Some("as-of"),
        "expiry" | "expiration" | "expirationdate" | "expirydate" | "expires" => Some("expiry"),
        _ => None,
    }
}

/// The ways to take a date from `text`, whose comma may have split it from the `next` cell.
fn dates(text: &str, next: &str) -> Vec<String> {
    // A statement's period ends today.
    let text = text.rsplit(" - ").next().unwrap_or(text).replace('@', " ");
    let joined = format!("{text}, {next}");
    let mut texts = vec![text.clone(), joined.clone()];
    for whole in [&text, &joined] {
        // As in "04:00 PM ET, 2025/03/03".
        let Some((first, second)) = whole.split_once(',') else { continue };
        texts.extend(time::clock(first).map(|_| format!("{second} {first}")));
    }
    texts
}

fn clues_of(line: &Line, below: Option<&Line>) -> Vec<Clue> {
    let cells = Vec::from_iter(line.texts().enumerate().filter(|(_, text)| !text.is_empty()));
    let mut clues = Vec::new();
    for (index, &(column, cell)) in cells.iter().enumerate() {
        let next = cells.get(index + 1).map_or("", |&(_, text)| text);
        let (label, own) = cell.split_once([':', '=']).unwrap_or((cell, ""));
        let after = |words: &str| {
            cell.to_ascii_lowercase().rfind(words).map(|at| &cell[at + words.len()..])
        };
        let (name, texts) = match labelled(label) {
            Some("spot") if own.trim().is_empty() => {
                // The value is beside its label, or below it.
                let under = below.filter(|_| cells.len() > 2).map_or("", |line| line.cell(column));
                ("spot", vec![next.to_owned(), under.to_owned()])
            }
            Some("spot") => ("spot", vec![own.to_owned()]),
            Some(name) if own.trim().is_empty() => {
                (name, dates(next, cells.get(index + 2).map_or("", |&(_, text)| text)))
            }
            Some(name) => (name, dates(own, next)),
            None if let Some(rest) = after("as of ").or(after("as on ")) => {
                ("as-of", dates(rest, next))
            }
            None if let Some(rest) = after(" on ").filter(|_| after("quote").is_some()) => {
                ("as-of", dates(rest, next))
            }
            // The CBOE's "XYZ (Example Corp),101.00,+0.50" and "Mar 03 2025 @ 16:15 ET,Bid,100.98".
            None if index == 0
                && cells.len() == 3
                && cell.ends_with(')')
                && cell.contains(" (") =>
            {
                ("spot", vec![next.to_owned()])
            }
            None if index == 0 && cell.contains('@') => ("as-of", dates(cell, "")),
            None => continue,
        };
        clues.push(Clue { name, row: line.number, texts });
    }
    clues
}

fn clues(table: &Table) -> impl Iterator<Item = Clue> {
    let lines = table.preamble.iter().enumerate();
    lines.flat_map(|(index, line)| clues_of(line, table.preamble.get(index + 1)))
}

/// Whether the lines above the header give today's date.
pub(super) fn has_date(table: &Table) -> bool {
    clues(table).any(|clue| {
        clue.name == "as-of" && clue.texts.iter().any(|text| date::parse(text).is_some())
    })
}

/// The order under which `today` agrees with a title such as `17 APR 26 (45)`, which counts the days
/// that are left.
fn order_by_title(table: &Table, today: &str) -> Option<DateOrder> {
    let title = table.preamble.last()?.filled().next()?;
    let days: f64 = title.split(['(', ')']).nth(1)?.parse().ok()?;
    let (expiry, today) = (date::parse(title_date(title)?)?.under(None)?, date::parse(today)?);
    [DateOrder::MonthFirst, DateOrder::DayFirst].into_iter().find(|&order| {
        today
            .under(Some(order))
            .is_some_and(|today| (365.0 * date::years_between(today, expiry) - days).abs() < 3.5)
    })
}

/// A date above the header whose day and month could be swapped.
pub(super) fn doubt(table: &Table, plan: &Plan) -> Option<String> {
    let is_open = |text: &&String| {
        date::parse(text).is_some_and(|dates| dates.under(plan.order.likeliest()).is_none())
    };
    clues(table).find_map(|clue| {
        let text = quoted(clue.texts.iter().find(is_open)?.trim());
        Some(format!("Row {} has {text}, which --date-order day-first or --date-order month-first would settle", clue.row))
    })
}

/// The flags, over what the lines above the header give.
pub(super) fn defaults(table: &Table, plan: &Plan, flags: &Inputs) -> Result<Inputs, Error> {
    let (mut above, style) = (flags.blank(), plan.style());
    for Clue { name, row, texts } in clues(table) {
        let source = Source::Place(format!("{}, row {row}", table.name).into());
        for text in texts {
            let style =
                Style { order: style.order.or_else(|| order_by_title(table, &text)), ..style };
            if above.has(name)
                || above.set_styled(Input::known(name), &text, source.clone(), style).is_ok()
            {
                break;
            }
        }
    }
    flags.clone().over(&above)
}
