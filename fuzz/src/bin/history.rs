//! Histories of closes.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    uip_fuzz::with_table(bytes, |table| uip_io::History::read(&table).map(drop));
});
