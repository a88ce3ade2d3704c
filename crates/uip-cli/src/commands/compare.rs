//! `uip compare`.

use clap::Args;
use uip_io::{Error, jobs};
use uip_solver::classical::VolumeDiscount;

use crate::flags::{ScenarioArgs, fraction, range};
use crate::output::Output;

#[derive(Debug, Args)]
#[command(after_help = "Example:\n  uip compare --rebalances 52 --spot 50 --strike 50 --expiry 1 \
                        --vol 30% --cost 1% --risk-aversion 0.1")]
pub(crate) struct Compare {
    /// For leland-volume: the share of the cost that large trades save
    #[arg(long, value_name = "X", default_value = "75%", value_parser = fraction, allow_hyphen_values = true)]
    discount: f64,
    /// For leland-volume: the trades, in shares an option, between which the cost falls
    #[arg(long, value_name = "LOW:HIGH", default_value = "0.05:0.1", value_parser = range, allow_hyphen_values = true)]
    discount_volumes: (f64, f64),
    #[command(flatten)]
    scenario: ScenarioArgs,
}

impl Compare {
    pub(crate) fn run(&self, output: &Output) -> Result<(), Error> {
        let discount =
            VolumeDiscount::new(self.discount, self.discount_volumes.0, self.discount_volumes.1);
        output.emit(&self.scenario.run(|inputs| {
            jobs::compare(inputs, discount.map_err(|error| inputs.explain(error.into()))?)
        })?)
    }
}
