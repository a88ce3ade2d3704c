//! Reading text as people write it.

pub mod date;
pub mod decode;
pub mod number;
pub mod span;
pub mod time;
mod zone;

/// Letters and digits only, in lower case.
pub fn squeezed(text: &str) -> String {
    text.chars().take(200).filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Whether two headers differ only in case, spaces and punctuation.
pub fn same(a: &str, b: &str) -> bool {
    squeezed(a) == squeezed(b)
}
