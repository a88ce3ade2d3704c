//! The strategies, and the bands that the classical ones keep to.

use uip_model::{Black, Leg, Problem, Side};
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

    /// The sum of one `greek` over the legs, where the log price at expiry deviates by `deviation`.
    fn total(
        &self,
        spot: f64,
        log: f64,
        deviation: f64,
        greek: impl Fn(&Black, &Leg) -> f64,
    ) -> f64 {
        let black = |strike: f64| {
            Black::new(spot, log - strike, deviation).discounted(self.discount, self.kept)
        };
        self.legs.iter().map(|(leg, strike)| greek(&black(*strike), leg)).sum()
    }

    /// The shares that offset the legs, at `variance` times the market's variance.
    fn hedge(&self, spot: f64, log: f64, variance: f64) -> f64 {
        -self.total(spot, log, self.deviation * variance.max(LEAST_VARIANCE).sqrt(), Black::delta)
    }

    fn gamma(&self, spot: f64, log: f64) -> f64 {
        self.total(spot, log, self.deviation, Black::gamma)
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

    const SPOT: f64 = 47.0;
    const YEARS: f64 = 0.7;
    const COST: f64 = 0.01;
    const AVERSION: f64 = 0.4;

    /// Three calls at `vol`.
    fn calls(vol: f64) -> Problem {
        let market =
            Market::new(SPOT, vol).unwrap().with_rate(0.05).unwrap().with_dividend(0.02).unwrap();
        let contract =
            Contract::single(OptionType::Call, 50.0, YEARS).unwrap().with_quantity(3.0).unwrap();
        let investor = Investor::new(Utility::exponential(AVERSION).unwrap());
        Problem::new(market, contract, Costs::new(COST).unwrap(), investor).unwrap()
    }

    /// Asserts that `strategy` keeps `half` either side of the delta hedge at `variance` times the market's.
    #[track_caller]
    fn assert_band(strategy: Strategy, side: Side, variance: f64, half: f64) {
        let band =
            Rules::new(&calls(0.3), side, AVERSION, YEARS, 0.02).bands(SPOT)[strategy as usize - 1];
        let centre = -side.sign() * 3.0 * calls(0.3 * variance.sqrt()).black_scholes().delta;
        let off = (band.lower - (centre - half)).abs() + (band.upper - (centre + half)).abs();
        assert!(off < 1e-12, "{band:?} is not {centre} ± {half}");
    }

    #[test]
    fn whalley_and_wilmott_s_band_is_their_formula() {
        let gamma = 3.0 * calls(0.3).black_scholes().gamma;
        let half =
            (3.0 * (-0.05 * YEARS).exp() * COST * SPOT * gamma * gamma / (2.0 * AVERSION)).cbrt();
        for side in [Side::Bid, Side::Ask] {
            assert_band(Strategy::WhalleyWilmott, side, 1.0, half);
        }
    }

    #[test]
    fn zakamouline_s_band_is_his_formula() {
        let (gamma, shape) =
            (3.0 * calls(0.3).black_scholes().gamma, ((-0.05 * YEARS).exp() / 0.3).powf(0.25));
        let h0 = COST / (AVERSION * SPOT * 0.09 * YEARS);
        let h1 = 1.12 * COST.powf(0.31) * YEARS.powf(0.05) * shape * (gamma / AVERSION).sqrt();
        let k = 4.76 * COST.powf(0.78) / YEARS.powf(0.02)
            * shape
            * (AVERSION * SPOT * SPOT * gamma).powf(0.15);
        assert_band(Strategy::Zakamouline, Side::Ask, 1.0 + k, h0 + h1);
        assert_band(Strategy::Zakamouline, Side::Bid, 1.0 - k, h0 + h1);
    }

    #[test]
    fn leland_s_hedge_is_the_delta_at_his_variance() {
        let leland = (2.0 / std::f64::consts::PI).sqrt() * 2.0 * COST / (0.3 * 0.02_f64.sqrt());
        assert_band(Strategy::Leland, Side::Ask, 1.0 + leland, 0.0);
        assert_band(Strategy::Leland, Side::Bid, 1.0 - leland, 0.0);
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
