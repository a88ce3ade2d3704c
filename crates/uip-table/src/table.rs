//! A table and its header.

use std::path::Path;

use crate::header::{Vocabulary, Weight};
use crate::origin::{Origin, PARQUET};
use crate::sections::{self, Follower};
use crate::text::same;
use crate::{
    Cell, DateOrder, Decimal, Error, HEAD, Line, Lines, MOST_ROWS, delimited, json, parquet,
    quoted, workbook,
};

/// What settles a table that could be read in more than one way.
#[derive(Debug, Clone, Default)]
pub struct Reading {
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// The order of day and month.
    pub date_order: Option<DateOrder>,
    /// A workbook's sheet or a statement's section; by default the first visible sheet that has
    /// a header, or the section of positions.
    pub sheet: Option<String>,
    /// Pairs of what to read and the header it is under, such as `vol` and `Mid IV`. The
    /// header `none` reads it from no column.
    pub columns: Vec<(String, String)>,
    /// Inputs whose bare numbers are percentages.
    pub percent: Vec<String>,
    /// Inputs whose bare numbers are fractions.
    pub fraction: Vec<String>,
    /// Pairs of what is read and a factor for its column's numbers, such as `strike` and `0.001`.
    pub scale: Vec<(String, String)>,
}

#[derive(Debug)]
enum Body {
    Delimited(Origin, u8),
    JsonLines(Origin),
    Parquet(Origin),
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
    /// The name of the sheet or the section that is read, if the file names them.
    pub part: Option<String>,
    /// The visible sheets after it.
    pub other_parts: Vec<String>,
    /// Whether its serial numbers count days from 1904, as workbooks from old Macs do.
    pub counts_from_1904: bool,
    vocabulary: Vocabulary,
    body: Body,
}

/// A line below the header.
#[derive(Debug, Clone)]
pub enum Row {
    /// Of this table, with its cells under the header's.
    Ours(Line),
    /// Of another table further down the file.
    Other(Line),
}

impl Table {
    fn new(name: String, reading: Reading, weight: Weight) -> Self {
        Self {
            name,
            vocabulary: Vocabulary::new(weight, &reading),
            reading,
            header: Line::default(),
            preamble: vec![],
            part: None,
            other_parts: vec![],
            counts_from_1904: false,
            body: Body::Held(vec![]),
        }
    }

    /// Opens a file of delimited text, a workbook, JSON or Parquet, or standard input for `-`. The
    /// content decides which. The header is the line that `weight` makes the most of.
    ///
    /// # Errors
    ///
    /// If it cannot be read, is over a limit, or has no header.
    pub fn open(path: &Path, reading: Reading, weight: Weight) -> Result<Self, Error> {
        let name = if path == Path::new("-") {
            "standard input".into()
        } else {
            path.display().to_string()
        };
        let mut table = Self::new(name, reading, weight);
        let has_header =
            table.load(path).map_err(|why| Error(format!("cannot read {}: {why}", table.name)))?;
        if !has_header {
            table.find_header().map_err(|why| table.invalid(why))?;
        }
        Ok(table)
    }

    /// Returns whether the format says what the header is.
    fn load(&mut self, path: &Path) -> Result<bool, String> {
        let origin = Origin::open(path)?;
        if origin.is_workbook() {
            let sheet = workbook::read(&origin, self.reading.sheet.as_deref(), &self.vocabulary)?;
            (self.part, self.other_parts) = (Some(sheet.name), sheet.others);
            (self.counts_from_1904, self.body) = (sheet.counts_from_1904, Body::Held(sheet.lines));
            return Ok(false);
        }
        if origin.starts_with(PARQUET) {
            (self.header, self.body) = (parquet::header(&origin)?, Body::Parquet(origin));
            return Ok(true);
        }
        (self.header, self.body) = match origin.first_character()? {
            Some('{' | '[') if let Some(lines) = json::document(&origin, &self.vocabulary)? => {
                (lines[0].clone(), Body::Held(lines))
            }
            Some('{') => (json::keys(&origin, &self.vocabulary)?, Body::JsonLines(origin)),
            _ => {
                let delimiter = delimited::sniff(&origin, &self.vocabulary);
                self.body = Body::Delimited(origin, delimiter);
                return Ok(false);
            }
        };
        Ok(true)
    }

