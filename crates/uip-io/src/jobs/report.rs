//! One page that says everything about a scenario.

use askama::Template;
use serde_json::json;
use uip_hedge::Paths;
use uip_model::{Feature, Problem, Side, UtilityKind};
use uip_solver::classical::VolumeDiscount;
use uip_solver::{Definition, Quote, Warning};

use super::bands::usual_spots;
use super::price::{end_row, of_quote};
use super::simulate::is_gap;
use super::{BandOptions, bands, compare, curve, simulate};
use crate::output::chart::{self, Panel};
use crate::output::quote::method_name;
use crate::output::view::{View, fixed, plus_minus};
use crate::{Error, Findings, Input, Inputs, Scenario, Sheet};

/// Seconds of work for each price on the curve, and for each that the quote is set beside, unless a
/// budget is given.
const CURVE_BUDGET: f64 = 0.1;
const CHECK_BUDGET: f64 = 1.0;
/// The tolerance of the other sections where they have a wealth axis, unless a budget is given.
const LOOSE: f64 = 1e-3;
/// The fewest dates that a simulation is then cut down to.
const FEWEST_DATES: f64 = 26.0;

/// The inputs for the bands, the simulation and the classical models. With a wealth axis, those would take
/// a hundred times as long as the quote.
fn lightened(scenario: &Scenario) -> Inputs {
    let inputs = scenario.inputs.clone();
    if inputs.has("budget") || !scenario.problem.investor().utility().depends_on_wealth() {
        return inputs;
    }
    inputs.budgeted(CHECK_BUDGET).with("tolerance", scenario.settings.tolerance().max(LOOSE))
}

/// The dates to simulate on, where daily ones would be too slow under power or log utility.
fn fewer_dates(scenario: &Scenario) -> Option<f64> {
    /// A move of this many deviations between dates must leave Merton's holding solvent: twice the cut.
    const SURVIVED: f64 = 16.0;
    let (problem, market) = (&scenario.problem, scenario.problem.market());
    let relative = match problem.investor().utility().kind() {
        _ if scenario.inputs.has("budget") || scenario.inputs.has("rebalances") => return None,
        UtilityKind::Power(exponent) => 1.0 - exponent,
        UtilityKind::Log(_) => 1.0,
        _ => return None,
    };
    let swing = (market.drift() - market.rate()) / (market.vol() * relative);
    let dates = (problem.horizon() * (SURVIVED * swing).powi(2)).ceil().max(FEWEST_DATES);
    let days = problem.clone().on_dates().costs().rebalances()?;
    (dates < f64::from(days)).then_some(dates)
}

/// What a report is about, besides its scenario.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ReportOptions {
    /// The page's heading.
    pub title: String,
    /// The side whose hedges are simulated.
    pub side: Side,
    /// The paths of that simulation.
    pub paths: Paths,
}

impl Default for ReportOptions {
    fn default() -> Self {
        Self {
            title: "Option quote under trading costs".into(),
            side: Side::Ask,
            paths: Paths::default(),
        }
    }
}

#[derive(Debug, Clone)]
struct Section {
    key: &'static str,
    title: &'static str,
    lead: &'static str,
    findings: Findings,
}

impl Section {
    fn pictures(&self) -> Vec<String> {
        self.findings.panels.iter().map(|panel| chart::svg(std::slice::from_ref(panel))).collect()
    }
}

/// A scenario's quote, curves, bands, hedges, classical prices and convergence.
#[derive(Debug, Clone)]
pub struct Report {
    title: String,
    subject: String,
    sections: Vec<Section>,
}

#[derive(Template)]
#[template(path = "report.html")]
struct Page<'a> {
    title: &'a str,
    subject: &'a str,
    sections: &'a [Section],
    version: &'a str,
}

