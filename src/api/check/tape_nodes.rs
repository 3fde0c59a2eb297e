//! A [`Tape`] as the validator reads it.

use super::tape::{Children, Members, Node, Tape, Token};
use jsonschema::JsonType;
use jsonschema::json::{self, NodeIdentity};
use serde_json::{Number, Value};
use std::borrow::Cow;
use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};

impl json::Json for Tape {
    type Node<'a> = Node<'a>;
    type PreparedKey = String;
    type StringBuffer = Self;

    const ACYCLIC: bool = true;

    fn prepare_key(key: &str) -> String {
        key.to_owned()
    }

    fn with_string_node<T>(buffer: &mut Self, text: &str, read: impl FnOnce(Node<'_>) -> T) -> T {
        buffer.set_text(text);
        read(buffer.root())
    }
}

impl<'a> json::Node<'a, Tape> for Node<'a> {
    type Object = Self;
    type Array = Self;
    type Number = &'a Number;

    fn as_object(&self) -> Option<Self> {
        matches!(self.token(), Token::Object { .. }).then_some(*self)
    }

    fn as_array(&self) -> Option<Self> {
        matches!(self.token(), Token::Array { .. }).then_some(*self)
    }

    fn as_string(&self) -> Option<Cow<'a, str>> {
        self.text().map(Cow::Borrowed)
    }

    fn as_number(&self) -> Option<&'a Number> {
        if let Token::Number(number) = self.token() { Some(number) } else { None }
    }

    fn as_boolean(&self) -> Option<bool> {
        if let Token::Bool(value) = self.token() { Some(*value) } else { None }
    }

    fn is_null(&self) -> bool {
        matches!(self.token(), Token::Null)
    }

    fn json_type(&self) -> JsonType {
        match self.token() {
            Token::Null => JsonType::Null,
            Token::Bool(_) => JsonType::Boolean,
            Token::Number(_) => JsonType::Number,
            Token::Text { .. } | Token::Replaced => JsonType::String,
            Token::Array { .. } => JsonType::Array,
            Token::Object { .. } => JsonType::Object,
        }
    }

    fn equals_value(&self, expected: &Value) -> bool {
        match (self.token(), expected) {
            (Token::Array { len, .. }, Value::Array(items)) => {
                *len as usize == items.len()
                    && self.children().zip(items).all(|(own, item)| own.equals_value(item))
            }
            (Token::Object { len, .. }, Value::Object(map)) => {
                let is_in_map =
                    |(key, own): (&str, Self)| map.get(key).is_some_and(|value| own.equals_value(value));
                *len as usize == map.len() && self.members().all(is_in_map)
            }
            (Token::Array { .. } | Token::Object { .. }, _) => false,
            (Token::Text { .. }, _) => self.text() == expected.as_str(),
            _ => json::cmp::equal(&self.to_value(), expected),
        }
    }

    /// It is left to go into errors, whose messages here repeat no value. So what could be large stays out.
    fn to_value(&self) -> Cow<'a, Value> {
        Cow::Owned(match self.token() {
            Token::Bool(value) => (*value).into(),
            Token::Number(number) => number.clone().into(),
            _ => Value::Null,
        })
    }

    fn identity(&self) -> Option<NodeIdentity> {
        Some(NodeIdentity::new(std::ptr::from_ref(self.token()).addr()))
    }
}

impl<'a> json::Object<'a, Tape> for Node<'a> {
    type Node = Self;
    type MemberName = &'a str;
    type MembersIter = Members<'a>;

    fn len(&self) -> usize {
        if let Token::Object { len, .. } = self.token() { *len as usize } else { 0 }
    }

    fn get(&self, wanted: &String) -> Option<Self> {
        Node::members(*self).find(|(key, _)| key == wanted).map(|(_, value)| value)
    }

    fn members(&self) -> Members<'a> {
        Node::members(*self)
    }
}

impl<'a> json::Array<'a, Tape> for Node<'a> {
    type Node = Self;
    type ElementsIter = Children<'a>;

    fn len(&self) -> usize {
        if let Token::Array { len, .. } = self.token() { *len as usize } else { 0 }
    }

    fn elements(&self) -> Children<'a> {
        self.children()
    }

    /// Only a hash of each item is kept. Two items count as equal if they agree under two secret keys.
    fn is_unique(&self) -> bool {
        let (first, second) = (RandomState::new(), RandomState::new());
        let mut seen = HashSet::new();
        self.children().enumerate().all(|(index, item)| {
            let is_same = |earlier| hash(earlier, &second) == hash(item, &second);
            seen.insert(hash(item, &first)) || !self.children().take(index).any(is_same)
        })
    }
}

/// The same for values that JSON Schema calls equal: `1` and `1.0`, and objects with their keys in any order.
fn hash(node: Node<'_>, key: &RandomState) -> u64 {
    match node.token() {
        Token::Null | Token::Replaced => key.hash_one("null"),
        Token::Bool(value) => key.hash_one(("boolean", value)),
        Token::Text { .. } => key.hash_one(("string", node.text())),
        Token::Number(number) => {
            let float = number.as_f64().unwrap_or_default();
            let whole =
                number.as_i128().or((float.fract() == 0.0 && float.abs() < 1e30).then_some(float as i128));
            whole.map_or_else(
                || key.hash_one(("float", float.to_bits())),
                |whole| key.hash_one(("integer", whole)),
            )
        }
        Token::Array { .. } => node
            .children()
            .fold(key.hash_one("array"), |so_far, item| key.hash_one((so_far, hash(item, key)))),
        Token::Object { .. } => {
            let members = node.members().map(|(name, value)| key.hash_one((name, hash(value, key))));
            key.hash_one(("object", members.fold(0, u64::wrapping_add)))
        }
    }
}
