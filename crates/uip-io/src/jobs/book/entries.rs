//! Which of a table's rows are options, and which are titles, totals or other holdings.

use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use uip_table::{Row, Stored};

use super::layout::{Half, Plan};
use super::reader::Reader;
use crate::Error;
use crate::input::{Kind, Style, parse_value};
use crate::table::columns::{self, Right, Role};
use crate::table::{Line, Table, symbol};
use crate::text::date;

/// One option of the book, not yet read.
pub(super) struct Entry<'a> {
    pub(super) line: Line,
    pub(super) half: &'a Half,
    pub(super) titles: Titles,
}

/// Why a row is not priced.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Aside {
    Title,
    Total,
    /// It is of another table in the same file.
    Section,
    /// Shares, a future, a bond or cash.
    Holding,
}

impl Aside {
    pub(super) fn plural(self) -> &'static str {
        match self {
            Self::Title => "titles or footers",
            Self::Total => "totals",
            Self::Section => "other sections (--sheet TITLE reads one)",
            Self::Holding => "shares, futures or cash",
        }
    }
}

pub(super) enum Item<'a> {
    Option(Entry<'a>),
    Aside(Aside, Line),
}

/// What the nearest titles above a row say.
#[derive(Debug, Clone, Default)]
pub(super) struct Titles {
    pub(super) right: Option<Right>,
    pub(super) expiry: Option<String>,
}

impl Titles {
    /// Whether `text` is their expiry without its year, as `Apr 17` is below `April 17, 2026`.
    pub(super) fn complete(&self, text: &str) -> bool {
        let day = |text: &str| date::parse(text)?.under(None);
        let Some(expiry) = self.expiry.as_deref().and_then(day) else { return false };
        text.contains(char::is_alphabetic)
            && day(&format!("{text} {}", expiry.year())) == Some(expiry)
    }

    fn read(&mut self, text: &str, plan: &Plan) {
        self.right = match Right::in_title(text)[..] {
            [right] if plan.has_typed_titles => Some(right),
            [_, _] => None,
            _ => Right::of_title(text).or(self.right),
        };
        self.expiry = title_date(text).map(str::to_owned).or(self.expiry.take());
    }
}

/// The date of a title such as `April 17 2026`, `Expiry: 2026-04-17`, `Puts for 2026-04-17` or
/// `17 APR 26 (45) 100`.
pub(super) fn title_date(text: &str) -> Option<&str> {
    let text = text.split('(').next()?.trim();
    let is_label = |label: &str| {
        columns::meaning(label).is_some_and(|meaning| meaning.role.name() == "expiry")
    };
    let text = text
        .split_once(':')
        .filter(|(label, _)| is_label(label))
        .map_or(text, |(_, date)| date.trim());
    let text = text
        .split_once(" for ")
        .filter(|(what, _)| Right::of_title(what).is_some())
        .map_or(text, |(_, date)| date);
    date::parse(text).map(|_| text)
}

/// Old symbols name the Saturday after the last trading day, which may be a Thursday.
pub(super) fn is_same_expiry(listed: Date, symbol: Date) -> bool {
    let most = if symbol.weekday() == jiff::civil::Weekday::Saturday { 2.5 } else { 1.5 };
    365.0 * date::years_between(listed, symbol).abs() < most
}

#[rustfmt::skip]
const HOLDINGS: [&str; 27] = [
    "stock", "stocks", "stk", "equity", "equities", "share", "shares", "commonstock", "etf", "etfs", "etfsclosedendfunds", "fund", "mutualfund", "mutualfunds",
    "future", "futures", "fut", "futidx", "futstk", "stf", "idf", "cash", "cashandmoneymarket", "bond", "bonds", "forex", "cryptocurrency",
];

fn is_holding(text: &str) -> bool {
    HOLDINGS.contains(&columns::squeezed(text).as_str())
}

/// Whether text names a class of asset, of account or of exercise, as a column headed "Type" may.
pub(super) fn is_class(text: &str) -> bool {
    const OTHERS: [&str; 9] =
        ["margin", "short", "long", "european", "american", "vanilla", "xx", "opt", "ira"];
    let key = columns::squeezed(text);
    HOLDINGS.iter().chain(&OTHERS).any(|name| *name == key)
        || key.ends_with("option")
        || key.ends_with("options")
}

/// A row that is no record, whatever the columns mean.
pub(super) enum Remark {
    /// Its only cell is in this column.
    Title(usize),
    Total,
}

pub(super) fn remark(table: &Table, line: &Line) -> Option<Remark> {
    #[rustfmt::skip]
    const TOTALS: [&str; 11] = [
        "total", "totals", "subtotal", "subtotals", "sum", "average", "summe", "gesamt", "totaal", "totale", "somme",
    ];
    let mut filled = line.texts().enumerate().filter(|(_, text)| !text.is_empty());
    let (column, first) = filled.next()?;
    let last = filled.last().map(|(_, text)| text);
    // In a narrow table, one cell may be a whole record.
    let has_room = table.header.cells.len() > 2
        || (Right::in_title(first).len() == 1
            && columns::meaning(table.header.cell(column))
                .is_some_and(|meaning| meaning.role.kind() == Some(Kind::Number)));
    if last.is_none() && has_room && !table.is_records() {
        let is_words = first.contains(' ')
            || first.starts_with('#')
            || Right::of_title(first).is_some()
            || date::parse(first).is_some();
        let is_legs = parse_value(Kind::Legs, first, Style::default()).is_ok()
            || columns::meaning(table.header.cell(column))
                .is_some_and(|meaning| meaning.role.name() == "leg")
                && first.matches(':').count() > 1;
        if is_words && symbol::parse(first).is_none() && !is_legs {
            return Some(Remark::Title(column));
        }
    }
    let is_total = |text: &str| {
        let words = Vec::from_iter(columns::words(text));
        let is = |word: Option<&String>, names: &[&str]| {
            word.is_some_and(|word| names.contains(&word.as_str()))
        };
        (words.len() == 1 && is(words.first(), &TOTALS))
            || (words.len() <= 4
                && (is(words.first(), &TOTALS[..4]) || is(words.last(), &TOTALS[..4])))
    };
    let is_labelled = is_total(first)
        || last.is_some_and(|text| is_total(text) && columns::words(text).count() <= 2);
    let is_option = || {
        line.filled().any(|text| Right::of_cell(text).is_some() || symbol::parse(text).is_some())
    };
    (is_labelled && !is_option()).then_some(Remark::Total)
}

