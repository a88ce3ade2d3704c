//! One page that says everything about a scenario.

mod convergence;
mod simulation;

use askama::Template;
use uip_hedge::Paths;
use uip_model::{Feature, Problem, Side};
use uip_solver::classical::VolumeDiscount;
use uip_solver::{Quote, Warning};

use self::convergence::convergence;
use self::simulation::{beside_quote, simulated};
use super::bands::usual_spots;
use super::price::{end_row, of_quote};
use super::{BandOptions, bands, compare, curve};
use crate::output::chart;
use crate::output::view::View;
use crate::{Error, Findings, Input, Inputs, Scenario, Sheet};

/// Seconds of work for each price on the curve, and for each that the quote is set beside, unless a
/// budget is given.
const CURVE_BUDGET: f64 = 0.1;
const CHECK_BUDGET: f64 = 1.0;
/// The tolerance of the other sections where they have a wealth axis, unless a budget is given.
const LOOSE: f64 = 1e-3;

/// The inputs for the bands, the simulation and the classical models. With a wealth axis, those would take
/// a hundred times as long as the quote.
fn lightened(scenario: &Scenario) -> Inputs {
    let inputs = scenario.inputs.clone();
    if inputs.has("budget") || !scenario.problem.investor().utility().depends_on_wealth() {
        return inputs;
    }
    inputs.budgeted(CHECK_BUDGET).with("tolerance", scenario.settings.tolerance().max(LOOSE))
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
    /// Whether its tables only add detail to its pictures.
    fn opens_with_pictures(&self) -> bool {
        self.key == "bands"
    }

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
                        "While your holding is in that day's shaded band, do not trade. Outside it, trade to the nearer dashed line."
                    }
                    None => {
                        "While your holding is in that day's shaded band, do not trade. Outside it, trade to the nearer edge."
                    }
                },
                &|| {
                    let sides = vec![Some(Side::Ask), Some(Side::Bid)];
                    let options = BandOptions { sides, ..BandOptions::default() };
                    bands::shown(&lightened(&scenario), &options, false)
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

/// The quote, and how often it assumes that the hedge can be changed.
fn quoted(scenario: &Scenario, quote: &Quote) -> Findings {
    let mut findings = of_quote(scenario, quote);
    end_row(&mut findings.sheet, scenario, quote);
    findings.remark(match scenario.problem.costs().rebalances() {
        Some(dates) => format!("These prices are for hedging on {dates} dates."),
        None => "These prices are for continuous hedging. The simulation below gives the price on trading dates.".into(),
    })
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
