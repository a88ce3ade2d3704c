//! The error for a value the model cannot take.

/// A value outside what the model accepts.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{input} is {value}; expected {expected}")]
#[non_exhaustive]
pub struct InvalidInput {
    /// The input's name, as the command spells it: `risk-aversion`.
    pub input: &'static str,
    /// The value given.
    pub value: String,
    /// What would be accepted.
    pub expected: String,
}

impl InvalidInput {
    /// Refuses `value` for `input`.
    pub fn new(input: &'static str, value: impl ToString, expected: impl Into<String>) -> Self {
        Self { input, value: value.to_string(), expected: expected.into() }
    }

    /// Refuses a number, written without hundreds of zeros.
    pub fn number(input: &'static str, value: f64, expected: impl Into<String>) -> Self {
        Self::new(input, short(value), expected)
    }
}

/// The largest size of any amount of money or shares.
pub(crate) const LARGEST: f64 = 1e15;

/// The most years to any date.
pub(crate) const LONGEST: f64 = 100.0;

/// Passes a list of `count` `things` if there are no more than `most`.
pub(crate) fn at_most(
    input: &'static str,
    count: usize,
    most: usize,
    things: &str,
) -> Result<(), InvalidInput> {
    if count <= most {
        return Ok(());
    }
    Err(InvalidInput::new(input, format!("{count} {things}"), format!("at most {most}")))
}

/// Passes `value` if it lies in `low..=high`, which NaN never does.
pub(crate) fn within(
    input: &'static str,
    value: f64,
    low: f64,
    high: f64,
) -> Result<f64, InvalidInput> {
    if (low..=high).contains(&value) {
        return Ok(value);
    }
    let expected = format!("a number from {} to {}", short(low), short(high));
    Err(InvalidInput::number(input, value, expected))
}

/// As [`within`], for a fraction that is often typed as a percentage by mistake.
pub(crate) fn fraction(
    input: &'static str,
    value: f64,
    low: f64,
    high: f64,
) -> Result<f64, InvalidInput> {
    within(input, value, low, high).map_err(|mut error| {
        if value.abs() >= 1.0 && (low..=high).contains(&(value / 100.0)) {
            error.expected += &format!(". Did you mean {value}%?");
        }
        error
    })
}

fn short(value: f64) -> String {
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}
