//! Records as JSON: one object a line, or a list of them in a document. Their keys are the header,
//! with dots where objects nest.

mod document;

use std::fmt;
use std::io::{BufRead, Read};

use serde::Deserializer as _;
use serde::de::{MapAccess, Visitor};
use serde_json::Value as Json;
use serde_json::value::RawValue;

use crate::Cell;
use crate::error::quoted;
use crate::header::Vocabulary;
use crate::origin::{LONGEST_LINE, Origin};
use crate::{Line, Lines, MOST_CELLS, MOST_COLUMNS};

const LARGEST_DOCUMENT: u64 = 1 << 25;
/// For a document that is parsed whole, at about 150 bytes a value.
const MOST_VALUES: usize = 2_000_000;

type Members = Vec<(String, Json)>;

/// A line's number, and its members or why it is no object.
type Object = (usize, Result<Members, String>);

/// The members of a JSON object in order. A map would keep only the last of two equal keys.
pub fn members(text: &str) -> Result<Vec<(String, Json)>, serde_json::Error> {
    struct Members;
    impl<'de> Visitor<'de> for Members {
        type Value = Vec<(String, Json)>;
        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an object of inputs")
        }
        fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
            std::iter::from_fn(|| map.next_entry().transpose()).collect()
        }
    }
    let mut reader = serde_json::Deserializer::from_str(text);
    let members = reader.deserialize_map(Members)?;
    reader.end().map(|()| members)
}

/// Members with those of nested objects drawn up, under dotted keys. Lists of records are left out.
/// What stands under a known key is one value, whatever its shape.
fn flatten(members: Members, vocabulary: &Vocabulary) -> Members {
    let mut flat = Members::with_capacity(members.len());
    for (key, value) in members {
        match value {
            Json::Object(_) | Json::Array(_) if vocabulary.weight(&key) > 0 => {
                flat.push((key, value))
            }
            Json::Object(inner) => {
                let inner = inner.into_iter().map(|(own, value)| (format!("{key}.{own}"), value));
                flat.extend(flatten(inner.collect(), vocabulary));
            }
            _ if document::holds_records(&value) => {}
            _ => flat.push((key, value)),
        }
    }
    flat
}

/// A value as a cell. A list or an object stays JSON text.
pub(crate) fn cell(value: &Json) -> Cell {
    match value {
        Json::Null => Cell::default(),
        Json::Array(items) if items.is_empty() => Cell::default(),
        Json::Number(number) => Cell::from_digits(&number.to_string()),
        Json::String(text) => Cell::from_text(text),
        other => Cell::from_text(&other.to_string()),
    }
}

/// Each line that is not empty.
fn objects<'a>(
    origin: &'a Origin,
    vocabulary: &'a Vocabulary,
) -> Result<impl Iterator<Item = Result<Object, String>> + Send + 'a, String> {
    let lines = (1..).zip(origin.text().map_err(|error| error.to_string())?.lines());
    let filled =
        lines.filter(|(_, text)| text.as_ref().map_or(true, |text| !text.trim().is_empty()));
    Ok(filled.map(|(number, text)| {
        let members = self::members(&text.map_err(|error| error.to_string())?)
            .map(|members| flatten(members, vocabulary));
        Ok((number, members.map_err(|error| format!("not one JSON object on one line: {error}"))))
    }))
}

fn add_keys(header: &mut Line, members: &Members) -> Result<(), String> {
    for (key, _) in members {
        if !header.texts().any(|known| known == key.trim()) {
            header.cells.push(Cell::from_text(key));
        }
        if header.cells.len() > MOST_COLUMNS {
            return Err(format!("it has over {MOST_COLUMNS} different keys"));
        }
    }
    Ok(())
}

fn line(header: &Line, number: usize, members: Result<Members, String>) -> Line {
    let mut line = Line {
        number,
        cells: vec![Cell::default(); header.cells.len()],
        fault: members.as_ref().err().cloned(),
    };
    for (key, value) in members.into_iter().flatten() {
        let Some(index) = header.texts().position(|known| known == key.trim()) else { continue };
        if !line.cell(index).is_empty() {
            line.fault = Some(format!("the key {} is given twice", quoted(&key)));
        }
        line.cells[index] = cell(&value);
    }
    line
}

