//! Files that are made by the project's own code. `fixtures/reference` is never among them.

use std::path::Path;
use std::process::Command;

use clap::Args;
use uip_io::jobs::Paper;
use uip_io::{AtomicFile, Inputs, Source};
use uip_solver::paper::Parameters;

use crate::Outcome;

#[derive(Debug, Args)]
pub(crate) struct Regen {
    /// Change nothing, and fail if anything is stale
    #[arg(long)]
    check: bool,
}

fn generated() -> Result<Vec<(&'static str, String)>, uip_io::Error> {
    let figure = Paper::solve(&Inputs::new(Source::Flag), Parameters::default())?.figure()?;
    Ok(vec![
        ("docs/paper.svg", figure),
        ("fixtures/scenario.schema.json", format!("{:#}\n", uip_io::scenario_schema())),
    ])
}

impl Regen {
    pub(crate) fn run(&self) -> Outcome {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
        let mut stale = Vec::new();
        for (name, text) in generated()? {
            if std::fs::read_to_string(root.join(name)).is_ok_and(|old| old == text) {
                continue;
            }
            if self.check {
                stale.push(name);
            } else {
                let mut file = AtomicFile::create(&root.join(name))?;
                std::io::Write::write_all(&mut file, text.as_bytes())?;
                file.commit()?;
                println!("wrote {name}");
            }
        }
        let snapshots = Command::new(env!("CARGO"))
            .args(["test", "--quiet", "--workspace", "--test", "cli", "--", "table"])
            .env("INSTA_UPDATE", if self.check { "no" } else { "always" })
            .current_dir(root)
            .status()?;
        if !snapshots.success() {
            stale.push("the snapshots of tables");
        }
        match stale.is_empty() {
            true => Ok(()),
            false => {
                Err(format!("stale: {}. Run `cargo xtask regen-fixtures`", stale.join(", ")).into())
            }
        }
    }
}
