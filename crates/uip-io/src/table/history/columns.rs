//! Which columns of a history hold its dates and closes, and which rows hold one symbol.

use uip_table::quoted;

use crate::Error;
use crate::table::{Line, Table};
use crate::text::date::DateOrder;
use crate::text::number::Decimal;
use crate::text::{date, number, same, squeezed, time};

/// In order of preference, as are the prices.
#[rustfmt::skip]
const DATES: &[&str] = &[
    "date", "tradedate", "observationdate", "datetime", "timestamp", "opentime", "closetime",
    "datum", "data", "fecha", "tarih", "дата", "日期", "日付", "날짜", "day", "time", "unix",
];
#[rustfmt::skip]
const PRICES: &[&str] = &[
    "close", "closelast", "closeprice", "closingprice", "schluss", "schlusskurs", "clôture",
    "cloture", "cierre", "chiusura", "fechamento", "slot", "slotkoers", "stängningskurs",
    "zamknięcie", "zamkniecie", "kapanış", "закрытие", "收盘", "收盘价", "終値", "종가",
    "adjclose", "adjustedclose", "pxlast", "last", "lastprice", "zuletzt", "letzter", "dernier",
    "último", "ultimo", "settle", "price", "kurs", "cours", "precio", "prezzo", "цена", "value",
];
#[rustfmt::skip]
const SYMBOLS: &[&str] = &[
    "symbol", "ticker", "sym", "ric", "isin", "permno", "pair", "instrument", "security", "code",
    "tscode", "stock", "asset", "name",
];
const TIMES: &[&str] =
    &["time", "bartime", "zeit", "uhrzeit", "heure", "hora", "ora", "czas", "время"];
/// Rows that columns are judged by.
const SAMPLE: usize = 200;

pub(in crate::table) fn is_known(header: &str) -> bool {
    let key = squeezed(header);
    [DATES, PRICES, &["open", "high", "low", "volume"]]
        .iter()
        .any(|names| names.contains(&&key[..]))
}

fn is_date(text: &str) -> bool {
    time::parse(text, None).is_some()
}

fn amount(text: &str) -> Option<f64> {
    let number =
        [Decimal::Point, Decimal::Comma].iter().find_map(|&mark| number::parse(text, mark));
    number.map(|number| number.value)
}

pub(super) struct Columns<'a> {
    pub(super) table: &'a Table,
    pub(super) date: usize,
    /// The time of day, where it has a column of its own.
    pub(super) time: Option<usize>,
    pub(super) price: usize,
    /// Whether the first row is already a close.
    is_headerless: bool,
    /// The column of symbols, and the one to keep.
    only: Option<(usize, &'a str)>,
    sample: Vec<Line>,
}

impl<'a> Columns<'a> {
    pub(super) fn find(table: &'a Table, symbol: Option<&'a str>) -> Result<Self, Error> {
        let header = &table.header;
        let is_headerless = !table.is_records()
            && header.filled().any(is_date)
            && header.filled().any(|text| amount(text).is_some() && !is_date(text));
        let mut columns = Self {
            table,
            date: 0,
            time: None,
            price: 0,
            is_headerless,
            only: None,
            sample: vec![],
        };
        columns.sample = columns.rows().take(SAMPLE).collect::<Result<_, _>>()?;
        columns.sample.first().ok_or_else(|| table.invalid("it has no rows below its header"))?;

        // Rows come first, since a symbol such as LOW may also be a header.
        let picked = columns.pick_rows(symbol);
        let own =
            symbol.filter(|_| picked.is_err()).map_or(vec![], |symbol| columns.labelled(symbol));
        let picked = if own.is_empty() { picked } else { Ok(()) };
        let date = columns.find_date().map(|date| columns.date = date);
        let has_date = date.is_ok();
        columns.time = columns.find_time().filter(|_| has_date);
        let price = columns.find_price(&own, symbol).map(|price| columns.price = price);
        Error::all([picked, date, price]).map(|()| columns)
    }

    /// The rows of the chosen symbol.
    pub(super) fn rows(&self) -> impl Iterator<Item = Result<Line, Error>> {
        let above = self.table.preamble.iter().chain([&self.table.header]);
        let above = above.filter(|_| self.is_headerless).cloned().map(Ok);
        let rows = above.chain(self.table.rows().map(|line| Ok(line?)));
        rows.filter(|line| match (line, self.only) {
            (Ok(line), Some((column, symbol))) => line.cell(column).eq_ignore_ascii_case(symbol),
            _ => true,
        })
    }

    pub(super) fn heading(&self, column: usize) -> String {
        if self.is_headerless {
            format!("number {}", column + 1)
        } else {
            self.table.heading(column)
        }
    }

    fn all(&self) -> std::ops::Range<usize> {
        0..self.table.header.cells.len()
    }

    fn having(&self, fits: impl Fn(&str) -> bool) -> Vec<usize> {
        self.all()
            .filter(|&column| self.sample.iter().any(|line| fits(line.cell(column))))
            .collect()
    }

