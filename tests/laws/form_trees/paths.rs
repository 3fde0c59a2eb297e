//! Places in a tree, and the ways to spell them.

use super::dice::Dice;
use sitelet::Value;
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Step {
    Key(&'static str),
    Row(usize),
    /// `[]`
    AnyRow,
}

pub(crate) type Path = Vec<Step>;

pub(crate) fn join(path: &[Step], step: Step) -> Path {
    [path, &[step]].concat()
}

/// As in `rows[2][name]`.
pub(crate) fn bracketed(path: &[Step]) -> String {
    spell(path, || false)
}

/// With any mix of dots and brackets.
pub(crate) fn mixed(path: &[Step], dice: &mut Dice) -> String {
    // Next to a key with a dot of its own, another dot would be ambiguous.
    if path.iter().any(|step| matches!(step, Step::Key(key) if key.contains('.'))) {
        return bracketed(path);
    }
    spell(path, || dice.one_in(2))
}

fn spell(path: &[Step], mut takes_dot: impl FnMut() -> bool) -> String {
    let mut name = String::new();
    for step in path {
        let key = match step {
            Step::Key(key) => key.to_string(),
            Step::Row(number) => number.to_string(),
            Step::AnyRow => String::new(),
        };
        if name.is_empty() {
            name = key;
        } else if !key.is_empty() && takes_dot() {
            name += &format!(".{key}");
        } else {
            name += &format!("[{key}]");
        }
    }
    name
}

/// The single values of a tree, under names such as `rows[2][name]`. An array's index is marked, as in `tags[#0]`.
pub(crate) fn leaves(tree: &Value) -> BTreeMap<String, Value> {
    let mut found = BTreeMap::new();
    for (key, value) in tree.as_object().into_iter().flatten() {
        add_leaves(key.clone(), value, &mut found);
    }
    found
}

fn add_leaves(name: String, value: &Value, found: &mut BTreeMap<String, Value>) {
    match value {
        Value::Object(members) => {
            for (key, member) in members {
                add_leaves(format!("{name}[{key}]"), member, found);
            }
        }
        Value::Array(items) => {
            for (index, item) in items.iter().enumerate() {
                add_leaves(format!("{name}[#{index}]"), item, found);
            }
        }
        _ => _ = found.insert(name, value.clone()),
    }
}

/// Groups merge member by member. Anything else is replaced.
pub(crate) fn merge(base: &mut Value, other: Value) {
    match (base, other) {
        (Value::Object(base), Value::Object(other)) => {
            for (key, value) in other {
                merge(base.entry(key).or_insert(Value::Null), value);
            }
        }
        (base, other) => *base = other,
    }
}
