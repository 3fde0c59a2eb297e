//! The map keys that serde_json takes for orders.
//!
//! With its features `raw_value` or `arbitrary_precision`, which any crate in a program can turn on, a `Value` that
//! meets such a key parses the text beside it as JSON. Nothing makes it keep the key as text, so users' text is
//! checked wherever it becomes a key.

use serde_json::Value;

pub(crate) const PREFIX: &str = "$serde_json::private::";
pub(crate) const COMPLAINT: &str = "a key cannot start with \"$serde_json::private::\", which is reserved";

#[inline]
pub(crate) fn is_reserved(key: &str) -> bool {
    key.starts_with(PREFIX)
}

pub(crate) fn is_in_value(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().any(is_in_value),
        Value::Object(map) => map.iter().any(|(key, value)| is_reserved(key) || is_in_value(value)),
        _ => false,
    }
}

/// Looks at the text itself, since a parser would stop at its depth limit, or report numbers under such a key.
pub(crate) fn is_in_json(text: &str) -> bool {
    let is_suspect = |at: usize| text[at..].starts_with("$s") || text[at..].starts_with("\\u00");
    if !memchr::memchr2_iter(b'$', b'\\', text.as_bytes()).any(is_suspect) {
        return false;
    }
    let mut rest = text;
    while let Some((string, after)) = next_string(rest) {
        let is_key = after.trim_ascii_start().starts_with(':');
        let may_be_reserved = is_key && string[1..].starts_with(['$', '\\']);
        if may_be_reserved && serde_json::from_str::<String>(string).is_ok_and(|key| is_reserved(&key)) {
            return true;
        }
        rest = after;
    }
    false
}

/// The first string of a JSON text, with its quotes, and what follows it.
fn next_string(text: &str) -> Option<(&str, &str)> {
    let text = &text[text.find('"')?..];
    let mut bytes = text.bytes().enumerate().skip(1);
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'"' => return Some(text.split_at(at + 1)),
            b'\\' => _ = bytes.next(),
            _ => {}
        }
    }
    None
}
