//! Solves without the contracts that several quotes share.

use std::collections::HashMap;
use std::fmt::Debug;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, PoisonError};

use crate::SolveError;

/// Solves kept at most, which bounds memory.
const MOST_KEPT: usize = 100_000;

/// What is held is worth this with no contracts traded, on one mesh.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Baseline {
    /// The certainty equivalent that today's wealth reaches, and the value there.
    pub(crate) level: f64,
    pub(crate) value: f64,
    /// The updates that its windows held, and that all its rows would have taken.
    pub(crate) work: (f64, f64),
}

/// Lets quotes against the same held legs solve those once: see
/// [`Settings::with_baselines`](crate::Settings::with_baselines). Clones share one store.
#[derive(Debug, Clone, Default)]
pub struct Baselines(Arc<Mutex<HashMap<u64, Baseline>>>);

impl Baselines {
    /// The baseline that follows from these `inputs` alone, by `solve` unless it is known.
    pub(crate) fn get(
        &self,
        inputs: impl Debug,
        solve: impl FnOnce() -> Result<Baseline, SolveError>,
    ) -> Result<Baseline, SolveError> {
        // Floats print with every digit, so equal text is equal input.
        let mut hasher = DefaultHasher::new();
        format!("{inputs:?}").hash(&mut hasher);
        let (key, kept) =
            (hasher.finish(), || self.0.lock().unwrap_or_else(PoisonError::into_inner));
        if let Some(&known) = kept().get(&key) {
            return Ok(known);
        }
        // The lock is not held meanwhile, so two threads may both solve it, to the same result.
        let found = solve()?;
        if kept().len() < MOST_KEPT {
            kept().insert(key, found);
        }
        Ok(found)
    }
}
