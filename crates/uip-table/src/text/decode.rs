//! Bytes to text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The encoding of a file that starts with `head`.
///
/// Windows-1252 is the fallback because spreadsheets save it unmarked. Numbers and dates are ASCII
/// in every code page, so a wrong guess can garble only a label.
pub(crate) fn encoding_of(head: &[u8]) -> &'static Encoding {
    if let Some((marked, _)) = Encoding::for_bom(head) {
        return marked;
    }
    let zeros =
        |parity: usize| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let count =
        |pick: fn(std::str::Utf8Chunk) -> usize| head.utf8_chunks().map(pick).sum::<usize>();
    // One stray byte does not outweigh well-formed accents.
    let (accents, strays) = (
        count(|chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count()),
        count(|chunk| chunk.invalid().len().min(1)),
    );
    match std::str::from_utf8(head) {
        _ if 4 * zeros(1) > head.len() => UTF_16LE,
        _ if 4 * zeros(0) > head.len() => UTF_16BE,
        Err(error) if error.error_len().is_some() && strays >= accents => WINDOWS_1252,
        _ => UTF_8,
    }
}

/// A whole file as text, without its byte-order mark.
pub fn decode(bytes: &[u8]) -> String {
    encoding_of(bytes).decode(bytes).0.into_owned()
}
