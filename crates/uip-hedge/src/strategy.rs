//! The strategies, and the bands that the classical ones keep to.

use uip_model::{Leg, Problem, Side, normal_pdf};
use uip_solver::Band;

/// A way to hedge. The classical ones hedge the traded contracts on top of the holding that is
/// best without them, and take risk aversion at today's wealth.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// The solver's policy.
    Optimal,
    /// The Black–Scholes delta.
    Delta,
    /// The delta at Leland's volatility.
    Leland,
    /// Whalley and Wilmott's band around the delta.
    WhalleyWilmott,
    /// Zakamouline's fit to the optimal band.
    Zakamouline,
    /// No hedge.
    None,
}

pub(crate) const COUNT: usize = 6;

impl Strategy {
    pub(crate) const ALL: [Self; COUNT] = [
        Self::Optimal,
        Self::Delta,
        Self::Leland,
        Self::WhalleyWilmott,
        Self::Zakamouline,
        Self::None,
    ];

    /// The name in every output, such as `whalley-wilmott`.
    pub fn name(self) -> &'static str {
        ["optimal", "delta", "leland", "whalley-wilmott", "zakamouline", "none"][self as usize]
    }
}

/// An adjusted variance stays above this share of the market's, where its formula turns negative.
const LEAST_VARIANCE: f64 = 0.01;

/// The normal distribution by Hart's rational form, good to 1e-15 absolutely. It has no branches
/// to mispredict, which makes it faster on random paths than the library's.
fn normal_cdf(x: f64) -> f64 {
    const ABOVE: [f64; 7] = [
        0.0352624965998911,
        0.700383064443688,
        6.37396220353165,
        33.912866078383,
        112.079291497871,
        221.213596169931,
        220.206867912376,
    ];
    const BELOW: [f64; 8] = [
        0.0883883476483184,
        1.75566716318264,
        16.064177579207,
        86.7807322029461,
        296.564248779674,
        637.333633378831,
        793.826512519948,
        440.413735824752,
    ];
    let size = x.abs().min(30.0);
    let at = |terms: &[f64]| terms.iter().fold(0.0, |sum, term| sum * size + term);
    0.5 + (0.5 - (-0.5 * size * size).exp() * at(&ABOVE) / at(&BELOW)).copysign(x)
}

/// The classical rules on one trading date.
#[derive(Debug, Clone)]
pub(crate) struct Rules {
    /// The traded legs, each with the log of its strike over the share's growth to expiry.
    legs: Vec<(Leg, f64)>,
    deviation: f64,
    discount: f64,
    kept: f64,
    leland: f64,
    /// The factors that do not depend on spot, in each formula.
    whalley: f64,
    zakamouline: [f64; 3],
}

impl Rules {
    pub(crate) fn new(
        problem: &Problem,
        side: Side,
        aversion: f64,
        remaining: f64,
        years: f64,
    ) -> Self {
        let (market, costs) = (problem.market(), problem.costs());
        let (vol, discount, cost) =
            (market.vol(), (-market.rate() * remaining).exp(), 0.5 * (costs.buy() + costs.sell()));
        let growth = (market.rate() - market.dividend()) * remaining;
        let traded = problem.book(Some(side)).split_off(problem.investor().held().len());

        let (shape, tolerance) = ((discount / vol).powf(0.25), aversion.max(1e-100).recip());
        Self {
            legs: traded.into_iter().map(|leg| (leg, leg.strike().ln() - growth)).collect(),
            deviation: vol * remaining.sqrt(),
            discount,
            kept: (-market.dividend() * remaining).exp(),
            leland: costs.leland_number(vol, years),
            whalley: (1.5 * discount * cost * tolerance).cbrt(),
            zakamouline: [
                cost * tolerance / (vol * vol * remaining),
                1.12 * cost.powf(0.31) * remaining.powf(0.05) * shape * tolerance.sqrt(),
                4.76 * cost.powf(0.78) * remaining.powf(-0.02) * shape * aversion.powf(0.15),
            ],
        }
    }

