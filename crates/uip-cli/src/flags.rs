//! The input vocabulary as flags, and the flags that commands share.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches};
use uip_hedge::{Holder, Paths};
use uip_io::{DateOrder, Decimal, Error, Findings, Input, Inputs, Reading, Source, read_scenario};
use uip_model::Side;

use crate::output::{Output, write_to};
use crate::progress::watched;

/// The inputs given as flags, still as text.
#[derive(Debug, Default)]
struct InputFlags(Vec<(Input, String)>);

impl InputFlags {
    /// These flags, over the `scenario` file if there is one.
    fn inputs(&self, scenario: Option<&Path>) -> Result<Inputs, Error> {
        let mut inputs = Inputs::new(Source::Flag);
        let flags =
            Error::all(self.0.iter().map(|(input, text)| inputs.set(*input, text, Source::Flag)));
        let mut file = Inputs::new(Source::Flag);
        let read = scenario.map(|path| read_scenario(path).map(|inputs| file = inputs));
        Error::all([flags].into_iter().chain(read))?;
        inputs.over(&file)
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
    /// Runs `job` on the inputs, with progress.
    pub(crate) fn run<T>(&self, job: impl FnOnce(&Inputs) -> Result<T, Error>) -> Result<T, Error> {
        watched(self.flags.inputs(self.scenario.as_deref())?, job)
    }

    /// The error for a command that lacks its own `flag`, with the inputs that it also lacks,
    /// apart from those that it finds itself.
    pub(crate) fn lacks(&self, flag: &str, found: impl FnOnce(&[&str]) -> &'static str) -> Error {
        match self.flags.inputs(self.scenario.as_deref()) {
            Ok(inputs) => {
                let missing = inputs.missing();
                let found = found(&missing);
                let names =
                    [flag].into_iter().chain(missing.into_iter().filter(|name| *name != found));
                Error::Invalid(format!("missing --{}", Vec::from_iter(names).join(", --")))
            }
            Err(error) => Error::Invalid(format!("{error}\n  missing --{flag}")),
        }
    }
}

/// A flag's value, from a list of names.
pub(crate) fn one_of<T: Copy + Send + Sync + 'static>(
    options: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(options.iter().map(|option| option.0)).map(|text| {
        options.iter().find(|option| option.0.eq_ignore_ascii_case(&text)).unwrap_or(&options[0]).1
    })
}

/// A number that may be written as a percentage.
pub(crate) fn fraction(text: &str) -> Result<f64, &'static str> {
    let (digits, exponent) =
        text.strip_suffix('%').map_or((text, ""), |digits| (digits.trim(), "e-2"));
    format!("{digits}{exponent}").parse().map_err(|_| "expected a number, such as 0.3 or 30%")
}

/// Two numbers, as `LOW:HIGH`.
pub(crate) fn range(text: &str) -> Result<(f64, f64), &'static str> {
    let ends = text.split_once(':').and_then(|(low, high)| low.parse().ok().zip(high.parse().ok()));
    ends.ok_or("expected two numbers, as LOW:HIGH")
}

#[derive(Debug, Args)]
pub(crate) struct SideFlag {
    /// bid to buy the contracts, ask to write them
    #[arg(long, default_value = "ask", value_parser = one_of(&[("bid", Side::Bid), ("ask", Side::Ask)]))]
    pub(crate) side: Side,
}

#[derive(Debug, Args)]
pub(crate) struct HolderFlag {
    /// When the holder exercises an American option that you wrote: at the worst moment for you, on the
    /// frictionless boundary, as soon as it is in the money, or at expiry
    #[arg(long, value_name = "RULE", default_value = "worst", value_parser = one_of(Holder::NAMED))]
    pub(crate) holder: Holder,
}

#[derive(Debug, Args)]
pub(crate) struct PathFlags {
    /// Paths to simulate
    #[arg(long, value_name = "N", default_value_t = Paths::default().count)]
    paths: u64,
    /// The same seed gives the same paths
    #[arg(long, value_name = "K", default_value_t = Paths::default().seed)]
    seed: u64,
    /// The paths' volatility [default: the one priced]
    #[arg(long, alias = "realized-vol", value_name = "X", value_parser = fraction, allow_hyphen_values = true)]
    realised_vol: Option<f64>,
    /// Also hedge by the policy that ignores jumps and events, to show what that costs
    #[arg(long)]
    ignore_gaps: bool,
    #[command(flatten)]
    holder: HolderFlag,
}