    fn find_header(&mut self) -> Result<(), String> {
        let mut head = self.lines().take(HEAD).collect::<Result<Vec<_>, _>>()?;
        head.retain(|line| line.filled().next().is_some());
        let wanted = self.reading.sheet.as_deref().filter(|_| self.part.is_none());
        if sections::is_tagged(&head) {
            let statement = sections::tagged(|| self.lines(), wanted, &self.vocabulary)?;
            (self.header, self.preamble) = (statement.header, statement.preamble);
            (self.part, self.body) = (Some(statement.name), Body::Held(statement.rows));
            return Ok(());
        }
        let (index, _) = self.vocabulary.find(&head).ok_or("it is empty")?;
        // Only a file with several headers is searched further than its head.
        let has_sections = head
            .iter()
            .any(|line| self.vocabulary.is_header(line) && !line.filled().eq(head[index].filled()));
        let lines =
            self.lines().map_while(Result::ok).take(if has_sections { MOST_ROWS } else { 0 });
        match sections::titled(lines, wanted, &self.vocabulary) {
            Some([title, header]) => {
                self.part.get_or_insert(title.filled().collect());
                // Of what stands above, only the lines before the first table are about this one.
                let top = head.iter().take_while(|line| !self.vocabulary.is_header(line));
                self.preamble = top.filter(|line| line.number < header.number).cloned().collect();
                self.header = header;
            }
            None if let Some(wanted) = wanted.filter(|_| has_sections) => {
                return Err(format!(
                    "--sheet is {}, but no section has that title",
                    quoted(wanted)
                ));
            }
            None => {
                self.header = head.swap_remove(index);
                head.truncate(index);
                self.preamble = head;
            }
        }
        Ok(())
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
        Self { header, body, ..Self::new(name.into(), reading, |_| 0) }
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

    fn lines(&self) -> impl Iterator<Item = Result<Line, String>> + Send {
        let lines: Lines = match &self.body {
            Body::Delimited(origin, delimiter) => delimited::lines(origin, *delimiter),
            Body::JsonLines(origin) => json::lines(origin, &self.header, &self.vocabulary),
            Body::Parquet(origin) => parquet::lines(origin),
            Body::Held(lines) | Body::Given(lines) => Box::new(lines.iter().cloned().map(Ok)),
        };
        lines.enumerate().map(|(count, line)| {
            if count > MOST_ROWS + HEAD {
                Err("it has over ten million rows; split it".into())
            } else {
                line
            }
        })
    }

    /// Every line of the file, as it stands.
    pub fn all_lines(&self) -> impl Iterator<Item = Result<Line, Error>> + Send {
        self.lines().map(|line| line.map_err(|why| self.invalid(why)))
    }

    /// The lines below the header, without empty ones and later headers.
    pub fn all_rows(&self) -> impl Iterator<Item = Result<Row, Error>> + Send {
        let mut follower = Follower::default();
        self.lines().filter_map(move |line| match line {
            Err(why) => Some(Err(self.invalid(why))),
            Ok(line) if line.number <= self.header.number => None,
            Ok(line) if self.is_records() => Some(Ok(Row::Ours(line))),
            Ok(line) if line.filled().next().is_none() => None,
            Ok(line) => {
                let row = follower.next(line, &self.header, &self.vocabulary)?;
                Some(Ok(row.map_or_else(Row::Other, Row::Ours)))
            }
        })
    }

    /// Those of [`Self::all_rows`] that are of this table.
    pub fn rows(&self) -> impl Iterator<Item = Result<Line, Error>> + Send {
        self.all_rows().filter_map(|row| match row {
            Ok(Row::Ours(line)) => Some(Ok(line)),
            Ok(Row::Other(_)) => None,
            Err(error) => Some(Err(error)),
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
                    quoted(header),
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
