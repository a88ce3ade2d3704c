//! One small case of each kind of trouble that the sweep finds.

use serde_json::Value;

use crate::run::*;

fn side(quote: &Value, name: &str) -> (f64, f64) {
    (number(&quote[name]["price"]), number(&quote[name]["error"]))
}

fn at_tolerances(command: &str, tolerances: [&str; 2]) -> [Value; 2] {
    tolerances.map(|tolerance| desk().json(&format!("{command} --tolerance {tolerance}")))
}

#[test]
fn hard_prices_meet_the_tolerance_and_stay_within_their_error() {
    for (trouble, flags) in [
        (
            "costs fatten the tail that reaches a far strike",
            "--spot 277.3 --strike 343.3 --expiry 0.02782 --vol 0.2827 --rate 0.04 --drift -0.076 --quantity 1000 --cost 0.0073 --risk-aversion 0.00213",
        ),
        (
            "a digital's hedge swings near expiry",
            "--spot 15.3 --strike 20.78 --type digital-put --expiry 0.066 --vol 0.987 --quantity 10 --buy-cost 0.003 --sell-cost 0.0006 --risk-aversion 0.138",
        ),
        (
            "close strikes fall unevenly between nodes",
            "--spot 2095 --leg 1:call:2000 --leg -2:call:2066 --leg 1:call:2130 --expiry 2.3 --vol 0.43 --multiplier 100 --cost 2bp --risk-aversion 2e-5",
        ),
        (
            "a huge Merton holding on few dates",
            "--spot 280.1 --strike 228.2 --type put --expiry 9.304 --vol 0.03902 --rate 0.01001 --drift 0.1019 --dividend 0.01641 --cost 1bp --rebalances 16 --risk-aversion 0.0001364",
        ),
        (
            "three meshes on dates agree by luck",
            "--spot 2.18 --strike 2.583 --type put --expiry 8.207 --vol 0.101 --rate 0.07648 --drift 0.00467 --cost 0.0001882 --rebalances 8 --risk-aversion 0.005601",
        ),
        (
            "solvency, not risk, sets the band",
            "--spot 212.2 --strike 210.8 --type put --expiry 0.009 --vol 0.16 --rate 0.055 --drift -0.023 --quantity 10 --cost 1% --free-liquidation --log-scale 0.00136 --cash 10640",
        ),
        (
            "the cover puts a kink in levels of utility",
            "--spot 6.518 --strike 15.02 --expiry 4.681 --vol 0.8476 --rate 0.063 --drift -0.065 --quantity 10 --cost 4.7bp --shares 6.126 --exponent -1 --cash 101",
        ),
        (
            "levels of utility overprice a cover that leverage brings within reach",
            "--spot 43.27 --strike 48.85 --type put --expiry 1.673 --vol 0.05139 --rate 0.08133 --drift 0.2236 --dividend 0.05521 --cost 0.004323 --exponent -9 --cash 119.3",
        ),
        (
            "the last step's error at a cheaply hedged jump hardly shrinks",
            "--spot 1.639 --strike 0.8511 --type digital-put --expiry 0.3706 --vol 0.3256 --rate 0.1175 --dividend 0.028 --cost 0.34bp --shares 0.51 --risk-aversion 34.5",
        ),
        (
            "the cost of closing delivered shares is a jump",
            "--spot 189.5 --leg 1:call:193.6 --leg -1:call:194 --settlement physical --expiry 0.4978 --vol 0.03927 --rate 0.1207 --quantity 250 --buy-cost 2bp --sell-cost 4.068% --shares -155.5 --risk-aversion 0.002383",
        ),
        (
            "the shares that a minimum fee covers end between two lots",
            "--spot 214.2 --strike 234.2 --type put --exercise american --expiry 0.3152 --vol 0.1586 --rate 0.03348 --quantity 100 --cost 0.0001334 --cost-per-share 0.1607 --min-fee 11.18 --lot 50 --risk-aversion 0.001355",
        ),
        (
            "many small jumps need a finer rule than coarse meshes ask for",
            "--spot 398.6 --strike 495.3 --expiry 1.125 --vol 0.5467 --rate 0.024 --quantity 1000 --cost 0.0001115 --variance-gamma 0.1852:0.03649:0 --max-move 0.2555 --risk-aversion 1.7e-6",
        ),
        (
            "a delivery's step is no strike's noise",
            "--spot 27.83 --strike 27.8 --settlement physical --expiry 0.106 --vol 0.1265 --rate 0.01562 --quantity 1000 --cost 0.004412 --cost-per-share 0.003988 --min-fee 0.4582 --risk-aversion 0.0006256",
        ),
    ] {
        let [usual, tight] = at_tolerances(&format!("price {flags}"), ["1e-4", "2e-5"]);
        assert!(!usual["warnings"].to_string().contains("tolerance-not-met"), "{trouble}: {usual}");
        for name in ["bid", "ask"] {
            let ((price, error), (truth, slack)) = (side(&usual, name), side(&tight, name));
            assert!(
                (price - truth).abs() < error + slack,
                "{trouble}: {price} ± {error} against {truth}"
            );
        }
    }
}

