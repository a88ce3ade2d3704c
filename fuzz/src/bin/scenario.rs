//! Scenario files.
#![no_main]

use uip_fuzz::{inputs, passed, saved};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let given = uip_io::read_scenario(saved(bytes).path());
    if let Some(scenario) = passed(given.and_then(|given| given.over(&inputs())?.resolve())) {
        assert!(scenario.problem.black_scholes().price.is_finite());
    }
});
