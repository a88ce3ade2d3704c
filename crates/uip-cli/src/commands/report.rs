//! `uip report`.

use clap::Args;
use uip_io::jobs::{self, ReportOptions};
use uip_io::{Error, Format};

use crate::flags::{PathFlags, ScenarioArgs, SideFlag};
use crate::output::{Output, write_to};

#[derive(Debug, Args)]
#[command(
    after_help = "Example:\n  uip report --output report.html --spot 50 --strike 50 --expiry 1 \
                        --vol 30% --cost 1% --risk-aversion 0.1"
)]
pub(crate) struct Report {
    /// The page's heading
    #[arg(long, value_name = "TEXT", default_value_t = ReportOptions::default().title)]
    title: String,
    #[command(flatten)]
    side: SideFlag,
    #[command(flatten)]
    paths: PathFlags,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

impl Report {
    pub(crate) fn run(&self, output: &Output) -> Result<(), Error> {
        let mut options = ReportOptions::default();
        (options.title, options.side, options.paths) =
            (self.title.clone(), self.side.side, self.paths.paths());
        let report = self.scenario.run(|inputs| jobs::Report::new(inputs, &options))?;
        match output.format() {
            Format::Table => write_to(output.path(), |out| out.write_all(report.html().as_bytes())),
            _ => output.emit(&report.findings()),
        }
    }
}
