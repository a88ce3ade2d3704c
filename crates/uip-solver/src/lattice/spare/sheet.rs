//! The certainty equivalent at one time and price, against spare wealth `e` and the holding `y`:
//!
//! ```text
//! z = floor + exp(L) × (e + R(y))
//! ```
//!
//! `R` is a line on each side of the band, and a polynomial between its edges and kinks. The line on the
//! sheet's own side is 0 at the cover. `L`, the edges and `R`'s coefficients are smooth in `ln e`, so they are what is
//! interpolated. The lines have fields of their own, since an edge is far less certain than its tangent.

use pulp::Simd;

use super::polynomial::{Fields, horner, jet, newton_form, quintic};
use crate::Band;
use crate::math::simd::{larger, smaller};
use crate::tuning::spare as tuned;

/// The places in a [`Column::head`] of `L`, the band's edges, the slopes of the lines beyond them,
/// the other side's line at the cover, and `R` at the first kink. The second kink follows.
pub(super) const LOG: usize = 0;
pub(super) const EDGES: [usize; 2] = [1, 2];
pub(super) const OUTER: [usize; 2] = [3, 4];
pub(super) const OTHER: usize = 5;
pub(super) const KINKS: usize = 6;
/// [`Layout::kinks`] cut a band into at most this many pieces.
pub(super) const MOST_PIECES: usize = 3;

/// Levels above those that are solved.
pub(super) const GHOSTS: usize = 3;

/// One level of spare wealth.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Column {
    pub(super) head: Fields,
    /// `R`'s divided differences on each piece, from the second on, per share of its width.
    pub(super) pieces: [Fields; MOST_PIECES],
}

/// What all the sheets of one solve share.
#[derive(Debug, Clone)]
pub(super) struct Layout {
    /// The levels of spare wealth: the log of the lowest, the step in that, and their number.
    pub(super) lowest: f64,
    pub(super) spacing: f64,
    pub(super) count: usize,
    /// The lowest and the highest level.
    pub(super) ends: (f64, f64),
    /// Where bands are cut into pieces, ascending: the holdings that need no closing, and the covers.
    pub(super) kinks: Vec<f64>,
}

impl Layout {
    pub(super) fn level(&self, index: usize) -> f64 {
        (self.lowest + index as f64 * self.spacing).exp()
    }

    /// The levels that are solved. The rest only keep differences across them central.
    pub(super) fn solved(&self) -> usize {
        self.count.saturating_sub(GHOSTS).max(1)
    }

    /// Completes the solved `columns`. A rich investor's value and band are lines in spare wealth.
    #[inline(always)]
    pub(super) fn extend(&self, columns: &mut Vec<Column>) {
        let growth = self.spacing.exp();
        while let (&[.., below, top], true) = (&columns[..], columns.len() < self.count) {
            let mut head: Fields =
                std::array::from_fn(|i| top.head[i] + growth * (top.head[i] - below.head[i]));
            let fall = (below.head[LOG] - top.head[LOG]).exp();
            head[LOG] = top.head[LOG] + larger(1.0 + (1.0 - fall) / growth, 1.0 / growth).ln();
            for side in OUTER {
                head[side] = top.head[side] + (top.head[side] - below.head[side]) / growth;
            }
            columns.push(Column { head, ..top });
        }
    }

    fn cells(&self) -> usize {
        (self.count - 1).max(1)
    }

    /// The cell that holds `log`, and how far along it.
    #[inline(always)]
    fn locate(&self, log: f64) -> (usize, f64) {
        let place = (log - self.lowest) / self.spacing;
        let place = smaller(larger(place, 0.0), (self.count - 1) as i32 as f64);
        let cell = (place as i32).min(self.cells() as i32 - 1);
        (cell as usize, place - f64::from(cell))
    }
}

/// `z = floor + exp(log) × money`, and its two slopes over `exp(log)`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reading {
    pub(super) log: f64,
    pub(super) money: f64,
    pub(super) by_spare: f64,
    pub(super) by_shares: f64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Sheet {
    /// The certainty equivalent of holding the `cover` with nothing to spare.
    pub(super) floor: f64,
    pub(super) cover: f64,
    /// Spare wealth counts each share over the cover as worth this much more than its mid price. That is
    /// the cost of trading to the cover from the side that the band is on, so that a trade towards it leaves
    /// spare wealth as it was. It is the only trade open to one who has nearly run out.
    pub(super) premium: f64,
    /// That side: 0 below the cover, and 1 above it.
    pub(super) side: usize,
    /// Whether nothing to spare still leaves a choice of holdings, and so more than the floor.
    pub(super) is_free: bool,
    /// A quintic for each cell between levels: of the heads, and then of each piece.
    quintics: Vec<[Fields; 6]>,
}

