//! The values as they were typed, which go back into a form.

use super::rule::Kind;
use super::{Rule, Rules, names};
use serde_json::{Map, Value};

impl Rules {
    /// The fields that have rules, less passwords.
    pub(super) fn as_typed(&self, input: &Value) -> Value {
        let mut typed = Map::new();
        for (name, rule) in &self.nested_for(input).fields {
            let sent = names::member(input, name, rule);
            if !sent.is_null() || input.get(name).is_some() {
                typed.extend(rule.as_typed(&sent).map(|value| (name.clone(), value)));
            }
        }
        typed.into()
    }

    /// Takes passwords out of values that the program has chosen, and leaves the fields that have no rule.
    pub(super) fn remove_secrets(&self, values: &mut Value) {
        for (name, rule) in &self.nested_for(values).into_owned().fields {
            if let Value::Object(map) = values
                && let Some(shown) = map.remove(name).and_then(|value| rule.as_typed(&value))
            {
                map.insert(name.clone(), shown);
            }
        }
    }
}

impl Rule {
    fn as_typed(&self, sent: &Value) -> Option<Value> {
        if !self.has(&|rule| rule.is_secret) {
            return Some(sent.clone());
        }
        match (&self.kind, sent) {
            (Kind::Nested(rules), _) => Some(rules.as_typed(sent)),
            (Kind::List(item), Value::Array(items)) => items.iter().map(|one| item.as_typed(one)).collect(),
            (Kind::List(item), Value::Object(items)) => {
                items.iter().map(|(index, one)| Some((index.clone(), item.as_typed(one)?))).collect()
            }
            _ => None,
        }
    }
}
