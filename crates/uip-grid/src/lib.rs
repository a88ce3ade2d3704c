//! The (shares, cash, price) mesh, its axes, and interpolation on them.

mod axis;
mod mesh;

pub use axis::{Axis, AxisError};
pub use mesh::{Mesh, NodeKind};
