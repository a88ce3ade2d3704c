//! Running a job without the GIL, while the calling thread watches for Ctrl-C.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use uip_io::{Error, Inputs};

use crate::convert::Given;

const SIGNAL_CHECK: Duration = Duration::from_millis(50);

pyo3::create_exception!(
    uip,
    SolveError,
    PyRuntimeError,
    "The input is valid, but no result could be computed."
);

/// A pool, with the process that started it and its size.
type Kept = Option<((u32, usize), Arc<ThreadPool>)>;

static SHARED: Mutex<Kept> = Mutex::new(None);
thread_local! {
    /// Each of a Dask worker's threads asks for one thread, and must get its own.
    static OWN: RefCell<Kept> = const { RefCell::new(None) };
}

fn pool(kept: &mut Kept, threads: usize) -> PyResult<Arc<ThreadPool>> {
    let key = (std::process::id(), threads);
    match kept.take() {
        Some((known, pool)) if known == key => return Ok(kept.insert((key, pool)).1.clone()),
        // A forked child has the pool but none of its threads, so it cannot even be shut down.
        Some(((process, _), pool)) if process != key.0 => std::mem::forget(pool),
        _ => {}
    }
    let pool = ThreadPoolBuilder::new().num_threads(threads).build();
    let pool =
        pool.map_err(|error| PyRuntimeError::new_err(format!("cannot start threads: {error}")))?;
    Ok(kept.insert((key, Arc::new(pool))).1.clone())
}

/// Messages that name a flag name the keyword here.
fn exception(error: Error) -> PyErr {
    let words = error.to_string();
    let keyword = |word: &str| match word.strip_prefix("--") {
        Some("column") => "columns".into(),
        Some(flag) => flag.replace('-', "_"),
        None => word.to_owned(),
    };
    let message = words.split(' ').map(keyword).collect::<Vec<_>>().join(" ");
    if matches!(error, Error::Invalid(_)) {
        PyValueError::new_err(message)
    } else {
        SolveError::new_err(message)
    }
}

pub(crate) fn run<T: Send + 'static>(
    py: Python<'_>,
    given: Given,
    job: impl FnOnce(&Inputs) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let pool = match given.2 {
        Some(threads) => OWN.with_borrow_mut(|kept| pool(kept, threads))?,
        None => pool(&mut SHARED.lock().expect("nothing panics under this lock"), 0)?,
    };
    let (stopped, (sender, receiver)) = (Arc::new(AtomicBool::new(false)), mpsc::channel());
    let seen = stopped.clone();
    let monitor = move |_| {
        if seen.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    pool.spawn(move || {
        let outcome =
            catch_unwind(AssertUnwindSafe(|| job(&given.inputs()?.with_monitor(monitor))));
        // After Ctrl-C nobody is waiting.
        let _ = sender.send(outcome);
    });
    py.detach(move || {
        loop {
            if let Ok(outcome) = receiver.recv_timeout(SIGNAL_CHECK) {
                return outcome.unwrap_or_else(|panic| resume_unwind(panic)).map_err(exception);
            }
            Python::attach(|py| py.check_signals())
                .inspect_err(|_| stopped.store(true, Relaxed))?;
        }
    })
}