    /// The shares that offset the legs, at `variance` times the market's variance.
    fn hedge(&self, spot: f64, log: f64, variance: f64) -> f64 {
        let deviation = self.deviation * variance.max(LEAST_VARIANCE).sqrt();
        let delta = |&(leg, strike): &(Leg, f64)| {
            let (d1, sign) =
                ((log - strike) / deviation + 0.5 * deviation, leg.option_type().direction());
            leg.count()
                * sign
                * match leg.option_type().is_digital() {
                    true => self.discount * normal_pdf(d1 - deviation) / (spot * deviation),
                    false => self.kept * normal_cdf(sign * d1),
                }
        };
        -self.legs.iter().map(delta).sum::<f64>()
    }

    fn gamma(&self, spot: f64, log: f64) -> f64 {
        let (deviation, per_move) = (self.deviation, (spot * self.deviation).recip());
        let gamma = |&(leg, strike): &(Leg, f64)| {
            let d1 = (log - strike) / deviation + 0.5 * deviation;
            leg.count()
                * per_move
                * match leg.option_type().is_digital() {
                    true => {
                        -leg.option_type().direction()
                            * self.discount
                            * normal_pdf(d1 - deviation)
                            * d1
                            * per_move
                    }
                    false => self.kept * normal_pdf(d1),
                }
        };
        self.legs.iter().map(gamma).sum()
    }

    /// The band of the hedge alone, for each strategy after the optimal one.
    pub(crate) fn bands(&self, spot: f64) -> [Band; COUNT - 1] {
        let log = spot.ln();
        let (delta, gamma) = (self.hedge(spot, log, 1.0), self.gamma(spot, log));
        // Costs raise the variance of whoever is short gamma, and lower it for the other.
        let adjusted = |change: f64| self.hedge(spot, log, 1.0 - change.copysign(gamma));
        let around = |centre: f64, half: f64| Band { lower: centre - half, upper: centre + half };
        let ([idle, moving, variance], log_gamma) = (self.zakamouline, gamma.abs().ln());
        [
            around(delta, 0.0),
            around(adjusted(self.leland), 0.0),
            around(delta, self.whalley * ((log + 2.0 * log_gamma) / 3.0).exp()),
            around(
                adjusted(variance * (0.15 * (2.0 * log + log_gamma)).exp()),
                idle / spot + moving * gamma.abs().sqrt(),
            ),
            around(0.0, 0.0),
        ]
    }
}

#[cfg(test)]
mod tests {
    use uip_model::*;

    use super::*;

    #[test]
    fn the_quick_distribution_is_the_library_s() {
        let points = (-4000..4000).map(|i| f64::from(i) / 100.0);
        assert!(
            points
                .into_iter()
                .all(|x| (super::normal_cdf(x) - uip_model::normal_cdf(x)).abs() < 1e-14)
        );
    }

    #[test]
    fn hedge_and_gamma_are_those_of_black_scholes() {
        let market =
            Market::new(47.0, 0.3).unwrap().with_rate(0.05).unwrap().with_dividend(0.02).unwrap();
        for option_type in
            [OptionType::Call, OptionType::Put, OptionType::DigitalCall, OptionType::DigitalPut]
        {
            let contract = Contract::single(option_type, 50.0, 0.7).unwrap();
            let problem = Problem::new(
                market,
                contract,
                Costs::new(0.01).unwrap(),
                Investor::new(Utility::linear()),
            )
            .unwrap();
            let (rules, exact) =
                (Rules::new(&problem, Side::Ask, 0.1, 0.7, 0.1), problem.black_scholes());
            assert!((rules.hedge(47.0, 47_f64.ln(), 1.0) - exact.delta).abs() < 1e-12);
            assert!((rules.gamma(47.0, 47_f64.ln()) + exact.gamma).abs() < 1e-12);
        }
    }
}