#[test]
fn an_exercise_that_only_coarse_meshes_choose_is_not_believed() {
    let flags = "price --spot 43.955 --strike 46.16 --type put --exercise american --expiry 0.02206 --vol 0.31 \
                 --rate 0.01723 --quantity 1000 --cost 0.002473 --risk-aversion 0.0004589";
    let quote = desk().json(flags);
    let (bid, error) = side(&quote, "bid");
    assert!(bid - error > 46.16 - 43.955 && quote["exercise_now"] != true, "{quote}");
}

#[test]
fn a_borrow_fee_that_forbids_the_hedge_leaves_wealth_its_whole_range() {
    let flags = "price --spot 55.26 --strike 46.93 --exercise american --expiry 0.4576 --vol 0.218 --rate 0.0521 \
                 --quantity 100 --cost 0.0003387 --borrow-fee 0.1911 --aversion-at -133.2:0.0007525 \
                 --aversion-at 1776:0.001505";
    let [lattice, penalty] = ["--tolerance 3e-4", "--method penalty --tolerance 3e-3"]
        .map(|method| side(&desk().json(&format!("{flags} {method}")), "bid"));
    assert!((lattice.0 - penalty.0).abs() < lattice.1 + penalty.1, "{lattice:?} {penalty:?}");
}

#[test]
fn a_very_averse_buyer_converges() {
    let flags = "price --spot 0.8162 --strike 1.06 --expiry 0.5526 --vol 1.089 --multiplier 100 --cost 3.4% --risk-aversion 8.878";
    let [rough, finer] = at_tolerances(flags, ["5e-2", "1e-2"]).map(|quote| side(&quote, "bid"));
    assert!(finer.1 < 0.01 * finer.0 && (rough.0 - finer.0).abs() < rough.1, "{rough:?} {finer:?}");
}

#[test]
fn a_bounded_loss_is_no_tail_risk_whatever_the_bounds() {
    let flags = "--spot 20.54 --strike 6.162 --type put --held 1:call:10.45 --expiry 0.3047 --vol 1.258 --drift 0.09 \
                 --cost 0.36% --min-shares 0 --max-shares 1 --risk-aversion 48 --tolerance 1e-2";
    let quote = desk().json(&format!("price {flags}"));
    let (bid, ask) = (side(&quote, "bid").0, side(&quote, "ask").0);
    assert!(0.0 < bid && bid < ask && ask < 6.162, "{quote}");
}

#[test]
fn leverage_that_only_the_cut_limits_has_no_price() {
    // Merton's holding is 100 shares, and a shock at the cut would ruin a holder of 61.
    let flags = "price --spot 50 --strike 50 --expiry 1 --vol 0.1 --rate 0.05 --drift 0.15 --cost 0.1% \
                 --rebalances 4 --exponent -1 --cash 1000 --tolerance 1e-3";
    let (free, bounded) = (desk().json(flags), desk().json(&format!("{flags} --max-shares 30")));
    assert!(free["bid"]["price"].is_null() && free["ask"]["price"].is_null(), "{free}");
    assert_eq!(free["warnings"][0]["code"], "tail-risk");
    assert!(side(&bounded, "bid").0 < side(&bounded, "ask").0, "{bounded}");
}

#[test]
fn the_mesh_finds_a_solvent_short_far_smaller_than_the_hedge() {
    // A shock at the cut multiplies the price by 4,000, so only 0.022 shares can be sold short.
    let flags = "price --spot 24.48 --strike 7.344 --type put --expiry 1.118 --vol 1.058 --rate 0.083 --drift -0.038 \
                 --cost 2bp --free-liquidation --rebalances 1 --exponent -5 --cash 2039";
    let rough = desk().json(&format!("{flags} --tolerance 1e-2"));
    assert!((number(&rough["bid"]["trade"]) + 0.021).abs() < 0.002, "{rough}");
    assert_eq!(desk().json(flags)["warnings"][0]["code"], "tail-risk");
}

