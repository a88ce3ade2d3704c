//! Cells that keep the type their file gave them, and rows of them.

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::Offset;

use crate::text::number::{self, Decimal};

/// What a file says that a cell is.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub enum Stored {
    /// Nothing, or a mark for nothing such as `N/A`.
    #[default]
    Blank,
    /// Text, which may still spell a number or a date under the table's conventions.
    Text,
    /// A number with no unit.
    Number(f64),
    /// A number shown as a percentage: 0.25 for 25%.
    Percent(f64),
    /// A number shown with a currency.
    Money(f64),
    /// A day.
    Date(Date),
    /// A day and a time on its clock, with that clock's offset if the file has one.
    Moment(DateTime, Option<Offset>),
    /// A time of day.
    Time(Time),
    /// A length of time, in days.
    Days(f64),
    /// A spreadsheet's error, such as `#DIV/0!`.
    Error,
    /// A formula that was saved without its value.
    Formula,
}

/// One cell: its type and value, and its text for labels and messages.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Cell {
    stored: Stored,
    text: String,
}

impl Cell {
    /// A cell that the file holds as text.
    pub fn from_text(text: &str) -> Self {
        let text = text.trim();
        let stored = match text {
            _ if is_blank(text) => Stored::Blank,
            "#DIV/0!" | "#VALUE!" | "#REF!" | "#NAME?" | "#NUM!" | "#NULL!" | "#SPILL!" => {
                Stored::Error
            }
            _ => Stored::Text,
        };
        Self { stored, text: text.to_owned() }
    }

    /// A number that a program wrote. One too long for a float, such as an id, stays text.
    pub(crate) fn from_digits(digits: &str) -> Self {
        match digits.parse::<f64>() {
            Ok(number) if number.abs() < 9e15 => Stored::Number(number).into(),
            _ => Self::from_text(digits),
        }
    }

    /// A date and a time. Programs store a plain date as its midnight.
    pub(crate) fn from_moment(moment: DateTime, offset: Option<Offset>) -> Self {
        match offset.is_none() && moment.time() == Time::midnight() {
            true => Stored::Date(moment.date()).into(),
            false => Stored::Moment(moment, offset).into(),
        }
    }

    /// A date, a time or both, that a program wrote as ISO 8601 has them.
    pub fn from_iso(text: &str) -> Self {
        match jiff::fmt::temporal::Pieces::parse(text) {
            Ok(pieces) => {
                let moment = pieces.date().to_datetime(pieces.time().unwrap_or_default());
                Self::from_moment(moment, pieces.to_numeric_offset())
            }
            Err(_) => text
                .parse()
                .map_or_else(|_| Self::from_text(text), |time| Stored::Time(time).into()),
        }
    }

    /// A formula, without its `=`, that was saved without a value.
    pub(crate) fn formula(formula: &str) -> Self {
        Self { stored: Stored::Formula, text: format!("={formula}") }
    }

    /// Its type and value.
    pub fn stored(&self) -> Stored {
        self.stored
    }

    /// Text as it was written; any other type in a spelling that no convention changes, such as
    /// `1200.5`, `25%`, `$0.26`, `2026-04-17T16:00:00` or `30d`.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether it says that there is no value.
    pub fn is_blank(&self) -> bool {
        self.stored == Stored::Blank
    }

    /// Whether it is text, so that a decimal mark and a date order apply to it.
    pub fn is_text(&self) -> bool {
        self.stored == Stored::Text
    }

    /// The decimal mark of [`Self::text`], in a table whose text uses `table`.
    pub fn decimal(&self, table: Decimal) -> Decimal {
        if self.is_text() { table } else { Decimal::Point }
    }

    /// The number that it is or spells, in a table whose text uses `decimal`.
    pub fn number(&self, decimal: Decimal) -> Option<f64> {
        match self.stored {
            Stored::Number(value) | Stored::Percent(value) | Stored::Money(value) => Some(value),
            Stored::Text => number::parse(&self.text, decimal).map(|number| number.value),
            _ => None,
        }
    }
}

impl From<Stored> for Cell {
    fn from(stored: Stored) -> Self {
        let text = match stored {
            Stored::Number(value) | Stored::Percent(value) | Stored::Money(value)
                if !value.is_finite() =>
            {
                return Self::from_text(&value.to_string());
            }
            Stored::Number(value) => value.to_string(),
            // Moving the exponent keeps 0.07 from becoming 7.000000000000001.
            Stored::Percent(value) => {
                format!("{}%", format!("{value}e2").parse().unwrap_or(100.0 * value))
            }
            Stored::Money(value) => format!("${value}"),
            Stored::Date(date) => date.to_string(),
            Stored::Moment(moment, None) => moment.to_string(),
            Stored::Moment(moment, Some(offset)) => {
                let (sign, minutes) =
                    (if offset.is_negative() { '-' } else { '+' }, offset.seconds().abs() / 60);
                format!("{moment}{sign}{:02}:{:02}", minutes / 60, minutes % 60)
            }
            Stored::Time(time) => time.to_string(),
            Stored::Days(days) => format!("{days}d"),
            Stored::Blank | Stored::Text | Stored::Error | Stored::Formula => String::new(),
        };
        Self { stored, text }
    }
}

/// Whether text says that there is no value.
pub fn is_blank(text: &str) -> bool {
    const MARKS: [&str; 17] = [
        "", "-", "--", "---", "–", "—", ".", "n/a", "na", "n.a.", "null", "none", "nan", "nat",
        "<na>", "<empty>", "#n/a",
    ];
    // Bloomberg adds a reason, as in "#N/A Field Not Applicable".
    MARKS.iter().any(|mark| text.eq_ignore_ascii_case(mark)) || text.starts_with("#N/A ")
}

/// One row of a file.
#[derive(Debug, Clone, Default)]
pub struct Line {
    /// As an editor or a spreadsheet counts, from 1.
    pub number: usize,
    /// As many as the file has, which may be fewer than the header's.
    pub cells: Vec<Cell>,
    /// Why the row cannot be read.
    pub fault: Option<String>,
}

impl Line {
    /// The cell at `index`; past the row's end, a blank.
    pub fn get(&self, index: usize) -> &Cell {
        static BLANK: Cell = Cell { stored: Stored::Blank, text: String::new() };
        self.cells.get(index).unwrap_or(&BLANK)
    }

    /// The text of the cell at `index`.
    pub fn cell(&self, index: usize) -> &str {
        self.get(index).text()
    }

    /// The text of each cell.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(Cell::text)
    }

    /// The text of each cell that has some.
    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.texts().filter(|text| !text.is_empty())
    }
}
