//! The JSON Schema of a scenario, made from the vocabulary.

use serde_json::{Map, Value as Json, json};

use super::value::{SWITCH_OFF, SWITCH_ON, TYPE_ALIASES};
use super::vocabulary::{Input, Kind, TYPES};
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
    let aliases = TYPE_ALIASES.iter().filter(|_| names == TYPES).map(|alias| alias.0);
    let pattern = spellings(names.iter().copied().chain(aliases));
    json!({"anyOf": [{"enum": names}, {"type": ["string", "null"], "pattern": pattern}]})
}

/// A JSON Schema for scenario files, for editors. It checks names and shapes; ranges and the
/// inputs that are required, which flags may supply, are checked when a scenario is run.
pub fn scenario_schema() -> Json {
    let number = json!({"type": ["number", "string"]});
    let leg = json!({"anyOf": [
        {"type": ["string", "null"], "pattern": r"^[\s;|,]*$|^[^:]+:[^:]+:[^:]"},
        {"type": "object", "required": ["count", "type", "strike"], "additionalProperties": false,
         "properties": {"count": number, "type": choice(TYPES), "strike": number}},
        {"type": "array", "items": {"$ref": "#/$defs/leg"}},
    ]});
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
            Kind::Legs => json!({"$ref": "#/$defs/leg"}),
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
        let plural = (input.name() == "leg").then_some("legs");
        patterns.insert(spellings([input.name()].into_iter().chain(plural)), same);
    }
    json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "uip scenario",
        "type": "object",
        "additionalProperties": false,
        "properties": properties,
        "patternProperties": patterns,
        "$defs": {"leg": leg},
    })
}
