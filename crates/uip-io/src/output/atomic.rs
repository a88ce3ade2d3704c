//! A file that replaces its target only once it is complete.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;
use tempfile::NamedTempFile;

/// Collects writes beside a target. Dropped without [`commit`](Self::commit), it leaves no trace.
#[derive(Debug)]
pub struct AtomicFile(Destination);

#[derive(Debug)]
enum Destination {
    Staged(NamedTempFile, PathBuf),
    /// A device, a pipe or an open stream, which cannot be replaced.
    Direct(File),
}

/// The number of the open descriptor that `path` names, as `/dev/stdout` names 1.
fn descriptor(path: &Path) -> Option<u32> {
    const MOST_LINKS: usize = 40;
    let follow = |path: &PathBuf| Some(path.parent()?.join(fs::read_link(path).ok()?));
    std::iter::successors(std::path::absolute(path).ok(), follow).take(MOST_LINKS).find_map(
        |path| {
            let folder = path.parent()?.canonicalize().ok()?;
            let is_table = folder == Path::new("/dev/fd")
                || (folder.starts_with("/proc") && folder.ends_with("fd"));
            path.file_name()?.to_str()?.parse().ok().filter(|_| is_table)
        },
    )
}

/// Opens what cannot be replaced, keeping whatever it holds.
fn open_stream(path: &Path) -> io::Result<File> {
    // Sharing the stream's position keeps our output in order with that of the shell.
    match descriptor(path) {
        Some(1) => Handle::stdout()?.as_file().try_clone(),
        Some(2) => Handle::stderr()?.as_file().try_clone(),
        _ => File::options().append(true).open(path),
    }
}

impl AtomicFile {
    /// Whether `path` is a file to replace. A device, a pipe or an open stream such as
    /// `/dev/stdout` is written to in place, even if a file lies behind it.
    #[doc(hidden)]
    pub fn replaces(path: &Path) -> bool {
        descriptor(path).is_none() && fs::metadata(path).map_or(true, |found| found.is_file())
    }

    /// Starts a replacement for `path`, or for the file it links to.
    pub fn create(path: &Path) -> io::Result<Self> {
        if !Self::replaces(path) {
            return Ok(Self(Destination::Direct(open_stream(path)?)));
        }
        let existing = fs::metadata(path).ok();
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
