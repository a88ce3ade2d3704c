//! What each row of a table of positions holds.

use super::headers::Headers;
use super::names;
use crate::error::quoted;
use crate::input::{Value, When};
use crate::jobs::book::records::{Record, Records};
use crate::table::Table;
use crate::table::columns::{self, Right, squeezed};
use crate::table::symbol::{self, Symbol};
use crate::text::number;
use crate::{Inputs, Source};

/// Options of one series, as a row lists them.
#[derive(Debug, Clone, Default)]
pub(super) struct Lot {
    pub(super) contracts: f64,
    pub(super) kind: &'static str,
    pub(super) strike: f64,
    pub(super) expiry: Option<When>,
    pub(super) multiplier: Option<f64>,
    pub(super) vol: Option<f64>,
    pub(super) exercise: Option<&'static str>,
    /// Whether it is named as American exchanges name their options.
    pub(super) is_listed: bool,
    pub(super) is_adjusted: bool,
}

fn when(value: &Value) -> Option<When> {
    match value {
        Value::Date(moment) => Some(When::On(moment.clone())),
        Value::Number(years) => Some(When::In(*years)),
        _ => None,
    }
}

impl Lot {
    /// As many of each of `legs`, on these terms.
    pub(super) fn of_each(&self, legs: &Value) -> Vec<Self> {
        let Value::Items(legs) = legs else { return vec![] };
        let lots = legs.iter().filter_map(|parts| match parts[..] {
            [Value::Number(count), Value::Choice(kind), Value::Number(strike), ..] => {
                let expiry = parts.get(3).and_then(when).or(self.expiry.clone());
                Some(Self { contracts: self.contracts * count, kind, strike, expiry, ..*self })
            }
            _ => None,
        });
        lots.collect()
    }
}

#[derive(Debug, Clone)]
pub(super) enum Held {
    Shares {
        count: f64,
        price: Option<f64>,
    },
    Options(Vec<Lot>),
    /// Something that is not hedged here, and what it is.
    Other(&'static str),
    /// Perhaps shares or options, and why they cannot be read.
    Unread(String),
}

#[derive(Debug, Clone)]
pub(super) struct Row {
    pub(super) number: usize,
    /// Its symbol or its id.
    pub(super) label: String,
    /// Empty if the row does not say.
    pub(super) underlying: String,
    pub(super) held: Held,
    /// What it says of its underlying, such as the spot.
    pub(super) inputs: Option<Inputs>,
}

impl Row {
    pub(super) fn plain(number: usize, name: &str, held: Held) -> Self {
        let (label, underlying) = (name.into(), names::ticker(name).into());
        Self { number, label, underlying, held, inputs: None }
    }
}

/// What a cell that names a class of asset says that its row is, unless that is shares or an option.
fn other_class(text: &str) -> Option<&'static str> {
    Some(match squeezed(text).as_str() {
        "future" | "futures" | "fut" | "futidx" | "futstk" | "stf" | "idf" | "perpetual" => {
            "a future"
        }
        "fop" | "futureoption" | "futuresoption" | "futuresoptions" | "optionsonfutures" => {
            "an option on a future"
        }
        "bond" | "bonds" | "fixedincome" | "treasurybills" | "bill" => "a bond",
        "forex" | "fx" | "currency" => "a currency",
        "crypto" | "cryptocurrency" => "a coin",
        "warrant" | "warrants" | "war" => "a warrant",
        "cfd" | "cfds" => "a contract for difference",
        "cashandmoneymarket" | "moneymarket" | "cashequivalent" => "cash",
        _ => return None,
    })
}

/// The count in `100 17 APR 25 105 CALL`, `… (100 SHS)` or `… [SYMBOL 100]`.
fn stated_multiplier(text: &str, symbol: &Symbol) -> Option<f64> {
    let leading = text.split(' ').next().filter(|_| symbol.root.is_empty() && is_outlined(text));
    let trailing = text.strip_suffix(" SHS)").and_then(|rest| rest.rsplit('(').next());
    let bracketed = text.strip_suffix(']').and_then(|rest| rest.rsplit(' ').next());
    leading.or(trailing).or(bracketed)?.parse().ok()
}

