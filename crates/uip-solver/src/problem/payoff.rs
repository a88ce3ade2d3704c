//! The options held in one solve, as they settle and as a frictionless market values them.

use uip_model::{Black, Costs, Leg, Problem, Settlement};

use super::position::Position;

/// Deviations beyond which a threshold's time value is lost to rounding.
const OUT_OF_REACH: f64 = 9.0;

/// What the options pay between two neighbouring exercise thresholds: `cash + exposure × S`.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Region {
    pub(crate) cash: f64,
    pub(crate) exposure: f64,
    /// The part of `exposure` that arrives as shares, and so must be liquidated.
    pub(crate) delivered: f64,
}

/// A change of [`Region`] at an exercise threshold.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Threshold {
    pub(crate) price: f64,
    pub(crate) log: f64,
    /// The change in the payoff across the threshold.
    pub(crate) discontinuity: f64,
    /// The change in its slope.
    pub(crate) kink: f64,
    /// The most that closing one delivered share can cost.
    pub(crate) closing: f64,
}

impl Threshold {
    /// The size of the discontinuity in terminal wealth, which delivery adds to by the cost of
    /// closing.
    pub(crate) fn wealth_discontinuity(&self) -> f64 {
        self.discontinuity.abs().max(self.closing * self.kink.abs())
    }

    /// What is at stake here if the log price deviates by `deviation`.
    pub(crate) fn swing(&self, deviation: f64) -> f64 {
        self.kink.abs() * self.price * deviation + self.wealth_discontinuity()
    }
}

/// A frictionless value in expiry money, with derivatives in the expected terminal price.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Frictionless {
    pub(crate) value: f64,
    pub(crate) delta: f64,
    pub(crate) gamma: f64,
}

/// A piecewise linear payoff.
#[derive(Debug, Clone)]
pub(crate) struct Payoff {
    /// Ascending.
    pub(crate) thresholds: Vec<Threshold>,
    /// One more than there are thresholds.
    pub(crate) regions: Vec<Region>,
}

impl Payoff {
    pub(crate) fn of(problem: &Problem, position: Position) -> Self {
        Self::new(&problem.book(position.side()), problem.contract().settlement(), problem.costs())
    }

    pub(crate) fn new(legs: &[Leg], settlement: Settlement, costs: &Costs) -> Self {
        let threshold = |leg: &Leg| leg.exercise_threshold(settlement, costs);
        let mut prices: Vec<f64> = legs.iter().map(threshold).collect();
        prices.sort_by(f64::total_cmp);
        prices.dedup();
        let region_above = |low: f64| {
            let mut region = Region::default();
            for leg in legs {
                let direction = leg.option_type().direction();
                if (threshold(leg) <= low) != (direction > 0.0) {
                    continue;
                }
                if leg.option_type().is_digital() {
                    region.cash += leg.count();
                } else {
                    region.cash -= direction * leg.count() * leg.strike();
                    region.exposure += direction * leg.count();
                }
            }
            if settlement == Settlement::Physical {
                region.delivered = region.exposure;
            }
            region
        };
        let regions: Vec<Region> =
            [0.0].iter().chain(&prices).map(|&low| region_above(low)).collect();
        let thresholds = (prices.iter().zip(regions.windows(2)))
            .map(|(&price, pair)| {
                let kink = pair[1].exposure - pair[0].exposure;
                let discontinuity = pair[1].cash - pair[0].cash + kink * price;
                let closing = match settlement {
                    Settlement::Physical => {
                        costs.of_liquidation(1.0, price).max(costs.of_liquidation(-1.0, price))
                    }
                    _ => 0.0,
                };
                Threshold { price, log: price.ln(), discontinuity, kink, closing }
            })
            .collect();
        Self { thresholds, regions }
    }

