//! Roots of monotone functions.

/// Where the falling function `excess` crosses zero, or the nearer of `low` and `high`.
pub(crate) fn bisect(mut low: f64, mut high: f64, excess: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..100 {
        let middle = 0.5 * (low + high);
        if middle == low || middle == high {
            break;
        }
        *if excess(middle) > 0.0 { &mut low } else { &mut high } = middle;
    }
    0.5 * (low + high)
}
