//! Inputs as given, each remembering where it came from.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use uip_model::InvalidInput;
use uip_solver::{Progress, Settings, SolveError};

use super::form;
use super::value::{Style, Value};
use super::vocabulary::Input;
use crate::Error;
use crate::error::quoted;

/// Where a value came from, for error messages.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// A command-line flag.
    Flag,
    /// A keyword argument.
    Keyword,
    /// A place in a file, such as `book.csv, row 3, column IV`.
    Place(Arc<str>),
}

impl Source {
    /// The input `name` as the user wrote it here.
    pub(crate) fn spell(&self, name: &str) -> String {
        match self {
            Self::Flag => format!("--{name}"),
            Self::Keyword => name.replace('-', "_"),
            Self::Place(place) => format!("{name} ({place})"),
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub(crate) value: Value,
    pub(crate) text: String,
    pub(crate) source: Source,
}

/// A set of inputs, not yet checked against each other.
#[derive(Debug, Clone)]
pub struct Inputs {
    pub(crate) entries: BTreeMap<&'static str, Entry>,
    /// How to spell an input that is missing.
    pub(crate) front: Source,
    /// The settings that are not inputs.
    pub(crate) base: Settings,
}

/// Of a list as it is written, with its past dates. The model has a lower limit for each.
const MOST_ITEMS: usize = 1000;

/// Pairs of groups that cannot both be given.
const RIVALS: [(&[&str], &[&str]); 7] = [
    (&["leg"], &["type", "strike"]),
    (&["cost"], &["buy-cost", "sell-cost"]),
    (&["vol"], &["vol-at"]),
    (&["rate"], &["rate-at"]),
    (&["risk-aversion"], &["risk-tolerance"]),
    (&["exponent"], &["relative-aversion"]),
    (
        &["aversion-at"],
        &[
            "utility",
            "risk-aversion",
            "risk-tolerance",
            "exponent",
            "relative-aversion",
            "log-scale",
        ],
    ),
];
/// Each utility's parameters, the usual one first.
pub(crate) const PARAMETERS: [(&str, &str); 6] = [
    ("exponential", "risk-aversion"),
    ("exponential", "risk-tolerance"),
    ("power", "exponent"),
    ("power", "relative-aversion"),
    ("log", "log-scale"),
    ("curve", "aversion-at"),
];

/// `advice`, with the flags that it names spelt as keywords.
fn as_keywords(advice: &str) -> String {
    let word =
        |word: &str| word.strip_prefix("--").map_or(word.into(), |name| name.replace('-', "_"));
    Vec::from_iter(advice.split(' ').map(word)).join(" ")
}

impl Inputs {
    /// No inputs. A missing one will be named as `front` would spell it.
    pub fn new(front: Source) -> Self {
        Self { entries: BTreeMap::new(), front, base: Settings::default() }
    }

    /// Has every job on these inputs report to `monitor`, as [`Settings::with_monitor`] does.
    pub fn with_monitor(
        self,
        monitor: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { base: self.base.with_monitor(monitor), ..self }
    }

    /// Reads `text` as the value of `input`. A repeated input adds to what is already there, and may
    /// also be JSON, as a scenario has it.
    ///
    /// # Errors
    ///
    /// If the text is not a value of that input.
    pub fn set(&mut self, input: Input, text: &str, source: Source) -> Result<(), Error> {
        self.set_styled(input, text, source, Style::default())
    }

    pub(crate) fn set_styled(
        &mut self,
        input: Input,
        text: &str,
        source: Source,
        style: Style,
    ) -> Result<(), Error> {
        let json = input.form().filter(|_| text.starts_with(['[', '{']));
        let listed = json.and_then(|form| form.text(&text.parse().ok()?));
        let text = listed.as_deref().unwrap_or(text);
        let value = input.parse(text, style).map_err(|expected| {
            let expected = match source {
                Source::Keyword => as_keywords(&expected),
                _ => expected,
            };
            Error::Invalid(format!(
                "{} is {}; expected {expected}",
                source.spell(input.name()),
                quoted(text)
            ))
        })?;
        if let (Value::Items(more), true) = (&value, input.is_repeated())
            && self.items(input.name()).len() + more.len() > MOST_ITEMS
        {
            let name = source.spell(input.name());
            return Err(Error::Invalid(format!("{name} has over 1,000 items; expected far fewer")));
        }
        match (self.entries.get_mut(input.name()), value) {
            (Some(Entry { value: Value::Items(items), text: all, .. }), Value::Items(more))
                if input.is_repeated() =>
            {
                items.extend(more);
                *all = form::joined(all, text);
            }
            // A curve with no points does not stand in for the input that it replaces.
            (_, Value::Items(none)) if none.is_empty() && input.name().ends_with("-at") => {}
            (_, value) => {
                self.entries
                    .insert(input.name(), Entry { value, text: text.trim().to_owned(), source });
            }
        }
        Ok(())
    }

    /// Each input's name and text, from which [`set`](Self::set) makes the same inputs again.
    #[doc(hidden)]
    pub fn texts(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.entries.iter().map(|(name, entry)| (*name, entry.text.as_str()))
    }

    /// No inputs, for the same front and monitor.
    pub(crate) fn blank(&self) -> Self {
        Self { entries: BTreeMap::new(), front: self.front.clone(), base: self.base.clone() }
    }

    /// These inputs with `name` set from `text`, in place of any that exclude it.
    pub(crate) fn with_text(&self, name: &str, text: &str) -> Result<Self, Error> {
        let mut stronger = self.blank();
        stronger.set(Input::known(name), text, self.front.clone())?;
        stronger.over(self)
    }

    /// These inputs with the numeric input `name` set to `value`.
    pub(crate) fn with(mut self, name: &'static str, value: f64) -> Self {
        let entry = Entry {
            value: Value::Number(value),
            text: value.to_string(),
            source: self.front.clone(),
        };
        self.entries.insert(name, entry);
        self
    }

    /// These inputs with a budget of `seconds` a price, unless one was given.
    pub(crate) fn budgeted(&self, seconds: f64) -> Self {
        self.clone().with("budget", self.number("budget").unwrap_or(seconds))
    }

    /// Whether there is a volatility, as one number or as a curve.
    pub(crate) fn has_vol(&self) -> bool {
        self.has("vol") || self.has("vol-at")
    }

    /// Whether the input `name` was given.
    pub(crate) fn has(&self, name: &str) -> bool {
        self.entries.contains_key(name)
    }

    /// These inputs, with `weaker` filling what they leave out.
    ///
    /// Where the two hold inputs that exclude each other, such as `leg` and `strike`, these win.
    ///
    /// # Errors
    ///
    /// If either set holds such a pair by itself.
    pub fn over(mut self, weaker: &Self) -> Result<Self, Error> {
        self.check_rivals()?;
        weaker.check_rivals()?;
        let mut weaker = weaker.clone();
        if let (Some(both), true) =
            (weaker.entries.get("cost").cloned(), self.has("buy-cost") || self.has("sell-cost"))
        {
            // One side overridden leaves the other as it was.
            weaker.entries.extend([("buy-cost", both.clone()), ("sell-cost", both)]);
        }
        for (ours, theirs) in RIVALS.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]) {
            if ours.iter().any(|name| self.has(name)) {
                weaker.entries.retain(|name, _| !theirs.contains(name));
            }
        }
        if let Some(utility) = self.utility() {
            let foreign =
                |name: &str| PARAMETERS.iter().any(|&(owner, own)| own == name && owner != utility);
            weaker.entries.retain(|&name, _| name != "utility" && !foreign(name));
        }
        weaker.entries.append(&mut self.entries);
        Ok(Self { entries: weaker.entries, ..self })
    }