    /// The same payoff, of a price and in money that have both grown by `growth`.
    pub(crate) fn grown(mut self, growth: f64) -> Self {
        self.regions.iter_mut().for_each(|region| region.cash *= growth);
        for threshold in &mut self.thresholds {
            threshold.price *= growth;
            threshold.log += growth.ln();
            threshold.discontinuity *= growth;
            threshold.closing *= growth;
        }
        self
    }

    /// The index of the region that holds the terminal price `spot`.
    pub(crate) fn region_at(&self, spot: f64) -> usize {
        self.thresholds.partition_point(|threshold| threshold.price < spot)
    }

    pub(crate) fn at(&self, spot: f64) -> f64 {
        let region = self.regions[self.region_at(spot)];
        region.cash + region.exposure * spot
    }

    /// The payoff averaged over a lognormal terminal price with this mean and log-deviation.
    pub(crate) fn frictionless(&self, mean: f64, deviation: f64) -> Frictionless {
        let region = self.regions[self.region_at(mean)];
        let value = region.cash + region.exposure * mean;
        let mut sum = Frictionless { value, delta: region.exposure, gamma: 0.0 };
        let log = mean.ln();
        for threshold in &self.thresholds {
            let d2 = (log - threshold.log) / deviation - 0.5 * deviation;
            let d1 = d2 + deviation;
            if !(d2 < OUT_OF_REACH && d1 > -OUT_OF_REACH) {
                continue;
            }
            // Each threshold adds an out-of-the-money option, so nothing large cancels.
            let side = if threshold.price < mean { -1.0 } else { 1.0 };
            let black = Black::from_d2(mean, d2, deviation);
            let (cash, shares) = (side * black.digital(side), black.shares(side));
            let density = black.digital_delta(1.0);
            sum.value += threshold.kink * (mean * shares - threshold.price * cash)
                + threshold.discontinuity * cash;
            sum.delta += threshold.kink * shares + threshold.discontinuity * density;
            // A call's gamma is `K / S` times a digital's delta.
            sum.gamma += density / mean
                * (threshold.kink * threshold.price - threshold.discontinuity * d1 / deviation);
        }
        sum
    }

    /// Roughly how many shares the hedge ranges over, when the price deviates by `deviation`.
    pub(crate) fn hedge_range(&self, deviation: f64) -> f64 {
        let exposures = self.regions.iter().map(|region| region.exposure);
        let (low, high) =
            exposures.fold((0.0_f64, 0.0_f64), |(low, high), e| (low.min(e), high.max(e)));
        // A digital's delta peaks at `φ(0) / (K × deviation)` today; 0.6 is half as much again.
        let spikes =
            self.thresholds.iter().map(|t| 0.6 * t.discontinuity.abs() / (t.price * deviation));
        high - low + spikes.fold(0.0, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use uip_model::{Market, OptionType, black_scholes};

    use super::*;

    #[test]
    fn a_payoff_is_worth_the_sum_of_its_legs() {
        let kinds =
            [OptionType::Call, OptionType::Put, OptionType::DigitalCall, OptionType::DigitalPut];
        let legs = [(2.0, 45.0), (-1.0, 55.0), (7.0, 55.0), (-3.0, 30.0)];
        let legs: Vec<Leg> = kinds
            .into_iter()
            .zip(legs)
            .map(|(kind, (count, strike))| Leg::new(count, kind, strike).unwrap())
            .collect();
        let payoff = Payoff::new(&legs, Settlement::Cash, &Costs::new(0.01).unwrap());
        for spot in [1.0, 33.0, 50.0, 61.0, 900.0] {
            let wanted = black_scholes(&legs, &Market::new(spot, 0.3).unwrap(), 1.0);
            let Frictionless { value, delta, gamma } = payoff.frictionless(spot, 0.3);
            let off = [value - wanted.price, delta - wanted.delta, gamma - wanted.gamma];
            assert!(off.iter().all(|off| off.abs() < 1e-11), "at {spot}: {off:?}");
            let paid: f64 = legs.iter().map(|leg| leg.payoff(spot)).sum();
            assert!((payoff.at(spot) - paid).abs() < 1e-11);
        }
    }
}
