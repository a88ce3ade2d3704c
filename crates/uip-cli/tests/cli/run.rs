//! Running the command in a scratch folder.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub(crate) const BASE: &str = "--spot 50 --strike 50 --expiry 1 --vol 0.3 --rate 0.05 --drift 0.1 --cost 0.01 --risk-aversion 0.1";

#[derive(Debug)]
pub(crate) struct Run {
    pub(crate) status: i32,
    pub(crate) out: String,
    pub(crate) err: String,
}

pub(crate) struct Desk(TempDir);

pub(crate) fn desk() -> Desk {
    Desk(TempDir::new().unwrap())
}

pub(crate) fn fixture(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures").join(name))
        .unwrap()
}

impl Desk {
    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub(crate) fn with_change(self, name: &str, change: impl Fn(String) -> String) -> Self {
        let changed = change(self.read(name));
        self.with(name, changed)
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_uip"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub(crate) fn run(&self, line: &str) -> Run {
        let output = self.command(line).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run {
            status: output.status.code().unwrap(),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }

    #[track_caller]
    pub(crate) fn ok(&self, line: &str) -> String {
        let run = self.run(line);
        assert_eq!(run.status, 0, "{line}: {}", run.err);
        run.out
    }

    #[track_caller]
    pub(crate) fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{line} --format json"))).unwrap()
    }

    /// Asserts exit status 2, nothing on standard output, and each of `words` in the message.
    #[track_caller]
    pub(crate) fn refuses(&self, line: &str, words: &[&str]) {
        let run = self.run(line);
        assert!(run.status == 2 && run.out.is_empty(), "{line}: {run:?}");
        assert!(words.iter().all(|word| run.err.contains(word)), "{line}: {}", run.err);
    }
}

#[track_caller]
pub(crate) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// Prices that have a closed form, for tests of how a table is read.
pub(crate) const FRICTIONLESS: &str = "--cost 0 --utility linear";

/// The `fields` of each row of a book, with the expiry in days, and what standard error said.
#[track_caller]
pub(crate) fn book(contents: impl AsRef<[u8]>, flags: &str, fields: &str) -> (Value, String) {
    let run = desk().with("book", contents).run(&format!("book book {flags} --format json"));
    assert!([0, 3].contains(&run.status), "{flags}: {}", run.err);
    let field = |row: &Value, name: &str| match (name, &row[name]) {
        ("expiry", Value::Number(_)) => ((number(&row[name]) * 365e6).round() / 1e6).into(),
        ("warnings", Value::Array(warnings)) => {
            let codes = warnings.iter().filter_map(|warning| warning["code"].as_str());
            Vec::from_iter(codes.filter(|code| *code != "no-band")).join(" ").into()
        }
        (_, value) => value.clone(),
    };
    let rows = serde_json::from_str::<Value>(&run.out).unwrap()["rows"].take();
    let row = |row: &Value| Value::from_iter(fields.split(' ').map(|name| field(row, name)));
    (rows.as_array().unwrap().iter().map(row).collect(), run.err)
}
