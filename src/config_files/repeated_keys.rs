//! Keys that a JSON file has twice. serde_json keeps the later one without a word.

use serde::Deserializer;
use serde::de::{MapAccess, Visitor};
use serde_json::value::RawValue;
use std::collections::HashSet;
use std::fmt;

/// The path of each such key. `json` must have been parsed already, which bounds its depth.
pub(super) fn in_json(json: &str) -> Vec<String> {
    if let Ok(items) = serde_json::from_str::<Vec<&RawValue>>(json) {
        return items.into_iter().flat_map(|item| in_json(item.get())).collect();
    }
    serde_json::Deserializer::from_str(json).deserialize_map(Repeats).unwrap_or_default()
}

struct Repeats;

impl<'de> Visitor<'de> for Repeats {
    type Value = Vec<String>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<Self::Value, A::Error> {
        let (mut seen, mut repeated) = (HashSet::new(), Vec::new());
        while let Some((key, value)) = members.next_entry::<String, &RawValue>()? {
            repeated.extend(in_json(value.get()).into_iter().map(|inner| format!("{key}/{inner}")));
            repeated.extend(seen.replace(key));
        }
        Ok(repeated)
    }
}
