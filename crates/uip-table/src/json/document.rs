//! The records inside a JSON document, as web services wrap them and data frames save them.

use std::collections::HashMap;

use serde_json::{Map, Value as Json};

use super::{Members, flatten};
use crate::header::Vocabulary;
use crate::{MOST_CELLS, symbol};

/// An item of a list, with its key if the list is written as an object.
type Item<'a> = (Option<&'a str>, &'a Map<String, Json>);

/// A list of objects somewhere in the document.
struct List<'a> {
    /// The keys that lead to it.
    path: Vec<&'a str>,
    /// The objects that hold it, outermost first.
    owners: Vec<&'a Map<String, Json>>,
    items: Vec<Item<'a>>,
    score: usize,
}

fn flat(object: &Map<String, Json>, vocabulary: &Vocabulary) -> Members {
    flatten(object.iter().map(|(key, value)| (key.clone(), value.clone())).collect(), vocabulary)
}

/// How much an object looks like a record. A list, such as that of a chain's strikes, is no field.
fn score(object: &Map<String, Json>, vocabulary: &Vocabulary) -> usize {
    let weight = |(key, value): &(String, Json)| {
        vocabulary.weight(key).min(if value.is_array() { 1 } else { usize::MAX })
    };
    flat(object, vocabulary).iter().map(weight).sum()
}

/// Whether it is a part of one contract, though it has a strike as a record does.
fn is_leg(value: &Json) -> bool {
    value.as_object().is_some_and(|leg| leg.len() <= 4 && leg.contains_key("count"))
}

/// The items of an array of objects, or of an object whose keys are symbols or row numbers.
fn items(value: &Json) -> Option<Vec<Item<'_>>> {
    let is_label = |key: &str| key.parse::<u64>().is_ok() || symbol::parse(key).is_some();
    let items: Option<Vec<_>> = match value {
        Json::Array(items) if !items.iter().any(is_leg) => {
            items.iter().map(|item| Some((None, item.as_object()?))).collect()
        }
        Json::Object(object) if object.keys().all(|key| is_label(key)) => {
            object.iter().map(|(key, item)| Some((Some(key.as_str()), item.as_object()?))).collect()
        }
        _ => None,
    };
    items.filter(|items| !items.is_empty())
}

/// Whether `value` is or holds a list of records.
pub(super) fn holds_records(value: &Json) -> bool {
    match value {
        Json::Array(items) => items.iter().any(|item| item.is_object() && !is_leg(item)),
        Json::Object(object) => items(value).is_some() || object.values().any(holds_records),
        _ => false,
    }
}

struct Search<'a, 'v> {
    vocabulary: &'v Vocabulary,
    path: Vec<&'a str>,
    owners: Vec<&'a Map<String, Json>>,
}

impl<'a> Search<'a, '_> {
    fn inside(&mut self, object: &'a Map<String, Json>, found: &mut Vec<List<'a>>) {
        self.owners.push(object);
        for (key, value) in object {
            self.path.push(key);
            self.visit(value, found);
            self.path.pop();
        }
        self.owners.pop();
    }

    /// Of a list and the lists inside its items, keeps whichever has the better header.
    fn visit(&mut self, value: &'a Json, found: &mut Vec<List<'a>>) {
        match (items(value), value) {
            (Some(items), _) => {
                let weight =
                    |(key, item): &Item| score(item, self.vocabulary) + usize::from(key.is_some());
                let score = items.iter().take(5).map(weight).max().unwrap_or_default();
                let mut inner = Vec::new();
                items.iter().for_each(|(_, item)| self.inside(item, &mut inner));
                if inner.iter().any(|list| list.score >= score.max(1)) {
                    found.append(&mut inner);
                } else {
                    found.push(List {
                        path: self.path.clone(),
                        owners: self.owners.clone(),
                        items,
                        score,
                    });
                }
            }
            (None, Json::Object(object)) => self.inside(object, found),
            _ => {}
        }
    }
}

/// The values of one column of a table that is saved by columns.
fn column(value: &Json) -> Option<Vec<&Json>> {
    let values: Vec<&Json> = match value {
        Json::Array(values) => values.iter().collect(),
        Json::Object(values) => values.values().collect(),
        _ => return None,
    };
    values.iter().all(|value| !value.is_object()).then_some(values)
}