impl Report {
    /// Runs every job on the scenario. Only the quote must succeed; another section that cannot be
    /// computed says why.
    pub fn new(inputs: &Inputs, options: &ReportOptions) -> Result<Self, Error> {
        let scenario = inputs.resolve()?;
        let quote = scenario.price()?;
        let spots = Vec::from_iter(usual_spots(&scenario, 21).iter().map(f64::to_string)).join(",");
        let pictured = |findings: Findings| Findings { views: vec![], ..findings };
        let loose = inputs
            .budgeted(CURVE_BUDGET)
            .with("tolerance", scenario.settings.tolerance().max(1e-3));
        let jobs: [(_, _, _, &dyn Fn() -> Result<Findings, Error>); 7] = [
            ("inputs", "Inputs", "Inputs that are not listed have their defaults.", &|| {
                Ok(listed(inputs))
            }),
            (
                "quote",
                "Quote and trade",
                "The most to pay and the least to accept, given costs, risk appetite and holdings.",
                &|| Ok(quoted(&scenario, &quote)),
            ),
            (
                "curve",
                "Bid and ask against spot",
                "The same quote, had the share stood elsewhere today.",
                &|| curve(&loose, &format!("spot={spots}")).map(pictured),
            ),
            (
                "bands",
                "When to rehedge",
                match quote.bid.targets.or(quote.ask.targets) {
                    Some(_) => {
                        "Between two solid lines of one colour, do not trade. Outside them, trade to the nearer dashed line."
                    }
                    None => {
                        "Between two lines of one colour, do not trade. Outside them, trade to the nearer."
                    }
                },
                &|| {
                    bands(
                        &lightened(&scenario),
                        &BandOptions {
                            sides: vec![Some(Side::Ask), Some(Side::Bid)],
                            ..BandOptions::default()
                        },
                    )
                    // The pictures stand for the long table, but not for those of exercise and events.
                    .map(|mut bands| Findings { views: bands.views.split_off(1), ..bands })
                },
            ),
            (
                "simulation",
                "Does the hedge earn the price?",
                "Each strategy runs on the same simulated paths.",
                &|| {
                    let simulated = simulated(&scenario, options)?;
                    Ok(beside_quote(simulated, &scenario, &quote, options.side))
                },
            ),
            (
                "models",
                "The classical models",
                "Other accounts of trading costs, on the same inputs.",
                &|| {
                    compare(&lightened(&scenario).budgeted(CHECK_BUDGET), VolumeDiscount::default())
                },
            ),
            (
                "convergence",
                "Numerical accuracy",
                "The price on finer and finer meshes of steps × prices × shares, by two independent methods where both apply.",
                &|| convergence(&scenario, &quote),
            ),
        ];
        let mut sections = Vec::new();
        for (key, title, lead, job) in jobs {
            scenario.settings.report_job(sections.len(), 7)?;
            let findings = match job() {
                Err(error @ Error::Invalid(_))
                    if key == "simulation" && scenario.problem.horizon() > 0.0 =>
                {
                    return Err(error);
                }
                Err(error) if !error.is_interruption() => {
                    Findings::new(Sheet::default(), [Warning::new("not-priced", error.to_string())])
                }
                findings => findings?,
            };
            sections.push(Section { key, title, lead, findings });
        }
        Ok(Self { title: options.title.clone(), subject: subject(&scenario.problem), sections })
    }

    /// The page, which needs no other file and no network.
    pub fn html(&self) -> String {
        let page = Page {
            title: &self.title,
            subject: &self.subject,
            sections: &self.sections,
            version: env!("CARGO_PKG_VERSION"),
        };
        page.render().expect("rendering into a string cannot fail") + "\n"
    }

    /// The page's numbers: every section in JSON, and the quote as the sheet.
    pub fn findings(&self) -> Findings {
        let quote = &self.sections[1].findings;
        let findings = Findings::new(quote.sheet.clone(), quote.warnings.clone());
        self.sections.iter().fold(findings, |findings, section| {
            findings.field(section.key, section.findings.json())
        })
    }
}

/// What the page prices, to follow "prices of".
fn subject(problem: &Problem) -> String {
    let features = Vec::from_iter(problem.features().map(Feature::description));
    match features.split_last() {
        None => "European options on a lognormal share, under proportional trading costs".into(),
        Some((only, [])) => format!("options under trading costs, with {only}"),
        Some((last, rest)) => {
            format!("options under trading costs, with {} and {last}", rest.join(", "))
        }
    }
}

/// The simulation, with the policy that ignores any gaps. That row is left out if it alone cannot be
/// solved, as where the diffusion has next to no volatility.
fn simulated(scenario: &Scenario, options: &ReportOptions) -> Result<Findings, Error> {
    let inputs = fewer_dates(scenario)
        .into_iter()
        .fold(lightened(scenario), |inputs, dates| inputs.with("rebalances", dates));
    let (run, mut paths) = (|paths| simulate(&inputs, options.side, paths), options.paths);
    paths.ignore_gaps |= scenario.problem.features().any(is_gap);
    match run(paths) {
        Err(error) if paths != options.paths && !error.is_interruption() => Ok(run(options.paths)?
            .remark(format!("The policy that ignores the gaps is left out: {error}."))),
        findings => findings,
    }
}

/// The quote, and how often it assumes that the hedge can be changed.
fn quoted(scenario: &Scenario, quote: &Quote) -> Findings {
    let mut findings = of_quote(scenario, quote);
    end_row(&mut findings.sheet, scenario, quote);
    findings.remark(match scenario.problem.costs().rebalances() {
        Some(dates) => format!("These prices are for hedging on {dates} dates."),
        None => "These prices are for continuous hedging. The simulation below gives the price on trading dates.".into(),
    })
}

