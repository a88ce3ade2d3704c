//! `uip implied`.

use clap::Args;
use uip_io::{Error, jobs};
use uip_solver::Unknown;

use crate::flags::{ScenarioArgs, SideFlag, one_of};
use crate::output::Output;

#[derive(Debug, Args)]
#[command(
    after_help = "Example:\n  uip implied --side ask --quote 7 --spot 50 --strike 50 --expiry 1 \
                        --vol 30% --cost 1%"
)]
pub(crate) struct Implied {
    /// Required, or --band: the price per share to match
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    quote: Option<f64>,
    /// In place of --quote: the shares either side of its middle that today's band should reach
    #[arg(long, value_name = "N", allow_hyphen_values = true, conflicts_with = "quote")]
    band: Option<f64>,
    #[command(flatten)]
    side: SideFlag,
    /// The input to find [default: vol if it is not given, else risk-aversion]
    #[arg(long, value_parser = one_of(&[("risk-aversion", Unknown::RiskAversion), ("vol", Unknown::Vol)]))]
    solve_for: Option<Unknown>,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

impl Implied {
    pub(crate) fn run(&self, output: &Output) -> Result<(), Error> {
        if let Some(shares) = self.band {
            if self.solve_for == Some(Unknown::Vol) {
                let why = "--solve-for is vol; expected risk-aversion, which is what --band finds";
                return Err(Error::Invalid(why.into()));
            }
            let job = |inputs: &_| jobs::implied_by_band(inputs, self.side.side, shares);
            return output.emit(&self.scenario.run(job)?);
        }
        let sought = |missing: &[&str]| match self.solve_for {
            Some(Unknown::Vol) => "vol",
            None if missing.contains(&"vol") => "vol",
            _ if missing.contains(&"exponent") => "exponent",
            _ => "risk-aversion",
        };
        let quote = self.quote.ok_or_else(|| self.scenario.lacks("quote", sought))?;
        output.emit(
            &self
                .scenario
                .run(|inputs| jobs::implied(inputs, self.side.side, quote, self.solve_for))?,
        )
    }
}
