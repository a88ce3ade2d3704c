//! Brokers' exports and statements.
#![no_main]

use uip_fuzz::{assert_printable, inputs, with_table};
use uip_io::jobs::{HedgeOptions, Positions};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    with_table(bytes, |table| {
        let positions = Positions::new(table, &inputs())?;
        positions.notes().iter().for_each(|note| assert_printable(note));
        let (findings, _) = positions.hedge(&inputs(), HedgeOptions::default())?;
        assert_printable(&findings.text());
        Ok(())
    });
});
