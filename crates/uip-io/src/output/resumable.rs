//! A long output that survives interruption.
//!
//! Rows go to `FILE.partial`, which replaces `FILE` once it is whole. `FILE.partial.json` says how
//! much of it is sound and what it was made from.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::{AtomicFile, Cell, Sheet};

/// How far a run has come.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Mark {
    /// A hash of the input and of everything else that the rows depend on.
    pub(crate) fingerprint: u64,
    pub(crate) rows: usize,
    pub(crate) failed: usize,
    pub(crate) bytes: u64,
}

pub(crate) struct Resumable {
    pub(crate) file: BufWriter<File>,
    target: PathBuf,
}

fn beside(target: &Path, suffix: &str) -> PathBuf {
    let mut name = target.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

impl Resumable {
    /// Where the run for `path` stopped, if it left any rows.
    pub(crate) fn mark(path: &Path) -> Option<Mark> {
        let target = fs::canonicalize(path).unwrap_or(path.into());
        let mark: Mark =
            serde_json::from_slice(&fs::read(beside(&target, ".partial.json")).ok()?).ok()?;
        (fs::metadata(beside(&target, ".partial")).ok()?.len() >= mark.bytes).then_some(mark)
    }

    /// Opens the partial file for `path`, keeping what lies before `mark`.
    pub(crate) fn open(path: &Path, mark: Mark) -> io::Result<Self> {
        let target = fs::canonicalize(path).unwrap_or(path.into());
        let mut file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(beside(&target, ".partial"))?;
        file.try_lock().or_else(|error| match error {
            fs::TryLockError::WouldBlock => Err(io::Error::other("another run is writing it")),
            // Some network file systems have no locks.
            fs::TryLockError::Error(_) => Ok(()),
        })?;
        if let Ok(existing) = fs::metadata(&target) {
            file.set_permissions(existing.permissions())?;
        }
        file.set_len(mark.bytes)?;
        file.seek(SeekFrom::End(0))?;
        let mut output = Self { file: BufWriter::new(file), target };
        output.save(mark).map(|()| output)
    }

    /// Records that everything written so far is sound.
    pub(crate) fn save(&mut self, mark: Mark) -> io::Result<()> {
        let bytes = self.file.stream_position()?;
        self.file.get_ref().sync_data()?;
        let mut state = AtomicFile::create(&beside(&self.target, ".partial.json"))?;
        state.write_all(&serde_json::to_vec(&Mark { bytes, ..mark })?)?;
        state.commit()
    }

    /// Adds the rows, each a line with a JSON array of cells, to `sheet`, and puts that in the
    /// target's place as a workbook, which cannot be written in parts.
    pub(crate) fn commit_workbook(self, mut sheet: Sheet) -> io::Result<()> {
        let mut file = self.file.into_inner()?;
        let cell = |value: &Json| match value.as_str() {
            Some(text) => text.into(),
            None => Cell::from(value.as_f64()),
        };
        file.rewind()?;
        for line in BufReader::new(&file).lines() {
            sheet.rows.push(serde_json::from_str::<Vec<Json>>(&line?)?.iter().map(cell).collect());
        }
        let mut workbook = AtomicFile::create(&self.target)?;
        sheet.write_xlsx(&mut workbook)?;
        workbook.commit()?;
        fs::remove_file(beside(&self.target, ".partial"))?;
        fs::remove_file(beside(&self.target, ".partial.json"))
    }

    /// Puts the whole file in the target's place.
    pub(crate) fn commit(self) -> io::Result<()> {
        self.file.into_inner()?.sync_all()?;
        fs::rename(beside(&self.target, ".partial"), &self.target)?;
        fs::remove_file(beside(&self.target, ".partial.json"))
    }
}
