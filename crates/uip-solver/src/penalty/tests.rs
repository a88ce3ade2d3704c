use uip_grid::Axis;
use uip_model::*;

use super::aversion::Aversion;
use super::extent::Extent;
use super::meshing::Meshing;
use super::operator::Operator;
use super::plan::Plan;
use super::rollback::Rollback;
use super::surface::Surface;
use crate::Definition;
use crate::problem::Position;

fn plan(utility: Utility) -> Plan {
    let market = Market::new(50.0, 0.3).unwrap().with_rate(0.05).unwrap().with_drift(0.1).unwrap();
    let contract = Contract::single(OptionType::Call, 50.0, 1.0).unwrap();
    let investor = Investor::new(utility).with_cash(80.0).unwrap().with_shares(0.37).unwrap();
    let problem = Problem::new(market, contract, Costs::new(0.01).unwrap(), investor).unwrap();
    Plan::new(&problem, Definition::Indifference).unwrap()
}

/// The writer's value today, on the axis `wealth`, with this `penalty` and a tight iteration.
fn writer(plan: &Plan, wealth: Axis, penalty: f64) -> Surface {
    let extent = Extent::new(plan).unwrap();
    let meshing = Meshing { plan, extent: &extent, fineness: 1.0, lenient: false };
    let axes = (Axis::uniform(-0.5, 1.5, 20).unwrap(), wealth);
    let mut rollback = Rollback::new(meshing, Position::Writer, axes).unwrap();
    rollback.iteration.floor = 100.0;
    let operator = Operator { penalty, ..Operator::new(&meshing, 0).unwrap() };
    for stage in operator.stages(&meshing) {
        rollback.take(&operator, stage, None).unwrap();
    }
    rollback.surface
}

#[test]
fn where_risk_aversion_is_constant_the_wealth_axis_changes_nothing() {
    let flat = plan(Utility::exponential(0.1).unwrap());
    let mut curved = plan(Utility::aversion_curve(&[(1e6, 0.1), (2e6, 0.2)]).unwrap());
    assert!(matches!(curved.aversion, Aversion::Curve(_)));
    curved.definition = Definition::CertaintyEquivalent;
    let reduced = writer(&flat, Axis::new(vec![0.0]).unwrap(), 1e5);
    let full = writer(&curved, Axis::uniform(70.0, 130.0, 6).unwrap(), 1e5);
    let middle = reduced.grid.prices().len() / 2;
    for i in 0..21 {
        let [reduced, full] =
            [(&reduced, 0), (&full, 3)].map(|(it, j)| it.values[it.grid.flat([i, j, middle])]);
        // They differ only on the faces, which are seldom reached.
        assert!((full - reduced).abs() < 1e-4, "{full} against {reduced}");
    }
}

#[test]
fn the_penalty_error_is_inversely_proportional_to_the_penalty() {
    let plan = plan(Utility::exponential(0.1).unwrap());
    let value = |penalty: f64| {
        let Surface { grid, values } = writer(&plan, Axis::new(vec![0.0]).unwrap(), penalty);
        values[grid.flat([5, 0, grid.prices().len() / 2])]
    };
    let errors = [1e3, 1e4, 1e5].map(|penalty| value(1e9) - value(penalty));
    assert!(errors.windows(2).all(|pair| (9.0..11.0).contains(&(pair[0] / pair[1]))), "{errors:?}");
}

#[test]
fn every_mesh_has_today_as_a_node_and_a_finer_one_has_more_of_each() {
    let plan = plan(Utility::power(-1.0).unwrap());
    let extent = Extent::new(&plan).unwrap();
    let sizes = [1.0, 2.0].map(|fineness| {
        let meshing = Meshing { plan: &plan, extent: &extent, fineness, lenient: false };
        let (writer, times) = (Position::Writer, meshing.times(0));
        let axes = [meshing.shares(writer), meshing.wealth(writer), meshing.prices(0)];
        let axes = axes.map(Result::unwrap);
        for (axis, today) in axes.iter().zip([0.37, plan.cash, 1.0]) {
            assert!(axis.nodes().contains(&today), "{today}");
        }
        assert!(times.is_sorted() && (times[0], times[times.len() - 1]) == (0.0, 1.0));
        axes.map(|axis| axis.nodes().len() as f64)
    });
    assert!(
        (0..3).all(|axis| (1.6..2.4).contains(&(sizes[1][axis] / sizes[0][axis]))),
        "{sizes:?}"
    );
}
