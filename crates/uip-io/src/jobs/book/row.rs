//! One priced row, and how rows are written as they come.

use std::io::{self, Write};

use serde_json::{Map, json};
use uip_model::Side;
use uip_solver::{Quote, QuoteGreeks};

use super::BookOptions;
use crate::input::type_name;
use crate::output::view::{cell, decimals, fixed, plus_minus};
use crate::output::{Named, SCHEMA, greeks, quote, write_csv_row};
use crate::{Cell, Format, Scenario};

/// The warnings under which the market's quotes are for another problem than our price.
const UNMARKED: [&str; 8] = [
    "no-forward",
    "same-day",
    "quote-units",
    "parity",
    "adjusted-contract",
    "one-spot",
    "default-used",
    "strike-scale",
];

/// A market's quote that beats ours.
#[derive(Debug, Clone, Copy)]
pub(super) struct Deal {
    mark: &'static str,
    pub(super) price: f64,
    /// By how much, per share.
    edge: f64,
}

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
    /// The shares that the contracts are on.
    pub(super) size: f64,
    /// Its underlying and expiry, where the book is drawn.
    pub(super) chain: String,
    /// The forward, the rate and the dividend yield that were used.
    pub(super) carry: [Option<f64>; 3],
    pub(super) greeks: Option<QuoteGreeks>,
    pub(super) options: BookOptions,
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
    pub(super) fn blank(has_market: bool, options: BookOptions) -> Self {
        Self {
            number: 0,
            id: None,
            terms: terms(None, None),
            decimals: 0,
            quote: Err(String::new()),
            market: has_market.then_some([None; 2]),
            size: 0.0,
            chain: String::new(),
            carry: [None; 3],
            greeks: None,
            options,
        }
    }

    /// Where the market could be dealt with at a gain, beyond our own error.
    pub(super) fn deal(&self) -> Option<Deal> {
        let (quote, [bid, ask]) = (self.quote.as_ref().ok()?, self.market?);
        if quote.warnings.iter().any(|warning| UNMARKED.contains(&warning.code)) {
            return None;
        }
        let against = |side: Side, mark, price: Option<f64>| {
            // A zero is no quote.
            let (price, ours) = (price.filter(|&price| price > 0.0)?, quote.side(side));
            let edge = side.sign() * (ours.price? - price);
            (edge > ours.error?).then_some(Deal { mark, price, edge })
        };
        against(Side::Ask, "above-ask", bid).or(against(Side::Bid, "below-bid", ask))
    }

    /// The edge per share, and on all the row's contracts.
    fn edges(&self) -> [Option<f64>; 2] {
        [1.0, self.size].map(|shares| self.deal().map(|deal| shares * deal.edge))
    }

    /// The edge and the carry, in the books that have them.
    fn later_cells(&self) -> Named {
        let edges = ["edge", "edge_money"].into_iter().zip(self.edges());
        let carry = ["forward", "rate", "dividend"].into_iter().zip(self.carry);
        let cells = edges
            .filter(|_| self.market.is_some())
            .chain(carry.filter(|_| self.options.imply_carry));
        cells.map(|(name, number)| (name.into(), number.into())).collect()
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
                ("market", self.deal().map(|deal| deal.mark).into()),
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
            self.later_cells(),
            if self.options.greeks { greeks::cells(self.greeks.as_ref()).concat() } else { vec![] },
        ]
        .concat()
    }

    /// What comes before rows like this one.
    pub(super) fn write_start(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        match format {
            Format::Json => write!(out, "{{\"schema\": {SCHEMA}, \"rows\": ["),
            Format::JsonLines | Format::Xlsx => Ok(()),
            Format::Csv => write_csv_row(
                out,
                &Vec::from_iter(self.cells().into_iter().map(|(name, _)| Cell::Text(name))),
            ),
            Format::Table => aligned(self.shown().into_iter().map(|(name, _)| name), "", out),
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
                row.extend(plain(self.market_cells()).chain(plain(self.later_cells())));
                if let Some(found) = &self.greeks {
                    for side in [Side::Bid, Side::Ask] {
                        row[side.name()]["greeks"] = greeks::json(found, side);
                    }
                }
                match format {
                    Format::Json => write!(out, "{}\n{}", if first { "" } else { "," }, json!(row)),
                    _ => writeln!(out, "{}", json!(row)),
                }
            }
            Format::Csv => {
                write_csv_row(out, &Vec::from_iter(self.cells().into_iter().map(|(_, cell)| cell)))
            }
            Format::Table => {
                aligned(self.shown().into_iter().map(|(_, text)| text), &self.remarks(), out)
            }
        }
    }

    /// The headings and the texts of the table for people.
    fn shown(&self) -> Vec<(String, String)> {
        let (bid, ask) =
            self.quote.as_ref().map(|quote| (quote.bid, quote.ask)).unwrap_or_default();
        let error = bid.error.into_iter().chain(ask.error).reduce(f64::max);
        let mut cells = vec![
            ("Row", self.number.to_string()),
            ("Id", cell(&self.id.as_deref().into(), 0)),
            ("Type", cell(&self.terms[0], 0)),
            ("Strike", cell(&self.terms[1], 2)),
        ];
        cells.extend(self.options.imply_vol.then(|| ("Vol", cell(&self.terms[4], 4))));
        cells.extend([
            ("Bid", fixed(bid.price, self.decimals)),
            ("Ask", fixed(ask.price, self.decimals)),
            ("Error", plus_minus(error, self.decimals)),
        ]);
        if let (Some([bid, ask]), [edge, money]) = (self.market, self.edges()) {
            cells.extend([
                ("Market bid", fixed(bid, 2)),
                ("Market ask", fixed(ask, 2)),
                ("Edge", fixed(edge, self.decimals)),
                ("In money", fixed(money, 2)),
            ]);
        }
        let greeks =
            [("Bid", Side::Bid), ("Ask", Side::Ask)].into_iter().flat_map(|(who, side)| {
                greeks::named(self.greeks.as_ref(), side).map(move |(name, greek)| {
                    (format!("{who} {name}"), fixed(greek.map(|greek| greek.value), 4))
                })
            });
        let cells = cells.into_iter().map(|(name, text)| (name.to_owned(), text));
        cells.chain(greeks.filter(|_| self.options.greeks)).collect()
    }

    /// What ends the row in that table.
    fn remarks(&self) -> String {
        let quote = match &self.quote {
            Ok(quote) => quote,
            Err(why) => return format!("failed: {why}"),
        };
        let exercise = (quote.bid.exercise_now == Some(true)).then_some("exercise-now");
        let codes = quote.warnings.iter().map(|warning| warning.code);
        let words = self.deal().map(|deal| deal.mark).into_iter().chain(exercise).chain(codes);
        let targets = [Side::Bid, Side::Ask].into_iter().filter_map(|side| {
            let targets = quote.side(side).targets?;
            let [lower, upper] =
                [targets.lower, targets.upper].map(|shares| fixed(shares, decimals(self.size, 3)));
            Some(format!("({} targets {lower} to {upper})", side.name()))
        });
        Vec::from_iter(words.map(str::to_owned).chain(targets)).join(" ")
    }
}

/// Fixed widths, since rows are written before the later ones are known.
fn aligned(
    cells: impl Iterator<Item = String>,
    notes: &str,
    out: &mut dyn Write,
) -> io::Result<()> {
    let cells = cells.enumerate().map(|(index, cell)| match index {
        0 => format!("{cell:>5}"),
        1 => format!("{cell:<21}"),
        2 => format!("{cell:<12}"),
        _ => format!("{cell:>10}"),
    });
    writeln!(out, "{}", format!("{}  {notes}", Vec::from_iter(cells).join("  ")).trim_end())
}
