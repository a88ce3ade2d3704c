//! From a problem to a quote: choosing the method, and saying what qualifies the answer.

use uip_model::{Feature, InvalidInput, Problem, Settlement, Side, UtilityKind};

use crate::accuracy::{Estimate, Estimates, Goal};
use crate::closed_form;
use crate::frictionless::{
    FairValue, fair_estimates, invests_by_wealth, is_replicable, replicated,
};
use crate::lattice::dense::{self, Order};
use crate::problem::{ForwardModel, SIDES};
use crate::timeline::Claim;
use crate::tuning::dense::CONTROL_TOLERANCE;
use crate::{
    Band, Definition, Method, Quote, Settings, SideQuote, SolveError, Warning, lattice, penalty,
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
        if settings.method() == Method::Auto { Method::Lattice } else { settings.method() };
    check(problem, method)?;
    let (estimates, fair) = if is_plain(problem) && method != Method::Dense {
        (plain(problem, method, settings, goal)?, problem.black_scholes().price)
    } else if let Some(model) = binomial_model(problem).filter(|_| method == Method::Lattice) {
        (lattice::solve(&model, None, settings, goal)?, problem.black_scholes().price)
    } else {
        on_timeline(problem, method, settings, goal)?
    };
    if estimates.sides.iter().filter_map(Estimate::found).any(|(price, _)| !price.is_finite()) {
        return Err(SolveError::OutOfReach { reason: "the price overflows".into() });
    }
    Ok(quote(problem, method, (estimates, fair), goal))
}

/// Whether `problem` is European legs of one expiry under proportional costs, which is the band
/// rule's case.
pub(crate) fn is_plain(problem: &Problem) -> bool {
    problem.features().next().is_none()
}

/// The band rule's model of a problem that is plain but for any cost per share or borrow fee, if its
/// binomial step under exponential utility applies.
pub(crate) fn binomial_model(problem: &Problem) -> Option<ForwardModel> {
    let UtilityKind::Exponential(aversion) = problem.investor().utility().kind() else {
        return None;
    };
    problem.require_only(&[Feature::CostPerShare, Feature::BorrowFee], "the band rule").ok()?;
    let model = ForwardModel::new(problem, aversion).with_linear_fees().ok()?;
    let is_binomial =
        model.expiry > 0.0 && model.costs.rebalances().is_none() && model.timing_error().is_none();
    (is_binomial && model.round_trip() > 0.0).then_some(model)
}

/// Refuses, by name, what `method` cannot take.
pub(crate) fn check(problem: &Problem, method: Method) -> Result<(), InvalidInput> {
    if problem.investor().utility().floor().is_finite() {
        problem.require_only(&[], "power or log utility").map_err(|mut refusal| {
            refusal.expected +=
                ". With aversion-at, risk aversion changes with wealth and this works";
            refusal
        })?;
        if method == Method::Dense {
            return Err(InvalidInput::new(
                "method",
                "dense",
                "lattice or penalty, under power or log utility",
            ));
        }
    }
    match method {
        Method::Penalty => penalty::check(problem),
        _ => dense::check(problem),
    }
}

/// A [plain](is_plain) problem: in closed form where it has one.
fn plain(
    problem: &Problem,
    method: Method,
    settings: &Settings,
    goal: Goal,
) -> Result<Estimates, SolveError> {
    let (wealth, model) = ForwardModel::of(problem)?;
    let solve = || match method {
        Method::Penalty => penalty::solve(problem, settings, goal),
        _ => lattice::solve(&model, wealth, settings, goal),
    };
    if model.expiry == 0.0 {
        Ok(closed_form::at_expiry(problem, &model))
    } else if model.aversion == 0.0 {
        risk_neutral(problem, || Ok(closed_form::risk_neutral(problem, &model)), solve)
    } else if model.is_frictionless() {
        Ok(closed_form::frictionless(problem, &model, wealth, settings.definition()))
    } else {
        solve()
    }
}

