//! A quick slice of the accuracy sweep.

/// Sixty prices cannot measure a rate of 1%, so this asserts what must hold of each one.
#[test]
fn a_slice_of_the_sweep_meets_the_tolerance_with_no_silent_miss() {
    let slice = ["sweep", "--seed", "5", "--problems", "30", "--others", "0", "--tighter", "3"];
    let run = std::process::Command::new(env!("CARGO_BIN_EXE_xtask")).args(slice).output().unwrap();
    let report = String::from_utf8(run.stdout).unwrap();
    for claim in ["100.00% of prices and refusals meet", "0 are beyond three times"] {
        assert!(report.lines().any(|line| line.starts_with(claim)), "{report}");
    }
}
