//! The flags that quote a trade against a file of positions.

use std::path::PathBuf;

use clap::Args;
use uip_io::jobs::Positions;
use uip_io::{Error, Findings, Input, Inputs, Reading, Table};

use crate::flags::{ColumnFlags, ConventionFlags};

#[derive(Debug, Args)]
pub(crate) struct PositionFlags {
    /// Quote against the shares and options in this broker's export or plain table
    #[arg(long, value_name = "FILE")]
    positions: Option<PathBuf>,
    /// The underlying that is quoted, where --positions holds several
    #[arg(long, value_name = "NAME", requires = "positions")]
    underlying: Option<String>,
}

impl PositionFlags {
    pub(crate) fn open(
        &self,
        reading: Reading,
        inputs: &Inputs,
    ) -> Result<Option<Positions>, Error> {
        let Some(path) = &self.positions else { return Ok(None) };
        let positions = Positions::new(Table::open(path, reading)?, inputs)?;
        match &self.underlying {
            Some(name) => positions.only(name).map(Some),
            None => Ok(Some(positions)),
        }
    }
}

// How to read the positions, for a command that has no other table.
#[derive(Debug, Args)]
#[command(next_help_heading = "Reading --positions")]
#[group(requires = "positions", multiple = true)]
#[group(args = ["column", "percent", "fraction", "scale", "decimal", "date_order", "sheet"])]
pub(crate) struct PositionReading {
    #[command(flatten)]
    columns: ColumnFlags,
    #[command(flatten)]
    conventions: ConventionFlags,
}

impl PositionReading {
    pub(crate) fn reading(&self) -> Reading {
        self.columns.added_to(self.conventions.reading())
    }
}

/// The conventions of `reading` that hold for a command's second table too.
pub(crate) fn shared(reading: &Reading) -> Reading {
    let inputs = |names: &[String]| {
        Vec::from_iter(names.iter().filter(|name| Input::named(name).is_ok()).cloned())
    };
    let mut shared = Reading::default();
    (shared.decimal, shared.date_order) = (reading.decimal, reading.date_order);
    (shared.percent, shared.fraction) = (inputs(&reading.percent), inputs(&reading.fraction));
    shared
}

/// Says on standard error how the positions were read.
pub(crate) fn note_all(findings: &Findings) {
    let fields = findings.json();
    let notes = fields["notes"].as_array().into_iter().flatten().filter_map(|note| note.as_str());
    notes.for_each(|text| crate::note(format_args!("note: {text}")));
}
