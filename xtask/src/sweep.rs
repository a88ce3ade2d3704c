//! Are the stated errors true? Each random problem is solved again, much more tightly.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use clap::Args;
use uip_model::Side;
use uip_solver::Quote;

use crate::problems::{random, scenario};
use crate::{Outcome, on_threads, quantile};

const TOLERANCE: f64 = 1e-4;

#[derive(Debug, Args)]
pub(crate) struct Sweep {
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[arg(long, default_value_t = 2000)]
    problems: u64,
    /// The share of problems with power or log utility
    #[arg(long, default_value_t = 0.0)]
    wealth: f64,
    /// How many times tighter the second solve is; 1 skips it
    #[arg(long, default_value_t = 10.0)]
    tighter: f64,
    /// Also list problems slower than this many seconds
    #[arg(long, default_value_t = f64::INFINITY)]
    slow: f64,
}

/// Counts of prices, two to a problem.
#[derive(Debug, Default)]
struct Tally {
    refused: u32,
    absent: u32,
    prices: u32,
    beyond_tolerance: u32,
    beyond_error: u32,
    /// Beyond three times the stated error, with no warning.
    silent: u32,
    seconds: Vec<f64>,
}

impl Sweep {
    pub(crate) fn run(&self) -> Outcome {
        let next = AtomicU64::new(0);
        let tally = std::sync::Mutex::new(Tally::default());
        let work = || loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            if index >= self.problems {
                break;
            }
            let flags = random(self.seed, index, self.wealth);
            let start = Instant::now();
            let quote = scenario(&flags).and_then(|scenario| scenario.price());
            let seconds = start.elapsed().as_secs_f64();
            let findings = match &quote {
                Ok(quote) => {
                    let tight = self.tight(&flags, quote);
                    let mut tally = tally.lock().expect("no thread panics");
                    tally.seconds.push(seconds);
                    tally.count(&flags, quote, tight.as_ref().unwrap_or(quote))
                }
                Err(error) => {
                    tally.lock().expect("no thread panics").refused += 2;
                    vec![error.to_string()]
                }
            };
            if !findings.is_empty() || seconds > self.slow {
                println!("{index}: {seconds:.2} s; {}\n    {flags}", findings.join("; "));
            }
        };
        // One problem a core, each on one thread, so that its time is its own.
        std::thread::scope(|scope| {
            for _ in 0..rayon::current_num_threads() {
                scope.spawn(|| on_threads(1, work));
            }
        });
        tally.into_inner()?.report()
    }

    /// A solve whose error is well below both the tolerance and the error that `quote` states.
    fn tight(&self, flags: &str, quote: &Quote) -> Option<Quote> {
        let scale = scenario(flags).ok()?.problem.price_scale();
        let stated =
            [quote.bid, quote.ask].map(|side| Some(side.error? / side.price?.abs().max(scale)));
        let stated = stated.into_iter().flatten().reduce(f64::max)?;
        let tolerance = (stated.min(TOLERANCE) / self.tighter).max(1e-7);
        (self.tighter > 1.0 && stated <= TOLERANCE)
            .then(|| scenario(&format!("{flags} --tolerance {tolerance}")).ok()?.price().ok())?
    }
}

impl Tally {
    fn count(&mut self, flags: &str, quote: &Quote, tight: &Quote) -> Vec<String> {
        let scale = scenario(flags).map_or(0.0, |scenario| scenario.problem.price_scale());
        let mut findings = Vec::new();
        for side in [Side::Bid, Side::Ask] {
            let (ours, better) = (quote.side(side), tight.side(side));
            let Some((price, error)) = ours.price.zip(ours.error) else {
                self.absent += 1;
                continue;
            };
            self.prices += 1;
            let allowed = TOLERANCE * price.abs().max(scale);
            // The tighter solve has an error too; only what is beyond it is surely ours.
            let off = better
                .price
                .zip(better.error)
                .map_or(0.0, |(truth, slack)| (price - truth).abs() - slack);
            let missed = !(price.is_finite() && error <= allowed && off <= allowed);
            self.beyond_tolerance += u32::from(missed);
            self.beyond_error += u32::from(off > error);
            self.silent += u32::from(off > 3.0 * error && error <= allowed);
            if missed || off > error {
                let (stated, off) = (error / allowed, off / error);
                findings.push(format!(
                    "{side:?} states {stated:.2} × the tolerance, is off by {off:.1} × that"
                ));
            }
        }
        findings
    }

    fn report(&self) -> Outcome {
        let share = |count: u32, of: u32| 100.0 * (1.0 - f64::from(count) / f64::from(of));
        let met = share(self.beyond_tolerance + self.refused, self.prices + self.refused);
        let honest = share(self.beyond_error, self.prices);
        println!(
            "{} prices, {} that do not exist, {} refused",
            self.prices, self.absent, self.refused
        );
        println!("{met:.2}% meet the tolerance; {honest:.2}% are within their stated error");
        println!("{} are beyond three times it without a warning", self.silent);
        let [median, high, most] =
            [0.5, 0.99, 1.0].map(|fraction| 1e3 * quantile(&self.seconds, fraction));
        println!(
            "one thread: median {median:.1} ms, 99th percentile {high:.0} ms, slowest {most:.0} ms"
        );
        if met >= 99.0 && honest >= 99.0 && self.silent == 0 {
            Ok(())
        } else {
            Err("the sweep missed its targets".into())
        }
    }
}
