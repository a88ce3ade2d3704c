//! `uip price`.

use std::time::Instant;

use clap::Args;
use uip_io::{Error, QuoteRecord, Scenario};
use uip_solver::{Quote, SideQuote};

use crate::flags::ScenarioArgs;
use crate::output::Output;
use crate::progress::Progress;
use crate::table::{decimals, fixed, plus_minus, table};

#[derive(Debug, Args)]
#[command(
    after_help = "Example:\n  uip price --spot 50 --strike 50 --expiry 1 --vol 30% --rate 5% \
                        --drift 10% --cost 1% --risk-aversion 0.1"
)]
pub(crate) struct Price {
    /// Also show the meshes that were solved, and the time taken
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

impl Price {
    pub(crate) fn run(&self, output: &Output) -> Result<(), Error> {
        let mut scenario = self.scenario.inputs()?.resolve()?;
        let progress = Progress::new();
        scenario.settings = progress.watch(scenario.settings);
        let start = Instant::now();
        let quote = scenario.price()?;
        let seconds = start.elapsed().as_secs_f64();
        drop(progress);

        let mut record = QuoteRecord::new(&quote);
        let mut text = quote_table(&scenario, &quote);
        if self.explain {
            record = record.explained(&quote.levels, seconds);
            text += &format!("\n\n{}\n\nSolved in {seconds:.4} s.", level_table(&quote));
        }
        output.emit(&record, || text)
    }
}

/// Decimals that show a price to its tolerance.
pub(super) fn price_decimals(scenario: &Scenario) -> usize {
    let problem = &scenario.problem;
    let size = problem.black_scholes().price.abs().max(problem.price_scale());
    decimals(size * scenario.settings.tolerance(), 1).max(2)
}

fn quote_table(scenario: &Scenario, quote: &Quote) -> String {
    let (digits, size) = (price_decimals(scenario), scenario.problem.contract().size());
    let edges = [quote.bid.band, quote.ask.band]
        .into_iter()
        .flatten()
        .flat_map(|band| [band.lower, band.upper]);
    let widest =
        edges.filter(|edge| edge.is_finite()).fold(0.0, |widest, edge| edge.abs().max(widest));
    let share_digits =
        decimals(if widest > 0.0 { widest.min(size) } else { size }, 2).max(decimals(size, 3));
    let row = |label: &str, side: &SideQuote| {
        let shares = |count: f64| fixed(count, share_digits);
        let edge = |edge: f64| if edge.is_finite() { shares(edge) } else { "any".into() };
        let trade = match side.trade {
            None => "–".into(),
            Some(0.0) => "none".into(),
            Some(trade) => {
                format!("{} {}", if trade > 0.0 { "buy" } else { "sell" }, shares(trade.abs()))
            }
        };
        let band = side
            .band
            .map_or("–".into(), |band| format!("{} to {}", edge(band.lower), edge(band.upper)));
        vec![label.into(), fixed(side.price, digits), plus_minus(side.error, digits), trade, band]
    };
    let rows = [
        row("Bid (you buy)", &quote.bid),
        row("Ask (you write)", &quote.ask),
        vec!["Black–Scholes".into(), fixed(quote.black_scholes, digits)],
    ];
    let table = table(&["", "Price", "Error", "Trade now", "Then hold"], 1, rows);
    format!(
        "{table}\n\nPrices are per share. Trades and holdings are shares, for options on {size} in all."
    )
}

fn level_table(quote: &Quote) -> String {
    if quote.levels.is_empty() {
        return "A closed form applied; no mesh was solved.".into();
    }
    let header = ["Steps", "Prices", "Shares", "Wealth", "Updates", "Iterations", "Bid", "Ask"];
    let rows = quote.levels.iter().map(|level| {
        let nodes = [level.time_steps, level.price_nodes, level.share_nodes, level.wealth_nodes];
        let counts =
            nodes.map(|count| count as u64).into_iter().chain([level.updates, level.iterations]);
        counts
            .map(|count| count.to_string())
            .chain([fixed(level.bid, 7), fixed(level.ask, 7)])
            .collect()
    });
    table(&header, 0, rows)
}
