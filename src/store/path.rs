//! Key paths such as `users/paul/age`, and the accessors that follow them through a `Value`.

use super::reserved_key;
use crate::sys::exact_numbers;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use std::fmt;

/// Values are dropped, cloned and serialized by recursion, so a path must not nest them without bound.
const MAX_DEPTH: usize = 64;

/// A key path that cannot be followed, or a value that is not of the type asked for.
#[derive(Clone, Debug)]
pub struct StoreError {
    path: String,
    problem: String,
}

impl StoreError {
    pub(crate) fn new(path: &str, problem: impl fmt::Display) -> Self {
        Self { path: path.to_owned(), problem: problem.to_string() }
    }

    fn below(self, parent: &str) -> Self {
        Self { path: format!("{parent}/{}", self.path), ..self }
    }

    /// The key path that was asked for.
    pub fn path(&self) -> &str {
        &self.path
    }
}

impl fmt::Display for StoreError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "key {:?}: {}", self.path, self.problem)
    }
}

impl std::error::Error for StoreError {}

/// The accessors of a [`Store`](crate::Store), on any [`Value`].
///
/// Their names end in `_path` because `Value` has a `get` of its own. One that fails changes nothing.
///
/// ```
/// use sitelet::{KeyPath, json};
///
/// let mut order = json!({});
/// order.set_path("customer/name", "Al")?;
/// order.add_path("items", "tea")?;
/// assert_eq!(order.get_path::<String>("items/0")?.as_deref(), Some("tea"));
/// # Ok::<(), sitelet::StoreError>(())
/// ```
pub trait KeyPath: sealed::Sealed {
    /// Like [`Store::get`](crate::Store::get).
    fn get_path<T: DeserializeOwned>(&self, path: &str) -> Result<Option<T>, StoreError>;

    /// Like [`Store::get_or`](crate::Store::get_or).
    fn get_path_or<T: DeserializeOwned>(&self, path: &str, default: T) -> Result<T, StoreError> {
        Ok(self.get_path(path)?.unwrap_or(default))
    }

    /// Like [`Store::has`](crate::Store::has).
    fn has_path(&self, path: &str) -> bool;

    /// Like [`Store::set`](crate::Store::set).
    fn set_path(&mut self, path: &str, value: impl Serialize) -> Result<(), StoreError>;

    /// Like [`Store::add`](crate::Store::add).
    fn add_path(&mut self, path: &str, value: impl Serialize) -> Result<(), StoreError>;

    /// Like [`Store::merge`](crate::Store::merge).
    fn merge_paths(&mut self, value: impl Serialize) -> Result<(), StoreError>;

    /// Like [`Store::delete`](crate::Store::delete).
    fn delete_path(&mut self, path: &str) -> Result<Option<Value>, StoreError>;

    /// Like [`Store::update`](crate::Store::update).
    fn update_path<T>(&mut self, path: &str, change: impl FnOnce(T) -> T) -> Result<T, StoreError>
    where
        T: Serialize + DeserializeOwned + Default,
    {
        let value = change(self.get_path(path)?.unwrap_or_default());
        self.set_path(path, &value)?;
        Ok(value)
    }
}

mod sealed {
    #[expect(unnameable_types, reason = "it seals `KeyPath`")]
    pub trait Sealed {}
    impl Sealed for serde_json::Value {}
}

impl KeyPath for Value {
    fn get_path<T: DeserializeOwned>(&self, path: &str) -> Result<Option<T>, StoreError> {
        let Some(value) = find(self, path)? else { return Ok(None) };
        match T::deserialize(value) {
            Ok(value) => Ok(Some(value)),
            Err(_) if value.is_null() => Ok(None),
            Err(error) => Err(StoreError::new(path, error)),
        }
    }

    fn has_path(&self, path: &str) -> bool {
        matches!(find(self, path), Ok(Some(_)))
    }

    fn set_path(&mut self, path: &str, value: impl Serialize) -> Result<(), StoreError> {
        set(self, path, to_value(path, value)?)
    }

    fn add_path(&mut self, path: &str, value: impl Serialize) -> Result<(), StoreError> {
        add(self, path, to_value(path, value)?)
    }

    fn merge_paths(&mut self, value: impl Serialize) -> Result<(), StoreError> {
        merge(self, to_value("", value)?)
    }

    fn delete_path(&mut self, path: &str) -> Result<Option<Value>, StoreError> {
        if find(self, path)?.is_none() {
            return Ok(None);
        }
        let Some(last) = keys(path)?.last() else {
            return Ok(Some(std::mem::replace(self, Map::new().into())));
        };
        let parent = path[..path.len() - last.len()].trim_end_matches('/');
        Ok(match slot(self, parent, path)? {
            Value::Array(list) => index(last).map(|index| list.remove(index)),
            other => other.as_object_mut().and_then(|map| map.remove(last)),
        })
    }
}

pub(crate) fn to_value(path: &str, value: impl Serialize) -> Result<Value, StoreError> {
    let value = exact_numbers::to_value(value).map_err(|error| StoreError::new(path, error))?;
    if reserved_key::is_in_value(&value) {
        return Err(StoreError::new(path, reserved_key::COMPLAINT));
    }
    Ok(value)
}

pub(crate) fn set(root: &mut Value, path: &str, value: Value) -> Result<(), StoreError> {
    *slot(root, path, path)? = value;
    Ok(())
}

