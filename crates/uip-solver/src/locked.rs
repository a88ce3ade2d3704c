//! Power and log utility where the holding cannot change, so that a price is the root of one integral.
//!
//! See "A locked holding" in `docs/numerics.md`.

use uip_model::Side;

use crate::accuracy::{Estimate, Estimates, Goal, Source};
use crate::closed_form::ROUNDING;
use crate::math::quadrature::Quadrature;
use crate::math::roots::bisect;
use crate::problem::{BySide, CUT, Cover, ForwardModel, Position, Wealth};
use crate::{Band, Definition, Warning};

/// Beyond this many deviations the normal density underflows.
const WIDEST: f64 = 37.0;

/// One terminal price.
struct Outcome {
    /// The log of the probability times the wealth to the utility's power, as a share of their sum.
    log_weight: f64,
    /// Without the contracts.
    wealth: f64,
    /// What they add.
    gain: f64,
}

struct Integral {
    exponent: f64,
    outcomes: Vec<Outcome>,
    /// The certainty equivalent without the contracts.
    equivalent: f64,
}

impl Integral {
    /// A higher `fineness` has shorter panels, and reaches further.
    fn new(model: &ForwardModel, wealth: Wealth, side: Side, fineness: f64) -> Self {
        let (exponent, deviation, mut rule) =
            (wealth.exponent, model.deviation(), Quadrature::default());
        let centre = model.forward.ln() + (model.excess_return - model.dividend) * model.expiry
            - 0.5 * deviation * deviation;
        // Marginal utility moves the outcomes that matter by up to this many deviations.
        let bend = wealth.relative().max(1.0) * deviation;
        let (own, without) =
            (&model.payoffs[Position::after(side)], &model.payoffs[Position::Without]);
        let strikes = own.thresholds.iter().map(|t| (t.log - centre) / deviation);
        rule.normal((CUT + bend).min(WIDEST - 2.0) + fineness, 0.5 / fineness, 0.0, strikes);
        let outcomes = rule.shocks.iter().map(|shock| {
            let price = (centre + deviation * shock.size).exp();
            let closing = [own, without].map(|payoff| {
                let delivered = payoff.regions[payoff.region_at(price)].delivered;
                model.costs.of_liquidation(model.shares + delivered, price)
            });
            let wealth = wealth.cash + model.shares * price + without.at(price) - closing[1];
            let gain = side.sign() * model.traded.at(price) + closing[1] - closing[0];
            Outcome { log_weight: shock.weight.ln() + exponent * wealth.ln(), wealth, gain }
        });
        let mut outcomes = Vec::from_iter(outcomes);
        let total = log_sum(outcomes.iter().map(|outcome| outcome.log_weight));
        outcomes.iter_mut().for_each(|outcome| outcome.log_weight -= total);
        let log = match exponent {
            0.0 => outcomes.iter().map(|o| o.log_weight.exp() * o.wealth.ln()).sum(),
            _ => total / exponent,
        };
        Self { exponent, outcomes, equivalent: log.exp() }
    }

    /// The log of the factor by which the contracts change the certainty equivalent, once `paid` for.
    /// It is taken outcome by outcome, so that a large fund does not lose it to rounding.
    fn growth(&self, paid: f64) -> f64 {
        let exponent = self.exponent;
        let logs = self.outcomes.iter().map(|outcome| {
            let change = ((outcome.gain - paid) / outcome.wealth).max(f64::EPSILON - 1.0);
            (outcome.log_weight, change.ln_1p())
        });
        if exponent == 0.0 {
            return logs.map(|(weight, log)| weight.exp() * log).sum();
        }
        let change: f64 =
            logs.clone().map(|(weight, log)| weight.exp() * (exponent * log).exp_m1()).sum();
        match change.abs() < 0.5 {
            true => change.ln_1p() / exponent,
            false => log_sum(logs.map(|(weight, log)| weight + exponent * log)) / exponent,
        }
    }

    /// What the side would pay in expiry money, up to the cash that it can `spare`.
    fn paid(&self, definition: Definition, spare: f64) -> f64 {
        if definition == Definition::CertaintyEquivalent {
            return self.equivalent * self.growth(0.0).exp_m1();
        }
        if self.growth(spare) >= 0.0 {
            return spare;
        }
        // The price is found on a scale that is fine near zero and still spans the furthest gains.
        let gains = self.outcomes.iter().map(|outcome| outcome.gain);
        let (least, most) = (gains.clone().fold(spare, f64::min), gains.fold(f64::MIN, f64::max));
        let unit = f64::EPSILON * self.equivalent;
        let [low, high] = [least, most.min(spare)].map(|paid| (paid / unit).asinh());
        unit * bisect(low, high, |along| self.growth(unit * along.sinh())).sinh()
    }
}

/// `ln Σ exp(term)`.
fn log_sum(terms: impl Iterator<Item = f64> + Clone) -> f64 {
    let top = terms.clone().fold(f64::MIN, f64::max);
    top + terms.map(|term| (term - top).exp()).sum::<f64>().ln()
}

/// Both sides, if the holding is locked and the integral meets `goal`. Dividends would make wealth
/// depend on the whole path.
pub(crate) fn solve(
    model: &ForwardModel,
    wealth: Wealth,
    definition: Definition,
    goal: Goal,
) -> Option<Estimates> {
    if model.bounds.0 != model.bounds.1 || model.dividend * model.shares != 0.0 {
        return None;
    }
    let (band, mut warnings) = (Band { lower: model.shares, upper: model.shares }, Vec::new());
    let sides = BySide::from_fn(|side| {
        let cover = Cover::new(model, &model.payoffs[Position::after(side)]);
        let needed = cover.cheapest(model.shares, model.forward, model.expiry).0;
        let (spare, by_equivalent) =
            (wealth.cash - needed, definition == Definition::CertaintyEquivalent);
        if !needed.is_finite() || (by_equivalent && spare < 0.0) {
            let price = Err(Warning::uncovered(side, needed));
            return Estimate { price, ..Estimate::exact(0.0, Default::default(), None) };
        }
        let [rough, paid] = [1.0, 2.0]
            .map(|fineness| Integral::new(model, wealth, side, fineness).paid(definition, spare));
        warnings.extend((!by_equivalent && paid == spare).then(|| Warning::cover_binds(side)));
        let error = Source::EXTRAPOLATION.of((paid - rough).abs())
            + Source::ROUNDING.of(ROUNDING * paid.abs().max(100.0 * model.price_scale));
        Estimate::exact(side.sign() * paid * model.per_share, error * model.per_share, Some(band))
    });
    let estimates = Estimates { sides, meshes: vec![], warnings };
    goal.is_met(&estimates).then_some(estimates)
}
