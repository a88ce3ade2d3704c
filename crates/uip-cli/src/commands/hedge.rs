//! `uip hedge`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;
use uip_io::jobs::{HedgeOptions, Positions};
use uip_io::{Error, Table};

use crate::flags::{ColumnFlags, TableFlags};
use crate::output::Output;
use crate::positions::{note_all, shared};
use crate::progress::watched;

#[derive(Debug, Args)]
#[command(after_help = "Flags fill what the tables leave out.\n\nExample:\n  \
                        uip hedge positions.csv --vol 25% --cost 5bp --risk-aversion 0.001")]
pub(crate) struct Hedge {
    /// A broker's export or a plain table of shares and options, or - for standard input
    #[arg(value_name = "POSITIONS")]
    file: PathBuf,
    /// A table with a row for each underlying: its spot, vol or any other input
    #[arg(long, value_name = "FILE")]
    market: Option<PathBuf>,
    /// Hedge only this underlying
    #[arg(long, value_name = "NAME")]
    underlying: Option<String>,
    /// Also show each underlying's finest mesh, and the work and the time that it took
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    columns: ColumnFlags,
    #[command(flatten)]
    table: TableFlags,
}

impl Hedge {
    pub(crate) fn run(&self, output: &Output) -> Result<ExitCode, Error> {
        let (findings, tally) = watched(self.table.inputs()?, |inputs| {
            let reading = self.columns.added_to(self.table.reading());
            let mut positions = Positions::new(Table::open(&self.file, reading.clone())?, inputs)?;
            if let Some(name) = &self.underlying {
                positions = positions.only(name)?;
            }
            if let Some(path) = &self.market {
                positions = positions.with_market(Table::open(path, shared(&reading))?, inputs)?;
            }
            let mut options = HedgeOptions::default();
            options.explain = self.explain;
            positions.hedge(inputs, options)
        })?;
        note_all(&findings);
        output.emit(&findings)?;
        tally.failures.iter().for_each(|why| crate::note(format_args!("error: {why}")));
        if tally.failed > 0 {
            crate::note(format_args!(
                "{} of {} underlyings failed; the output gives each one's reason",
                tally.failed, tally.rows
            ));
        }
        Ok(ExitCode::from(if tally.failed > 0 { 3 } else { 0 }))
    }
}
