//! Reading a price and a band from today's values at each level.
//!
//! See "Reading a price" in `docs/numerics.md`.

use uip_model::Side;

use super::{AxisKind, WealthAxis};
use crate::accuracy::{Sample, Source};
use crate::lattice::grid::TimePriceGrid;
use crate::lattice::root::Root;
use crate::math::quadrature::Quadrature;
use crate::math::roots::bisect;
use crate::problem::{ByPosition, Cover, ForwardModel, Position};
use crate::tuning::wealth as tuned;
use crate::{Band, Definition, Warning};

/// Where a position's value was read.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Read {
    /// As in [`AxisSpan::read`](super::AxisSpan::read).
    pub(crate) place: f64,
    /// The error, in expiry money, from reading too far from the levels.
    pub(crate) error: f64,
    /// The same place as a fractional index.
    index: f64,
}

impl WealthAxis {
    /// The reference wealth for the utility `level`, less the wealth that `position` needs for it.
    fn value(&self, roots: &ByPosition<Root>, position: Position, level: f64) -> (f64, Read) {
        let today = &roots[position].levels;
        match &self.kind {
            AxisKind::Marginal(marginals) => {
                let reading = marginals.read(position, level, today);
                let index = marginals.index(position, reading.place);
                (reading.value, Read { place: reading.place, error: reading.error, index })
            }
            AxisKind::Utility(utilities) => {
                let place = level.max(-0.99).ln_1p();
                (
                    utilities.read(level, |i| today[i].value),
                    Read { place, error: 0.0, index: utilities.index(level) },
                )
            }
        }
    }

    /// The level of utility that today's cash and shares reach with `position`.
    fn reached(&self, model: &ForwardModel, roots: &ByPosition<Root>, position: Position) -> f64 {
        let (net, held) = (self.wealth.net, model.options_value(Position::Without));
        bisect(-1.0, 1e3, |level| self.value(roots, position, level).0 - held - net * level)
    }

    /// Where the position without the contracts is read.
    pub(crate) fn read_without(&self, model: &ForwardModel, roots: &ByPosition<Root>) -> Read {
        self.value(roots, Position::Without, self.reached(model, roots, Position::Without)).1
    }

    /// The [`AxisSpan::curvature`](super::AxisSpan::curvature) that a position's solve shows.
    pub(crate) fn curvature(
        &self,
        model: &ForwardModel,
        roots: &ByPosition<Root>,
        position: Position,
    ) -> f64 {
        let AxisKind::Utility(utilities) = &self.kind else { return 0.0 };
        utilities.curvature(|i| {
            roots[position].levels[i].value - roots[Position::Without].levels[i].value
        }) / model.price_scale
    }

    /// One side of the quote, and where its price was read. That is nowhere if solvency alone
    /// settles the side, so that its position need not be solved again.
    pub(crate) fn side(
        &self,
        model: &ForwardModel,
        grid: &TimePriceGrid,
        roots: &ByPosition<Root>,
        side: Side,
        definition: Definition,
    ) -> (Sample, Option<Read>) {
        let (wealth, position, level) =
            (self.wealth, Position::after(side), self.reached(model, roots, Position::Without));
        let cover = Cover::new(model, &model.payoffs[position]);
        let (needed, hedge) = cover.cheapest(model.shares, model.forward, model.expiry);
        let by_equivalent = definition == Definition::CertaintyEquivalent;
        let (Some(hedge), false) = (hedge, by_equivalent && wealth.cash < needed) else {
            return (Sample::missing(Warning::uncovered(side, needed)), None);
        };
        // The certainty equivalent of level 0.
        let equivalent =
            wealth.net * (0.5 * grid.tilt.powi(2) * grid.steps as f64 / wealth.relative()).exp();
        let covered = cover.worth(
            hedge,
            wealth.exponent,
            model.forward,
            model.expiry,
            &mut Quadrature::default(),
        );
        // How far the cover alone exceeds the level that must be reached.
        let slack = covered / ((1.0 + level) * equivalent) - 1.0;
        let (value, mut read) = self.value(roots, position, level);
        let mut sample = Sample::new(0.0, Some(band(&roots[position], read.index)));
        let mut paid = value - self.value(roots, Position::Without, level).0;
        if by_equivalent {
            let reached = self.reached(model, roots, position).max(covered / equivalent - 1.0);
            (paid, read) = ((reached - level) * equivalent, self.value(roots, position, reached).1);
        } else if slack >= 0.0 || paid >= wealth.cash - needed {
            if slack < 0.0 {
                // Only the mesh says that the cover is enough, and it is wrong by at least this.
                sample.a_priori =
                    Source::COVER_MARGIN.of(paid - wealth.cash + needed) * model.per_share;
            }
            paid = wealth.cash - needed;
            sample.band = cover.today().map(|shares| Band { lower: shares, upper: shares });
            sample.warning = Some(Warning::cover_binds(side));
        }
        if slack >= 0.0 && !by_equivalent {
            read.error = 0.0;
        }
        sample.price = Ok(side.sign() * paid * model.per_share);
        (sample, (by_equivalent || slack <= tuned::CLEARLY_BINDS).then_some(read))
    }
}

/// Today's band at a fractional `index` of the levels, and the nearest one beyond them.
fn band(root: &Root, index: f64) -> Band {
    let index = index.clamp(0.0, (root.levels.len() - 1) as f64);
    let below = (index as usize).min(root.levels.len().saturating_sub(2));
    let low = root.levels[below].band;
    let high = root.levels.get(below + 1).map_or(low, |above| above.band);
    let between = |low: f64, high: f64| low + (index - below as f64) * (high - low);
    Band { lower: between(low.lower, high.lower), upper: between(low.upper, high.upper) }
}
