//! The step condition for legs that expire.

use super::holdings::Reader;
use super::slice::Slice;
use crate::problem::Payoff;
use crate::tuning::dense as tuned;

/// The part of a node's two cells that lies in one region of the payoff.
struct Piece {
    region: usize,
    weight: f64,
    /// The mean price there.
    price: f64,
}

/// The pieces of the hat on `price ± width`, so that a price does not depend on where a strike falls.
fn pieces(payoff: &Payoff, price: f64, width: f64) -> impl Iterator<Item = Piece> {
    // The hat's mass and first moment up to `u` widths from its middle.
    let up_to = move |threshold: Option<f64>, end: f64| {
        let u = threshold.map_or(end, |at| ((at - price) / width).clamp(-1.0, 1.0));
        (u - 0.5 * u * u.abs(), u * u * (0.5 - u.abs() / 3.0))
    };
    let threshold = |index: usize| payoff.thresholds.get(index).map(|threshold| threshold.price);
    (payoff.region_at(price - width)..=payoff.region_at(price + width)).filter_map(move |region| {
        let (low, high) =
            (up_to(threshold(region.wrapping_sub(1)), -1.0), up_to(threshold(region), 1.0));
        let weight = high.0 - low.0;
        (weight > 0.0).then(|| Piece {
            region,
            weight,
            price: price + width * (high.1 - low.1) / weight,
        })
    })
}

/// One expiry at one level of wealth.
pub(super) struct Settlement<'a> {
    pub(super) payoff: &'a Payoff,
    /// Of each node, and the half-width of its hat.
    pub(super) prices: &'a [f64],
    pub(super) widths: &'a [f64],
    pub(super) aversion: f64,
    /// What a round trip costs for each node's width, where trading is continuous.
    pub(super) hedging: Option<f64>,
}

impl Settlement<'_> {
    /// Sets the rows of `values` from `first_row` on, one for each of `shares`, to their value before
    /// the legs settle. `after` reads the value once they have.
    pub(super) fn settle(
        &self,
        values: &mut Slice,
        first_row: usize,
        shares: &[f64],
        after: &Reader,
    ) {
        let (payoff, count) = (self.payoff, values.nodes.len());
        // The payoff's discontinuities up to each region. Unlike its slopes, no hedge can offset them.
        let mut steps = vec![0.0];
        for threshold in &payoff.thresholds {
            steps.push(steps[steps.len() - 1] + threshold.discontinuity);
        }
        let cells = self.prices[..count].iter().zip(self.widths);
        let nodes: Vec<Vec<Piece>> =
            cells.map(|(&price, &width)| pieces(payoff, price, width).collect()).collect();
        // What a node is worth, given what is left after each of its pieces.
        let worth = |pieces: &[Piece], left: &[f64]| {
            let paid = |piece: &Piece| {
                let region = payoff.regions[piece.region];
                region.cash + region.exposure * piece.price
            };
            let outcomes = pieces.iter().zip(left);
            let risks = outcomes.clone().map(|(it, left)| (it.weight, left + steps[it.region]));
            outcomes.map(|(piece, left)| piece.weight * (left + paid(piece))).sum::<f64>()
                - self.risk_premium(risks)
        };
        // Most nodes deliver the same shares in all their pieces, and so add the same to every row.
        let delivery = |piece: &Piece| payoff.regions[piece.region].delivered;
        let sole = |pieces: &Vec<Piece>| {
            let first = pieces.first().map(delivery);
            first.filter(|&first| pieces.iter().all(|piece| delivery(piece) == first))
        };
        let runs: Vec<(usize, Option<f64>)> = (nodes
            .chunk_by(|a, b| sole(a).is_some() && sole(a) == sole(b)))
        .map(|run| (run.len(), sole(&run[0])))
        .collect();
        let mut left = vec![0.0; payoff.regions.len()];
        let added: Vec<f64> = nodes.iter().map(|pieces| worth(pieces, &left)).collect();
        let mut read = vec![0.0; values.padded()];
        for (row, &held) in shares.iter().enumerate() {
            let (row, mut start) = (values.row_mut(first_row + row), 0);
            for &(length, sole) in &runs {
                let run = start..start + length;
                if let Some(delivered) = sole {
                    after.read(held + delivered, &mut read);
                    let sums = read[run.clone()].iter().zip(&added[run.clone()]);
                    row[run.clone()]
                        .iter_mut()
                        .zip(sums)
                        .for_each(|(value, (a, b))| *value = a + b);
                } else {
                    for (left, piece) in left.iter_mut().zip(&nodes[start]) {
                        after.read(held + delivery(piece), &mut read);
                        *left = read[start];
                    }
                    row[start] = worth(&nodes[start], &left);
                }
                start = run.end;
            }
        }
    }

    /// The mean of these `(weight, value)` less their certainty equivalent.
    fn risk_premium(&self, outcomes: impl Iterator<Item = (f64, f64)> + Clone) -> f64 {
        let (least, most) =
            outcomes.clone().fold((f64::MAX, f64::MIN), |(low, high), (_, value)| {
                (low.min(value), high.max(value))
            });
        // Trading goes on within the cell, so beyond some aversion only the cost of hedging is due.
        let bearable =
            self.hedging.map_or(f64::INFINITY, |cost| tuned::BEARABLE * cost / (most - least));
        let aversion = self.aversion * crate::lattice::stepper::tempering(self.aversion, bearable);
        if !(aversion > 0.0 && most > least) {
            return 0.0;
        }
        let mean: f64 = outcomes.clone().map(|(weight, value)| weight * (value - least)).sum();
        let loss: f64 =
            outcomes.map(|(weight, value)| weight * (aversion * (least - value)).exp_m1()).sum();
        mean + loss.max(f64::EPSILON - 1.0).ln_1p() / aversion
    }
}
