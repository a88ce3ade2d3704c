//! `uip paper`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use uip_io::jobs::Paper as Run;
use uip_io::{Error, Format};
use uip_solver::paper::Parameters;

use crate::flags::{PlotFlag, ScenarioArgs, range};
use crate::output::{Output, format_of, write_to};

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
enum PriceMesh {
    Uniform,
    Log,
}

#[derive(Debug, Args)]
#[command(after_help = "Inputs that are left out take the values in the paper's table.\n\n\
                        Example:\n  uip paper --utility linear --plot figure.svg")]
pub(crate) struct Paper {
    /// Spots to print, as FROM:TO:COUNT or A,B,C [default: each tenth of the mesh]
    #[arg(long, value_name = "VALUES")]
    spots: Option<String>,
    /// Write every node's values and buy, sell or no-trade region to this CSV, xlsx or jsonl file
    #[arg(long, value_name = "FILE")]
    export: Option<PathBuf>,
    #[command(flatten)]
    plot: PlotFlag,
    /// Also show the policy iterations and the time taken
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    numerics: Numerics,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Scheme")]
struct Numerics {
    /// Time steps
    #[arg(long, value_name = "N", default_value_t = Parameters::default().time_steps)]
    time_steps: usize,
    /// Steps along shares
    #[arg(long, value_name = "N", default_value_t = Parameters::default().share_steps)]
    share_steps: usize,
    /// Steps along cash
    #[arg(long, value_name = "N", default_value_t = Parameters::default().cash_steps)]
    cash_steps: usize,
    /// Steps along price
    #[arg(long, value_name = "N", default_value_t = Parameters::default().price_steps)]
    price_steps: usize,
    /// The mesh's holdings [default: 0.2:0.6]
    #[arg(long, value_name = "LOW:HIGH", value_parser = range, allow_hyphen_values = true)]
    share_range: Option<(f64, f64)>,
    /// The mesh's cash [default: -100:100]
    #[arg(long, value_name = "LOW:HIGH", value_parser = range, allow_hyphen_values = true)]
    cash_range: Option<(f64, f64)>,
    /// The mesh's prices [default: 0, or half the strike on a log mesh, to twice the strike]
    #[arg(long, value_name = "LOW:HIGH", value_parser = range, allow_hyphen_values = true)]
    price_range: Option<(f64, f64)>,
    /// Equal steps or equal ratios between prices
    #[arg(long, value_enum, default_value = "uniform")]
    price_mesh: PriceMesh,
    /// The penalty on trading, λ
    #[arg(long, value_name = "X", allow_hyphen_values = true, default_value_t = Parameters::default().buy_penalty)]
    penalty: f64,
    /// The penalty on buying alone
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    buy_penalty: Option<f64>,
    /// The penalty on selling alone
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    sell_penalty: Option<f64>,
    /// Policy iterations allowed in a time step
    #[arg(long, value_name = "N", default_value_t = Parameters::default().max_iterations)]
    max_iterations: usize,
    /// The relative change at which policy iteration stops
    #[arg(long, value_name = "X", default_value_t = Parameters::default().policy_tolerance)]
    policy_tolerance: f64,
}

impl Numerics {
    fn parameters(&self) -> Parameters {
        let mut parameters = Parameters::default();
        parameters.time_steps = self.time_steps;
        parameters.share_steps = self.share_steps;
        parameters.cash_steps = self.cash_steps;
        parameters.price_steps = self.price_steps;
        parameters.share_range = self.share_range.unwrap_or(parameters.share_range);
        parameters.cash_range = self.cash_range.unwrap_or(parameters.cash_range);
        parameters.price_range = self.price_range;
        parameters.logarithmic = self.price_mesh == PriceMesh::Log;
        parameters.buy_penalty = self.buy_penalty.unwrap_or(self.penalty);
        parameters.sell_penalty = self.sell_penalty.unwrap_or(self.penalty);
        parameters.max_iterations = self.max_iterations;
        parameters.policy_tolerance = self.policy_tolerance;
        parameters
    }
}

impl Paper {
    pub(crate) fn run(&self, output: &Output) -> Result<(), Error> {
        let findings = self.scenario.run(|inputs| {
            let run = Run::solve(inputs, self.numerics.parameters())?;
            let findings = run.findings(self.spots.as_deref(), self.explain)?;
            self.plot.write(|| run.figure())?;
            if let Some(path) = &self.export {
                let format = format_of(path).unwrap_or(Format::Csv);
                write_to(Some(path), |out| run.export_as(format, out))?;
            }
            Ok(findings)
        })?;
        output.emit(&findings)
    }
}
