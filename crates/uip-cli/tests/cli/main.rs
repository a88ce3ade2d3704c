//! The command as its users run it.

mod inputs;
mod output;
mod paper;
mod references;
mod run;
