//! The paper's scheme beside the converged price.

mod export;
mod figure;

use std::time::Instant;

use rayon::prelude::*;
use uip_model::Side;
use uip_solver::paper::{self, Parameters, Solution};
use uip_solver::{Quote, Warning};

use crate::input::read_values;
use crate::{Cell, Error, Findings, Input, Inputs, Scenario, Sheet};

const NOTE: &str = "The scheme's prices are not the model's. It boxes the holding into the share \
range, freezes terminal values on the mesh's faces, and upwinds utility along cash, which acts as a \
further cost of about risk aversion × cash step / 2 on every trade (167% on the paper's table). The \
converged prices solve the model itself; quote those.";

/// Seconds of work for each converged price, unless a budget is given.
const BUDGET: f64 = 0.4;
const SHORT: &str = "tolerance-not-met";

/// A solved run of the paper's scheme.
#[derive(Debug, Clone)]
pub struct Paper {
    scenario: Scenario,
    parameters: Parameters,
    solution: Solution,
    seconds: f64,
    /// Today's spot, if the user gave one.
    spot: Option<f64>,
}

const POSITIONS: [(&str, Option<Side>); 3] =
    [("none", None), ("bid", Some(Side::Bid)), ("ask", Some(Side::Ask))];

impl Paper {
    /// Solves the scheme. The paper's table fills whatever `inputs` leaves out.
    ///
    /// # Errors
    ///
    /// As [`paper::solve`], or if today's shares or cash lie off the mesh.
    pub fn solve(inputs: &Inputs, parameters: Parameters) -> Result<Self, Error> {
        // The shares and the cash are nodes of the paper's mesh.
        let table = [
            ("spot", 50.0),
            ("strike", 50.0),
            ("expiry", 1.0),
            ("vol", 0.3),
            ("rate", 0.05),
            ("drift", 0.1),
        ];
        let investor =
            [("cost", 0.01), ("risk-aversion", 0.1), ("shares", 7.0 / 15.0), ("cash", 100.0 / 3.0)];
        let defaults = table
            .into_iter()
            .chain(investor)
            .fold(inputs.blank(), |inputs, (name, value)| inputs.with(name, value));
        let scenario = inputs.clone().over(&defaults)?.resolve()?;
        scenario
            .problem
            .require_only(&[], "the paper's scheme")
            .map_err(|error| inputs.locate(error))?;
        let start = Instant::now();
        let solution = paper::solve(&scenario.problem, &parameters)
            .map_err(|error| scenario.inputs.explain(error))?;
        let seconds = start.elapsed().as_secs_f64();
        let (investor, mesh) = (scenario.problem.investor(), solution.mesh());
        for (name, value, axis) in
            [("shares", investor.shares(), &mesh.shares), ("cash", investor.cash(), &mesh.cash)]
        {
            on_axis(&scenario.inputs, name, value, axis)?;
        }
        Ok(Self { scenario, parameters, solution, seconds, spot: inputs.number("spot") })
    }

    fn price(&self, side: Side, spot: f64) -> Option<f64> {
        let investor = self.scenario.problem.investor();
        self.solution.price(side, investor.shares(), investor.cash(), spot)
    }

    /// The nodes at each tenth of the price axis.
    fn usual_spots(&self) -> Vec<f64> {
        let prices = self.solution.mesh().prices.nodes();
        let mut spots: Vec<f64> =
            (1..10).map(|tenth| prices[(tenth * (prices.len() - 1) / 10).max(1)]).collect();
        spots.dedup();
        spots
    }

    /// The model's own price, by the paper's definition.
    fn converged(&self, spot: f64) -> Result<Quote, Error> {
        let defaults =
            self.scenario.inputs.blank().with_text("definition", "certainty-equivalent")?;
        self.scenario.inputs.budgeted(BUDGET).with("spot", spot).over(&defaults)?.resolve()?.price()
    }

