//! What the targets share. A parser may refuse anything, but it never panics, hangs or passes on
//! what is no number, and its messages cannot drive a terminal.

use std::io::Write;
use std::ops::ControlFlow;

use tempfile::NamedTempFile;
use uip_io::{Error, Input, Inputs, Reading, Source, Table};

/// Inputs whose quotes have a closed form, and which interrupt any solve that a file asks for.
pub fn inputs() -> Inputs {
    let mut inputs = Inputs::new(Source::Flag).with_monitor(|progress| match progress.level {
        0 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    });
    let given = "spot=50 strike=50 expiry=1 as-of=2026-03-02 vol=0.3 cost=0 risk-aversion=0.1";
    for (name, text) in given.split(' ').filter_map(|pair| pair.split_once('=')) {
        inputs.set(Input::named(name).unwrap(), text, Source::Flag).unwrap();
    }
    inputs
}

/// A file of `bytes`.
pub fn saved(bytes: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    file
}

/// Gives `read` the table in `bytes`, unless they are refused or are for another project's parser.
pub fn with_table(bytes: &[u8], read: impl FnOnce(Table) -> Result<(), Error>) {
    let binary: [&[u8]; 3] = [b"PK", b"PAR1", b"\xd0\xcf"];
    if !binary.iter().any(|magic| bytes.starts_with(magic)) {
        let file = saved(bytes);
        passed(Table::open(file.path(), Reading::default()).and_then(read));
    }
}

/// The value, once any error is seen to be fit to print.
pub fn passed<T>(result: Result<T, Error>) -> Option<T> {
    result.inspect_err(|error| assert_printable(&error.to_string())).ok()
}

/// Asserts that `text` has no control character but line ends.
pub fn assert_printable(text: &str) {
    assert!(!text.contains(|c: char| c.is_control() && c != '\n'), "{text:?}");
}
