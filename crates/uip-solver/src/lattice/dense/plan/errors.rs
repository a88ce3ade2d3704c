//! What a mesh may get wrong that comparing meshes need not show. See "The error budget" in
//! `docs/numerics.md`.

use uip_model::normal_pdf;

use super::Plan;
use crate::problem::Threshold;
use crate::timeline::Segment;
use crate::tuning::dense as tuned;

impl Plan<'_> {
    /// The part of the cost of trading only to rows that does not fall evenly, in horizon money.
    pub(in crate::lattice::dense) fn share_error(&self, stage: i32) -> f64 {
        let step = self.axis(stage).step;
        if Some(step) == self.costs.lot() {
            0.0
        } else {
            tuned::SHARE_NOISE * self.share_error * (step / self.first.step).powi(2)
        }
    }

    /// What it may cost, in horizon money, that the strikes fall between the nodes of `stage`. The control
    /// variate takes that off the payoff, but not off what the last step costs, hedged or not.
    pub(in crate::lattice::dense) fn strike_error(&self, stage: i32) -> f64 {
        if self.costs.rebalances().is_some() {
            return 0.0;
        }
        let (model, closing) = (self.model, self.closing());
        let share = self.grids.steps(stage).sqrt().recip();
        let squared = |segment: &Segment| {
            let deviation = model.vol * segment.end.sqrt();
            let cost = |strike: &Threshold| {
                let swing = strike.kink * strike.price * deviation * share;
                let hedged = closing.of(strike.kink.abs(), strike.price) + closing.fixed();
                let shock = (strike.price / model.forward).ln() / deviation + 0.5 * deviation;
                share * normal_pdf(shock) * hedged.min(0.25 * model.aversion * swing * swing)
            };
            let expiry = segment.expiry().filter(|_| deviation > 0.0)?;
            Some(expiry.traded.thresholds.iter().map(|it| cost(it).powi(2)).sum::<f64>())
        };
        let all: f64 = self.timeline.segments.iter().filter_map(squared).sum();
        tuned::STRIKE_NOISE * all.sqrt()
    }

    /// What a band that the steps of `stage` do not resolve may cost, in horizon money. Until it is a
    /// few moves wide, the lattice's error does not fall with the step.
    pub(in crate::lattice::dense) fn thin_band_error(&self, stage: i32) -> f64 {
        let width = 2.0 * self.band.deviations * self.grids.steps(stage).sqrt();
        let unresolved = (1.0 - width / tuned::RESOLVED_WIDTH).max(0.0);
        if self.costs.rebalances().is_some() {
            0.0
        } else {
            self.band.hedging * unresolved * unresolved
        }
    }
}
