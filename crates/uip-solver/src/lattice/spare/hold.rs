//! The certainty equivalent of holding shares over one step, at any spare wealth and holding.

use pulp::Simd;

use super::sheet::{Layout, Reading, Sheet};
use crate::Band;
use crate::math::simd::{Lanes, larger};
use crate::problem::Wealth;
use crate::tuning::spare as tuned;

/// The widest vector, in floats.
const PADDING: usize = 8;

/// One outcome of a step.
#[derive(Debug, Clone, Copy)]
pub(super) struct Outcome {
    pub(super) weight: f64,
    /// The move of the price, in deviations.
    pub(super) shock: f64,
    /// What the outcome adds to spare wealth with no shares, and for each share.
    pub(super) base: f64,
    pub(super) gain: f64,
    pub(super) ahead: Ahead,
}

/// What an outcome leads to.
#[derive(Debug, Clone, Copy)]
pub(super) enum Ahead {
    /// The later sheet with this index, for an investor `scale` times as rich at `scale` times its price.
    Sheet { index: usize, scale: f64 },
    /// Expiry, where closing a holding below and above `kink` gives wealth these slopes.
    Expiry { kink: f64, slopes: (f64, f64) },
}

/// The certainty equivalent with some holding, and its slopes in spare wealth and in that holding.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Point {
    pub(super) shares: f64,
    pub(super) value: f64,
    pub(super) by_spare: f64,
    pub(super) by_shares: f64,
}

/// The outcomes' numbers, one to a lane.
#[derive(Debug, Clone, Copy, Default)]
struct Batch {
    weight: [f64; PADDING],
    base: [f64; PADDING],
    gain: [f64; PADDING],
    floor: [f64; PADDING],
    scale: [f64; PADDING],
    per_scale: [f64; PADDING],
    spare: [f64; PADDING],
    /// The log of that, until a [`Reading`] replaces it.
    log: [f64; PADDING],
    money: [f64; PADDING],
    by_spare: [f64; PADDING],
    by_shares: [f64; PADDING],
}

pub(super) struct Hold<'a, S: Simd> {
    simd: S,
    pub(super) layout: &'a Layout,
    wealth: Wealth,
    /// The least certainty equivalent told apart from none, whose utility does not overflow.
    pub(super) least: f64,
    pub(super) later: Vec<Sheet>,
    pub(super) outcomes: Vec<Outcome>,
    batches: Vec<Batch>,
    /// Outcomes read so far.
    pub(super) work: u64,
}

impl<'a, S: Simd> Hold<'a, S> {
    pub(super) fn new(simd: S, layout: &'a Layout, wealth: Wealth) -> Self {
        let least = wealth.net * (-600.0 / wealth.exponent.abs()).exp().max(tuned::LEAST_WEALTH);
        let (later, outcomes, batches) = Default::default();
        Self { simd, layout, wealth, least, later, outcomes, batches, work: 0 }
    }

    /// Takes in new `outcomes`, given at mid prices, for a step from `sheet`.
    pub(super) fn prepare(&mut self, sheet: &Sheet) {
        for outcome in &mut self.outcomes {
            let (premium, cover) = match outcome.ahead {
                Ahead::Sheet { index, scale } => {
                    (scale * self.later[index].premium, self.later[index].cover)
                }
                Ahead::Expiry { .. } => (0.0, 0.0),
            };
            outcome.base += sheet.premium * sheet.cover - premium * cover;
            outcome.gain += premium - sheet.premium;
        }
        let ones = [1.0; PADDING];
        self.batches.clear();
        for outcomes in self.outcomes.chunks(PADDING) {
            let money = [self.wealth.net; PADDING];
            let mut batch = Batch { scale: ones, per_scale: ones, money, ..Batch::default() };
            for (lane, outcome) in outcomes.iter().enumerate() {
                (batch.weight[lane], batch.base[lane]) = (outcome.weight, outcome.base);
                batch.gain[lane] = outcome.gain;
                if let Ahead::Sheet { index, scale } = outcome.ahead {
                    (batch.scale[lane], batch.per_scale[lane]) = (scale, scale.recip());
                    batch.floor[lane] = self.later[index].floor;
                }
            }
            self.batches.push(batch);
        }
    }

