//! Continuous, piecewise linear functions of the holding. They need not be convex.

/// Slopes that agree to this share are one line, split by rounding.
const SAME_SLOPE: f64 = 1e-11;

/// The line `intercept + slope × y`, from `from` to the start of the next piece.
#[derive(Debug, Clone, Copy)]
struct Piece {
    from: f64,
    slope: f64,
    intercept: f64,
}

impl Piece {
    fn is_parallel(&self, slope: f64) -> bool {
        (self.slope - slope).abs() <= SAME_SLOPE * slope.abs()
    }

    fn crossing(&self, other: &Self) -> f64 {
        (other.intercept - self.intercept) / (self.slope - other.slope)
    }
}

/// The first piece starts at −∞.
#[derive(Debug, Clone)]
pub(super) struct Piecewise(Vec<Piece>);

impl Piecewise {
    /// The function that is `value` at `corner`, with these slopes below and above it.
    pub(super) fn corner(corner: f64, value: f64, slopes: [f64; 2]) -> Self {
        let mut function = Self(Vec::with_capacity(2));
        for (from, slope) in [f64::NEG_INFINITY, corner].into_iter().zip(slopes) {
            function.push(from, Piece { from, slope, intercept: value - slope * corner });
        }
        function
    }

    pub(super) fn pieces(&self) -> usize {
        self.0.len()
    }

    pub(super) fn at(&self, y: f64) -> f64 {
        let piece = self.0[self.0.partition_point(|piece| piece.from <= y).max(1) - 1];
        piece.intercept + piece.slope * y
    }

    /// Adds `slope × y`.
    pub(super) fn tilt(&mut self, slope: f64) {
        self.0.iter_mut().for_each(|piece| piece.slope += slope);
    }

    fn push(&mut self, from: f64, line: Piece) {
        if self.0.last().is_none_or(|last| !last.is_parallel(line.slope)) {
            self.0.push(Piece { from, ..line });
        }
    }

    fn end_of(&self, index: usize) -> f64 {
        self.0.get(index + 1).map_or(f64::INFINITY, |next| next.from)
    }

    /// The larger of two functions for a `sign` of 1, and the smaller for −1.
    pub(super) fn envelope(&self, other: &Self, sign: f64) -> Self {
        let mut result = Self(Vec::with_capacity(self.pieces() + other.pieces() + 1));
        let (mut i, mut j, mut from) = (0, 0, f64::NEG_INFINITY);
        while from < f64::INFINITY {
            let (a, b, to) = (self.0[i], other.0[j], self.end_of(i).min(other.end_of(j)));
            if a.is_parallel(b.slope) {
                result.push(from, if sign * (a.intercept - b.intercept) > 0.0 { a } else { b });
            } else {
                let (before, after) =
                    if sign * (a.slope - b.slope) < 0.0 { (a, b) } else { (b, a) };
                let crossing = a.crossing(&b);
                if crossing > from {
                    result.push(from, before);
                }
                if crossing < to || crossing.is_nan() {
                    result.push(crossing.max(from), after);
                }
            }
            (i, j) =
                (i + usize::from(self.end_of(i) == to), j + usize::from(other.end_of(j) == to));
            from = to;
        }
        result
    }

    /// `min over x ≤ y of f(x) + slope × (y − x)`. The first piece must be no steeper upwards.
    fn capped(&self, slope: f64) -> Self {
        let (mut result, mut cap) = (Self(Vec::with_capacity(self.pieces() + 1)), None::<Piece>);
        for (index, &piece) in self.0.iter().enumerate() {
            match cap {
                Some(line) if piece.slope < slope && piece.crossing(&line) < self.end_of(index) => {
                    result.push(piece.crossing(&line).max(piece.from), piece);
                    cap = None;
                }
                Some(_) => {}
                None if piece.slope > slope && index > 0 => {
                    let intercept = piece.intercept + (piece.slope - slope) * piece.from;
                    result.push(piece.from, *cap.insert(Piece { slope, intercept, ..piece }));
                }
                None => result.push(piece.from, piece),
            }
        }
        result
    }

    /// `y ↦ f(−y)`.
    fn mirrored(mut self) -> Self {
        for index in 0..self.pieces() {
            let piece = self.0[index];
            self.0[index] = Piece { from: -self.end_of(index), slope: -piece.slope, ..piece };
        }
        self.0.reverse();
        self
    }

    /// The least of `f(x)` plus the cash that it takes to trade from `y` to `x` at these prices.
    pub(super) fn after_trading(&self, bid: f64, ask: f64) -> Self {
        self.capped(-bid).mirrored().capped(ask).mirrored()
    }
}
