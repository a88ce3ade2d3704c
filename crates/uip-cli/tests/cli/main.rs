//! The command as its users run it.

mod inputs;
mod output;
mod references;
mod run;
