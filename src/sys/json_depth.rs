//! How deeply JSON nests.

use serde_json::Value;

/// serde_json would refuse to read anything deeper back.
pub(crate) const MAX: usize = 127;

pub(crate) fn of(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(of).max().unwrap_or(0),
        Value::Object(map) => 1 + map.values().map(of).max().unwrap_or(0),
        _ => 0,
    }
}
