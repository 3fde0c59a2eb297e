//! JSON as a flat list of tokens, for checking. It takes up to ten times the text's size, where a `Value` takes a hundred.

use crate::store::reserved_key;
use serde::de::{Deserialize, DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::Number;
use std::fmt;

#[derive(Default)]
pub(in crate::api) struct Tape {
    /// Each value, and then all that it holds. In an object, each value comes after its key.
    tokens: Vec<Token>,
    /// All strings and keys, one after another.
    texts: String,
    /// It has a number like `1.0`.
    pub(super) has_whole_floats: bool,
}

pub(in crate::api) enum Token {
    Null,
    Bool(bool),
    Number(Number),
    Text {
        start: u32,
        end: u32,
    },
    /// A key that comes again in its object. The last one counts, as in a `Value`.
    Replaced,
    /// `end` is the first token after it.
    Array {
        end: u32,
        len: u32,
    },
    Object {
        end: u32,
        len: u32,
    },
}

/// One value on a tape.
#[derive(Clone, Copy)]
pub(in crate::api) struct Node<'a> {
    tape: &'a Tape,
    index: usize,
}

impl Tape {
    /// Puts one string in place of all that it holds.
    pub(super) fn set_text(&mut self, text: &str) {
        text.clone_into(&mut self.texts);
        self.tokens.clear();
        self.tokens.push(Token::Text { start: 0, end: text.len().try_into().unwrap_or(0) });
    }

    pub(super) fn root(&self) -> Node<'_> {
        Node { tape: self, index: 0 }
    }

    /// The number of values and keys.
    pub(in crate::api) fn len(&self) -> usize {
        self.tokens.len()
    }

    pub(super) fn tokens(&self) -> impl Iterator<Item = &Token> {
        self.tokens.iter()
    }

    pub(super) fn has_repeated_keys(&self) -> bool {
        self.tokens().any(|token| matches!(token, Token::Replaced))
    }

    fn push_float(&mut self, number: Number) {
        self.has_whole_floats |= number.is_f64() && number.as_f64().is_some_and(|float| float.fract() == 0.0);
        self.push(Token::Number(number));
    }

    fn push(&mut self, token: Token) {
        if self.tokens.len() == self.tokens.capacity() {
            // Doubling would pass the bound.
            self.tokens.reserve_exact((self.tokens.len() / 4).max(32));
        }
        self.tokens.push(token);
    }

    /// Marks the keys, given by their places, that a later one replaces. It gives the number of the others.
    fn mark_replaced(&mut self, mut keys: Vec<u32>) -> usize {
        let key_at = |index: u32| Node { tape: self, index: index as usize }.text();
        keys.sort_unstable_by(|one, other| (key_at(*one), one).cmp(&(key_at(*other), other)));
        let replaced: Vec<u32> =
            keys.windows(2).filter(|pair| key_at(pair[0]) == key_at(pair[1])).map(|pair| pair[0]).collect();
        for key in &replaced {
            self.tokens[*key as usize] = Token::Replaced;
        }
        keys.len() - replaced.len()
    }
}

impl<'a> Node<'a> {
    /// Its token's place on the tape.
    pub(super) fn index(self) -> usize {
        self.index
    }

    pub(super) fn token(self) -> &'a Token {
        self.tape.tokens.get(self.index).unwrap_or(&Token::Null)
    }

    pub(super) fn text(self) -> Option<&'a str> {
        let Token::Text { start, end } = *self.token() else { return None };
        self.tape.texts.get(start as usize..end as usize)
    }

    /// An array's items, or an object's keys and values in turn.
    pub(super) fn children(self) -> Children<'a> {
        Children { next: Node { index: self.index + 1, ..self }, end: self.end() }
    }

    pub(super) fn members(self) -> Members<'a> {
        Members(self.children())
    }

    fn end(self) -> usize {
        match *self.token() {
            Token::Array { end, .. } | Token::Object { end, .. } => end as usize,
            _ => self.index + 1,
        }
    }
}

pub(in crate::api) struct Children<'a> {
    next: Node<'a>,
    end: usize,
}

impl<'a> Iterator for Children<'a> {
    type Item = Node<'a>;

    fn next(&mut self) -> Option<Node<'a>> {
        let child = Some(self.next).filter(|child| child.index < self.end)?;
        self.next.index = child.end();
        Some(child)
    }
}

pub(in crate::api) struct Members<'a>(Children<'a>);

impl<'a> Iterator for Members<'a> {
    type Item = (&'a str, Node<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let (key, value) = (self.0.next()?, self.0.next()?);
            if let Some(key) = key.text() {
                return Some((key, value));
            }
        }
    }
}

impl<'de> Deserialize<'de> for Tape {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut tape = Self::default();
        Appender(&mut tape).deserialize(deserializer)?;
        Ok(tape)
    }
}

/// Adds one value to a tape.
struct Appender<'t>(&'t mut Tape);

fn narrow<E: Error>(number: usize) -> Result<u32, E> {
    number.try_into().map_err(|_| E::custom("it is too large to check"))
}

impl<'de> DeserializeSeed<'de> for Appender<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl Appender<'_> {
    fn add<E>(self, token: Token) -> Result<(), E> {
        self.0.push(token);
        Ok(())
    }
}

impl<'de> Visitor<'de> for Appender<'_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("any JSON value")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        self.add(Token::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<(), E> {
        self.add(Token::Bool(value))
    }

    fn visit_i64<E>(self, value: i64) -> Result<(), E> {
        self.add(Token::Number(value.into()))
    }

    fn visit_u64<E>(self, value: u64) -> Result<(), E> {
        self.add(Token::Number(value.into()))
    }

    fn visit_f64<E>(self, value: f64) -> Result<(), E> {
        let Some(number) = Number::from_f64(value) else { return self.add(Token::Null) };
        self.0.push_float(number);
        Ok(())
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<(), E> {
        let start = narrow(self.0.texts.len())?;
        self.0.texts.push_str(text);
        let end = narrow(self.0.texts.len())?;
        self.add(Token::Text { start, end })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let (tape, mut len) = (self.0, 0);
        let own = tape.len();
        tape.push(Token::Null);
        while items.next_element_seed(Appender(tape))?.is_some() {
            len += 1;
        }
        tape.tokens[own] = Token::Array { end: narrow(tape.len())?, len: narrow(len)? };
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        let (tape, mut keys) = (self.0, Vec::new());
        let own = tape.len();
        tape.push(Token::Null);
        while members.next_key_seed(Appender(tape))?.is_some() {
            let index = tape.len() - 1;
            // This is how serde_json hands over a number if a crate has turned on its `arbitrary_precision`.
            if (Node { tape, index }).text().is_some_and(reserved_key::is_reserved) {
                tape.tokens.truncate(own);
                tape.push_float(members.next_value::<String>()?.parse().map_err(A::Error::custom)?);
                return Ok(());
            }
            keys.push(narrow(index)?);
            members.next_value_seed(Appender(tape))?;
        }
        let len = tape.mark_replaced(keys);
        tape.tokens[own] = Token::Object { end: narrow(tape.len())?, len: narrow(len)? };
        Ok(())
    }
}
