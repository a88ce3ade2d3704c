//! The holdings that have a row, and reading the value at any other.

use uip_model::Costs;

use super::slice::Slice;
use super::trade::Charges;
use crate::math::simd::larger;
use crate::tuning::dense as tuned;

/// Holdings closer than this share of the step are one holding.
const SAME_HOLDING: f64 = 1e-9;
/// Moved this many lots each way and rounded, a holding gives the lots on both sides, or its own twice.
const NEARLY_HALF: f64 = 0.49;

/// Holdings that every position draws its rows from, so that their errors cancel.
#[derive(Debug, Clone, Copy)]
pub(super) struct SharedAxis {
    /// The step where holdings are at most `even` in size. Beyond, it grows in proportion to them.
    pub(super) step: f64,
    pub(super) even: f64,
}

impl SharedAxis {
    fn at(&self, index: f64) -> f64 {
        let even = (self.even / self.step).ceil();
        let beyond = (index.abs() - even).max(0.0);
        self.step * index.clamp(-even, even) * (beyond / even).exp()
    }

    /// The index, whole or not, of a holding of `shares`.
    pub(super) fn place(&self, shares: f64) -> f64 {
        let (even, steps) = ((self.even / self.step).ceil(), shares / self.step);
        if steps.abs() <= even {
            steps
        } else {
            (even * (1.0 + (steps.abs() / even).ln())).copysign(steps)
        }
    }
}

/// How one position's holdings are spaced on one mesh.
pub(super) struct Spacing<'a> {
    pub(super) axis: SharedAxis,
    /// The holdings that the hedge ranges over, and the parts that the cell at one is cut into.
    pub(super) core: (f64, f64),
    pub(super) parts: &'a dyn Fn(f64) -> usize,
    /// Outside them, the step grows by this share of the distance, and faster beyond `near`.
    pub(super) growth: f64,
    pub(super) near: f64,
    /// But out to this distance, which the hedge reaches near an expiry, it grows by only this share.
    pub(super) spike: (f64, f64),
    /// Holdings outside the core that want a small step all the same, and that step.
    pub(super) edges: Vec<(f64, f64)>,
    pub(super) ends: (f64, f64),
    /// Today's holding, and the lot that every other differs from it by a multiple of.
    pub(super) today: f64,
    pub(super) lot: Option<f64>,
}

/// Ascending holdings.
#[derive(Debug, Clone)]
pub(super) struct Holdings {
    pub(super) shares: Vec<f64>,
    /// Those at which closing the holding may put a kink in the value.
    pub(super) kinks: Vec<f64>,
    step: f64,
}

impl Spacing<'_> {
    /// The holdings, with a row for each of `kinks` and `anchors`.
    pub(super) fn holdings(&self, kinks: Vec<f64>, anchors: &[f64]) -> Holdings {
        let axis = self.axis;
        let (low, high) = (axis.place(self.core.0).floor(), axis.place(self.core.1).ceil());
        let mut shares = vec![axis.at(high)];
        for cell in (0..(high - low) as usize).map(|cell| low + cell as f64) {
            let parts = (self.parts)(axis.at(cell + 0.5));
            shares.extend((0..parts).map(|part| axis.at(cell + part as f64 / parts as f64)));
        }
        for (index, direction, end) in [(low, -1.0, self.ends.0), (high, 1.0, self.ends.1)] {
            let (edge, step) =
                (axis.at(index), (axis.at(index + direction) - axis.at(index)).abs());
            let mut distance = 0.0;
            while distance < direction * (end - edge) {
                let growth = match distance < self.spike.0 {
                    true => self.spike.1,
                    false => {
                        (self.growth * (1.0 + distance / self.near)).min(tuned::FASTEST_GROWTH)
                    }
                };
                let at = edge + direction * distance;
                let wanted = self
                    .edges
                    .iter()
                    .map(|(edge, step)| step + tuned::EDGE_GROWTH * (at - edge).abs());
                // Whole steps keep these holdings among those of the other positions.
                distance += step
                    * (wanted.fold(step + growth * distance, f64::min) / step).round().max(1.0);
                shares.push(edge + direction * distance);
            }
        }
        let mut exact = [&kinks, anchors, &[self.today, self.ends.0, self.ends.1]].concat();
        if let Some(lot) = self.lot {
            let lots = |shares: f64| (shares - self.today) / lot;
            let (least, most) = (
                (lots(self.ends.0) - SAME_HOLDING).ceil(),
                (lots(self.ends.1) + SAME_HOLDING).floor(),
            );
            // Half a lot from today's holding, plain rounding would skip a lot or repeat one.
            let whole = |shares: &mut f64| {
                *shares = self.today
                    + lot * (lots(*shares) + 0.5 + SAME_HOLDING).floor().clamp(least, most)
            };
            // A kink between two lots needs the rows on both sides, or a lot beside it is misread.
            let beside = |&kink: &f64| [kink - NEARLY_HALF * lot, kink + NEARLY_HALF * lot];
            exact = exact.iter().flat_map(beside).collect();
            shares.iter_mut().chain(&mut exact).for_each(whole);
        }
        let is_apart =
            |shares: &f64| exact.iter().all(|at| (at - shares).abs() > SAME_HOLDING * axis.step);
        shares.retain(is_apart);
        shares.extend(&exact);
        shares.retain(|&at| self.lot.is_some() || (self.ends.0..=self.ends.1).contains(&at));
        shares.sort_by(f64::total_cmp);
        shares.dedup();
        Holdings { shares, kinks, step: axis.step }
    }
}

