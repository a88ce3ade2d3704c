//! The value of a claim with no costs where it has a closed form.

use super::{Claim, Condition, Timeline};
use crate::problem::{ForwardModel, Frictionless};

impl Timeline {
    /// Whether [`european`](Self::european) leaves nothing out.
    pub(crate) fn has_closed_form(&self) -> bool {
        let mut conditions = self.segments.iter().flat_map(|segment| &segment.conditions);
        self.exercise.is_none()
            && self.jumps.is_none()
            && !(self.max_move.is_finite() && self.has_gaps())
            && !conditions.any(|condition| matches!(condition, Condition::Dividend(_)))
    }

    /// The mean of what `claim` pays from `time` on at the timeline's drift, and its slope in `price`.
    /// It leaves out early exercise, cash dividends, jumps and the largest move.
    pub(crate) fn european(
        &self,
        model: &ForwardModel,
        claim: Claim,
        time: f64,
        price: f64,
    ) -> Frictionless {
        let (mut variance, mut growth, mut sum) = (0.0, 0.0_f64, Frictionless::default());
        for segment in
            self.segments.iter().filter(|segment| segment.end > time || segment.start >= time)
        {
            let left = segment.end - segment.start.max(time);
            variance += segment.variance() - segment.vol.powi(2) * (segment.years() - left);
            growth += (segment.excess_return - model.dividend) * left;
            if let Some(expiry) = segment.expiry() {
                let own = expiry.of(claim).frictionless(price * growth.exp(), f64::sqrt(variance));
                sum.value += own.value;
                sum.delta += own.delta * growth.exp();
            }
        }
        sum
    }
}
