//! Tables as people save them: any encoding, delimiter or title rows, or a workbook, or JSON.
//!
//! A table is read more than once, so that its conventions are judged from all of it while memory
//! stays flat.

pub(crate) mod columns;
mod delimited;
mod history;
mod json;
pub(crate) mod layout;
mod origin;
pub(crate) mod survey;
pub(crate) mod symbol;
mod workbook;

use std::path::Path;

pub use self::history::History;
use self::origin::Origin;
use crate::{DateOrder, Decimal, Error};

pub(crate) const MOST_ROWS: usize = 10_000_000;
pub(crate) const MOST_COLUMNS: usize = 1000;
/// For what is held in memory, at up to 80 bytes a cell.
const MOST_CELLS: usize = 10_000_000;
/// The header is looked for in this many lines.
const HEAD: usize = 200;

/// What settles a table that could be read in more than one way.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Reading {
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// The order of day and month.
    pub date_order: Option<DateOrder>,
    /// A workbook's sheet; by default the first that has a header.
    pub sheet: Option<String>,
    /// Pairs of what to read and the header it is under, such as `vol` and `Mid IV`.
    pub columns: Vec<(String, String)>,
    /// Inputs whose bare numbers are percentages.
    pub percent: Vec<String>,
    /// Inputs whose bare numbers are fractions.
    pub fraction: Vec<String>,
}

/// One row of a file.
#[derive(Debug, Clone, Default)]
pub(crate) struct Line {
    /// As an editor or a spreadsheet counts, from 1.
    pub(crate) number: usize,
    /// Trimmed.
    pub(crate) cells: Vec<String>,
    /// Why the row cannot be read.
    pub(crate) fault: Option<String>,
}

impl Line {
    pub(crate) fn cell(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", String::as_str)
    }

    pub(crate) fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }
}

type Lines<'a> = Box<dyn Iterator<Item = Result<Line, String>> + Send + 'a>;

#[derive(Debug)]
enum Body {
    Delimited(Origin, u8),
    JsonLines(Origin),
    Held(Vec<Line>),
    Given(Vec<Line>),
}

/// A table whose header has been found.
#[derive(Debug)]
pub struct Table {
    pub(crate) name: String,
    pub(crate) reading: Reading,
    pub(crate) header: Line,
    pub(crate) preamble: Vec<Line>,
    body: Body,
}

/// The index of the line that looks most like a header, and how much it does.
fn find_header(lines: &[Line], reading: &Reading) -> Option<(usize, (usize, usize))> {
    let named = |cell: &str| reading.columns.iter().any(|(_, header)| columns::same(header, cell));
    let score = |line: &Line| {
        let known = line
            .filled()
            .filter(|cell| named(cell) || columns::is_known(cell) || history::is_known(cell));
        // A line of numbers is data, even if it also holds a word such as `cash`.
        let numbers = line.filled().filter(|cell| !cell.contains(char::is_alphabetic)).count();
        (known.count().saturating_sub(numbers), line.filled().count() - numbers)
    };
    // Of equals, the first.
    lines.iter().take(HEAD).map(score).enumerate().rev().max_by_key(|&(_, score)| score)
}

impl Table {
    /// Opens a CSV, TSV, xlsx or JSON file, or standard input for `-`. The content decides which.
    ///
    /// # Errors
    ///
    /// If it cannot be read, is over a limit, or has no header.
    pub fn open(path: &Path, reading: Reading) -> Result<Self, Error> {
        let name = if path == Path::new("-") {
            "standard input".into()
        } else {
            path.display().to_string()
        };
        let open = || {
            let origin = Origin::open(path)?;
            if origin.is_workbook() {
                return workbook::read(&origin, &reading).map(|lines| (None, Body::Held(lines)));
            }
            match origin.first_character()? {
                Some('{') => Ok((Some(json::keys(&origin)?), Body::JsonLines(origin))),
                Some('[') if let Some(lines) = json::array(&origin)? => {
                    Ok((Some(lines[0].clone()), Body::Held(lines)))
                }
                _ => {
                    let delimiter = delimited::sniff(&origin, &reading);
                    Ok((None, Body::Delimited(origin, delimiter)))
                }
            }
        };
        let (header, body) =
            open().map_err(|why| Error::Invalid(format!("cannot read {name}: {why}")))?;
        let mut table = Self {
            name,
            reading,
            header: header.clone().unwrap_or_default(),
            preamble: vec![],
            body,
        };
        if header.is_none() {
            let mut head = table.lines().take(HEAD).collect::<Result<Vec<_>, _>>()?;
            head.retain(|line| line.filled().next().is_some());
            let (index, _) =
                find_header(&head, &table.reading).ok_or_else(|| table.invalid("it is empty"))?;
            table.header = head.swap_remove(index);
            head.truncate(index);
            table.preamble = head;
        }
        Ok(table)
    }

