//! The problem in expiry money, where cash does not grow, and the scales that meshes are sized by.
//!
//! See "Forward units" in `docs/numerics.md`.

use uip_model::{Costs, InvalidInput, Problem, Side};

use super::payoff::Payoff;
use super::position::{ByPosition, Position};
use crate::Band;
use crate::math::roots::bisect;
use crate::tuning::grid as tuned;

/// Shocks are cut at this many standard deviations.
pub(crate) const CUT: f64 = 8.0;

/// Everything a solver needs about a problem, with risk aversion taken at today's wealth.
#[derive(Debug, Clone)]
pub(crate) struct ForwardModel {
    /// Today's share price in expiry money.
    pub(crate) forward: f64,
    pub(crate) vol: f64,
    pub(crate) expiry: f64,
    pub(crate) rate: f64,
    pub(crate) dividend: f64,
    /// Expected return above the rate.
    pub(crate) excess_return: f64,
    pub(crate) aversion: f64,
    pub(crate) costs: Costs,
    /// Where `costs` has been left [proportional](Self::with_linear_fees), the commission on a share
    /// in money of its day, and the borrow fee.
    pub(crate) commission: f64,
    pub(crate) borrow_fee: f64,
    pub(crate) shares: f64,
    pub(crate) bounds: (f64, f64),
    /// The range that the holding for the excess return's sake keeps to: the bounds, or less.
    pub(crate) investable: (f64, f64),
    /// What each position is paid at expiry, held legs included.
    pub(crate) payoffs: ByPosition<Payoff>,
    /// What the buyer adds to the held legs.
    pub(crate) traded: Payoff,
    /// Turns an amount at expiry into a price per share today.
    pub(crate) per_share: f64,
    /// The amount at expiry that a relative tolerance is likely to be measured against.
    pub(crate) price_scale: f64,
}

impl ForwardModel {
    pub(crate) fn new(problem: &Problem, aversion: f64) -> Self {
        let (market, investor) = (problem.market(), problem.investor());
        let expiry = problem.horizon();
        let growth = (market.rate() * expiry).exp();
        let per_share = 1.0 / (growth * problem.contract().size());
        Self {
            forward: market.spot() * growth,
            vol: market.vol(),
            expiry,
            rate: market.rate(),
            dividend: market.dividend(),
            excess_return: market.drift() - market.rate(),
            aversion,
            costs: *problem.costs(),
            commission: 0.0,
            borrow_fee: 0.0,
            shares: investor.shares(),
            bounds: (investor.min_shares(), investor.max_shares()),
            investable: (investor.min_shares(), investor.max_shares()),
            payoffs: ByPosition::from_fn(|position| Payoff::of(problem, position)),
            traded: Payoff::new(
                &problem.book(Some(Side::Bid))[investor.held().len()..],
                problem.contract().settlement(),
                problem.costs(),
            ),
            per_share,
            price_scale: problem.black_scholes().price.abs().max(problem.price_scale()) / per_share,
        }
    }

    /// The same model with the two fees that keep the value concave taken out of its `costs`, as the
    /// band rule wants them.
    pub(crate) fn with_linear_fees(self) -> Result<Self, InvalidInput> {
        let (commission, borrow_fee) = (self.costs.per_share(), self.costs.borrow_fee());
        let costs = self.costs.with_per_share(0.0)?.with_borrow_fee(0.0)?;
        Ok(Self { costs, commission, borrow_fee, ..self })
    }

    /// That commission as a share of today's price.
    pub(crate) fn commission_share(&self) -> f64 {
        if self.commission == 0.0 {
            0.0
        } else {
            self.commission * (self.rate * self.expiry).exp() / self.forward
        }
    }

    /// The deviation of the log price at expiry.
    pub(crate) fn deviation(&self) -> f64 {
        self.vol * self.expiry.sqrt()
    }

    pub(crate) fn is_bounded(&self) -> bool {
        self.bounds.0.is_finite() || self.bounds.1.is_finite()
    }

    /// Whether surviving the largest shock between dates is about to limit Merton's holding.
    pub(crate) fn is_capped_by_the_cut(&self) -> bool {
        let wanted = self.merton(self.forward) / tuned::NEAR_CAP;
        wanted.clamp(self.investable.0, self.investable.1)
            != wanted.clamp(self.bounds.0, self.bounds.1)
    }

    /// Whether any contract can be replicated for nothing.
    pub(crate) fn is_frictionless(&self) -> bool {
        self.round_trip() == 0.0 && self.costs.rebalances().is_none() && !self.is_bounded()
    }

    /// Today's frictionless value of a position's options, in expiry money.
    pub(crate) fn options_value(&self, position: Position) -> f64 {
        self.payoffs[position]
            .frictionless(self.forward * (-self.dividend * self.expiry).exp(), self.deviation())
            .value
    }

    /// What the contracts add to that on `side`: negative for the writer.
    pub(crate) fn contracts_value(&self, side: Side) -> f64 {
        self.options_value(Position::after(side)) - self.options_value(Position::Without)
    }

    /// `band`, with an edge on a mesh's own `ends` read as the bound there, or as open.
    pub(crate) fn opened(&self, band: Band, ends: (f64, f64)) -> Band {
        let open = |edge: f64| {
            if edge <= ends.0 {
                self.bounds.0
            } else if edge >= ends.1 {
                self.bounds.1
            } else {
                edge
            }
        };
        Band { lower: open(band.lower), upper: open(band.upper) }
    }

