//! The struct that `validate_as` fills, and where it and the rules disagree.
//!
//! A disagreement is the programmer's mistake, so the visitor keeps the form and the log has the fix.

mod blanks;
mod probe;
mod unruled;

pub(super) use unruled::find_unruled_fields;

use super::check::Checked;
use super::filters::Filter;
use super::messages::Translate;
use super::rule::Kind;
use super::{Rules, calendar};
use crate::error::Error;
use crate::request::json;
use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_path_to_error::Segment;

/// serde stops at the first field that is missing, so each further one takes another attempt.
const MAX_ATTEMPTS: usize = 32;

type Misfit = serde_path_to_error::Error<serde_json::Error>;

pub(super) enum Refusal {
    /// The keys and the message of each field that has failed.
    Fields(Vec<(Vec<String>, String)>),
    Other(Error),
}

/// Whether `T` may want a name such as `user[name]` as one key.
pub(super) fn takes_flat_key<T: DeserializeOwned>(name: &str) -> bool {
    probe::fields::<T>(&[]).is_none_or(|fields| fields.contains(&name))
}

/// Reads values that have passed `rules`, which are nested already.
pub(super) fn fill<T: DeserializeOwned>(
    rules: &Rules,
    checked: Checked,
    translate: Translate<'_>,
    warn: &dyn Fn(&str),
) -> Result<T, Refusal> {
    let Checked { mut clean, row_keys, .. } = checked;
    if !rules.is_partial {
        drop_nulls(&mut clean);
    }
    let mut misfit = match attempt(rules, &clean) {
        Ok(target) => return Ok(target),
        Err(misfit) => misfit,
    };
    let mut messages = Vec::new();
    while messages.len() < MAX_ATTEMPTS
        && let Some(missing) = Missing::of(&misfit, &clean)
    {
        let Some(blank) = blanks::find::<T>(rules, &mut clean, &row_keys, &missing, translate) else {
            match unruled::mistake::<T>(rules, &missing) {
                Some(mistake) => return Err(Refusal::Other(mistake.into())),
                None => break,
            }
        };
        blank.warning.iter().for_each(|warning| warn(warning));
        messages.push((blank.keys, blank.message));
        if !blank.allows_retry {
            break;
        }
        match attempt::<T>(rules, &clean) {
            Ok(_) => break,
            Err(next) => misfit = next,
        }
    }
    if !messages.is_empty() {
        return Err(Refusal::Fields(messages));
    }
    let path = misfit.path().to_string();
    unruled::misfit::<T>(rules, &keys_of(&misfit)).iter().for_each(|warning| warn(warning));
    Err(Refusal::Other(json::wrong_type(Some(path.as_str()).filter(|path| *path != "."), misfit.inner())))
}

/// chrono and jiff read the clean values as they are, and the `time` crate needs another spelling.
fn attempt<T: DeserializeOwned>(rules: &Rules, clean: &Value) -> Result<T, Misfit> {
    serde_path_to_error::deserialize(clean).or_else(|first| {
        let has_times = rules.has(&|rule| matches!(rule.kind, Kind::Scalar(Filter::Time | Filter::DateTime)));
        if !has_times || Missing::of(&first, clean).is_some() {
            return Err(first);
        }
        let mut respelt = clean.clone();
        respell_times_in(rules, &mut respelt);
        let keys = keys_of(&first);
        if value_at(&respelt, &keys) == value_at(clean, &keys) {
            return Err(first);
        }
        serde_path_to_error::deserialize(&respelt).map_err(|second| {
            let has_got_further = keys_of(&second) != keys || Missing::of(&second, clean).is_some();
            if has_got_further { second } else { first }
        })
    })
}

/// A field that the struct needs, and that the clean values lack.
struct Missing {
    /// The keys of its group among the clean values. Inside `#[serde(flatten)]`, serde knows only those of the outer struct.
    group: Vec<Key>,
    name: String,
}

#[derive(Clone, PartialEq)]
enum Key {
    Member(String),
    Item(usize),
}

impl Missing {
    fn of(misfit: &Misfit, clean: &Value) -> Option<Self> {
        let mut group = keys_of(misfit);
        let message = crate::sys::shortened(misfit.inner());
        if let Some(name) = message.strip_prefix("missing field `").and_then(|rest| rest.strip_suffix('`')) {
            return Some(Self { group, name: name.to_owned() });
        }
        // Partial rules keep a null.
        let value = value_at(clean, &group);
        match group.pop() {
            Some(Key::Member(name)) if value?.is_null() && message.starts_with("invalid type") => {
                Some(Self { group, name })
            }
            _ => None,
        }
    }
}

fn value_at<'v>(clean: &'v Value, keys: &[Key]) -> Option<&'v Value> {
    keys.iter().try_fold(clean, |value, key| match key {
        Key::Member(name) => value.get(name),
        Key::Item(index) => value.get(index),
    })
}

fn keys_of(misfit: &Misfit) -> Vec<Key> {
    let key = |segment: &Segment| match segment {
        Segment::Seq { index } => Some(Key::Item(*index)),
        Segment::Map { key } | Segment::Enum { variant: key } => Some(Key::Member(key.clone())),
        Segment::Unknown => None,
    };
    misfit.path().iter().map_while(key).collect()
}

fn respell_times_in(rules: &Rules, group: &mut Value) {
    for (name, rule) in &rules.fields {
        group.get_mut(name).into_iter().for_each(|value| respell_times(&rule.kind, value));
    }
}

fn respell_times(kind: &Kind, clean: &mut Value) {
    match (kind, clean) {
        (Kind::Scalar(Filter::Time | Filter::DateTime), Value::String(text)) => {
            *text = calendar::for_time_crate(text)
        }
        (Kind::List(item), Value::Array(items)) => {
            items.iter_mut().for_each(|value| respell_times(&item.kind, value))
        }
        (Kind::Nested(rules), group) => respell_times_in(rules, group),
        _ => {}
    }
}

fn drop_nulls(value: &mut Value) {
    match value {
        Value::Object(map) => {
            map.retain(|_, value| !value.is_null());
            map.values_mut().for_each(drop_nulls);
        }
        Value::Array(items) => items.iter_mut().for_each(drop_nulls),
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn serde_still_words_a_missing_field_as_it_is_read_here() {
        #[derive(Debug, serde::Deserialize)]
        struct Member {
            _name: String,
        }
        let clean = serde_json::json!({});
        let misfit = serde_path_to_error::deserialize::<_, Member>(&clean).unwrap_err();
        assert_eq!(super::Missing::of(&misfit, &clean).unwrap().name, "_name");
    }
}