    /// A table that is already in memory, with numbers written with a point. Rows count from 1, but
    /// messages about one row leave its number out: the caller has labels of its own.
    pub fn from_rows(
        name: &str,
        header: Vec<String>,
        rows: Vec<Vec<String>>,
        reading: Reading,
    ) -> Self {
        let line = |(number, cells): (usize, Vec<String>)| Line {
            number,
            cells: cells.iter().map(|cell| cell.trim().to_owned()).collect(),
            fault: None,
        };
        let body = Body::Given((1..).zip(rows).map(line).collect());
        Self { name: name.into(), reading, header: line((0, header)), preamble: vec![], body }
    }

    pub(crate) fn invalid(&self, why: impl std::fmt::Display) -> Error {
        Error::Invalid(format!("{}: {why}", self.name))
    }

    /// The delimiter, or none where numbers and dates were stored as such.
    pub(crate) fn delimiter(&self) -> Option<u8> {
        if let Body::Delimited(_, delimiter) = self.body { Some(delimiter) } else { None }
    }

    /// Whether the text is not Unicode, so that its code page is a guess.
    pub(crate) fn is_code_page(&self) -> bool {
        matches!(&self.body, Body::Delimited(origin, _) | Body::JsonLines(origin) if origin.encoding.is_single_byte())
    }

    /// Whether each row stands for a record, so that none is a title, a footer or a gap.
    pub(crate) fn is_records(&self) -> bool {
        self.header.number == 0
    }

    fn lines(&self) -> impl Iterator<Item = Result<Line, Error>> + Send {
        let lines: Lines = match &self.body {
            Body::Delimited(origin, delimiter) => delimited::lines(origin, *delimiter),
            Body::JsonLines(origin) => json::lines(origin, &self.header),
            Body::Held(lines) | Body::Given(lines) => Box::new(lines.iter().cloned().map(Ok)),
        };
        let lines = lines.enumerate().map(|(count, line)| {
            if count > MOST_ROWS + HEAD {
                Err("it has over ten million rows; split it".into())
            } else {
                line
            }
        });
        lines.map(|line| line.map_err(|why| self.invalid(why)))
    }

    /// The rows below the header, without empty ones and repeats of the header.
    pub(crate) fn rows(&self) -> impl Iterator<Item = Result<Line, Error>> + Send {
        self.lines().filter(|line| {
            line.as_ref().map_or(true, |line| {
                let is_gap =
                    line.filled().next().is_none() || line.filled().eq(self.header.filled());
                line.number > self.header.number && (self.is_records() || !is_gap)
            })
        })
    }

    /// Refuses a row that is broken, or whose cells have slipped past the header's end.
    pub(crate) fn check_width(&self, line: &Line) -> Result<(), String> {
        let (width, number) = (self.header.cells.len(), line.number);
        match &line.fault {
            Some(fault) => Err(format!("row {number}: {fault}")),
            None if self.delimiter().is_some()
                && line.cells.iter().skip(width).any(|cell| !cell.is_empty()) =>
            {
                Err(format!(
                    "row {number} has more cells than the header's {width}; put quotes around any that holds the delimiter"
                ))
            }
            None => Ok(()),
        }
    }

    /// The one column headed `header`, or numbered so from 1, which the user named in `flag`.
    pub(crate) fn column(&self, header: &str, flag: &str) -> Result<usize, Error> {
        let cells = &self.header.cells;
        let exact = cells.iter().position(|cell| cell == header);
        let numbered = header
            .parse::<usize>()
            .ok()
            .filter(|number| (1..=cells.len()).contains(number))
            .map(|number| number - 1);
        exact
            .or_else(|| cells.iter().position(|cell| columns::same(cell, header)))
            .or(numbered)
            .ok_or_else(|| {
                self.invalid(format!(
                    "{flag} names {}, but the columns are {}",
                    crate::error::quoted(header),
                    self.listed(0..cells.len())
                ))
            })
    }

    pub(crate) fn is_anonymous(&self) -> bool {
        matches!(self.body, Body::Given(_))
    }

    /// A row or a cell, as a message names it.
    pub(crate) fn place(&self, row: usize, column: Option<usize>) -> String {
        match (self.is_anonymous(), column.map(|column| self.heading(column))) {
            (true, None) => "this row".into(),
            (true, Some(heading)) => format!("column {heading}"),
            (false, None) => format!("row {row}"),
            (false, Some(heading)) => format!("row {row}, column {heading}"),
        }
    }

    /// A column's header, safe to print.
    pub(crate) fn heading(&self, index: usize) -> String {
        match self.header.cell(index) {
            "" => format!("number {}", index + 1),
            text => text.chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect(),
        }
    }

    pub(crate) fn listed(&self, columns: impl IntoIterator<Item = usize>) -> String {
        let mut names: Vec<String> = Vec::new();
        for name in columns.into_iter().map(|index| self.heading(index)) {
            if !names.contains(&name) && names.len() < 40 {
                names.push(name);
            }
        }
        names.join(", ")
    }
}
