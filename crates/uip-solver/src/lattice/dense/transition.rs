//! The continuation value under constant risk aversion: holding every row through a walk.
//! See "Dense columns" in `docs/numerics.md`.

use pulp::Simd;

use super::grid::Walk;
use super::slice::Slice;
use super::window::Windows;
use crate::lattice::transition::{Preference, risk_charge};
use crate::math::simd::{Lanes, apart};

#[inline(always)]
pub(super) fn vectors<S: Simd>(simd: S, values: &[f64]) -> impl Iterator<Item = Lanes<S>> {
    S::as_simd_f64s(values).0.iter().map(move |&raw| Lanes::new(simd, raw))
}

#[inline(always)]
pub(super) fn vectors_mut<S: Simd>(values: &mut [f64]) -> std::slice::IterMut<'_, S::f64s> {
    S::as_mut_simd_f64s(values).0.iter_mut()
}

/// The holding of each row of one level, and what a short one pays over the step for each unit of its value.
#[derive(Clone, Copy)]
pub(super) struct Held<'a> {
    pub(super) shares: &'a [f64],
    pub(super) first_row: usize,
    pub(super) borrow: f64,
    /// The rows that are wanted at each price.
    pub(super) windows: &'a Windows,
}

impl Held<'_> {
    /// The same holdings at `level`.
    #[inline(always)]
    pub(super) fn at(self, level: usize) -> Self {
        Self { first_row: level * self.shares.len(), ..self }
    }

    /// The borrow fee, as a further yield on `shares`.
    #[inline(always)]
    pub(super) fn carry(&self, shares: f64) -> f64 {
        if shares < 0.0 { self.borrow } else { 0.0 }
    }
}

impl Walk {
    /// The value of holding `shares` at `price`, from those that the three moves lead to.
    #[inline(always)]
    fn value<S: Simd, const EXACT: bool, const BINOMIAL: bool>(
        &self,
        Preference { aversion, risk_tolerance, tilt }: Preference,
        (held, shares): (&Held, f64),
        price: Lanes<S>,
        [down, still, up]: [Lanes<S>; 3],
    ) -> Lanes<S> {
        let worth = price * shares;
        let pull = (up - down)
            .mul_add(price.splat(-0.5 * aversion), worth.affine(-aversion * self.swing, tilt));
        let mean = (up + down).affine(0.5, 0.5 * tilt * tilt * risk_tolerance);
        let moved = risk_charge::<S, EXACT>(pull).1.mul_add(price.splat(-risk_tolerance), mean);
        let mixed = match BINOMIAL {
            true => moved,
            false => (moved - still).mul_add(price.splat(self.activity), still),
        };
        worth.mul_add(price.splat(self.mean_gain + held.carry(shares)), mixed)
    }

    /// Sets `now`, whose nodes have these `prices`, to the value of holding on until `later`.
    ///
    /// With `EXACT` the two branches are averaged in utility all but exactly.
    #[inline(always)]
    pub(super) fn hold<S: Simd, const EXACT: bool>(
        &self,
        simd: S,
        (now, later): (&mut Slice, &Slice),
        (held, prices): (Held, &[f64]),
        aversion: f64,
    ) {
        let (slices, held) = ((now, later), (held, prices));
        match self.is_binomial() {
            true => apart(
                simd,
                #[inline(always)]
                || self.step::<S, EXACT, true>(simd, slices, held, aversion),
            ),
            false => apart(
                simd,
                #[inline(always)]
                || self.step::<S, EXACT, false>(simd, slices, held, aversion),
            ),
        }
    }

    #[inline(always)]
    fn step<S: Simd, const EXACT: bool, const BINOMIAL: bool>(
        &self,
        simd: S,
        (now, later): (&mut Slice, &Slice),
        (held, prices): (Held, &[f64]),
        aversion: f64,
    ) {
        let (preference, first) = (Preference::new(aversion, self.tilt), now.nodes.start);
        let (lowest, walk) = (-isize::from(!BINOMIAL), *self);
        // An expected payoff has one row, which is quicker taken along its length.
        if let [shares] = *held.shares {
            let from = |node: isize| vectors(simd, later.from(held.first_row, first + node));
            let nodes = vectors_mut::<S>(now.row_mut(held.first_row)).zip(vectors(simd, prices));
            for ((cell, price), ((down, still), up)) in
                nodes.zip(from(lowest).zip(from(0)).zip(from(1)))
            {
                *cell = walk
                    .value::<S, EXACT, BINOMIAL>(
                        preference,
                        (&held, shares),
                        price,
                        [down, still, up],
                    )
                    .raw;
            }
            return;
        }
        for (at, rows) in held.windows.strips() {
            let (price, shares) = (Lanes::load(simd, &prices[at..]), &held.shares[rows.clone()]);
            let rows = held.first_row + rows.start..held.first_row + rows.end;
            let reached = later.strip(rows.clone(), first + at as isize + lowest);
            for ((cell, &shares), row) in now.strip_mut::<S>(rows, at).zip(shares).zip(reached) {
                let from = |node: isize| Lanes::load(simd, &row[(node - lowest) as usize..]);
                let moves = [from(lowest), from(0), from(1)];
                *cell =
                    walk.value::<S, EXACT, BINOMIAL>(preference, (&held, shares), price, moves).raw;
            }
        }
    }
}
