//! A table and its header.

use std::path::Path;

use crate::origin::Origin;
use crate::text::same;
use crate::{
    Cell, DateOrder, Decimal, Error, HEAD, Line, Lines, MOST_ROWS, delimited, json, workbook,
};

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
    /// The file, as messages name it.
    pub name: String,
    /// What the user settled.
    pub reading: Reading,
    /// The header; numbered 0 where it is no line of the file.
    pub header: Line,
    /// The lines above the header.
    pub preamble: Vec<Line>,
    body: Body,
}

/// Whether a cell is a header that the caller looks for.
pub(crate) type Known<'a> = &'a dyn Fn(&str) -> bool;

/// The index of the line that looks most like a header, and how much it does.
pub(crate) fn find_header(lines: &[Line], is_known: Known) -> Option<(usize, (usize, usize))> {
    let score = |line: &Line| {
        let known = line.filled().filter(|cell| is_known(cell));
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
    pub fn open(
        path: &Path,
        reading: Reading,
        is_known: impl Fn(&str) -> bool,
    ) -> Result<Self, Error> {
        let named = reading.columns.clone();
        let is_known =
            &|cell: &str| named.iter().any(|(_, header)| same(header, cell)) || is_known(cell);
        let name = if path == Path::new("-") {
            "standard input".into()
        } else {
            path.display().to_string()
        };
        let open = || {
            let origin = Origin::open(path)?;
            if origin.is_workbook() {
                return workbook::read(&origin, &reading, is_known)
                    .map(|lines| (None, Body::Held(lines)));
            }
            match origin.first_character()? {
                Some('{') => Ok((Some(json::keys(&origin)?), Body::JsonLines(origin))),
                Some('[') if let Some(lines) = json::array(&origin)? => {
                    Ok((Some(lines[0].clone()), Body::Held(lines)))
                }
                _ => {
                    let delimiter = delimited::sniff(&origin, is_known);
                    Ok((None, Body::Delimited(origin, delimiter)))
                }
            }
        };
        let (header, body) = open().map_err(|why| Error(format!("cannot read {name}: {why}")))?;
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
                find_header(&head, is_known).ok_or_else(|| table.invalid("it is empty"))?;
            table.header = head.swap_remove(index);
            head.truncate(index);
            table.preamble = head;
        }
        Ok(table)
    }

    /// A table that is already in memory. Rows count from 1, but
    /// messages about one row leave its number out: the caller has labels of its own.
    pub fn from_cells(
        name: &str,
        header: &[String],
        rows: Vec<Vec<Cell>>,
        reading: Reading,
    ) -> Self {
        let line = |(number, cells)| Line { number, cells, fault: None };
        let header = line((0, header.iter().map(|text| Cell::from_text(text)).collect()));
        let body = Body::Given((1..).zip(rows).map(line).collect());
        Self { name: name.into(), reading, header, preamble: vec![], body }
    }

    /// An error that names the table.
    pub fn invalid(&self, why: impl std::fmt::Display) -> Error {
        Error(format!("{}: {why}", self.name))
    }

    /// The delimiter, or none where numbers and dates were stored as such.
    pub fn delimiter(&self) -> Option<u8> {
        if let Body::Delimited(_, delimiter) = self.body { Some(delimiter) } else { None }
    }

    /// Whether the text is not Unicode, so that its code page is a guess.
    pub fn is_code_page(&self) -> bool {
        matches!(&self.body, Body::Delimited(origin, _) | Body::JsonLines(origin) if origin.encoding.is_single_byte())
    }

    /// Whether each row stands for a record, so that none is a title, a footer or a gap.
    pub fn is_records(&self) -> bool {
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
    pub fn rows(&self) -> impl Iterator<Item = Result<Line, Error>> + Send {
        self.lines().filter(|line| {
            line.as_ref().map_or(true, |line| {
                let is_gap =
                    line.filled().next().is_none() || line.filled().eq(self.header.filled());
                line.number > self.header.number && (self.is_records() || !is_gap)
            })
        })
    }

    /// Refuses a row that is broken, or whose cells have slipped past the header's end.
    pub fn check_width(&self, line: &Line) -> Result<(), String> {
        let (width, number) = (self.header.cells.len(), line.number);
        match &line.fault {
            Some(fault) => Err(format!("row {number}: {fault}")),
            None if self.delimiter().is_some()
                && line.texts().skip(width).any(|cell| !cell.is_empty()) =>
            {
                Err(format!(
                    "row {number} has more cells than the header's {width}; put quotes around any that holds the delimiter"
                ))
            }
            None => Ok(()),
        }
    }

    /// The one column headed `header`, or numbered so from 1, which the user named in `flag`.
    pub fn column(&self, header: &str, flag: &str) -> Result<usize, Error> {
        let cells = &self.header.cells;
        let exact = self.header.texts().position(|cell| cell == header);
        let numbered = header
            .parse::<usize>()
            .ok()
            .filter(|number| (1..=cells.len()).contains(number))
            .map(|number| number - 1);
        exact
            .or_else(|| self.header.texts().position(|cell| same(cell, header)))
            .or(numbered)
            .ok_or_else(|| {
                self.invalid(format!(
                    "{flag} names {}, but the columns are {}",
                    crate::error::quoted(header),
                    self.listed(0..cells.len())
                ))
            })
    }

    /// Whether its rows have no numbers that the user would know.
    pub fn is_anonymous(&self) -> bool {
        matches!(self.body, Body::Given(_))
    }

    /// A row or a cell, as a message names it.
    pub fn place(&self, row: usize, column: Option<usize>) -> String {
        match (self.is_anonymous(), column.map(|column| self.heading(column))) {
            (true, None) => "this row".into(),
            (true, Some(heading)) => format!("column {heading}"),
            (false, None) => format!("row {row}"),
            (false, Some(heading)) => format!("row {row}, column {heading}"),
        }
    }

    /// A column's header, safe to print.
    pub fn heading(&self, index: usize) -> String {
        match self.header.cell(index) {
            "" => format!("number {}", index + 1),
            text => text.chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect(),
        }
    }

    /// The headers of `columns`, for a message.
    pub fn listed(&self, columns: impl IntoIterator<Item = usize>) -> String {
        let mut names: Vec<String> = Vec::new();
        for name in columns.into_iter().map(|index| self.heading(index)) {
            if !names.contains(&name) && names.len() < 40 {
                names.push(name);
            }
        }
        names.join(", ")
    }
}
