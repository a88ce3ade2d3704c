//! Which columns are durations. Parquet has no such type: pandas and Polars store a bare count, and
//! say what it counts only in the Arrow schema that they attach, a FlatBuffer.

use std::collections::HashMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

/// The places of fields in their tables, from Arrow's `Message.fbs` and `Schema.fbs`.
const MESSAGE_HEADER: usize = 2;
const SCHEMA_FIELDS: usize = 1;
const FIELD_NAME: usize = 0;
const FIELD_TYPE_TAG: usize = 2;
const FIELD_TYPE: usize = 3;
const DURATION_UNIT: usize = 0;
const DURATION_TAG: u8 = 18;

struct Buffer<'a>(&'a [u8]);

impl Buffer<'_> {
    fn bytes<const N: usize>(&self, at: usize) -> Option<[u8; N]> {
        self.0.get(at..)?.first_chunk().copied()
    }

    fn short(&self, at: usize) -> Option<usize> {
        self.bytes(at).map(|bytes| u16::from_le_bytes(bytes).into())
    }

    fn long(&self, at: usize) -> Option<usize> {
        self.bytes(at).map(|bytes| u32::from_le_bytes(bytes) as usize)
    }

    fn follow(&self, at: usize) -> Option<usize> {
        at.checked_add(self.long(at)?)
    }

    /// Where a table holds a field, unless it leaves it at its default.
    fn field(&self, table: usize, place: usize) -> Option<usize> {
        let offsets =
            table.checked_add_signed(-(i32::from_le_bytes(self.bytes(table)?) as isize))?;
        let entry = Some(4 + 2 * place).filter(|&entry| Some(entry) < self.short(offsets))?;
        self.short(offsets + entry).filter(|&offset| offset > 0).map(|offset| table + offset)
    }

    fn child(&self, table: usize, place: usize) -> Option<usize> {
        self.follow(self.field(table, place)?)
    }

    /// A duration's name, and its count in a second.
    fn duration(&self, field: usize) -> Option<(String, f64)> {
        self.bytes(self.field(field, FIELD_TYPE_TAG)?).filter(|tag| *tag == [DURATION_TAG])?;
        let name = self.child(field, FIELD_NAME)?;
        let name = self.0.get(name + 4..)?.get(..self.long(name)?)?;
        // Seconds, or by default thousandths, or millionths or billionths.
        let unit = self
            .field(self.child(field, FIELD_TYPE)?, DURATION_UNIT)
            .map_or(Some(1), |at| self.short(at))?;
        Some((String::from_utf8_lossy(name).into_owned(), *[1.0, 1e3, 1e6, 1e9].get(unit)?))
    }
}

/// Each duration's count in a second, by its column's name, given the value of `ARROW:schema`.
pub(super) fn per_second(schema: &str) -> Option<HashMap<String, f64>> {
    let bytes = BASE64_STANDARD.decode(schema).ok()?;
    // The message follows a mark and its length.
    let buffer = Buffer(bytes.strip_prefix(&[0xff; 4]).unwrap_or(&bytes).get(4..)?);
    let fields = buffer.child(buffer.child(buffer.follow(0)?, MESSAGE_HEADER)?, SCHEMA_FIELDS)?;
    let tables = (1..=buffer.long(fields)?).map_while(|index| buffer.follow(fields + 4 * index));
    Some(tables.filter_map(|field| buffer.duration(field)).collect())
}
