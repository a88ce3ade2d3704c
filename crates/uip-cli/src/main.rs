//! The `uip` command: flags in, one call to the libraries, a result out.

mod commands;
mod flags;
mod output;
mod overwrite;
mod positions;
mod progress;

use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};
use uip_io::Error;

use crate::commands::Command;
use crate::output::Output;

/// Bid, ask and hedge band of an option, given trading costs, risk appetite and holdings.
#[derive(Debug, Parser)]
#[command(name = "uip", version, args_override_self = true, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    output: Output,
    /// Threads to use [default: one a core]
    #[arg(long, global = true, value_name = "N", help_heading = "Running")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Log each mesh to standard error; twice for more
    #[arg(short, long, global = true, action = clap::ArgAction::Count, help_heading = "Running")]
    verbose: u8,
}

fn main() -> ExitCode {
    let matches = Cli::command().get_matches();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    if cli.verbose > 0 {
        let level = if cli.verbose == 1 { tracing::Level::DEBUG } else { tracing::Level::TRACE };
        tracing_subscriber::fmt().with_max_level(level).with_writer(io::stderr).init();
        progress::hide();
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(cli.threads.map_or(0, usize::from));
    // As one of the pool, this thread need not wake another for each mesh and then sleep.
    if let Err(error) = pool.use_current_thread().build_global() {
        note(format_args!("error: cannot start threads: {error}"));
        return ExitCode::FAILURE;
    }
    let checked = cli.output.check().and_then(|()| overwrite::check(&matches));
    match checked.and_then(|()| cli.command.run(&cli.output)) {
        Ok(status) => status,
        // The reader has all it wanted.
        Err(Error::Write { source, .. }) if source.kind() == ErrorKind::BrokenPipe => {
            ExitCode::SUCCESS
        }
        Err(error) if error.is_interruption() => ExitCode::from(130),
        Err(error) => {
            note(format_args!("error: {error}"));
            ExitCode::from(if matches!(error, Error::Invalid(_)) { 2 } else { 1 })
        }
    }
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
fn note(line: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{line}");
}
