//! The problem as the methods see it: in forward units, with a payoff for each position.

mod cover;
mod forward;
mod payoff;
mod position;
mod wealth;

pub(crate) use self::cover::{Cover, least_shares, power_mean};
pub(crate) use self::forward::{CUT, ForwardModel};
pub(crate) use self::payoff::{Payoff, Threshold};
pub(crate) use self::position::{ByPosition, BySide, Position, SIDES};
pub(crate) use self::wealth::Wealth;
