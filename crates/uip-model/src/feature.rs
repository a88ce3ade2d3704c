//! What takes a problem beyond European legs of one expiry under proportional costs.

use crate::{Exercise, InvalidInput, Problem, UtilityKind};

/// One such thing. Whatever cannot take it refuses it by name: see [`Problem::require_only`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Feature {
    /// Early exercise.
    American,
    /// A cash dividend before the horizon.
    CashDividend,
    /// A traded or held leg that does not expire with the contract.
    LegExpiry,
    /// A forward volatility that changes before the horizon.
    VolCurve,
    /// A forward rate that changes before the horizon.
    RateCurve,
    /// A commission on each share.
    CostPerShare,
    /// A commission on each order.
    Fee,
    /// A least commission that is above the fee.
    MinFee,
    /// A fee on shares sold short.
    BorrowFee,
    /// Trading in whole lots.
    Lot,
    /// A Poisson jump.
    Jump,
    /// Variance gamma jumps.
    VarianceGamma,
    /// An event before the horizon.
    Event,
    /// A largest move, where there is a jump, an event or a move between dates to bound.
    MaxMove,
    /// Risk aversion given at several wealths.
    AversionCurve,
}

impl Feature {
    /// The input that asks for it, as the command spells it.
    pub fn input(self) -> &'static str {
        self.words().0
    }

    /// What to call it in a sentence.
    pub fn description(self) -> &'static str {
        self.words().1
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::American => ("exercise", "American exercise"),
            Self::CashDividend => ("cash-dividend", "cash dividends"),
            Self::LegExpiry => ("leg", "legs with their own expiry"),
            Self::VolCurve => ("vol-at", "a volatility curve"),
            Self::RateCurve => ("rate-at", "a rate curve"),
            Self::CostPerShare => ("cost-per-share", "a cost per share"),
            Self::Fee => ("fee", "a fee for each order"),
            Self::MinFee => ("min-fee", "a minimum fee"),
            Self::BorrowFee => ("borrow-fee", "a borrow fee"),
            Self::Lot => ("lot", "whole lots"),
            Self::Jump => ("jump", "jumps"),
            Self::VarianceGamma => ("variance-gamma", "variance gamma jumps"),
            Self::Event => ("event", "events"),
            Self::MaxMove => ("max-move", "a largest move"),
            Self::AversionCurve => ("aversion-at", "risk aversion given by aversion-at"),
        }
    }
}

impl Problem {
    /// The features that play a part in this problem.
    pub fn features(&self) -> impl Iterator<Item = Feature> + use<> {
        let (costs, dynamics, horizon) = (self.costs(), self.dynamics(), self.horizon());
        let is_due = |dated: &[(f64, f64)]| dated.first().is_some_and(|first| first.0 <= horizon);
        let bends = |curve: &Option<crate::curve::Accrual>| {
            curve.as_ref().is_some_and(|curve| curve.bends().any(|time| time < horizon))
        };
        let mut legs = self.contract().legs().iter().chain(self.investor().held());
        let (jumps, variance_gamma, events) = (
            !dynamics.jumps().is_empty(),
            dynamics.variance_gamma().is_some(),
            is_due(dynamics.events()),
        );
        let gaps = jumps || variance_gamma || events || costs.rebalances().is_some();
        [
            (Feature::American, self.contract().exercise() == Exercise::American),
            (Feature::CashDividend, is_due(dynamics.cash_dividends())),
            (Feature::LegExpiry, legs.any(|leg| self.expiry_of(leg) != self.contract().expiry())),
            (Feature::VolCurve, bends(&dynamics.variance)),
            (Feature::RateCurve, bends(&dynamics.interest)),
            (Feature::CostPerShare, costs.per_share() > 0.0),
            (Feature::Fee, costs.fee() > 0.0),
            (Feature::MinFee, costs.min_fee() > costs.fee()),
            (Feature::BorrowFee, costs.borrow_fee() > 0.0),
            (Feature::Lot, costs.lot().is_some()),
            (Feature::Jump, jumps),
            (Feature::VarianceGamma, variance_gamma),
            (Feature::Event, events),
            (Feature::MaxMove, gaps && dynamics.max_move().is_some()),
            (
                Feature::AversionCurve,
                self.investor().utility().kind() == UtilityKind::AversionCurve,
            ),
        ]
        .into_iter()
        .filter_map(|(feature, is_used)| is_used.then_some(feature))
    }

    /// Passes if the problem has no feature but those that are `known` to `taker`, such as
    /// "the penalty method".
    ///
    /// # Errors
    ///
    /// Naming the first feature that is not.
    #[doc(hidden)]
    pub fn require_only(&self, known: &[Feature], taker: &str) -> Result<(), InvalidInput> {
        let Some(feature) = self.features().find(|feature| !known.contains(feature)) else {
            return Ok(());
        };
        let expected = format!("it left out, as {taker} cannot take {}", feature.description());
        let is_traded = |leg| self.expiry_of(leg) != self.contract().expiry();
        Err(match feature {
            Feature::American => InvalidInput::new(
                feature.input(),
                "american",
                format!("european, as {taker} cannot take {}", feature.description()),
            ),
            Feature::LegExpiry => InvalidInput::new(
                if self.contract().legs().iter().any(is_traded) { "leg" } else { "held" },
                "given an expiry",
                expected,
            ),
            _ => InvalidInput::new(feature.input(), "given", expected),
        })
    }
}
