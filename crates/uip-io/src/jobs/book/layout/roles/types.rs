//! Where a table says which of its options are puts.

use super::Judge;
use crate::error::quoted;
use crate::input::Kind;
use crate::jobs::book::layout::census::Profile;
use crate::table::columns::{self, Meaning, Role, Trust};

impl Judge<'_> {
    /// Takes a column of nothing but calls and puts for the type, whatever its header.
    pub(super) fn find_types(&mut self) {
        let (profiles, rows) = (&self.census.columns, self.census.rows);
        let is_typed = self.found.iter().any(|(column, meaning)| {
            let profile = &profiles[*column];
            (meaning.role.name() == "type" && profile.filled > 0)
                || (meaning.role == Role::Symbol && profile.symbols == rows)
        });
        let is_types = |&column: &usize| {
            let profile = &profiles[column];
            let is_free = self
                .found
                .iter()
                .all(|(own, meaning)| *own != column || meaning.role.kind().is_none());
            let has_puts = profile.puts.cells + profile.letters.cells > 0;
            is_free
                && 10 * (profile.rights + profile.classes) >= 9 * profile.filled
                && profile.rights > 0
                && (has_puts || !self.flags.has("type"))
        };
        let mut fitting =
            Vec::from_iter((0..profiles.len()).filter(is_types).filter(|_| !is_typed));
        // A word is surer than a letter.
        if fitting.iter().any(|&column| profiles[column].puts.cells > 0) {
            fitting.retain(|&column| profiles[column].puts.cells > 0);
        }
        let meaning = Meaning { role: Role::of("type"), trust: Trust::Likely, half: None };
        self.found.extend(fitting.into_iter().map(|column| (column, meaning)));
        self.found.sort_by_key(|&(column, _)| column);
    }

    /// The first thing in the table that speaks of puts.
    pub(super) fn sign_of_puts(&self) -> Option<String> {
        let (table, profiles) = (self.table, &self.census.columns);
        let is_type = |column: usize| {
            columns::meaning(table.header.cell(column)).is_some_and(|meaning| {
                meaning.role.name() == "type" && meaning.trust == Trust::Sure
            })
        };
        let cells = profiles.iter().enumerate().find_map(|(column, profile)| {
            let is_read = self.roles.halves[0].columns.iter().any(|&(_, own)| own == column);
            let is_legs = self.roles.halves[0]
                .columns
                .iter()
                .any(|&(role, own)| own == column && role.kind() == Some(Kind::Legs));
            match profile {
                _ if is_legs => None,
                Profile { puts, .. } if puts.cells > 0 => puts.example(table),
                // Perhaps puts, in a language or a code that is not known.
                _ if is_type(column)
                    && profile.rights + profile.classes < profile.filled
                    && profile.fitting == 0 =>
                {
                    profile.misfits.example(table)
                }
                Profile { letters, .. }
                    if 2 * profile.rights > profile.filled
                        || profile.rights > letters.cells
                        || is_type(column) =>
                {
                    letters.example(table)
                }
                Profile { codes, .. } if codes.cells > 0 => codes.example(table),
                Profile { negative, .. }
                    if !is_read && columns::same(table.header.cell(column), "delta") =>
                {
                    negative.example(table)
                }
                _ => None,
            }
        });
        let above = table.preamble.iter().chain([&table.header]).flat_map(|line| line.filled());
        let file = std::path::Path::new(&table.name).file_name().and_then(|name| name.to_str());
        let mut titles = above.chain(table.part.as_deref()).chain(file);
        let title = titles.find(|text| {
            columns::mentions_puts(text)
                && !text.to_lowercase().contains("call/put")
                && !text.to_lowercase().contains("put/call")
        });
        cells.or(self.census.put_titles.example(table)).or(title.map(quoted))
    }
}
