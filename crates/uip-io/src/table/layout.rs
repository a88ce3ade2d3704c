//! Which of a book's columns hold what, including chains with calls and puts side by side.

use super::columns::{self, Meaning, Role};
use super::{Line, Table, symbol};
use crate::input::{Kind, Style, parse_value};
use crate::text::{date, number};
use crate::{Decimal, Error, Input, Inputs, Source};

/// The columns of one option in each row.
#[derive(Debug, Clone)]
pub(crate) struct Half {
    /// `call` or `put`, in a chain that has both in each row.
    pub(crate) kind: Option<&'static str>,
    pub(crate) columns: Vec<(Role, usize)>,
}

impl Half {
    pub(crate) fn column(&self, name: &str) -> Option<usize> {
        self.columns.iter().find(|(role, _)| role.name() == name).map(|&(_, column)| column)
    }
}

type Found = Vec<(usize, Meaning)>;

/// One half for a plain book, and two for a chain with calls and puts side by side.
pub(crate) fn halves(table: &Table) -> Result<Vec<Half>, Error> {
    let sample = table.rows().take(100).collect::<Result<Vec<_>, _>>()?;
    let meanings = table
        .header
        .texts()
        .enumerate()
        .filter_map(|(column, header)| Some((column, columns::meaning(header)?)));
    let mut found: Found = meanings
        .filter(|&(column, meaning)| meaning.sure || fits(meaning.role, &sample, column))
        .collect();
    let has = |found: &Found, role: Role| found.iter().any(|(_, meaning)| meaning.role == role);
    // Beside market quotes and an implied volatility, "Vol" is the volume.
    let is_vol = |&(column, _): &(usize, Meaning)| {
        columns::same(table.header.cell(column).trim_end_matches(['1', '2']), "vol")
    };
    let vol = Role::Input(Input::known("vol"));
    if has(&found, Role::MarketBid)
        && found.iter().any(|entry| entry.1.role == vol && !is_vol(entry))
    {
        found.retain(|entry| !is_vol(entry));
    }
    let mut chosen = Found::new();
    for (name, header) in &table.reading.columns {
        let role = Role::named(name).map_err(|why| Error::Invalid(format!("--column: {why}")))?;
        let first = table.column(header, "--column")?;
        // In a chain, a header stands once on each side.
        let twin = (first + 1..table.header.cells.len()).find(|&other| {
            header.parse::<usize>().is_err() && table.header.cell(other) == table.header.cell(first)
        });
        let half = columns::meaning(table.header.cell(first)).and_then(|meaning| meaning.half);
        chosen.extend(
            [first]
                .into_iter()
                .chain(twin)
                .map(|column| (column, Meaning { role, sure: true, half })),
        );
    }
    found.retain(|(column, meaning)| {
        chosen.iter().all(|(taken, own)| taken != column && own.role != meaning.role)
    });
    found.extend(chosen);
    let sure = found.clone();
    found.retain(|(_, meaning)| {
        meaning.sure
            || !sure.iter().any(|(_, other)| {
                other.sure && other.role == meaning.role && other.half == meaning.half
            })
    });
    found.sort_by_key(|&(column, _)| column);

    mark_repeats(table, &mut found);
    let marked = |kind| found.iter().any(|(_, meaning)| meaning.half == Some(kind));
    let kinds =
        if marked("call") && marked("put") { vec![Some("call"), Some("put")] } else { vec![None] };
    kinds.into_iter().map(|kind| half(table, &found, kind)).collect()
}

/// Whether any of a column's first values can be read as `role`.
fn fits(role: Role, sample: &[Line], column: usize) -> bool {
    let reads = |text: &str| match role {
        Role::Input(input) => [Decimal::Point, Decimal::Comma].iter().any(|&decimal| {
            parse_value(input.kind, text, Style { decimal, ..Style::default() }).is_ok()
                || (input.kind == Kind::Expiry && date::parse(text).is_some())
        }),
        Role::Symbol => number::parse(text, Decimal::Point).is_none(),
        _ => true,
    };
    sample.iter().map(|line| line.cell(column)).any(|text| !text.is_empty() && reads(text))
}

