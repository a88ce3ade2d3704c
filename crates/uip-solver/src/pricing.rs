//! From a problem to a quote: choosing the method, and saying what qualifies the answer.

use uip_model::{InvalidInput, Problem, Side};

use crate::accuracy::{Estimate, Estimates, Goal};
use crate::closed_form;
use crate::problem::{ForwardModel, SIDES};
use crate::{Method, Quote, Settings, SideQuote, SolveError, Warning, lattice, penalty};

/// Quotes both sides of `problem` to the tolerance in `settings`.
///
/// Independent solves run on the current rayon pool; the result does not depend on its size.
///
/// # Errors
///
/// If the method cannot take the problem, or no mesh within the work limit resolves it. A price
/// that only misses the tolerance is returned with its error and a `tolerance-not-met` warning.
pub fn price(problem: &Problem, settings: &Settings) -> Result<Quote, SolveError> {
    let goal = Goal::new(problem, settings);
    let method =
        if settings.method() == Method::Penalty { Method::Penalty } else { Method::Lattice };
    if let (Method::Penalty, Some(dates)) = (method, problem.costs().rebalances()) {
        let expected =
            "none with the penalty method, which trades continuously; the lattice takes dates";
        return Err(InvalidInput::new("rebalances", dates, expected).into());
    }
    problem.require_only(&[], "this method")?;
    let (wealth, model) = ForwardModel::of(problem)?;
    let solve = || match method {
        Method::Penalty => penalty::solve(&model, wealth, settings, goal),
        _ => lattice::solve(&model, wealth, settings, goal),
    };
    let estimates = if model.expiry == 0.0 {
        closed_form::at_expiry(problem, &model)
    } else if model.aversion == 0.0 {
        risk_neutral(problem, &model, solve)?
    } else if model.is_frictionless() {
        closed_form::frictionless(problem, &model, wealth, settings.definition())
    } else {
        solve()?
    };
    if estimates.sides.iter().filter_map(Estimate::found).any(|(price, _)| !price.is_finite()) {
        return Err(SolveError::OutOfReach { reason: "the price overflows".into() });
    }
    Ok(quote(problem, method, estimates, goal))
}

/// Linear utility: the price in closed form where it has one, and a band only within bounds.
fn risk_neutral(
    problem: &Problem,
    model: &ForwardModel,
    solve: impl Fn() -> Result<Estimates, SolveError>,
) -> Result<Estimates, SolveError> {
    let bands = model.is_bounded().then(&solve).transpose()?;
    let mut estimates = match closed_form::risk_neutral(problem, model).or_else(|| bands.clone()) {
        Some(estimates) => estimates,
        None => solve()?,
    };
    for side in SIDES {
        let band = bands.as_ref().and_then(|solved| solved.sides[side].band);
        estimates.sides[side].band =
            band.filter(|band| band.lower < f64::INFINITY && band.upper > f64::NEG_INFINITY);
    }
    if estimates.sides.iter().any(|side| side.band.is_none()) {
        let message =
            "linear utility has no optimal holding unless min-shares and max-shares bound it";
        estimates.warnings.push(Warning::new("no-band", message).about_band());
    }
    Ok(estimates)
}

fn quote(problem: &Problem, method: Method, estimates: Estimates, goal: Goal) -> Quote {
    let Estimates { sides, meshes, mut warnings } = estimates;
    let shares = problem.investor().shares();
    let [bid, ask] = SIDES.map(|side| side_quote(side, &sides[side], shares, goal, &mut warnings));
    let budgets = sides.map(|side| side.price.map_or(vec![], |_| side.budget.terms()));
    Quote {
        method,
        black_scholes: problem.black_scholes().price,
        bid,
        ask,
        warnings,
        levels: meshes,
        bid_budget: budgets.bid,
        ask_budget: budgets.ask,
    }
}

fn side_quote(
    side: Side,
    estimate: &Estimate,
    shares: f64,
    goal: Goal,
    warnings: &mut Vec<Warning>,
) -> SideQuote {
    let name = side.name();
    let (price, error) = match &estimate.price {
        &Ok(price) => (price, estimate.budget.total()),
        Err(warning) => {
            warnings.push(warning.clone());
            return SideQuote::default();
        }
    };
    if error > goal.allowed(price) {
        let message = format!(
            "the {name} has an error of {error:.1e}, above the {:.1e} asked for; \
             a finer mesh would exceed the work limit",
            goal.allowed(price),
        );
        warnings.push(Warning::new("tolerance-not-met", message).on(side));
    }
    let band = estimate.band;
    if band.is_some_and(|band| !(band.lower.is_finite() && band.upper.is_finite())) {
        let message = format!(
            "the {name}'s band is open: no holding on that side is worth the cost of a trade"
        );
        warnings.push(Warning::new("open-band", message).on(side).about_band());
    } else if band.is_some() && estimate.band_error > goal.allowed_in_band(band) {
        let message =
            format!("the {name}'s band is known only to about {:.2e} shares", estimate.band_error);
        warnings.push(Warning::new("band-not-converged", message).on(side).about_band());
    }
    let trade = band.map(|band| band.trade(shares)).filter(|trade| trade.is_finite());
    SideQuote {
        price: Some(price),
        error: Some(error),
        band,
        trade,
        targets: None,
        exercise_now: None,
    }
}
