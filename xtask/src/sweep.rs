//! Are the stated errors true? Each random problem is solved again, much more tightly, and a
//! sample by the other method too.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use clap::Args;
use uip_io::Error;
use uip_model::Side;
use uip_solver::{Quote, SideQuote};

use crate::desk::desk;
use crate::problems::{random, scenario};
use crate::{Outcome, on_threads, quantile};

const TOLERANCE: f64 = 1e-4;
/// The share of problems with power or log utility.
const WEALTH: f64 = 0.1;

#[derive(Debug, Args)]
pub(crate) struct Sweep {
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[arg(long, default_value_t = 2000)]
    problems: u64,
    /// The share of problems with power or log utility
    #[arg(long, default_value_t = WEALTH)]
    wealth: f64,
    /// How many times smaller the second solve's error must be; 1 skips it
    #[arg(long, default_value_t = 5.0)]
    tighter: f64,
    /// How many of the first problems the penalty method also solves, where it can
    #[arg(long, default_value_t = 60)]
    others: u64,
    /// Also list problems slower than this many seconds
    #[arg(long, default_value_t = f64::INFINITY)]
    slow: f64,
    /// Draw desk-like problems with early exercise, dividends, fees, gaps and the rest
    #[arg(long)]
    desk: bool,
    /// Seconds of counted work for each solve [default: the usual limit]
    #[arg(long)]
    budget: Option<f64>,
    /// Only print each problem's flags
    #[arg(long)]
    list: bool,
}

/// Counts of prices, two to a problem.
#[derive(Debug, Default)]
struct Tally {
    /// Wealth cannot cover what is already held.
    invalid: u32,
    refused: u32,
    absent: u32,
    prices: u32,
    beyond_tolerance: u32,
    /// Those that a tighter solve checked, and of them, those off by more than their error.
    checked: u32,
    beyond_error: u32,
    /// Beyond three times the stated error, with no warning.
    silent: u32,
    /// Those that the other method checked, and those further from it than both errors.
    others: (u32, u32),
    /// For each feature, the prices checked and those beyond their error.
    features: BTreeMap<&'static str, (u32, u32)>,
    /// Without power and log utility, and with.
    seconds: [Vec<f64>; 2],
}

fn solved(flags: &str) -> Result<Quote, Error> {
    scenario(flags)?.price()
}

fn found(side: &SideQuote) -> Option<(f64, f64)> {
    side.price.zip(side.error)
}

/// Whether `side` has a price that the solver could not find.
fn is_withheld(quote: &Quote, side: Side) -> bool {
    quote.side(side).price.is_none()
        && quote.warnings.iter().any(|warning| warning.code == "not-resolved")
}

impl Sweep {
    fn problem(&self, index: u64) -> String {
        let flags =
            if self.desk { desk(self.seed, index) } else { random(self.seed, index, self.wealth) };
        self.budget.map_or(flags.clone(), |seconds| format!("{flags} --budget {seconds}"))
    }

    pub(crate) fn run(&self) -> Outcome {
        if self.list {
            (0..self.problems).for_each(|index| println!("{}", self.problem(index)));
            return Ok(());
        }
        let (next, tally) = (AtomicU64::new(0), Mutex::new(Tally::default()));
        let indices = || {
            std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
                .take_while(|&index| index < self.problems)
        };
        // One problem a core, each on one thread, so that its time is its own.
        std::thread::scope(|scope| {
            for _ in 0..rayon::current_num_threads() {
                scope.spawn(|| {
                    on_threads(1, || indices().for_each(|index| self.check(index, &tally)))
                });
            }
        });
        tally.into_inner()?.report()
    }

