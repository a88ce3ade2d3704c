//! The paper's scheme beside the converged price.

use std::time::Instant;

use rayon::prelude::*;
use serde::Serialize;
use uip_grid::NodeKind;
use uip_model::Side;
use uip_solver::paper::{self, Action, Parameters, Solution};
use uip_solver::{Quote, Warning};

use crate::output::chart::{Panel, svg};
use crate::output::{Rows, SCHEMA};
use crate::{Cell, Error, Input, Inputs, Record, Scenario, Sheet, Source, WarningRecord};

const NOTE: &str = "The scheme's prices are not the model's. It boxes the holding into the share \
range, freezes terminal values on the mesh's faces, and upwinds utility along cash, which acts as a \
further cost of about risk aversion × cash step / 2 on every trade (167% on the paper's table). The \
converged prices solve the model itself; quote those.";

/// A solved run of the paper's scheme.
#[derive(Debug, Clone)]
pub struct Paper {
    scenario: Scenario,
    parameters: Parameters,
    solution: Solution,
    seconds: f64,
}

/// What `uip paper` writes.
#[derive(Debug, Clone, Serialize)]
pub struct PaperRecord {
    schema: u32,
    shares: f64,
    cash: f64,
    rows: Rows,
    note: &'static str,
    warnings: Vec<WarningRecord>,
    #[serde(skip_serializing_if = "Option::is_none")]
    explain: Option<Explain>,
}

#[derive(Debug, Clone, Serialize)]
struct Explain {
    seconds: f64,
    nodes: [usize; 3],
    /// For no trade, the buyer and the writer: at each step from expiry backwards.
    iterations: [Vec<u64>; 3],
}

const POSITIONS: [(&str, Option<Side>); 3] =
    [("none", None), ("bid", Some(Side::Bid)), ("ask", Some(Side::Ask))];

impl Paper {
    /// Solves the scheme. The paper's table fills whatever `inputs` leaves out.
    ///
    /// # Errors
    ///
    /// As [`paper::solve`], or if today's shares or cash lie off the mesh.
    pub fn solve(inputs: Inputs, parameters: Parameters) -> Result<Self, Error> {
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
            .fold(Inputs::new(Source::Flag), |inputs, (name, value)| inputs.with(name, value));
        let scenario = inputs.over(&defaults)?.resolve()?;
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
        Ok(Self { scenario, parameters, solution, seconds })
    }

    fn price(&self, side: Side, spot: f64) -> Option<f64> {
        let investor = self.scenario.problem.investor();
        self.solution.price(side, investor.shares(), investor.cash(), spot)
    }

    /// The nodes at each tenth of the price axis.
    pub fn usual_spots(&self) -> Vec<f64> {
        let prices = self.solution.mesh().prices.nodes();
        let mut spots: Vec<f64> =
            (1..10).map(|tenth| prices[(tenth * (prices.len() - 1) / 10).max(1)]).collect();
        spots.dedup();
        spots
    }

    /// The model's own price, by the paper's definition.
    fn converged(&self, spot: f64) -> Result<Quote, Error> {
        let mut inputs = self.scenario.inputs.clone().with("spot", spot);
        if !inputs.has("definition") {
            inputs.set(
                Input::named("definition").map_err(Error::Invalid)?,
                "certainty-equivalent",
                Source::Flag,
            )?;
        }
        inputs.resolve()?.price()
    }

    /// The scheme's and the model's prices at `spots`; `explain` adds the work done.
    ///
    /// # Errors
    ///
    /// If a spot lies off the mesh.
    pub fn record(&self, spots: &[f64], explain: bool) -> Result<PaperRecord, Error> {
        spots.iter().try_for_each(|&spot| {
            on_axis(&self.scenario.inputs, "spots", spot, &self.solution.mesh().prices)
        })?;
        let quotes: Vec<_> = spots.par_iter().map(|&spot| self.converged(spot)).collect();
        let mut warnings = Vec::new();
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
                .filter(|warning| !warning.code.contains("band"));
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
        let rows = Rows(Sheet::from_rows(rows));
        let investor = self.scenario.problem.investor();
        Ok(PaperRecord {
            schema: SCHEMA,
            shares: investor.shares(),
            cash: investor.cash(),
            rows,
            note: NOTE,
            warnings: WarningRecord::all(&warnings),
            explain: explain.then(|| Explain {
                seconds: self.seconds,
                nodes: self.solution.mesh().shape(),
                iterations: POSITIONS
                    .map(|(_, side)| self.solution.value_function(side).iterations.clone()),
            }),
        })
    }

