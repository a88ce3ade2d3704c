//! The structured solver against Gaussian elimination.

use uip_linalg::{Accuracy, LineSystem, Row};

const EXACTLY: Accuracy = Accuracy { tolerance: 1e-14, floor: 1.0, reduction: 0.0 };

/// An M-matrix that couples each line to its neighbours; `leak` is its excess on the diagonal.
fn system(length: usize, lines: usize, leak: f64) -> LineSystem {
    let noise = |i: usize, salt: f64| (i as f64 * salt).sin().abs();
    let mut system = LineSystem::new(length);
    for i in 0..length * lines {
        let lower = if i % length > 0 { noise(i, 1.3) } else { 0.0 };
        let upper = if (i + 1) % length > 0 { noise(i, 2.9) } else { 0.0 };
        let others = [i.wrapping_sub(length), i + length, i + length]
            .into_iter()
            .filter(|&j| j < length * lines);
        let mut couplings: Vec<(usize, f64)> =
            others.map(|j| (j, -0.1 - noise(i + 3 * j, 0.7))).collect();
        let diagonal =
            leak + lower + upper - couplings.iter().map(|(_, weight)| weight).sum::<f64>();
        system.push(
            Row { lower: -lower, diagonal, upper: -upper, rhs: noise(i, 5.1) - 0.5 },
            &mut couplings,
        );
    }
    system
}

fn eliminate(system: &LineSystem) -> Vec<f64> {
    let (matrix, rhs) = system.to_sparse();
    let (mut a, mut x, n) = (matrix.to_dense(), rhs.to_vec(), rhs.len());
    for pivot in 0..n {
        for row in pivot + 1..n {
            let factor = a[[row, pivot]] / a[[pivot, pivot]];
            if factor != 0.0 {
                (pivot..n).for_each(|column| a[[row, column]] -= factor * a[[pivot, column]]);
                x[row] -= factor * x[pivot];
            }
        }
    }
    for row in (0..n).rev() {
        x[row] = (x[row] - (row + 1..n).map(|column| a[[row, column]] * x[column]).sum::<f64>())
            / a[[row, row]];
    }
    x
}

#[test]
fn it_matches_a_direct_solve_at_every_size_and_batching() {
    for (length, lines, leak) in [
        (1, 1, 1.0),
        (2, 3, 1.0),
        (3, 9, 1.0),
        (255, 1, 0.1),
        (256, 1, 0.1),
        (257, 1, 0.1),
        (7, 20, 1e-3),
    ] {
        let mut system = system(length, lines, leak);
        let exact = eliminate(&system);
        let in_turn: Vec<Vec<usize>> = (0..lines).map(|line| vec![line]).collect();
        let alternate = [0, 1].map(|first| (first..lines).step_by(2).collect::<Vec<_>>());
        for batches in [&in_turn[..], &alternate] {
            let mut x = vec![0.0; exact.len()];
            system.solve(&mut x, batches, EXACTLY).unwrap();
            assert!(
                x.iter().zip(&exact).all(|(x, exact)| (x - exact).abs() < 1e-9),
                "{length} × {lines}"
            );
        }
    }
}

#[test]
fn couplings_that_point_one_way_take_one_sweep() {
    let mut system = LineSystem::new(1);
    for i in 0..50 {
        let mut next: Vec<(usize, f64)> = (i < 49).then_some((i + 1, -1.0)).into_iter().collect();
        system.push(Row { lower: 0.0, diagonal: 1.0, upper: 0.0, rhs: 1.0 }, &mut next);
    }
    let (mut x, batches) = (vec![0.0; 50], (0..50).map(|line| vec![line]).collect::<Vec<_>>());
    assert_eq!(system.solve(&mut x, &batches, EXACTLY), Ok(1));
    assert_eq!(x[0], 50.0);
}

#[test]
fn a_system_with_no_solution_is_an_error() {
    for rhs in [1.0, f64::NAN] {
        let mut system = LineSystem::new(1);
        for other in [1, 0] {
            system.push(Row { lower: 0.0, diagonal: 1.0, upper: 0.0, rhs }, &mut [(other, -1.0)]);
        }
        assert!(
            system.solve(&mut [0.0; 2], &[vec![0], vec![1]], EXACTLY).unwrap_err().residual > 1e-12
        );
    }
}
