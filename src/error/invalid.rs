//! Input that broke its rules.

use super::Error;
use super::packed::Packed;
use crate::request::{Outline, name};
use serde::ser::{Serialize, SerializeStruct, Serializer};
use serde_json::{Map, Value};
use std::fmt;
use std::sync::{Arc, OnceLock};

/// A message for each failing field, and the values as they were typed.
///
/// It serializes as `{"errors": …, "values": …}`, both nested like the form, so a view can show
/// `errors.email` beside `values.email`. As an [`Error`] it is a 422 that lists the messages.
///
/// ```
/// use sitelet::{Error, Invalid, Site, json};
///
/// let mut site = Site::new();
/// site.post("/join", async |_| Error::from(Invalid::new("name", "is taken", json!({"name": "Al"}))));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Invalid {
    pub(crate) messages: Vec<Message>,
    /// For the fields that were too long to stay in `values`. A reply that has no values leaves these out.
    pub(crate) notices: Vec<Message>,
    pub(crate) values: OnceLock<Value>,
    /// That of the rules, which says where a dot in a name nests.
    pub(crate) outline: Outline,
    /// What the request has sent, from which `values` are made when they are asked for, since an error can wait in
    /// middleware. `None` if the program has chosen the values.
    pub(crate) typed: Option<Arc<Packed>>,
}

/// A field's keys, and what is said of it.
type Message = (Vec<String>, String);

impl Invalid {
    /// A failure that rules cannot see, such as a name that is taken.
    ///
    /// A route's `invalid_view` gets a field such as `address[zip]` nested, as `errors.address.zip`. Elsewhere the name stays
    /// whole, unless you give it to [`add`](Self::add).
    pub fn new(field: &str, message: impl Into<String>, values: Value) -> Self {
        Self {
            messages: vec![(vec![field.to_owned()], message.into())],
            values: values.into(),
            ..Self::default()
        }
    }

    /// Adds a failure to those that the rules have found. A field that has a message already keeps it.
    ///
    /// The name can be as in the form, such as `address[zip]`.
    ///
    /// ```
    /// use sitelet::{Rule, Rules, json};
    ///
    /// let rules = Rules::new().field("name", Rule::text()).field("age", Rule::int());
    /// let mut invalid = rules.check(&json!({"name": "Al", "age": "old"})).unwrap_err().into_invalid()?;
    /// invalid.add("name", "That name is taken");
    /// assert_eq!(invalid.messages().count(), 2);
    /// # Ok::<(), sitelet::Error>(())
    /// ```
    pub fn add(&mut self, field: &str, message: impl Into<String>) -> &mut Self {
        let keys = self.outline.keys(field);
        if !self.messages.iter().any(|(known, _)| *known == keys) {
            self.notices.retain(|(known, _)| *known != keys);
            self.messages.push((keys, message.into()));
        }
        self
    }

    /// Each field's name in the form, such as `address[zip]`, and its message.
    pub fn messages(&self) -> impl Iterator<Item = (String, &str)> {
        self.messages.iter().chain(&self.notices).map(named)
    }

    /// The messages for a reply that does not show the form again.
    pub(crate) fn failures(&self) -> impl Iterator<Item = (String, &str)> {
        self.messages.iter().map(named)
    }

    /// The fields that have rules, as they were typed, without passwords.
    ///
    /// They hold at most 1 MiB of text. The longest are left out first, and each of those has a message that says so.
    pub fn values(&self) -> &Value {
        self.values.get_or_init(|| self.typed.as_deref().map_or(Value::Null, Packed::to_value))
    }

    /// The 422 that lists the messages, which is what `?` and `Error::from` give.
    pub(crate) fn into_error(self) -> Error {
        Error::new(422, self.to_string()).with_cause(self)
    }
}

fn named((keys, message): &Message) -> (String, &str) {
    (name::bracketed(keys), message)
}

impl Error {
    /// The fields' messages if this is a failed validation, and any other error back for `?` to pass on.
    pub fn into_invalid(self) -> Result<Invalid, Self> {
        self.invalid().cloned().ok_or(self)
    }

    pub(crate) fn invalid(&self) -> Option<&Invalid> {
        self.cause()?.downcast_ref()
    }
}

impl Serialize for Invalid {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut errors = Value::from(Map::new());
        for (keys, message) in self.notices.iter().chain(&self.messages) {
            let slot =
                keys.iter().try_fold(&mut errors, |node, key| (!node.is_string()).then(|| &mut node[key]));
            slot.into_iter().for_each(|slot| *slot = message.as_str().into());
        }
        let mut invalid = serializer.serialize_struct("Invalid", 2)?;
        invalid.serialize_field("errors", &errors)?;
        invalid.serialize_field("values", self.values())?;
        invalid.end()
    }
}

impl fmt::Display for Invalid {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<String> =
            self.failures().map(|(field, message)| format!("{field}: {message}")).collect();
        out.write_str(&lines.join("\n"))
    }
}

impl std::error::Error for Invalid {}
