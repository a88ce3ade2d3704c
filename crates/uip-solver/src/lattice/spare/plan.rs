//! The meshes over spare wealth, and the problems that need them.

use super::grid::{Covers, Grid};
use super::sheet::{GHOSTS, Layout, MOST_PIECES};
use crate::math::quadrature::Quadrature;
use crate::problem::{CUT, Cover, ForwardModel, Position, Wealth};
use crate::tuning::grid::{DENSITY, FEW_DATES_ROOT};
use crate::tuning::spare as tuned;

#[derive(Clone, Copy)]
pub(super) struct Plan<'a> {
    pub(super) model: &'a ForwardModel,
    pub(super) wealth: Wealth,
    pub(super) dates: Option<usize>,
    pub(super) first_steps: usize,
}

impl<'a> Plan<'a> {
    /// The holdings that need no closing.
    fn kinks(&self, position: Position) -> Vec<f64> {
        let regions = &self.model.payoffs[position].regions;
        let mut kinks = Vec::from_iter(regions.iter().map(|region| 0.0 - region.delivered));
        kinks.sort_by(f64::total_cmp);
        kinks.dedup();
        kinks
    }

    fn covers(&self, position: Position, remaining: f64) -> Covers {
        Covers(Cover::new(self.model, &self.model.payoffs[position]).plain(remaining).collect())
    }

    /// What a hedger with no costs has to spare within `reach` deviations: the least that the worst move
    /// between dates leaves, and the most.
    fn spare_range(&self, position: Position, reach: f64) -> (f64, f64) {
        let (model, wealth) = (self.model, self.wealth);
        let leverage = model.merton(model.forward) * model.forward / wealth.net;
        let worst = self.dates.map_or(0.0, |dates| CUT * model.deviation() / (dates as f64).sqrt());
        let (mut least, mut most) = (f64::MAX, 0.0_f64);
        for elapsed in [0.0_f64, 0.1, 0.3, 0.6, 0.8, 0.98] {
            let (remaining, deviation) =
                (model.expiry * (1.0 - elapsed), model.deviation() * elapsed.sqrt());
            let covers = self.covers(position, remaining);
            let ridges = covers.ridges().map(|ridge| (ridge / model.forward).ln() / deviation);
            let shocks = (-8..=8).map(|i| reach * f64::from(i) / 8.0);
            for shock in shocks.chain(ridges.filter(|shock| shock.abs() < reach)) {
                let price = model.forward * (shock * deviation).exp();
                let mean = price * (-model.dividend * remaining).exp();
                let options =
                    model.payoffs[position].frictionless(mean, model.vol * remaining.sqrt());
                let spare = wealth.net * (leverage * shock * deviation).exp() - options.value;
                let after =
                    |later: f64| spare - options.delta * (later - price) - covers.cheapest(later).0;
                let range = [-worst, worst].map(|shift| price * shift.exp());
                let laters =
                    covers.ridges().map(|ridge| ridge.clamp(range[0], range[1])).chain(range);
                (least, most) = (laters.map(after).fold(least, f64::min), most.max(after(price)));
            }
        }
        (least, most)
    }

    /// What leaving the options unhedged risks: one deviation.
    fn unhedged(&self) -> f64 {
        self.model.hedge_range() * self.model.forward * self.model.deviation()
    }

    /// The log price of the ridge that is nearest today's.
    pub(super) fn ridge(&self, position: Position) -> Option<f64> {
        let (covers, today) = (self.covers(position, self.model.expiry), self.model.forward.ln());
        covers.ridges().map(f64::ln).min_by(|a, b| (a - today).abs().total_cmp(&(b - today).abs()))
    }

    /// Whether the cover alone leaves `position` a good part of its wealth, as it does a covered writer.
    fn has_floor(&self, position: Position) -> bool {
        let (model, rule) = (self.model, &mut Quadrature::default());
        let cover = Cover::new(model, &model.payoffs[position]);
        let worth =
            |hedge| cover.worth(hedge, self.wealth.exponent, model.forward, model.expiry, rule);
        let hedge = cover.cheapest(model.shares, model.forward, model.expiry).1;
        hedge.map_or(0.0, worth) > tuned::HIGH_FLOOR * self.wealth.net
    }

