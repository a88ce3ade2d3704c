//! Reading the no-trade set, and where each trade ends, from one column of a decision.

use std::ops::Range;

use super::decision::Decision;
use super::trade::Charges;
use crate::Band;
use crate::lattice::correction::band_bias::edge_bias;
use crate::math::between;
use crate::tuning::dense as tuned;

/// A trade that gains less than this share of the values it compares is rounding.
const ROUNDING: f64 = 1e-13;

/// One side of a no-trade interval.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Edge {
    /// Beyond this holding one trades.
    pub(super) trigger: f64,
    /// Where a large order ends, and one that a minimum fee covers.
    pub(super) targets: [f64; 2],
    /// Whether a kink or the end of the rows holds it in place.
    is_pinned: bool,
}

/// A run of holdings that do not trade.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Interval {
    /// The lower and the upper edge. One that the rows do not reach is infinite.
    pub(super) edges: [Edge; 2],
    /// Holdings from here down are traded to another interval.
    pub(super) floor: f64,
}

/// What to do from one holding.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Order {
    pub(crate) band: Band,
    /// With a fee or lots.
    pub(crate) targets: Option<Band>,
}

impl Order {
    /// Shares to buy from a holding of `shares`.
    pub(crate) fn trade(&self, shares: f64) -> f64 {
        match self.targets {
            Some(targets) if shares < self.band.lower => targets.lower - shares,
            Some(targets) if shares > self.band.upper => targets.upper - shares,
            _ => self.band.trade(shares),
        }
    }
}

impl Interval {
    /// The interval of a holding that follows `shares` exactly.
    pub(super) fn at(shares: f64) -> Self {
        let edge = Edge { trigger: shares, targets: [shares; 2], is_pinned: false };
        Self { edges: [edge; 2], floor: f64::NEG_INFINITY }
    }

    /// Of `intervals`, lowest first, the one that `shares` is in or is traded to.
    pub(super) fn serving(intervals: &[Self], shares: f64) -> Self {
        intervals[intervals.partition_point(|interval| interval.floor < shares).saturating_sub(1)]
    }

    pub(super) fn mixed(mut self, other: Self, along: f64) -> Self {
        for (edge, other) in self.edges.iter_mut().zip(other.edges) {
            edge.trigger = between(edge.trigger, other.trigger, along);
            edge.targets = [0, 1].map(|i| between(edge.targets[i], other.targets[i], along));
        }
        self
    }

    /// The order from a holding of `shares`, kept within `bounds` and to whole lots.
    pub(super) fn order(&self, shares: f64, charges: &Charges, bounds: (f64, f64)) -> Order {
        let (lot, covered) = (charges.costs.lot(), charges.covered());
        let whole = |holding: f64, round: fn(f64) -> f64| {
            let bounded = holding.max(bounds.0).min(bounds.1);
            lot.map_or(bounded, |lot| {
                let lots = |holding: f64| (holding - shares) / lot;
                let (least, most) =
                    ((lots(bounds.0) - 1e-9).ceil(), (lots(bounds.1) + 1e-9).floor());
                shares + lot * round(lots(bounded)).max(least).min(most)
            })
        };
        let [lower, upper] = self.edges;
        let target = |edge: Edge, from: f64, direction: f64| {
            let (large, small) = (direction * edge.targets[0], direction * edge.targets[1]);
            whole(direction * (direction * from + covered).min(small).max(large), f64::round)
        };
        let targets = Band {
            lower: target(lower, shares.min(lower.trigger), 1.0),
            upper: target(upper, shares.max(upper.trigger), -1.0),
        };
        let band = Band {
            lower: whole(lower.trigger, |lots| (lots - 1e-9).ceil()).min(targets.lower),
            upper: whole(upper.trigger, |lots| (lots + 1e-9).floor()).max(targets.upper),
        };
        let band = Band { lower: band.lower.min(band.upper), upper: band.upper };
        Order { band, targets: (lot.is_some() || charges.fixed() > 0.0).then_some(targets) }
    }
}

/// The values at one price and one level.
struct Column<'a> {
    shares: &'a [f64],
    kinks: &'a [f64],
    held: Vec<f64>,
    price: f64,
    charges: Charges,
}

