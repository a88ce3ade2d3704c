//! The risk aversion or volatility behind a quote.

use uip_model::Side;
use uip_solver::Unknown;

use super::price::{end_row, of_quote};
use crate::output::view::{View, decimals, fixed, plus_minus};
use crate::{Error, Findings, Input, Inputs};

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
    let notional = ["spot", "quantity", "multiplier"]
        .iter()
        .map(|name| inputs.number(name).unwrap_or(1.0).abs())
        .product::<f64>();
    let (name, start) = match (unknown, inputs.utility()) {
        (Unknown::Vol, _) => ("vol", 0.3),
        (_, Some("power")) => ("exponent", -2.0),
        _ => ("risk-aversion", (4.0 / notional).clamp(1e-18, 1e9)),
    };
    let mut scenario = inputs.clone().over(&inputs.blank().with(name, start))?.resolve()?;
    if name == "exponent" && inputs.number("relative-aversion") == Some(1.0) {
        // That is log utility, which has no exponent to start from.
        scenario = inputs.with_text(name, "-0.01")?.resolve()?;
    }
    let found = uip_solver::implied(&scenario.problem, side, quote, unknown, &scenario.settings)
        .map_err(|error| inputs.explain(error))?;
    let (value, key) = (
        if name == "exponent" { 1.0 - found.value } else { found.value },
        Input::known(name).key(),
    );

    let mut others = found.others.clone();
    if name == "exponent" {
        others = others.iter().rev().map(|aversion| 1.0 - aversion).collect();
    }

    let mut findings = of_quote(&scenario, &found.quote)
        .field("input", &key)
        .field("value", value)
        .field("error", found.error)
        .field("others", &others);
    findings.sheet.add(&key, value);
    findings.sheet.add(&format!("{key}_error"), found.error);
    end_row(&mut findings.sheet, &scenario, &found.quote);
    findings.warnings = scenario.warnings_and(&findings.warnings);
    if !(0.0..0.1 * found.value).contains(&found.error) {
        let message = format!(
            "the {} hardly depends on {name} here, so many values match the quote",
            side.name()
        );
        findings.warnings.push(uip_solver::Warning::new("weakly-implied", message));
    }
    if !others.is_empty() {
        let listed = Vec::from_iter(others.iter().map(|&other| fixed(other, decimals(other, 5))));
        let message = format!(
            "the {} is also {quote} at {name} {}. To have such a value solved for, start from it with {} and {}",
            side.name(),
            listed.join(" and "),
            inputs.front.spell(name),
            inputs.front.spell("solve-for"),
        );
        findings.warnings.push(uip_solver::Warning::new("several-roots", message));
    }
    let digits = decimals(found.value, 5);
    let row = vec![name.into(), fixed(value, digits), plus_minus(Some(found.error), digits)];
    findings.views.insert(
        0,
        View::new(
            &[&format!("Implied by the {} {quote}", side.name()), "Value", "Error"],
            1,
            [row],
        ),
    );
    Ok(findings)
}
