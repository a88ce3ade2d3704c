//! The quote's own meshes beside those of the other method.

use uip_model::Side;
use uip_solver::{Level, Quote, Warning};

use super::CHECK_BUDGET;
use crate::output::chart::{Panel, Scale};
use crate::output::quote::{self, method_name};
use crate::output::view::{View, fixed, plus_minus};
use crate::{Error, Findings, Scenario};

const SIDES: [Side; 2] = [Side::Bid, Side::Ask];

pub(super) fn convergence(scenario: &Scenario, quote: &Quote) -> Result<Findings, Error> {
    let other = if method_name(quote.method) == "penalty" { "lattice" } else { "penalty" };
    let loosest =
        if scenario.problem.investor().utility().depends_on_wealth() { 3e-3 } else { 1e-3 };
    let inputs = scenario
        .inputs
        .budgeted(CHECK_BUDGET)
        .with_text("method", other)?
        .with("tolerance", scenario.settings.tolerance().max(loosest));
    let (second, mut findings) =
        (inputs.resolve().and_then(|other| other.price()), Findings::default());
    match &second {
        Err(error) if error.is_interruption() => return second.map(|_| findings),
        Err(Error::Invalid(refusal)) => {
            findings = findings.field("skipped", refusal).remark(format!(
                "The cross-check is skipped, since the {other} method has no price for this problem: {refusal}."
            ));
        }
        Err(error) => findings
            .warnings
            .push(Warning::new("not-priced", format!("the {other} method has no price: {error}"))),
        Ok(second) => findings.warnings.extend(
            second.warnings.iter().filter(|warning| !quote.warnings.contains(warning)).cloned(),
        ),
    }
    let quotes = Vec::from_iter([quote].into_iter().chain(&second));
    for quote in &quotes {
        findings.views.push(view(quote, scenario.decimals() + 1));
        findings = findings.field(method_name(quote.method), quote::fields(quote));
    }
    if let [a, b] = quotes[..] {
        let within = |side| {
            Some(
                (a.side(side).price? - b.side(side).price?).abs()
                    <= a.side(side).error? + b.side(side).error?,
            )
        };
        match SIDES.into_iter().filter_map(within).all(|within| within) {
            true => findings.remarks.push(
                "Wherever both methods have a price, they agree within their stated errors.".into(),
            ),
            false => findings.warnings.push(Warning::new(
                "methods-disagree",
                "the two methods differ by more than their stated errors",
            )),
        }
    }
    let meshed = quotes.into_iter().filter(|quote| !quote.levels.is_empty());
    let meshed = Vec::from_iter(meshed);
    let priced =
        SIDES.into_iter().filter(|&side| meshed.iter().any(|q| q.side(side).price.is_some()));
    Ok(findings.plotting(priced.map(|side| panel(&meshed, side)).collect()))
}

fn view(quote: &Quote, digits: usize) -> View {
    let meshes = quote.levels.iter().map(|level| {
        let mesh = format!("{} × {} × {}", level.time_steps, level.price_nodes, level.share_nodes);
        vec![mesh, fixed(level.bid, digits), fixed(level.ask, digits)]
    });
    let (bid, ask) = (quote.bid, quote.ask);
    let ends = [
        vec!["Result".into(), fixed(bid.price, digits), fixed(ask.price, digits)],
        vec!["Error".into(), plus_minus(bid.error, digits), plus_minus(ask.error, digits)],
    ];
    let heading = format!("{} mesh", method_name(quote.method));
    View::new(&[&heading, "Bid", "Ask"], 1, meshes.chain(ends))
}

/// Each mesh's price as a dot. A result is extrapolated and is no mesh's, so it is a strip of its own.
fn panel(quotes: &[&Quote], side: Side) -> Panel {
    let nodes = |level: &Level| {
        let axes = [level.time_steps, level.price_nodes, level.share_nodes, level.wealth_nodes];
        axes.map(|count| count.max(1) as f64).iter().product::<f64>()
    };
    let all = quotes.iter().flat_map(|quote| &quote.levels).map(nodes);
    let ends = [0.7 * all.clone().fold(f64::MAX, f64::min), 1.4 * all.fold(0.0, f64::max)];
    let title = format!("The {} on each mesh", side.name());
    let panel = Panel::new(title, "Nodes in the mesh", "Price per share").along(Scale::Log);
    quotes.iter().enumerate().fold(panel, |panel, (colour, quote)| {
        let (name, own) = (method_name(quote.method), quote.side(side));
        let strip = own.price.zip(own.error).map(|(price, error)| [price - error, price + error]);
        let price = |level: &Level| if side == Side::Bid { level.bid } else { level.ask };
        panel
            .line(name, colour, quote.levels.iter().map(|level| (nodes(level), price(level))))
            .beaded()
            .shade("result ± error", colour, ends.map(|x| (x, strip)))
    })
}
