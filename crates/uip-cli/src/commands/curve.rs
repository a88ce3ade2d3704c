//! `uip curve`.

use clap::Args;
use uip_io::{Error, jobs};

use crate::flags::{PlotFlag, ScenarioArgs};
use crate::output::Output;

#[derive(Debug, Args)]
#[command(
    after_help = "Example:\n  uip curve --vary risk-aversion=0.01:1:5:log --spot 50 --strike 50 --expiry 1 \
                        --vol 30% --cost 1% --plot curve.svg"
)]
pub(crate) struct Curve {
    /// Required: the input and its values, as FROM:TO:COUNT, FROM:TO:COUNT:log or A,B,C
    #[arg(long, value_name = "INPUT=VALUES")]
    vary: Option<String>,
    #[command(flatten)]
    plot: PlotFlag,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

impl Curve {
    pub(crate) fn run(&self, output: &Output) -> Result<(), Error> {
        let vary = self.vary.as_ref().ok_or_else(|| self.scenario.lacks("vary", |_| ""))?;
        self.plot.emit(&self.scenario.run(|inputs| jobs::curve(inputs, vary))?, output)
    }
}