pub(crate) fn add(root: &mut Value, path: &str, value: Value) -> Result<(), StoreError> {
    let slot = slot(root, path, path)?;
    let mut list = match slot.take() {
        Value::Array(list) => list,
        Value::Null => Vec::new(),
        other => vec![other],
    };
    match value {
        Value::Array(more) => list.extend(more),
        other => list.push(other),
    }
    *slot = list.into();
    Ok(())
}

pub(crate) fn merge(root: &mut Value, value: Value) -> Result<(), StoreError> {
    let Value::Object(changes) = value else {
        return Err(StoreError::new("", format_args!("only a map can be merged, not {}", kind(&value))));
    };
    // Working on a copy of the keys concerned keeps a failure from leaving half a merge.
    let mut draft = Value::Null;
    match &*root {
        Value::Object(map) => {
            for path in changes.keys() {
                if let Some((key, old)) = keys(path)?.next().and_then(|key| map.get_key_value(key))
                    && draft.get(key).is_none()
                {
                    draft[key] = old.clone();
                }
            }
        }
        other => draft = other.clone(),
    }
    merge_map(&mut draft, changes, 0)?;
    match (root, draft) {
        (Value::Object(map), Value::Object(draft)) => map.extend(draft),
        (_, Value::Null) => {}
        (root, draft) => *root = draft,
    }
    Ok(())
}

/// An error gains its path on the way out, so that a long key is not copied for each value below it.
fn merge_map(target: &mut Value, changes: Map<String, Value>, depth: usize) -> Result<(), StoreError> {
    changes.into_iter().try_for_each(|(key, value)| match keys(&key)?.count() {
        0 => Err(StoreError::new(&key, "a merged key cannot be empty")),
        count if depth + count > MAX_DEPTH => Err(too_deep(&key)),
        count => {
            merge_value(slot(target, &key, &key)?, value, depth + count).map_err(|error| error.below(&key))
        }
    })
}

fn merge_value(target: &mut Value, value: Value, depth: usize) -> Result<(), StoreError> {
    match value {
        Value::Object(changes) => {
            let indexes = |key: &String| key.split('/').next().and_then(index).is_some();
            let addresses_list = target.is_array() && !changes.is_empty() && changes.keys().all(indexes);
            if !target.is_object() && !addresses_list {
                *target = Map::new().into();
            }
            merge_map(target, changes, depth)?;
        }
        Value::Array(items) => {
            let mut list = vec![Value::Null; items.len()];
            for (index, item) in items.into_iter().enumerate() {
                merge_value(&mut list[index], item, depth + 1)
                    .map_err(|error| error.below(&index.to_string()))?;
            }
            *target = list.into();
        }
        scalar => *target = scalar,
    }
    Ok(())
}

/// The keys of a path. An empty one is refused, or `users/{name}` with no name would mean all users.
fn keys(path: &str) -> Result<impl Iterator<Item = &str>, StoreError> {
    let inner = path.strip_prefix('/').unwrap_or(path);
    if inner.bytes().any(|byte| byte == b'/') {
        if inner.split('/').any(str::is_empty) {
            return Err(StoreError::new(path, "a key in the path is empty"));
        }
        if inner.len() > MAX_DEPTH && inner.split('/').count() > MAX_DEPTH {
            return Err(too_deep(path));
        }
    }
    let mut remaining = Some(inner).filter(|inner| !inner.is_empty());
    Ok(std::iter::from_fn(move || {
        let (key, rest) = crate::routing::path::first_segment(remaining?);
        remaining = rest;
        Some(key)
    }))
}

fn too_deep(path: &str) -> StoreError {
    StoreError::new(path, format_args!("a path has at most {MAX_DEPTH} keys"))
}

fn index(key: &str) -> Option<usize> {
    key.parse().ok().filter(|_| !key.starts_with('+'))
}

fn find<'a>(root: &'a Value, path: &str) -> Result<Option<&'a Value>, StoreError> {
    let mut value = root;
    for key in keys(path)? {
        let child = match value {
            Value::Object(map) => map.get(key),
            Value::Array(list) => index(key).and_then(|index| list.get(index)),
            Value::Null => None,
            scalar => return Err(no_keys(path, key, scalar)),
        };
        let Some(child) = child else { return Ok(None) };
        value = child;
    }
    Ok(Some(value))
}

/// The place at `path`, created as null if missing. Errors name `full_path`.
///
/// Nothing can fail once something has been created, since all below that is new.
fn slot<'a>(root: &'a mut Value, path: &str, full_path: &str) -> Result<&'a mut Value, StoreError> {
    if path.len() >= reserved_key::PREFIX.len() && keys(path)?.any(reserved_key::is_reserved) {
        return Err(StoreError::new(full_path, reserved_key::COMPLAINT));
    }
    let mut value = root;
    for key in keys(path)? {
        value = match value {
            Value::Object(_) | Value::Null => &mut value[key],
            Value::Array(list) => {
                let len = list.len();
                let index = index(key).filter(|index| *index <= len).ok_or_else(|| {
                    StoreError::new(
                        full_path,
                        format_args!("{key:?} is not an index from 0 to {len} in a list"),
                    )
                })?;
                if index == len {
                    list.push(Value::Null);
                }
                &mut list[index]
            }
            scalar => return Err(no_keys(full_path, key, scalar)),
        };
    }
    Ok(value)
}

fn no_keys(path: &str, key: &str, scalar: &Value) -> StoreError {
    StoreError::new(path, format_args!("the value above {key:?} is {}, which has no keys", kind(scalar)))
}

fn kind(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "a boolean",
        Value::Number(_) => "a number",
        Value::String(_) => "a string",
        Value::Array(_) => "a list",
        Value::Object(_) => "a map",
    }
}
