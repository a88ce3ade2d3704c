//! Are the stated errors true? Each random problem is solved again, much more tightly. A sample, and
//! every quote that misses its tolerance, is solved by the other trade rule or the other method too.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use clap::Args;
use uip_io::Error;
use uip_model::{Problem, Side};
use uip_solver::{Quote, SideQuote};

use crate::desk::desk;
use crate::problems::{random, scenario};
use crate::{Outcome, on_threads, quantile};

const TOLERANCE: f64 = 1e-4;
const TIGHTEST: f64 = 1e-6;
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
    /// How many of the first problems the other rule or method also solves, where one can
    #[arg(long, default_value_t = 300)]
    others: u64,
    /// Also list problems slower than this many seconds
    #[arg(long, default_value_t = f64::INFINITY)]
    slow: f64,
    /// Draw desk-like problems with early exercise, dividends, fees, gaps and the rest
    #[arg(long)]
    desk: bool,
    /// Seconds of counted work for each quote [default: the usual limit]
    #[arg(long)]
    budget: Option<f64>,
    /// The same for each solve that checks one
    #[arg(long, default_value_t = 10.0)]
    check_budget: f64,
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
    /// Those that a solve with less error checked, and of them, those off by more than their own.
    checked: u32,
    beyond_error: u32,
    /// Beyond three times the stated error, with no warning.
    silent: u32,
    /// Those that the other method checked, and those further from it than both errors.
    others: (u32, u32),
    /// The same for the prices that missed the tolerance, by either check.
    missed: (u32, u32),
    /// For each feature, the prices checked and those beyond their error.
    features: BTreeMap<&'static str, (u32, u32)>,
    /// Where risk aversion is constant, and where it depends on wealth.
    seconds: [Vec<f64>; 2],
}

fn solved(flags: &str) -> Result<Quote, Error> {
    scenario(flags)?.price()
}

fn found(side: &SideQuote) -> Option<(f64, f64)> {
    side.price.zip(side.error)
}

/// The larger of a quote's errors, as a tolerance.
fn relative_error(quote: &Quote, scale: f64) -> Option<f64> {
    let sides = [&quote.bid, &quote.ask].into_iter().filter_map(found);
    sides.map(|(price, error)| error / price.abs().max(scale)).reduce(f64::max)
}

/// The flags of a solve that shares the least with the usual one. The penalty method has no dates.
fn other_method(problem: &Problem) -> &'static str {
    let is_plain = problem.features().next().is_none();
    match is_plain && !problem.investor().utility().depends_on_wealth() {
        true => "--method dense --tolerance 3e-4",
        false => "--method penalty --tolerance 3e-3",
    }
}

/// Whether `side` has a price that the solver could not find.
fn is_withheld(quote: &Quote, side: Side) -> bool {
    quote.side(side).price.is_none()
        && quote.warnings.iter().any(|warning| warning.code == "not-resolved")
}

impl Sweep {
    fn problem(&self, index: u64) -> String {
        if self.desk { desk(self.seed, index) } else { random(self.seed, index, self.wealth) }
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
        let budget = self.budget.map_or(String::new(), |seconds| format!(" --budget {seconds}"));
        let (quote, seconds) = (solved(&(flags.clone() + &budget)), start.elapsed().as_secs_f64());
        let problem = scenario(&flags).map(|scenario| scenario.problem).ok();
        let scale = problem.as_ref().map_or(0.0, Problem::price_scale);
        let stated = quote.as_ref().ok().and_then(|quote| relative_error(quote, scale));
        let checking = format!("{flags} --budget {}", self.check_budget);
        let tight = stated.filter(|_| self.tighter > 1.0).and_then(|stated| {
            let tolerance = (stated / self.tighter).clamp(TIGHTEST, TOLERANCE);
            solved(&format!("{checking} --tolerance {tolerance}")).ok()
        });
        let is_sampled = stated.is_some_and(|stated| index < self.others || stated > TOLERANCE);
        let other = (problem.as_ref().filter(|_| is_sampled))
            .map(|problem| solved(&format!("{checking} {}", other_method(problem))).ok());

        let mut tally = tally.lock().expect("no thread panics");
        let by_wealth = problem.iter().any(|it| it.investor().utility().depends_on_wealth());
        tally.seconds[usize::from(by_wealth)].push(seconds);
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
        for feature in problem.iter().flat_map(Problem::features) {
            let own = tally.features.entry(feature.description()).or_default();
            *own = (own.0 + counts.0, own.1 + counts.1);
        }
        if !findings.is_empty() || seconds > self.slow {
            println!("{index}: {seconds:.2} s; {}\n    {flags}", findings.join("; "));
        }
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
        let is_checked = off > error || tight.is_some_and(|(_, slack)| slack < error);
        self.checked += u32::from(is_checked);
        self.beyond_error += u32::from(off > error);
        if error > allowed && (is_checked || other.is_some()) {
            self.missed = (self.missed.0 + 1, self.missed.1 + u32::from(off.max(apart) > error));
        }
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
        println!(
            "{} of {} that miss the tolerance are beyond their error",
            self.missed.1, self.missed.0
        );
        for (name, seconds) in ["constant aversion", "aversion by wealth"]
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
        let each = self.features.values().map(|&(checked, beyond)| share(beyond, checked));
        if met >= 99.0 && each.fold(honest, f64::min) >= 99.0 && self.silent == 0 {
            Ok(())
        } else {
            Err("the sweep missed its targets".into())
        }
    }
}
