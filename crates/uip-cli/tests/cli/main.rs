//! The command as its users run it.

mod analysis;
mod book;
mod brokers;
mod chains;
mod files;
mod hard;
mod hedging;
mod history;
mod imply;
mod inputs;
mod interrupted;
mod limits;
mod marks;
mod meaning;
mod orders;
mod output;
mod pages;
mod paper;
mod positions;
mod references;
mod run;
mod statements;
mod times;
mod workbooks;
