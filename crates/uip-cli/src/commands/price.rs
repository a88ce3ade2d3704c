//! `uip price`.

use clap::Args;
use uip_io::Error;
use uip_io::jobs::{self, PriceOptions};

use crate::flags::ScenarioArgs;
use crate::output::Output;
use crate::positions::{PositionFlags, PositionReading, note_all};

#[derive(Debug, Args)]
#[command(after_help = "Example:\n  uip price --spot 50 --strike 50 --expiry 1 \
                        --vol 30% --cost 1% --risk-aversion 0.1")]
pub(crate) struct Price {
    /// Also give delta, gamma, vega, theta and rho of each side
    #[arg(long)]
    greeks: bool,
    /// Also show the meshes that were solved, the time taken, and what each error is made of
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    positions: PositionFlags,
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    reading: PositionReading,
}

impl Price {
    pub(crate) fn run(&self, output: &Output) -> Result<(), Error> {
        let mut options = PriceOptions::default();
        (options.greeks, options.explain) = (self.greeks, self.explain);
        output.emit(&self.scenario.run(|inputs| {
            match self.positions.open(self.reading.reading(), inputs)? {
                Some(positions) => positions.price(inputs, options).inspect(note_all),
                None => jobs::price(inputs, options),
            }
        })?)
    }
}
