//! The value of each input, with its legs and lists, and lists of values.
#![no_main]

use uip_fuzz::{inputs, passed};
use uip_io::{Input, Inputs, Source};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let defaults = inputs();
    for &input in Input::all() {
        let mut given = Inputs::new(Source::Flag);
        let set = given.set(input, text, Source::Flag);
        let Some(scenario) = passed(set.and_then(|()| given.over(&defaults)?.resolve())) else {
            continue;
        };
        assert!(scenario.problem.black_scholes().price.is_finite());
        // Python pickles inputs as their texts.
        let mut again = Inputs::new(Source::Flag);
        for (name, text) in scenario.inputs.texts() {
            again.set(Input::named(name).unwrap(), text, Source::Flag).unwrap();
        }
        assert_eq!(again.resolve().unwrap().problem, scenario.problem);
    }
    // The first value is refused, so the list is read and nothing is priced.
    let mut invalid = defaults;
    invalid.set(Input::named("vol").unwrap(), "-1", Source::Flag).unwrap();
    passed(uip_io::jobs::curve(&invalid, &format!("expiry={text}")));
});
