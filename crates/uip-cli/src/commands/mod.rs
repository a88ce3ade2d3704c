//! The subcommands.

mod backtest;
mod bands;
mod book;
mod compare;
mod curve;
mod hedge;
mod implied;
mod paper;
mod price;
mod report;
mod simulate;

use std::process::ExitCode;

use clap::{CommandFactory, Subcommand};
use uip_io::Error;

use crate::output::{Output, write_to};

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Quote a bid and an ask, each with its error, its hedge band and the trade to make now
    Price(price::Price),
    /// Quote each row of a table or an option chain
    Book(book::Book),
    /// Give one band and one trade for each underlying of a file of positions
    Hedge(hedge::Hedge),
    /// Quote along one input
    Curve(curve::Curve),
    /// Write the no-trade bands over spot and time
    Bands(bands::Bands),
    /// Run six hedging strategies on simulated paths
    Simulate(simulate::Simulate),
    /// Run the same strategies over a price history
    Backtest(backtest::Backtest),
    /// Set the classical cost models beside this one
    Compare(compare::Compare),
    /// Find the risk aversion or the volatility that matches a quote
    Implied(implied::Implied),
    /// Write one self-contained HTML page about a scenario
    Report(report::Report),
    /// Run the scheme of Pólvora and Ševčovič as published, beside the converged price
    Paper(Box<paper::Paper>),
    /// Write a shell's completion script
    #[command(after_help = "Example:\n  uip completions bash")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Write the JSON Schema of scenario files
    #[command(after_help = "Example:\n  uip schema --output scenario.schema.json")]
    Schema,
}

impl Command {
    pub(crate) fn run(&self, output: &Output) -> Result<ExitCode, Error> {
        match self {
            Self::Book(book) => return book.run(output),
            Self::Hedge(hedge) => return hedge.run(output),
            Self::Price(price) => price.run(output),
            Self::Curve(curve) => curve.run(output),
            Self::Bands(bands) => bands.run(output),
            Self::Simulate(simulate) => simulate.run(output),
            Self::Backtest(backtest) => backtest.run(output),
            Self::Compare(compare) => compare.run(output),
            Self::Implied(implied) => implied.run(output),
            Self::Report(report) => report.run(output),
            Self::Paper(paper) => paper.run(output),
            Self::Completions { shell } => {
                // The generator panics if it cannot write, so it writes to memory.
                let mut script = Vec::new();
                clap_complete::generate(*shell, &mut crate::Cli::command(), "uip", &mut script);
                write_to(output.path(), |out| out.write_all(&script))
            }
            Self::Schema => {
                write_to(output.path(), |out| writeln!(out, "{:#}", uip_io::scenario_schema()))
            }
        }?;
        Ok(ExitCode::SUCCESS)
    }
}