impl Column<'_> {
    /// The best row to trade to from `row` among `rows`, and what that is worth.
    fn best(&self, row: usize, rows: Range<usize>) -> (usize, f64) {
        let worth = |to: usize| {
            (to, self.held[to] - self.charges.of(self.shares[to] - self.shares[row], self.price))
        };
        rows.map(worth)
            .fold((row, f64::MIN), |best, next| if next.1 > best.1 { next } else { best })
    }

    fn slope(&self, row: usize) -> f64 {
        (self.held[row + 1] - self.held[row]) / (self.shares[row + 1] - self.shares[row])
    }

    fn is_pinned(&self, row: usize) -> bool {
        let inner = 1..self.shares.len().saturating_sub(1);
        let bend = |row: usize| match inner.contains(&row) {
            true => {
                (self.slope(row - 1) - self.slope(row))
                    / (self.shares[row + 1] - self.shares[row - 1])
            }
            false => 0.0,
        };
        // A borrow fee bends one step's value too little to show, but holds an edge at no shares.
        let is_borrowing = self.shares[row] == 0.0 && self.charges.costs.borrow_fee() > 0.0;
        !inner.contains(&row)
            || is_borrowing
            || (self.kinks.contains(&self.shares[row])
                && bend(row) > tuned::KINK * bend(row - 1).max(bend(row + 1)))
    }

    /// The holding at which the value has `slope`, found uphill from `row` and then on a parabola.
    fn tangent(&self, mut row: usize, slope: f64) -> f64 {
        while row + 1 < self.shares.len() && self.slope(row) > slope {
            row += 1;
        }
        while row > 0 && self.slope(row - 1) < slope {
            row -= 1;
        }
        if self.is_pinned(row) {
            return self.shares[row];
        }
        let (rising, falling) = (self.slope(row - 1) - slope, slope - self.slope(row));
        let middle = |row: usize| 0.5 * (self.shares[row] + self.shares[row + 1]);
        between(middle(row - 1), middle(row), rising / (rising + falling))
    }

    /// The edge of the no-trade `rows` from beyond which one trades in `direction`: 1 to buy.
    fn edge(&self, rows: Range<usize>, direction: f64) -> Edge {
        let (inner, outer) = if direction > 0.0 {
            (rows.start, rows.start.wrapping_sub(1))
        } else {
            (rows.end - 1, rows.end)
        };
        if outer >= self.shares.len() {
            let open = -direction * f64::INFINITY;
            return Edge { trigger: open, targets: [open; 2], is_pinned: true };
        }
        let (target, worth) = self.best(outer, rows);
        let (proportional, per_share) = self.charges.marginal(direction);
        let small = if self.charges.covered() > 0.0 { 0.0 } else { per_share };
        let targets = [per_share, small]
            .map(|each| self.tangent(target, direction * (proportional * self.price + each)));
        if self.charges.fixed() == 0.0 {
            let trigger = targets[0] - direction * 0.5 * self.charges.costs.lot().unwrap_or(0.0);
            return Edge { trigger, targets, is_pinned: self.is_pinned(inner) };
        }
        // What the trade gains changes sign between the two rows.
        let same_trade = self.held[target]
            - self
                .charges
                .of(self.shares[target] - self.shares[inner], self.price)
                .max(self.charges.fixed());
        let (outside, inside) = (worth - self.held[outer], same_trade - self.held[inner]);
        let along = (outside / (outside - inside)).clamp(0.0, 1.0);
        Edge {
            trigger: between(self.shares[outer], self.shares[inner], along),
            targets,
            is_pinned: false,
        }
    }
}

impl Decision<'_> {
    /// The lattice's no-trade intervals at `node` and `level`, lowest first. There is at least one.
    pub(super) fn intervals(&self, node: isize, level: usize) -> Vec<Interval> {
        let (shares, kinks) = (&self.holdings.shares[..], &self.holdings.kinks[..]);
        let (rows, price) = (level * shares.len()..(level + 1) * shares.len(), self.price(node));
        let held: Vec<f64> = self.held.column(rows.clone(), node).collect();
        let keeps = |((held, traded), shares): ((&f64, f64), &f64)| {
            traded - held <= ROUNDING * (held.abs() + price * shares.abs())
        };
        let keeps: Vec<bool> =
            held.iter().zip(self.traded.column(rows, node)).zip(shares).map(keeps).collect();
        let column = Column { shares, kinks, held, price, charges: self.charges };
        let (mut intervals, mut start, mut last) = (Vec::new(), 0, None::<Range<usize>>);
        for run in keeps.chunk_by(|a, b| a == b) {
            let rows = start..start + run.len();
            start = rows.end;
            if run[0] {
                let floor = last.replace(rows.clone()).map_or(f64::NEG_INFINITY, |last| {
                    let buys = |&row: &usize| {
                        column.best(row, rows.clone()).1 > column.best(row, last.clone()).1
                    };
                    let first = (last.end..rows.start).find(buys).unwrap_or(rows.start);
                    0.5 * (shares[first - 1] + shares[first])
                });
                let mut edges = [1.0, -1.0].map(|direction| column.edge(rows.clone(), direction));
                edges[0].trigger = edges[0].trigger.max(floor);
                intervals.push(Interval { edges, floor });
            }
        }
        if intervals.is_empty() { vec![Interval::at(f64::NAN)] } else { intervals }
    }

    /// `intervals`, less the bias of trading only at each step, given those at the nodes either side.
    pub(super) fn unbiased(
        &self,
        intervals: &mut [Interval],
        around: [&[Interval]; 2],
        (node, level): (isize, usize),
    ) {
        let aversion = self.aversion.by_level()[level];
        let Some(walk) = self.grid.walk.filter(|_| aversion > 0.0 && self.step < self.grid.steps)
        else {
            return;
        };
        let (price, moves) = (self.price(node), if walk.is_binomial() { 4.0 } else { 2.0 });
        let risk = aversion * (walk.swing * price).powi(2);
        let (buy, sell) = (self.charges.marginal(1.0), self.charges.marginal(-1.0));
        let has_fee = self.charges.fixed() > 0.0;
        let cost = if has_fee { f64::INFINITY } else { 0.5 * (buy.0 + sell.0) * price + buy.1 };
        for interval in intervals {
            let middle = between(interval.edges[0].targets[0], interval.edges[1].targets[0], 0.5);
            let [below, above] = around.map(|intervals| Interval::serving(intervals, middle));
            for (side, edge) in
                interval.edges.iter_mut().enumerate().filter(|(_, edge)| !edge.is_pinned)
            {
                let shift = (above.edges[side].trigger - below.edges[side].trigger).abs() / moves;
                if shift.is_finite() && shift > 0.0 {
                    let bias = edge_bias(shift, cost, risk) * if side == 0 { -1.0 } else { 1.0 };
                    edge.trigger += bias;
                    edge.targets =
                        edge.targets.map(|target| if has_fee { target } else { target + bias });
                }
            }
        }
    }

    /// The intervals at today's price and `level`, less that bias.
    pub(super) fn today(&self, level: usize) -> Vec<Interval> {
        let [below, mut intervals, above] = [-1, 0, 1].map(|node| self.intervals(node, level));
        self.unbiased(&mut intervals, [&below, &above], (0, level));
        intervals
    }
}
