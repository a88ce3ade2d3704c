//! One quote.

use std::time::Instant;

use serde_json::{Value, json};
use uip_model::Side;
use uip_solver::{Level, Quote, QuoteGreeks, SideQuote};

use crate::input::{When, roughly};
use crate::output::view::{View, amount, decimals, duration, fixed, plus_minus};
use crate::output::{Named, budget, greeks, quote};
use crate::{Error, Findings, Inputs, Scenario, Sheet};

/// What to add to a quote.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct PriceOptions {
    /// Delta, gamma, vega, theta and rho of each side.
    pub greeks: bool,
    /// The meshes that were solved, the time they took, and what each error is made of.
    pub explain: bool,
}

/// Quotes both sides.
pub fn price(inputs: &Inputs, options: PriceOptions) -> Result<Findings, Error> {
    let (scenario, start) = (inputs.resolve()?, Instant::now());
    let (quote, seconds) = (scenario.price()?, start.elapsed().as_secs_f64());
    let mut findings = of_quote(&scenario, &quote);
    let mut last = Named::new();
    if options.greeks {
        let greeks = uip_solver::greeks(&scenario.problem, &scenario.settings);
        last = add_greeks(&mut findings, greeks.map_err(|error| inputs.explain(error))?);
    }
    if options.explain {
        let (levels, finest) = (level_sheet(&quote.levels), quote.levels.last());
        let explain =
            json!({"seconds": seconds, "levels": levels.json(), "budget": budget::json(&quote)});
        findings = findings.field("explain", explain);
        findings.sheet.add("time_steps", finest.map(|level| level.time_steps));
        findings.sheet.add("price_nodes", finest.map(|level| level.price_nodes));
        findings.sheet.add("share_nodes", finest.map(|level| level.share_nodes));
        findings.sheet.add("seconds", seconds);
        budget::add_columns(&mut findings.sheet, &quote);
        findings.views.extend(finest.map(|_| level_view(&quote.levels)));
        findings.views.extend(budget::view(&quote));
        let how = if finest.is_some() { "" } else { " A closed form applied; no mesh was solved." };
        findings = findings.remark(format!("Solved in {seconds:.4} s.{how}"));
    }
    end_row(&mut findings.sheet, &scenario, &quote);
    last.into_iter().for_each(|(name, cell)| findings.sheet.add(&name, cell));
    Ok(findings)
}

/// The JSON fields of a plain quote, without the cost of its tables, and the seconds it took.
pub fn price_fields(inputs: &Inputs) -> Result<(Value, f64), Error> {
    let (scenario, start) = (inputs.resolve()?, Instant::now());
    let (quote, seconds) = (scenario.price()?, start.elapsed().as_secs_f64());
    let mut fields = quote::fields(&quote);
    fields.insert("expiry".into(), scenario.expiry().into());
    Ok((fields.into(), seconds))
}

/// Adds the columns that come after those of any option of the command.
pub(super) fn end_row(sheet: &mut Sheet, scenario: &Scenario, quote: &Quote) {
    sheet.add("expiry", scenario.expiry());
    quote::order_cells(Some(quote)).into_iter().for_each(|(name, cell)| sheet.add(&name, cell));
}

pub(super) fn of_quote(scenario: &Scenario, quote: &Quote) -> Findings {
    let size = scenario.problem.contract().size();
    let mut findings =
        Findings::new(Sheet::from_rows([quote::cells(Some(quote))]), quote.warnings.clone());
    findings.remarks = orders(scenario, quote);
    let units = format!(
        "Prices are per share. Trades and holdings are shares, for options on {size} in all."
    );
    let remarks = [units, in_money(scenario, quote), expiry_used(scenario)];
    findings.remarks.extend(remarks.into_iter().filter(|remark| !remark.is_empty()));
    Findings { fields: quote::fields(quote), views: vec![quote_view(scenario, quote)], ..findings }
        .field("expiry", scenario.expiry())
}

/// The whole premiums, and what the risk aversion amounts to.
fn in_money(scenario: &Scenario, quote: &Quote) -> String {
    let (problem, size) = (&scenario.problem, scenario.problem.contract().size());
    let premiums = [Side::Bid, Side::Ask].map(|side| {
        let total = size * quote.side(side).price?;
        let digits = decimals(total.abs().max(size * problem.price_scale()), 4);
        Some(format!("{} at the {}", fixed(total, digits), side.name()))
    });
    let premiums = Vec::from_iter(premiums.into_iter().flatten()).join(" and ");
    let premiums = (!premiums.is_empty()).then(|| format!("The whole premium is {premiums}."));
    let aversion = problem.risk_aversion();
    let bet = aversion.is_normal().then(|| {
        // A round stake, small enough that aversion hardly changes across it.
        let stake = 10_f64.powf((0.2 / aversion).log10().floor());
        format!(
            "At this risk aversion you would pay {} to avoid a coin toss for {}.",
            roughly((aversion * stake).cosh().ln() / aversion),
            roughly(stake),
        )
    });
    Vec::from_iter(premiums.into_iter().chain(bet)).join(" ")
}

