//! The band at one level of spare wealth: its edges are roots, and no holding is on a grid.

use pulp::Simd;

use super::hold::{Hold, Point};
use super::polynomial::{KNOTS, hermite};
use super::sheet::{Column, EDGES, KINKS, LOG, OTHER, OUTER, Sheet};
use crate::lattice::trade::Line;
use crate::math::simd::{larger, smaller};
use crate::tuning::spare as tuned;

/// Where an edge is expected, and how fast a share's worth falls with the holding there.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Guess {
    pub(super) shares: f64,
    pub(super) bend: f64,
}

/// The terms of trade at one node.
pub(super) struct Market<'a> {
    /// The costs of buying and of selling, as slopes.
    pub(super) slopes: [f64; 2],
    /// Solvency: spare wealth plus each of these lines in the holding must not be negative.
    pub(super) limits: &'a [Line],
    pub(super) bounds: (f64, f64),
    /// An edge is found once a share's worth is this near its cost.
    pub(super) close: f64,
    /// Whether a guess's bend can be relied on with no secant.
    pub(super) is_smooth: bool,
    /// A holding this far from a kink is on one side of it.
    pub(super) nudge: f64,
}

/// A holding that the band may not pass, and how it moves with spare wealth.
#[derive(Clone, Copy)]
struct Cap {
    shares: f64,
    by_spare: f64,
}

/// An edge: the point on it, and the value's slope beyond it.
#[derive(Clone, Copy)]
struct Edge {
    point: Point,
    outer: f64,
}