    /// The scheme's and the model's prices at a list of `spots`, by default the spot given or each
    /// tenth of the mesh. `explain` adds the work done.
    ///
    /// # Errors
    ///
    /// If a spot lies off the mesh.
    pub fn findings(&self, spots: Option<&str>, explain: bool) -> Result<Findings, Error> {
        let spots = match spots {
            Some(text) => {
                read_values(text, Input::known("spot"), &self.scenario.inputs.front.spell("spots"))?
            }
            None => self.spot.map_or_else(|| self.usual_spots(), |spot| vec![spot]),
        };
        spots.iter().try_for_each(|&spot| {
            on_axis(&self.scenario.inputs, "spots", spot, &self.solution.mesh().prices)
        })?;
        let quotes: Vec<_> = spots.par_iter().map(|&spot| self.converged(spot)).collect();
        let mut warnings = Vec::new();
        let is_short = |warning: &Warning| warning.code == SHORT;
        let short =
            quotes.iter().flatten().filter(|quote| quote.warnings.iter().any(is_short)).count();
        if short > 0 {
            let message = format!(
                "at {short} of {} spots the converged prices have the error shown, which is above the tolerance; {} gives them more work",
                spots.len(),
                self.scenario.inputs.front.spell("budget"),
            );
            warnings.push(Warning::new(SHORT, message));
        }
        let rows = spots.iter().zip(quotes).map(|(&spot, quote)| {
            let mut warn = |code, message: &str| {
                warnings.push(Warning::new(code, format!("at spot {spot}, {message}")))
            };
            let (bid, ask) = (self.price(Side::Bid, spot), self.price(Side::Ask, spot));
            if bid.is_none() || ask.is_none() {
                warn(
                    "outside-domain",
                    "the scheme has no price where wealth is outside the utility's domain",
                );
            }
            let quote = quote
                .inspect_err(|error| {
                    warn("not-priced", &format!("there is no converged price: {error}"))
                })
                .ok();
            let relevant = quote
                .iter()
                .flat_map(|quote| &quote.warnings)
                .filter(|warning| !warning.is_about_band() && !is_short(warning));
            relevant.for_each(|warning| warn(warning.code, &warning.message));
            let field = |pick: fn(&Quote) -> Option<f64>| Cell::from(quote.as_ref().and_then(pick));
            vec![
                ("spot", spot.into()),
                ("bid", bid.into()),
                ("ask", ask.into()),
                ("converged_bid", field(|quote| quote.bid.price)),
                ("converged_ask", field(|quote| quote.ask.price)),
                (
                    "converged_error",
                    field(|quote| {
                        quote.bid.error.into_iter().chain(quote.ask.error).reduce(f64::max)
                    }),
                ),
                ("black_scholes", field(|quote| Some(quote.black_scholes))),
            ]
        });
        let (sheet, investor) = (Sheet::from_rows(rows), self.scenario.problem.investor());
        let columns = [
            ("spot", "Spot", 2),
            ("bid", "Scheme's bid", 4),
            ("ask", "Scheme's ask", 4),
            ("converged_bid", "Converged bid", 4),
            ("converged_ask", "Converged ask", 4),
            ("converged_error", "Error", 4),
            ("black_scholes", "Black–Scholes", 4),
        ];
        let findings = Findings::new(sheet, warnings)
            .field("shares", investor.shares())
            .field("cash", investor.cash())
            .rows_as("rows")
            .field("note", NOTE)
            .showing(&columns)
            .remark(format!(
                "Read at shares {:.4} and cash {:.2}.",
                investor.shares(),
                investor.cash()
            ))
            .remark(NOTE);
        Ok(if explain { self.explained(findings) } else { findings })
    }

    fn explained(&self, findings: Findings) -> Findings {
        let (seconds, [a, b, c]) = (self.seconds, self.solution.mesh().shape());
        let iterations = POSITIONS.map(|(_, side)| &self.solution.value_function(side).iterations);
        let total: u64 = iterations.into_iter().flatten().sum();
        findings
            .field("explain", serde_json::json!({"seconds": seconds, "nodes": [a, b, c], "iterations": iterations}))
            .remark(format!("Three value functions on {a} × {b} × {c} nodes took {total} policy iterations and {seconds:.4} s."))
    }
}

fn on_axis(
    inputs: &Inputs,
    name: &'static str,
    value: f64,
    axis: &uip_grid::Axis,
) -> Result<(), Error> {
    let (low, high) = (axis.nodes()[0], axis.nodes()[axis.nodes().len() - 1]);
    let off = || {
        inputs.locate(uip_model::InvalidInput::number(
            name,
            value,
            format!("a point of the mesh, from {low} to {high}"),
        ))
    };
    axis.locate(value).map(drop).ok_or_else(off)
}
