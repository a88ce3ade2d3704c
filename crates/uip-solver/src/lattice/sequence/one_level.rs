//! Dropping the wealth axis where it changes no price. See "One level" in `docs/numerics.md`.

use super::Lattice;
use crate::SolveError;
use crate::accuracy::Sample;
use crate::lattice::mesh::Mesh;
use crate::lattice::preference::{AxisSpan, WealthAxis};
use crate::problem::{BySide, SIDES};
use crate::tuning::wealth::{FEWEST_FLAT_DATES, FLAT_SHARE, FLAT_WEIGHTS, MOST_FLAT_SPREAD};

impl Lattice<'_> {
    /// Between many dates an ample fortune hardly changes level. Solves `mesh` again on one level, and
    /// if that gives nearly the same `sides`, keeps to one level from now on.
    pub(super) fn flatten(
        &mut self,
        mesh: &Mesh,
        sides: &BySide<Sample>,
        allowed: f64,
    ) -> Result<(), SolveError> {
        let Some((wealth, span)) = self.plan.wealth else { return Ok(()) };
        let is_worth_trying = self.plan.dates.is_some_and(|dates| dates >= FEWEST_FLAT_DATES)
            && self.plan.stage <= 0
            && span.spread < MOST_FLAT_SPREAD
            && !(span.is_flat || span.is_near_cover());
        let span = AxisSpan { is_flat: true, ..span };
        let Some(axis) = WealthAxis::new(wealth, span, 0).filter(|_| is_worth_trying) else {
            return Ok(());
        };
        let flat = Mesh { wealth_axis: Some(axis), ..mesh.clone() };
        let Some((roots, _)) = self.solve_positions(&flat)? else { return Ok(()) };
        let mut added = BySide::<f64>::default();
        for side in
            SIDES.into_iter().filter(|&side| self.settled[side].is_none() && !self.retired[side])
        {
            let (full, one) = (&sides[side], self.side(&flat, &roots, side).0);
            let moved = full.band.zip(one.band).map_or(0.0, |(a, b)| a.distance(b));
            let is_alike = full.warning.is_none()
                && one.warning.is_none()
                && moved <= FLAT_SHARE * self.goal.allowed_in_band(full.band);
            let Some((full, one)) = full.price().zip(one.price()).filter(|_| is_alike) else {
                return Ok(());
            };
            added[side] = full - one;
        }
        let is_pilot = self.plan.stage < 0;
        let error = FLAT_WEIGHTS[usize::from(!is_pilot)] * added.bid.abs().max(added.ask.abs());
        if error <= FLAT_SHARE * allowed {
            self.plan.wealth = Some((wealth, span));
            // The pilot has fewer dates, so it gives only the size of what the levels add.
            self.flattened = (if is_pilot { BySide::default() } else { added }, error);
        }
        Ok(())
    }
}
