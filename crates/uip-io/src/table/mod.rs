//! Tables whose headers name our inputs.

pub(crate) mod columns;
mod history;
pub(crate) mod open;
mod reading;

use std::ops::Deref;

pub(crate) use uip_table::{Line, symbol};

pub use self::history::History;
pub use self::reading::{DateOrder, Decimal, Reading};
use crate::Error;
use crate::input::Style;

/// The table inside a [`crate::Table`]. It is apart so that `uip-table`'s items stay out of the public ones.
#[derive(Debug)]
pub(crate) struct Table(uip_table::Table);

impl Table {
    /// Reads `role` from the column `header`, or from `none`, unless the user has named one for it.
    pub(crate) fn choose(&mut self, role: &str, header: String) {
        if !self.reading.columns.iter().any(|(own, _)| columns::same(own, role)) {
            self.0.reading.columns.push((role.into(), header));
        }
    }

    pub(crate) fn invalid(&self, why: impl std::fmt::Display) -> Error {
        self.0.invalid(why).into()
    }

    /// The conventions of its text, unless a value is in doubt and the user has not settled it.
    pub(crate) fn style(&self, survey: &uip_table::Survey) -> Result<Style, Error> {
        let (decimal, order) = survey.conventions(self)?;
        Ok(Style { decimal, order, in_table: true, ..Style::default() })
    }
}

impl Deref for Table {
    type Target = uip_table::Table;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
