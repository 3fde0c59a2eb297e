//! The key-path store.

pub(crate) mod path;
pub(crate) mod reserved_key;

pub use path::{KeyPath, StoreError};

use crate::sys::lock;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};
use std::thread::{self, ThreadId};

/// A tree of JSON values that threads share, addressed by key paths.
///
/// A path splits on `/`, a number indexes a list, and the empty path is the whole tree. Each call is
/// atomic, and one that fails changes nothing.
///
/// ```
/// use sitelet::{Store, json};
///
/// let store = Store::new();
/// store.set("users/paul", json!({"age": 20}))?;
/// store.update("users/paul/age", |age: u32| age + 1)?;
/// assert_eq!(store.get::<u32>("users/paul/age")?, Some(21));
/// # Ok::<(), sitelet::StoreError>(())
/// ```
#[derive(Debug)]
pub struct Store {
    tree: RwLock<Value>,
    /// Held for the whole of a write, so that `update` can leave `tree` readable while its closure runs.
    turn: Mutex<()>,
    /// The thread inside such a closure.
    updating: Mutex<Option<ThreadId>>,
}

impl Store {
    /// An empty store.
    pub fn new() -> Self {
        Self::from(Value::Object(Map::new()))
    }

    /// The value at `path` as a `T`, or `None` if there is none.
    ///
    /// A path through a scalar, or a value of another type, is an error.
    pub fn get<T: DeserializeOwned>(&self, path: &str) -> Result<Option<T>, StoreError> {
        self.read().get_path(path)
    }

    /// The value at `path`, or `default` if there is none.
    pub fn get_or<T: DeserializeOwned>(&self, path: &str, default: T) -> Result<T, StoreError> {
        self.read().get_path_or(path, default)
    }

    /// Whether there is a value at `path`.
    pub fn has(&self, path: &str) -> bool {
        self.read().has_path(path)
    }

    /// Replaces the value at `path`, creating missing parents. Slashes in the value's own keys stay.
    pub fn set(&self, path: &str, value: impl Serialize) -> Result<(), StoreError> {
        let value = path::to_value(path, value)?;
        self.change(path, |tree| path::set(tree, path, value))
    }

    /// Appends to the list at `path`. Another value there becomes the first item; a list is concatenated.
    pub fn add(&self, path: &str, value: impl Serialize) -> Result<(), StoreError> {
        let value = path::to_value(path, value)?;
        self.change(path, |tree| path::add(tree, path, value))
    }

    /// Merges a map into the store, reading its keys as paths at every depth.
    ///
    /// Maps are merged; any other value replaces the old one.
    pub fn merge(&self, value: impl Serialize) -> Result<(), StoreError> {
        let value = path::to_value("", value)?;
        self.change("", |tree| path::merge(tree, value))
    }

    /// Removes the value at `path` and returns it.
    pub fn delete(&self, path: &str) -> Result<Option<Value>, StoreError> {
        self.change(path, |tree| tree.delete_path(path))
    }

    /// Replaces the value at `path` by `change` of it, atomically, and returns the new value.
    ///
    /// A missing value starts from `T::default()`. Other writers wait for `change`, so keep it short.
    /// It may read this store; a write from inside it is an error.
    pub fn update<T>(&self, path: &str, change: impl FnOnce(T) -> T) -> Result<T, StoreError>
    where
        T: Serialize + DeserializeOwned + Default,
    {
        struct Updating<'a>(&'a Mutex<Option<ThreadId>>);
        impl Drop for Updating<'_> {
            fn drop(&mut self) {
                *lock(self.0) = None;
            }
        }

        let _turn = self.take_turn(path)?;
        *lock(&self.updating) = Some(thread::current().id());
        let _updating = Updating(&self.updating);
        let old = self.get(path)?.unwrap_or_default();
        let new = change(old);
        let value = path::to_value(path, &new)?;
        path::set(&mut self.write(), path, value)?;
        Ok(new)
    }

    /// Takes over another store's keys, where this one has no value of its own.
    pub(crate) fn adopt(&self, other: Self) {
        fn fill(target: &mut Value, source: Value) {
            match (target, source) {
                (Value::Object(target), Value::Object(source)) => {
                    source
                        .into_iter()
                        .for_each(|(key, value)| fill(target.entry(key).or_insert(Value::Null), value));
                }
                (target @ Value::Null, source) => *target = source,
                _ => {}
            }
        }
        fill(&mut self.write(), other.write().take());
    }

    fn change<R>(
        &self,
        path: &str,
        edit: impl FnOnce(&mut Value) -> Result<R, StoreError>,
    ) -> Result<R, StoreError> {
        let _turn = self.take_turn(path)?;
        edit(&mut self.write())
    }

    fn take_turn(&self, path: &str) -> Result<MutexGuard<'_, ()>, StoreError> {
        if let Ok(turn) = self.turn.try_lock() {
            return Ok(turn);
        }
        if *lock(&self.updating) == Some(thread::current().id()) {
            return Err(StoreError::new(
                path,
                "a store cannot be written inside its own update; write afterwards",
            ));
        }
        Ok(lock(&self.turn))
    }

    pub(crate) fn read(&self) -> RwLockReadGuard<'_, Value> {
        self.tree.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, Value> {
        self.tree.write().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Default for Store {
    fn default() -> Self {
        Self::new()
    }
}

impl From<Value> for Store {
    fn from(tree: Value) -> Self {
        Self { tree: RwLock::new(tree), turn: Mutex::default(), updating: Mutex::default() }
    }
}
