//! Finding headers among titles, notes and data.

use crate::text::same;
use crate::{HEAD, Line, Reading};

/// How much a cell looks like a header that the caller wants: 0 for not at all, 1 for a known
/// header, and more for one that marks out the wanted table among others in its file.
pub type Weight = fn(&str) -> usize;

/// The caller's headers, and those that the user named.
#[derive(Debug, Clone)]
pub(crate) struct Vocabulary {
    weight: Weight,
    named: Vec<String>,
}

/// Known headers, then words. Of two lines, the greater is more likely the header.
pub(crate) type Score = (usize, usize);

impl Vocabulary {
    pub(crate) fn new(weight: Weight, reading: &Reading) -> Self {
        let named = reading.columns.iter().map(|(_, header)| header.clone());
        Self { weight, named: named.filter(|header| header != "none").collect() }
    }

    pub(crate) fn weight(&self, cell: &str) -> usize {
        (self.weight)(cell).max(self.named.iter().any(|header| same(header, cell)).into())
    }

    /// The headers of `line` that are known.
    pub(crate) fn known<'a>(&self, line: &'a Line) -> Vec<&'a str> {
        line.filled().filter(|cell| self.weight(cell) > 0).collect()
    }

    pub(crate) fn score(&self, line: &Line) -> Score {
        // A line of numbers is data, even if it also holds a word such as `cash`.
        let numbers = line.filled().filter(|cell| !cell.contains(char::is_alphabetic)).count();
        let words = line.filled().count() - numbers;
        let most = if words > 1 && words > 2 * numbers { usize::MAX } else { 1 };
        let known: usize = line.filled().map(|cell| self.weight(cell).min(most)).sum();
        (known.saturating_sub(numbers), words)
    }

    /// The index of the first line that looks most like a header, and how much it does.
    pub(crate) fn find(&self, lines: &[Line]) -> Option<(usize, Score)> {
        let scores = lines.iter().take(HEAD).map(|line| self.score(line));
        scores.enumerate().rev().max_by_key(|&(_, score)| score)
    }

    /// Whether a line among the rows starts another table.
    pub(crate) fn is_header(&self, line: &Line) -> bool {
        let is_value = |cell: &str| {
            cell.contains(|c: char| c.is_ascii_digit())
                && cell.chars().filter(|c| c.is_alphabetic()).count() < 2
        };
        // A letter or two may as well be a ticker.
        !line.filled().any(is_value)
            && self.known(line).iter().filter(|name| name.len() > 2).count() >= 2
    }
}
