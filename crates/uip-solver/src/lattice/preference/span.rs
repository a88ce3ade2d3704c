//! Choosing a wealth axis, and where its levels must lie.

use crate::problem::{ByPosition, Cover, ForwardModel, Position, Wealth};
use crate::tuning::{corrections::KINK_WEIGHT, wealth as tuned};

/// Where the levels must reach, in logs of the reference investor's wealth.
#[derive(Debug, Clone, Copy)]
pub(crate) struct AxisSpan {
    /// Where each position's value is read.
    pub(crate) read: ByPosition<f64>,
    /// How far imperfect hedging moves the level by expiry: one standard deviation.
    pub(crate) spread: f64,
    /// On dates, the largest second derivative of a price across the levels, as a share of its size.
    pub(crate) curvature: f64,
    /// Whether the levels are of marginal utility.
    pub(crate) is_marginal: bool,
    /// Whether one level of utility stands for all.
    pub(crate) is_flat: bool,
    /// Whether the other kind would converge too.
    pub(crate) is_choice: bool,
    /// Each position's [`Cover::shortfall`], where the cover matters under continuous trading.
    pub(crate) insurance: ByPosition<f64>,
    /// The range of levels over which the cover goes from binding to not.
    pub(crate) kink_width: f64,
    /// Whether that kink bends the value of a position that is solved.
    pub(crate) is_kinked: bool,
}

impl AxisSpan {
    /// A guess, for the mesh that only looks for the band.
    pub(crate) fn guess(
        model: &ForwardModel,
        wealth: Wealth,
        excess_return: f64,
        tolerance: f64,
        is_continuous: bool,
    ) -> Self {
        let loose = tuned::LOOSE_HEDGE * model.hedge_range()
            + tuned::LOOSE_MERTON * model.merton(model.forward).abs();
        let insure = |share: f64| {
            let (net, relative) = (share * wealth.net, wealth.relative());
            model
                .payoffs
                .each_ref()
                .map(|payoff| Cover::new(model, payoff).shortfall(net, relative, excess_return))
        };
        let exceeds = |costs: ByPosition<f64>, share: f64| {
            costs.iter().any(|&cost| cost > share * model.price_scale)
        };
        // Hedging errors can take a good part of wealth, so a poorer investor is the test.
        let is_marginal = is_continuous && exceeds(insure(tuned::POORER), tuned::COVER_MATTERS);
        let insurance = if is_marginal { insure(1.0) } else { ByPosition::default() };
        // The level at which the cover starts to bind moves with the price and with the reference wealth.
        let leverage =
            (model.excess_return - excess_return) / (model.vol.powi(2) * wealth.relative());
        let span = Self {
            kink_width: model.deviation() * leverage.abs().max(1.0),
            is_kinked: false,
            read: ByPosition::default(),
            spread: model.deviation() * model.forward * loose / wealth.net,
            curvature: 0.0,
            is_marginal,
            is_flat: false,
            // Levels of utility overprice the cover severalfold, and alike on every mesh.
            is_choice: is_continuous && !exceeds(insurance, tuned::COVER_NEGLIGIBLE * tolerance),
            insurance,
        };
        Self { is_kinked: span.bends_any(model, Position::ALL), ..span }
    }

    /// Whether the cover's kink bends the value of any of these `positions`.
    pub(crate) fn bends_any(
        &self,
        model: &ForwardModel,
        positions: impl IntoIterator<Item = Position>,
    ) -> bool {
        positions
            .into_iter()
            .any(|own| self.insurance[own] > tuned::COVER_BENDS * model.price_scale)
    }

    /// What `position`'s price may be off by on a mesh of `steps`, if it lies `margin` from the
    /// frictionless one. The cover's kink falls among the nodes differently on each mesh, so three
    /// can agree by luck.
    pub(crate) fn kink_error(&self, position: Position, margin: f64, steps: usize) -> f64 {
        KINK_WEIGHT * margin.min(self.insurance[Position::Without].max(self.insurance[position]))
            / steps as f64
    }

    /// Whether the cover bends the value too sharply for the levels to converge quickly.
    pub(crate) fn is_near_cover(&self) -> bool {
        self.curvature > tuned::NEAR_COVER
            || (self.is_kinked && self.kink_width < tuned::NARROW_KINK)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::base_model;

    #[test]
    fn marginal_levels_are_chosen_only_where_the_cover_matters_and_trading_is_continuous() {
        let choice = |net: f64, is_continuous| {
            let model = ForwardModel { aversion: 0.5 / net, ..base_model() };
            let span = AxisSpan::guess(
                &model,
                Wealth { exponent: 0.5, cash: net, net },
                0.01,
                1e-4,
                is_continuous,
            );
            (span.is_marginal, span.is_choice)
        };
        assert_eq!(choice(30.0, true), (true, false));
        assert_eq!(choice(1e5, true), (false, true));
        assert_eq!(choice(30.0, false), (false, false));
    }
}
