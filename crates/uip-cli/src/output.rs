//! Where a result goes, and in which format.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use uip_io::{AtomicFile, Error, Findings, Format};

use crate::flags::one_of;

const FORMATS: &[(&str, Format)] = &[
    ("table", Format::Table),
    ("json", Format::Json),
    ("csv", Format::Csv),
    ("jsonl", Format::JsonLines),
    ("xlsx", Format::Xlsx),
];
/// Extensions that promise a format which is not written.
const UNWRITTEN: [&str; 8] = ["xls", "xlsm", "xlsb", "ods", "parquet", "feather", "arrow", "pdf"];

fn extension(path: &Path) -> Option<String> {
    Some(path.extension()?.to_str()?.to_ascii_lowercase())
}

/// The format that a file's extension names.
pub(crate) fn format_of(path: &Path) -> Option<Format> {
    let extension = extension(path)?.replace("ndjson", "jsonl");
    FORMATS.iter().find(|(name, _)| *name == extension).map(|&(_, format)| format)
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct Output {
    /// How to write the result [default: by the output's extension, else table]
    #[arg(long, global = true, value_parser = one_of(FORMATS), ignore_case = true)]
    format: Option<Format>,
    /// Write the result to this file, whole or not at all
    #[arg(short, long, global = true, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Output {
    /// The file to write, if not standard output.
    pub(crate) fn path(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != Path::new("-"))
    }

    pub(crate) fn format(&self) -> Format {
        self.format.or_else(|| format_of(self.path()?)).unwrap_or(Format::Table)
    }

    /// Refuses, before any work, a result that could not be opened where it is sent.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let why = match (self.format, self.path()) {
            (Some(Format::Xlsx), None) if io::stdout().is_terminal() => {
                "--format xlsx is not text; give --output FILE.xlsx".into()
            }
            (None, Some(path))
                if extension(path).is_some_and(|found| UNWRITTEN.contains(&&found[..])) =>
            {
                format!(
                    "--output is {}; expected a format that is written: .csv, .xlsx, .json, .jsonl or text",
                    path.display()
                )
            }
            _ => return Ok(()),
        };
        Err(Error::Invalid(why))
    }

    pub(crate) fn emit(&self, findings: &Findings) -> Result<(), Error> {
        write_to(self.path(), |out| findings.write(self.format(), out))?;
        // Nobody would see them otherwise.
        if !matches!(self.format(), Format::Table | Format::Json) || self.path().is_some() {
            findings
                .warnings()
                .iter()
                .for_each(|warning| crate::note(format_args!("warning: {warning}")));
        }
        Ok(())
    }
}

/// Writes a file atomically, or standard output for no path.
pub(crate) fn write_to(
    path: Option<&Path>,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    let buffered = |out: &mut dyn Write| {
        let mut out = BufWriter::new(out);
        write(&mut out).and_then(|()| out.flush())
    };
    match path {
        None => buffered(&mut io::stdout().lock())
            .map_err(|error| Error::write("standard output", error)),
        Some(path) => AtomicFile::create(path)
            .and_then(|mut file| buffered(&mut file).and_then(|()| file.commit()))
            .map_err(|error| Error::write(path.display(), error)),
    }
}