impl Sheet {
    /// Joins the levels' `columns` by quintics with two continuous derivatives.
    #[inline(always)]
    pub(super) fn fit(&mut self, layout: &Layout, columns: &[Column]) {
        self.quintics.clear();
        for part in 0..layout.kinks.len() + 2 {
            let at =
                |i: usize| if part == 0 { columns[i].head } else { columns[i].pieces[part - 1] };
            let mut low = jet(at, 0, layout.count);
            if part == 0 && layout.count > 1 {
                // This slope is carried far below the levels, where a local one would amplify noise.
                let far = ((tuned::CHORD / layout.spacing).ceil() as usize).min(layout.count - 1);
                low[1][LOG] = (columns[far].head[LOG] - low[0][LOG]) / far as f64;
            }
            for cell in 0..layout.cells() {
                let high = jet(at, (cell + 1).min(layout.count - 1), layout.count);
                let mut quintic = quintic(&low, &high);
                // An edge that sticks to a kink or a bound must not be nudged across it.
                for edge in
                    EDGES.into_iter().filter(|&edge| part == 0 && low[0][edge] == high[0][edge])
                {
                    quintic[1..].iter_mut().for_each(|terms| terms[edge] = 0.0);
                }
                self.quintics.push(quintic);
                low = high;
            }
        }
    }

    /// How many times further from the cover holdings lie with `spare` than at the nearest level. Beyond
    /// the levels, the investor is a scaled copy of that level's.
    #[inline(always)]
    fn stretch(&self, layout: &Layout, spare: f64) -> f64 {
        let is_free = self.is_free && spare < layout.ends.0 && layout.count > 1;
        if is_free { 1.0 } else { spare / smaller(larger(spare, layout.ends.0), layout.ends.1) }
    }

    /// The value with `spare`, whose logarithm is `log`, and with `shares`, before the trade that is due.
    #[inline(always)]
    pub(super) fn read<S: Simd>(
        &self,
        simd: S,
        layout: &Layout,
        (spare, log): (f64, f64),
        shares: f64,
    ) -> Reading {
        let (cell, along) = layout.locate(log);
        let (head, moves) = horner(simd, &self.quintics[cell], along);
        let is_inside = layout.ends.0 < spare && spare < layout.ends.1;
        let shares = match is_inside {
            true => shares,
            false => self.cover + (shares - self.cover) / self.stretch(layout, spare),
        };

        // `R`, its derivative by level at a fixed holding, and its slope in the holding.
        let line = |side: usize, shares: f64| {
            let (apart, own) = (shares - self.cover, if side == self.side { 0.0 } else { 1.0 });
            let [value, drift] =
                [&head, &moves].map(|of| own * of[OTHER] + of[OUTER[side]] * apart);
            (value, drift, head[OUTER[side]])
        };
        let (gain, drift, slope) = if shares <= head[EDGES[0]] {
            line(0, shares)
        } else if shares >= head[EDGES[1]] {
            line(1, shares)
        } else {
            // Each end of the piece: its holding and `R` there, and how both move by level.
            let edge = |side: usize| {
                let (at, shift) = (head[EDGES[side]], moves[EDGES[side]]);
                let (value, drift, slope) = line(side, at);
                [at, value, shift, drift + slope * shift]
            };
            let (mut start, mut end, mut piece) = (edge(0), edge(1), 0);
            for (i, &kink) in layout.kinks.iter().enumerate().take(MOST_PIECES - 1) {
                let own = [kink, head[KINKS + i], 0.0, moves[KINKS + i]];
                piece += usize::from(kink <= shares);
                if start[0] < kink && kink < end[0] {
                    *if kink <= shares { &mut start } else { &mut end } = own;
                }
            }
            let (terms, term_moves) =
                horner(simd, &self.quintics[(piece + 1) * layout.cells() + cell], along);
            let [width, rise, widening, rising] = std::array::from_fn(|i| end[i] - start[i]);
            let per_width = width.recip();
            let part = (shares - start[0]) * per_width;
            let (bulge, turn) = newton_form(&terms, part);
            let slope = larger(smaller(rise * per_width + turn, head[OUTER[0]]), head[OUTER[1]]);
            let bulging = widening * bulge + width * newton_form(&term_moves, part).0;
            let drift = start[3] + part * rising + bulging - slope * (start[2] + part * widening);
            (start[1] + part * rise + width * bulge, drift, slope)
        };

        let level = smaller(larger(spare, layout.ends.0), layout.ends.1);
        let (money, per_log) = (level + gain, 1.0 / (layout.spacing * level));
        let by_spare = 1.0 + (moves[LOG] * money + drift) * per_log;
        if is_inside {
            return Reading { log: head[LOG], money, by_spare, by_shares: slope };
        }
        if self.is_free && spare < level && layout.count > 1 {
            let money = money + by_spare * (spare - level);
            return Reading { log: head[LOG], money, by_spare, by_shares: slope };
        }
        // Beyond the levels, what spare wealth adds goes on as a power of it.
        let (ratio, power) = (spare / level, moves[LOG] / layout.spacing);
        let beyond = log - layout.lowest - (cell as f64 + along) * layout.spacing;
        Reading {
            log: head[LOG] + power * beyond,
            money: ratio * money,
            by_spare: ((1.0 + power) * money - slope * (shares - self.cover)) / level,
            by_shares: slope,
        }
    }

