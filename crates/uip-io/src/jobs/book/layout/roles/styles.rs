//! Where a table says which of its options are American.

use super::Judge;
use crate::table::columns::{Meaning, Role, Trust};

impl Judge<'_> {
    /// Takes a column of nothing but styles for the exercise, whatever its header.
    pub(super) fn find_styles(&mut self) {
        let is_styles = |&column: &usize| {
            let profile = &self.census.columns[column];
            let [words, a, e] = profile.styles;
            // One letter alone may be a rating, an exchange or a ticker.
            self.found.iter().all(|(own, _)| *own != column)
                && 10 * (words + a + e) >= 9 * profile.filled
                && (words > 0 || a.min(e) > 0)
        };
        let columns = (0..self.census.columns.len()).filter(|_| !self.has("exercise"));
        let meaning = Meaning { role: Role::of("exercise"), trust: Trust::Likely, half: None };
        let found = Vec::from_iter(columns.filter(is_styles).map(|column| (column, meaning)));
        self.found.extend(found);
    }
}
