//! A quote with each feature against QuantLib's frictionless prices, all in one run.

use std::process::Command;

use clap::Args;
use uip_io::jobs::Book;
use uip_io::{Inputs, Reading, Source, Table};

use crate::bench::timed;
use crate::problems::{listed, scenario};
use crate::{Outcome, on_threads};

/// Each row is its best of so many passes, since a shared machine slows for seconds at a time.
const PASSES: usize = 4;

const MARKET: &str = "--spot 50 --expiry 1 --rate 0.05";
const CALL: &str = "--vol 0.3 --strike 50 --risk-aversion 0.1";
const TRADING: &str = "--cost 0.01 --drift 0.1";
const AMERICAN: &str = "--type put --exercise american --cost 0.01";
const JUMPY: &str = "--vol 0.2 --strike 50 --risk-aversion 0.1 --cost 0.01";

/// Each row's name and flags. All but the first two are cases of `fixtures/reference/timeline.json`.
const QUOTES: [(&str, &[&str]); 15] = [
    ("Base quote", &[CALL, TRADING]),
    ("The same on dense columns", &[CALL, TRADING, "--method dense"]),
    ("American put", &[CALL, AMERICAN]),
    ("American put, risk premium", &[CALL, AMERICAN, "--drift 0.1"]),
    ("Two cash dividends", &[CALL, "--cost 0.01 --cash-dividend 0.25:1 --cash-dividend 0.75:1"]),
    ("Cost per share", &[CALL, "--cost-per-share 0.25"]),
    ("Borrow fee", &[CALL, "--cost 0.01 --borrow-fee 0.05"]),
    ("Fee alone", &[CALL, "--fee 0.05"]),
    ("Fee, cost and risk premium", &[CALL, TRADING, "--fee 0.05"]),
    (
        "Calendar spread",
        &["--vol 0.3 --risk-aversion 0.1 --cost 0.01 --leg 1:call:50 --leg -1:call:50:0.25"],
    ),
    (
        "Earnings",
        &[
            "--spot 100 --vol 0.25 --rate 0.04 --expiry 0.1 --risk-aversion 0.1 --strike 100 --cost 0.001 --event 0.05:0.06",
        ],
    ),
    ("Crash", &[CALL, "--type put --strike 46.155817 --cost 0.01 --jump 0.2:-0.21337214"]),
    ("Merton", &[JUMPY, "--jump 0.5:-0.09062707:0.1"]),
    ("Variance gamma", &[JUMPY, "--variance-gamma 0.2:0.1:-0.1 --max-move 0.47698079"]),
    (
        "Two points of aversion",
        &["--vol 0.3 --strike 50 --aversion-at 0:0.3 --aversion-at 60:0.04 --cash 20", TRADING],
    ),
];

#[derive(Debug, Args)]
pub(crate) struct Yardstick {
    /// A Python with QuantLib installed
    #[arg(long, default_value = "python3")]
    python: String,
}

/// QuantLib's seconds and price for one frictionless option, `european` or `american`.
pub(crate) fn quantlib(python: &str, style: &str) -> Option<(f64, f64)> {
    let output =
        Command::new(python).args(["-c", include_str!("../quantlib.py"), style]).output().ok()?;
    let text = String::from_utf8(output.stdout).ok()?;
    let (seconds, price) = text.trim().split_once(' ')?;
    seconds.parse().ok().zip(price.parse().ok())
}

/// The seconds that 1,000 listed options take on two threads, with `flags` for every row.
pub(crate) fn listed_book(flags: &[(&str, &str)]) -> Result<f64, uip_io::Error> {
    let text = listed(1000);
    let mut lines = text.lines().map(|line| line.split(',').map(String::from).collect());
    let table = Table::from_rows(
        "listed",
        lines.next().unwrap_or_default(),
        lines.collect(),
        Reading::default(),
    );
    let mut inputs = Inputs::new(Source::Flag);
    for (name, value) in flags {
        inputs.set(
            uip_io::Input::named(name).map_err(uip_io::Error::Invalid)?,
            value,
            Source::Flag,
        )?;
    }
    let book = Book::new(table, &inputs)?;
    let (seconds, priced) = on_threads(2, || timed(|| book.sheet()));
    priced.map(|_| seconds)
}

/// A position of 200 legs over a year's `expiries`. Each counts from `least` to 10 more.
fn position(expiries: i32, least: i32) -> String {
    let leg = |i: i32| {
        let (kind, count) = (if i % 2 == 0 { "call" } else { "put" }, (i * 7) % 11 + least);
        let months = (1 + i / 2 % expiries) * 12 / expiries;
        format!(" --leg {count}:{kind}:{}:{months}m", 40 + (i * 13) % 21)
    };
    "--vol 0.3 --multiplier 100 --cost 5bp --risk-aversion 1e-4".to_owned()
        + &(0..200).map(leg).collect::<String>()
}

impl Yardstick {
    pub(crate) fn run(&self) -> Outcome {
        let mut best = Vec::<(String, f64)>::new();
        for _ in 0..PASSES {
            let mut place = 0;
            self.pass(|name, seconds| {
                match best.get_mut(place) {
                    Some(row) => row.1 = row.1.min(seconds),
                    None => best.push((name.to_owned(), seconds)),
                }
                place += 1;
            })?;
        }
        println!("| Run | ms | × QuantLib's European |\n|---|--:|--:|");
        for (name, seconds) in &best {
            println!("| {name} | {:.1} | {:.1} |", 1e3 * seconds, seconds / best[0].1);
        }
        Ok(())
    }

    /// Times every `row` once, QuantLib's European call first.
    fn pass(&self, mut row: impl FnMut(&str, f64)) -> Outcome {
        let missing =
            || format!("QuantLib is needed: `{} -m pip install QuantLib` adds it", self.python);
        row("QuantLib, European call", quantlib(&self.python, "european").ok_or_else(missing)?.0);
        row("QuantLib, American put", quantlib(&self.python, "american").ok_or_else(missing)?.0);
        let quotes = QUOTES.map(|(name, flags)| (name.to_owned(), flags.join(" ")));
        let positions =
            [3, 6, 12].map(|n| (format!("200 legs over {n} expiries"), position(n, -4)));
        let cancelling = ("The same, nearly cancelling".to_owned(), position(12, -5));
        for (name, flags) in quotes.into_iter().chain(positions).chain([cancelling]) {
            let scenario = scenario(&format!("{MARKET} {flags}"))?;
            let (seconds, quote) = on_threads(1, || timed(|| scenario.price()));
            let warnings = quote?
                .warnings
                .iter()
                .map(|warning| format!(", {}", warning.code))
                .collect::<String>();
            row(&format!("{name}{warnings}"), seconds);
        }
        let inputs = scenario(&format!("{MARKET} {CALL} {TRADING}"))?.inputs;
        for (low, high) in [(45, 55), (40, 60), (30, 70)] {
            let spots = format!("spot={low}:{high}:41");
            let (seconds, curve) = on_threads(1, || timed(|| uip_io::jobs::curve(&inputs, &spots)));
            curve?;
            row(&format!("The base quote at 41 spots from {low} to {high}"), seconds);
        }
        row(
            "1,000 listed American options, two threads",
            listed_book(&[("exercise", "american")])?,
        );
        Ok(())
    }
}
