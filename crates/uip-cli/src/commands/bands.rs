//! `uip bands`.

use clap::Args;
use uip_io::Error;
use uip_io::jobs::{self, BandOptions};
use uip_model::Side;

use crate::flags::{PlotFlag, ScenarioArgs, one_of};
use crate::output::Output;

#[derive(Debug, Args)]
#[command(
    after_help = "Example:\n  uip bands --side ask --spots 40:60:5 --spot 50 --strike 50 --expiry 1 \
                        --vol 30% --cost 1% --risk-aversion 0.1"
)]
pub(crate) struct Bands {
    /// The buyer, the writer, or no option; repeat it for more [default: all three]
    #[arg(long, value_delimiter = ',', value_parser = one_of(&[("bid", Some(Side::Bid)), ("ask", Some(Side::Ask)), ("none", None)]))]
    side: Vec<Option<Side>>,
    /// Spots, as FROM:TO:COUNT or A,B,C [default: nine around today's]
    #[arg(long, value_name = "VALUES", allow_hyphen_values = true)]
    spots: Option<String>,
    /// Times from today, in years or as 30d [default: each quarter of the life, and just before events]
    #[arg(long, value_name = "VALUES", allow_hyphen_values = true)]
    times: Option<String>,
    #[command(flatten)]
    plot: PlotFlag,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

impl Bands {
    pub(crate) fn run(&self, output: &Output) -> Result<(), Error> {
        let mut options = BandOptions::default();
        (options.sides, options.spots, options.times) =
            (self.side.clone(), self.spots.clone(), self.times.clone());
        self.plot.emit(&self.scenario.run(|inputs| jobs::bands(inputs, &options))?, output)
    }
}