/// Whether an option is named as thinkorswim does below its underlying: a multiplier, any class in
/// brackets, and then day, month, year, strike and type.
fn is_outlined(text: &str) -> bool {
    let words = Vec::from_iter(text.split(' ').filter(|word| !word.contains(['(', ')', '['])));
    words.len() == 6 && words[0].parse::<u32>().is_ok()
}

/// Reads rows in their order, since some stand under a row that names their underlying.
pub(super) struct Rows<'a> {
    pub(super) table: &'a Table,
    pub(super) records: &'a Records<'a>,
    pub(super) headers: &'a Headers,
    /// Whether each underlying has a row of its own, with its shares and options below it.
    pub(super) is_outline: bool,
    /// The last such row's ticker.
    pub(super) heading: String,
}

impl Rows<'_> {
    pub(super) fn is_outline(table: &Table, records: &Records) -> bool {
        let Some(column) =
            records.column("symbol").filter(|_| records.column("underlying").is_none())
        else {
            return false;
        };
        let is_rootless = |text: &str| symbol::parse(text).is_some_and(|it| it.root.is_empty());
        let starts = ["instrument", "qty", "days"];
        table.header.filled().take(3).map(squeezed).eq(starts)
            || table.rows().flatten().any(|line| is_rootless(line.cell(column)))
    }

    /// Whether the row heads others in an outline.
    pub(super) fn is_heading(&self, record: &Record) -> bool {
        let is_ticker = |text: &str| names::is_ticker(text) && symbol::parse(text).is_none();
        self.is_outline && record.label("symbol").is_some_and(is_ticker)
    }

    pub(super) fn read(&mut self, mut record: Record) -> Row {
        let fault = record.fault.take().map(|fault| fault.to_string());
        let name = record.label("symbol");
        let symbol = name.and_then(symbol::parse);
        if self.is_heading(&record) {
            self.heading = name.unwrap_or_default().into();
        }
        let is_option = symbol.is_some() || self.is_option(&record);
        let underlying = self.underlying(&record, symbol.as_ref(), is_option).to_owned();
        let held = match self.other(&record, &underlying, is_option) {
            Some(what) => Ok(Held::Other(what)),
            None if is_option => fault.map_or_else(|| self.options(&record, symbol.as_ref()), Err),
            None => self.shares(&record),
        };
        let label = [name, record.label("id"), record.label("underlying")];
        let label = label.into_iter().flatten().next().or(record.line.filled().next());
        Row {
            number: record.line.number,
            label: label.unwrap_or_default().into(),
            underlying,
            held: held.unwrap_or_else(Held::Unread),
            inputs: Some(record.inputs),
        }
    }

    /// Whether anything in a row with no option's symbol speaks of an option.
    fn is_option(&self, record: &Record) -> bool {
        let (line, decimal) = (&record.line, self.records.decimal());
        let has_strike = record.column("strike").is_some_and(|column| {
            !line.get(column).is_blank() && line.get(column).number(decimal) != Some(0.0)
        });
        let is_named = |column: usize| {
            ["symbol", "underlying", "id"].iter().any(|role| record.column(role) == Some(column))
        };
        let says_so = line.texts().enumerate().any(|(column, text)| {
            let words = Vec::from_iter(columns::words(text));
            let has = |names: &[&str]| words.iter().any(|word| names.contains(&word.as_str()));
            // A fund may have "Covered Call" in its name.
            let is_described = has(&["call", "put"])
                && text.contains(|c: char| c.is_ascii_digit())
                && !has(&["etf", "fund", "covered", "write", "income", "trust"]);
            let is_class = words.len() <= 4
                && words
                    .last()
                    .is_some_and(|last| ["option", "options", "opt"].contains(&&last[..]));
            let is_code = record.column("symbol") == Some(column) && Right::of_code(text).is_some();
            is_described
                || is_code
                || symbol::parse(text).is_some()
                || (!is_named(column) && (is_class || Right::of_title(text).is_some()))
        });
        let is_typed = record.label("type").and_then(Right::of_cell).is_some();
        has_strike || is_typed || says_so || record.inputs.has("leg")
    }

    fn underlying<'r>(
        &'r self,
        record: &'r Record,
        symbol: Option<&'r Symbol>,
        is_option: bool,
    ) -> &'r str {
        let name = record.label("symbol");
        let own = record.label("underlying").map(names::ticker);
        let own = own.filter(|own| symbol.is_none_or(|symbol| symbol.root != *own));
        let root = symbol.map(Symbol::underlying).filter(|root| !root.is_empty());
        let heading = Some(names::ticker(&self.heading)).filter(|_| self.is_outline);
        let ticker = name.filter(|_| symbol.is_none()).map(|name| match names::is_ticker(name) {
            // An option whose symbol cannot be read still starts with its root.
            _ if is_option && (!names::is_ticker(name) || Right::of_code(name).is_some()) => {
                let name = name.trim_start_matches(['-', '.', '+']);
                name.split(|c: char| c.is_ascii_digit() || " _|".contains(c)).next().unwrap_or(name)
            }
            _ => names::ticker(name),
        });
        own.or(root).or(heading).or(ticker).unwrap_or_default()
    }

    /// What the row is, if it is neither shares nor an option on them.
    fn other(&self, record: &Record, underlying: &str, is_option: bool) -> Option<&'static str> {
        let (line, name) = (&record.line, record.label("symbol").unwrap_or(underlying));
        let is_class = |column: usize| {
            let header = squeezed(self.table.header.cell(column));
            self.headers.class == Some(column)
                || ["type", "kind", "product"].iter().any(|end| header.ends_with(end))
                || (header == "instrument" && record.column("symbol") != Some(column))
        };
        let mut classes = line.texts().enumerate().filter(|&(column, _)| is_class(column));
        if let Some(what) = classes.find_map(|(_, text)| other_class(text)) {
            return Some(what);
        }
        if [name, underlying].iter().any(|name| name.trim_start_matches('.').starts_with('/')) {
            return Some(if is_option { "an option on a future" } else { "a future" });
        }
        // Beside a ticker, a plain "Type" of Cash is the kind of account.
        let says_cash = |text: &str| squeezed(text) == "cash";
        let is_cash = name.ends_with("**")
            || self.headers.class.is_some_and(|column| says_cash(line.cell(column)))
            || (record.label("type").is_some_and(says_cash) && !is_option)
            || (says_cash(name) && record.label("quantity").is_none())
            || name.to_lowercase().starts_with("cash ")
            || record.label("quantity").is_some_and(number::is_money);
        let has_expiry = record.label("expiry").is_some() && !self.says_shares(record);
        match (is_option, is_cash, has_expiry) {
            (false, true, _) => Some("cash"),
            (false, _, true) => Some("something that expires and has no strike, such as a future"),
            _ => None,
        }
    }

    fn says_shares(&self, record: &Record) -> bool {
        const SHARES: [&str; 7] =
            ["stock", "stocks", "stk", "equity", "share", "shares", "underlying"];
        record.line.filled().any(|text| SHARES.contains(&squeezed(text).as_str()))
    }

    /// The signed quantity under the first of `roles` that has one.
    fn quantity(&self, record: &Record, roles: &[&str]) -> Result<Option<f64>, String> {
        let line = &record.line;
        self.table.check_width(line)?;
        let read = |column: usize| {
            let (cell, place) = (line.get(column), self.table.place(line.number, Some(column)));
            let number =
                cell.number(self.records.decimal()).filter(|_| !cell.text().ends_with('%'));
            number.ok_or_else(|| {
                format!("quantity ({place}) is {}; expected a number", quoted(cell.text()))
            })
        };
        let role = roles.iter().find(|role| record.label(role).is_some());
        // What the book's reader made of it has the user's scale.
        let long = role.and_then(|role| {
            Some(record.inputs.number(role).map_or(read(record.column(role)?), Ok))
        });
        let short = self.headers.short.filter(|&column| !line.get(column).is_blank()).map(read);
        match (long.transpose()?, short.transpose()?) {
            (None, None) => Ok(None),
            (long, short) => {
                let net = long.unwrap_or(0.0) - short.map_or(0.0, f64::abs);
                self.headers.signed(self.table, line, net).map(Some)
            }
        }
    }

    fn shares(&self, record: &Record) -> Result<Held, String> {
        let price =
            self.headers.price.and_then(|(column, mark)| record.line.get(column).number(mark));
        let has_name = ["symbol", "underlying"].iter().any(|role| record.label(role).is_some());
        Ok(match self.quantity(record, &["quantity", "shares"]) {
            Ok(Some(count)) if has_name || self.says_shares(record) => {
                Held::Shares { count, price }
            }
            Ok(Some(_)) => Held::Other("a quantity of nothing that is named"),
            Ok(None) if self.is_heading(record) => Held::Shares { count: 0.0, price },
            Ok(None) if self.says_shares(record) => {
                return Err(format!("the shares in row {} have no quantity", record.line.number));
            }
            Ok(None) => Held::Other("a row with no quantity"),
            // A footer's label and figure may fall under these columns.
            Err(_) if !record.label("symbol").is_none_or(names::is_ticker) => {
                Held::Other("a remark")
            }
            Err(why) => return Err(why),
        })
    }

    fn options(&self, record: &Record, symbol: Option<&Symbol>) -> Result<Held, String> {
        let (inputs, number) = (&record.inputs, record.line.number);
        let lacks = |name: &str| {
            let place = self.table.place(number, record.column(name).or(record.column("symbol")));
            format!("the option has no {name} that can be read ({place})")
        };
        let quantity = self.quantity(record, &["quantity"])?;
        let contracts =
            quantity.or(inputs.has("leg").then_some(1.0)).ok_or_else(|| lacks("quantity"))?;
        let expiry = match (inputs.value("expiry").and_then(when), symbol) {
            // Brokers count the days left in their own ways; two dates leave no doubt.
            (Some(When::In(_)), Some(symbol))
                if inputs.has("as-of") && record.label("expiry").is_none() =>
            {
                Some(When::On(symbol.expiry.into()))
            }
            (expiry, _) => expiry,
        };
        let texts = || record.line.filled();
        let stated = texts().find_map(|text| stated_multiplier(text, &symbol::parse(text)?));
        // India's exchanges count a position in shares.
        let is_indian =
            texts().any(|text| columns::words(text).any(|word| word == "ce" || word == "pe"));
        let is_listed = match symbol {
            Some(symbol) => !symbol.is_crypto && !is_indian,
            None => texts().any(|text| squeezed(text) == "equityoption"),
        };
        let lot = |contracts, kind, strike, expiry| Lot {
            contracts,
            kind,
            strike,
            expiry,
            multiplier: inputs.number("multiplier").or(stated),
            vol: inputs.number("vol"),
            exercise: inputs.choice("exercise"),
            is_listed,
            is_adjusted: symbol.is_some_and(Symbol::is_adjusted),
        };
        if let Some(legs) = inputs.value("leg") {
            return Ok(Held::Options(lot(contracts, "", 0.0, expiry).of_each(legs)));
        }
        let strike = inputs.number("strike").ok_or_else(|| lacks("strike"))?;
        if strike <= 0.0 {
            return Err(format!("{} is not above 0", inputs.describe("strike")));
        }
        let is_call = !self.records.shows_puts() && record.column("type").is_none();
        let kind =
            inputs.choice("type").or(is_call.then_some("call")).ok_or_else(|| lacks("type"))?;
        Ok(Held::Options(vec![lot(contracts, kind, strike, expiry)]))
    }
}

/// Whether `inputs` have `name` from a file.
pub(super) fn is_from_file(inputs: &Inputs, name: &str) -> bool {
    inputs.entries.get(name).is_some_and(|entry| matches!(entry.source, Source::Place(_)))
}
