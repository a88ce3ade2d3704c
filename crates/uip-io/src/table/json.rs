//! Records as JSON: one object a line, or an array of objects. Their keys are the header.

use std::io::{BufRead, Read};

use serde_json::Value as Json;
use serde_json::value::RawValue;

use super::origin::{LONGEST_LINE, Origin};
use super::{Line, Lines, MOST_CELLS, MOST_COLUMNS};
use crate::error::quoted;
use crate::input::{json_members, json_text};

const LARGEST_ARRAY: u64 = 1 << 25;

type Members = Vec<(String, Json)>;

/// A line's number, and its members or why it is no object.
type Object = (usize, Result<Members, String>);

/// Each line that is not empty.
fn objects(origin: &Origin) -> Result<impl Iterator<Item = Result<Object, String>> + Send, String> {
    let lines = (1..).zip(origin.text().map_err(|error| error.to_string())?.lines());
    let filled =
        lines.filter(|(_, text)| text.as_ref().map_or(true, |text| !text.trim().is_empty()));
    Ok(filled.map(|(number, text)| {
        let members = json_members(&text.map_err(|error| error.to_string())?);
        Ok((number, members.map_err(|error| format!("not one JSON object on one line: {error}"))))
    }))
}

fn add_keys(header: &mut Line, members: &Members) -> Result<(), String> {
    for (key, _) in members {
        if !header.cells.contains(key) {
            header.cells.push(key.clone());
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
        cells: vec![String::new(); header.cells.len()],
        fault: members.as_ref().err().cloned(),
    };
    for (key, value) in members.into_iter().flatten() {
        let Some(index) = header.cells.iter().position(|known| *known == key) else { continue };
        if !line.cells[index].is_empty() {
            line.fault = Some(format!("the key {} is given twice", quoted(&key)));
        }
        let legs = value.is_object()
            || value.as_array().is_some_and(|items| !items.iter().any(Json::is_number));
        line.cells[index] = json_text(&value, legs).unwrap_or_default().trim().to_owned();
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
        text => json_members(text).map_err(|error| format!("item {number}: {error}")),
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
