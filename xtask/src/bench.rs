//! Timings of the base quote and what it is compared with, all in one run.

use std::time::{Duration, Instant};

use clap::Args;
use uip_solver::{Quote, Vectors};

use crate::problems::{fund, random, scenario};
use crate::yardstick::{listed_book, quantlib};
use crate::{Outcome, baseline, on_threads, quantile};

pub(crate) const BASE: &str = "--spot 50 --strike 50 --expiry 1 --vol 0.3 --rate 0.05 --drift 0.1 --cost 0.01 --risk-aversion 0.1";
/// The bid and the ask, from `fixtures/reference/prices.json`.
pub(crate) const BASE_PRICES: (f64, f64) = (6.371_264_1, 8.051_387_5);

/// Power-utility quotes that are hard in different ways.
const FUNDS: [(&str, &str); 4] = [
    (
        "Fully invested writer",
        "--spot 500 --strike 520 --expiry 30d --vol 25% --rate 4% --drift 9% --cost 5bp --shares 100 --multiplier 100 --exponent -2",
    ),
    (
        "The same with 2% in cash",
        "--spot 43.41 --strike 46.21 --expiry 0.1701 --vol 0.238 --rate 0.0324 --drift 0.0857 --cost 0.000217 --quantity 20 --multiplier 100 --exponent -2 --shares 2000 --cash 1736",
    ),
    (
        "Power −4 on 252 dates",
        "--spot 178.02 --strike 61.31 --expiry 1.4012 --vol 0.791 --rate 0.0159 --drift 0.0466 --cost 0.000146 --quantity 20 --multiplier 100 --rebalances 252 --exponent -4 --cash 649881",
    ),
    (
        "Locked holding",
        "--spot 100 --strike 90 --type put --expiry 1 --vol 0.2 --rate 0.03 --cost 0.001 --exponent -2 --cash 40 --shares 1 --min-shares 1 --max-shares 1",
    ),
];

#[derive(Debug, Args)]
pub(crate) struct Bench {
    /// A Python with QuantLib installed
    #[arg(long, default_value = "python3")]
    python: String,
    /// Problems of the sweep to time
    #[arg(long, default_value_t = 1000)]
    problems: u64,
    /// Fund-like quotes under power utility to time
    #[arg(long, default_value_t = 100)]
    funds: u64,
    /// The sweep's seed
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

/// The median seconds of `job` over a second of runs, and its last result.
pub(crate) fn timed<T>(mut job: impl FnMut() -> T) -> (f64, T) {
    let (begin, mut seconds) = (Instant::now(), Vec::new());
    loop {
        let start = Instant::now();
        let result = std::hint::black_box(job());
        seconds.push(start.elapsed().as_secs_f64());
        if begin.elapsed() > Duration::from_secs(1) {
            return (quantile(&seconds, 0.5), result);
        }
    }
}

fn miss((bid, ask): (f64, f64)) -> f64 {
    (bid / BASE_PRICES.0 - 1.0).abs().max((ask / BASE_PRICES.1 - 1.0).abs())
}

fn quote(flags: &str, threads: usize, vectors: Vectors) -> Result<(f64, Quote), uip_io::Error> {
    let mut scenario = scenario(flags)?;
    scenario.settings = scenario.settings.with_vectors(vectors);
    let (seconds, quote) = on_threads(threads, || timed(|| scenario.price()));
    Ok((seconds, quote?))
}

impl Bench {
    pub(crate) fn run(&self) -> Outcome {
        let (base, first) = quote(BASE, 1, Vectors::Widest)?;
        println!("| Run | ms | × base quote | Relative error |\n|---|--:|--:|--:|");
        let row = |name: &str, seconds: f64, error: f64| {
            println!("| {name} | {:.2} | {:.2} | {error:.0e} |", 1e3 * seconds, seconds / base);
        };
        let ours = |name: &str, extra: &str, threads: usize, vectors: Vectors| -> Outcome {
            let (seconds, quote) = quote(&format!("{BASE} {extra}"), threads, vectors)?;
            let prices =
                quote.bid.price.zip(quote.ask.price).ok_or("the base case has no price")?;
            row(name, seconds, miss(prices));
            Ok(())
        };
        row("Base quote", base, miss(first.bid.price.zip(first.ask.price).unwrap_or_default()));
        let problem = scenario(BASE)?.problem;
        match quantlib(&self.python, "european") {
            Some((seconds, price)) => {
                let error = (price / problem.black_scholes().price - 1.0).abs();
                row("QuantLib, one frictionless price", seconds, error);
            }
            None => {
                eprintln!("QuantLib is left out: `{} -m pip install QuantLib` adds it", self.python)
            }
        }
        // Unaided it needs thousands of steps and about a minute, so it is allowed to extrapolate.
        let (seconds, prices) = timed(|| {
            let (coarse, fine) =
                (baseline::quote(&problem, 100, 80), baseline::quote(&problem, 200, 80));
            (2.0 * fine.0 - coarse.0, 2.0 * fine.1 - coarse.1)
        });
        row("Plain binomial, extrapolated from 100 and 200 steps", seconds, miss(prices));
        ours("AVX2", "", 1, Vectors::Avx2)?;
        ours("Portable", "", 1, Vectors::Portable)?;
        ours("Two threads", "", 2, Vectors::Widest)?;
        for tolerance in ["1e-3", "1e-5", "1e-6"] {
            ours(
                &format!("Tolerance {tolerance}"),
                &format!("--tolerance {tolerance}"),
                1,
                Vectors::Widest,
            )?;
        }
        self.other_work(base)?;
        self.funds(base)
    }

