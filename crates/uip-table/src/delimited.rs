//! Text with commas, semicolons, tabs or bars between its cells.

use super::origin::{END, Origin};
use crate::header::Vocabulary;
use crate::{Cell, HEAD, Line, Lines, MOST_COLUMNS};

/// The delimiter under which the header is clearest.
pub(super) fn sniff(origin: &Origin, vocabulary: &Vocabulary) -> u8 {
    let score = |&delimiter: &u8| {
        let mut head = Vec::new();
        let read = lines(origin, delimiter)
            .take(HEAD)
            .try_for_each(|line| line.map(|line| head.push(line)));
        let (known, words) = vocabulary.find(&head).map_or((0, 0), |(_, score)| score);
        // Where none finds a header, one that meets a fault at least says what is wrong.
        (known, known == 0 && read.is_err(), words)
    };
    b"|\t;,".iter().copied().max_by_key(score).unwrap_or(b',')
}

/// A cell without the spaces around it, or the marks that make a spreadsheet keep it as text.
fn tidy(cell: &str) -> Cell {
    let cell =
        cell.trim_matches(|c: char| c.is_whitespace() || ['\u{feff}', '\u{200b}'].contains(&c));
    let quoted =
        cell.strip_prefix("=\"").or(cell.strip_prefix('"')).and_then(|rest| rest.strip_suffix('"'));
    Cell::from_text(quoted.filter(|inner| !inner.contains('"')).unwrap_or(cell))
}

pub(super) fn lines(origin: &Origin, delimiter: u8) -> Lines<'_> {
    let text = match origin.text() {
        Ok(text) => text,
        Err(error) => return Box::new([Err(error.to_string())].into_iter()),
    };
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text);
    let mut record = csv::StringRecord::new();
    let mut next = move || {
        if !reader.read_record(&mut record).map_err(|error| error.to_string())? {
            return Ok(None);
        }
        // The record's own position lies before any empty lines that were passed over.
        let (end, breaks) =
            (reader.position().line() as usize, record.as_slice().matches('\n').count());
        if record.as_slice().ends_with(END) {
            return Err(format!("a quote that opens on row {} is never closed", end - breaks));
        }
        let number = end - 1 - breaks;
        let used = record
            .iter()
            .enumerate()
            .filter(|(_, cell)| !cell.is_empty())
            .last()
            .map_or(0, |(index, _)| index);
        match used < MOST_COLUMNS {
            true => Ok(Some(Line {
                number,
                cells: record.iter().take(MOST_COLUMNS).map(tidy).collect(),
                fault: None,
            })),
            false => Err(format!("row {number} has over {MOST_COLUMNS} columns")),
        }
    };
    Box::new(std::iter::from_fn(move || next().transpose()))
}
