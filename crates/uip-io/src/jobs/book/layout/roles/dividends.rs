//! Whether a table's dividends are yields or payments.

use super::Judge;
use crate::jobs::book::layout::units::is_listed;
use crate::table::columns::{self, Role, Trust};

impl Judge<'_> {
    /// Beside an ex-date, a dividend may be a payment. Vendors give a quarter's or a year's under
    /// the same headers, so only the user can say.
    pub(super) fn weigh_dividends(&mut self) {
        let (table, profiles) = (self.table, &self.census.columns);
        let key = |column: usize| columns::squeezed(table.header.cell(column));
        let of = |name: &str| self.found.iter().find(|(_, meaning)| meaning.role.name() == name);
        // "Ex-Date" is also an expiry's header.
        let second = |column: &usize| {
            key(*column) == "exdate"
                && self
                    .found
                    .iter()
                    .any(|(own, other)| own != column && other.role.name() == "expiry")
        };
        let dates = of("ex-dividend").map(|&(column, _)| column);
        let dates = dates.or_else(|| (0..profiles.len()).find(second));
        let Some(dates) = dates.filter(|_| !self.has("cash-dividend")) else { return };
        let remedy = |amounts: &str| {
            format!("--column cash-dividend={amounts} --column ex-dividend={}", dates + 1)
        };
        let bare = of("dividend").filter(|&&(column, meaning)| {
            let header = table.header.cell(column);
            meaning.trust != Trust::Chosen
                && key(column).starts_with("div")
                && !key(column).contains("yield")
                && columns::unit(header).is_none()
                && [&table.reading.percent, &table.reading.fraction]
                    .iter()
                    .all(|names| !is_listed(names, meaning.role, header))
                && profiles[column].sizes.iter().any(|count| count.cells > 0)
        });
        let heading = table.heading(dates);
        match bare {
            Some(&(column, _)) => self.roles.questions.push(format!(
                "beside {heading}, column {} could be a payment or a yield; give {} for a payment, or --fraction dividend or --percent dividend for a yield",
                table.heading(column),
                remedy(&(column + 1).to_string()),
            )),
            None if self.flags.has("cash-dividend") => {}
            None => self.roles.notes.push(format!(
                "column {heading} dates a dividend, but no payment is read; {} reads one",
                remedy("HEADER")
            )),
        }
        self.found.retain(|(_, meaning)| meaning.role != Role::ExDividend);
    }
}
