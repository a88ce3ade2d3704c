//! Put–call parity: `C − P = S e^(−qT) − K e^(−rT)` at any volatility, once each price is rid of
//! what early exercise adds to it.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use uip_model::{
    Black, Contract, Costs, Dynamics, Exercise, InvalidInput, Investor, Market, OptionType,
    Problem, Utility, normal_pdf,
};
use uip_solver::{Settings, SolveError, fair_value};

use super::money;
use crate::{Error, Inputs, Scenario};

/// How far parity may miss beyond the spreads, as a part of the spot.
const PARITY_SLACK: f64 = 1e-4;
/// The tolerance of an early-exercise premium. It moves a volatility by about that part of itself.
const PREMIUM_TOLERANCE: f64 = 3e-4;
/// The least volatility that is looked for.
pub(super) const LEAST_VOL: f64 = 1e-3;

/// What a chain's quotes put in place of our inputs.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(in crate::jobs::book) struct Carry {
    pub(super) rate: Option<f64>,
    pub(super) dividend: Option<f64>,
    /// A factor for the spot, where no yield could reach the forward in the time that is left.
    pub(super) spot: Option<f64>,
}

impl Carry {
    pub(in crate::jobs::book) fn apply(self, inputs: Inputs) -> Inputs {
        let spot = self.spot.zip(inputs.number("spot")).map(|(factor, spot)| factor * spot);
        let rate = self.rate.filter(|_| !has_rate(&inputs));
        let implied = [("rate", rate), ("dividend", self.dividend), ("spot", spot)].into_iter();
        let implied = implied.filter_map(|(name, value)| Some((name, value?)));
        implied.fold(inputs, |inputs, (name, value)| inputs.with(name, value))
    }
}

fn has_rate(inputs: &Inputs) -> bool {
    inputs.has("rate") || inputs.has("rate-at")
}

/// One call or put, and the market's quotes for it. A missing quote is 0.
#[derive(Debug, Clone, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(in crate::jobs::book) struct Quoted {
    /// `|ln(K/S)|`; first, since it orders them.
    distance: f64,
    pub(in crate::jobs::book) strike: f64,
    pub(in crate::jobs::book) bid: f64,
    pub(in crate::jobs::book) ask: f64,
    pub(in crate::jobs::book) spot: f64,
    pub(in crate::jobs::book) is_put: bool,
    pub(in crate::jobs::book) is_american: bool,
    pub(super) years: f64,
    /// The zero rate to expiry.
    pub(super) rate: f64,
    /// Whether the user gave it.
    pub(super) has_rate: bool,
    pub(super) dividend: f64,
    cash_dividends: Vec<(f64, f64)>,
}

impl Quoted {
    /// The terms of a lone call or put.
    pub(in crate::jobs::book) fn of(
        scenario: &Scenario,
        [bid, ask]: [Option<f64>; 2],
    ) -> Option<Self> {
        let (problem, market) = (&scenario.problem, scenario.problem.market());
        let [leg] = problem.contract().legs() else { return None };
        let (spot, strike, years) = (market.spot(), leg.strike(), problem.expiry_of(leg));
        let dividends = problem.dynamics().cash_dividends().iter().copied();
        let quoted = Self {
            distance: (strike / spot).ln().abs(),
            strike,
            bid: bid.unwrap_or(0.0),
            ask: ask.unwrap_or(0.0),
            spot,
            is_put: leg.option_type() == OptionType::Put,
            is_american: problem.contract().exercise() == Exercise::American,
            years,
            rate: if years == problem.horizon() || years == 0.0 {
                market.rate()
            } else {
                problem.interest(0.0, years) / years
            },
            has_rate: has_rate(&scenario.inputs),
            dividend: market.dividend(),
            cash_dividends: dividends.filter(|&(when, _)| when <= years).collect(),
        };
        let is_finite = (quoted.distance + quoted.parity() + quoted.bid + quoted.ask).is_finite();
        (leg.count() == 1.0 && is_finite && !leg.option_type().is_digital()).then_some(quoted)
    }

    pub(super) fn under(&self, carry: Carry) -> Self {
        Self {
            spot: self.spot * carry.spot.unwrap_or(1.0),
            rate: carry.rate.unwrap_or(self.rate),
            dividend: carry.dividend.unwrap_or(self.dividend),
            ..self.clone()
        }
    }

    pub(super) fn mid(&self) -> f64 {
        0.5 * (self.bid + self.ask)
    }

    fn sign(&self) -> f64 {
        if self.is_put { -1.0 } else { 1.0 }
    }

    pub(super) fn discount(&self) -> f64 {
        (-self.rate * self.years).exp()
    }

