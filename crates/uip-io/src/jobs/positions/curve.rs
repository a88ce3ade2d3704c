//! One volatility curve from the implied volatilities of a position's legs.

use uip_model::normal_pdf;

use super::position::Leg;
use crate::{Error, Input, Inputs, Source};

/// A leg's vega counts as at least this share of what it would be at the money, so that an expiry
/// whose options are all far out still has a mean.
const LEAST_VEGA: f64 = 1e-9;

/// The implied volatility to one expiry.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Point {
    years: f64,
    vol: f64,
    vega: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Curve {
    points: Vec<Point>,
    /// The legs that have a volatility, and all legs.
    legs: (usize, usize),
    /// The expiries whose volatility was moved so that total variance does not fall.
    levelled: usize,
}

/// `Σ vega·σ / Σ vega` at each expiry, where a leg's vega is `|shares| S √T φ(d₁)` at its own `σ`.
fn means(legs: &[&Leg], spot: f64, carry: f64) -> Vec<Point> {
    let mut points: Vec<Point> = Vec::new();
    for leg in legs {
        let (years, vol) = (leg.years, leg.vol.unwrap_or_default());
        let deviation = vol * years.sqrt();
        let d1 = ((spot / leg.strike).ln() + carry * years) / deviation + 0.5 * deviation;
        let vega = leg.shares.abs() * spot * years.sqrt() * normal_pdf(d1).max(LEAST_VEGA);
        match points.last_mut().filter(|point| point.years == years) {
            Some(point) => {
                point.vega += vega;
                point.vol += (vol - point.vol) * vega / point.vega;
            }
            None => points.push(Point { years, vol, vega }),
        }
    }
    points
}

/// Pools adjacent violators: where `w = σ²T` falls, those expiries get one `w`. Since
/// `dσ = dw / 2σT`, the weights `vega / (σT)²` make the vega-weighted squared change in `σ` least.
fn level(points: &mut [Point]) -> usize {
    // The first point, the weight and the total variance of each pool.
    let mut pools: Vec<(usize, f64, f64)> = Vec::new();
    for (index, Point { years, vol, vega }) in points.iter().copied().enumerate() {
        let mut pool = (index, vega / (vol * years).powi(2), vol * vol * years);
        while let Some((first, weight, variance)) = pools.pop_if(|before| before.2 > pool.2) {
            let both = weight + pool.1;
            pool = (first, both, (weight * variance + pool.1 * pool.2) / both);
        }
        pools.push(pool);
    }
    let (mut end, mut levelled) = (points.len(), 0);
    for (first, _, variance) in pools.into_iter().rev() {
        if end - first > 1 {
            levelled += end - first;
            points[first..end]
                .iter_mut()
                .for_each(|point| point.vol = (variance / point.years).sqrt());
        }
        end = first;
    }
    levelled
}

impl Curve {
    /// None if no leg with time left has a volatility. `inputs` give the spot and the carry.
    pub(super) fn of(legs: &[Leg], inputs: &Inputs) -> Option<Self> {
        let is_known = |leg: &&Leg| leg.vol.is_some_and(|vol| vol > 0.0) && leg.years > 0.0;
        let mut known = Vec::from_iter(legs.iter().filter(is_known));
        known.sort_by(|a, b| a.years.total_cmp(&b.years));
        // Without a spot nothing is solved, and the curve only shows that a volatility is there.
        let spot =
            inputs.number("spot").filter(|&spot| spot > 0.0).unwrap_or(known.first()?.strike);
        let carry = inputs.number("rate").unwrap_or(0.0) - inputs.number("dividend").unwrap_or(0.0);
        let mut points = means(&known, spot, carry);
        Some(Self { levelled: level(&mut points), points, legs: (known.len(), legs.len()) })
    }

    fn is_flat(&self) -> bool {
        self.points.iter().all(|point| point.vol == self.points[0].vol)
    }

    /// It as `vol`, or as `vol-at`.
    pub(super) fn inputs(&self, like: &Inputs, file: &str) -> Result<Inputs, Error> {
        let points = self.points.iter().map(|point| format!("{}:{}", point.years, point.vol));
        let (name, text) = match self.is_flat() {
            true => ("vol", self.points[0].vol.to_string()),
            false => ("vol-at", Vec::from_iter(points).join("; ")),
        };
        let mut inputs = like.blank();
        let source = Source::Place(format!("the implied volatilities in {file}").into());
        inputs.set(Input::known(name), &text, source).map(|()| inputs)
    }

    /// How it was made.
    pub(super) fn note(&self) -> String {
        let point = |point: &Point| {
            format!("{:.2}% to {} days", 100.0 * point.vol, (3650.0 * point.years).round() / 10.0)
        };
        let points = Vec::from_iter(self.points.iter().map(point)).join(", ");
        let mut note = format!(
            "the volatility curve is {points}: at each expiry, the mean of the legs' implied volatilities, weighted by vega"
        );
        if let (known, all) = self.legs
            && known < all
        {
            note += &format!("; {} of {all} legs have none, and take the curve's", all - known);
        }
        if self.levelled > 0 {
            note += &format!(
                "; total variance fell with time, so {} expiries share one",
                self.levelled
            );
        }
        note
    }

    pub(super) fn is_levelled(&self) -> bool {
        self.levelled > 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn falling_variance_is_pooled_and_the_rest_is_kept() {
        let point = |years, vol| Point { years, vol, vega: (vol * years).powi(2) };
        let mut points = [point(0.5, 0.1), point(1.0, 0.4), point(2.0, 0.2), point(3.0, 0.3)];
        assert_eq!(level(&mut points), 2);
        // At equal weights, 0.16 and 0.08 become 0.12.
        let variances = points.map(|point| point.vol * point.vol * point.years);
        let expected = [0.005, 0.12, 0.12, 0.27];
        assert!(
            variances
                .iter()
                .zip(expected)
                .all(|(found, expected)| (found - expected).abs() < 1e-15)
        );
    }
}