/// Where quotes or volatilities repeat, gives the first of each pair to calls and the second to
/// puts, or the reverse if the header or the line above it names puts first.
fn mark_repeats(table: &Table, found: &mut Found) {
    let places = |found: &Found, role: Role| {
        Vec::from_iter(
            (0..found.len()).filter(|&i| found[i].1.role == role && found[i].1.half.is_none()),
        )
    };
    let labels = [Some(&table.header), table.preamble.last()].into_iter().flatten();
    let labels = labels
        .map(|line| Vec::from_iter(line.filled().filter_map(columns::half)))
        .find(|labels| labels.len() >= 2);
    let strike = found.iter().position(|(_, meaning)| meaning.role.name() == "strike");
    let is_chain = [Role::MarketBid, Role::MarketAsk, Role::Input(Input::known("vol"))]
        .into_iter()
        .any(|role| match places(found, role)[..] {
            [a, b] => {
                let astride = strike.is_some_and(|strike| (a..b).contains(&strike));
                let [a, b] =
                    [a, b].map(|i| table.header.cell(found[i].0).trim_end_matches(['1', '2']));
                labels.is_some() || (columns::same(a, b) && (astride || role == Role::MarketBid))
            }
            _ => false,
        });
    if !is_chain || found.iter().any(|(_, meaning)| meaning.role.name() == "type") {
        return;
    }
    let kinds = if labels.is_some_and(|labels| labels[0] == "put") {
        ["put", "call"]
    } else {
        ["call", "put"]
    };
    for role in Vec::from_iter(found.iter().map(|(_, meaning)| meaning.role)) {
        if let [a, b] = places(found, role)[..] {
            (found[a].1.half, found[b].1.half) = (Some(kinds[0]), Some(kinds[1]));
        }
    }
}

fn half(table: &Table, found: &Found, kind: Option<&'static str>) -> Result<Half, Error> {
    let mut half = Half { kind, columns: vec![] };
    for &(column, meaning) in found
        .iter()
        .filter(|(_, meaning)| kind.is_none() || meaning.half.is_none() || meaning.half == kind)
    {
        match half.column(meaning.role.name()) {
            None => half.columns.push((meaning.role, column)),
            Some(_) if matches!(meaning.role, Role::Id | Role::Symbol) => {}
            Some(other) => {
                let (name, a, b) =
                    (meaning.role.name(), table.heading(other), table.heading(column));
                return Err(table.invalid(format!(
                    "columns {} ({a}) and {} ({b}) could both be {name}; choose with --column {name}=HEADER or --column {name}=NUMBER",
                    other + 1,
                    column + 1,
                )));
            }
        }
    }
    // A file of one half only, such as "Put Bid, Put Ask".
    half.kind = kind.or_else(|| found.iter().find_map(|(_, meaning)| meaning.half));
    Ok(half)
}

/// The spot and the date that lines above the header give, as `Last: 6711.2` or `Spot,100`.
pub(crate) fn preamble(table: &Table, style: Style, mut inputs: Inputs) -> Inputs {
    for line in &table.preamble {
        let cells: Vec<&str> = line.filled().collect();
        for (index, cell) in cells.iter().enumerate() {
            let (label, own) = cell.split_once([':', '=']).unwrap_or((cell, ""));
            let lower = cell.to_lowercase();
            let (name, own) = match columns::squeezed(label).as_str() {
                "last" | "lastprice" | "spot" | "spotprice" | "underlying" | "underlyingprice"
                | "stockprice" => ("spot", own),
                "date" | "asof" | "asofdate" | "quotedate" | "valuationdate" => ("as-of", own),
                "expiry" | "expiration" | "expirationdate" | "expirydate" | "expires" => {
                    ("expiry", own)
                }
                _ if let Some((_, rest)) = lower.split_once("as of ") => ("as-of", rest),
                _ => continue,
            };
            let next = cells.get(index + 1).copied().unwrap_or_default();
            let source = Source::Place(format!("{}, row {}", table.name, line.number).into());
            // A date with a comma in it may have been split.
            let texts = if own.trim().is_empty() {
                [next.to_owned(), String::new()]
            } else {
                [own.to_owned(), format!("{own}, {next}")]
            };
            for text in &texts {
                if inputs.has(name)
                    || inputs.set_styled(Input::known(name), text, source.clone(), style).is_ok()
                {
                    break;
                }
            }
        }
    }
    inputs
}

/// Whether the column's first values are option symbols.
pub(crate) fn holds_symbols(table: &Table, column: usize) -> bool {
    table.rows().take(100).flatten().any(|line| symbol::parse(line.cell(column)).is_some())
}