impl PathFlags {
    pub(crate) fn paths(&self) -> Paths {
        let mut paths = Paths::default();
        (paths.count, paths.seed, paths.realised_vol) = (self.paths, self.seed, self.realised_vol);
        (paths.holder, paths.ignore_gaps) = (self.holder.holder, self.ignore_gaps);
        paths
    }
}

#[derive(Debug, Args)]
pub(crate) struct TableFlags {
    /// A TOML or JSON file of inputs; flags override it
    #[arg(long, value_name = "FILE")]
    scenario: Option<PathBuf>,
    #[command(flatten)]
    conventions: ConventionFlags,
    #[command(flatten)]
    flags: InputFlags,
}

impl TableFlags {
    pub(crate) fn inputs(&self) -> Result<Inputs, Error> {
        self.flags.inputs(self.scenario.as_deref())
    }

    pub(crate) fn reading(&self) -> Reading {
        self.conventions.reading()
    }
}

#[derive(Debug, Args)]
pub(crate) struct ConventionFlags {
    /// The table's decimal mark, where its numbers leave that open
    #[arg(long, value_parser = one_of(&[("point", Decimal::Point), ("comma", Decimal::Comma)]))]
    decimal: Option<Decimal>,
    /// The order in dates such as 01/02/2026, where the table leaves that open
    #[arg(long, value_parser = one_of(&[("day-first", DateOrder::DayFirst), ("month-first", DateOrder::MonthFirst)]))]
    date_order: Option<DateOrder>,
    /// A workbook's sheet or a statement's section [default: the first visible one with a header]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
}

impl ConventionFlags {
    pub(crate) fn reading(&self) -> Reading {
        let mut reading = Reading::default();
        (reading.decimal, reading.date_order, reading.sheet) =
            (self.decimal, self.date_order, self.sheet.clone());
        reading
    }
}

#[derive(Debug, Args)]
pub(crate) struct ColumnFlags {
    /// Read an input, or id, symbol, underlying, days, as-of-time, ex-dividend, market-bid or
    /// market-ask, from this header or column number, or from none
    #[arg(long, value_name = "INPUT=HEADER", value_parser = pair)]
    column: Vec<(String, String)>,
    /// Inputs whose columns hold 25 for 25%
    #[arg(long, value_name = "INPUTS", value_delimiter = ',')]
    percent: Vec<String>,
    /// Inputs whose columns hold 0.25 for 25%, however large
    #[arg(long, value_name = "INPUTS", value_delimiter = ',')]
    fraction: Vec<String>,
    /// Multiply a column's numbers, as in strike=0.001; market=spot reads quotes in coin
    #[arg(long, value_name = "INPUT=FACTOR", value_parser = factor)]
    scale: Vec<(String, String)>,
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    let pair = text.split_once('=').ok_or("expected INPUT=HEADER, such as vol=Mid IV")?;
    Ok((pair.0.trim().into(), pair.1.trim().into()))
}

fn factor(text: &str) -> Result<(String, String), &'static str> {
    pair(text).map_err(|_| "expected INPUT=FACTOR, such as strike=0.001")
}

impl ColumnFlags {
    pub(crate) fn added_to(&self, mut reading: Reading) -> Reading {
        (reading.columns, reading.scale) = (self.column.clone(), self.scale.clone());
        (reading.percent, reading.fraction) = (self.percent.clone(), self.fraction.clone());
        reading
    }
}

#[derive(Debug, Args)]
pub(crate) struct PlotFlag {
    /// Also draw the result into this SVG file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

impl PlotFlag {
    pub(crate) fn is_wanted(&self) -> bool {
        self.plot.is_some()
    }

    /// Writes `findings`, and their picture if one was asked for.
    pub(crate) fn emit(&self, findings: &Findings, output: &Output) -> Result<(), Error> {
        self.write(|| {
            findings.svg().ok_or_else(|| Error::Invalid("--plot: there is nothing to draw".into()))
        })?;
        output.emit(findings)
    }

    /// Writes the picture that `draw` makes, if one was asked for.
    pub(crate) fn write(&self, draw: impl FnOnce() -> Result<String, Error>) -> Result<(), Error> {
        let Some(path) = &self.plot else { return Ok(()) };
        let svg = draw()?;
        write_to(Some(path), |out| out.write_all(svg.as_bytes()))
    }
}
