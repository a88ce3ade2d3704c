//! A search for every place where a costly function, known only to an error, crosses zero.
//!
//! Effort is counted in node updates and never timed, so the answer does not depend on load.

use crate::SolveError;

/// A solve of more updates is no longer quick: about a quarter of a second.
const QUICK_SOLVE: u64 = 60_000_000;
/// The updates that go into looking for more roots once one is known.
const SPARE_WORK: u64 = 30_000_000;
/// Golden sections of a turning point. Its value is then right to about 1e-5 of its curvature.
const SECTIONS: usize = 12;
/// Halvings of the step that went past the last value with a price.
const EDGE_HALVINGS: usize = 4;

/// The log of a value, and by how much the price there exceeds the target.
#[derive(Debug, Clone, Copy)]
pub(super) struct Point {
    pub(super) log: f64,
    pub(super) excess: f64,
    pub(super) error: f64,
    /// Node updates that it took.
    pub(super) work: u64,
}

impl Point {
    fn matches(&self) -> bool {
        self.excess.abs() <= self.error
    }
}

/// Where to look, in logs. Each pair is the lower end and the upper.
pub(super) struct Range {
    pub(super) start: f64,
    pub(super) step: f64,
    /// Searched whatever it takes.
    pub(super) usual: [f64; 2],
    /// Searched while solves stay quick.
    pub(super) far: [f64; 2],
}

pub(super) struct Scan<F> {
    /// The point at a log, if there is a price.
    evaluate: F,
    range: Range,
    /// In order of `log`.
    points: Vec<Point>,
    /// Below and above: the last log tried, and whether it had no price.
    fronts: [(f64, bool); 2],
    work: u64,
    /// The work at which the search ends; none until it has a root.
    limit: Option<u64>,
}

impl<F: Fn(f64) -> Result<Option<Point>, SolveError>> Scan<F> {
    /// Searches `range`, first in the direction in which a function that `rises` has its root.
    pub(super) fn run(evaluate: F, range: Range, rises: bool) -> Result<Self, SolveError> {
        let (points, fronts) = (Vec::from_iter(evaluate(range.start)?), [(range.start, false); 2]);
        let first = usize::from(points.first().is_some_and(|point| (point.excess < 0.0) == rises));
        let mut scan = Self { evaluate, range, points, fronts, work: 0, limit: None };
        for side in [first, 1 - first] {
            scan.walk(side, scan.range.usual[side], u64::MAX)?;
            scan.walk(side, scan.range.far[side], QUICK_SOLVE)?;
        }
        if scan.crossings().is_empty() {
            scan.probe_end(first)?;
            scan.probe_end(1 - first)?;
        }
        if !scan.crossings().is_empty() {
            scan.limit = Some(scan.work + SPARE_WORK);
            // Low values are the cheaper.
            scan.walk(0, scan.range.usual[0], QUICK_SOLVE)?;
            scan.walk(1, scan.range.usual[1], QUICK_SOLVE)?;
            scan.walk(1, scan.range.far[1], SPARE_WORK / 100)?;
        }
        scan.refine_turns()?;
        Ok(scan)
    }

    pub(super) fn points(&self) -> &[Point] {
        &self.points
    }

    /// A bracket for each root that is told apart from the others, nearest to the start first.
    pub(super) fn roots(&self) -> Vec<(Point, Point)> {
        let distance = |(a, b): &(Point, Point)| (0.5 * (a.log + b.log) - self.range.start).abs();
        let mut roots = self.crossings();
        // Between two crossings the price must leave the target by more than its error.
        roots.dedup_by(|next, last| {
            let mut between =
                self.points.iter().filter(|p| (last.1.log..=next.0.log).contains(&p.log));
            let is_same = between.all(Point::matches);
            if is_same && distance(next) < distance(last) {
                *last = *next;
            }
            is_same
        });
        if roots.is_empty() {
            // The price may touch the target without crossing it.
            let nearest =
                self.points.iter().min_by(|a, b| a.excess.abs().total_cmp(&b.excess.abs()));
            roots.extend(nearest.filter(|point| point.matches()).map(|&point| (point, point)));
        }
        roots.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        roots
    }

