//! The solver against closed forms, identities and itself on finer meshes.

mod american;
mod case;
mod classical;
mod dense;
mod edges;
mod fees;
mod gaps;
mod hedging;
mod identities;
mod numerics;
mod penalty;
mod penalty_timeline;
mod spare;
mod spots;
mod superhedge;
mod wealth;
