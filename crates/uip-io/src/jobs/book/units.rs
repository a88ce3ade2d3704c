//! Whether a column's bare numbers are fractions or percentages.

use crate::error::quoted;
use crate::input::Kind;
use crate::table::columns::{self, Role};
use crate::text::number;
use crate::{Decimal, Error, Table};

/// Bare numbers other than zero in one column.
#[derive(Debug, Clone, Default)]
struct Sizes {
    /// Those that are plausible as fractions, and the others.
    counts: [usize; 2],
    /// The first of each, with its row.
    examples: [Option<(usize, String)>; 2],
}

pub(super) struct Units<'a> {
    table: &'a Table,
    sizes: Vec<Sizes>,
}

impl<'a> Units<'a> {
    pub(super) fn new(table: &'a Table) -> Result<Self, Error> {
        let is_fraction = |name: &str| matches!(columns::meaning(name).map(|meaning| meaning.role), Some(Role::Input(input)) if input.kind == Kind::Fraction);
        let is_header =
            |name: &str| table.header.filled().any(|header| columns::same(header, name));
        match table.reading.percent.iter().find(|name| !is_fraction(name) && !is_header(name)) {
            Some(name) => Err(Error::Invalid(format!(
                "--percent is {}; expected inputs such as vol, rate or cost",
                quoted(name)
            ))),
            None => Ok(Self { table, sizes: vec![Sizes::default(); table.header.cells.len()] }),
        }
    }

    pub(super) fn count(&mut self, role: Role, text: &str, row: usize, column: usize) {
        if !matches!(role, Role::Input(input) if input.kind == Kind::Fraction) {
            return;
        }
        let readings = [Decimal::Point, Decimal::Comma].map(|mark| number::parse(text, mark));
        let bare =
            readings.into_iter().flatten().filter(|number| !number.scaled && number.value != 0.0);
        if let Some(size) = bare.map(|number| number.value.abs()).reduce(f64::min) {
            let large = usize::from(size >= if role.name() == "vol" { 3.0 } else { 1.0 });
            self.sizes[column].counts[large] += 1;
            self.sizes[column].examples[large].get_or_insert_with(|| (row, text.to_owned()));
        }
    }

    /// A note on the values that would be more plausible as percentages, if there are any.
    pub(super) fn outliers(&self, role: Role, column: usize) -> Option<String> {
        let (Sizes { counts, examples }, heading) =
            (&self.sizes[column], self.table.heading(column));
        examples[1].as_ref().map(|(row, text)| {
            format!("column {heading} is read as fractions, though {} of its values are large, such as {} in row {row}; --percent {} reads them all as percentages", counts[1], quoted(text), role.name())
        })
    }

    /// What a bare number in the column counts. The header's word, or else a fraction, stands
    /// unless most of the values speak against it.
    pub(super) fn unit(&self, role: Role, column: usize) -> Result<&'static str, Error> {
        let (table, name, stated) =
            (self.table, role.name(), columns::unit(self.table.header.cell(column)));
        let listed = |names: &[String]| {
            names.iter().any(|listed| {
                columns::same(listed, name) || columns::same(listed, table.header.cell(column))
            })
        };
        let Sizes { counts: [small, large], examples } = &self.sizes[column];
        let doubt = match (role, stated) {
            (Role::Days, _) => return Ok("d"),
            (Role::Input(input), _) if input.kind == Kind::Expiry => {
                return Ok(stated.filter(|unit| !["%", "bp"].contains(unit)).unwrap_or(""));
            }
            _ if listed(&table.reading.percent) => return Ok("%"),
            _ if listed(&table.reading.fraction) => return Ok(""),
            // A spreadsheet stores 25% as 0.25 under the same header.
            (_, Some("%")) if *large == 0 && (name == "vol" || table.delimiter().is_none()) => {
                &examples[0]
            }
            (_, Some(unit @ ("%" | "bp"))) => return Ok(unit),
            _ if large > small => &examples[1],
            _ => &None,
        };
        doubt.as_ref().map_or(Ok(""), |(row, text)| {
            Err(table.invalid(format!(
                "row {row}, column {}: {} could be a percentage or a fraction; give --percent {name} or --fraction {name}",
                table.heading(column),
                quoted(text),
            )))
        })
    }
}