impl Market<'_> {
    fn caps(&self, spare: f64) -> [Cap; 2] {
        let mut caps = [self.bounds.0, self.bounds.1].map(|shares| Cap { shares, by_spare: 0.0 });
        for line in self.limits {
            let by_spare = -line.slope.recip();
            let shares = (spare + line.intercept) * by_spare;
            if line.slope > 0.0 && shares > caps[0].shares {
                caps[0] = Cap { shares: smaller(shares, self.bounds.1), by_spare };
            } else if line.slope < 0.0 && shares < caps[1].shares {
                caps[1] = Cap { shares: larger(shares, self.bounds.0), by_spare };
            }
        }
        caps[1].shares = larger(caps[0].shares, caps[1].shares);
        caps
    }

    /// The holding within `caps` at which one more share is worth its cost on the `own` side, by a safeguarded secant.
    /// `guess` is left at what was found.
    #[inline(always)]
    fn edge<S: Simd>(
        &self,
        hold: &mut Hold<S>,
        (spare, caps): (f64, [Cap; 2]),
        (own, width): (usize, f64),
        guess: &mut Guess,
    ) -> Edge {
        let (mut bracket, mut is_tried) = (caps.map(|cap| cap.shares), [false; 2]);
        let mut shares = smaller(larger(guess.shares, bracket[0]), bracket[1]);
        let (mut last, mut inner, mut tries) = (None::<(f64, f64)>, None, 0);
        let cost = self.slopes[own];
        let (point, by_spare) = loop {
            let point = hold.at(spare, shares);
            let miss = point.by_shares / point.by_spare - cost;
            let side = usize::from(miss > 0.0);
            (bracket[1 - side], is_tried[1 - side], tries) = (shares, true, tries + 1);
            if shares == caps[side].shares {
                break (point, caps[side].by_spare);
            }
            if miss.abs() < tuned::EXACT * self.close {
                break (point, 0.0);
            }
            // At a kink, the band needs the slope on its own side.
            inner = if side == own { Some(point) } else { inner };
            let is_narrow =
                bracket[1] - bracket[0] < larger(3.0 * self.nudge, tuned::STUCK * width);
            if (is_narrow && is_tried == [true; 2]) || tries == tuned::MOST_TRIES {
                break (inner.unwrap_or(point), 0.0);
            }
            if let Some((before, missed)) = last {
                let bend = (missed - miss) / (shares - before);
                guess.bend = if bend > 0.0 { bend } else { tuned::FLATTER * guess.bend };
            }
            let step = miss / guess.bend;
            let mut next = shares + step;
            let is_free = bracket[0] < next && next < bracket[1];
            if !is_free {
                next = if is_tried[side] { 0.5 * (shares + bracket[side]) } else { bracket[side] };
            }
            // An edge may stick to a kink, so each is tried from both sides on the way.
            let (aim, mut is_across) = (next, false);
            for kink in &hold.layout.kinks {
                for stop in [kink - self.nudge, kink + self.nudge] {
                    if (stop - shares) * (next - stop) > 0.0 {
                        next = stop;
                    }
                }
            }
            for kink in &hold.layout.kinks {
                is_across |= (kink - shares) * (next - kink) >= 0.0;
            }
            let is_near = miss.abs() < self.close && step.abs() < tuned::NEAR_EDGE * width;
            if is_free && next == aim && !is_across && is_near && (self.is_smooth || last.is_some())
            {
                let by_shares = cost * point.by_spare;
                let value = point.value + 0.5 * step * (point.by_shares + by_shares);
                break (Point { shares: next, value, by_shares, ..point }, 0.0);
            }
            (last, shares) = ((!is_across).then_some((shares, miss)), next);
        };
        guess.shares = point.shares;
        // A trade's cost also moves a cap that the edge sits on.
        let along = point.by_spare + point.by_shares * by_spare;
        let marginal = along / larger(1.0 + cost * by_spare, tuned::LEAST_GIVE);
        Edge { point, outer: cost * larger(marginal, point.by_spare) }
    }

    /// The column with `spare` wealth, for `sheet`.
    #[inline(always)]
    pub(super) fn column<S: Simd>(
        &self,
        hold: &mut Hold<S>,
        (spare, sheet): (f64, &Sheet),
        guesses: &mut [Guess; 2],
    ) -> Column {
        let (layout, mut caps) = (hold.layout, self.caps(spare));
        let width = guesses[1].shares - guesses[0].shares;
        let mut edges = [Edge { point: Point::default(), outer: 0.0 }; 2];
        for side in 0..2 {
            edges[side] = self.edge(hold, (spare, caps), (side, width), &mut guesses[side]);
            if edges[0].point.shares > caps[0].shares {
                caps[0] = Cap { shares: edges[0].point.shares, by_spare: 0.0 };
            }
        }
        let [lower, upper] = edges.map(|edge| edge.point);
        let line = |side: usize, shares: f64| {
            edges[side].point.value + edges[side].outer * (shares - edges[side].point.shares)
        };
        let origin = line(sheet.side, sheet.cover);
        let added = origin - sheet.floor;
        let mut column = Column::default();
        // Holding the cover alone adds all the spare wealth to the floor, so a search that found much less
        // has gone astray.
        if !(tuned::ASTRAY * spare..f64::MAX).contains(&added) {
            for side in 0..2 {
                (column.head[EDGES[side]], column.head[OUTER[side]]) =
                    (sheet.cover, self.slopes[side]);
            }
            for (i, kink) in layout.kinks.iter().map(|kink| kink - sheet.cover).enumerate() {
                column.head[KINKS + i] = kink * self.slopes[usize::from(kink > 0.0)];
            }
            return column;
        }
        let scale = spare / added;
        column.head[LOG] = -scale.ln();
        column.head[OTHER] = (line(1 - sheet.side, sheet.cover) - origin) * scale;
        for (side, Edge { point, outer }) in edges.into_iter().enumerate() {
            let kink =
                layout.kinks.iter().find(|kink| (*kink - point.shares).abs() < 2.0 * self.nudge);
            column.head[EDGES[side]] = kink.copied().unwrap_or(point.shares);
            column.head[OUTER[side]] = outer * scale;
        }
        for (i, &kink) in layout.kinks.iter().enumerate() {
            column.head[KINKS + i] =
                (line(usize::from(kink > lower.shares), kink) - origin) * scale;
        }
        let width = upper.shares - lower.shares;
        for piece in 0..layout.kinks.len() + 1 {
            let from = piece.checked_sub(1).map_or(f64::MIN, |i| layout.kinks[i] + self.nudge);
            let to = layout.kinks.get(piece).map_or(f64::MAX, |kink| kink - self.nudge);
            let (from, to) = (larger(from, lower.shares), smaller(to, upper.shares));
            if to - from <= 2.0 * self.nudge {
                continue;
            }
            // A sliver's values differ by less than its edge's error, so only its slopes are used.
            let is_sliver = to - from < tuned::SLIVER * width || width < tuned::THIN * self.nudge;
            let (mut points, per_share) = ([(0.0, 0.0); 5], scale / (to - from));
            for (i, part) in [0.0, 1.0].iter().chain(&KNOTS).enumerate() {
                let point = match i {
                    0 if from == lower.shares => lower,
                    1 if to == upper.shares => upper,
                    _ => hold.at(spare, from + part * (to - from)),
                };
                if i == 1 && to < upper.shares {
                    column.head[KINKS + piece] = (point.value - origin) * scale;
                }
                let slope = larger(smaller(point.by_shares, edges[0].outer), edges[1].outer);
                points[i] = ((point.value - lower.value) * per_share, slope * scale);
                if i == 1 && is_sliver {
                    column.pieces[piece][0] = 0.5 * (points[1].1 - points[0].1);
                    break;
                } else if i == 2 || i == 4 {
                    // The middle says whether the piece is more than a cubic.
                    let terms = hermite(&points[..=i]);
                    column.pieces[piece] = terms;
                    if terms[2].abs() + terms[3].abs()
                        < tuned::PLAIN * (self.slopes[0] - self.slopes[1])
                    {
                        break;
                    }
                }
            }
        }
        column
    }
}