    /// Today's value of a share that is delivered at `time`: `S e^(−qt)`, less the cash dividends
    /// that `is_paid` by then.
    fn share_at(&self, time: f64, is_paid: impl Fn(f64) -> bool) -> f64 {
        let kept = |from: f64| (-self.dividend * (time - from)).exp();
        let paid = self.cash_dividends.iter().filter(|&&(when, _)| is_paid(when));
        let paid = paid.map(|&(when, amount)| amount * (-self.rate * when).exp() * kept(when));
        (self.spot * kept(0.0) - paid.sum::<f64>()).max(f64::MIN_POSITIVE)
    }

    fn stock(&self) -> f64 {
        self.share_at(self.years, |_| true)
    }

    pub(in crate::jobs::book) fn forward(&self) -> f64 {
        self.stock() / self.discount()
    }

    /// What a European call less a European put is worth.
    pub(in crate::jobs::book) fn parity(&self) -> f64 {
        self.stock() - self.strike * self.discount()
    }

    /// The option's value at no volatility: the best of exercise today, at expiry, or on either
    /// side of a dividend.
    pub(super) fn floor(&self) -> f64 {
        let gain = |time: f64, is_ex: bool| {
            let share = self.share_at(time, |when| when < time || (is_ex && when == time));
            self.sign() * (share - self.strike * (-self.rate * time).exp())
        };
        let dates = self.cash_dividends.iter().map(|&(when, _)| when).chain([0.0]);
        let early =
            dates.filter(|_| self.is_american).flat_map(|t| [gain(t, false), gain(t, true)]);
        early.fold(gain(self.years, true).max(0.0), f64::max)
    }

    /// The greatest volatility that a problem takes.
    pub(super) fn most_vol(&self) -> f64 {
        (9.99 / self.years.sqrt()).min(5.0)
    }

    /// Black's price of the European option on the same forward.
    fn black(&self, vol: f64) -> f64 {
        let (stock, sign) = (self.stock(), self.sign());
        let black = Black::new(stock, (self.forward() / self.strike).ln(), vol * self.years.sqrt())
            .discounted(self.discount(), 1.0);
        black.shares(sign) * stock - sign * self.strike * black.digital(sign)
    }

    pub(super) fn black_vega(&self, vol: f64) -> f64 {
        let deviation = vol * self.years.sqrt();
        let d1 = (self.forward() / self.strike).ln() / deviation + 0.5 * deviation;
        self.stock() * normal_pdf(d1) * self.years.sqrt()
    }

    /// The volatility at which Black's formula gives `price`, or the nearer end of those looked for.
    pub(super) fn black_vol(&self, price: f64) -> f64 {
        let (mut low, mut high) = (LEAST_VOL, self.most_vol());
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = 0.5 * (low + high);
            *if self.black(middle) < price { &mut low } else { &mut high } = middle;
        }
        0.5 * (low + high)
    }

    fn american(&self, vol: f64) -> Result<Problem, InvalidInput> {
        let kind = if self.is_put { OptionType::Put } else { OptionType::Call };
        Problem::new(
            Market::new(self.spot, vol)?.with_rate(self.rate)?.with_dividend(self.dividend)?,
            Contract::single(kind, self.strike, self.years)?.with_exercise(Exercise::American)?,
            Costs::new(0.0)?,
            Investor::new(Utility::linear()),
        )?
        .with_dynamics(Dynamics::default().with_cash_dividends(self.cash_dividends.clone())?)
    }

    /// What the American option is worth above Black's price, and the error of that.
    fn premium(&self, vol: f64, settings: &Settings) -> Result<[f64; 2], SolveError> {
        let settings = settings.clone().with_tolerance(PREMIUM_TOLERANCE)?;
        let fair = fair_value(&self.american(vol)?, &settings)?;
        Ok([fair.price - self.black(vol), fair.error])
    }
}

/// A call and a put of one strike.
#[derive(Debug, Clone)]
pub(in crate::jobs::book) struct Pair<'a> {
    pub(super) call: &'a Quoted,
    pub(super) put: &'a Quoted,
    /// Whether early exercise is valued.
    pub(super) is_early: bool,
    /// The premium of the cheaper of the two, as it was last found.
    pub(super) premium: f64,
}

/// How a pair's mid quotes stand to parity.
#[derive(Debug, Clone, Copy)]
pub(super) struct Miss {
    /// How much too dear the call is against the put.
    pub(super) size: f64,
    /// How large the spreads and our errors let it be.
    pub(super) allowed: f64,
    pub(super) premium: f64,
}