    /// The logs of the points that match the target, without a break, on either side of `log`.
    pub(super) fn matches_around(&self, log: f64) -> impl Iterator<Item = f64> {
        let (below, above) = self.points.split_at(self.points.partition_point(|p| p.log < log));
        let below = below.iter().rev().take_while(|point| point.matches());
        below.chain(above.iter().take_while(|point| point.matches())).map(|point| point.log)
    }

    fn crossings(&self) -> Vec<(Point, Point)> {
        let pairs = self.points.array_windows().map(|&[a, b]| (a, b));
        pairs.filter(|(a, b)| a.excess * b.excess <= 0.0).collect()
    }

    fn is_spent(&self) -> bool {
        self.limit.is_some_and(|limit| self.work >= limit)
    }

    /// The lowest point for `side` 0, and the highest for 1.
    fn end(&self, side: usize) -> Option<Point> {
        if side == 0 { self.points.first() } else { self.points.last() }.copied()
    }

    /// Adds the point at `log`. A value that cannot be solved has none.
    fn add(&mut self, log: f64) -> Result<Option<Point>, SolveError> {
        let point = match (self.evaluate)(log) {
            Err(SolveError::Interrupted) => return Err(SolveError::Interrupted),
            point => point.ok().flatten(),
        };
        if let Some(point) = point {
            self.work += point.work;
            self.points.insert(self.points.partition_point(|known| known.log < log), point);
        }
        Ok(point)
    }

    /// Steps out on one `side` to `end`, while each solve takes less than `most` updates. The first
    /// root ends a walk.
    fn walk(&mut self, side: usize, end: f64, most: u64) -> Result<(), SolveError> {
        let sign = if side == 0 { -1.0 } else { 1.0 };
        while let (log, false) = self.fronts[side]
            && sign * (end - log) > 1e-9
            && self.end(side).is_none_or(|point| point.work < most)
            && !self.is_spent()
            && (self.limit.is_some() || self.crossings().is_empty())
        {
            let log = log + sign * self.range.step.min(sign * (end - log));
            // Below a start that has no price, one may yet appear.
            let is_over = self.add(log)?.is_none() && (side == 1 || !self.points.is_empty());
            self.fronts[side] = (log, is_over);
        }
        Ok(())
    }

    /// Looks in the last step on one `side`, where a root or a turn has no point beyond it to show it.
    fn probe_end(&mut self, side: usize) -> Result<(), SolveError> {
        let (mut outside, mut is_over) = self.fronts[side];
        if side == 1 && is_over && self.points.iter().all(|point| point.log < self.range.start) {
            (outside, is_over) = (self.range.start, true);
        }
        for _ in 0..if is_over { EDGE_HALVINGS } else { 1 } {
            let Some(end) = self.end(side).filter(|end| end.work < QUICK_SOLVE) else { break };
            let inward = if side == 0 { 0.1 } else { -0.1 } * self.range.step;
            let log = if is_over { 0.5 * (end.log + outside) } else { end.log + inward };
            if self.crossings().is_empty() && self.add(log)?.is_none() {
                outside = log;
            }
        }
        Ok(())
    }

    /// Finds the top of each peak and the bottom of each trough, which may hide two roots, and
    /// which bound the prices that can be reached.
    fn refine_turns(&mut self) -> Result<(), SolveError> {
        let has_root = self.limit.is_some();
        for &[mut a, mut b, mut c] in self.points.clone().array_windows() {
            let sign = (b.excess - a.excess).signum();
            let (left, right) = (sign * (b.excess - a.excess), sign * (b.excess - c.excess));
            let nears_target = sign * b.excess < 0.0;
            if right <= 0.0
                || left.min(right) <= b.error && left.max(right) <= 4.0 * b.error
                || (has_root && !nears_target)
            {
                continue;
            }
            for _ in 0..SECTIONS {
                let has_crossed = nears_target && sign * b.excess > b.error;
                if has_crossed || self.is_spent() || b.work >= QUICK_SOLVE {
                    break;
                }
                const GOLDEN: f64 = 0.381_966;
                let is_right = c.log - b.log > b.log - a.log;
                let wider = if is_right { c.log } else { a.log };
                let Some(new) = self.add(b.log + GOLDEN * (wider - b.log))? else { break };
                match (sign * (new.excess - b.excess) > 0.0, is_right) {
                    (true, true) => (a, b) = (b, new),
                    (true, false) => (c, b) = (b, new),
                    (false, true) => c = new,
                    (false, false) => a = new,
                }
            }
        }
        Ok(())
    }
}
