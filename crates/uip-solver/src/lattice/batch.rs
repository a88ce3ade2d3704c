//! A step of binomial steps, taken a batch of prices at a time.
//!
//! Placing a band's edges and charging a thin band are long chains of dependent work. Done for a
//! whole batch in turn, the chains overlap and the compiler puts them in vectors.

use pulp::Simd;

use super::correction::small_cost::SmallCostCharge;
use super::stepper::Stepper;
use super::trade::{Cell, Column, Line, Probe, Slice};
use crate::Band;

const BATCH: usize = 16;
/// Loops run to a multiple of this, so that they are whole vectors.
const ROUND: usize = 8;

/// `N` numbers for each price of a batch, each kind side by side.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Rows<const N: usize>([[f64; BATCH]; N]);

impl<const N: usize> Rows<N> {
    const ZERO: Self = Self([[0.0; BATCH]; N]);

    #[inline(always)]
    fn get(&self, price: usize) -> [f64; N] {
        let mut numbers = [0.0; N];
        for (number, row) in numbers.iter_mut().zip(&self.0) {
            *number = row[price];
        }
        numbers
    }

    #[inline(always)]
    fn set(&mut self, price: usize, numbers: [f64; N]) {
        for (row, number) in self.0.iter_mut().zip(numbers) {
            row[price] = number;
        }
    }
}

impl<S: Simd> Stepper<'_, S> {
    #[inline(always)]
    pub(super) fn binomial<const EXACT: bool>(
        &self,
        now: &mut Slice<S>,
        later: &Slice<S>,
        step: usize,
    ) {
        let (ratio, start) = (self.grid.spacing.exp(), later.index(now.first_node));
        let end = start + self.nodes.clone().count();
        let mut forward = self.grid.log_price(step, now.first_node).exp();
        let (mut forwards, mut probes) = ([0.0; BATCH], [Probe::NONE; BATCH]);
        let (mut cells, mut edges) = ([Rows::<7>::ZERO; 2], [Rows::<2>::ZERO; 2]);
        let (mut bands, mut charges) = (Rows::<4>::ZERO, Rows::<5>::ZERO);
        let (cost, aversion) =
            (self.model.mean_cost() - self.model.commission_share(), self.model.aversion);
        // Only the exact step charges fees by the share, which keeps them out of the quick one.
        let (commission, costs) = (if EXACT { self.commission } else { 0.0 }, self.model.costs);
        let slopes = |forward: f64| {
            if EXACT {
                self.slopes(forward)
            } else {
                (costs.buy() * forward, -costs.sell() * forward)
            }
        };
        for first in (start..end).step_by(BATCH) {
            let count = (end - first).min(BATCH);
            for price in 0..count {
                let mut binomial = self.binomial_from::<EXACT>(later, first + price, forward);
                let (down, up) = (&binomial.down, &binomial.up);
                bands.set(price, [down.band.lower, down.band.upper, up.band.lower, up.band.upper]);
                let guess = down.first.min(up.first)..down.end.max(up.end);
                probes[price] = now.probe(&self.blocks, guess, slopes(forward), &mut binomial);
                (forwards[price], forward) = (forward, forward * ratio);
            }
            let mut nodes = [(0, 0); BATCH];
            for price in 0..count {
                nodes[price] = match probes[price].band(&self.blocks) {
                    Some(nodes) => nodes,
                    None => self.widen::<EXACT>(
                        now,
                        later,
                        first + price,
                        forwards[price],
                        &mut probes[price],
                    ),
                };
                let [lower, upper] = now.cells(self.blocks.axis, &probes[price], nodes[price]);
                cells[0].set(price, bytemuck::cast(lower));
                cells[1].set(price, bytemuck::cast(upper));
            }
            for part in 0..count.div_ceil(ROUND) {
                let prices = part * ROUND..(part + 1) * ROUND;
                for (cells, edges) in cells.iter().zip(&mut edges) {
                    for price in prices.clone() {
                        let (at, line) = bytemuck::cast::<_, Cell>(cells.get(price)).edge();
                        edges.set(price, [at, line.intercept]);
                    }
                }
                for price in prices {
                    let ([a, b, c, d], forward) = (bands.get(price), forwards[price]);
                    let (down, up) = (Band { lower: a, upper: b }, Band { lower: c, upper: d });
                    let swing = self.grid.deviation * forward;
                    let charge = SmallCostCharge::new(
                        down,
                        up,
                        cost * forward + commission,
                        aversion,
                        swing,
                    );
                    charges.set(price, bytemuck::cast(charge));
                }
            }
            for price in 0..count {
                let slopes = slopes(forwards[price]);
                let edge = |side: usize, slope: f64| {
                    let [at, intercept] = edges[side].get(price);
                    (at, Line { intercept, slope })
                };
                let lift = -bytemuck::cast::<_, SmallCostCharge>(charges.get(price)).amount();
                let edges = [edge(0, slopes.0), edge(1, slopes.1)];
                now.columns.push(Column::probed(&probes[price], nodes[price], edges, lift));
            }
        }
    }

    /// Widens a `probe` that missed an edge. That is rare, and inlined it slows the usual case.
    #[cold]
    #[inline(never)]
    fn widen<const EXACT: bool>(
        &self,
        now: &mut Slice<S>,
        later: &Slice<S>,
        index: usize,
        forward: f64,
        probe: &mut Probe,
    ) -> (usize, usize) {
        self.blocks.simd.vectorize(
            #[inline(always)]
            || {
                now.find(
                    &self.blocks,
                    probe,
                    &mut self.binomial_from::<EXACT>(later, index, forward),
                )
            },
        )
    }
}
