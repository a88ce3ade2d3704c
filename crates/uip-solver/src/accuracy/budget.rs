//! An error that remembers what it is made of.

use std::ops::{Add, AddAssign, Mul};

use crate::ErrorTerm;

/// A cause of error. Each has a row under "The error budget" in `docs/numerics.md`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Source {
    name: &'static str,
    meaning: &'static str,
}

impl Source {
    pub(crate) const EXTRAPOLATION: Self =
        Self::new("extrapolation", "what the last meshes still disagree by");
    pub(crate) const SHARE_STEP: Self =
        Self::new("share-step", "band edges that fall between share nodes");
    pub(crate) const FROZEN: Self =
        Self::new("frozen-baseline", "the solve without the contracts, kept from a coarser mesh");
    pub(crate) const SMALL_COST: Self =
        Self::new("small-cost", "the correction for a band only a few moves wide");
    pub(crate) const THIN_BAND: Self =
        Self::new("thin-band", "a band that is narrower than a few moves of the lattice");
    pub(crate) const STRIKE: Self = Self::new("strike", "a strike that falls between price nodes");
    pub(crate) const EXERCISE: Self =
        Self::new("exercise", "an exercise boundary that falls between price nodes");
    pub(crate) const EXERCISE_TODAY: Self =
        Self::new("exercise-today", "an exercise today that a finer mesh may not choose");
    pub(crate) const PERIODS: Self = Self::new(
        "small-periods",
        "moves between dates, taken as small beside the change in aversion",
    );
    pub(crate) const CONTROL: Self =
        Self::new("frictionless-value", "the value with no costs, where that has no closed form");
    pub(crate) const COVER_KINK: Self =
        Self::new("cover-kink", "the kink that the cover puts between nodes");
    pub(crate) const COVER_MARGIN: Self =
        Self::new("cover-margin", "how far the mesh overshoots what solvency allows");
    pub(crate) const WEALTH_READING: Self =
        Self::new("wealth-reading", "a price read far from the wealth axis's nodes");
    pub(crate) const SPOT_READING: Self =
        Self::new("spot-reading", "a spot that falls between the nodes of a shared solve");
    pub(crate) const ONE_LEVEL: Self =
        Self::new("one-level", "one level of wealth that stands for all");
    pub(crate) const TAILS: Self = Self::new("tails", "where shocks and the mesh are cut");
    pub(crate) const ROUNDING: Self = Self::new("rounding", "floating-point arithmetic");
    pub(crate) const CASH_STEP: Self =
        Self::new("cash-step", "a cash step that is coarse beside the cash to spare");
    pub(crate) const COVER_GUARD: Self =
        Self::new("cover-guard", "nodes next to the cover that are made to hold it");
    pub(crate) const DISCONTINUITY: Self =
        Self::new("discontinuity", "a step in the payoff that the price nodes do not resolve");
    pub(crate) const TIMING: Self =
        Self::new("timing", "later trades, left out because costs dwarf the price's moves");
    pub(crate) const CROSSING: Self = Self::new("crossing", "a bid that came out above the ask");
    pub(crate) const AXES_DISAGREE: Self =
        Self::new("axes-disagree", "the gap between the prices on the two wealth axes");

    const fn new(name: &'static str, meaning: &'static str) -> Self {
        Self { name, meaning }
    }

    /// An error of `size` from this cause alone.
    pub(crate) fn of(self, size: f64) -> Budget {
        let terms = if size == 0.0 { vec![] } else { vec![(self, size)] };
        Budget { total: size, terms }
    }
}

/// A bound on an error, with its terms. Errors that may share a sign are joined with `+`,
/// independent ones with [`hypot`](Self::hypot), and `*` changes the unit.
#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Budget {
    total: f64,
    terms: Vec<(Source, f64)>,
}

impl Budget {
    pub(crate) fn total(&self) -> f64 {
        self.total
    }

    /// `√(self² + other²)`.
    pub(crate) fn hypot(self, other: Self) -> Self {
        self.joined(other, f64::hypot)
    }

    /// This error, raised to `floor` where evidence shows that it is too small.
    pub(crate) fn at_least(self, floor: Self) -> Self {
        if floor.total > self.total { self.joined(floor, f64::max) } else { self }
    }

    fn joined(mut self, other: Self, total: fn(f64, f64) -> f64) -> Self {
        self.terms.extend(other.terms);
        Self { total: total(self.total, other.total), terms: self.terms }
    }

    /// The terms, largest first.
    pub(crate) fn terms(&self) -> Vec<ErrorTerm> {
        let term = |&(Source { name, meaning }, size)| ErrorTerm { name, meaning, size };
        let mut terms: Vec<ErrorTerm> = self.terms.iter().map(term).collect();
        terms.sort_by(|a, b| b.size.total_cmp(&a.size));
        terms
    }
}

impl Add for Budget {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.joined(other, f64::add)
    }
}

impl AddAssign for Budget {
    fn add_assign(&mut self, other: Self) {
        *self = std::mem::take(self) + other;
    }
}

impl Mul<f64> for Budget {
    type Output = Self;

    fn mul(mut self, factor: f64) -> Self {
        self.terms.iter_mut().for_each(|(_, size)| *size *= factor);
        Self { total: self.total * factor, ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terms_keep_their_names_and_units_through_every_way_of_joining() {
        let independent = Source::TAILS.of(3.0).hypot(Source::SHARE_STEP.of(4.0));
        let budget = (independent + Source::ROUNDING.of(1.0) + Source::TIMING.of(0.0)) * 0.5;
        let terms =
            |budget: &Budget| Vec::from_iter(budget.terms().iter().map(|t| (t.name, t.size)));
        assert_eq!(budget.total(), 3.0);
        assert_eq!(terms(&budget), [("share-step", 2.0), ("tails", 1.5), ("rounding", 0.5)]);
        assert_eq!(budget.clone().at_least(Source::CROSSING.of(2.0)), budget);
        let raised = budget.at_least(Source::CROSSING.of(7.0));
        assert_eq!((raised.total(), terms(&raised)[0]), (7.0, ("crossing", 7.0)));
    }
}
