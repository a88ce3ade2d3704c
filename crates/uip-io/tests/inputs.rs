//! Each input reaches the part of the problem that it names, however it is written.

use uip_io::{Error, Input, Inputs, Scenario, Source, read_scenario};
use uip_model::{Exercise, Jump, Utility, UtilityKind, VarianceGamma};

const BASE: &str = "spot 50, strike 50, expiry 1, vol 0.3, cost 1%, risk-aversion 0.1";

/// Pairs of a name and a value, apart by a comma and a space.
fn given(pairs: &str) -> Result<Inputs, Error> {
    let mut inputs = Inputs::new(Source::Flag);
    for (name, text) in pairs.split(", ").filter_map(|pair| pair.split_once(' ')) {
        inputs.set(Input::named(name).unwrap(), text, Source::Flag)?;
    }
    Ok(inputs)
}

fn over_base(pairs: &str) -> Result<Scenario, Error> {
    given(pairs)?.over(&given(BASE)?)?.resolve()
}

fn codes(scenario: &Scenario) -> Vec<&str> {
    scenario.warnings.iter().map(|warning| warning.code).collect()
}

#[test]
fn commissions_are_money_and_need_no_cost() {
    let pairs =
        "cost-per-share $0.005, fee 1, min-fee €2, borrow-fee 3%, lot 100, exercise American";
    let problem = given(&BASE.replace("cost 1%", pairs)).unwrap().resolve().unwrap().problem;
    let costs = problem.costs();
    assert_eq!([costs.per_share(), costs.fee(), costs.min_fee()], [0.005, 1.0, 2.0]);
    assert_eq!((costs.borrow_fee(), costs.lot()), (0.03, Some(100.0)));
    assert_eq!(costs.commission(1000.0), 6.0);
    assert_eq!(problem.contract().exercise(), Exercise::American);
    assert_eq!(given(&BASE.replace("cost 1%", "lot 100")).unwrap().missing(), ["cost"]);
}

#[test]
fn curves_and_gaps_take_the_place_of_what_they_replace() {
    let pairs = "vol-at 6m:20%, vol-at 1:0.25, rate-at 1:4% 2:5%, jump 0.5:-10%, jump 1:0:5%, \
                 event 73d:6%, variance-gamma 12%:0.2:-0.14, max-move 50%";
    let problem = over_base(pairs).unwrap().problem;
    assert!((problem.variance(0.5, 1.0) - (0.0625 - 0.02)).abs() < 1e-15);
    assert!((problem.interest(1.0, 2.0) - 0.06).abs() < 1e-15);
    let dynamics = problem.dynamics();
    assert_eq!(
        dynamics.jumps(),
        [Jump::new(0.5, -0.1, 0.0), Jump::new(1.0, 0.0, 0.05)].map(Result::unwrap)
    );
    assert_eq!((dynamics.events(), dynamics.max_move()), (&[(0.2, 0.06)][..], Some(0.5)));
    assert_eq!(dynamics.variance_gamma(), VarianceGamma::new(0.12, 0.2, -0.14).ok());
}

#[test]
fn each_way_to_state_risk_aversion_is_its_utility() {
    let utility = |pairs: &str| {
        over_base(&format!("cash 100, {pairs}")).unwrap().problem.investor().utility().to_owned()
    };
    assert_eq!(utility("risk-tolerance $4").kind(), UtilityKind::Exponential(0.25));
    assert_eq!(utility("relative-aversion 3").kind(), UtilityKind::Power(-2.0));
    assert!((utility("relative-aversion 1").risk_aversion(200.0) - 1.0 / 200.0).abs() < 1e-15);
    let curve = Utility::aversion_curve(&[(-50.0, 0.2), (1000.0, 0.01)]).unwrap();
    assert_eq!(utility("aversion-at -50:0.2, aversion-at $1,000:0.01"), curve);
}

