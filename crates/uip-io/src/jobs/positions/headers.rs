//! The columns that a table of positions has and a book does not.

use uip_table::Survey;

use crate::Error;
use crate::table::columns::{self, Right, squeezed};
use crate::table::{Line, Table};
use crate::text::number::Decimal;

/// Squeezed headers, the surest first.
#[rustfmt::skip]
const QUANTITIES: &[&str] = &[
    "netqty", "netquantity", "netposition", "netpos", "positionqty", "positionquantity", "positionsize",
    "pos", "openqty", "openquantity", "numberofcontracts", "longquantity", "longqty", "long", "size",
    "units", "holding", "holdings", "count", "shares",
];
const SYMBOLS: &[&str] =
    &["financialinstrument", "financialinstrumentdescription", "tradingsymbol", "security"];
const SHORT_QUANTITIES: &[&str] = &["shortquantity", "shortqty", "short"];
/// Today's price of the row's own instrument. What was paid for it is no spot.
#[rustfmt::skip]
const PRICES: &[&str] = &[
    "mark", "markprice", "marketprice", "currentprice", "lastprice", "last", "ltp", "closeprice",
    "closingprice", "close", "price",
];
#[rustfmt::skip]
const SIDES: &[&str] = &[
    "longshort", "shortlong", "ls", "buysell", "sellbuy", "bs", "side", "direction", "quantitydirection",
    "positionside", "positiondirection", "transcode", "action",
];
/// Under a header with such a word, "Short" and "Buy" say something else.
#[rustfmt::skip]
const REMARKS: &[&str] = &[
    "strategy", "note", "notes", "comment", "comments", "rating", "ratings", "term", "period", "tag",
    "signal", "recommendation", "status", "gain", "tax", "account", "book", "portfolio", "group",
];
/// Those that may hold an account's kind, such as `Cash`, are not among them.
#[rustfmt::skip]
const CLASSES: &[&str] = &[
    "assetclass", "assetcategory", "assettype", "securitytype", "sectype", "instrumenttype", "producttype",
    "investmenttype", "class", "category",
];

fn find(header: &Line, names: &[&str]) -> Option<usize> {
    // "Price (USD)" and "Last Price $" are prices, and "Price %" is not.
    let key = |text: &str| squeezed(text.split('(').next().unwrap_or(text));
    let is = |text: &str, name: &str| key(text) == name && !text.contains('%');
    names.iter().find_map(|name| header.texts().position(|text| is(text, name)))
}

/// The column whose header means `role`.
pub(super) fn meaning(header: &Line, role: &str) -> Option<usize> {
    header.texts().position(|text| columns::meaning(text).is_some_and(|it| it.role.name() == role))
}

pub(super) fn price_column(header: &Line) -> Option<usize> {
    find(header, PRICES)
}

/// 1 for a word that means long, and −1 for short.
fn sign_of(word: &str) -> Option<f64> {
    match word {
        "long" | "buy" | "bought" | "bot" | "bto" | "btc" => Some(1.0),
        "short" | "sell" | "sold" | "sld" | "sto" | "stc" | "write" | "written" => Some(-1.0),
        _ => None,
    }
}

/// The side that a cell says, as `Short`, `Sell to Open` and `Long Put` do.
fn side_in(text: &str) -> Option<f64> {
    const BESIDE: [&str; 8] =
        ["to", "open", "close", "stock", "shares", "equity", "option", "position"];
    let is_beside =
        |word: &String| BESIDE.contains(&word.as_str()) || Right::of_title(word).is_some();
    let mut words = columns::words(text).filter(|word| !is_beside(word));
    let sign = sign_of(&words.next()?)?;
    words.all(|word| sign_of(&word) == Some(sign)).then_some(sign)
}

/// Tells the book's reader what only a table of positions means by its headers.
pub(super) fn prepare(table: &mut Table) -> Result<(), Error> {
    let first = table.rows().take(200).collect::<Result<Vec<_>, _>>()?;
    let has_numbers = |column: usize| {
        let marks = [Decimal::Point, Decimal::Comma];
        first.iter().any(|line| marks.iter().any(|&mark| line.get(column).number(mark).is_some()))
    };
    let is_quantity = |column: &usize| {
        let meaning = columns::meaning(table.header.cell(*column));
        meaning.is_some_and(|it| it.role.name() == "quantity") && has_numbers(*column)
    };
    let is_known = (0..table.header.cells.len()).any(|column| is_quantity(&column));
    // Beside a strike or legs, "Shares" is the input of that name.
    let is_book = ["strike", "leg"].iter().any(|role| meaning(&table.header, role).is_some());
    let names = QUANTITIES.iter().filter(|name| !is_book || **name != "shares");
    let mut others = names.filter_map(|name| find(&table.header, &[name]));
    if let Some(column) = others.find(|&column| !is_known && has_numbers(column)) {
        table.choose("quantity", (column + 1).to_string());
    }
    if let Some(column) =
        find(&table.header, SYMBOLS).filter(|_| meaning(&table.header, "symbol").is_none())
    {
        table.choose("symbol", (column + 1).to_string());
    }
    // The day that a position was opened is not today.
    let is_today = |text: &str| {
        columns::meaning(text).is_some_and(|meaning| meaning.role.name() == "as-of")
            && !squeezed(text).starts_with("trad")
    };
    if !table.header.texts().any(is_today) {
        table.choose("as-of", "none".into());
    }
    ["market-bid", "market-ask"].into_iter().for_each(|role| table.choose(role, "none".into()));
    Ok(())
}

