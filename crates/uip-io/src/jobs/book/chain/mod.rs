//! What the market's quotes imply: each expiry's forward, and each option's volatility.
//!
//! `docs/books.md` has the method.

mod forward;
mod parity;
mod regression;
mod vol;

pub(super) use self::forward::{Forward, imply_forwards};
pub(super) use self::parity::{Pair, Quoted, contradiction};
pub(super) use self::vol::imply_vol;

/// A price, with the decimals that suit a share at `spot`.
fn money(price: f64, spot: f64) -> String {
    format!("{price:.*}", if spot < 10.0 { 4 } else { 2 })
}
