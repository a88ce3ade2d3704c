//! Acceleration of a slowly converging linear iteration.

fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Eight running sums, because one would make every addition wait for the last.
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        (0..8).for_each(|i| sums[i] += a[i] * b[i]);
    }
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
}

fn add(to: &mut [f64], factor: f64, other: &[f64]) {
    to.iter_mut().zip(other).for_each(|(to, other)| *to += factor * other);
}

/// Adds to `x` the correction that makes `residual` least over `depth` Krylov directions, where
/// `apply` multiplies by the matrix (the generalised conjugate residual method). It stops early
/// once the residual has shrunk by `reduction`.
pub(crate) fn improve(
    x: &mut [f64],
    mut residual: Vec<f64>,
    depth: usize,
    reduction: f64,
    mut apply: impl FnMut(&[f64]) -> Vec<f64>,
) {
    let enough = reduction * reduction * dot(&residual, &residual);
    let mut basis: Vec<(Vec<f64>, Vec<f64>, f64)> = Vec::with_capacity(depth);
    while basis.len() < depth && dot(&residual, &residual) > enough {
        let (mut image, mut direction) = (apply(&residual), residual.clone());
        for (old_direction, old_image, size) in &basis {
            let overlap = dot(&image, old_image) / size;
            add(&mut image, -overlap, old_image);
            add(&mut direction, -overlap, old_direction);
        }
        let size = dot(&image, &image);
        if !size.is_normal() {
            return;
        }
        let length = dot(&residual, &image) / size;
        add(x, length, &direction);
        add(&mut residual, -length, &image);
        basis.push((direction, image, size));
    }
}
