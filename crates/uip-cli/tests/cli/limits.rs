//! The limits that the manual states: input at one is priced or declined, and input past it refused.

use std::process::Command;

use crate::run::*;

const SCENARIO: &str = "spot = 50\nstrike = 50\nexpiry = 1\nvol = 0.3\ncost = 0.01\n\
                        risk-aversion = 0.1\ntolerance = 1e-2\nbudget = 0.01";

/// The exit status and the output of a quote, under a cap of 2 GB where the shell can set one.
fn capped(flags: &str) -> (Option<i32>, String) {
    let desk = desk().with("base.toml", SCENARIO);
    let line = format!("price base.toml --threads 1 {flags}");
    let mut command = desk.command(&line);
    if cfg!(target_os = "linux") {
        command = Command::new("sh");
        command.args(["-c", "ulimit -v 2000000 && exec \"$0\" \"$@\"", env!("CARGO_BIN_EXE_uip")]);
        command.args(line.split_whitespace()).current_dir(desk.path(""));
    }
    let output = command.output().unwrap();
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[track_caller]
fn is_taken(flags: &str) {
    let (status, text) = capped(flags);
    let is_declined = status == Some(1) && text.contains("cannot resolve this problem");
    assert!((status == Some(0) && !text.contains("NaN")) || is_declined, "{flags:.80}: {text}");
}

#[track_caller]
fn is_refused(flags: &str, words: [&str; 2]) {
    let (status, text) = capped(flags);
    assert!(status == Some(2) && words.iter().all(|w| text.contains(w)), "{flags:.80}: {text}");
    assert_eq!(text.lines().count(), 1, "{text}");
}

#[test]
fn a_list_is_taken_up_to_its_limit() {
    // `@` stands for a time within the year, or a wealth.
    for (name, item, most) in [
        ("--leg", "0.01:call:45:@", 200),
        ("--held", "0.01:put:45:@", 200),
        ("--vol-at", "@:30%", 200),
        ("--rate-at", "@:3%", 200),
        ("--cash-dividend", "@:0.01", 400),
        ("--event", "@:1%", 100),
        ("--jump", "@:-2%", 16),
        ("--aversion-at", "@:0.1", 32),
    ] {
        let flags = |count: u32| -> String {
            let at = |i: u32| (f64::from(i) / f64::from(count)).to_string();
            (1..=count).map(|i| format!("{name} {} ", item.replace('@', &at(i)))).collect()
        };
        is_taken(&flags(most));
        is_refused(&flags(most + 1), [name, &format!("at most {most}")]);
        is_refused(&flags(1500), [name, "over 1,000 items"]);
    }
    is_refused(&format!("--event {}", "1m:1%;".repeat(20_000)), ["--event", "100,000 characters"]);
}

#[test]
fn a_value_is_taken_up_to_its_limit() {
    for (name, taken, refused) in [
        ("--cost-per-share", "1e12", "-1 2e12"),
        ("--fee", "1e-300 1e15", "-1 2e15"),
        ("--min-fee", "1e15", "-1 2e15"),
        ("--borrow-fee", "1", "-0.1 1.1"),
        ("--lot", "1e-9 1e15", "0 2e15"),
        ("--cash-dividend", "0:1 1m:1e12 100:1", "1m:-1 1m:2e12 101:1"),
        ("--event", "0:2 100:2", "1m:-1% 1m:2.1 101:1%"),
        ("--jump", "1000:-0.99 1000:0.001 1e-300:4:2", "1001:1% 1:-1 1:4.1 1:0:2.1"),
        ("--variance-gamma", "2:1e-4:2 1e-4:1e-4:-2", "2.1:0.01:0 0.1:11:0 0.1:0.1:-2.1 1:1:0"),
        ("--max-move", "0.001 4", "0.0009 4.1"),
        ("--vol-at", "1e-9:5 100:1e-6", "0:0.3 101:0.3 1:5.1"),
        ("--rate-at", "1e-9:1 100:-1", "0:0 101:0 1:1.1"),
        ("--aversion-at", "-1e15:1e9 1e15:1e-18", "2e15:1 0:0 0:2e9"),
        ("--leg", "1:call:50:0 1:put:50:100", "1:call:50:101 2e12:call:50"),
        ("--risk-tolerance", "1e-9 1e18", "0 2e18"),
        ("--budget", "0.001 1e6", "0 2e6"),
    ] {
        taken.split(' ').for_each(|value| is_taken(&format!("{name} {value}")));
        refused
            .split(' ')
            .for_each(|value| is_refused(&format!("{name} {value}"), [name, "expected"]));
    }
}
