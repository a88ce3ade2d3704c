//! Scenario files, in TOML or JSON.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use serde_json::Value as Json;
use toml::de::{DeTable, DeValue};

use super::{Input, Inputs, Source};
use crate::Error;
use crate::output::SCHEMA;
use crate::text::decode::decode;

const LARGEST_FILE: u64 = 1 << 20;

/// A key, its line if known, and its value.
type Field = (String, Option<usize>, Json);

/// Reads the scenario at `path`, or on standard input for `-`.
///
/// # Errors
///
/// If the file cannot be read, is over 1 MiB, or holds anything but inputs with valid values.
pub fn read_scenario(path: &Path) -> Result<Inputs, Error> {
    let piped = path == Path::new("-");
    let name = if piped { "standard input".into() } else { path.display().to_string() };
    let mut bytes = Vec::new();
    let mut read = |from: &mut dyn Read| from.take(LARGEST_FILE + 1).read_to_end(&mut bytes);
    let done = if piped {
        read(&mut io::stdin())
    } else {
        File::open(path).and_then(|mut file| read(&mut file))
    };
    done.map_err(|error| Error::Invalid(format!("cannot read {name}: {error}")))?;
    if bytes.len() as u64 > LARGEST_FILE {
        return Err(Error::Invalid(format!(
            "{name} is over 1 MiB, which is too large for a scenario"
        )));
    }
    parse(&decode(&bytes), &name)
}

fn parse(text: &str, name: &str) -> Result<Inputs, Error> {
    // Line ends of old Macs and an end-of-file mark from DOS are not TOML.
    let text = text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n");
    // Text pasted from a page may bring hard spaces and the fence of a code block.
    let lines = text.lines().map(|line| if line.starts_with("```") { "" } else { line });
    let text = Vec::from_iter(lines).join("\n").replace('\u{a0}', " ");
    let json = text.trim_start().starts_with('{') || name.to_lowercase().ends_with(".json");
    let fields = if json { json_fields(&text) } else { toml_fields(&text) };
    let mut inputs = Inputs::new(Source::Flag);
    let fields = fields.map_err(|why| Error::Invalid(format!("{name}: {why}")))?;
    Error::all(fields.into_iter().map(|(key, line, value)| {
        let place = line.map_or(name.to_owned(), |line| format!("{name}, line {line}"));
        let invalid = |why: String| Error::Invalid(format!("{place}: {why}"));
        match key.as_str() {
            "$schema" => Ok(()),
            "schema" if value == SCHEMA => Ok(()),
            "schema" => {
                Err(invalid(format!("schema is {value}; this release reads schema {SCHEMA}")))
            }
            _ => {
                let input = Input::named(&key).map_err(invalid)?;
                if inputs.has(input.name()) {
                    return Err(invalid(format!("{} is given twice", input.name())));
                }
                json_text(&value, input).map_or(Ok(()), |text| {
                    inputs.set(input, &text, Source::Place(place.as_str().into()))
                })
            }
        }
    }))?;
    inputs.check_rivals()?;
    Ok(inputs)
}

/// A JSON value as the text of `input`; null is none, as is an empty list.
fn json_text(value: &Json, input: Input) -> Option<String> {
    match (value, input.form().and_then(|form| form.text(value))) {
        (Json::Null, _) => None,
        (Json::String(text), _) => Some(text.clone()),
        (_, Some(text)) => Some(text).filter(|text| !text.is_empty()),
        (other, None) => Some(other.to_string()),
    }
}

fn toml_fields(text: &str) -> Result<Vec<Field>, String> {
    let line = |offset: usize| 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
    let table = DeTable::parse(text).map_err(|error| {
        let line = error.span().map_or(1, |span| line(span.start));
        format!(
            "not TOML at line {line}: {}. Text and percentages need quotes: vol = \"30%\"",
            error.message()
        )
    })?;
    let field = |(key, value): (&toml::Spanned<_>, &toml::Spanned<DeValue>)| {
        (format!("{}", key.get_ref()), Some(line(key.span().start)), from_toml(value.get_ref()))
    };
    Ok(table.get_ref().iter().take(100).map(field).collect())
}

fn from_toml(value: &DeValue) -> Json {
    match value {
        DeValue::String(text) => text.as_ref().into(),
        DeValue::Integer(integer) => i64::from_str_radix(integer.as_str(), integer.radix())
            .map_or(integer.as_str().into(), Json::from),
        DeValue::Float(float) => float.as_str().into(),
        DeValue::Boolean(boolean) => (*boolean).into(),
        DeValue::Datetime(date) => date.to_string().into(),
        DeValue::Array(items) => items.iter().map(|item| from_toml(item.get_ref())).collect(),
        DeValue::Table(table) => table
            .iter()
            .map(|(key, value)| (key.get_ref().to_string(), from_toml(value.get_ref())))
            .collect(),
    }
}

fn json_fields(text: &str) -> Result<Vec<Field>, String> {
    let members =
        uip_table::json::members(text).map_err(|error| format!("not a JSON scenario: {error}"))?;
    Ok(members.into_iter().map(|(key, value)| (key, None, value)).collect())
}
