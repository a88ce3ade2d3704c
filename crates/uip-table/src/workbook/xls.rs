//! The number formats of an xls sheet, which calamine does not give. Records are named as in
//! Microsoft's specification, MS-XLS.

use std::collections::HashMap;
use std::io::Read;

use super::looks::{Looks, Shown};
use crate::origin::Origin;

const FORMULA: u16 = 0x0006;
const EOF: u16 = 0x000a;
const BOUND_SHEET: u16 = 0x0085;
const MUL_RK: u16 = 0x00bd;
const XF: u16 = 0x00e0;
const NUMBER: u16 = 0x0203;
const RK: u16 = 0x027e;
const FORMAT: u16 = 0x041e;

fn word(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// Each record's type and data, up to the end of the substream.
fn records(mut rest: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let (kind, data);
        (kind, (data, rest)) =
            (word(rest, 0)?, rest.get(4..)?.split_at_checked(word(rest, 2)?.into())?);
        (kind != EOF).then_some((kind, data))
    })
}

/// A format's code, which is in Latin-1 or UTF-16 as a flag says.
fn code(data: &[u8]) -> Option<String> {
    let (&flags, text) = data.get(4..)?.split_first()?;
    Some(match flags & 1 {
        0 => text.iter().copied().map(char::from).collect(),
        _ => encoding_rs::UTF_16LE.decode_without_bom_handling(text).0.into_owned(),
    })
}

/// Reads the sheet at `index`, in the format of Excel 97 and later.
pub(super) fn looks(origin: &Origin, index: usize) -> Option<Looks> {
    let mut stream = Vec::new();
    let mut file = cfb::CompoundFile::open(origin.bytes().ok()?).ok()?;
    file.open_stream("Workbook").ok()?.read_to_end(&mut stream).ok()?;
    let (mut codes, mut formats, mut starts) = (HashMap::new(), Vec::new(), Vec::new());
    for (kind, data) in records(&stream) {
        match kind {
            FORMAT => drop(codes.insert(word(data, 0)?, code(data)?)),
            XF => formats.push(word(data, 2)?),
            BOUND_SHEET => starts.push(u32::from_le_bytes(*data.first_chunk()?) as usize),
            _ => {}
        }
    }
    let shown =
        |id: u16| Shown::of(codes.get(&id).map_or("General", String::as_str), Some(id.into()));
    let (styles, mut looks) = (Vec::from_iter(formats.into_iter().map(shown)), Looks::default());
    for (kind, data) in records(stream.get(*starts.get(index)?..)?) {
        // After the row and the first column, each number starts with its style.
        let count = match kind {
            NUMBER | RK | FORMULA => 1,
            MUL_RK => data.len().saturating_sub(6) / 6,
            _ => 0,
        };
        for offset in 0..count {
            let (row, column) =
                (u32::from(word(data, 0)?), u32::from(word(data, 2)?) + offset as u32);
            match styles.get(usize::from(word(data, 4 + 6 * offset)?)) {
                None | Some(Shown::Plain) => {}
                Some(&shown) => looks.add(row..row + 1, column..column + 1, shown, false),
            }
        }
    }
    Some(looks)
}