    /// Those of `columns` that have the first of `names` that any has, apart from `symbol`.
    fn named(&self, columns: &[usize], names: &[&str], symbol: Option<&str>) -> Option<Vec<usize>> {
        let symbol = symbol.map(squeezed).unwrap_or_default();
        let is_named = |column: usize, name: &str| {
            let key = squeezed(self.table.header.cell(column));
            [Some(&key[..]), key.strip_prefix(&symbol), key.strip_suffix(&symbol)]
                .contains(&Some(name))
        };
        let found = names.iter().map(|name| {
            Vec::from_iter(columns.iter().copied().filter(|&column| is_named(column, name)))
        });
        found.into_iter().find(|found| !found.is_empty())
    }

    /// The column that the user named for `role`.
    fn chosen(&self, role: &str) -> Option<Result<usize, Error>> {
        let (_, header) = self.table.reading.columns.iter().find(|(name, _)| name == role)?;
        Some(match header.parse::<usize>() {
            Ok(number @ 1..) if self.is_headerless && number <= self.all().end => Ok(number - 1),
            _ => self.table.column(header, &format!("--{role}-column")).map_err(Error::from),
        })
    }

    fn undecided(&self, role: &str, more: &str) -> Error {
        let among = match self.is_headerless {
            true => format!("since there is no header; give --{role}-column NUMBER"),
            false => format!("among {}; give --{role}-column", self.table.listed(self.all())),
        };
        self.table.invalid(format!("cannot tell which column holds the {role}s, {among}{more}"))
    }

    fn find_date(&self) -> Result<usize, Error> {
        if let Some(chosen) = self.chosen("date") {
            return chosen;
        }
        let fitting = self.having(|text| is_date(text) || date::serial(text).is_some());
        // A price or a volume can pass for a serial number or a Unix time, but hardly for a date.
        let written =
            self.having(|text| date::parse(text).is_some() && text.parse::<f64>().is_err());
        let found = self.named(&fitting, DATES, None).unwrap_or(if written.is_empty() {
            fitting
        } else {
            written
        });
        match found[..] {
            [only] => Ok(self.finer(only).unwrap_or(only)),
            [0, ..] if self.is_headerless => Ok(0),
            // Brief names, as JSON has them.
            _ if let Some([only]) = self.named(&found, &["t", "ts"], None).as_deref() => Ok(*only),
            _ => Err(self.undecided("date", "")),
        }
    }

    /// A column of dates with times that tells apart rows which `dates` does not.
    fn finer(&self, dates: usize) -> Option<usize> {
        let repeats = |column: usize| {
            self.sample.array_windows().any(|[a, b]| a.cell(column) == b.cell(column))
        };
        let is_timed = |text: &str| matches!(time::parse(text, Some(DateOrder::DayFirst)), Some(Ok(at)) if at.is_timed());
        let timed =
            Vec::from_iter(self.having(is_timed).into_iter().filter(|&column| !repeats(column)));
        self.named(&timed, DATES, None).filter(|_| repeats(dates)).map(|found| found[0])
    }

    fn find_time(&self) -> Option<usize> {
        let written = self.having(|text| text.contains(':') && time::clock(text).is_some());
        let others = Vec::from_iter(
            self.having(|text| time::clock(text).is_some())
                .into_iter()
                .filter(|&column| column != self.date),
        );
        self.named(&others, TIMES, None).unwrap_or(written).first().copied()
    }

    /// The close among a symbol's `own` columns, or among all if it has none.
    fn find_price(&self, own: &[usize], symbol: Option<&str>) -> Result<usize, Error> {
        let chosen = self.chosen("price").transpose()?;
        let mut fitting = self.having(|text| amount(text).is_some() && date::parse(text).is_none());
        fitting.retain(|column| own.is_empty() || own.contains(column));
        let named = match chosen {
            // Under a second header of symbols, each has a column of that name.
            Some(chosen) if !self.is_headerless => {
                let is_twin = |&column: &usize| {
                    self.table.header.cell(column) == self.table.header.cell(chosen)
                };
                let twins = Vec::from_iter(fitting.iter().copied().filter(is_twin));
                let is_wide = twins.len() > 1 && self.labels(&twins).is_some();
                Some(if is_wide || !own.is_empty() { twins } else { vec![chosen] })
            }
            Some(chosen) => return Ok(chosen),
            None => self.named(&fitting, PRICES, symbol).or_else(|| {
                self.named(&fitting, &["c"], None)
                    .filter(|_| self.named(&fitting, &["o"], None).is_some())
            }),
        };
        // A close that is blank at first is still the close, and a volume never is.
        let candidates = if own.is_empty() { Vec::from_iter(self.all()) } else { own.to_vec() };
        let blank = candidates
            .into_iter()
            .filter(|&column| self.sample.iter().all(|line| line.get(column).is_blank()));
        let named = named.or_else(|| self.named(&Vec::from_iter(blank), PRICES, symbol));
        let is_volume = |column: usize| squeezed(self.table.header.cell(column)).starts_with("vol");
        fitting.retain(|&column| {
            column != self.date && Some(column) != self.time && !is_volume(column)
        });
        match named.unwrap_or(fitting)[..] {
            [only] => Ok(only),
            [open, high, low, close, ..]
                if self.is_headerless && self.are_bars([open, high, low, close]) =>
            {
                Ok(close)
            }
            ref several if let Some(labels) = self.labels(several).filter(|_| own.is_empty()) => {
                Err(self.several(&labels))
            }
            _ if symbol.is_none() && !self.is_headerless => {
                Err(self.undecided("price", ", or --symbol if they are of several symbols"))
            }
            _ => Err(self.undecided("price", "")),
        }
    }