    /// Power utility as a fund would have it.
    fn funds(&self, base: f64) -> Outcome {
        let row = |name: &str, seconds: f64| {
            println!("| {name} | {:.2} | {:.2} | |", 1e3 * seconds, seconds / base)
        };
        for (name, flags) in FUNDS {
            row(name, quote(flags, 1, Vectors::Widest)?.0);
        }
        let time = |index| {
            let start = Instant::now();
            let quote = scenario(&fund(self.seed, index)).and_then(|scenario| scenario.price());
            let misses = |code| ["tolerance-not-met", "not-resolved"].contains(&code);
            let is_met = quote.is_ok_and(|quote| !quote.warnings.iter().any(|w| misses(w.code)));
            (start.elapsed().as_secs_f64(), is_met)
        };
        let (seconds, met): (Vec<f64>, Vec<bool>) =
            on_threads(1, || (0..self.funds).map(time).unzip());
        for (name, share) in [("median", 0.5), ("90th percentile", 0.9), ("99th percentile", 0.99)]
        {
            row(&format!("Fund-like quotes, {name}"), quantile(&seconds, share));
        }
        println!(
            "\n{} of {} fund-like quotes met the tolerance.",
            met.iter().filter(|&&met| met).count(),
            self.funds
        );
        Ok(())
    }

    /// Work that has no reference price to state an error against.
    fn other_work(&self, base: f64) -> Outcome {
        let row = |name: &str, seconds: f64| {
            println!("| {name} | {:.2} | {:.2} | |", 1e3 * seconds, seconds / base)
        };
        let power = BASE.replace("--risk-aversion 0.1", "--exponent -2 --cash 200");
        for (name, flags) in [
            ("Power −2, cash 200", power),
            ("52 trading dates", format!("{BASE} --rebalances 52")),
            ("Penalty method at 1e-3", format!("{BASE} --method penalty --tolerance 1e-3")),
        ] {
            row(name, quote(&flags, 1, Vectors::Widest)?.0);
        }
        row("1,000 listed options, two threads", listed_book(&[])?);

        let time = |index| {
            let (flags, start) = (random(self.seed, index, 0.0), Instant::now());
            let _ = std::hint::black_box(scenario(&flags).and_then(|scenario| scenario.price()));
            start.elapsed().as_secs_f64()
        };
        let seconds: Vec<f64> = on_threads(1, || (0..self.problems).map(time).collect());
        row("Exponential sweep, median", quantile(&seconds, 0.5));
        row("Exponential sweep, 99th percentile", quantile(&seconds, 0.99));
        Ok(())
    }
}