#[test]
fn the_mesh_finds_the_small_short_that_the_cut_leaves_an_exponential_investor() {
    // Holding the shares to expiry is the only choice, so a direct search gives the price.
    let flags = "price --spot 23 --strike 17 --expiry 2.7 --vol 1 --rate 0 --cost 0 --rebalances 1 \
                 --quantity 10 --risk-aversion 0.00026";
    let deviation = 2.7_f64.sqrt();
    let loss = |shares: f64| {
        let term = |step: i32| {
            let shock = (f64::from(step) + 0.5) / 2000.0;
            let spot = 23.0 * (deviation * (shock - 0.5 * deviation)).exp();
            let wealth = shares * (spot - 23.0) - 10.0 * (spot - 17.0).max(0.0);
            (-0.00026 * wealth - 0.5 * shock * shock).exp()
        };
        let sum: f64 = (-16_000..16_000).map(term).sum();
        (sum / 2000.0 / std::f64::consts::TAU.sqrt()).ln() / 0.00026
    };
    let wanted = (0..100).map(|i| loss(9.95 + 5e-4 * f64::from(i))).fold(f64::MAX, f64::min) / 10.0;
    let (price, error) = side(&desk().json(flags), "ask");
    assert!((price - wanted).abs() < error.min(2e-5), "{price} ± {error} against {wanted}");
}

#[test]
fn a_leveraged_investor_near_the_cover_gets_no_free_lunch() {
    let flags = "--spot 385.8 --strike 385.4 --type put --held 250:call:116.8 --quantity 250 --expiry 0.042 --vol 0.0345 \
                 --rate 0.033 --drift -0.071 --cost 0.35bp --exponent -2 --cash 48240 --tolerance 1e-2";
    let quote = desk().json(&format!("price {flags}"));
    let (fair, (ask, error)) = (number(&quote["black_scholes"]), side(&quote, "ask"));
    assert!(fair < ask + error && ask < 1.2 * fair, "{quote}");
}

#[test]
fn three_meshes_that_agree_by_luck_on_the_cover_are_not_believed() {
    let flags = "price --spot 0.8911 --strike 1.447 --expiry 0.4394 --vol 0.1471 --rate 0.03629 --drift -0.1052 \
                 --quantity 250 --cost 0.000447 --log-scale 0.03085 --cash 324.1";
    let [rough, tight] = at_tolerances(flags, ["1e-3", "2.5e-5"]).map(|quote| side(&quote, "ask"));
    assert!((rough.0 - tight.0).abs() < rough.1 + tight.1, "{rough:?} {tight:?}");
}

#[test]
fn linear_utility_with_delivery_does_not_chase_an_endless_holding() {
    let flags = "--spot 8957 --strike 9208 --type put --settlement physical --expiry 0.6 --vol 0.063 --drift 0.09 --cost 1% --utility linear";
    let [usual, tight] =
        at_tolerances(&format!("price {flags}"), ["1e-3", "1e-6"]).map(|quote| side(&quote, "bid"));
    assert!((usual.0 - tight.0).abs() < usual.1 && tight.1 < usual.1);
}

#[test]
fn the_mesh_reaches_a_bound_far_beyond_the_hedge() {
    // This investor is short ten shares throughout, so the price is a tilted mean of the payoff.
    let flags = "--spot 6000 --strike 9000 --type digital-put --expiry 0.25 --vol 0.8 --drift -0.3 --cost 0.1% \
                 --free-liquidation --min-shares -10 --max-shares 30 --risk-aversion 1e-7";
    let (mut paid, mut total) = (0.0, 0.0);
    let threshold = (1.5_f64.ln() + 0.155) / 0.4;
    for step in -10_000..7000 {
        let shock = threshold + (f64::from(step) + 0.5) / 1000.0;
        let odds = (1e-6 * 6000.0 * (0.4 * shock - 0.155).exp() - 0.5 * shock * shock).exp();
        (paid, total) = (paid + odds * f64::from(step < 0), total + odds);
    }
    let (price, error) = side(&desk().json(&format!("price {flags}")), "bid");
    assert!((price - paid / total).abs() < error, "{price} ± {error} against {}", paid / total);
}

#[test]
fn a_band_that_hardly_moves_does_not_stick_to_a_node() {
    let flags = "price --spot 100 --strike 40 --expiry 0.1 --vol 0.2 --drift 0.03 --cost 1bp --risk-aversion 0.01 --quantity 10";
    let [usual, tight] =
        at_tolerances(flags, ["1e-4", "1e-6"]).map(|quote| quote["ask"]["band"].clone());
    assert!(
        (0..2).all(|edge| (number(&usual[edge]) - number(&tight[edge])).abs() < 0.05),
        "{usual} against {tight}"
    );
}
