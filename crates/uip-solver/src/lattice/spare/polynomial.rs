//! Interpolation: quintics across levels, and Hermite's polynomial across a piece of a band.

use pulp::Simd;

use crate::math::simd::Lanes;

/// Numbers that are interpolated together.
pub(super) type Fields = [f64; 8];

/// Where a piece is fitted besides its ends, as shares of its width: the Gauss–Lobatto points.
pub(super) const KNOTS: [f64; 3] = [0.5, 0.172_673_2, 0.827_326_8];

/// Central differences of orders 2, 4 and 6: the weights of the first derivative, and of the second.
const CENTRAL: [&[(f64, f64)]; 3] = [
    &[(0.5, 1.0)],
    &[(2.0 / 3.0, 4.0 / 3.0), (-1.0 / 12.0, -1.0 / 12.0)],
    &[(0.75, 1.5), (-0.15, -0.15), (1.0 / 60.0, 1.0 / 90.0)],
];

/// The fields at level `i` of `count`, and their first two derivatives by level.
#[inline(always)]
pub(super) fn jet(at: impl Fn(usize) -> Fields, i: usize, count: usize) -> [Fields; 3] {
    let (own, mut first, mut second) = (at(i), [0.0; 8], [0.0; 8]);
    let room = i.min(count - 1 - i).min(CENTRAL.len());
    if room == 0 {
        let (low, high) = (at(i.saturating_sub(1)), at((i + 1).min(count - 1)));
        return [own, std::array::from_fn(|field| high[field] - low[field]), second];
    }
    for (apart, (odd, even)) in (1..).zip(CENTRAL[room - 1]) {
        let (low, high) = (at(i - apart), at(i + apart));
        for field in 0..8 {
            first[field] += odd * (high[field] - low[field]);
            second[field] += even * ((high[field] - own[field]) + (low[field] - own[field]));
        }
    }
    [own, first, second]
}

/// The fields `along` a cell, and their derivatives by level.
#[inline(always)]
pub(super) fn horner<S: Simd>(simd: S, quintic: &[Fields; 6], along: f64) -> (Fields, Fields) {
    let (mut values, mut slopes) = ([0.0; 8], [0.0; 8]);
    let along = Lanes::new(simd, simd.splat_f64s(along));
    for vector in 0..8 / S::F64_LANES {
        let term = |power: usize| along.with(S::as_simd_f64s(&quintic[power]).0[vector]);
        let (mut value, mut slope) = (term(5).mul_add(along, term(4)), term(5));
        for power in [3, 2, 1, 0] {
            (value, slope) = (value.mul_add(along, term(power)), slope.mul_add(along, value));
        }
        S::as_mut_simd_f64s(&mut values).0[vector] = value.raw;
        S::as_mut_simd_f64s(&mut slopes).0[vector] = slope.raw;
    }
    (values, slopes)
}

/// The quintic on a cell that has these [`jet`]s at its ends.
#[inline(always)]
pub(super) fn quintic(low: &[Fields; 3], high: &[Fields; 3]) -> [Fields; 6] {
    let mut quintic = [[0.0; 8]; 6];
    for field in 0..8 {
        let (value, slope, bend) = (low[0][field], low[1][field], low[2][field]);
        let rise = high[0][field] - value - slope - 0.5 * bend;
        let (turn, flex) = (high[1][field] - slope - bend, high[2][field] - bend);
        (quintic[0][field], quintic[1][field]) = (value, slope);
        quintic[2][field] = 0.5 * bend;
        quintic[3][field] = 10.0 * rise - 4.0 * turn + 0.5 * flex;
        quintic[4][field] = 7.0 * turn - 15.0 * rise - flex;
        quintic[5][field] = 6.0 * rise - 3.0 * turn + 0.5 * flex;
    }
    quintic
}

/// The polynomial that is 0 at 0 and at 1, and has these divided differences from the second on,
/// on the doubled nodes 0, 1 and [`KNOTS`]: its value and slope at `part`.
#[inline(always)]
pub(super) fn newton_form(terms: &Fields, part: f64) -> (f64, f64) {
    let (mut value, mut slope) = (0.0, 0.0);
    for (i, knot) in KNOTS.iter().enumerate().rev() {
        let from = part - knot;
        let line = terms[2 * i + 3] + from * value;
        slope = (slope * from + value) * from + line;
        value = terms[2 * i + 2] + from * line;
    }
    let from = part - 1.0;
    let line = terms[1] + from * value;
    (value, slope) = (terms[0] + from * line, (slope * from + value) * from + line);
    let first = part * value - terms[0];
    (part * first, first + part * (value + part * slope))
}

/// Those divided differences for the polynomial through `points`: a value and a
/// slope at 0, at 1, and at the first of the [`KNOTS`] or at all.
#[inline(always)]
pub(super) fn hermite(points: &[(f64, f64)]) -> Fields {
    let (mut nodes, mut table, count) = ([0.0; 10], [0.0; 10], 2 * points.len());
    for (i, node) in [0.0, 1.0].iter().chain(&KNOTS).enumerate().take(points.len()) {
        (nodes[2 * i], nodes[2 * i + 1], table[2 * i + 1]) = (*node, *node, points[i].1);
        if i > 0 {
            table[2 * i] = (points[i].0 - points[i - 1].0) / (node - nodes[2 * i - 1]);
        }
    }
    for order in 2..count {
        for i in (order..count).rev() {
            table[i] = (table[i] - table[i - 1]) / (nodes[i] - nodes[i - order]);
        }
    }
    std::array::from_fn(|i| table[i + 2])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_piece_reproduces_a_polynomial_of_its_degree() {
        for knots in [0, 1, 3].map(|count| &KNOTS[..count]) {
            let degree = 2 * knots.len() as i32 + 3;
            let exact = |x: f64| (x.powi(degree) - x, f64::from(degree) * x.powi(degree - 1) - 1.0);
            let points = Vec::from_iter([0.0, 1.0].iter().chain(knots).map(|&x| exact(x)));
            let terms = hermite(&points);
            let (found, wanted) = (newton_form(&terms, 0.41), exact(0.41));
            assert!((found.0 - wanted.0).abs() + (found.1 - wanted.1).abs() < 1e-12, "{knots:?}");
        }
    }
}
