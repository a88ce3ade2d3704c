//! `uip paper`, and the penalty method's refusals.

use crate::run::*;

#[test]
fn the_table_says_why_the_prices_differ() {
    insta::assert_snapshot!(desk().ok("paper --spots 30,50,90"));
}

#[test]
fn every_utility_contract_and_mesh_runs() {
    for flags in [
        "--type put",
        "--price-mesh log",
        "--exponent 0.5",
        "--exponent -2 --type put",
        "--log-scale 1",
    ] {
        let run = desk().json(&format!("paper --spots 50 --tolerance 1e-2 {flags}"));
        assert!(
            number(&run["rows"][0]["bid"]) > 0.0 && number(&run["rows"][0]["ask"]) > 0.0,
            "{flags}: {run}"
        );
    }
}

#[test]
fn it_draws_the_figure_and_exports_the_regions() {
    let desk = desk();
    desk.ok("paper --utility linear --plot figure.svg --export nodes.csv --tolerance 1e-3");
    let (figure, nodes) = (desk.read("figure.svg"), desk.read("nodes.csv"));
    assert!(
        figure.starts_with("<svg")
            && figure.contains("linear utility")
            && figure.contains("exponential utility")
    );
    assert_eq!(nodes.lines().count(), 1 + 7 * 7 * 101);
    assert!(
        ["buy", "sell", "no-trade", "boundary", "insolvent"]
            .iter()
            .all(|region| nodes.contains(&format!(",{region},")))
    );
}

#[test]
fn a_policy_loop_that_does_not_converge_names_its_step_and_residual() {
    let run = desk().run("paper --utility linear --max-iterations 1");
    assert!(
        run.status == 1 && run.err.contains("time step 9") && run.err.contains("residual"),
        "{run:?}"
    );
}

#[test]
fn what_a_scheme_cannot_do_is_refused() {
    desk().refuses(
        &format!("price {BASE} --method penalty --rebalances 5"),
        &["--rebalances", "penalty"],
    );
    desk().refuses("paper --settlement physical", &["--settlement"]);
    desk().refuses("paper --shares 2", &["--shares", "0.6"]);
    desk().refuses("paper --spots 120", &["--spots", "100"]);
    desk().refuses("paper --cash-range 5:1", &["--cash-range"]);
    desk().refuses("paper --price-steps 90000", &["--price-steps", "nodes"]);
}