    /// The utility that is named, or else implied by a parameter.
    pub(crate) fn utility(&self) -> Option<&'static str> {
        let implied = PARAMETERS.iter().find(|(_, parameter)| self.has(parameter));
        self.choice("utility").or(implied.map(|&(utility, _)| utility))
    }

    pub(crate) fn check_rivals(&self) -> Result<(), Error> {
        let given = |group: &[&'static str]| group.iter().copied().find(|name| self.has(name));
        for (a, b) in RIVALS {
            if let (Some(a), Some(b)) = (given(a), given(b)) {
                let (a, b) = (self.describe(a), self.describe(b));
                return Err(Error::Invalid(format!(
                    "{a} and {b} exclude each other; give one of them"
                )));
            }
        }
        let utility = self.utility().unwrap_or_default();
        match PARAMETERS.iter().find(|&&(owner, parameter)| owner != utility && self.has(parameter))
        {
            None => Ok(()),
            Some((owner, parameter)) => {
                let own = PARAMETERS.iter().find(|(owner, _)| *owner == utility);
                Err(Error::Invalid(format!(
                    "{} belongs to {owner} utility, but the utility is {utility}, which takes {}",
                    self.describe(parameter),
                    own.map_or("no parameter".to_owned(), |(_, own)| self.front.spell(own)),
                )))
            }
        }
    }

    pub(crate) fn describe(&self, name: &str) -> String {
        let entry = &self.entries[name];
        format!("{} {}", entry.source.spell(name), quoted(&entry.text))
    }

    /// The value of the numeric input `name`, if it was given.
    pub(crate) fn number(&self, name: &str) -> Option<f64> {
        match self.entries.get(name)?.value {
            Value::Number(number) => Some(number),
            _ => None,
        }
    }

    pub(crate) fn choice(&self, name: &str) -> Option<&'static str> {
        match self.entries.get(name)?.value {
            Value::Choice(choice) => Some(choice),
            _ => None,
        }
    }

    /// Says where a refused value came from.
    pub(crate) fn locate(&self, invalid: InvalidInput) -> Error {
        let source = self.entries.get(invalid.input).map_or(&self.front, |entry| &entry.source);
        let InvalidInput { input, value, expected, .. } = invalid;
        Error::Invalid(format!("{} is {value}; expected {expected}", source.spell(input)))
    }

    /// A solver's error, with the place of any input that it blames.
    pub fn explain(&self, error: SolveError) -> Error {
        match error {
            SolveError::Invalid(invalid) => self.locate(invalid),
            other => other.into(),
        }
    }
}
