//! Project chores, run as `cargo xtask <task>`.

mod baseline;
mod bench;
mod desk;
mod penalty;
mod problems;
mod regen;
mod sweep;
mod yardstick;

use std::process::ExitCode;

use clap::Parser;

type Outcome = Result<(), Box<dyn std::error::Error + Send + Sync>>;

#[derive(Debug, Parser)]
enum Task {
    /// Time the solver against its baselines, as ratios within one run
    Bench(bench::Bench),
    /// Print a made-up book of listed-style options as CSV
    Listed {
        #[arg(default_value_t = 1000)]
        rows: u64,
    },
    /// Measure how both penalty schemes converge, and their time per iteration
    Penalty,
    /// Rewrite the snapshots and every generated file
    RegenFixtures(regen::Regen),
    /// Check stated errors on seeded random problems against much tighter solves
    Sweep(sweep::Sweep),
    /// Time a quote with each feature against QuantLib, in one run
    Yardstick(yardstick::Yardstick),
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Bench(bench) => bench.run(),
        Task::Listed { rows } => {
            print!("{}", problems::listed(rows));
            Ok(())
        }
        Task::Penalty => penalty::run(),
        Task::RegenFixtures(regen) => regen.run(),
        Task::Sweep(sweep) => sweep.run(),
        Task::Yardstick(yardstick) => yardstick.run(),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

/// Runs `job` with its solves on `threads` threads of their own.
fn on_threads<T: Send>(threads: usize, job: impl FnOnce() -> T + Send) -> T {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.expect("threads can be started").install(job)
}

/// The value below which `fraction` of `values` lie.
fn quantile(values: &[f64], fraction: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted
        .get((fraction * (sorted.len() as f64 - 1.0)).round() as usize)
        .copied()
        .unwrap_or(f64::NAN)
}
