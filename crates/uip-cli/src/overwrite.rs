//! No command writes over a file that it reads, or writes two results to one file.

use std::path::{Path, PathBuf};

use clap::ArgMatches;
use same_file::Handle;
use uip_io::Error;

/// The flags that name a file to write. Every other path is read.
const OUTPUTS: [&str; 3] = ["output", "plot", "export"];

/// The regular file at `path`, or behind `stream` for `-`.
fn identity(path: &Path, stream: fn() -> std::io::Result<Handle>) -> Option<Handle> {
    // Opening a named pipe would block.
    let handle = match path == Path::new("-") {
        true => stream(),
        false => Handle::from_path(Some(path).filter(|path| path.is_file())?),
    };
    handle.ok().filter(|handle| handle.as_file().metadata().is_ok_and(|file| file.is_file()))
}

/// Where a file that may not exist yet would be.
fn place(path: &Path) -> Option<PathBuf> {
    let path = std::path::absolute(path).ok()?;
    path.canonicalize()
        .ok()
        .or_else(|| Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?)))
}

/// Refuses a command line whose outputs would destroy its inputs or each other.
pub(crate) fn check(matches: &ArgMatches) -> Result<(), Error> {
    let Some((_, matches)) = matches.subcommand() else { return Ok(()) };
    let paths = matches.ids().filter_map(|id| {
        Some((id.as_str(), matches.try_get_one::<PathBuf>(id.as_str()).ok()??.clone()))
    });
    let (mut outputs, inputs): (Vec<_>, Vec<_>) = paths.partition(|(id, _)| OUTPUTS.contains(id));
    for (index, (flag, path)) in outputs.iter().enumerate() {
        let is_replaced = uip_io::AtomicFile::replaces(path) && path != Path::new("-");
        let at = place(path).filter(|_| is_replaced);
        if let Some((other, _)) =
            outputs[..index].iter().find(|other| at.is_some() && place(&other.1) == at)
        {
            let path = path.display();
            return Err(Error::Invalid(format!(
                "--{other} and --{flag} are both {path}; give each its own file"
            )));
        }
    }
    match outputs.iter().find(|(flag, _)| *flag == "output") {
        // A book's rows wait there until all are done.
        Some((_, path)) => outputs.push(("output", path.with_added_extension("partial"))),
        None => outputs.push(("output", "-".into())),
    }
    for (_, input) in &inputs {
        let Some(read) = identity(input, Handle::stdin) else { continue };
        let is_read = |path: &Path| identity(path, Handle::stdout).is_some_and(|file| file == read);
        if let Some((flag, path)) = outputs.iter().find(|(_, path)| is_read(path)) {
            let target = match path == Path::new("-") {
                true => "standard output".into(),
                false => format!("--{flag} {}", path.display()),
            };
            return Err(Error::Invalid(format!(
                "{target} is an input of this command; write to another file"
            )));
        }
    }
    Ok(())
}
