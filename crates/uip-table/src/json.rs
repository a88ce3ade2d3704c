//! Records as JSON: one object a line, or an array of objects. Their keys are the header.

use std::fmt;
use std::io::{BufRead, Read};

use serde::Deserializer as _;
use serde::de::{MapAccess, Visitor};
use serde_json::Value as Json;
use serde_json::value::RawValue;

use super::origin::{LONGEST_LINE, Origin};
use super::{Line, Lines, MOST_CELLS, MOST_COLUMNS};
use crate::error::quoted;
use crate::{Cell, Stored};

const LARGEST_ARRAY: u64 = 1 << 25;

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

/// A value as a cell. A list of texts, or of `{count, type, strike}`, is a list of legs.
fn cell(value: &Json) -> Cell {
    let plain = |value: &Json| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    match value {
        Json::Null => Cell::default(),
        Json::Number(number) if let Some(number) = number.as_f64().filter(|n| n.abs() < 9e15) => {
            Stored::Number(number).into()
        }
        Json::Array(items) if !items.iter().any(Json::is_number) => Cell::from_text(
            &Vec::from_iter(items.iter().map(|item| cell(item).text().to_owned())).join(" "),
        ),
        Json::Object(leg) if leg.len() == 3 && leg.contains_key("count") => Cell::from_text(
            &["count", "type", "strike"]
                .map(|key| leg.get(key).map(plain).unwrap_or_default())
                .join(":"),
        ),
        other => Cell::from_text(&plain(other)),
    }
}

/// Each line that is not empty.
fn objects(origin: &Origin) -> Result<impl Iterator<Item = Result<Object, String>> + Send, String> {
    let lines = (1..).zip(origin.text().map_err(|error| error.to_string())?.lines());
    let filled =
        lines.filter(|(_, text)| text.as_ref().map_or(true, |text| !text.trim().is_empty()));
    Ok(filled.map(|(number, text)| {
        let members = self::members(&text.map_err(|error| error.to_string())?);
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
pub(super) fn keys(origin: &Origin) -> Result<Line, String> {
    let mut header = Line::default();
    for object in objects(origin)? {
        object?.1.map_or(Ok(()), |members| add_keys(&mut header, &members))?;
    }
    if header.cells.is_empty() {
        Err("expected one JSON object on each line, or an array of them".into())
    } else {
        Ok(header)
    }
}

pub(super) fn lines<'a>(origin: &'a Origin, header: &'a Line) -> Lines<'a> {
    match objects(origin) {
        Ok(objects) => Box::new(
            objects.map(|object| object.map(|(number, members)| line(header, number, members))),
        ),
        Err(why) => Box::new([Err(why)].into_iter()),
    }
}

/// The header and the rows of an array of objects, or `None` if the text is no such array.
pub(super) fn array(origin: &Origin) -> Result<Option<Vec<Line>>, String> {
    let mut text = Vec::new();
    origin
        .bytes()
        .and_then(|bytes| bytes.take(LARGEST_ARRAY + 1).read_to_end(&mut text))
        .map_err(|error| error.to_string())?;
    let (is_whole, text) = (text.len() as u64 <= LARGEST_ARRAY, crate::text::decode::decode(&text));
    if !text.trim_start().trim_start_matches('[').trim_start().starts_with(['{', ']']) {
        return Ok(None);
    }
    if !is_whole {
        return Err("it is a JSON array of over 32 MiB; write one object a line instead".into());
    }
    // Parsed objects take many times the room of their text, so only one is held at a time.
    let objects: Vec<&RawValue> = serde_json::from_str(&text)
        .map_err(|error| format!("not a JSON array of objects: {error}"))?;
    let members = |number: usize| match objects[number - 1].get() {
        text if text.len() > LONGEST_LINE => Err(format!("item {number} is over 1 MiB long")),
        text => self::members(text).map_err(|error| format!("item {number}: {error}")),
    };
    let mut header = Line::default();
    for number in 1..=objects.len() {
        add_keys(&mut header, &members(number)?)?;
        if objects.len() * header.cells.len().max(1) > MOST_CELLS {
            return Err("it has over ten million cells; write one object a line instead".into());
        }
    }
    let rows = (1..=objects.len()).map(|number| line(&header, number, members(number)));
    Ok(Some([header.clone()].into_iter().chain(rows).collect()))
}