/// Where a table says what the book's reader does not look for.
pub(super) struct Headers {
    /// Columns that say long or short, and whether each one's header does too.
    sides: Vec<(usize, bool)>,
    /// Shares or contracts sold, beside a column of those bought.
    pub(super) short: Option<usize>,
    pub(super) class: Option<usize>,
    /// The column that tells a position from its lots, where both are listed.
    detail: Option<usize>,
    /// With its decimal mark.
    pub(super) price: Option<(usize, Decimal)>,
}

impl Headers {
    /// `names` are the columns of tickers, ids and symbols, which never give a side.
    pub(super) fn of(
        table: &Table,
        quantity: Option<usize>,
        names: &[usize],
    ) -> Result<Self, Error> {
        let (header, mut survey) = (&table.header, Survey::default());
        let price = price_column(header);
        let is_headed = |column: usize| SIDES.contains(&squeezed(header.cell(column)).as_str());
        let (detail, mut has_summaries) = (find(header, &["levelofdetail"]), false);
        let mut has_sides = vec![false; header.cells.len()];
        for line in table.rows() {
            let line = line?;
            has_summaries |= detail.is_some_and(|column| squeezed(line.cell(column)) == "summary");
            for (column, has) in has_sides.iter_mut().enumerate().filter(|(_, has)| !**has) {
                *has = Self::side(line.cell(column), is_headed(column)).is_some();
            }
            if let Some(column) = price.filter(|&column| line.get(column).is_text()) {
                survey.number(table, line.cell(column), line.number, column);
            }
        }
        let is_side = |&column: &usize| {
            let is_remark = |word: String| REMARKS.contains(&word.as_str());
            has_sides[column]
                && !names.contains(&column)
                && !columns::words(header.cell(column)).any(is_remark)
        };
        let sides = (0..has_sides.len()).filter(is_side).map(|column| (column, is_headed(column)));
        let is_long = |column: usize| squeezed(header.cell(column)).starts_with("long");
        let decimal = survey.decimal(table);
        if let Some(question) = decimal.question() {
            return Err(table.invalid(question));
        }
        Ok(Self {
            sides: sides.collect(),
            short: quantity.filter(|&column| is_long(column)).and(find(header, SHORT_QUANTITIES)),
            class: find(header, CLASSES),
            detail: detail.filter(|_| has_summaries),
            price: price.map(|column| (column, decimal.likeliest())),
        })
    }

    /// Under a header that asks for a side, a letter is enough.
    fn side(text: &str, is_headed: bool) -> Option<f64> {
        match text {
            "L" | "l" | "B" | "b" | "+" | "1" | "+1" if is_headed => Some(1.0),
            "S" | "s" | "SS" | "-1" if is_headed => Some(-1.0),
            _ => side_in(text),
        }
    }

    /// Whether a row is part of one that stands above it.
    pub(super) fn is_repeat(&self, line: &Line) -> bool {
        self.detail.is_some_and(|column| squeezed(line.cell(column)) == "lot")
    }

    /// The columns that are read here, and as what.
    pub(super) fn read(&self) -> Vec<(usize, &'static str)> {
        let sides = self.sides.iter().map(|&(column, _)| (column, "long or short"));
        let others = [
            (self.short, "the quantity sold short"),
            (self.class, "the class of asset"),
            (self.price.map(|price| price.0), "the price of shares"),
        ];
        sides.chain(others.into_iter().filter_map(|(column, what)| Some((column?, what)))).collect()
    }

    /// `quantity` with the sign that the row gives it. A short row may be negative already.
    pub(super) fn signed(&self, table: &Table, line: &Line, quantity: f64) -> Result<f64, String> {
        let mut said = None;
        for &(column, is_headed) in &self.sides {
            let (cell, place) = (line.get(column), table.place(line.number, Some(column)));
            let text = crate::error::quoted(cell.text());
            match Self::side(cell.text(), is_headed) {
                None if is_headed && !cell.is_blank() => {
                    return Err(format!("{text} ({place}) is neither long nor short"));
                }
                Some(sign) if sign > 0.0 && quantity < 0.0 => {
                    return Err(format!(
                        "{text} ({place}) disagrees with the quantity, {quantity}"
                    ));
                }
                Some(sign) if said.is_some_and(|said| said != sign) => {
                    return Err(format!("{text} ({place}) disagrees with another column"));
                }
                sign => said = sign.or(said),
            }
        }
        Ok(said.map_or(quantity, |sign| sign * quantity.abs()))
    }
}
