//! A file that replaces its target only once it is complete.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// Collects writes beside a target. Dropped without [`commit`](Self::commit), it leaves no trace.
#[derive(Debug)]
pub struct AtomicFile(Destination);

#[derive(Debug)]
enum Destination {
    Staged(NamedTempFile, PathBuf),
    /// A device or a pipe, which cannot be replaced.
    Direct(File),
}

impl AtomicFile {
    /// Starts a replacement for `path`, or for the file it links to.
    pub fn create(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return Ok(Self(Destination::Direct(File::options().write(true).open(path)?)));
        }
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = target.parent().unwrap_or(Path::new("."));
        // Made as any new file is, so that the umask applies and not tempfile's private mode.
        let staged = tempfile::Builder::new()
            .prefix(".uip-")
            .make_in(folder, |path| File::create_new(path))?;
        if let Some(metadata) = existing {
            staged.as_file().set_permissions(metadata.permissions())?;
        }
        Ok(Self(Destination::Staged(staged, target)))
    }

    /// Puts what was written in the target's place.
    pub fn commit(self) -> io::Result<()> {
        if let Destination::Staged(staged, target) = self.0 {
            staged.as_file().sync_all()?;
            staged.persist(target)?;
        }
        Ok(())
    }

    fn file(&mut self) -> &mut File {
        match &mut self.0 {
            Destination::Staged(staged, _) => staged.as_file_mut(),
            Destination::Direct(file) => file,
        }
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file().flush()
    }
}
