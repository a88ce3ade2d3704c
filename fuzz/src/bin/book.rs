//! Delimited and JSON tables, their sections, and the layout of a book or a chain.
#![no_main]

use uip_fuzz::{assert_printable, inputs, with_table};
use uip_io::Format;
use uip_io::jobs::Book;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    with_table(bytes, |table| {
        let (book, mut written) = (Book::new(table, &inputs())?.drawn(), Vec::new());
        book.notes().iter().for_each(|note| assert_printable(note));
        let tally = book.write(Format::Json, &mut written, "memory")?;
        let json: serde_json::Value = serde_json::from_slice(&written).unwrap();
        assert_eq!(json["rows"].as_array().unwrap().len(), tally.rows);
        tally.failures.iter().for_each(|why| assert_printable(why));
        tally.svg().map(drop)
    });
});
