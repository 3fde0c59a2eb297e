//! Finding a variable whose key was written another way.

use crate::request::decode::same_words;
use crate::store::{KeyPath, StoreError};
use serde_json::Value;

pub(crate) fn find(vars: &Value, path: &str) -> Result<Option<Value>, StoreError> {
    let path = path.to_lowercase();
    if let Some(value) = vars.get_path(&path)? {
        return Ok(Some(value));
    }
    vars.get_path(&as_stored(vars, &path))
}

/// `path` in the spelling of the keys that exist, as far as they go.
pub(super) fn as_stored(vars: &Value, path: &str) -> String {
    let (mut group, mut stored) = (Some(vars), Vec::new());
    for key in path.split('/') {
        // A dot in a section's name starts a subsection, so `[example.com]` is two groups.
        let is_split = member(group, key).is_none()
            && key.split_once('.').is_some_and(|(first, _)| member(group, first).is_some());
        for key in key.split(|c| is_split && c == '.') {
            let found = member(group, key);
            stored.push(found.map_or(key, |(key, _)| key));
            group = found.map(|(_, value)| value);
        }
    }
    stored.join("/")
}

fn member<'a>(group: Option<&'a Value>, key: &str) -> Option<(&'a String, &'a Value)> {
    let members = group?.as_object()?;
    members.get_key_value(key).or_else(|| members.iter().find(|(own, _)| same_words(own, key)))
}