    /// Whether four columns are an open, a high, a low and a close, as in an exchange's klines.
    fn are_bars(&self, columns: [usize; 4]) -> bool {
        self.sample.iter().all(|line| match columns.map(|column| amount(line.cell(column))) {
            [Some(open), Some(high), Some(low), Some(close)] => {
                // Prices may stray from their bars by rounding.
                low <= 1.001 * open.min(close) && open.max(close) <= 1.001 * high
            }
            _ => true,
        })
    }

    /// The lines next to the header, where a second header may name each column's symbol.
    fn label_lines(&self) -> impl Iterator<Item = &Line> {
        let below = self
            .sample
            .iter()
            .take(2)
            .take_while(|line| line.filled().all(|text| amount(text).is_none()));
        self.table.preamble.last().into_iter().chain(below).filter(|_| !self.is_headerless)
    }

    /// The symbols that a second header gives `columns`, if there are several.
    fn labels(&self, columns: &[usize]) -> Option<Vec<String>> {
        self.label_lines().find_map(|line| {
            let mut labels =
                Vec::from_iter(columns.iter().map(|&column| line.cell(column).to_owned()));
            labels.dedup();
            (labels.len() > 1 && labels.iter().all(|label| !label.is_empty())).then_some(labels)
        })
    }

    /// The columns that are headed by `symbol`, as `AAPL` and `Close AAPL` are.
    fn labelled(&self, symbol: &str) -> Vec<usize> {
        let is_own = |&column: &usize| {
            let header = self.table.header.cell(column);
            let mut words = header.split([' ', '_', '.']).chain([header]);
            (!is_known(header) && words.any(|word| same(word, symbol)))
                || self.label_lines().any(|line| same(line.cell(column), symbol))
        };
        self.all().filter(is_own).filter(|_| !self.is_headerless).collect()
    }

    fn several(&self, symbols: &[String]) -> Error {
        const SHOWN: usize = 10;
        let shown =
            Vec::from_iter(symbols.iter().take(SHOWN).map(|symbol| quoted(symbol))).join(", ");
        let more = if symbols.len() > SHOWN { " and more" } else { "" };
        self.table
            .invalid(format!("it holds several symbols, {shown}{more}; pick one with --symbol"))
    }

    /// Keeps the rows of `symbol`. With none, makes sure that the rows are of one.
    fn pick_rows(&mut self, symbol: Option<&'a str>) -> Result<(), Error> {
        let all = Vec::from_iter(self.all());
        let known = self.named(&all, SYMBOLS, None).map(|found| found[0]);
        if symbol.is_none() && known.is_none() {
            return Ok(());
        }
        let (mut seen, mut found) = (Vec::<String>::new(), None);
        for line in self.rows() {
            let line = line?;
            let holds = |&column: &usize| {
                symbol.is_some_and(|symbol| line.cell(column).eq_ignore_ascii_case(symbol))
            };
            // A second header or a footer is no symbol's row.
            if !line.filled().any(|text| amount(text).is_some()) {
                continue;
            }
            found = known.into_iter().chain(self.all()).find(holds).zip(symbol);
            let own = known
                .map(|column| line.get(column))
                .filter(|cell| !cell.is_blank() && line.filled().nth(2).is_some());
            if let Some(own) =
                own.filter(|own| !seen.iter().any(|seen| seen.eq_ignore_ascii_case(own.text())))
            {
                seen.extend((seen.len() <= 10).then(|| own.text().to_owned()));
            }
            if found.is_some() {
                break;
            }
        }
        self.only = found;
        match symbol {
            None if seen.len() > 1 => Err(self.several(&seen)),
            Some(symbol) if found.is_none() => {
                let held = Vec::from_iter(seen.iter().map(|symbol| quoted(symbol))).join(", ");
                let held = if held.is_empty() { held } else { format!("; it holds {held}") };
                Err(self.table.invalid(format!(
                    "--symbol is {}, which no row or column has{held}",
                    quoted(symbol)
                )))
            }
            _ => Ok(()),
        }
    }

    /// A hint for two rows of one date that differ in a column of words.
    pub(super) fn told_apart(&self, first: usize, second: usize) -> Option<String> {
        let row = |number: usize| self.rows().flatten().find(|line| line.number == number);
        let (first, second) = (row(first)?, row(second)?);
        let is_name = |text: &&str| text.contains(char::is_alphabetic) && !is_date(text);
        let (a, b) =
            first.texts().zip(second.texts()).find(|(a, b)| a != b && is_name(a) && is_name(b))?;
        Some(format!(". If {} and {} are symbols, pick one with --symbol", quoted(a), quoted(b)))
    }
}