/// The strikes of the labelled rows since the last total.
#[derive(Default)]
struct Sum {
    rows: usize,
    strikes: f64,
}

impl<'a> Reader<'a> {
    /// Whether a row with no label adds up the strikes of labelled ones above it.
    fn is_sum(self, line: &Line, sum: &mut Sum) -> bool {
        let cell = |name: &str| self.plan.halves[0].column(name).map(|column| line.get(column));
        let strike = cell("strike")
            .and_then(|cell| cell.number(self.plan.decimal.likeliest()))
            .unwrap_or(0.0);
        if ["type", "id", "symbol"].into_iter().filter_map(cell).any(|cell| !cell.is_blank()) {
            *sum = Sum { rows: sum.rows + 1, strikes: sum.strikes + strike };
            return false;
        }
        let above = std::mem::take(sum);
        above.rows > 1 && strike > 0.0 && (strike - above.strikes).abs() < 1e-9 * strike
    }

    /// Whether a row holds shares, a future or cash: nothing in it is an option's, and it says so.
    fn is_holding(self, line: &Line) -> bool {
        let [half] = &self.plan.halves[..] else { return false };
        let cell = |name: &str| {
            half.column(name).map(|column| line.get(column)).filter(|cell| !cell.is_blank())
        };
        let has_strike = cell("strike")
            .is_some_and(|cell| cell.number(self.plan.decimal.likeliest()) != Some(0.0));
        let name = cell("symbol").map(|cell| cell.text());
        if has_strike
            || !(self.plan.has_symbols || half.column("strike").is_some())
            || cell("leg").is_some()
            || name.is_some_and(|name| symbol::parse(name).is_some())
            || line
                .cells
                .iter()
                .any(|cell| cell.stored() == Stored::Formula && half.column("strike").is_some())
            || cell("type").is_some_and(|cell| Right::of_cell(cell.text()).is_some())
        {
            return false;
        }
        let is_input = |column: usize| {
            half.columns.iter().any(|&(role, own)| {
                own == column && matches!(role, Role::Input(_)) && role.name() != "type"
            })
        };
        let says_so =
            line.texts().enumerate().any(|(column, text)| !is_input(column) && is_holding(text));
        // A name with more digits may be an option's, in a form that is not known.
        let is_ticker =
            name.is_some_and(|name| name.matches(|c: char| c.is_ascii_digit()).count() < 3);
        let may_be_option = line.filled().any(|text| {
            columns::words(text).any(|word| ["call", "put", "option"].contains(&word.as_str()))
        });
        !may_be_option && (says_so || (self.plan.has_symbols && is_ticker))
    }

    /// Whether a row has this half: a strike may list a call and no put.
    fn is_filled(self, half: &Half, line: &Line) -> bool {
        let halves = &self.plan.halves;
        let is_own =
            |column: &(Role, usize)| !halves.iter().all(|other| other.columns.contains(column));
        let filled = |half: &Half| {
            half.columns.iter().any(|column| is_own(column) && !line.cell(column.1).is_empty())
        };
        filled(half) || !halves.iter().any(filled)
    }

    /// What the sheet's name and the lines just above the header say of the first rows.
    fn first_titles(self) -> Titles {
        let mut titles =
            Titles { right: self.table.part.as_deref().and_then(Right::of_title), expiry: None };
        let alone = self.table.preamble.iter().rev().map_while(|line| {
            match Vec::from_iter(line.filled())[..] {
                [text] => Some(text),
                _ => None,
            }
        });
        for text in Vec::from_iter(alone.take(2)).into_iter().rev() {
            titles.read(text, self.plan);
            // By itself, a date above the header may as well be today's.
            if !self.plan.has_dated_titles && !text.contains('(') && title_date(text).is_some() {
                titles.expiry = None;
            }
        }
        titles
    }

    pub(super) fn items(self) -> impl Iterator<Item = Result<Item<'a>, Error>> + Send {
        let (mut titles, mut sum) = (self.first_titles(), Sum::default());
        self.table.all_rows().flat_map(move |row| {
            let line = match row {
                Err(error) => return vec![Err(error.into())],
                Ok(Row::Other(line)) => return vec![Ok(Item::Aside(Aside::Section, line))],
                Ok(Row::Ours(line)) => line,
            };
            let aside = match remark(self.table, &line) {
                Some(Remark::Title(column)) => {
                    titles.read(line.cell(column), self.plan);
                    Aside::Title
                }
                Some(Remark::Total) => Aside::Total,
                None if !self.table.is_records() && self.is_sum(&line, &mut sum) => Aside::Total,
                None if self.is_holding(&line) => Aside::Holding,
                None => {
                    let halves = self.plan.halves.iter().filter(|half| self.is_filled(half, &line));
                    let entry = |half| Entry { line: line.clone(), half, titles: titles.clone() };
                    return halves.map(entry).map(Item::Option).map(Ok).collect();
                }
            };
            vec![Ok(Item::Aside(aside, line))]
        })
    }
}
