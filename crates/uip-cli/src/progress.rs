//! Progress on a terminal, once a job has run for a second.

use std::io::{IsTerminal, stderr};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use uip_io::Inputs;

const PATIENCE: Duration = Duration::from_secs(1);
static HIDDEN: AtomicBool = AtomicBool::new(false);
static STOPPED: AtomicBool = AtomicBool::new(false);

/// Turns progress off, because other lines would tear it.
pub(crate) fn hide() {
    HIDDEN.store(true, Relaxed);
}

/// Has Ctrl-C end the job in good order. A second one ends the process.
pub(crate) fn catch_interrupts() {
    // Without a handler Ctrl-C still ends the run, and loses only its last moment's rows.
    let _ = ctrlc::set_handler(|| {
        if STOPPED.swap(true, Relaxed) {
            std::process::exit(130);
        }
    });
}

/// Runs `job` on `inputs` under a line of progress, which is cleared afterwards.
pub(crate) fn watched<T>(inputs: Inputs, job: impl FnOnce(&Inputs) -> T) -> T {
    let style = ProgressStyle::with_template("{bar:30} {msg}, {elapsed}");
    let bar = ProgressBar::with_draw_target(Some(1000), ProgressDrawTarget::hidden())
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let (start, shown, is_job) = (
        (stderr().is_terminal() && !HIDDEN.load(Relaxed)).then(Instant::now),
        bar.clone(),
        AtomicBool::new(false),
    );
    let result = job(&inputs.with_monitor(move |progress| {
        if STOPPED.load(Relaxed) {
            return ControlFlow::Break(());
        }
        // Once the whole job reports, its single meshes would only flicker.
        if progress.level == 0 {
            is_job.store(true, Relaxed);
        }
        if (progress.level == 0 || !is_job.load(Relaxed))
            && start.is_some_and(|start| start.elapsed() > PATIENCE)
        {
            if shown.is_hidden() {
                shown.set_draw_target(ProgressDrawTarget::stderr());
            }
            shown.set_position((1000.0 * progress.fraction) as u64);
            shown.set_message(match progress.level {
                0 => format!("{:.0}%", 100.0 * progress.fraction),
                level => format!("mesh {level}"),
            });
        }
        ControlFlow::Continue(())
    }));
    bar.finish_and_clear();
    result
}
