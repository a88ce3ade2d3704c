//! One call for each command, from inputs to what it writes.
//!
//! Lists of values are text: `FROM:TO:COUNT`, `FROM:TO:COUNT:log` or `A,B,C`. An error names the
//! input at fault and its place.

mod backtest;
mod bands;
mod book;
mod compare;
mod curve;
mod implied;
mod paper;
mod positions;
mod price;
mod report;
mod simulate;

pub use backtest::{BacktestOptions, backtest};
pub use bands::{BandOptions, bands};
pub use book::{Book, BookOptions, Tally};
#[doc(hidden)]
pub use book::{Evidence, Layout};
pub use compare::compare;
pub use curve::curve;
pub use implied::{implied, implied_by_band};
pub use paper::Paper;
pub use positions::{HedgeOptions, Positions};
pub use price::{PriceOptions, price, price_fields};
pub use report::{Report, ReportOptions};
pub use simulate::simulate;
