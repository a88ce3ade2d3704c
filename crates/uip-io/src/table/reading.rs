//! What a user settles about a table. These types are released, so they stand apart from
//! `uip-table`'s own, which are free to change.

use uip_table::text::{date, number};

/// The character before the decimals.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Decimal {
    /// `1,200.5`.
    #[default]
    Point,
    /// `1.200,5`.
    Comma,
}

/// Which comes first in a date such as `01/02/2026`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DateOrder {
    /// That is 1 February.
    DayFirst,
    /// That is 2 January.
    MonthFirst,
}

/// What settles a table that could be read in more than one way.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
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

impl Reading {
    pub(crate) fn into_table(self) -> uip_table::Reading {
        let Self { decimal, date_order, sheet, columns, percent, fraction, scale } = self;
        let decimal = decimal.map(|mark| match mark {
            Decimal::Point => number::Decimal::Point,
            Decimal::Comma => number::Decimal::Comma,
        });
        let date_order = date_order.map(|order| match order {
            DateOrder::DayFirst => date::DateOrder::DayFirst,
            DateOrder::MonthFirst => date::DateOrder::MonthFirst,
        });
        uip_table::Reading { decimal, date_order, sheet, columns, percent, fraction, scale }
    }

    pub(crate) fn of_table(reading: uip_table::Reading) -> Self {
        let decimal = reading.decimal.map(|mark| match mark {
            number::Decimal::Point => Decimal::Point,
            number::Decimal::Comma => Decimal::Comma,
        });
        let date_order = reading.date_order.map(|order| match order {
            date::DateOrder::DayFirst => DateOrder::DayFirst,
            date::DateOrder::MonthFirst => DateOrder::MonthFirst,
        });
        let uip_table::Reading { sheet, columns, percent, fraction, scale, .. } = reading;
        Self { decimal, date_order, sheet, columns, percent, fraction, scale }
    }
}