    /// Every node: its kind, and for each position its value, certainty equivalent and action.
    pub fn nodes(&self) -> impl Iterator<Item = Vec<(String, Cell)>> {
        let (mesh, utility) = (self.solution.mesh(), self.scenario.problem.investor().utility());
        mesh.map(|node| node).into_iter().map(move |node| {
            let point = ["shares", "cash", "spot"].into_iter().zip(mesh.point(node));
            let mut cells: Vec<(String, Cell)> =
                point.map(|(name, value)| (name.into(), value.into())).collect();
            for (name, side) in POSITIONS {
                let function = self.solution.value_function(side);
                let region = match (function.kinds[node], function.actions[node]) {
                    (NodeKind::Insolvent, _) => "insolvent",
                    (NodeKind::Boundary, _) => "boundary",
                    (_, Action::Hold) => "no-trade",
                    (_, Action::Buy) => "buy",
                    (_, Action::Sell) => "sell",
                    _ => "buy-and-sell",
                };
                let wealth = function.certainty_equivalents[node];
                cells.push((
                    format!("{name}_value"),
                    wealth.map(|wealth| utility.value(wealth)).into(),
                ));
                cells.push((format!("{name}_certainty_equivalent"), wealth.into()));
                cells.push((format!("{name}_region"), region.into()));
            }
            cells
        })
    }

    /// The paper's figure as SVG: linear utility on the left, and on the right this run's utility,
    /// or the paper's exponential one if this run is linear.
    ///
    /// # Errors
    ///
    /// If the other panel's scheme cannot be solved.
    pub fn figure(&self) -> Result<String, Error> {
        let linear = self.scenario.inputs.utility() == Some("linear");
        let mut other = Inputs::new(Source::Flag);
        other.set(
            Input::named("utility").map_err(Error::Invalid)?,
            if linear { "exponential" } else { "linear" },
            Source::Flag,
        )?;
        let other = Self::solve(other.over(&self.scenario.inputs)?, self.parameters.clone())?;
        Ok(svg(&if linear { [self.panel(), other.panel()] } else { [other.panel(), self.panel()] }))
    }

    fn panel(&self) -> Panel {
        let (prices, spots) = (self.solution.mesh().prices.nodes(), self.usual_spots());
        let quotes: Vec<_> =
            spots.par_iter().map(|&spot| (spot, self.converged(spot).ok())).collect();
        let title = format!(
            "The paper's scheme, {} utility",
            self.scenario.inputs.utility().unwrap_or_default()
        );
        let sides = [("bid", Side::Bid), ("ask", Side::Ask)].into_iter().enumerate();
        sides.fold(Panel::new(title, "Spot", "Price"), |panel, (colour, (name, side))| {
            let converged = quotes.iter().map(|(spot, quote)| {
                (*spot, quote.as_ref().and_then(|quote| quote.side(side).price))
            });
            panel
                .line(
                    &format!("Scheme's {name}"),
                    colour,
                    prices.iter().map(|&spot| (spot, self.price(side, spot))),
                )
                .line(&format!("Converged {name}"), colour, converged)
                .dashed()
        })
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

impl PaperRecord {
    /// Where the prices are read, why they are not the model's, and any timings.
    pub fn remarks(&self) -> Vec<String> {
        let place = format!("Read at shares {:.4} and cash {:.2}.", self.shares, self.cash);
        let work = self.explain.iter().map(|Explain { seconds, nodes: [a, b, c], iterations }| {
            let total: u64 = iterations.iter().flatten().sum();
            format!("Three value functions on {a} × {b} × {c} nodes took {total} policy iterations and {seconds:.4} s.")
        });
        [place, self.note.to_owned()].into_iter().chain(work).collect()
    }
}

impl Record for PaperRecord {
    fn sheet(&self) -> Sheet {
        self.rows.0.clone()
    }

    fn warnings(&self) -> &[WarningRecord] {
        &self.warnings
    }
}