    fn check(&self, index: u64, tally: &Mutex<Tally>) {
        let (flags, start) = (self.problem(index), Instant::now());
        let (quote, seconds) = (solved(&flags), start.elapsed().as_secs_f64());
        let scale = scenario(&flags).map_or(0.0, |scenario| scenario.problem.price_scale());
        let tight = quote.as_ref().ok().and_then(|quote| self.tight(&flags, quote, scale));
        let other = (index < self.others && quote.is_ok())
            .then(|| solved(&format!("{flags} --method penalty --tolerance 3e-3")).ok());

        let mut tally = tally.lock().expect("no thread panics");
        tally.seconds[usize::from(flags.contains("--cash "))].push(seconds);
        let before = (tally.checked, tally.beyond_error);
        let findings: Vec<String> = match &quote {
            Ok(quote) => [Side::Bid, Side::Ask]
                .into_iter()
                .flat_map(|side| {
                    if is_withheld(quote, side) {
                        tally.refused += 1;
                        return vec![format!("the {} was not resolved", side.name())];
                    }
                    let of = |quote: Option<&Quote>| found(quote?.side(side));
                    let words = tally.count(
                        of(Some(quote)),
                        of(tight.as_ref()),
                        of(other.iter().flatten().next()),
                        scale,
                    );
                    words.iter().map(|words| format!("the {} {words}", side.name())).collect()
                })
                .collect(),
            Err(Error::Invalid(_)) => {
                tally.invalid += 2;
                vec![]
            }
            Err(error) => {
                tally.refused += 2;
                vec![error.to_string()]
            }
        };
        let counts = (tally.checked - before.0, tally.beyond_error - before.1);
        for feature in scenario(&flags).iter().flat_map(|scenario| scenario.problem.features()) {
            let own = tally.features.entry(feature.description()).or_default();
            *own = (own.0 + counts.0, own.1 + counts.1);
        }
        if !findings.is_empty() || seconds > self.slow {
            println!("{index}: {seconds:.2} s; {}\n    {flags}", findings.join("; "));
        }
    }

    /// A solve whose error is well below the one that `quote` states, or as near as work allows.
    fn tight(&self, flags: &str, quote: &Quote, scale: f64) -> Option<Quote> {
        let stated = [quote.bid, quote.ask]
            .map(|side| found(&side).map(|(price, error)| error / price.abs().max(scale)));
        let stated = stated
            .into_iter()
            .flatten()
            .reduce(f64::max)
            .filter(|&stated| stated <= TOLERANCE && self.tighter > 1.0)?;
        solved(&format!("{flags} --tolerance {}", (stated / self.tighter).max(1e-6))).ok()
    }
}

impl Tally {
    /// Counts one price, and says what is wrong with it.
    fn count(
        &mut self,
        ours: Option<(f64, f64)>,
        tight: Option<(f64, f64)>,
        other: Option<(f64, f64)>,
        scale: f64,
    ) -> Vec<String> {
        let Some((price, error)) = ours else {
            self.absent += 1;
            return vec![];
        };
        // Another solve has an error too; only what is beyond it is surely ours.
        let beyond = |check: Option<(f64, f64)>| {
            check.map_or(0.0, |(truth, slack)| (price - truth).abs() - slack)
        };
        let (allowed, off, apart) =
            (TOLERANCE * price.abs().max(scale), beyond(tight), beyond(other));
        let missed = !(price.is_finite() && error <= allowed && off <= allowed);
        self.prices += 1;
        self.beyond_tolerance += u32::from(missed);
        self.checked += u32::from(tight.is_some());
        self.beyond_error += u32::from(off > error);
        self.silent += u32::from(off > 3.0 * error && error <= allowed);
        self.others =
            (self.others.0 + u32::from(other.is_some()), self.others.1 + u32::from(apart > error));
        let findings = [
            (missed, format!("states {:.2} × the tolerance", error / allowed)),
            (off > error, format!("is off by {:.1} × its error", off / error)),
            (apart > error, format!("is {price}, but by the other method {other:?}")),
        ];
        findings.into_iter().filter(|finding| finding.0).map(|finding| finding.1).collect()
    }

    fn report(&self) -> Outcome {
        let share = |count: u32, of: u32| 100.0 * (1.0 - f64::from(count) / f64::from(of.max(1)));
        let met = share(self.beyond_tolerance + self.refused, self.prices + self.refused);
        let honest = share(self.beyond_error, self.checked);
        println!(
            "{} prices, {} refused, {} that do not exist, {} of invalid wealth",
            self.prices, self.refused, self.absent, self.invalid
        );
        println!("{met:.2}% of prices and refusals meet the tolerance");
        println!(
            "{honest:.2}% of the {} with a tighter solve are within their stated error",
            self.checked
        );
        for (feature, &(checked, beyond)) in &self.features {
            println!("    with {feature}: {:.1}% of {checked}", share(beyond, checked));
        }
        println!("{} are beyond three times it without a warning", self.silent);
        println!("{} of {} disagree with the other method", self.others.1, self.others.0);
        for (name, seconds) in ["without power and log", "power and log"]
            .iter()
            .zip(&self.seconds)
            .filter(|pair| !pair.1.is_empty())
        {
            let [median, high, most] =
                [0.5, 0.99, 1.0].map(|fraction| 1e3 * quantile(seconds, fraction));
            println!(
                "{name}, one thread: median {median:.1} ms, 99th percentile {high:.0} ms, slowest {most:.0} ms"
            );
        }
        if met >= 99.0 && honest >= 99.0 && self.silent == 0 {
            Ok(())
        } else {
            Err("the sweep missed its targets".into())
        }
    }
}