/// Any other problem, with its frictionless value.
fn on_timeline(
    problem: &Problem,
    method: Method,
    settings: &Settings,
    goal: Goal,
) -> Result<(Estimates, f64), SolveError> {
    if problem.horizon() == 0.0 {
        return Ok((
            closed_form::at_expiry(problem, &ForwardModel::new(problem, 0.0)),
            problem.black_scholes().price,
        ));
    }
    let utility = problem.investor().utility();
    let is_replicable = is_replicable(problem) && utility.kind() != UtilityKind::Linear;
    let fair_goal = if is_replicable { goal } else { goal.scaled(CONTROL_TOLERANCE) };
    let frictionless = fair_estimates(problem, settings, fair_goal)?;
    let FairValue { price: fair, error, .. } = FairValue::of(problem, &frictionless)?;
    // Costs move the threshold of a delivery, and so change what the legs pay.
    let costs = problem.costs();
    let is_cash = problem.contract().settlement() == Settlement::Cash;
    let solve = |goal| match method {
        Method::Penalty => penalty::solve(problem, settings, goal),
        _ => dense::solve(
            problem,
            settings,
            goal,
            (is_cash || costs.buy() + costs.sell() == 0.0).then_some((fair, error)),
        ),
    };
    let mut estimates = if utility.kind() == UtilityKind::Linear {
        let is_free =
            costs.of_trade(1.0, 1.0) + costs.of_trade(-1.0, 1.0) + costs.borrow_fee() == 0.0;
        let expected = || {
            (is_cash || is_free)
                .then(|| dense::expected(problem, Claim::Traded, settings, goal))
                .transpose()
        };
        risk_neutral(problem, expected, || solve(goal))?
    } else if is_replicable && invests_by_wealth(problem) {
        // Only the band needs the mesh, unless the price counts what the premium earns.
        let is_fair = settings.definition() == Definition::Indifference;
        let mut solved = solve(if is_fair { goal.for_bands() } else { goal })?;
        for side in SIDES.into_iter().filter(|_| is_fair) {
            let Estimate { price, budget, .. } = frictionless.sides[side].clone();
            solved.sides[side] = Estimate { price, budget, ..solved.sides[side].clone() };
        }
        solved
    } else if is_replicable {
        replicated(problem, frictionless, utility.risk_aversion(0.0), settings, goal)?
    } else {
        solve(goal)?
    };
    if error > goal.allowed(fair) && !is_replicable {
        let message = format!(
            "the Black–Scholes value has no closed form here, and has an error of {error:.1e}"
        );
        estimates.warnings.push(Warning::new("tolerance-not-met", message));
    }
    Ok((estimates, fair))
}

/// Linear utility: the `expected` payoff where that is the price, and a band only within bounds.
fn risk_neutral(
    problem: &Problem,
    expected: impl FnOnce() -> Result<Option<Estimates>, SolveError>,
    solve: impl Fn() -> Result<Estimates, SolveError>,
) -> Result<Estimates, SolveError> {
    let bands = problem.investor().is_bounded().then(&solve).transpose()?;
    let mut estimates = match expected()?.or_else(|| bands.clone()) {
        Some(estimates) => estimates,
        None => solve()?,
    };
    for side in SIDES {
        let (solved, own) =
            (bands.as_ref().map(|solved| &solved.sides[side]), &mut estimates.sides[side]);
        let is_held = |band: &Band| band.lower < f64::INFINITY && band.upper > f64::NEG_INFINITY;
        own.band = solved.and_then(|solved| solved.band).filter(is_held);
        own.targets = own.band.and(solved.and_then(|solved| solved.targets));
    }
    if estimates.sides.iter().any(|side| side.band.is_none() && side.price.is_ok()) {
        let message =
            "linear utility has no optimal holding unless min-shares and max-shares bound it";
        estimates.warnings.push(Warning::new("no-band", message).about_band());
    }
    Ok(estimates)
}

pub(crate) fn quote(
    problem: &Problem,
    method: Method,
    (estimates, black_scholes): (Estimates, f64),
    goal: Goal,
) -> Quote {
    let Estimates { sides, meshes, mut warnings } = estimates;
    let shares = problem.investor().shares();
    let [bid, ask] = SIDES.map(|side| match goal.wanted[side] {
        true => side_quote(side, &sides[side], shares, goal, &mut warnings),
        false => SideQuote::default(),
    });
    let band_errors = sides.each_ref().map(|side| side.band_error);
    let budgets = sides.map(|side| side.price.map_or(vec![], |_| side.budget.terms()));
    Quote {
        method,
        black_scholes,
        bid,
        ask,
        warnings,
        levels: meshes,
        bid_budget: budgets.bid,
        ask_budget: budgets.ask,
        band_errors,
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
             a finer mesh would exceed the work limit, which --budget sets",
            goal.allowed(price),
        );
        warnings.push(Warning::new("tolerance-not-met", message).on(side));
    }
    let Estimate { band, targets, exercise_now, .. } = *estimate;
    if band.is_some_and(|band| !(band.lower.is_finite() && band.upper.is_finite())) {
        let message = format!(
            "the {name}'s band is open: no holding on that side is worth the cost of a trade"
        );
        warnings.push(Warning::new("open-band", message).on(side).about_band());
    } else if band.is_some() && estimate.band_error > goal.allowed_in_band(band) {
        let shares: f64 = format!("{:.1e}", estimate.band_error).parse().unwrap_or(f64::INFINITY);
        let message = format!("the {name}'s band is known only to about {shares} shares");
        warnings.push(Warning::new("band-not-converged", message).on(side).about_band());
    }
    let trade =
        band.map(|band| Order { band, targets }.trade(shares)).filter(|trade| trade.is_finite());
    SideQuote { price: Some(price), error: Some(error), band, trade, targets, exercise_now }
}
