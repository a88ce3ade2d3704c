//! Where a result goes, and in which format.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use uip_io::{AtomicFile, Error, Findings, Format};

use crate::flags::one_of;

const FORMATS: &[(&str, Format)] =
    &[("table", Format::Table), ("json", Format::Json), ("csv", Format::Csv)];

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
        let extension =
            self.path().and_then(Path::extension).and_then(|extension| extension.to_str());
        let named = FORMATS
            .iter()
            .find(|(name, _)| extension.is_some_and(|found| found.eq_ignore_ascii_case(name)));
        self.format.or(named.map(|&(_, format)| format)).unwrap_or(Format::Table)
    }

    pub(crate) fn emit(&self, findings: &Findings) -> Result<(), Error> {
        write_to(self.path(), |out| findings.write(self.format(), out))?;
        // Nobody would see them otherwise.
        if self.format() == Format::Csv || self.path().is_some() {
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
