//! `uip backtest`.

use std::path::PathBuf;

use clap::Args;
use uip_io::jobs::{self, BacktestOptions};
use uip_io::{Error, History, Table};

use crate::flags::{HolderFlag, PlotFlag, SideFlag, TableFlags};
use crate::output::Output;
use crate::progress::watched;

#[derive(Debug, Args)]
#[command(
    after_help = "Example:\n  uip backtest history.csv --expiry 1m --cost 10bp --risk-aversion 1"
)]
pub(crate) struct Backtest {
    /// A table of dates or times and closes, or - for standard input. Each window is rescaled to start at
    /// --spot, 100 by default, and --strike is on that scale
    history: PathBuf,
    #[command(flatten)]
    side: SideFlag,
    #[command(flatten)]
    holder: HolderFlag,
    /// Earlier returns that estimate each window's volatility [default: 60, unless --vol is given]
    #[arg(long, value_name = "N")]
    lookback: Option<usize>,
    /// Closes from one window's start to the next [default: 1]
    #[arg(long, value_name = "N")]
    stride: Option<usize>,
    /// Closes a year [default: as the dates suggest; 252 for trading days]
    #[arg(long, value_name = "X")]
    periods_per_year: Option<f64>,
    /// Also list every trade of the window that starts on this date, or of the first; CSV then holds only those
    #[arg(long, value_name = "DATE|first")]
    ledger: Option<String>,
    /// The header or number of the column of dates
    #[arg(long, value_name = "HEADER")]
    date_column: Option<String>,
    /// The header or number of the column of prices [default: the close]
    #[arg(long, value_name = "HEADER")]
    price_column: Option<String>,
    /// The symbol to test, where the table has rows or columns for several
    #[arg(long, value_name = "NAME")]
    symbol: Option<String>,
    #[command(flatten)]
    plot: PlotFlag,
    #[command(flatten)]
    table: TableFlags,
}

impl Backtest {
    pub(crate) fn run(&self, output: &Output) -> Result<(), Error> {
        let (inputs, mut reading) = (self.table.inputs()?, self.table.reading());
        let columns = [("date", &self.date_column), ("price", &self.price_column)];
        reading.columns.extend(
            columns.into_iter().filter_map(|(role, header)| Some((role.into(), header.clone()?))),
        );
        let history = Table::open(&self.history, reading)
            .and_then(|table| History::read_symbol(&table, self.symbol.as_deref()))
            .map_err(|error| {
                let mut missing = inputs.missing();
                // Each window supplies these.
                missing.retain(|name| !["spot", "strike", "vol"].contains(name));
                match missing.is_empty() {
                    true => error,
                    false => {
                        Error::Invalid(format!("{error}\n  missing --{}", missing.join(", --")))
                    }
                }
            })?;
        let mut options = BacktestOptions::default();
        (options.lookback, options.stride) = (self.lookback, self.stride);
        (options.periods_per_year, options.ledger) = (self.periods_per_year, self.ledger.clone());
        options.holder = self.holder.holder;
        self.plot.emit(
            &watched(inputs, |inputs| jobs::backtest(inputs, &history, self.side.side, &options))?,
            output,
        )
    }
}
