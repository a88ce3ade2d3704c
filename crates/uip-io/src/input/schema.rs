//! The JSON Schema of a scenario, made from the vocabulary.

use serde_json::{Map, Value as Json, json};

use super::vocabulary::{Input, Kind, TYPES};
use crate::output::SCHEMA;

/// A JSON Schema for scenario files, for editors. It checks names and shapes; ranges and the
/// inputs that are required, which flags may supply, are checked when a scenario is run.
pub fn scenario_schema() -> Json {
    let leg = json!({"anyOf": [
        {"type": "string", "pattern": "^[^:]+:[^:]+:.+$"},
        {"type": "object", "required": ["count", "type", "strike"], "additionalProperties": false,
         "properties": {"count": {"type": "number"}, "type": {"enum": TYPES}, "strike": {"type": "number"}}},
    ]});
    let mut properties = Map::new();
    properties.insert("$schema".into(), json!({"type": "string"}));
    properties.insert("schema".into(), json!({"const": SCHEMA}));
    for input in Input::all() {
        let mut shape = match input.kind {
            Kind::Number | Kind::Fraction | Kind::Expiry => json!({"type": ["number", "string"]}),
            Kind::Count => json!({"type": "integer", "minimum": 1}),
            Kind::Date | Kind::Clock => json!({"type": "string"}),
            Kind::Choice(names) => json!({"enum": names}),
            Kind::Legs => {
                json!({"anyOf": [{"$ref": "#/$defs/leg"}, {"type": "array", "items": {"$ref": "#/$defs/leg"}}]})
            }
            Kind::Switch => json!({"type": "boolean"}),
        };
        shape["description"] = input.help().into();
        properties.insert(input.name().into(), shape);
        if input.name().contains('-') {
            properties
                .insert(input.key(), json!({"$ref": format!("#/properties/{}", input.name())}));
        }
    }
    json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "uip scenario",
        "type": "object",
        "additionalProperties": false,
        "properties": properties,
        "$defs": {"leg": leg},
    })
}
