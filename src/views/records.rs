//! Structs, and lists of them, as minijinja's values.

use super::jinja_values;
use minijinja::Value;
use minijinja::value::{Enumerator, Object, ObjectRepr};
use std::fmt::Debug;
use std::ops::Range;
use std::sync::{Arc, LazyLock};

pub(super) type Field = (&'static str, Value);

/// A struct's fields, which behave as its JSON object would: of two with one name, the last counts.
#[derive(Debug)]
pub(super) struct Record<F>(pub(super) F);

impl<F: AsRef<[Field]> + Debug + Send + Sync> Object for Record<F> {
    fn get_value_by_str(self: &Arc<Self>, key: &str) -> Option<Value> {
        self.0.as_ref().iter().rfind(|(name, _)| *name == key).map(|(_, value)| value.clone())
    }

    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        if key.is_integer() {
            self.get_value_by_str(&key.to_string())
        } else {
            self.get_value_by_str(key.as_str()?)
        }
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        let mut names: Vec<&str> = Vec::new();
        for (name, _) in self.0.as_ref() {
            if !names.contains(name) {
                names.push(name);
            }
        }
        if !*MAPS_KEEP_ORDER {
            names.sort_unstable();
        }
        Enumerator::Values(names.into_iter().map(Value::from).collect())
    }

    fn is_true(self: &Arc<Self>) -> bool {
        !self.0.as_ref().is_empty()
    }
}

/// They do in a program that turns on `preserve_order` in serde_json and minijinja.
static MAPS_KEEP_ORDER: LazyLock<bool> = LazyLock::new(|| {
    let map = jinja_values::from_json(&serde_json::json!({"b": 0, "a": 0}));
    map.try_iter().is_ok_and(|mut keys| keys.next() == Some("b".into()))
});

/// A list that keeps the fields of all its structs in one allocation, since freeing hundreds is a page's largest cost.
#[derive(Debug, Default)]
pub(super) struct Table {
    pub(super) items: Vec<Item>,
    pub(super) fields: Vec<Field>,
}

#[derive(Debug)]
pub(super) enum Item {
    /// Its place among the table's fields.
    Struct(Range<usize>),
    Other(Value),
}

impl Object for Table {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Seq
    }

    fn get_value(self: &Arc<Self>, index: &Value) -> Option<Value> {
        Some(match self.items.get(index.as_usize()?)? {
            Item::Struct(place) => Value::from_object(Record(Row(Arc::clone(self), place.clone()))),
            Item::Other(value) => value.clone(),
        })
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        Enumerator::Seq(self.items.len())
    }
}

#[derive(Debug)]
struct Row(Arc<Table>, Range<usize>);

impl AsRef<[Field]> for Row {
    fn as_ref(&self) -> &[Field] {
        &self.0.fields[self.1.clone()]
    }
}
