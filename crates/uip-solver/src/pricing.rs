//! From a problem to a quote: choosing the method, and saying what qualifies the answer.

use uip_model::{InvalidInput, Problem};

use crate::economy::Economy;
use crate::refine::{Estimate, Estimates, Goal};

use crate::{
    Method, Quote, Settings, SideQuote, SolveError, Warning, exact, lattice, penalty, wealth,
};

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
    let (wealth, economy) = wealth::economy(problem)?;
    let solve = || match method {
        Method::Penalty => penalty::solve(&economy, wealth, settings, goal),
        _ => lattice::solve(&economy, wealth, settings, goal),
    };
    let estimates = if economy.expiry == 0.0 {
        exact::at_expiry(problem, &economy)
    } else if economy.aversion == 0.0 {
        risk_neutral(problem, &economy, solve)?
    } else if economy.is_frictionless() {
        exact::frictionless(problem, &economy, wealth, settings.definition())
    } else {
        solve()?
    };
    if estimates.sides.iter().flat_map(|side| &side.price).any(|(price, _)| !price.is_finite()) {
        return Err(SolveError::OutOfReach { reason: "the price overflows".into() });
    }
    Ok(quote(problem, method, estimates, goal))
}

/// Linear utility: the price in closed form where it has one, and a band only within bounds.
fn risk_neutral(
    problem: &Problem,
    economy: &Economy,
    solve: impl Fn() -> Result<Estimates, SolveError>,
) -> Result<Estimates, SolveError> {
    let bands = economy.is_bounded().then(&solve).transpose()?;
    let mut estimates = match exact::risk_neutral(problem, economy).or_else(|| bands.clone()) {
        Some(estimates) => estimates,
        None => solve()?,
    };
    for (i, side) in estimates.sides.iter_mut().enumerate() {
        side.band = bands.as_ref().and_then(|solved| solved.sides[i].band);
        side.band =
            side.band.filter(|band| band.lower < f64::INFINITY && band.upper > f64::NEG_INFINITY);
    }
    if estimates.sides.iter().any(|side| side.band.is_none()) {
        let message =
            "linear utility has no optimal holding unless min-shares and max-shares bound it";
        estimates.warnings.push(Warning::new("no-band", message));
    }
    Ok(estimates)
}

fn quote(problem: &Problem, method: Method, estimates: Estimates, goal: Goal) -> Quote {
    let Estimates { sides: [bid, ask], levels, mut warnings } = estimates;
    let shares = problem.investor().shares();
    let bid = side_quote("bid", bid, shares, goal, &mut warnings);
    let ask = side_quote("ask", ask, shares, goal, &mut warnings);
    Quote { method, black_scholes: problem.black_scholes().price, bid, ask, warnings, levels }
}

fn side_quote(
    name: &str,
    estimate: Estimate,
    shares: f64,
    goal: Goal,
    warnings: &mut Vec<Warning>,
) -> SideQuote {
    let (price, error) = match estimate.price {
        Ok(found) => found,
        Err(warning) => {
            warnings.push(warning);
            return SideQuote::default();
        }
    };
    if error > goal.allowed(price) {
        let message = format!(
            "the {name} has an error of {error:.1e}, above the {:.1e} asked for; \
             a finer mesh would exceed the work limit",
            goal.allowed(price),
        );
        warnings.push(Warning::new("tolerance-not-met", message));
    }
    let band = estimate.band;
    if band.is_some_and(|band| !(band.lower.is_finite() && band.upper.is_finite())) {
        let message = format!(
            "the {name}'s band is open: no holding on that side is worth the cost of a trade"
        );
        warnings.push(Warning::new("open-band", message));
    } else if band.is_some() && estimate.band_error > goal.allowed_in_band(band) {
        let message =
            format!("the {name}'s band is known only to about {:.2e} shares", estimate.band_error);
        warnings.push(Warning::new("band-not-converged", message));
    }
    let trade = band.map(|band| band.trade(shares)).filter(|trade| trade.is_finite());
    SideQuote { price: Some(price), error: Some(error), band, trade }
}
