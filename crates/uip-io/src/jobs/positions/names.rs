//! Tickers, as brokers spell them.

/// What is the same in `BRK.B`, `BRK/B`, `brk b` and the root `BRKB`.
pub(super) fn key(name: &str) -> String {
    let name = ticker(name);
    // A future is not the share of the same letters.
    let letters = name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_uppercase);
    name.starts_with('/').then_some('/').into_iter().chain(letters).collect()
}

/// The ticker in `XYZ US Equity`, `$SPX.X`, `NYSE:XYZ` or `XYZ 100 SHS`; any other text as it is.
pub(super) fn ticker(text: &str) -> &str {
    const AFTER: [&str; 11] = [
        "equity", "index", "stock", "stk", "shares", "shs", "us", "nasdaq", "nyse", "arca", "smart",
    ];
    let (first, rest) = text.split_once(' ').unwrap_or((text, ""));
    let last = rest.rsplit(' ').next().unwrap_or_default();
    let is_coded = AFTER.iter().any(|word| last.eq_ignore_ascii_case(word))
        && rest.split(' ').count() <= 2
        && !first.contains(char::is_lowercase);
    let text = if is_coded { first } else { text };
    let text = text.split_once(':').map_or(text, |(_, ticker)| ticker);
    match text.strip_prefix(['$', '^']) {
        Some(index) => index.trim_end_matches(".X"),
        None => text.trim_end_matches(".US"),
    }
}

/// Whether `text` could be a ticker, and is no description.
pub(super) fn is_ticker(text: &str) -> bool {
    let text = ticker(text);
    let (root, class) = text.split_once(' ').unwrap_or((text, ""));
    (1..=12).contains(&root.len())
        && class.len() <= 1
        && root.chars().all(|c| c.is_alphanumeric() || "./-&".contains(c))
}

/// The letters that start a name with so many digits that it may be an option's, in an unknown form.
pub(super) fn coded_root(name: &str) -> Option<&str> {
    let root = name.split(|c: char| c.is_ascii_digit() || c == ' ').next()?;
    (!root.is_empty() && name.matches(|c: char| c.is_ascii_digit()).count() >= 3).then_some(root)
}

/// Whether the listed options on it are European.
pub(super) fn is_index(name: &str) -> bool {
    const INDICES: [&str; 10] =
        ["SPX", "XSP", "NDX", "XND", "RUT", "MRUT", "VIX", "DJX", "XEO", "NANOS"];
    INDICES.contains(&key(name).as_str())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_ticker_have_one_key() {
        for text in ["BRK.B", "BRK/B", "brk b", "BRKB", "BRK/B US Equity", "NYSE:BRK.B"] {
            assert_eq!(key(text), "BRKB", "{text}");
        }
        assert_eq!(key("$SPX.X"), "SPX");
        assert_ne!(key("/CL"), key("CL"));
    }
}
