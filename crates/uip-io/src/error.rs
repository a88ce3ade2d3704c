//! What can go wrong between reading inputs and writing results.

use std::fmt::Display;
use std::io;

use uip_solver::SolveError;
pub(crate) use uip_table::quoted;

/// Why a job was not done.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is wrong. The message names it, its value and its place, and what is accepted.
    #[error("{0}")]
    Invalid(String),
    /// The input is valid, but no result could be computed.
    #[error(transparent)]
    Solve(SolveError),
    /// A result could not be written.
    #[error("cannot write {target}: {source}")]
    #[non_exhaustive]
    Write {
        /// The file, or "standard output".
        target: String,
        /// What the system said.
        source: io::Error,
    },
}

impl Error {
    /// Whether a monitor stopped the job.
    pub fn is_interruption(&self) -> bool {
        matches!(self, Self::Solve(SolveError::Interrupted))
    }

    /// Passes if every one of `checks` does, and else reports all that is wrong, one fault a line.
    #[doc(hidden)]
    pub fn all(checks: impl IntoIterator<Item = Result<(), Self>>) -> Result<(), Self> {
        const MOST_SHOWN: usize = 20;
        let mut faults = Vec::new();
        for error in checks.into_iter().filter_map(Result::err).take(MOST_SHOWN) {
            let Self::Invalid(fault) = error else { return Err(error) };
            faults.push(fault);
        }
        faults.dedup();
        if faults.is_empty() { Ok(()) } else { Err(Self::Invalid(faults.join("\n  "))) }
    }

    /// A failure to write to `target`.
    pub fn write(target: impl Display, source: io::Error) -> Self {
        Self::Write { target: target.to_string(), source }
    }
}

impl From<SolveError> for Error {
    fn from(error: SolveError) -> Self {
        match error {
            SolveError::Invalid(invalid) => Self::Invalid(invalid.to_string()),
            other => Self::Solve(other),
        }
    }
}

impl From<uip_table::Error> for Error {
    fn from(error: uip_table::Error) -> Self {
        Self::Invalid(error.to_string())
    }
}
