//! A quick slice of the accuracy sweep.

#[test]
fn stated_errors_hold_on_a_slice_of_the_sweep() {
    let slice = ["sweep", "--seed", "5", "--problems", "30", "--others", "0", "--tighter", "3"];
    let run = std::process::Command::new(env!("CARGO_BIN_EXE_xtask")).args(slice).output().unwrap();
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stdout));
}