    /// The one-way cost, averaged over buying and selling.
    pub(crate) fn mean_cost(&self) -> f64 {
        0.5 * (self.costs.buy() + self.costs.sell()) + self.commission_share()
    }

    /// The log cost of buying and then selling.
    pub(crate) fn round_trip(&self) -> f64 {
        self.costs.buy().ln_1p() - (-self.costs.sell()).ln_1p() + 2.0 * self.commission_share()
    }

    /// Roughly how many shares the hedge of any position ranges over.
    pub(crate) fn hedge_range(&self) -> f64 {
        self.payoffs.iter().map(|payoff| payoff.hedge_range(self.deviation())).fold(0.0, f64::max)
    }

    /// Shares held for their excess return alone at the price `forward`, with no costs:
    /// `(μ − r) / (γ σ² F)`.
    pub(crate) fn merton(&self, forward: f64) -> f64 {
        if self.aversion == 0.0 {
            0.0
        } else {
            self.excess_return / (self.aversion * self.vol.powi(2) * forward)
        }
    }

    /// The frictionless holding for `payoff` with `remaining` years left, and its slope in the
    /// price.
    pub(crate) fn target(&self, payoff: &Payoff, forward: f64, remaining: f64) -> (f64, f64) {
        let kept = (-self.dividend * remaining).exp();
        let options = payoff.frictionless(forward * kept, self.vol * remaining.sqrt());
        let merton = self.merton(forward);
        (merton - kept * options.delta, -merton / forward - kept * kept * options.gamma)
    }

    /// What a share worth 1 gains over `years` in which its log price moves by `shift`.
    pub(crate) fn gain(&self, shift: f64, years: f64) -> f64 {
        let change = shift.exp_m1();
        if self.dividend == 0.0 {
            return change;
        }
        // Dividends accrue on the average price along the bridge between the two ends.
        let average = if shift.abs() < 1e-9 { 1.0 } else { change / shift };
        change + self.dividend * years * average * (self.vol.powi(2) * years / 12.0).exp()
    }

    /// What a share worth 1 is expected to gain over `years` at the excess return `excess_return`.
    pub(crate) fn mean_gain(&self, excess_return: f64, years: f64) -> f64 {
        let shift = (excess_return - self.dividend) * years;
        excess_return * years * if shift.abs() < 1e-9 { 1.0 } else { shift.exp_m1() / shift }
    }

    /// The excess return under which an investor who starts with `shares` values a payoff.
    ///
    /// Investing absorbs the excess return until what is left no longer pays for a round trip, or
    /// until a bound is met. Centring a mesh on the rest keeps the paths that matter inside it,
    /// however many deviations away the real-world drift is.
    pub(crate) fn pricing_return(&self, shares: f64) -> f64 {
        if self.aversion == 0.0 {
            return self.excess_return;
        }
        let per_share = self.aversion * self.vol.powi(2) * self.forward;
        let slack = (self.round_trip() / self.expiry).min(1e3);
        bisect(self.excess_return.min(0.0) - slack, self.excess_return.max(0.0) + slack, |left| {
            let holding = (self.excess_return - left) / per_share;
            let allowed = holding.clamp(self.investable.0, self.investable.1);
            if holding != allowed {
                return holding - allowed;
            }
            // What one more share costs, less what it earns by expiry.
            let (shift, long) = ((left - self.dividend) * self.expiry, holding.signum());
            let opening = if holding > shares { self.costs.buy() } else { -self.costs.sell() };
            opening + long * self.costs.of_liquidation(long, shift.exp())
                - self.mean_gain(left, self.expiry)
        })
    }

    /// How many deviations apart the drifts are that make buying and selling worthwhile.
    pub(crate) fn drift_spread(&self) -> f64 {
        let spread = self.pricing_return(f64::NEG_INFINITY) - self.pricing_return(f64::INFINITY);
        spread.abs() * self.expiry / self.deviation()
    }

    /// Roughly how many times the price's deviation a writer's costs widen it (Barles and Soner).
    pub(crate) fn widening(&self) -> f64 {
        // `√(1 + Ψ(a))`, at the at-the-money gamma `φ(0) ≈ 0.4`, with `Ψ(a) ≈ (9a/4)^⅓ + a`.
        let size = 0.4 * self.mean_cost().powi(2) * self.bend() / self.deviation().powi(2);
        (1.0 + (2.25 * size).cbrt() + size).sqrt()
    }

    /// By how many deviations an unhedged option would bend the pricing measure: `γ F σ √T` times
    /// the range of the hedge.
    pub(crate) fn bend(&self) -> f64 {
        self.aversion * self.forward * self.deviation() * self.hedge_range()
    }

    /// Where costs dwarf the price's moves, the first trade is all but the only one. This is then
    /// the most, in expiry money, that the freedom to trade later can change a price by.
    pub(crate) fn timing_error(&self) -> Option<f64> {
        let spread = self.drift_spread();
        if spread < tuned::DWARFING_SPREAD || self.bend() > spread / tuned::CLEAR_OF_EDGE {
            return None;
        }
        let own = self.pricing_return(self.shares);
        let room =
            [f64::NEG_INFINITY, f64::INFINITY].map(|far| (self.pricing_return(far) - own).abs());
        let never = room[0].min(room[1]) * self.expiry / self.deviation()
            > tuned::CLEAR_OF_EDGE + self.bend();
        Some(if never {
            0.0
        } else {
            self.hedge_range() * self.forward * self.deviation() / spread.powi(2)
        })
    }
}
