//! The Thomas algorithm on many lines at once.
//!
//! Each step of the recurrence waits for the one before it. Advancing a batch of lines together
//! fills that wait with work from the others.

/// Lines advanced together.
const BATCH: usize = 4;

/// Tridiagonal lines with a unit diagonal, one after another, and their factors.
#[derive(Debug, Clone, Default)]
pub(crate) struct Tridiagonals {
    pub(crate) length: usize,
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
    /// Reciprocals of the pivots.
    pivots: Vec<f64>,
}

impl Tridiagonals {
    /// Factors `lines`, without pivoting; diagonal dominance makes that stable.
    pub(crate) fn factor(&mut self, lines: &[usize]) {
        self.pivots.resize(self.lower.len(), 1.0);
        for batch in lines.chunks(BATCH) {
            for k in 1..self.length {
                for i in batch.iter().map(|line| line * self.length + k) {
                    self.pivots[i] =
                        1.0 / (1.0 - self.lower[i] * self.upper[i - 1] * self.pivots[i - 1]);
                }
            }
        }
    }

    /// Replaces the right-hand sides of `lines` in `values` by their solutions.
    pub(crate) fn solve(&self, lines: &[usize], values: &mut [f64]) {
        let (batches, rest) = lines.as_chunks::<BATCH>();
        batches.iter().for_each(|&batch| self.solve_batch(batch, values));
        match *rest {
            [a] => self.solve_batch([a], values),
            [a, b] => self.solve_batch([a, b], values),
            [a, b, c] => self.solve_batch([a, b, c], values),
            _ => {}
        }
    }

    fn solve_batch<const N: usize>(&self, lines: [usize; N], values: &mut [f64]) {
        let starts = lines.map(|line| line * self.length);
        let mut carried = [0.0; N];
        for k in 0..self.length {
            for (carried, start) in carried.iter_mut().zip(starts) {
                let (i, pivot) = (start + k, self.pivots[start + k]);
                *carried = values[i] * pivot - self.lower[i] * pivot * *carried;
                values[i] = *carried;
            }
        }
        for k in (0..self.length - 1).rev() {
            for (carried, start) in carried.iter_mut().zip(starts) {
                let i = start + k;
                *carried = values[i] - self.upper[i] * self.pivots[i] * *carried;
                values[i] = *carried;
            }
        }
    }
}
