use uip_grid::Axis;

use super::*;
use crate::problem::base_model;

#[test]
fn under_exponential_utility_the_cash_axis_changes_nothing() {
    let model = base_model();
    let meshing =
        Meshing { model: &model, wealth: None, excess_return: 0.02, fineness: 1.0, lenient: false };
    let shares = Axis::uniform(-0.5, 1.5, 20).unwrap();
    let solve = |cash: Axis| {
        let mesh = Mesh::new(shares.clone(), cash, meshing.mesh(Position::Writer).unwrap().prices);
        let scheme = Scheme::new(
            &model,
            &model.payoffs[Position::Writer],
            &mesh,
            Aversion::Constant(0.1),
            0.02,
        );
        scheme.solve(&meshing.times(), 1e5, 1e-9, |_| Ok(())).unwrap().values
    };
    let (reduced, full) =
        (solve(Axis::new(vec![0.0]).unwrap()), solve(Axis::uniform(-3000.0, 3000.0, 24).unwrap()));
    // The middle of the cash axis is out of reach of its faces, where trades are forbidden.
    for (i, reduced) in reduced.iter().enumerate() {
        assert!(
            (full[25 * i + 12] - reduced).abs() < 1e-7,
            "{} against {reduced}",
            full[25 * i + 12]
        );
    }
}

#[test]
fn the_penalty_error_is_inversely_proportional_to_the_penalty() {
    let model = base_model();
    let meshing =
        Meshing { model: &model, wealth: None, excess_return: 0.02, fineness: 1.5, lenient: false };
    let mesh = meshing.mesh(Position::Writer).unwrap();
    let value = |penalty: f64| {
        let scheme = Scheme::new(
            &model,
            &model.payoffs[Position::Writer],
            &mesh,
            Aversion::Constant(0.1),
            0.02,
        );
        let values = scheme.solve(&meshing.times(), penalty, 1e-11, |_| Ok(())).unwrap().values;
        values[mesh.shares.locate(0.0).unwrap().0]
    };
    let errors = [1e3, 1e4, 1e5].map(|penalty| value(1e9) - value(penalty));
    println!("{errors:?}");
    assert!(errors.windows(2).all(|pair| (9.0..11.0).contains(&(pair[0] / pair[1]))), "{errors:?}");
}

#[test]
fn every_mesh_has_today_as_a_node_and_a_finer_one_has_more_of_each() {
    let model = ForwardModel { shares: 0.37, ..base_model() };
    let wealth = Some(Wealth { exponent: -1.0, cash: 80.0, net: 100.0 });
    let sizes = [1.0, 2.0].map(|fineness| {
        let meshing =
            Meshing { model: &model, wealth, excess_return: 0.02, fineness, lenient: false };
        let (mesh, times) = (meshing.mesh(Position::Writer).unwrap(), meshing.times());
        for (axis, today) in
            [(&mesh.shares, 0.37), (&mesh.cash, 80.0), (&mesh.prices, model.forward)]
        {
            assert!(axis.nodes().contains(&today), "{today}");
        }
        assert!(times.is_sorted() && (times[0], times[times.len() - 1]) == (0.0, 1.0));
        mesh.shape().map(|nodes| nodes as f64)
    });
    assert!(
        (0..3).all(|axis| (1.6..2.4).contains(&(sizes[1][axis] / sizes[0][axis]))),
        "{sizes:?}"
    );
}
