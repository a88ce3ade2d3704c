//! `uip book`.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;
use uip_io::jobs::{self, BookOptions, Tally};
use uip_io::{Error, Inputs, Table};

use crate::flags::{ColumnFlags, PlotFlag, TableFlags};
use crate::note;
use crate::output::Output;
use crate::positions::{PositionFlags, shared};
use crate::progress::{self, watched};

#[derive(Debug, Args)]
#[command(after_help = "Flags fill what a row leaves out.\n\nExample:\n  \
                        uip book chain.csv --cost 10bp --risk-aversion 0.001 --multiplier 100 -o quotes.csv")]
pub(crate) struct Book {
    /// A CSV, TSV, xlsx, xls, ods, JSON or Parquet file, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    columns: ColumnFlags,
    #[command(flatten)]
    positions: PositionFlags,
    /// Take from the market's quotes: carry, each expiry's forward, and vol, each row's volatility
    #[arg(long, value_name = "carry,vol")]
    imply: Vec<String>,
    /// Add delta, gamma, vega, theta and rho of each side, at about ten more quotes a row
    #[arg(long)]
    greeks: bool,
    /// Keep the rows that an interrupted run left beside --output
    #[arg(long, conflicts_with = "plot")]
    resume: bool,
    #[command(flatten)]
    plot: PlotFlag,
    #[command(flatten)]
    table: TableFlags,
}

/// Standard output that outlasts its reader, such as `head`, since the picture needs every row.
struct Outlasting;

fn unless_closed<T>(result: io::Result<T>, instead: T) -> io::Result<T> {
    result.or_else(|error| (error.kind() == ErrorKind::BrokenPipe).then_some(instead).ok_or(error))
}

impl Write for Outlasting {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        unless_closed(io::stdout().write(bytes), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        unless_closed(io::stdout().flush(), ())
    }
}

impl Book {
    pub(crate) fn run(&self, output: &Output) -> Result<ExitCode, Error> {
        if self.resume && output.path().is_none() {
            return Err(Error::Invalid(
                "--resume needs the --output of the interrupted run".into(),
            ));
        }
        if output.path().is_none() && io::stdout().is_terminal() {
            progress::hide();
        }
        let tally = watched(self.table.inputs()?, |inputs| self.price(inputs, output))?;
        tally.failures.iter().for_each(|why| note(format_args!("error: {why}")));
        for (code, count) in &tally.warnings {
            note(format_args!("warning: {code}, on {count} of the prices"));
        }
        if tally.failed > 0 {
            note(format_args!(
                "{} of {} rows failed; the output gives each one's reason",
                tally.failed, tally.rows
            ));
        }
        self.plot.write(|| tally.svg())?;
        Ok(ExitCode::from(if tally.failed > 0 { 3 } else { 0 }))
    }

    fn price(&self, inputs: &Inputs, output: &Output) -> Result<Tally, Error> {
        let reading = self.columns.added_to(self.table.reading());
        let held = self.positions.open(shared(&reading), inputs)?;
        let mut options = BookOptions::default();
        options.greeks = self.greeks;
        let options = self.imply.iter().try_fold(options, |so_far, list| so_far.implying(list))?;
        let book = jobs::Book::with_options(Table::open(&self.file, reading)?, inputs, options)?;
        let book = if let Some(held) = held { book.against(held)? } else { book };
        let book = if self.plot.is_wanted() { book.drawn() } else { book };
        book.notes().iter().for_each(|text| note(format_args!("note: {text}")));
        let Some(path) = output.path() else {
            let out: &mut (dyn Write + Send) =
                if self.plot.is_wanted() { &mut Outlasting } else { &mut io::stdout() };
            return book.write(output.format(), out, "standard output");
        };
        progress::catch_interrupts();
        book.save(output.format(), path, self.resume).inspect_err(|error| {
            if error.is_interruption() {
                note(format_args!("\ninterrupted: the finished rows are in {}.partial; --resume goes on from there", path.display()));
            }
        })
    }
}
