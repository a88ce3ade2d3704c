//! The lattice's nodes in time, price and shares. See "The mesh" in `docs/numerics.md`.

pub(crate) mod refinement;
mod shares;
mod time_price;

pub(crate) use self::shares::{ShareAxis, SpacingConstraint};
pub(crate) use self::time_price::{TimePriceGrid, Transition};