    /// One field of the head at the log `log` of spare wealth.
    #[inline(always)]
    fn field(&self, layout: &Layout, field: usize, log: f64) -> f64 {
        let (cell, along) = layout.locate(log);
        self.quintics[cell].iter().rev().fold(0.0, |value, terms| value * along + terms[field])
    }

    /// The band with `spare` wealth, whose logarithm is `log`.
    #[inline(always)]
    pub(super) fn band(&self, layout: &Layout, (spare, log): (f64, f64)) -> Band {
        let stretch = self.stretch(layout, spare);
        let [lower, upper] =
            EDGES.map(|edge| self.cover + (self.field(layout, edge, log) - self.cover) * stretch);
        Band { lower, upper: larger(lower, upper) }
    }

    /// `L` near `log`, and its first two differences over `apart`.
    #[inline(always)]
    pub(super) fn outline(&self, layout: &Layout, log: f64, apart: f64) -> [f64; 3] {
        let log = larger(log, layout.lowest + apart);
        let [low, own, high] =
            [-apart, 0.0, apart].map(|shift| self.field(layout, LOG, log + shift));
        [own, 0.5 * (high - low) / apart, (high - 2.0 * own + low) / (apart * apart)]
    }
}

#[cfg(test)]
mod tests {
    use pulp::Scalar;

    use super::*;

    #[test]
    fn a_reading_s_slopes_are_those_of_its_value_everywhere() {
        let ends = (1.0, 4.0_f64.exp());
        let layout = Layout { lowest: 0.0, spacing: 0.5, count: 9, ends, kinks: vec![0.0] };
        let column = |i: usize| {
            let x = 0.1 * i as f64;
            let head = [
                x.sin(),
                -0.3 - x,
                0.2 + x * x,
                0.1 + 0.1 * x,
                -0.1,
                -0.2 - 0.1 * x,
                -0.11 - 0.1 * x,
                0.0,
            ];
            Column { head, pieces: [[0.002 * x, -0.001, 0.003, 0.001 * x, 0.0, 0.0, 0.0, 0.0]; 3] }
        };
        let mut sheet = Sheet { cover: 1.0, ..Sheet::default() };
        sheet.fit(&layout, &Vec::from_iter((0..9).map(column)));
        let read = |spare: f64, shares| {
            let found = sheet.read(Scalar::new(), &layout, (spare, spare.ln()), shares);
            [found.money, found.by_spare, found.by_shares].map(|part| part * found.log.exp())
        };
        for spare in [0.3, 1.2, 9.0, 40.0, 90.0] {
            for shares in [-2.0, -0.2, 0.1, 3.0] {
                let [_, by_spare, by_shares] = read(spare, shares);
                let across = read(spare + 1e-5, shares)[0] - read(spare - 1e-5, shares)[0];
                let along = read(spare, shares + 1e-5)[0] - read(spare, shares - 1e-5)[0];
                let off = (across / 2e-5 - by_spare).abs() + (along / 2e-5 - by_shares).abs();
                assert!(off < 1e-7, "{spare} {shares}: {off}");
            }
        }
    }
}
