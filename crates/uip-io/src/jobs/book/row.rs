//! One priced row, and how rows are written as they come.

use std::io::{self, Write};

use serde_json::{Map, json};
use uip_solver::Quote;

use crate::input::type_name;
use crate::output::view::{cell, fixed, plus_minus};
use crate::output::{Named, SCHEMA, quote, write_csv_row};
use crate::{Cell, Format, Scenario};

/// The warnings under which the market's quotes are for another problem than our price.
const UNMARKED: [&str; 7] = [
    "same-day",
    "quote-units",
    "parity",
    "adjusted-contract",
    "one-spot",
    "default-used",
    "strike-scale",
];

#[derive(Debug, Clone)]
pub(super) struct Row {
    pub(super) number: usize,
    pub(super) id: Option<String>,
    /// Type, strike, years to expiry, spot and volatility, as they were read.
    pub(super) terms: [Cell; 5],
    pub(super) decimals: usize,
    pub(super) quote: Result<Quote, String>,
    /// The market's bid and ask, if the book has such columns.
    pub(super) market: Option<[Option<f64>; 2]>,
}

pub(super) fn terms(scenario: Option<&Scenario>, kind: Option<&str>) -> [Cell; 5] {
    let Some(problem) = scenario.map(|scenario| &scenario.problem) else {
        return [kind.into(), Cell::Empty, Cell::Empty, Cell::Empty, Cell::Empty];
    };
    let single = if let [leg] = problem.contract().legs() {
        Some(leg).filter(|leg| leg.count() == 1.0)
    } else {
        None
    };
    [
        single.map_or("legs", |leg| type_name(leg.option_type())).into(),
        single.map(|leg| leg.strike()).into(),
        problem.contract().expiry().into(),
        problem.market().spot().into(),
        problem.market().vol().into(),
    ]
}

impl Row {
    /// A row with nothing in it, for its column names.
    pub(super) fn blank(has_market: bool) -> Self {
        Self {
            number: 0,
            id: None,
            terms: terms(None, None),
            decimals: 0,
            quote: Err(String::new()),
            market: has_market.then_some([None; 2]),
        }
    }

    /// Where the market could be dealt with at a gain, beyond our own error.
    fn signal(&self) -> Option<&'static str> {
        let (quote, [bid, ask]) = (self.quote.as_ref().ok()?, self.market?);
        if quote.warnings.iter().any(|warning| UNMARKED.contains(&warning.code)) {
            return None;
        }
        let most = quote.ask.price.zip(quote.ask.error).map(|(price, error)| price + error);
        let least = quote.bid.price.zip(quote.bid.error).map(|(price, error)| price - error);
        // A zero is no quote.
        let above = bid.zip(most).is_some_and(|(bid, most)| bid > 0.0 && bid > most);
        let below = ask.zip(least).is_some_and(|(ask, least)| ask > 0.0 && ask < least);
        above.then_some("above-ask").or(below.then_some("below-bid"))
    }

    fn head(&self) -> Named {
        let names = ["row", "id", "type", "strike", "expiry", "spot", "vol"].map(String::from);
        names
            .into_iter()
            .zip(
                [self.number.into(), self.id.as_deref().into()]
                    .into_iter()
                    .chain(self.terms.clone()),
            )
            .collect()
    }

    fn market_cells(&self) -> Named {
        let cells = self.market.map(|[bid, ask]| {
            [
                ("market_bid", bid.into()),
                ("market_ask", ask.into()),
                ("market", self.signal().into()),
            ]
        });
        cells.into_iter().flatten().map(|(name, cell)| (name.into(), cell)).collect()
    }

    pub(super) fn cells(&self) -> Named {
        let failure =
            vec![("failure".into(), self.quote.as_ref().err().map(String::as_str).into())];
        [
            self.head(),
            quote::cells(self.quote.as_ref().ok()),
            self.market_cells(),
            failure,
            quote::order_cells(self.quote.as_ref().ok()),
        ]
        .concat()
    }

    pub(super) fn write_start(
        format: Format,
        has_market: bool,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        match format {
            Format::Json => write!(out, "{{\"schema\": {SCHEMA}, \"rows\": ["),
            Format::JsonLines | Format::Xlsx => Ok(()),
            Format::Csv => write_csv_row(
                out,
                &Vec::from_iter(
                    Self::blank(has_market).cells().into_iter().map(|(name, _)| Cell::Text(name)),
                ),
            ),
            Format::Table => {
                let names = [
                    "Row",
                    "Id",
                    "Type",
                    "Strike",
                    "Bid",
                    "Ask",
                    "Error",
                    "Market bid",
                    "Market ask",
                ]
                .map(String::from);
                aligned(&names[..if has_market { 9 } else { 7 }], "", out)
            }
        }
    }

    pub(super) fn write(&self, format: Format, first: bool, out: &mut dyn Write) -> io::Result<()> {
        match format {
            // These lines become a workbook once all are there.
            Format::Xlsx => {
                writeln!(
                    out,
                    "{}",
                    json!(Vec::from_iter(self.cells().into_iter().map(|(_, cell)| cell)))
                )
            }
            Format::Json | Format::JsonLines => {
                let plain =
                    |cells: Named| cells.into_iter().map(|(name, cell)| (name, json!(cell)));
                let mut row: Map<_, _> = plain(self.head()).collect();
                row.extend(self.quote.as_ref().map_or_else(
                    |why| Map::from_iter([("failure".into(), json!(why))]),
                    quote::fields,
                ));
                row.extend(plain(self.market_cells()));
                match format {
                    Format::Json => write!(out, "{}\n{}", if first { "" } else { "," }, json!(row)),
                    _ => writeln!(out, "{}", json!(row)),
                }
            }
            Format::Csv => {
                write_csv_row(out, &Vec::from_iter(self.cells().into_iter().map(|(_, cell)| cell)))
            }
            Format::Table => {
                let (bid, ask) =
                    self.quote.as_ref().map(|quote| (quote.bid, quote.ask)).unwrap_or_default();
                let error = bid.error.into_iter().chain(ask.error).reduce(f64::max);
                let mut cells = vec![
                    self.number.to_string(),
                    cell(&self.id.as_deref().into(), 0),
                    cell(&self.terms[0], 0),
                    cell(&self.terms[1], 2),
                ];
                cells.extend([
                    fixed(bid.price, self.decimals),
                    fixed(ask.price, self.decimals),
                    plus_minus(error, self.decimals),
                ]);
                cells.extend(self.market.into_iter().flatten().map(|price| fixed(price, 2)));
                let notes = match &self.quote {
                    Ok(quote) => Vec::from_iter(
                        self.signal()
                            .into_iter()
                            .chain(quote.warnings.iter().map(|warning| warning.code)),
                    )
                    .join(" "),
                    Err(why) => format!("failed: {why}"),
                };
                aligned(&cells, &notes, out)
            }
        }
    }
}

/// Fixed widths, since rows are written before the later ones are known.
fn aligned(cells: &[String], notes: &str, out: &mut dyn Write) -> io::Result<()> {
    let cells = cells.iter().enumerate().map(|(index, cell)| match index {
        0 => format!("{cell:>5}"),
        1 => format!("{cell:<21}"),
        2 => format!("{cell:<12}"),
        _ => format!("{cell:>10}"),
    });
    writeln!(out, "{}", format!("{}  {notes}", Vec::from_iter(cells).join("  ")).trim_end())
}
