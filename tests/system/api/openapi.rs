//! The API of a release keeps working in every later one.

use std::collections::BTreeSet;
use std::fs;

use serde_json::{Value, json};

use super::computing;
use crate::support::project_file;

/// Keys that only explain.
const PROSE: [&str; 7] = ["description", "summary", "example", "examples", "info", "tags", "title"];

/// Whether a client sends what a schema describes, or receives it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Way {
    Sent,
    Received,
}

/// Finds what would break a client that was written against the old document.
struct Comparison<'a> {
    old: &'a Value,
    new: &'a Value,
    seen: BTreeSet<(String, String, Way)>,
}

fn items(value: &Value) -> Vec<&Value> {
    match value {
        Value::Null => Vec::new(),
        Value::Array(items) => items.iter().collect(),
        single => vec![single],
    }
}

fn lacking(of: &Value, within: &Value, place: &str, verb: &str) -> Vec<String> {
    let absent = items(of).into_iter().filter(|item| !items(within).contains(item));
    absent.map(|item| format!("{place}: {item} {verb}")).collect()
}

impl<'a> Comparison<'a> {
    fn breaks(old: &'a Value, new: &'a Value) -> Vec<String> {
        let mut comparison = Self { old, new, seen: BTreeSet::new() };
        comparison.named(&old["paths"], &new["paths"], "paths", Way::Received)
    }

    /// Compares maps whose keys are names, so that a field called `summary` is not taken for prose.
    fn named(&mut self, old: &'a Value, new: &'a Value, place: &str, way: Way) -> Vec<String> {
        let entries = old.as_object().into_iter().flatten();
        entries
            .flat_map(|(name, old)| self.node(old, &new[name], &format!("{place}.{name}"), way))
            .collect()
    }

    fn node(&mut self, old: &'a Value, new: &'a Value, place: &str, way: Way) -> Vec<String> {
        let follow = |root: &'a Value, node: &'a Value| {
            node["$ref"].as_str().and_then(|to| root.pointer(&to[1..])).unwrap_or(node)
        };
        if old["$ref"].is_string() && !self.seen.insert((old.to_string(), new.to_string(), way)) {
            return Vec::new();
        }
        let (old, new) = (follow(self.old, old), follow(self.new, new));
        let (Some(old_keys), Some(new_keys)) = (old.as_object(), new.as_object()) else {
            return Vec::from_iter((old != new).then(|| format!("{place}: was {old}, is {new}")));
        };
        let keys: BTreeSet<&String> = old_keys.keys().chain(new_keys.keys()).collect();
        keys.into_iter().flat_map(|key| self.key(key, &old[key], &new[key], place, way)).collect()
    }

    fn key(
        &mut self,
        key: &str,
        old: &'a Value,
        new: &'a Value,
        at: &str,
        way: Way,
    ) -> Vec<String> {
        let place = &format!("{at}.{key}");
        match (key, way) {
            _ if PROSE.contains(&key) => Vec::new(),
            ("required", Way::Sent) if *new != json!(false) => lacking(new, old, place, "is new"),
            ("required", Way::Sent) => Vec::new(),
            ("required", Way::Received) | ("enum", _) | ("type", Way::Sent) => {
                lacking(old, new, place, "is gone")
            }
            ("type", Way::Received) => lacking(new, old, place, "is new"),
            ("properties", _) => self.named(old, new, place, way),
            ("requestBody", _) if old.is_object() => self.node(old, new, place, Way::Sent),
            ("parameters", _) => self.parameters(old, new, place),
            ("oneOf" | "allOf" | "anyOf", _) => (0..items(old).len())
                .flat_map(|index| self.node(&old[index], &new[index], place, way))
                .collect(),
            ("minimum" | "maximum" | "maxLength" | "maxItems" | "pattern", Way::Sent) => {
                self.node(old, new, place, way)
            }
            _ if old.is_null() => Vec::new(),
            _ => self.node(old, new, place, way),
        }
    }

    fn parameters(&mut self, old: &'a Value, new: &'a Value, place: &str) -> Vec<String> {
        let find = |list: &'a Value, like: &Value| {
            items(list).into_iter().find(|it| it["name"] == like["name"]).unwrap_or(&Value::Null)
        };
        let demanded =
            items(new).into_iter().filter(|it| it["required"] == true && find(old, it).is_null());
        let mut breaks: Vec<String> =
            demanded.map(|it| format!("{place}: {} is new and required", it["name"])).collect();
        for parameter in items(old) {
            breaks.extend(self.node(parameter, find(new, parameter), place, Way::Sent));
        }
        breaks
    }
}

fn released(version: &str) -> Value {
    let file = project_file(&format!("tests/fixtures/{version}/openapi.json"));
    serde_json::from_slice(&fs::read(file).unwrap()).unwrap()
}

#[test]
fn the_api_has_only_grown_since_each_release() {
    let today = computing("").start().get("/openapi.json").expect(200);
    for version in ["0.1", "0.2"] {
        assert_eq!(Comparison::breaks(&released(version), &today), [""; 0], "{version}");
    }
}

#[test]
fn the_comparison_tells_growth_from_breakage() {
    let old = released("0.1");
    let breaks_by = |parent: &str, key: &str, value: &Value| {
        let mut new = old.clone();
        new.pointer_mut(parent).unwrap_or_else(|| panic!("no {parent}"))[key] = value.clone();
        Comparison::breaks(&old, &new)
    };
    let text = json!({"type": "string"});
    for (parent, key, value) in [
        ("/paths", "/v1/weights", Value::Null),
        ("/paths/~1v1~1plans", "post", Value::Null),
        ("/paths/~1v1~1plans/post", "parameters", json!([])),
        ("/paths/~1v1~1plans/post/responses", "422", Value::Null),
        ("/components/schemas/Report/properties", "summary", Value::Null),
        ("/components/schemas/Summary/properties", "precision", text.clone()),
        ("/components/schemas/Summary", "required", json!([])),
        ("/components/schemas/PlanSpec", "required", json!(["flows", "objective"])),
        ("/components/schemas/Strategy", "enum", json!(["current"])),
    ] {
        assert!(!breaks_by(parent, key, &value).is_empty(), "{parent}/{key} went unnoticed");
    }
    for (parent, key, value) in [
        ("/paths", "/v1/more", json!({"get": {}})),
        ("/components/schemas/Summary/properties", "more", text.clone()),
        ("/components/schemas/PlanSpec/properties", "more", text),
        ("/components/schemas/PlanSpec", "description", json!("Other words.")),
    ] {
        assert_eq!(breaks_by(parent, key, &value), [""; 0]);
    }
}
