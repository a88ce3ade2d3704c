//! What an ods sheet says of its cells beyond their values, which is all that calamine gives.

use std::io::BufReader;

use calamine::Dimensions;
use quick_xml::events::{BytesStart, Event};

use super::looks::{Looks, Shown};
use crate::MOST_CELLS;
use crate::origin::Origin;

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    Some(tag.try_get_attribute(name).ok()??.value.into_owned())
}

fn count(tag: &BytesStart, name: &str) -> u32 {
    attribute(tag, name).and_then(|text| text.parse().ok()).unwrap_or(1).max(1)
}

/// Reads the sheet at `index`.
pub(super) fn looks(origin: &Origin, index: usize) -> Result<Looks, String> {
    let failed = |error: &dyn std::fmt::Display| error.to_string();
    let bytes = origin.bytes().map_err(|error| failed(&error))?;
    let mut archive = zip::ZipArchive::new(bytes).map_err(|error| failed(&error))?;
    let content = archive.by_name("content.xml").map_err(|error| failed(&error))?;
    let mut xml = quick_xml::Reader::from_reader(BufReader::new(content));
    let (mut looks, mut buffer) = (Looks::default(), Vec::new());
    let (mut sheets, mut rows, mut column, mut size) = (0, 0..0_u32, 0_u32, 0);
    while sheets <= index + 1 && size < MOST_CELLS {
        buffer.clear();
        let tag = match xml.read_event_into(&mut buffer).map_err(|error| failed(&error))? {
            Event::Start(tag) | Event::Empty(tag) => tag,
            Event::Eof => break,
            _ => continue,
        };
        match tag.name().as_ref() {
            "table:table" => sheets += 1,
            _ if sheets != index + 1 => {}
            "table:table-row" => {
                let repeats = count(&tag, "table:number-rows-repeated");
                (rows, column) = (rows.end..rows.end.saturating_add(repeats), 0);
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let columns =
                    column..column.saturating_add(count(&tag, "table:number-columns-repeated"));
                let kind = attribute(&tag, "office:value-type");
                let shown = match kind.as_deref() {
                    Some("percentage") => Shown::Percent,
                    Some("currency") => Shown::Money,
                    _ => Shown::Plain,
                };
                let is_unsaved = kind.is_none_or(|kind| kind == "float")
                    && attribute(&tag, "table:formula").is_some();
                if let spanned @ 2.. = count(&tag, "table:number-rows-spanned") {
                    let end = (rows.start.saturating_add(spanned - 1), column);
                    looks.merged.push(Dimensions::new((rows.start, column), end));
                    size += 1;
                }
                column = columns.end;
                if shown != Shown::Plain || is_unsaved {
                    looks.add(rows.clone(), columns, shown, is_unsaved);
                    size += 1;
                }
            }
            _ => {}
        }
    }
    Ok(looks)
}
