//! The value of a claim with no costs where it has a closed form.

use uip_model::Jump;

use super::{Claim, Condition, Timeline};
use crate::problem::{ForwardModel, Frictionless};

/// Beyond this, the chances of the terms that matter in Merton's series may underflow.
const MOST_JUMP_VARIANCE: f64 = 100.0;

impl Timeline {
    /// The mean of what `claim` pays, and its slope in today's price, where they have a closed form.
    pub(crate) fn closed_form(&self, model: &ForwardModel, claim: Claim) -> Option<Frictionless> {
        let mut conditions = self.segments.iter().flat_map(|segment| &segment.conditions);
        let is_european = self.exercise.is_none()
            && self.jump_variance() * model.expiry < MOST_JUMP_VARIANCE
            && !(self.max_move.is_finite() && self.has_gaps())
            && !conditions.any(|condition| matches!(condition, Condition::Dividend(_)));
        let jump = match &self.jumps {
            Some(measure) => Some(measure.sole_jump()?),
            None => None,
        };
        is_european.then(|| self.mean(model, claim, (0.0, model.forward), jump))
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
        self.mean(model, claim, (time, price), None)
    }

    /// The same with one kind of `jump`, by Merton's series.
    fn mean(
        &self,
        model: &ForwardModel,
        claim: Claim,
        (time, price): (f64, f64),
        jump: Option<Jump>,
    ) -> Frictionless {
        let (mut variance, mut growth, mut sum) = (0.0, 0.0_f64, Frictionless::default());
        for segment in
            self.segments.iter().filter(|segment| segment.end > time || segment.start >= time)
        {
            let left = segment.end - segment.start.max(time);
            variance += segment.variance() - segment.vol.powi(2) * (segment.years() - left);
            growth += (segment.excess_return - model.dividend) * left;
            let Some(expiry) = segment.expiry() else { continue };
            for (chance, shift, spread) in poisson_terms(jump, segment.end - time) {
                let factor = (growth + shift).exp();
                let own =
                    expiry.of(claim).frictionless(price * factor, f64::sqrt(variance + spread));
                sum.value += chance * own.value;
                sum.delta += chance * own.delta * factor;
            }
        }
        sum
    }
}

/// For each number of jumps in `years`: its chance, and what it adds to the log of the mean price and
/// to the variance.
fn poisson_terms(jump: Option<Jump>, years: f64) -> impl Iterator<Item = (f64, f64, f64)> {
    /// Beyond this many deviations, and its square in terms, the series adds nothing in floats.
    const DEVIATIONS: f64 = 9.0;
    let (expected, mean, spread) =
        jump.map_or((0.0, 0.0, 0.0), |jump| (jump.rate() * years, jump.mean(), jump.spread()));
    // A call weighs each number by the price that it leads to.
    let most = expected * (1.0 + mean.max(0.0));
    let last = if most > 0.0 { most + DEVIATIONS * (most.sqrt() + DEVIATIONS) } else { 0.0 };
    let terms = (0..=last as u32).map(f64::from).scan(-expected, move |log_chance, count| {
        let chance = log_chance.exp();
        *log_chance += (expected / (count + 1.0)).ln();
        Some((chance, count * mean.ln_1p() - expected * mean, count * spread * spread))
    });
    terms.filter(|&(chance, ..)| chance > 0.0)
}
