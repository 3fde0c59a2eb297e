//! The document as it is served, with what only the whole site or a request can tell.

use super::csrf;
use super::site::DOCUMENT_PATH;
use crate::context::Context;
use crate::routing::pattern::Token;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Map, Value, json};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

pub(super) fn complete(cx: &Context, mut document: Value) -> Value {
    document["servers"] = json!([server(cx)]);
    let schemes = document.pointer_mut("/components/securitySchemes").into_iter().flat_map(members);
    for scheme in schemes.filter(|scheme| scheme["in"] == "cookie") {
        scheme["name"] = cx.config().session_cookie_name.as_str().into();
    }
    if is_behind_csrf(cx) {
        let paths = members(&mut document["paths"]).filter_map(Value::as_object_mut);
        for (_, operation) in paths.flatten().filter(|(method, _)| *method != "get") {
            let responses = &mut operation["responses"];
            if responses.get("403").is_none() {
                responses["403"] =
                    json!({"description": csrf::REFUSAL, "content": responses["5XX"]["content"]});
            }
        }
    }
    document
}

fn members(object: &mut Value) -> impl Iterator<Item = &mut Value> {
    object.as_object_mut().into_iter().flat_map(Map::values_mut)
}

fn is_behind_csrf(cx: &Context) -> bool {
    let (steps, chain) = (&cx.shared.steps, cx.shared.scopes[cx.scope].middleware);
    let (of_root, of_subsites) = (&steps[cx.shared.first_step.0..], &steps[chain.first.0..][..chain.len]);
    csrf::is_among(of_root.iter().chain(of_subsites).filter_map(|step| step.call.as_ref()))
}

/// The API's prefix. Each variable in it is one of the server's, with this request's value as its default.
fn server(cx: &Context) -> Value {
    let link = link_above(cx, DOCUMENT_PATH);
    let mut segments: Vec<String> = link.split('/').map(str::to_owned).collect();
    let mut variables = Map::new();
    let mut spell = |token: &Token| match token {
        Token::Text(text) => Some(utf8_percent_encode(text, ESCAPED).to_string()),
        Token::Placeholder(hole) => {
            let value = cx.param_text(&hole.name)?;
            variables.insert(
                hole.name.to_string(),
                json!({"default": utf8_percent_encode(&value, ESCAPED).to_string()}),
            );
            Some(format!("{{{}}}", hole.name))
        }
    };
    let prefix = &cx.shared.scopes[cx.scope].mount.prefix;
    for (segment, tokens) in segments.iter_mut().rev().zip(prefix.segments[..prefix.depth()].iter().rev()) {
        if tokens.iter().any(|token| matches!(token, Token::Placeholder(_)))
            && let Some(template) = tokens.iter().map(&mut spell).collect()
        {
            *segment = template;
        }
    }
    let mut server = json!({"url": if link.is_empty() { "/".into() } else { segments.join("/") }});
    if !variables.is_empty() {
        server["variables"] = variables.into();
    }
    server
}

/// The API's prefix as the browser sees it, for a request to `path` below it. It can hold variables' values.
pub(super) fn link_above(cx: &Context, path: &str) -> String {
    let mut prefix = cx.path();
    for _ in path.matches('/') {
        prefix = prefix.rsplit_once('/').map_or("", |(above, _)| above);
    }
    format!("{}{prefix}", cx.links().public_base())
}
