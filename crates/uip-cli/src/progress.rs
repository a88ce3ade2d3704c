//! Progress on a terminal, once a job has run for a second.

use std::io::{IsTerminal, stderr};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use uip_solver::Settings;

const PATIENCE: Duration = Duration::from_secs(1);
static HIDDEN: AtomicBool = AtomicBool::new(false);

/// Turns progress off, because log lines would tear it.
pub(crate) fn hide() {
    HIDDEN.store(true, Ordering::Relaxed);
}

/// A line of progress that clears itself when dropped.
pub(crate) struct Progress(Reporter);

#[derive(Clone)]
struct Reporter {
    bar: ProgressBar,
    start: Option<Instant>,
}

impl Reporter {
    fn report(&self, fraction: f64, message: impl FnOnce() -> String) {
        if self.start.is_none_or(|start| start.elapsed() < PATIENCE) {
            return;
        }
        if self.bar.is_hidden() {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        self.bar.set_position((1000.0 * fraction) as u64);
        self.bar.set_message(message());
    }
}

impl Progress {
    pub(crate) fn new() -> Self {
        let style = ProgressStyle::with_template("{bar:30} {msg}, {elapsed}");
        let bar = ProgressBar::with_draw_target(Some(1000), ProgressDrawTarget::hidden())
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        let wanted = stderr().is_terminal() && !HIDDEN.load(Ordering::Relaxed);
        Self(Reporter { bar, start: wanted.then(Instant::now) })
    }

    /// `settings`, reporting each mesh here.
    pub(crate) fn watch(&self, settings: Settings) -> Settings {
        let reporter = self.0.clone();
        settings.with_monitor(move |progress| {
            reporter.report(progress.fraction, || format!("mesh {}", progress.level));
            ControlFlow::Continue(())
        })
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.bar.finish_and_clear();
    }
}
