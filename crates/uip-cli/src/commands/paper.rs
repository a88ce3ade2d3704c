//! `uip paper`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use uip_io::jobs::Paper as Run;
use uip_io::{Error, Input, Record, Sheet, read_values};
use uip_solver::paper::Parameters;

use crate::flags::{PlotFlag, ScenarioArgs};
use crate::output::{Output, write_to};
use crate::table::{paragraphs, sheet_table};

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
    /// Write every node's values and buy, sell or no-trade region to this CSV file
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

fn range(text: &str) -> Result<(f64, f64), &'static str> {
    let ends = text.split_once(':').and_then(|(low, high)| low.parse().ok().zip(high.parse().ok()));
    ends.ok_or("expected two numbers, as LOW:HIGH")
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
        let inputs = self.scenario.inputs()?;
        let spot = Input::named("spot").map_err(Error::Invalid)?;
        let spots =
            self.spots.as_deref().map(|text| read_values(text, spot, "--spots")).transpose()?;
        let spots = spots.or_else(|| inputs.number("spot").map(|spot| vec![spot]));
        let run = Run::solve(inputs, self.numerics.parameters())?;
        let record = run.record(&spots.unwrap_or_else(|| run.usual_spots()), self.explain)?;
        self.plot.write(|| run.figure())?;
        if let Some(path) = &self.export {
            write_to(Some(path), |out| Sheet::stream_csv(run.nodes(), out))?;
        }
        output.emit(&record, || {
            let columns = [
                ("spot", "Spot", 2),
                ("bid", "Scheme's bid", 4),
                ("ask", "Scheme's ask", 4),
                ("converged_bid", "Converged bid", 4),
                ("converged_ask", "Converged ask", 4),
                ("black_scholes", "Black–Scholes", 4),
            ];
            paragraphs(sheet_table(&record.sheet(), &columns), record.remarks())
        })
    }
}