    /// Whether `position` is so likely to run out of spare wealth that the other axes fail it.
    pub(super) fn is_near_cover(&self, position: Position) -> bool {
        let (model, least) = (self.model, self.spare_range(position, tuned::NEAR_REACH).0);
        let needed = self.covers(position, model.expiry).cheapest(model.forward).0;
        let today = self.wealth.net - model.options_value(position) - needed;
        let suits_marginals = self.dates.is_none()
            && self.ridge(position).is_none()
            && (today > tuned::SCANT * self.unhedged() || !self.has_floor(position));
        let has_options = !self.model.payoffs[position].thresholds.is_empty();
        has_options && least < tuned::LOOSE_HEDGE * self.unhedged() && !suits_marginals
    }

    /// Whether this axis can take the problem at all, given whether a ridge is likely to be met.
    pub(super) fn is_able(&self, is_ridged: bool) -> bool {
        let (model, steps) = (self.model, self.dates.unwrap_or(self.first_steps) as f64);
        let tilt =
            model.excess_return.abs().max(model.dividend.abs()) * model.expiry / model.deviation();
        Position::ALL.into_iter().all(|position| self.kinks(position).len() < MOST_PIECES)
            && self.wealth.exponent.abs() <= tuned::MOST_EXPONENT
            && tilt <= tuned::MOST_TILT * steps.sqrt()
            && !(is_ridged
                && model.round_trip() * steps.sqrt() > tuned::WIDEST_RIDGE * model.deviation())
            && model.timing_error().is_none()
            && !model.is_capped_by_the_cut()
            && (self.dates.is_none()
                || model.dividend.abs() * model.expiry <= tuned::MOST_DIVIDEND * steps)
    }

    fn is_homogeneous(&self, position: Position) -> bool {
        self.model.payoffs[position].thresholds.is_empty() && !self.model.is_bounded()
    }

    pub(super) fn grid(&self, position: Position, stage: i32) -> Grid<'a> {
        let (model, steps) = (self.model, self.dates.unwrap_or(self.first_steps << stage));
        let (root, further) = ((steps as f64).sqrt(), tuned::REACH_GROWTH * f64::from(stage));
        let deviation = model.deviation() / root;
        let density = DENSITY * (FEW_DATES_ROOT / root).max(1.0) * deviation.max(1.0);
        Grid {
            model,
            steps,
            deviation,
            density: self.dates.map(|_| density * tuned::DENSITY_GROWTH.powi(stage)),
            anchor: self.ridge(position).unwrap_or(model.forward.ln()),
            reach: tuned::REACH + further,
            // Aversion makes a fall likelier by up to this many deviations.
            cut: (tuned::MOVE_REACH + further + deviation * self.wealth.relative().max(1.0))
                .min(CUT),
            is_homogeneous: self.is_homogeneous(position),
        }
    }

    pub(super) fn layout(&self, position: Position, stage: i32) -> Layout {
        let (net, mut kinks) = (self.wealth.net, self.kinks(position));
        if self.is_homogeneous(position) {
            return Layout { lowest: net.ln(), spacing: 1.0, count: 1, ends: (net, net), kinks };
        }
        // A band that straddles a cover is wide, and one polynomial across it would amplify noise.
        for (shares, _) in self.covers(position, 0.0).0 {
            if kinks.len() + 1 < MOST_PIECES && !kinks.contains(&shares) {
                kinks.insert(kinks.partition_point(|&kink| kink < shares), shares);
            }
        }
        let lowest =
            tuned::LOWEST[usize::from(self.ridge(position).is_some() || !self.has_floor(position))];
        let bottom = lowest * self.model.price_scale.min(net) * tuned::LOWEST_FALL.powi(stage);
        let most = self.spare_range(position, tuned::REACH).1.max(bottom);
        let top = tuned::HEADROOM * (most + tuned::LOOSE_HEDGE * self.unhedged());
        let spacing = tuned::SPACING * tuned::SPACING_FALL.powi(stage);
        let count = ((top / bottom).ln() / spacing).ceil() as usize + 1 + GHOSTS;
        let ends = (bottom, bottom * (spacing * (count - 1) as f64).exp());
        Layout { lowest: bottom.ln(), spacing, count, ends, kinks }
    }
}
