//! The strategies, and the bands that the classical ones keep to.

use uip_model::{Black, Leg, Problem, Side};
use uip_solver::Band;

use crate::draw::jump_variance;
use crate::replica::Replica;
use crate::schedule::{Stop, traded_legs};

/// A way to hedge. The classical ones hedge the traded contracts on top of the holding that is
/// best without them, take risk aversion at today's wealth, and count jumps and events as volatility.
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
    /// The solver's policy for the same problem with no jumps and no events. It runs on request.
    IgnoreGaps,
}

pub(crate) const COUNT: usize = 7;
/// The strategies from `Delta` to `None`.
const CLASSICAL: usize = 5;

impl Strategy {
    const ALL: [Self; COUNT] = [
        Self::Optimal,
        Self::Delta,
        Self::Leland,
        Self::WhalleyWilmott,
        Self::Zakamouline,
        Self::None,
        Self::IgnoreGaps,
    ];

    /// Those that a trial runs.
    pub(crate) fn run(ignore_gaps: bool) -> &'static [Self] {
        &Self::ALL[..COUNT - usize::from(!ignore_gaps)]
    }

    /// The name in every output, such as `whalley-wilmott`.
    pub fn name(self) -> &'static str {
        ["optimal", "delta", "leland", "whalley-wilmott", "zakamouline", "none", "ignore-gaps"]
            [self as usize]
    }
}

/// An adjusted variance stays above this share of the market's, where its formula turns negative.
const LEAST_VARIANCE: f64 = 0.01;
/// Stands for a variance of zero, which the formulas divide by.
const NO_VARIANCE: f64 = 1e-30;

/// What the classical rules of every date share.
pub(crate) struct Terms<'a> {
    problem: &'a Problem,
    traded: Vec<Leg>,
    aversion: f64,
    /// One way, with any cost per share as a fraction of today's spot.
    cost: f64,
    jump_variance: f64,
}

impl<'a> Terms<'a> {
    pub(crate) fn new(problem: &'a Problem, side: Side, aversion: f64) -> Self {
        let costs = problem.costs();
        Self {
            problem,
            traded: traded_legs(problem, side),
            aversion,
            cost: 0.5 * (costs.buy() + costs.sell()) + costs.per_share() / problem.market().spot(),
            jump_variance: jump_variance(problem.dynamics()),
        }
    }

    /// The variance of the log price from the trade at `stop` to `time`, gaps included.
    fn variance(&self, stop: &Stop, time: f64) -> f64 {
        let events = ahead(self.problem.dynamics().events(), stop, time);
        self.problem.variance(stop.time, time)
            + self.jump_variance * (time - stop.time)
            + events.map(|(_, spread)| spread * spread).sum::<f64>()
    }

    fn open(&self, stop: &Stop, leg: Leg) -> OpenLeg {
        let (problem, expiry) = (self.problem, self.problem.expiry_of(&leg));
        let (interest, paid) = (
            problem.interest(stop.time, expiry),
            problem.market().dividend() * (expiry - stop.time),
        );
        let dividends = ahead(problem.dynamics().cash_dividends(), stop, expiry);
        let strike = dividends.fold(leg.strike(), |strike, (time, amount)| {
            strike + amount * problem.interest(time, expiry).exp()
        });
        OpenLeg {
            leg,
            log_strike: strike.ln() - (interest - paid),
            deviation: self.variance(stop, expiry).max(NO_VARIANCE).sqrt(),
            discount: (-interest).exp(),
            kept: (-paid).exp(),
        }
    }
}

/// Those of `dated` that come after the trade at `stop`, and by `end`.
fn ahead(dated: &[(f64, f64)], stop: &Stop, end: f64) -> impl Iterator<Item = (f64, f64)> {
    dated.iter().copied().filter(move |&(time, _)| stop.precedes(time) && time <= end)
}

/// A traded leg that has not expired, as Black and Scholes's formula takes it.
#[derive(Debug, Clone, Copy)]
struct OpenLeg {
    leg: Leg,
    /// Of the strike and the cash dividends to come, over the share's growth to expiry.
    log_strike: f64,
    deviation: f64,
    discount: f64,
    kept: f64,
}

/// The classical rules on one trading date.
#[derive(Debug, Clone)]
pub(crate) struct Rules {
    time: f64,
    legs: Vec<OpenLeg>,
    leland: f64,
    /// The factors that do not depend on spot, in each formula.
    whalley: f64,
    zakamouline: [f64; 3],
}