/// Sets the price that a simulation tests beside the one quoted, where they are not the same: paths
/// are hedged on dates, and scored by indifference.
fn beside_quote(
    mut simulated: Findings,
    scenario: &Scenario,
    quote: &Quote,
    side: Side,
) -> Findings {
    let is_continuous = scenario.problem.costs().rebalances().is_none();
    let is_indifference = scenario.settings.definition() == Definition::Indifference;
    let quoted = quote.side(side);
    let [price, error] = ["price", "error"].map(|name| simulated.fields["solver"][name].as_f64());
    let added = price.zip(quoted.price).map(|(tested, quoted)| tested - quoted);
    let added_error = error.zip(quoted.error).map(|(tested, quoted)| tested + quoted);
    if is_continuous || !is_indifference {
        let dates = simulated.fields["rebalances"].as_u64();
        let days = scenario.problem.clone().on_dates().costs().rebalances().map(u64::from);
        let on_dates = format!("hedging on {} dates", dates.unwrap_or(1));
        let (tested, how) = match is_continuous && dates == days {
            true => (format!("daily {on_dates}"), "daily hedging".into()),
            false => (on_dates.clone(), on_dates.clone()),
        };
        let first = if is_continuous { "continuous hedging" } else { &on_dates };
        let labels = match is_indifference {
            true => [
                format!("Quoted above: {first}"),
                format!("Tested here: {tested}"),
                format!("What {how} adds"),
            ],
            false => [
                format!("Quoted above: certainty equivalent, {first}"),
                format!("Tested here: indifference, {tested}"),
                "Difference".into(),
            ],
        };
        let numbers = [(quoted.price, quoted.error), (price, error), (added, added_error)];
        let digits = scenario.decimals();
        let rows = labels.into_iter().zip(numbers).map(|(label, (price, error))| {
            vec![label, fixed(price, digits), plus_minus(error, digits)]
        });
        let heading = format!("The {}", side.name());
        simulated.views.insert(0, View::new(&[&heading, "Price", "Error"], 1, rows));
    }
    simulated
        .field("quoted", json!({"price": quoted.price, "error": quoted.error}))
        .field("added", json!({"price": added, "error": added_error}))
}

fn listed(inputs: &Inputs) -> Findings {
    let given = Vec::from_iter(
        Input::all()
            .iter()
            .filter_map(|input| Some((input, &inputs.entries.get(input.name())?.text))),
    );
    let rows = given.iter().map(|(input, text)| {
        let meaning = input.help().split([':', ';', '[']).next().unwrap_or_default();
        vec![input.name().into(), (*text).clone(), meaning.trim().into()]
    });
    let findings = Findings {
        views: vec![View::new(&["Input", "Value", "Meaning"], 3, rows)],
        ..Findings::default()
    };
    given.iter().fold(findings, |findings, (input, text)| findings.field(&input.key(), text))
}

/// The quote's own meshes beside those of the other method.
fn convergence(scenario: &Scenario, quote: &Quote) -> Result<Findings, Error> {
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
    let (digits, quotes) =
        (scenario.decimals() + 1, Vec::from_iter([quote].into_iter().chain(&second)));
    let mut panels = [Side::Bid, Side::Ask].map(|side| {
        Panel::new(format!("The {} on each mesh", side.name()), "1 / time steps", "Price per share")
    });
    for (colour, quote) in quotes.iter().enumerate() {
        let name = method_name(quote.method);
        let meshes = quote.levels.iter().map(|level| {
            vec![
                format!("{} × {} × {}", level.time_steps, level.price_nodes, level.share_nodes),
                fixed(level.bid, digits),
                fixed(level.ask, digits),
            ]
        });
        let ends = [
            vec!["Result".into(), fixed(quote.bid.price, digits), fixed(quote.ask.price, digits)],
            vec![
                "Error".into(),
                plus_minus(quote.bid.error, digits),
                plus_minus(quote.ask.error, digits),
            ],
        ];
        findings.views.push(View::new(
            &[&format!("{name} mesh"), "Bid", "Ask"],
            1,
            meshes.chain(ends),
        ));
        panels = [Side::Bid, Side::Ask].map(|side| {
            let meshes = quote.levels.iter().map(|level| {
                (
                    1.0 / level.time_steps as f64,
                    if side == Side::Bid { level.bid } else { level.ask },
                )
            });
            panels[side as usize].clone().line(
                name,
                colour,
                meshes.chain([(0.0, quote.side(side).price)]),
            )
        });
        findings = findings.field(name, crate::output::quote::fields(quote));
    }
    if let [a, b] = quotes[..] {
        let within = |side| {
            Some(
                (a.side(side).price? - b.side(side).price?).abs()
                    <= a.side(side).error? + b.side(side).error?,
            )
        };
        match [Side::Bid, Side::Ask].into_iter().filter_map(within).all(|within| within) {
            true => findings.remarks.push(
                "Wherever both methods have a price, they agree within their stated errors.".into(),
            ),
            false => findings.warnings.push(Warning::new(
                "methods-disagree",
                "the two methods differ by more than their stated errors",
            )),
        }
    }
    // On trading dates every mesh has the same steps, which leaves nothing to plot against.
    let refined = scenario.problem.costs().rebalances().is_none() && !quote.levels.is_empty();
    Ok(findings.plotting(if refined { panels.into() } else { vec![] }))
}