impl<'a> Pair<'a> {
    /// Each call with the put of its strike and style that was quoted at the nearest spot, nearest
    /// the money first.
    pub(in crate::jobs::book) fn all([calls, puts]: &'a [Vec<Quoted>; 2]) -> Vec<Self> {
        let pair = |call: &'a Quoted| {
            let apart = |put: &Quoted| (put.parity() - call.parity()).abs();
            let twins = puts
                .iter()
                .filter(|put| put.strike == call.strike && put.is_american == call.is_american);
            let put = twins.min_by(|a, b| apart(a).total_cmp(&apart(b)))?;
            let is_early = call.is_american && call.years.min(put.years) > 0.0;
            Some(Self { call, put, is_early, premium: 0.0 })
        };
        calls.iter().filter_map(pair).collect()
    }

    /// The cheaper option is the one out of the money, whose quote says most about volatility.
    pub(super) fn vol(&self, carry: Carry) -> f64 {
        let guide = if self.put.mid() < self.call.mid() { self.put } else { self.call };
        guide.under(carry).black_vol(guide.mid() - self.premium)
    }

    fn miss(&self, carry: Carry, settings: &Settings) -> Result<Miss, SolveError> {
        let (call, put) = (self.call.under(carry), self.put.under(carry));
        let mut miss = Miss {
            size: call.mid() - put.mid() - 0.5 * (call.parity() + put.parity()),
            allowed: 0.5 * (call.ask - call.bid + put.ask - put.bid)
                // The two may have been quoted at different spots.
                + (call.parity() - put.parity()).abs()
                + PARITY_SLACK * call.spot,
            premium: 0.0,
        };
        if self.is_early {
            let vol = self.vol(carry);
            let (of_call, of_put) = (call.premium(vol, settings)?, put.premium(vol, settings)?);
            miss.size -= of_call[0] - of_put[0];
            miss.allowed += of_call[1] + of_put[1];
            miss.premium = if put.mid() < call.mid() { of_put[0] } else { of_call[0] };
        }
        Ok(miss)
    }

    /// The miss if early exercise may be worth anything that leaves no arbitrage:
    /// `S e^(−qT) − K ≤ C − P ≤ S − K e^(−rT)`.
    fn least_miss(&self, settings: &Settings) -> Option<Miss> {
        let (call, european) = (self.call, Self { is_early: false, ..self.clone() });
        let miss = european.miss(Carry::default(), settings).ok()?;
        let least = (call.strike * (call.discount() - 1.0)).min(0.0);
        let most = (call.spot - call.stock()).max(0.0);
        let explained = if self.is_early { miss.size.clamp(least, most) } else { 0.0 };
        Some(Miss { size: miss.size - explained, ..miss })
    }
}

/// Each pair's miss under `carry`, where its options can be valued.
pub(super) fn misses(
    pairs: &[Pair],
    carry: Carry,
    settings: &Settings,
) -> Result<Vec<Option<Miss>>, Error> {
    let miss = |pair: &Pair| match pair.miss(carry, settings) {
        Err(error @ SolveError::Interrupted) => Err(error.into()),
        miss => Ok(miss.ok().filter(|miss| miss.size.is_finite())),
    };
    pairs.par_iter().map(miss).collect()
}

/// Says how the chain's forward differs from ours, if half of its pairs miss parity by more than
/// their spreads. Early exercise is valued if `is_valued`, and otherwise only bounded.
pub(in crate::jobs::book) fn contradiction(
    pairs: &[Pair],
    is_valued: bool,
    settings: &Settings,
) -> Result<Option<String>, Error> {
    let valued = if is_valued { misses(pairs, Carry::default(), settings)? } else { vec![] };
    let mut wide = Vec::from_iter(pairs.iter().enumerate().filter_map(|(index, pair)| {
        let miss = valued.get(index).copied().flatten().or_else(|| pair.least_miss(settings))?;
        (miss.size.abs() > miss.allowed)
            .then(|| (pair.call.forward() + miss.size / pair.call.discount(), pair.call))
    }));
    wide.sort_by(|a, b| a.0.total_cmp(&b.0));
    let median = wide.get(wide.len() / 2).filter(|_| 2 * wide.len() >= pairs.len());
    Ok(median.map(|&(theirs, call)| {
        let carry = 100.0 * (theirs / call.spot).ln() / call.years;
        let hint = match carry.abs() < 25.0 && !call.is_american {
            true => format!(" (theirs has rate − dividend at {carry:.2}%)"),
            false => String::new(),
        };
        format!(
            "by put–call parity the quotes have a forward of {}{}, but spot, rate and dividend give {}{hint}",
            if call.is_american { "about " } else { "" },
            money(theirs, call.spot),
            money(call.forward(), call.spot),
        )
    }))
}
