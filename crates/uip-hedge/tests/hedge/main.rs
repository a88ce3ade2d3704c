//! Hedges are run, and must earn what the solver says.

mod aversion;
mod case;
mod costs;
mod exercise;
mod plain;
mod timeline;