/// Every key of a file of JSON lines.
pub(super) fn keys(origin: &Origin, vocabulary: &Vocabulary) -> Result<Line, String> {
    let mut header = Line::default();
    for object in objects(origin, vocabulary)? {
        object?.1.map_or(Ok(()), |members| add_keys(&mut header, &members))?;
    }
    if header.cells.is_empty() {
        Err("expected one JSON object on each line, or an array of them".into())
    } else {
        Ok(header)
    }
}

pub(super) fn lines<'a>(
    origin: &'a Origin,
    header: &'a Line,
    vocabulary: &'a Vocabulary,
) -> Lines<'a> {
    match objects(origin, vocabulary) {
        Ok(objects) => Box::new(
            objects.map(|object| object.map(|(number, members)| line(header, number, members))),
        ),
        Err(why) => Box::new([Err(why)].into_iter()),
    }
}

fn held(
    count: usize,
    members: impl Fn(usize) -> Result<Members, String>,
) -> Result<Vec<Line>, String> {
    let mut header = Line::default();
    for number in 1..=count {
        add_keys(&mut header, &members(number)?)?;
        if count * header.cells.len().max(1) > MOST_CELLS {
            return Err("it has over ten million cells; write one object a line instead".into());
        }
    }
    let rows = (1..=count).map(|number| line(&header, number, members(number)));
    Ok([header.clone()].into_iter().chain(rows).collect())
}

fn unwrapped(text: &str, vocabulary: &Vocabulary) -> Result<Option<Vec<Line>>, String> {
    if memchr::memchr2_iter(b',', b'{', text.as_bytes()).count() > MOST_VALUES {
        return Err(
            "it is a JSON document of over two million values; write one object a line instead"
                .into(),
        );
    }
    let document = serde_json::from_str(text).map_err(|error| format!("not JSON: {error}"))?;
    let records = document::records(&document, vocabulary)?;
    records.map(|records| held(records.len(), |number| Ok(records[number - 1].clone()))).transpose()
}

/// The header and the rows of a JSON document, or `None` if the text is JSON lines or no JSON.
pub(super) fn document(
    origin: &Origin,
    vocabulary: &Vocabulary,
) -> Result<Option<Vec<Line>>, String> {
    let mut text = Vec::new();
    origin
        .bytes()
        .and_then(|bytes| bytes.take(LARGEST_DOCUMENT + 1).read_to_end(&mut text))
        .map_err(|error| error.to_string())?;
    let (is_whole, text) =
        (text.len() as u64 <= LARGEST_DOCUMENT, crate::text::decode::decode(&text));
    let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\u{1a}');
    let is_one = |text: &str| serde_json::from_str::<&RawValue>(text).map(drop);
    let is_lines = text.starts_with('{')
        && text.lines().nth(1).is_some()
        && text.lines().take(3).any(|line| line.starts_with('{') && is_one(line).is_ok())
        && is_one(text).is_err();
    let is_array =
        text.strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with(['{', '[', ']']));
    if is_lines || !(is_array || text.starts_with('{')) {
        return Ok(None);
    }
    if !is_whole {
        return Err("it is a JSON document of over 32 MiB; write one object a line instead".into());
    }
    // Parsed objects take many times the room of their text, so a plain list is parsed item by item.
    let objects: Vec<&RawValue> = match is_array {
        true => serde_json::from_str(text),
        false => serde_json::from_str(text).map(|object| vec![object]),
    }
    .map_err(|error| format!("not JSON: {error}"))?;
    let wraps = |item: &&RawValue| {
        item.get().len() > LONGEST_LINE
            || serde_json::from_str(item.get())
                .is_ok_and(|item: Json| item.is_array() || document::holds_records(&item))
    };
    if (!is_array || objects.first().is_some_and(wraps))
        && let Some(lines) = unwrapped(text, vocabulary)?
    {
        return Ok(Some(lines));
    }
    let members = |number: usize| match objects[number - 1].get() {
        text if text.len() > LONGEST_LINE => Err(format!("item {number} is over 1 MiB long")),
        text => self::members(text)
            .map(|members| flatten(members, vocabulary))
            .map_err(|error| format!("item {number}: {error}")),
    };
    held(objects.len(), members).map(Some)
}