/// The rows of `{"columns": [..], "data": [[..]]}`, or of `{"strike": [..], "vol": [..]}`.
fn by_columns(object: &Map<String, Json>, vocabulary: &Vocabulary) -> Option<Vec<Members>> {
    if let (Some(Json::Array(names)), Some(Json::Array(rows))) =
        (object.get("columns"), object.get("data"))
    {
        return by_rows(names, rows);
    }
    let columns =
        Vec::from_iter(object.iter().filter_map(|(key, value)| Some((key, column(value)?))));
    let is_legs = |key: &str| ["leg", "legs", "held"].contains(&key);
    let known = Vec::from_iter(
        columns.iter().filter(|(key, _)| !is_legs(key) && vocabulary.weight(key) > 0),
    );
    let labels = |key: &str| object[key].as_object().map(|values| Vec::from_iter(values.keys()));
    let [(name, first), _, ..] = known[..] else { return None };
    let fits = |(key, values): &(&String, Vec<&Json>)| {
        values.len() == first.len() && labels(key) == labels(name)
    };
    let has_known_scalar =
        object.iter().any(|(key, value)| column(value).is_none() && vocabulary.weight(key) > 1);
    if has_known_scalar || !known.iter().copied().all(fits) {
        return None;
    }
    let columns = Vec::from_iter(columns.iter().filter(|column| fits(column)));
    let row = |row: usize| {
        columns.iter().map(|(key, values)| ((*key).clone(), values[row].clone())).collect()
    };
    Some((0..first.len()).map(row).collect())
}

fn by_rows(names: &[Json], rows: &[Json]) -> Option<Vec<Members>> {
    let names: Vec<&str> = names.iter().map(Json::as_str).collect::<Option<_>>()?;
    let row = |row: &Json| {
        Some(
            names
                .iter()
                .map(|&name| name.to_owned())
                .zip(row.as_array()?.iter().cloned())
                .collect(),
        )
    };
    rows.iter().map(row).collect()
}

/// The document's records, each with the known fields of the objects around it; or none if the
/// document is itself a record, or a plain list of them.
pub(super) fn records(
    document: &Json,
    vocabulary: &Vocabulary,
) -> Result<Option<Vec<Members>>, String> {
    match document {
        Json::Object(object) if let Some(rows) = by_columns(object, vocabulary) => {
            return Ok(Some(rows));
        }
        Json::Array(rows) if let [Json::Array(names), rows @ ..] = &rows[..] => {
            return Ok(by_rows(names, rows));
        }
        _ => {}
    }
    let mut lists = Vec::new();
    Search { vocabulary, path: vec![], owners: vec![] }.visit(document, &mut lists);
    let best = lists.iter().map(|list| list.score).max().unwrap_or_default();
    if best == 0 || document.as_object().is_some_and(|object| score(object, vocabulary) > best) {
        return Ok(None);
    }
    let (mut records, mut seen, mut size) = (Vec::new(), HashMap::new(), 0);
    let mut shared: HashMap<*const Map<String, Json>, Members> = HashMap::new();
    for list in lists.iter().filter(|list| 2 * list.score > best) {
        let mut around = Members::new();
        let names_type = |key: &str| {
            ["call", "put"].into_iter().find(|kind| key.to_lowercase().starts_with(kind))
        };
        let kind = list.path.iter().rev().find_map(|key| names_type(key));
        around.extend(kind.map(|kind| ("list".to_owned(), kind.into())));
        for &owner in list.owners.iter().rev() {
            around.extend_from_slice(shared.entry(owner).or_insert_with(|| {
                let scalars =
                    owner.iter().filter(|(_, value)| !value.is_array() && !holds_records(value));
                let mut known = flatten(
                    scalars.map(|(key, value)| (key.clone(), value.clone())).collect(),
                    vocabulary,
                );
                known.retain(|(key, _)| vocabulary.weight(key) > 0);
                known
            }));
        }
        for &(key, item) in &list.items {
            let mut record = flat(item, vocabulary);
            record.extend(
                key.filter(|key| symbol::parse(key).is_some())
                    .map(|key| ("contract".to_owned(), key.into())),
            );
            for (key, value) in &around {
                // As a nested field, it gives way to one of the record's own under another name.
                let nested =
                    Some(format!("parent.{key}")).filter(|name| vocabulary.weight(name) > 0);
                let name = nested.unwrap_or_else(|| key.clone());
                if !record.iter().any(|(own, _)| own == key || *own == name) {
                    record.push((name, value.clone()));
                }
            }
            size += record.len();
            if size > MOST_CELLS {
                return Err("it has over ten million cells; write one object a line instead".into());
            }
            // A service may repeat part of its list under another key, such as "filtered".
            let first = *seen.entry((item, list.path.last(), kind)).or_insert(list.path.first());
            if first == list.path.first() {
                records.push(record);
            }
        }
    }
    Ok(Some(records))
}
