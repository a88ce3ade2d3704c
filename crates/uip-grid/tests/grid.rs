//! Axes, node kinds and interpolation.

use uip_grid::{Axis, Mesh, NodeKind};

fn mesh() -> Mesh {
    let (shares, cash) =
        (Axis::uniform(0.0, 1.0, 4).unwrap(), Axis::uniform(-100.0, 100.0, 8).unwrap());
    Mesh::new(shares, cash, Axis::logarithmic(25.0, 100.0, 10).unwrap())
}

#[test]
fn bad_axes_are_refused() {
    assert!(Axis::new(vec![]).is_err() && Axis::new(vec![1.0, 1.0]).is_err());
    assert!(Axis::uniform(0.0, 1.0, 0).is_err() && Axis::logarithmic(0.0, 1.0, 4).is_err());
    assert!(Axis::graded((0.0, 1.0), f64::NAN, 1.5, (-1.0, 2.0), &[]).is_err());
}

#[test]
fn a_graded_axis_keeps_its_anchors_and_is_fine_only_in_the_core() {
    let axis = Axis::graded((0.0, 1.0), 0.1, 1.5, (-50.0, 70.0), &[0.333, 500.0]).unwrap();
    let nodes = axis.nodes();
    assert!(nodes.contains(&0.333) && nodes[0] == -50.0 && nodes[nodes.len() - 1] == 70.0);
    assert!(
        nodes
            .windows(2)
            .filter(|cell| cell[0] >= 0.0 && cell[1] <= 1.0)
            .all(|cell| cell[1] - cell[0] < 0.126)
    );
    assert!(nodes.len() < 45);
}

#[test]
fn interpolation_is_exact_for_polynomials_of_its_degree() {
    let (mesh, cubic) = (mesh(), |x: f64| x.powi(3) - 40.0 * x);
    for at in [20.0, 25.0, 26.0, 61.7, 99.0] {
        let value = mesh.prices.interpolate(at, 4, |k| cubic(mesh.prices.nodes()[k]));
        assert!((value / cubic(at) - 1.0).abs() < 1e-11);
    }
    let wealth = |[shares, cash, price]: [f64; 3]| cash + shares * price;
    let value = mesh.interpolate([0.4, 33.0, 51.0], |node| Some(wealth(mesh.point(node))));
    assert!((value.unwrap() - wealth([0.4, 33.0, 51.0])).abs() < 1e-12);
    assert_eq!(mesh.interpolate([0.4, 33.0, 101.0], |_| Some(1.0)), None);
}

#[test]
fn interior_nodes_have_only_solvent_neighbours() {
    let mesh = mesh();
    let solvent =
        |node| matches!(mesh.point(node), [shares, cash, price] if cash + shares * price > 0.0);
    let kinds = mesh.classify(solvent, [true; 3], |node| node.is_some_and(solvent));
    for ((i, j, k), &kind) in kinds.indexed_iter() {
        assert_eq!(kind == NodeKind::Insolvent, !solvent([i, j, k]));
        let inside = (1..4).contains(&i) && (1..8).contains(&j) && (1..10).contains(&k);
        // Wealth rises along every axis, so the lower neighbours decide.
        let safe = inside && [[i - 1, j, k], [i, j - 1, k], [i, j, k - 1]].into_iter().all(solvent);
        assert_eq!(kind == NodeKind::Interior, safe);
    }
}
