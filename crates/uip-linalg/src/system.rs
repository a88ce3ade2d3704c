//! Assembling and solving one system.

use sprs::{CsMat, CsMatViewI, TriMat};

use crate::krylov;
use crate::thomas::Tridiagonals;

const MOST_ROUNDS: usize = 200;
/// Krylov directions kept at a time; each costs two vectors of memory.
const DEPTH: usize = 12;

/// One equation, within its own line: `lower × x[i−1] + diagonal × x[i] + upper × x[i+1] + … = rhs`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Row {
    /// Ignored at the start of a line.
    pub lower: f64,
    /// Must not be zero.
    pub diagonal: f64,
    /// Ignored at the end of a line.
    pub upper: f64,
    /// The right-hand side.
    pub rhs: f64,
}

/// When a solve may stop. An equation's relative residual is its residual over `|x| + floor`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Accuracy {
    /// The largest relative residual allowed.
    pub tolerance: f64,
    /// The size below which residuals are absolute.
    pub floor: f64,
    /// Also stop once the residual has shrunk by this factor; 0 never does.
    pub reduction: f64,
}

/// The residual stayed above the tolerance.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
#[error("the linear solver stopped at a relative residual of {residual:.1e}")]
#[non_exhaustive]
pub struct NotSolved {
    /// The largest relative residual of any equation; infinite if one was not a number.
    pub residual: f64,
}

/// A system of coupled tridiagonal lines. Rows are stored divided by their diagonals, so a residual
/// is in the unit of the unknowns. Its storage is reused after [`clear`](Self::clear).
#[derive(Debug, Clone)]
pub struct LineSystem {
    lines: Tridiagonals,
    rhs: Vec<f64>,
    /// The couplings between lines, in compressed rows.
    starts: Vec<u32>,
    columns: Vec<u32>,
    weights: Vec<f64>,
    /// The next row's place in its line.
    place: usize,
}

impl LineSystem {
    /// An empty system whose lines have `length` unknowns (at least 1).
    pub fn new(length: usize) -> Self {
        let mut lines = Tridiagonals::default();
        lines.length = length.max(1);
        Self { lines, rhs: vec![], starts: vec![0], columns: vec![], weights: vec![], place: 0 }
    }

    /// Removes every row.
    pub fn clear(&mut self) {
        for values in
            [&mut self.lines.lower, &mut self.lines.upper, &mut self.rhs, &mut self.weights]
        {
            values.clear();
        }
        self.columns.clear();
        self.starts.truncate(1);
        self.place = 0;
    }

    /// Appends an equation, with its `(unknown, coefficient)` pairs in other lines.
    #[inline(always)]
    pub fn push(&mut self, row: Row, couplings: &mut [(usize, f64)]) {
        let scale = row.diagonal.recip();
        let (first, last) = (self.place == 0, self.place + 1 == self.lines.length);
        self.place = if last { 0 } else { self.place + 1 };
        self.lines.lower.push(if first { 0.0 } else { row.lower * scale });
        self.lines.upper.push(if last { 0.0 } else { row.upper * scale });
        self.rhs.push(row.rhs * scale);
        if couplings.is_empty() {
            return self.starts.push(self.columns.len() as u32);
        }
        couplings.sort_unstable_by_key(|&(column, _)| column);
        for same in couplings.chunk_by(|a, b| a.0 == b.0) {
            self.columns.push(same[0].0 as u32);
            self.weights.push(scale * same.iter().map(|(_, weight)| weight).sum::<f64>());
        }
        self.starts.push(self.columns.len() as u32);
    }

    /// Appends a whole line of equations `x = value`.
    pub fn push_known(&mut self, values: &[f64]) {
        let rows = self.rhs.len() + values.len();
        self.rhs.extend_from_slice(values);
        self.lines.lower.resize(rows, 0.0);
        self.lines.upper.resize(rows, 0.0);
        self.starts.resize(rows + 1, self.columns.len() as u32);
    }

