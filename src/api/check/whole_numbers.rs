//! `1.0` and `1e2`, which are integers to JSON Schema and not to serde.
//!
//! They are rewritten in the text, where no digit is lost, and only where the schema wants an integer.

use super::exact::Exact;
use super::tape::{Node, Tape, Token};
use crate::api::schema::{Definitions, properties, referred_name, types};
use serde_json::Value;
use std::borrow::Cow;

const CHOICES: [&str; 3] = ["allOf", "anyOf", "oneOf"];

/// For each number of the body in turn, whether to rewrite it. It is empty if none could be.
pub(super) fn find(tape: &Tape, schema: &Value, definitions: &Definitions) -> Vec<bool> {
    if !tape.has_whole_floats {
        return Vec::new();
    }
    let mut marks = vec![false; tape.len()];
    mark(tape.root(), vec![schema], definitions, &mut marks);
    let numbers = tape.tokens().zip(marks).filter(|(token, _)| matches!(token, Token::Number(_)));
    numbers.map(|(_, is_marked)| is_marked).collect()
}

fn mark<'a>(node: Node<'_>, schemas: Vec<&'a Value>, definitions: &'a Definitions, marks: &mut [bool]) {
    let forms = || forms(node, schemas, definitions);
    match node.token() {
        Token::Number(number) if number.is_f64() => {
            let forms = forms();
            let allows = |wanted: &str| forms.iter().any(|form| types(form).any(|kind| kind == wanted));
            marks[node.index()] =
                allows("integer") && !allows("number") && !forms.iter().any(|form| is_any(form));
        }
        Token::Array { .. } => {
            let forms = forms();
            for (index, item) in node.children().enumerate() {
                let of_item =
                    forms.iter().filter_map(|form| form["prefixItems"].get(index).or(form.get("items")));
                mark(item, of_item.collect(), definitions, marks);
            }
        }
        Token::Object { .. } => {
            let forms = forms();
            for (key, member) in node.members() {
                mark(
                    member,
                    forms.iter().filter_map(|form| of_member(form, key)).collect(),
                    definitions,
                    marks,
                );
            }
        }
        _ => {}
    }
}

fn of_member<'a>(object: &'a Value, key: &str) -> Option<&'a Value> {
    let by_pattern = || object["patternProperties"].as_object()?.values().next();
    let rest = || object.get("additionalProperties").or(object.get("unevaluatedProperties"));
    object["properties"].get(key).or_else(by_pattern).or_else(rest).filter(|schema| **schema != false)
}

/// The schemas, with all that they refer to and all their variants, less those with another tag.
fn forms<'a>(node: Node<'_>, mut pending: Vec<&'a Value>, definitions: &'a Definitions) -> Vec<&'a Value> {
    let mut forms: Vec<&Value> = Vec::new();
    while let Some(schema) = pending.pop() {
        if forms.iter().any(|known| std::ptr::eq(*known, schema)) || has_other_tag(node, schema) {
            continue;
        }
        forms.push(schema);
        pending
            .extend(schema["$ref"].as_str().and_then(|reference| definitions.get(&referred_name(reference))));
        pending.extend(CHOICES.into_iter().filter_map(|keyword| schema[keyword].as_array()).flatten());
    }
    forms
}

fn has_other_tag(node: Node<'_>, variant: &Value) -> bool {
    let mut tags = properties(variant).filter_map(|(key, property)| Some((key, property["const"].as_str()?)));
    tags.any(|(tag, name)| node.members().any(|(key, sent)| key == tag && sent.text() != Some(name)))
}

/// As for a `Value`, which keeps a number as it was sent.
fn is_any(schema: &Value) -> bool {
    CHOICES.into_iter().chain(["type", "$ref", "const", "enum"]).all(|keyword| schema.get(keyword).is_none())
}

/// `text` is valid JSON, and `places` is what [`find`] gave for it.
pub(super) fn rewrite<'a>(text: &'a str, places: &[bool]) -> Cow<'a, str> {
    if !places.contains(&true) {
        return text.into();
    }
    let (mut rewritten, mut rest) = (String::with_capacity(text.len()), text);
    for is_marked in places {
        let (before, number, after) = split_at_number(rest);
        let integer = is_marked.then(|| Exact::parse(number)?.as_integer()).flatten();
        rewritten.extend([before, integer.as_deref().unwrap_or(number)]);
        rest = after;
    }
    (rewritten + rest).into()
}

/// The text before the first number outside any string, that number, and the text after it.
fn split_at_number(text: &str) -> (&str, &str, &str) {
    let (mut is_in_string, mut is_escaped) = (false, false);
    let start = text.bytes().position(|byte| {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            b'"' => is_in_string = !is_in_string,
            _ => return !is_in_string && (byte == b'-' || byte.is_ascii_digit()),
        }
        false
    });
    let (before, rest) = text.split_at(start.unwrap_or(text.len()));
    let (number, after) = rest
        .split_at(rest.find(|c| !matches!(c, '0'..='9' | '-' | '+' | '.' | 'e' | 'E')).unwrap_or(rest.len()));
    (before, number, after)
}