    /// Holds `shares` with `spare` wealth left after today's trade.
    #[inline(always)]
    pub(super) fn at(&mut self, spare: f64, shares: f64) -> Point {
        let (simd, Wealth { exponent, net, .. }) = (self.simd, self.wealth);
        let zero = Lanes::new(simd, simd.splat_f64s(0.0));
        let load =
            |from: &[f64; PADDING], vector: usize| zero.with(S::as_simd_f64s(from).0[vector]);
        let vectors = |batch: usize| {
            (self.outcomes.len() - PADDING * batch).min(PADDING).div_ceil(S::F64_LANES)
        };
        for (i, batch) in self.batches.iter_mut().enumerate() {
            for vector in 0..vectors(i) {
                let ahead =
                    load(&batch.gain, vector).affine(shares, spare) + load(&batch.base, vector);
                let ahead = (ahead * load(&batch.per_scale, vector)).max(zero.splat(self.least));
                S::as_mut_simd_f64s(&mut batch.spare).0[vector] = ahead.raw;
                S::as_mut_simd_f64s(&mut batch.log).0[vector] = ahead.ln().raw;
            }
        }
        for (batch, outcomes) in self.batches.iter_mut().zip(self.outcomes.chunks(PADDING)) {
            for (lane, outcome) in outcomes.iter().enumerate() {
                let place = (batch.spare[lane], batch.log[lane]);
                let found = match outcome.ahead {
                    Ahead::Sheet { index, .. } => {
                        self.later[index].read(simd, self.layout, place, shares)
                    }
                    Ahead::Expiry { kink, slopes } => {
                        let by_shares = if shares < kink { slopes.0 } else { slopes.1 };
                        let money = place.0 + by_shares * (shares - kink);
                        Reading { log: 0.0, money, by_spare: 1.0, by_shares }
                    }
                };
                (batch.log[lane], batch.money[lane]) = (found.log, found.money);
                (batch.by_spare[lane], batch.by_shares[lane]) = (found.by_spare, found.by_shares);
            }
        }
        let is_log = exponent.abs() < tuned::NEARLY_LOG;
        let (mut mean, mut by_spare, mut by_shares) = (zero, zero, zero);
        for (i, batch) in self.batches.iter().enumerate() {
            for vector in 0..vectors(i) {
                let (scale, weight) = (load(&batch.scale, vector), load(&batch.weight, vector));
                let factor = load(&batch.log, vector).exp();
                let added = (factor * load(&batch.money, vector)).max(zero);
                let value =
                    ((added + load(&batch.floor, vector)) * scale).max(zero.splat(self.least));
                let log = (value * net.recip()).ln();
                let power = if is_log { weight } else { (log * exponent).exp() * weight };
                mean = mean + if is_log { log * weight } else { power };
                let odds = power * factor / value;
                // More wealth is never worse, whatever a quintic says.
                let richer = load(&batch.by_spare, vector).max(zero.splat(tuned::LEAST_MARGINAL));
                let own = load(&batch.by_shares, vector) * scale;
                by_spare = odds.mul_add(richer, by_spare);
                by_shares = odds.mul_add(richer.mul_add(load(&batch.gain, vector), own), by_shares);
            }
        }
        self.work += self.outcomes.len() as u64;
        let mean = mean.sum();
        let (log, total) = if is_log { (mean, 1.0) } else { (mean.ln() / exponent, mean) };
        let value = net * log.exp();
        let [by_spare, by_shares] =
            [by_spare.sum(), by_shares.sum()].map(|sum| sum * value / total);
        Point { shares, value, by_spare, by_shares }
    }

    /// The bands that holding `shares` leads to, a deviation down and up, and the risk aversion there.
    #[inline(always)]
    pub(super) fn bands_ahead(&self, spare: f64, shares: f64) -> ([Band; 2], f64) {
        let (mut bands, mut risk_tolerance) = ([Band { lower: 0.0, upper: 0.0 }; 2], 0.0);
        for outcome in &self.outcomes {
            let Ahead::Sheet { index, scale } = outcome.ahead else { continue };
            let ahead = larger((spare + outcome.base + shares * outcome.gain) / scale, self.least);
            let (sheet, place) = (&self.later[index], (ahead, ahead.ln()));
            let band = sheet.band(self.layout, place);
            let [log, slope, bend] = sheet.outline(self.layout, place.1, tuned::AVERSION_SPAN);
            for (sum, sign) in bands.iter_mut().zip([-1.0, 1.0]) {
                let weight = outcome.weight * (1.0 + sign * outcome.shock);
                (sum.lower, sum.upper) =
                    (sum.lower + weight * band.lower, sum.upper + weight * band.upper);
            }
            // The utility's own aversion, and what the cover adds by bending `z`.
            let (factor, marginal) = (log.exp(), larger(1.0 + slope, tuned::LEAST_MARGINAL));
            let own = factor * marginal / (sheet.floor + factor * ahead);
            let added = larger(-(slope + bend / marginal) / ahead, 0.0);
            risk_tolerance += outcome.weight * scale / (self.wealth.relative() * own + added);
        }
        (bands, risk_tolerance.recip())
    }
}