    fn couplings(&self) -> CsMatViewI<'_, f64, u32> {
        CsMatViewI::new(
            (self.rhs.len(), self.rhs.len()),
            &self.starts,
            &self.columns,
            &self.weights,
        )
    }

    /// The whole matrix and the right-hand side, each row divided by its diagonal.
    pub fn to_sparse(&self) -> (CsMat<f64>, &[f64]) {
        let mut matrix = TriMat::new((self.rhs.len(), self.rhs.len()));
        for (i, (&lower, &upper)) in self.lines.lower.iter().zip(&self.lines.upper).enumerate() {
            let entries = [(i.wrapping_sub(1), lower), (i, 1.0), (i + 1, upper)];
            entries
                .into_iter()
                .filter(|entry| entry.1 != 0.0)
                .for_each(|(j, entry)| matrix.add_triplet(i, j, entry));
        }
        self.couplings()
            .iter()
            .for_each(|(&entry, (i, j))| matrix.add_triplet(i as usize, j as usize, entry));
        (matrix.to_csr(), &self.rhs)
    }

    /// Improves `x` to `accuracy`, and returns the number of sweeps that took.
    ///
    /// A sweep solves the `batches` of lines in order and then in reverse. It is exact for
    /// couplings that all point one way along that order, so few are needed when they mostly do.
    /// Lines in a batch are solved together; lines in none must hold their solution already.
    ///
    /// # Panics
    ///
    /// If `x` is not as long as the system, or a line or a coupling lies outside it.
    pub fn solve(
        &mut self,
        x: &mut [f64],
        batches: &[Vec<usize>],
        accuracy: Accuracy,
    ) -> Result<usize, NotSolved> {
        assert!(x.len() == self.rhs.len() && self.place == 0, "one unknown a row, in whole lines");
        let Accuracy { tolerance, floor, reduction } = accuracy;
        let (mut residual, mut sweeps) = (self.residual(x, batches, floor), 0);
        let goal = tolerance.max(reduction * residual.min(1.0));
        if residual > goal {
            self.lines.factor(&batches.concat());
        }
        let mut scratch =
            vec![0.0; self.lines.length * batches.iter().map(Vec::len).max().unwrap_or(0)];
        let mut slow = false;
        for _ in 0..MOST_ROUNDS {
            if residual <= goal || residual == f64::INFINITY {
                break;
            }
            let mut sweep = |x: &mut [f64], forcing: f64| {
                sweeps += 1;
                self.sweep(x, batches, forcing, &mut scratch);
            };
            if slow {
                let mut change = |from: &[f64], forcing: f64, sign: f64| {
                    let mut swept = from.to_vec();
                    sweep(&mut swept, forcing);
                    swept.iter().zip(from).map(|(swept, from)| sign * (swept - from)).collect()
                };
                krylov::improve(
                    x,
                    change(x, 1.0, 1.0),
                    DEPTH,
                    (0.1 * goal / residual).max(1e-6),
                    |direction| change(direction, 0.0, -1.0),
                );
            }
            sweep(x, 1.0);
            let before = std::mem::replace(&mut residual, self.residual(x, batches, floor));
            slow |= residual > 0.4 * before;
        }
        if residual <= goal { Ok(sweeps) } else { Err(NotSolved { residual }) }
    }

    /// The sum of a row's couplings, which are stored between its two `ends`.
    #[inline(always)]
    fn coupled(&self, ends: &[u32], x: &[f64]) -> f64 {
        let entries = ends[0] as usize..ends[1] as usize;
        let pairs = self.columns[entries.clone()].iter().zip(&self.weights[entries]);
        pairs.fold(0.0, |sum, (&column, weight)| sum + weight * x[column as usize])
    }

    /// One symmetric block Gauss–Seidel sweep, with the right-hand side scaled by `forcing`.
    fn sweep(&self, x: &mut [f64], batches: &[Vec<usize>], forcing: f64, scratch: &mut [f64]) {
        let length = self.lines.length;
        for batch in batches.iter().chain(batches.iter().rev().skip(1)) {
            for (&line, rhs) in batch.iter().zip(scratch.chunks_mut(length)) {
                let rows = self.starts[line * length..].windows(2).zip(&self.rhs[line * length..]);
                for (rhs, (ends, given)) in rhs.iter_mut().zip(rows) {
                    *rhs = forcing * given - self.coupled(ends, x);
                }
            }
            for (&line, rhs) in batch.iter().zip(scratch.chunks(length)) {
                x[line * length..][..length].copy_from_slice(rhs);
            }
            self.lines.solve(batch, x);
        }
    }

    fn residual(&self, x: &[f64], batches: &[Vec<usize>], floor: f64) -> f64 {
        let (mut worst, length) = (0.0, self.lines.length);
        for i in batches.iter().flatten().flat_map(|line| line * length..(line + 1) * length) {
            let here = x[i];
            let beside = self.lines.lower[i] * x[i.saturating_sub(1)]
                + self.lines.upper[i] * x[(i + 1).min(x.len() - 1)];
            let (miss, scale) = (
                (self.rhs[i] - here - beside - self.coupled(&self.starts[i..i + 2], x)).abs(),
                here.abs() + floor,
            );
            if !miss.is_finite() {
                return f64::INFINITY;
            }
            if miss > worst * scale {
                worst = (miss / scale).min(f64::MAX);
            }
        }
        worst
    }
}
