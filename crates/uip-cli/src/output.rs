//! Where a result goes, and in which format.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use uip_io::{AtomicFile, Error, Record};

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    Table,
    Json,
    Csv,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct Output {
    /// How to write the result [default: by the output's extension, else table]
    #[arg(long, global = true, value_enum, ignore_case = true)]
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
        let extension =
            self.path().and_then(Path::extension).and_then(|extension| extension.to_str());
        self.format.or_else(|| Format::from_str(extension?, true).ok()).unwrap_or(Format::Table)
    }

    /// Writes `record`, or for people the text from `table`.
    pub(crate) fn emit(
        &self,
        record: &impl Record,
        table: impl FnOnce() -> String,
    ) -> Result<(), Error> {
        let format = self.format();
        let warnings =
            record.warnings().iter().map(|w| format!("warning: {} [{}]", w.message, w.code));
        write_to(self.path(), |out| match format {
            Format::Json => {
                serde_json::to_writer_pretty(&mut *out, record)?;
                writeln!(out)
            }
            Format::Csv => record.sheet().write_csv(out),
            Format::Table => {
                writeln!(out, "{}", table().trim_end())?;
                warnings.clone().try_for_each(|warning| writeln!(out, "\n{warning}"))
            }
        })?;
        // Nobody would see them otherwise.
        if format == Format::Csv || self.path().is_some() {
            warnings.for_each(crate::note);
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
