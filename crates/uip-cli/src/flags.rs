//! The input vocabulary as flags.

use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches};
use uip_io::{Error, Input, Inputs, Source, read_scenario};

use crate::output::write_to;

/// The inputs given as flags, still as text.
#[derive(Debug, Default)]
pub(crate) struct InputFlags(Vec<(Input, String)>);

impl InputFlags {
    pub(crate) fn inputs(&self) -> Result<Inputs, Error> {
        let mut inputs = Inputs::new(Source::Flag);
        for (input, text) in &self.0 {
            inputs.set(*input, text, Source::Flag)?;
        }
        Ok(inputs)
    }
}

impl Args for InputFlags {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.args(Input::all().iter().map(|input| {
            let flag = Arg::new(input.name())
                .long(input.name())
                .help(input.help())
                .help_heading(input.topic())
                .value_name(input.placeholder());
            if input.is_switch() {
                // `--flag=false` lets a flag turn off what a scenario turned on.
                return flag.num_args(0..=1).require_equals(true).default_missing_value("true");
            }
            let action = if input.is_repeated() { ArgAction::Append } else { ArgAction::Set };
            flag.action(action).allow_hyphen_values(true)
        }))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for InputFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = Input::all().iter().flat_map(|&input| {
            matches
                .get_many::<String>(input.name())
                .into_iter()
                .flatten()
                .map(move |text| (input, text.clone()))
        });
        Ok(Self(given.collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

/// A scenario file, flags, or both.
#[derive(Debug, Args)]
pub(crate) struct ScenarioArgs {
    /// A TOML or JSON file of inputs, or - for standard input; flags override it
    scenario: Option<PathBuf>,
    #[command(flatten)]
    flags: InputFlags,
}

impl ScenarioArgs {
    pub(crate) fn inputs(&self) -> Result<Inputs, Error> {
        let flags = self.flags.inputs()?;
        match &self.scenario {
            Some(path) => flags.over(&read_scenario(path)?),
            None => Ok(flags),
        }
    }
}

#[derive(Debug, Args)]
pub(crate) struct PlotFlag {
    /// Also draw the result into this SVG file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

impl PlotFlag {
    /// Writes the picture that `draw` makes, if one was asked for.
    pub(crate) fn write(&self, draw: impl FnOnce() -> Result<String, Error>) -> Result<(), Error> {
        let Some(path) = &self.plot else { return Ok(()) };
        let svg = draw()?;
        write_to(Some(path), |out| out.write_all(svg.as_bytes()))
    }
}
