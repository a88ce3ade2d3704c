//! The subcommands.

mod paper;
mod price;

use std::process::ExitCode;

use clap::Subcommand;
use uip_io::Error;

use crate::output::Output;

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Quote a bid and an ask, each with its error, its hedge band and the trade to make now
    Price(price::Price),
    /// Run the scheme of Pólvora and Ševčovič as published, beside the converged price
    Paper(Box<paper::Paper>),
}

impl Command {
    pub(crate) fn run(&self, output: &Output) -> Result<ExitCode, Error> {
        match self {
            Self::Price(price) => price.run(output)?,
            Self::Paper(paper) => paper.run(output)?,
        }
        Ok(ExitCode::SUCCESS)
    }
}