impl Rules {
    pub(crate) fn new(terms: &Terms, stop: &Stop) -> Self {
        let (problem, cost, aversion) = (terms.problem, terms.cost, terms.aversion);
        let (horizon, discount) = (problem.horizon(), stop.growth.recip());
        let (remaining, period) =
            (horizon - stop.time, horizon / f64::from(problem.costs().rebalances().unwrap_or(1)));
        let vol = (terms.variance(stop, horizon).max(NO_VARIANCE) / remaining).sqrt();
        let (shape, tolerance) = ((discount / vol).powf(0.25), aversion.max(1e-100).recip());
        let open = terms.traded.iter().filter(|leg| stop.precedes(problem.expiry_of(leg)));
        Self {
            time: stop.time,
            legs: open.map(|&leg| terms.open(stop, leg)).collect(),
            leland: 2.0 * cost / (vol * (std::f64::consts::FRAC_PI_2 * period).sqrt()),
            whalley: (1.5 * discount * cost * tolerance).cbrt(),
            zakamouline: [
                cost * tolerance / (vol * vol * remaining),
                1.12 * cost.powf(0.31) * remaining.powf(0.05) * shape * tolerance.sqrt(),
                4.76 * cost.powf(0.78) * remaining.powf(-0.02) * shape * aversion.powf(0.15),
            ],
        }
    }

    pub(crate) fn is_leland_negative(&self) -> bool {
        self.leland >= 1.0
    }

    /// The sum of one `greek` over the legs, at `scale` times the market's volatility.
    fn total(&self, spot: f64, log: f64, scale: f64, greek: impl Fn(&Black, &Leg) -> f64) -> f64 {
        let own = |open: &OpenLeg| {
            let black = Black::new(spot, log - open.log_strike, scale * open.deviation);
            greek(&black.discounted(open.discount, open.kept), &open.leg)
        };
        self.legs.iter().map(own).sum()
    }

    /// The shares that offset the legs, at `variance` times the market's variance.
    fn hedge(&self, spot: f64, log: f64, variance: f64) -> f64 {
        -self.total(spot, log, variance.max(LEAST_VARIANCE).sqrt(), Black::delta)
    }

    fn gamma(&self, spot: f64, log: f64) -> f64 {
        self.total(spot, log, 1.0, Black::gamma)
    }

    /// The band of the hedge alone, for each classical strategy.
    ///
    /// A `replica` gives the delta and the gamma. The formula then gives only what a change of
    /// variance adds to that delta.
    pub(crate) fn bands(&self, spot: f64, replica: Option<&Replica>) -> [Band; CLASSICAL] {
        let log = spot.ln();
        let formula = (self.hedge(spot, log, 1.0), self.gamma(spot, log));
        let solved = replica.zip(self.legs.first());
        let (delta, gamma) = solved
            .and_then(|(replica, open)| replica.greeks(self.time, spot, open.deviation))
            .unwrap_or(formula);
        // Costs raise the variance of whoever is short gamma, and lower it for the other.
        let adjusted = |change: f64| {
            self.hedge(spot, log, 1.0 - change.copysign(formula.1)) + (delta - formula.0)
        };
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

    /// Today's rules, with dates 0.02 years apart.
    fn today(problem: &Problem, side: Side) -> Rules {
        let costs = problem.costs().with_rebalances(Some(35)).unwrap();
        let problem = problem.clone().with_costs(costs);
        Rules::new(
            &Terms::new(&problem, side, AVERSION),
            &crate::schedule::stops(&problem, side)[0],
        )
    }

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
        let band = today(&calls(0.3), side).bands(SPOT, None)[strategy as usize - 1];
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
    fn each_leg_is_hedged_at_the_variance_to_its_own_expiry_gaps_included() {
        let near = Leg::new(-1.0, OptionType::Put, 45.0).unwrap().with_expiry(0.2).unwrap();
        let legs = vec![near, calls(0.3).contract().legs()[0]];
        let problem = calls(0.3).with_contract(Contract::new(legs, YEARS).unwrap()).unwrap();
        let with = |dynamics: Result<Dynamics, _>| problem.clone().with_dynamics(dynamics.unwrap());
        let event = with(Dynamics::default().with_events(vec![(0.5, 0.1)])).unwrap();
        let implied = vec![(0.2, 0.3), (YEARS, (0.09 + 0.01 / YEARS).sqrt())];
        let exact = with(Dynamics::default().with_vol_curve(implied)).unwrap().black_scholes();
        assert!((today(&event, Side::Ask).bands(SPOT, None)[0].lower - exact.delta).abs() < 1e-12);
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
            let (rules, exact) = (today(&problem, Side::Ask), problem.black_scholes());
            assert!((rules.hedge(47.0, 47_f64.ln(), 1.0) - exact.delta).abs() < 1e-12);
            assert!((rules.gamma(47.0, 47_f64.ln()) + exact.gamma).abs() < 1e-12);
        }
    }
}
