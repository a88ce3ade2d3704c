//! From a problem to a quote: choosing the method, and saying what qualifies the answer.

use uip_model::{InvalidInput, Problem};

use crate::economy::Economy;
use crate::refine::{Estimate, Estimates, Goal};
use crate::{Method, Quote, Settings, SideQuote, SolveError, Warning, exact, lattice};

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
    let utility = problem.investor().utility();
    if utility.depends_on_wealth() {
        return Err(
            InvalidInput::new("utility", "wealth-dependent", "exponential or linear").into()
        );
    }
    if settings.method() == Method::Penalty {
        return Err(InvalidInput::new("method", "penalty", "auto or lattice").into());
    }
    let economy = Economy::new(problem, utility.risk_aversion(0.0));
    let estimates = constant_aversion(problem, &economy, settings, goal)?;
    Ok(quote(problem, Method::Lattice, estimates, goal))
}

fn constant_aversion(
    problem: &Problem,
    economy: &Economy,
    settings: &Settings,
    goal: Goal,
) -> Result<Estimates, SolveError> {
    if economy.expiry == 0.0 {
        return Ok(exact::at_expiry(problem, economy));
    }
    if economy.aversion > 0.0 {
        return match exact::is_frictionless(economy) {
            true => Ok(exact::frictionless(problem, economy)),
            false => lattice::solve(economy, settings, goal),
        };
    }
    let bands = match economy.is_bounded() {
        true => Some(lattice::solve(economy, settings, goal)?),
        false => None,
    };
    let mut estimates = match (exact::risk_neutral(problem, economy), &bands) {
        (Some(exact), _) => exact,
        (None, Some(solved)) => solved.clone(),
        (None, None) => lattice::solve(economy, settings, goal)?,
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
