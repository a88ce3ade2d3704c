//! A book that is cut short keeps its rows, spares the old output, and resumes.
#![cfg(unix)]

use std::process::{Command, Stdio};

use crate::run::*;

fn books() -> Desk {
    let rows: String = (0..400).map(|i| format!("{}\n", 45.0 + f64::from(i) / 40.0)).collect();
    desk().with("book.csv", format!("strike\n{rows}")).with("out.json", "old")
}

#[test]
fn after_ctrl_c_it_resumes_to_the_same_bytes() {
    let (desk, line) = (books(), format!("book book.csv {BASE} --output out.json"));
    let child =
        desk.command(&format!("{line} --threads 1")).stderr(Stdio::piped()).spawn().unwrap();
    while desk.path("out.json.partial").metadata().map_or(0, |file| file.len()) < 1000 {
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(
        output.status.code() == Some(130)
            && String::from_utf8(output.stderr).unwrap().contains("--resume")
    );
    assert_eq!(desk.read("out.json"), "old");

    // A mark in a kept row shows that it is not priced again.
    let desk = desk.with_change("out.json.partial", |text| text.replacen("call", "kept", 1));
    desk.refuses(&format!("{line} --resume --vol 0.2"), &["--resume", "other rows"]);
    desk.ok(&format!("{line} --resume"));
    assert_eq!(
        desk.read("out.json"),
        desk.ok(&format!("book book.csv {BASE} --format json")).replacen("call", "kept", 1)
    );
    assert_eq!(std::fs::read_dir(desk.path("")).unwrap().count(), 2);
}

#[test]
fn a_full_disk_spares_the_old_output() {
    let (desk, line) = (books(), format!("book book.csv {BASE} --cost 0 --output out.json"));
    let limited = format!("trap '' XFSZ; ulimit -f 20; exec \"$0\" {line}");
    let output = Command::new("sh")
        .args(["-c", &limited, env!("CARGO_BIN_EXE_uip")])
        .current_dir(desk.path(""))
        .output()
        .unwrap();
    assert!(
        output.status.code() == Some(1)
            && String::from_utf8(output.stderr).unwrap().contains("cannot write out.json")
    );
    assert_eq!(desk.read("out.json"), "old");
    desk.ok(&format!("{line} --resume"));
    assert_eq!(
        desk.read("out.json"),
        desk.ok(&format!("book book.csv {BASE} --cost 0 --format json"))
    );
}