#[test]
fn legs_may_expire_apart_and_then_need_no_expiry() {
    let market = "spot 50, vol 0.3, cost 0, risk-aversion 1";
    let legs = "leg 1:call:50:73d, leg -1:call:50:2026-01-02 4pm ET, held 1:put:45";
    let problem = given(&format!("{market}, {legs}, as-of 2026-01-02T15:00Z"))
        .unwrap()
        .resolve()
        .unwrap()
        .problem;
    let all = problem.contract().legs().iter().chain(problem.investor().held());
    assert_eq!(Vec::from_iter(all.map(|leg| problem.expiry_of(leg))), [0.2, 0.25 / 365.0, 0.2]);
    assert_eq!(
        given(&format!("{market}, {legs}, leg 1:put:40")).unwrap().missing(),
        ["expiry", "as-of"]
    );
}

#[test]
fn what_is_past_is_left_out_and_an_event_today_is_not() {
    let dates = "as-of 2026-03-02, cash-dividend 2026-01-05:1 2026-03-02:2 2026-03-12:$3";
    let scenario = over_base(&format!("{dates}, event 2026-03-02:5%")).unwrap();
    assert_eq!(scenario.problem.dynamics().cash_dividends(), [(10.0 / 365.0, 3.0)]);
    assert_eq!(scenario.problem.dynamics().events(), [(0.0, 0.05)]);
    assert_eq!(codes(&scenario), ["past-date", "event-time"]);

    // At 18:00 in New York it is still the day before the share goes ex.
    let evening =
        "as-of 2026-03-03T08:00+09:00, expiry 2026-03-03 9:30 ET, cash-dividend 2026-03-03:1";
    let scenario = over_base(&format!("{evening}, event 2026-03-02 16:05 ET:5%")).unwrap();
    assert_eq!(scenario.problem.dynamics().cash_dividends(), [(0.25 / 365.0, 1.0)]);
    assert!(scenario.problem.dynamics().events().is_empty());
}

#[test]
fn a_scenario_s_lists_are_texts_tables_tuples_or_maps() {
    let read = |list: &str| {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, format!("as_of = 2026-01-01\ncash_dividend = {list}")).unwrap();
        let inputs = read_scenario(file.path()).unwrap().over(&given(BASE).unwrap()).unwrap();
        inputs.resolve().unwrap().problem.dynamics().cash_dividends().to_vec()
    };
    for list in [
        r#"["73d:0.5", "2026-05-27:12"]"#,
        r#""73d:0.5,146d:12""#,
        r#""0.2 : 0.5; May 27, 2026:12""#,
        r#"[["73d", 0.5], [2026-05-27T09:30:00, 12]]"#,
        r#"[{ when = 0.2, amount = "$0.50" }, { date = 2026-05-27, amount = 12 }]"#,
        r#"{ 73d = 0.5, 2026-05-27 = 12 }"#,
    ] {
        assert_eq!(read(list), [(0.2, 0.5), (0.4, 12.0)], "{list}");
    }
    assert_eq!(read(r#"["73d", 0.5]"#), [(0.2, 0.5)]);
}

#[test]
fn what_is_incomplete_or_at_odds_is_refused_by_name() {
    for (pairs, words) in [
        ("cost $0.01", "--cost-per-share"),
        ("dividend $0.26", "--cash-dividend"),
        ("cash-dividend 0.26", "WHEN:AMOUNT"),
        ("cash-dividend 30d:2%", "AMOUNT is"),
        ("cash-dividend 2026-05-11T16:00:00", "part of the time"),
        ("cash-dividend 2026-05-11:1", "missing --as-of"),
        ("fee 1%", "--fee"),
        ("borrow-fee $3", "not an amount of money"),
        ("vol 0.2, vol-at 1:0.2", "exclude each other"),
        ("vol-at 1:30% 2:10%", "does not fall"),
        ("event 10d:$4", "SPREAD is"),
        ("jump 1", "RATE:MEAN[:SPREAD]"),
        ("variance-gamma 0.1:0.2:0 0.1:0.2:0", "SIGMA:NU:THETA"),
        ("risk-tolerance 0", "--risk-tolerance is 0"),
        ("relative-aversion 0", "--relative-aversion is 0"),
        ("aversion-at 0:1, exponent -2", "exclude each other"),
        ("leg 1:call:50:2026-01-01, as-of 2026-02-01", "expired"),
        ("exercise american, type digital-put", "--exercise"),
    ] {
        let error = over_base(pairs).unwrap_err().to_string();
        assert!(error.contains(words), "{pairs}: {error}");
    }
}