impl Holdings {
    /// No shares at any time, which is all that an expected payoff needs.
    pub(super) fn none() -> Self {
        Self { shares: vec![0.0], kinks: vec![], step: 0.0 }
    }

    /// Just these holdings, with a kink at none.
    pub(super) fn at(mut shares: Vec<f64>, step: f64) -> Self {
        shares.sort_by(f64::total_cmp);
        shares.dedup();
        Self { shares, kinks: vec![0.0], step }
    }

    /// The row nearest to `shares`.
    pub(super) fn nearest(&self, shares: f64) -> usize {
        let above = self.shares.partition_point(|&row| row < shares).min(self.shares.len() - 1);
        let below = above.saturating_sub(1);
        if shares - self.shares[below] < self.shares[above] - shares { below } else { above }
    }
}

/// The rows of one level at one time, with the prices and the charges then.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub(super) values: &'a Slice,
    pub(super) level: usize,
    pub(super) holdings: &'a Holdings,
    pub(super) prices: &'a [f64],
    pub(super) charges: Charges,
}

/// Two rows, and the weight of the second.
pub(super) type Mix = (usize, usize, f64);

impl<'a> Rows<'a> {
    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> &'a [f64] {
        self.values.row(self.level * self.holdings.shares.len() + row)
    }

    /// The rows that give the value at `shares`, unless that is beyond them.
    pub(super) fn mix(&self, shares: f64) -> Option<Mix> {
        let (Holdings { shares: rows, step, .. }, near) =
            (self.holdings, self.holdings.nearest(shares));
        let off = shares - rows[near];
        if off.abs() <= SAME_HOLDING * step || *step == 0.0 {
            return Some((near, near, 0.0));
        }
        let other = if off > 0.0 { near + 1 } else { near.wrapping_sub(1) };
        // Holding nothing saves the closing fee, which no holding next to it does.
        let along = match (rows[near], *rows.get(other)?, self.charges.fixed() > 0.0) {
            (0.0, _, true) => 1.0,
            (_, 0.0, true) => 0.0,
            (near, other, _) => off / (other - near),
        };
        Some((near, other, along))
    }

    /// The value at `shares`. Beyond the rows, and so beyond the bounds, one must trade at once.
    pub(super) fn read(&self, shares: f64, out: &mut [f64]) {
        if let Some((near, other, along)) = self.mix(shares) {
            for ((out, near), other) in out.iter_mut().zip(self.row(near)).zip(self.row(other)) {
                *out = near + along * (other - near);
            }
            return;
        }
        let (rows, near) = (&self.holdings.shares, self.holdings.nearest(shares));
        out.fill(f64::MIN);
        for to in if self.charges.fixed() > 0.0 { 0..rows.len() } else { near..near + 1 } {
            let trade = rows[to] - shares;
            let (fixed, each) =
                (self.charges.of(trade, 0.0), trade.abs() * self.charges.marginal(trade).0);
            for ((out, value), price) in out.iter_mut().zip(self.row(to)).zip(self.prices) {
                *out = larger(*out, value - fixed - each * price);
            }
        }
    }
}

/// The value at any holding, for every price of one time and one level.
pub(super) enum Reader<'a> {
    /// Nothing is left to happen.
    Nothing,
    /// The holding is about to be closed at these prices.
    Closing(&'a [f64], Costs),
    Rows(Rows<'a>),
}

impl Reader<'_> {
    pub(super) fn read(&self, shares: f64, out: &mut [f64]) {
        match self {
            Self::Nothing => out.fill(0.0),
            Self::Closing(prices, costs) => {
                let fixed = costs.of_liquidation(shares, 0.0);
                let each = (costs.of_liquidation(shares, prices[0]) - fixed) / prices[0];
                out.iter_mut().zip(*prices).for_each(|(out, price)| *out = -fixed - each * price);
            }
            Self::Rows(rows) => rows.read(shares, out),
        }
    }
}
