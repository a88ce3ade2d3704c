//! The JSON Schema of a scenario, made from the vocabulary.

use serde_json::{Map, Value as Json, json};

use super::form::Form;
use super::value::{ALIASES, SWITCH_OFF, SWITCH_ON};
use super::vocabulary::{Input, Kind};
use crate::output::SCHEMA;

/// A pattern for any of `names` as the reader takes them: in any case, with `-`, `_` or a space.
fn spellings<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let letter = |c: char| match c {
        '-' => "[-_ ]".into(),
        'a'..='z' => format!("[{c}{}]", c.to_ascii_uppercase()),
        _ => c.to_string(),
    };
    let names = names.into_iter().map(|name| name.chars().map(letter).collect::<String>());
    format!(r"^\s*({})\s*$", Vec::from_iter(names).join("|"))
}

/// One of `names`. The list is for an editor to offer; the pattern takes the other spellings.
fn choice(names: &[&str]) -> Json {
    let aliases = ALIASES.iter().filter(|alias| names.contains(&alias.1)).map(|alias| alias.0);
    let pattern = spellings(names.iter().copied().chain(aliases));
    json!({"anyOf": [{"enum": names}, {"type": ["string", "null"], "pattern": pattern}]})
}

/// The input `name` as text, a table, a tuple, a map of pairs, or a list of any of these.
fn parts(form: &Form, name: &str) -> Json {
    let scalar = json!({"type": ["number", "string"]});
    let shapes =
        Vec::from_iter(form.parts.iter().enumerate().map(|(place, part)| match part.kind {
            Kind::Choice(names) => choice(names),
            _ if place < form.required => scalar.clone(),
            _ => json!({"type": ["number", "string", "null"]}),
        }));
    let keys = form.parts.iter().zip(&shapes).flat_map(|(part, shape)| {
        part.keys.iter().map(move |key| (key.to_string(), shape.clone()))
    });
    let text = format!(r"^[\s;|,]*$|^[^:]+{}", ":[^:]+".repeat(form.required - 1));
    let mut ways = vec![
        json!({"type": ["string", "null"], "pattern": text}),
        json!({"type": "object", "properties": Map::from_iter(keys), "minProperties": form.required, "additionalProperties": false}),
        json!({"type": "array", "prefixItems": shapes, "minItems": form.required, "items": false}),
        json!({"type": "array", "items": {"$ref": format!("#/properties/{name}")}}),
    ];
    if form.parts.len() == 2 {
        ways.push(json!({"type": "object", "propertyNames": {"pattern": "[0-9]"}, "additionalProperties": scalar}));
    }
    json!({"anyOf": ways})
}

/// A JSON Schema for scenario files, for editors. It checks names and shapes; ranges and the
/// inputs that are required, which flags may supply, are checked when a scenario is run.
pub fn scenario_schema() -> Json {
    let (mut properties, mut patterns) = (Map::new(), Map::new());
    properties.insert("$schema".into(), json!({"type": "string"}));
    properties.insert("schema".into(), json!({"const": SCHEMA}));
    for input in Input::all() {
        // Null leaves an input out.
        let mut shape = match input.kind {
            Kind::Number | Kind::Fraction | Kind::Expiry | Kind::Date | Kind::Clock => {
                json!({"type": ["number", "string", "null"]})
            }
            Kind::Count => json!({"type": ["integer", "string", "null"], "minimum": 1}),
            Kind::Choice(names) => choice(names),
            Kind::Legs => parts(&super::form::LEG, input.name()),
            Kind::Parts(form) => parts(form, input.name()),
            Kind::Switch => json!({"anyOf": [
                {"type": ["boolean", "string", "null"], "pattern": spellings(SWITCH_ON.into_iter().chain(SWITCH_OFF))},
                {"enum": [0, 1]},
            ]}),
        };
        shape["description"] = input.help().into();
        properties.insert(input.name().into(), shape);
        let same = json!({"$ref": format!("#/properties/{}", input.name())});
        if input.name().contains('-') {
            properties.insert(input.key(), same.clone());
        }
        let plural = input.plural();
        patterns.insert(spellings([input.name()].into_iter().chain(plural.as_deref())), same);
    }
    json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "uip scenario",
        "type": "object",
        "additionalProperties": false,
        "properties": properties,
        "patternProperties": patterns,
    })
}
