//! The solver against closed forms, identities and itself on finer meshes.

mod case;
mod edges;
mod identities;
mod numerics;
mod penalty;
mod wealth;