fn expiry_used(scenario: &Scenario) -> String {
    let (problem, years) = (&scenario.problem, scenario.expiry());
    let near = |years| duration(years, 4);
    let legs = problem.contract().legs();
    if legs.iter().any(|leg| problem.expiry_of(leg) != years) {
        let each = Vec::from_iter(legs.iter().map(|leg| near(problem.expiry_of(leg))));
        return format!("The legs expire in {}.", each.join(", "));
    }
    let date = match scenario.inputs.expiry() {
        When::On(moment) if legs.iter().any(|leg| leg.expiry().is_none()) => format!("{moment}, "),
        _ => String::new(),
    };
    format!("Expiry is {date}in {} ({}).", near(years), amount(years, "year", 4))
}

/// What to do where that is more than keeping within the band.
fn orders(scenario: &Scenario, quote: &Quote) -> Vec<String> {
    let shares = |count: f64| fixed(count, share_decimals(scenario, quote));
    let sides = [("As the buyer", quote.bid), ("As the writer", quote.ask)];
    let orders = (sides.into_iter())
        .filter_map(|(who, side)| Some(format!("{who}: {}.", quote::orders(&side, shares, "")?)));
    let exercise = quote.bid.exercise_now.map(|now| match now {
        true => "As the buyer, exercise now. The trade and the holding are those after exercise, before any shares are delivered.",
        false => "As the buyer, do not exercise yet.",
    });
    exercise.map(String::from).into_iter().chain(orders).collect()
}

fn share_decimals(scenario: &Scenario, quote: &Quote) -> usize {
    let size = scenario.problem.contract().size();
    let edges = [quote.bid.band, quote.ask.band]
        .into_iter()
        .flatten()
        .flat_map(|band| [band.lower, band.upper]);
    let widest =
        edges.filter(|edge| edge.is_finite()).fold(0.0, |widest, edge| edge.abs().max(widest));
    decimals(if widest > 0.0 { widest.min(size) } else { size }, 2).max(decimals(size, 3))
}

fn quote_view(scenario: &Scenario, quote: &Quote) -> View {
    let (digits, share_digits) = (scenario.decimals(), share_decimals(scenario, quote));
    let row = |label: &str, side: &SideQuote| {
        let shares = |count: f64| fixed(count, share_digits);
        let edge = |edge: f64| if edge.is_finite() { shares(edge) } else { "any".into() };
        let trade = match side.trade {
            None => "–".into(),
            Some(0.0) => "none".into(),
            Some(trade) => {
                format!("{} {}", if trade > 0.0 { "buy" } else { "sell" }, shares(trade.abs()))
            }
        };
        let band = side
            .band
            .map_or("–".into(), |band| format!("{} to {}", edge(band.lower), edge(band.upper)));
        vec![label.into(), fixed(side.price, digits), plus_minus(side.error, digits), trade, band]
    };
    let rows = [
        row("Bid (you buy)", &quote.bid),
        row("Ask (you write)", &quote.ask),
        vec!["Black–Scholes".into(), fixed(quote.black_scholes, digits)],
    ];
    View::new(&["", "Price", "Error", "Trade now", "Then hold"], 1, rows)
}

/// Adds the Greeks, but for the columns that end the row, which it returns.
fn add_greeks(findings: &mut Findings, found: QuoteGreeks) -> Named {
    for side in [Side::Bid, Side::Ask] {
        findings.fields[side.name()]["greeks"] = greeks::json(&found, side);
    }
    let [first, last] = greeks::cells(Some(&found));
    first.into_iter().for_each(|(name, cell)| findings.sheet.add(&name, cell));
    findings.fields.insert("greek_units".into(), greeks::UNITS.into_iter().collect());
    findings.views.push(greeks::view(&found));
    findings.warnings.extend(found.warnings);
    last
}

fn level_sheet(levels: &[Level]) -> Sheet {
    Sheet::from_rows(levels.iter().map(|level| {
        vec![
            ("time_steps", level.time_steps.into()),
            ("price_nodes", level.price_nodes.into()),
            ("share_nodes", level.share_nodes.into()),
            ("wealth_nodes", level.wealth_nodes.into()),
            ("updates", (level.updates as usize).into()),
            ("iterations", (level.iterations as usize).into()),
            ("bid", level.bid.into()),
            ("ask", level.ask.into()),
        ]
    }))
}

fn level_view(levels: &[Level]) -> View {
    let sheet = level_sheet(levels);
    let headings = ["Steps", "Prices", "Shares", "Wealth", "Updates", "Iterations", "Bid", "Ask"];
    let columns: Vec<_> = sheet
        .columns
        .iter()
        .zip(headings)
        .map(|(name, heading)| (name.as_str(), heading, 7))
        .collect();
    View::of(&sheet, &columns)
}
