//! How far the price nodes reach at each time.

use crate::math::simd::smaller;
use crate::problem::{CUT, ForwardModel};
use crate::timeline::Timeline;
use crate::tuning::dense as tuned;

/// The range of log prices to cover, about the drift of the nodes.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reach {
    /// What costs multiply the price's deviation by.
    widening: f64,
    /// Whether an exposure may be left open, so that the nodes must reach the cut.
    to_the_cut: bool,
    /// Further log price below and above by the horizon.
    fan: (f64, f64),
    /// Further log price on each side at all times.
    pub(super) breadth: f64,
}

impl Reach {
    /// Enough for an expected payoff. Calls take their value from paths one variance higher.
    pub(super) fn neutral(model: &ForwardModel) -> Self {
        Self {
            widening: 1.0,
            to_the_cut: false,
            fan: (0.0, model.deviation().powi(2)),
            breadth: 0.0,
        }
    }

    /// Enough for an investor whose unhedged risk bends the pricing measure. It does so by no more
    /// than a round trip can pay for, or than `unhedged` deviations where that is more. One who
    /// `is_exposed` by bounds needs every node up to the cut.
    pub(super) fn averse(model: &ForwardModel, unhedged: f64, is_exposed: bool) -> Self {
        let (total, neutral) = (model.deviation(), Self::neutral(model));
        let sharpe = model.excess_return.abs() * model.expiry / total;
        let bend = model.bend() + model.aversion * model.forward * total * model.shares.abs();
        let hedged = (model.round_trip() / total).max(unhedged);
        // A bound may keep the investor from absorbing the excess return.
        let (to_the_cut, bounded) = (is_exposed, if model.is_bounded() { sharpe } else { 0.0 });
        let paid_for = if is_exposed { sharpe } else { hedged.max(bounded) };
        let fan = total * (sharpe + bend).min(paid_for).min(tuned::WIDEST_FAN);
        Self { widening: model.widening(), to_the_cut, fan: (fan, fan + neutral.fan.1), ..neutral }
    }

    /// The same with each size rounded up by `round`.
    pub(super) fn rounded(self, round: impl Fn(f64) -> f64) -> Self {
        Self { widening: round(self.widening), fan: (round(self.fan.0), round(self.fan.1)), ..self }
    }

    /// Covers `further` more log price by the horizon: above, if positive.
    pub(super) fn fan_out(&mut self, further: f64) {
        self.fan = (self.fan.0 + (-further).max(0.0), self.fan.1 + further.max(0.0));
    }
}

/// A [`Reach`] as it grows from today.
pub(super) struct Cone {
    reach: Reach,
    deviations: f64,
    /// The normal variance so far and by the horizon, and the years likewise.
    variance: (f64, f64),
    years: (f64, f64),
    /// `([θ, deviations² / 2θ], ψ(−θ) / θ, ψ(θ) / θ)`, where `ψ` is the jumps' cumulant a year.
    cumulants: Vec<([f64; 2], f64, f64)>,
    /// What dividends have added below and above.
    stretch: (f64, f64),
}

impl Cone {
    pub(super) fn new(reach: &Reach, timeline: &Timeline, stage: i32, cut: f64) -> Self {
        let first = tuned::FIRST_REACH + if timeline.has_gaps() { tuned::GAP_REACH } else { 0.0 };
        let plain = (first + tuned::REACH_A_STAGE * f64::from(stage)).min(CUT);
        let deviations = if reach.to_the_cut { cut } else { (plain * reach.widening).min(CUT) };
        let variance = timeline.segments.iter().map(|segment| segment.variance()).sum();
        let horizon = timeline.segments.iter().map(|segment| segment.years()).sum();
        let mut cumulants = Vec::new();
        if let Some(measure) = &timeline.jumps {
            let atoms = measure.atoms(f64::INFINITY, CUT);
            let cumulant = |theta: f64| {
                atoms.iter().map(|atom| atom.rate * (theta * atom.size).exp_m1()).sum::<f64>()
                    / theta.abs()
            };
            let deviation = f64::sqrt(variance + horizon * measure.variance());
            let thetas = (-10..14).map(|power| 1.5_f64.powi(power) / deviation);
            let constant = |theta: f64| [theta, 0.5 * deviations * deviations / theta];
            cumulants
                .extend(thetas.map(|theta| (constant(theta), cumulant(-theta), cumulant(theta))));
        }
        let (variance, years) = ((0.0, variance), (0.0, horizon));
        Self { reach: *reach, deviations, variance, years, cumulants, stretch: (0.0, 0.0) }
    }

    /// Lets `years` pass with this `variance`, and returns the reach then.
    pub(super) fn advance(&mut self, variance: f64, years: f64) -> (f64, f64) {
        self.variance.0 += variance;
        self.years.0 += years;
        self.reach()
    }

    /// The log price to cover below and above.
    ///
    /// With jumps it is Chernoff's bound at the chance that so many deviations have without them.
    pub(super) fn reach(&self) -> (f64, f64) {
        let (variance, years) = (self.variance.0, self.years.0);
        let mut spread = [self.deviations * variance.sqrt(); 2];
        if !self.cumulants.is_empty() && years > 0.0 {
            let bound = |[theta, constant]: [f64; 2], cumulant: f64| {
                0.5 * theta * variance + years * cumulant + constant
            };
            let bounds = self
                .cumulants
                .iter()
                .map(|&(theta, down, up)| [bound(theta, down), bound(theta, up)]);
            spread = bounds.fold([f64::MAX; 2], |least, bound| {
                [smaller(bound[0], least[0]), smaller(bound[1], least[1])]
            });
        }
        let share = |(so_far, all): (f64, f64)| if all > 0.0 { so_far / all } else { 0.0 };
        let (elapsed, Reach { fan, breadth, .. }) =
            (share(self.variance).max(share(self.years)), self.reach);
        (
            breadth + spread[0].max(0.0) + fan.0 * elapsed + self.stretch.0,
            breadth + spread[1].max(0.0) + fan.1 * elapsed + self.stretch.1,
        )
    }

    /// Follows a condition that `moves` log prices, and returns where it puts the `centre`.
    pub(super) fn moved(&mut self, centre: f64, moves: impl Fn(f64) -> f64) -> f64 {
        let ((below, above), after) = (self.reach(), moves(centre));
        self.stretch.0 += (after - moves(centre - below) - below).max(0.0);
        self.stretch.1 += (moves(centre + above) - after - above).max(0.0);
        after
    }
}
