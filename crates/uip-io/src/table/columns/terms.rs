//! How cells and titles spell calls, puts and styles of exercise.

use serde::{Deserialize, Serialize};

use super::{squeezed, words};

/// The half of a chain that a column, a title or a row is of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Right {
    Call,
    Put,
}

impl Right {
    pub(crate) fn name(self) -> &'static str {
        if self == Self::Call { "call" } else { "put" }
    }

    /// The one that a word is, or is short for.
    pub(super) fn of_word(word: &str) -> Option<Self> {
        match word {
            "call" | "calls" | "c" | "ce" => Some(Self::Call),
            "put" | "puts" | "p" | "pe" => Some(Self::Put),
            _ => None,
        }
    }

    /// The one that a title such as `Calls` or `Put options` names.
    pub(crate) fn of_title(text: &str) -> Option<Self> {
        Self::of_cell(text).filter(|_| squeezed(text).len() > 2)
    }

    /// Those that a title of a few words, such as `Puts for April`, speaks of.
    pub(crate) fn in_title(text: &str) -> Vec<Self> {
        let words = Vec::from_iter(words(text));
        let is_named = |right: &Self| {
            words.iter().any(|word| word.len() > 2 && Self::of_word(word) == Some(*right))
        };
        [Self::Call, Self::Put].into_iter().filter(|_| words.len() <= 10).filter(is_named).collect()
    }

    /// The one that ends a code such as `100P` or `NIFTY25APR22000PE`, or starts its strike, as in
    /// `XYZ_P100`.
    pub(crate) fn of_code(text: &str) -> Option<Self> {
        let rest = text.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
        let before = rest.trim_end_matches(|c: char| c.is_ascii_uppercase());
        let strike = if rest == text {
            before.bytes().rev().take_while(u8::is_ascii_digit).count()
        } else {
            text.len() - rest.len()
        };
        let is_coded = strike >= 2 && !before.is_empty() && !before.ends_with(char::is_alphabetic);
        Self::of_word(&rest[before.len()..].to_lowercase()).filter(|_| is_coded)
    }

    /// The one that a cell says in a column of types, which may be headed `IsCall` or `IsPut`.
    pub(crate) fn under(header: &str, text: &str) -> Option<Self> {
        Self::of_cell(text).or_else(|| {
            let is_so = truth(text)?;
            let named = Self::of_title(squeezed(header).strip_prefix("is")?)?;
            Some(if is_so == (named == Self::Call) { Self::Call } else { Self::Put })
        })
    }

    /// The one that a cell such as `P`, `PE` or `Long Put` says, if it says nothing more.
    pub(crate) fn of_cell(text: &str) -> Option<Self> {
        const BESIDE: [&str; 13] = [
            "option", "options", "opt", "long", "short", "buy", "sell", "equity", "index", "stock",
            "european", "american", "vanilla",
        ];
        let mut own = words(text).filter(|word| !BESIDE.contains(&word.as_str()));
        let word = own.next().filter(|_| own.next().is_none())?;
        Self::of_word(word.strip_suffix("options").or(word.strip_suffix("option")).unwrap_or(&word))
    }
}

fn truth(text: &str) -> Option<bool> {
    match text.to_lowercase().as_str() {
        "true" | "yes" | "y" | "1" => Some(true),
        "false" | "no" | "n" | "0" => Some(false),
        _ => None,
    }
}

/// The style that a cell says in a column of styles, which may be headed `IsAmerican` or `European`.
pub(crate) fn style_under(header: &str, text: &str) -> Option<&'static str> {
    style(text).or_else(|| {
        let (is_so, key) = (truth(text)?, squeezed(header));
        let named = ["american", "european"].into_iter().position(|name| key.ends_with(name))?;
        Some(if is_so == (named == 0) { "american" } else { "european" })
    })
}

/// The style of exercise that a word or a letter names. It may be one that is not priced.
fn style(text: &str) -> Option<&'static str> {
    let key = squeezed(text);
    let endings = ["style", "exercise", "option", "options"];
    match endings.iter().find_map(|ending| key.strip_suffix(ending)).unwrap_or(&key) {
        "a" | "am" | "amer" | "american" | "americ" | "amerikanisch" => Some("american"),
        "e" | "eu" | "eur" | "euro" | "european" | "europäisch" => Some("european"),
        "b" | "berm" | "bermuda" | "bermudan" => Some("bermudan"),
        "asian" => Some("asian"),
        _ => None,
    }
}

/// Whether text is a style under any header. `AM` may be a settlement, and `Euro` a currency.
pub(crate) fn spells_style(text: &str) -> bool {
    (7..20).contains(&text.len()) && style(text).is_some()
}

/// The style in a type such as `American Put`.
pub(crate) fn style_in(text: &str) -> Option<&'static str> {
    words(text).find(|word| spells_style(word)).and_then(|word| style(&word))
}

/// Whether any word of `text` is "put".
pub(crate) fn mentions_puts(text: &str) -> bool {
    text.split(|c: char| !c.is_alphabetic())
        .any(|word| word.eq_ignore_ascii_case("put") || word.eq_ignore_ascii_case("puts"))
}
