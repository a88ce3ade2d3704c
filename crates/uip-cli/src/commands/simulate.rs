//! `uip simulate`.

use clap::Args;
use uip_io::{Error, jobs};

use crate::flags::{PathFlags, PlotFlag, ScenarioArgs, SideFlag};
use crate::output::Output;

#[derive(Debug, Args)]
#[command(
    after_help = "Example:\n  uip simulate --side ask --rebalances 52 --spot 50 --strike 50 --expiry 1 \
                        --vol 30% --cost 1% --risk-aversion 0.1"
)]
pub(crate) struct Simulate {
    #[command(flatten)]
    side: SideFlag,
    #[command(flatten)]
    paths: PathFlags,
    #[command(flatten)]
    plot: PlotFlag,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

impl Simulate {
    pub(crate) fn run(&self, output: &Output) -> Result<(), Error> {
        self.plot.emit(
            &self
                .scenario
                .run(|inputs| jobs::simulate(inputs, self.side.side, self.paths.paths()))?,
            output,
        )
    }
}
