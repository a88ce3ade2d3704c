//! The risk aversion or volatility behind a quote, or the risk aversion behind a band.

use uip_model::Side;
use uip_solver::{Implied, Unknown, Warning};

use super::price::{end_row, of_quote};
use crate::output::view::{View, decimals, fixed, plus_minus};
use crate::{Error, Findings, Input, Inputs, Scenario};

/// The value of `unknown` at which `side` is priced at `quote`, and both sides at that value.
///
/// With no `unknown`, it is the volatility if that is missing, and else the risk aversion.
pub fn implied(
    inputs: &Inputs,
    side: Side,
    quote: f64,
    unknown: Option<Unknown>,
) -> Result<Findings, Error> {
    let unknown =
        unknown.unwrap_or(if inputs.has_vol() { Unknown::RiskAversion } else { Unknown::Vol });
    let (name, scenario) = start(inputs, unknown)?;
    let found = uip_solver::implied(&scenario.problem, side, quote, unknown, &scenario.settings)
        .map_err(|error| inputs.explain(error))?;
    Ok(findings(scenario, name, found, (side.name(), quote)))
}

/// The risk aversion at which today's band of `side` is `shares` either side of its middle, and both
/// sides at that value.
pub fn implied_by_band(inputs: &Inputs, side: Side, shares: f64) -> Result<Findings, Error> {
    let (name, scenario) = start(inputs, Unknown::RiskAversion)?;
    let found = uip_solver::implied_by_band(&scenario.problem, side, shares, &scenario.settings)
        .map_err(|error| inputs.explain(error))?;
    let subject = format!("half-width of the {}'s band", side.name());
    Ok(findings(scenario, name, found, (&subject, shares)))
}

/// The input to solve for, as the user spelt it, and the scenario that the search starts from.
fn start(inputs: &Inputs, unknown: Unknown) -> Result<(&'static str, Scenario), Error> {
    let notional = ["spot", "quantity", "multiplier"]
        .iter()
        .map(|name| inputs.number(name).unwrap_or(1.0).abs())
        .product::<f64>();
    let (name, start) = match (unknown, inputs.utility()) {
        (Unknown::Vol, _) => ("vol", 0.3),
        _ if inputs.has("relative-aversion") => ("relative-aversion", 3.0),
        _ if inputs.has("risk-tolerance") => ("risk-tolerance", notional),
        (_, Some("power")) => ("exponent", -2.0),
        _ => ("risk-aversion", (4.0 / notional).clamp(1e-18, 1e9)),
    };
    let inputs = match (name, inputs.number(name)) {
        // That is log utility, which has no exponent to start from.
        ("relative-aversion", Some(1.0)) => inputs.clone().with(name, 1.01),
        _ => inputs.clone().over(&inputs.blank().with(name, start))?,
    };
    Ok((name, inputs.resolve()?))
}

/// `matched` is what was to be matched, and its value.
fn findings(mut scenario: Scenario, name: &str, found: Implied, matched: (&str, f64)) -> Findings {
    let ((subject, target), key) = (matched, Input::known(name).key());
    let spelt = |value: f64| match name {
        "exponent" => 1.0 - value,
        "risk-tolerance" => value.recip(),
        _ => value,
    };
    let (value, mut others) =
        (spelt(found.value), Vec::from_iter(found.others.iter().map(|&v| spelt(v))));
    others.sort_by(f64::total_cmp);
    let scale = if name == "risk-tolerance" { value } else { found.value };
    let error = found.error * (scale / found.value);
    // The remarks on the quote are about the value found.
    if name != "vol"
        && let Ok(solved) = scenario.inputs.clone().with(Input::known(name).name(), value).resolve()
    {
        scenario.problem = solved.problem;
    }

    let mut findings = of_quote(&scenario, &found.quote)
        .field("input", &key)
        .field("value", value)
        .field("error", error)
        .field("others", &others);
    findings.sheet.add(&key, value);
    findings.sheet.add(&format!("{key}_error"), error);
    end_row(&mut findings.sheet, &scenario, &found.quote);
    findings.warnings = scenario.warnings_and(&findings.warnings);
    if name == "vol" && scenario.inputs.has("vol-at") {
        findings =
            findings.remark("The curve keeps its shape, and vol is its value to the last expiry.");
    }
    if !(0.0..0.1 * found.value).contains(&found.error) {
        let message =
            format!("the {subject} hardly depends on {name} here, so many values match {target}");
        findings.warnings.push(Warning::new("weakly-implied", message));
    }
    if !others.is_empty() {
        let listed = Vec::from_iter(others.iter().map(|&other| fixed(other, decimals(other, 5))));
        let message = format!(
            "the {subject} is also {target} at {name} {}. To have such a value solved for, start from it with {} and {}",
            listed.join(" and "),
            scenario.inputs.front.spell(name),
            scenario.inputs.front.spell("solve-for"),
        );
        findings.warnings.push(Warning::new("several-roots", message));
    }
    let digits = decimals(scale, 5);
    let row = vec![name.into(), fixed(value, digits), plus_minus(Some(error), digits)];
    let heading = format!("Implied by the {subject} {target}");
    findings.views.insert(0, View::new(&[&heading, "Value", "Error"], 1, [row]));
    findings
}
