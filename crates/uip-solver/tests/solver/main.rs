//! The solver against closed forms, identities and itself on finer meshes.

mod case;
mod classical;
mod edges;
mod hedging;
mod identities;
mod numerics;
mod penalty;
mod penalty_timeline;
mod superhedge;
mod wealth;
