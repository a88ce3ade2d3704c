//! Reading a price and a band from today's values at each level.

use super::{Levels, Scale};
use crate::cover::Cover;
use crate::economy::Economy;
use crate::lattice::frame::Frame;
use crate::lattice::induction::Root;
use crate::quadrature::Rule;
use crate::refine::{SIDES, Sample};
use crate::roots::bisect;
use crate::wealth::{cover_binds, uncovered};
use crate::{Band, Definition};

/// Where a book's value was read.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Read {
    /// As in [`Reach::read`](super::Reach::read).
    pub(crate) place: f64,
    /// The error, in expiry money, from reading too far from the levels.
    pub(crate) doubt: f64,
    /// The same place as a fractional index.
    index: f64,
}

impl Levels {
    /// The reference wealth for the utility `level`, less the wealth that `book` needs for it.
    fn value(&self, roots: &[Root], book: usize, level: f64) -> (f64, Read) {
        let today = &roots[book].levels;
        match &self.scale {
            Scale::Marginal(marginals) => {
                let reading = marginals.read(book, level, today);
                let index = marginals.index(book, reading.place);
                (reading.value, Read { place: reading.place, doubt: reading.doubt, index })
            }
            Scale::Utility(utilities) => {
                let place = level.max(-0.99).ln_1p();
                (
                    utilities.read(level, |i| today[i].value),
                    Read { place, doubt: 0.0, index: utilities.index(level) },
                )
            }
        }
    }

    /// The level of utility that today's cash and shares reach with `book`.
    fn reached(&self, economy: &Economy, roots: &[Root], book: usize) -> f64 {
        let (net, held) = (self.wealth.net, economy.options_value(0));
        bisect(-1.0, 1e3, |level| self.value(roots, book, level).0 - held - net * level)
    }

    /// Where the book without the contracts is read.
    pub(crate) fn read_without(&self, economy: &Economy, roots: &[Root]) -> Read {
        self.value(roots, 0, self.reached(economy, roots, 0)).1
    }

    /// The [`Reach::curvature`](super::Reach::curvature) that a book's solve shows.
    pub(crate) fn curvature(&self, economy: &Economy, roots: &[Root], book: usize) -> f64 {
        let Scale::Utility(utilities) = &self.scale else { return 0.0 };
        utilities.curvature(|i| roots[book].levels[i].value - roots[0].levels[i].value)
            / economy.price_scale
    }

    /// One side of the quote, and where its price was read. That is nowhere if solvency alone
    /// settles the side, so that its book need not be solved again.
    pub(crate) fn side(
        &self,
        economy: &Economy,
        frame: &Frame,
        roots: &[Root],
        side: usize,
        definition: Definition,
    ) -> (Sample, Option<Read>) {
        let (wealth, book, level) = (self.wealth, side + 1, self.reached(economy, roots, 0));
        let cover = Cover::new(economy, &economy.books[book]);
        let (needed, position) = cover.cheapest(economy.shares, economy.forward, economy.expiry);
        let by_equivalent = definition == Definition::CertaintyEquivalent;
        let (Some(position), false) = (position, by_equivalent && wealth.cash < needed) else {
            return (Sample { price: Err(uncovered(side, needed)), ..Sample::default() }, None);
        };
        // The certainty equivalent of level 0.
        let equivalent =
            wealth.net * (0.5 * frame.tilt.powi(2) * frame.steps as f64 / wealth.relative()).exp();
        let covered = cover.worth(
            position,
            wealth.exponent,
            economy.forward,
            economy.expiry,
            &mut Rule::default(),
        );
        // How far the cover alone exceeds the level that must be reached.
        let slack = covered / ((1.0 + level) * equivalent) - 1.0;
        let (value, mut read) = self.value(roots, book, level);
        let mut sample = Sample { band: Some(band(&roots[book], read.index)), ..Sample::default() };
        let mut paid = value - self.value(roots, 0, level).0;
        if by_equivalent {
            let reached = self.reached(economy, roots, book).max(covered / equivalent - 1.0);
            (paid, read) = ((reached - level) * equivalent, self.value(roots, book, reached).1);
        } else if slack >= 0.0 || paid >= wealth.cash - needed {
            if slack < 0.0 {
                // Only the mesh says that the cover is enough, and it is wrong by at least this.
                sample.hidden = (paid - wealth.cash + needed) * economy.per_share;
            }
            paid = wealth.cash - needed;
            sample.band = cover.today().map(|shares| Band { lower: shares, upper: shares });
            sample.warning = Some(cover_binds(side));
        }
        if slack >= 0.0 && !by_equivalent {
            read.doubt = 0.0;
        }
        sample.price = Ok(SIDES[side].sign() * paid * economy.per_share);
        (sample, (by_equivalent || slack <= 0.02).then_some(read))
    }
}

/// Today's band at a fractional `index` of the levels, and the nearest one beyond them.
fn band(root: &Root, index: f64) -> Band {
    let index = index.clamp(0.0, (root.levels.len() - 1) as f64);
    let below = (index as usize).min(root.levels.len() - 2);
    let (low, high) = (root.levels[below].band, root.levels[below + 1].band);
    let between = |low: f64, high: f64| low + (index - below as f64) * (high - low);
    Band { lower: between(low.lower, high.lower), upper: between(low.upper, high.upper) }
}
