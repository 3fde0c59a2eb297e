//! Checking a request's input against rules.

use super::check::{self, Input, Sender};
use super::filters::Filter;
use super::messages::Arguments;
use super::rule::Kind;
use super::{Rules, calendar};
use crate::context::Context;
use crate::error::{Invalid, Result, field_keys};
use crate::request::{json, text};
use serde::de::DeserializeOwned;
use serde_json::Value;

/// In a request's slots, as an `Option`, if its route shows forms again.
struct LastCheck {
    typed: Value,
    rules: Rules,
}

/// # Validation
impl Context {
    /// Checks the form or JSON body, or the query of a request with neither, and gives the cleaned values.
    ///
    /// The usual way is [`validate_as`](Self::validate_as), which gives a struct. This method is right when the fields
    /// are not known until the program runs.
    ///
    /// Passed on with `?`, a failure is a 422 that lists the fields. To show the form again, give the route an
    /// `invalid_view`, or open the error with [`Error::into_invalid`](crate::Error::into_invalid).
    ///
    /// As with [`input`](Self::input), check [`method`](Self::method) before a change, since any link can fill the query.
    ///
    /// ```
    /// use sitelet::{Rule, Rules, Site};
    ///
    /// let mut site = Site::new();
    /// site.post("/join", async |cx| {
    ///     let rules = Rules::new().field("email", Rule::email().required());
    ///     cx.validate(&rules).await
    /// });
    /// ```
    ///
    /// # Errors
    ///
    /// 422 if a rule fails, and the errors of [`form`](Self::form) or [`json`](Self::json).
    pub async fn validate(&mut self, rules: &Rules) -> Result<Value> {
        let (values, sender) = match self.body_values().await? {
            Some(sent) if self.content_type().is_json() => (sent, Sender::Program),
            Some(sent) => (sent, Sender::Form),
            None if self.bytes().await?.is_empty() => (self.query()?, Sender::Form),
            None => return Err(self.wrong_type("application/x-www-form-urlencoded or application/json")),
        };
        #[cfg(feature = "server")]
        let files = self.files_for(rules).await?;
        #[cfg(not(feature = "server"))]
        let files = Vec::new();
        #[cfg(feature = "i18n")]
        let translate = |id: &str, arguments: &Arguments| self.tl_built_in(id, arguments);
        #[cfg(not(feature = "i18n"))]
        let translate = |_: &str, _: &Arguments| None;
        let clean = check::run(rules, &Input { values: &values, files: &files, sender }, &translate);
        if self.slots.get::<Option<LastCheck>>().is_some() {
            self.slots.insert(Some(LastCheck { typed: rules.as_typed(&values), rules: rules.clone() }));
        }
        clean
    }

    /// Has each validation from now on leave what was typed for [`refill`](Self::refill).
    pub(crate) fn keep_typed_values(&mut self) {
        self.slots.entry::<Option<LastCheck>>();
    }

    /// Adds what was typed to a failure that the program has made, and takes passwords out of it.
    pub(crate) fn refill(&self, invalid: &mut Invalid) {
        for (keys, _) in &mut invalid.messages {
            // `Invalid::new` keeps a name such as `address[zip]` whole, but the view looks for `errors.address.zip`.
            if let [name] = keys.as_slice()
                && invalid.values.get(name).is_none()
            {
                *keys = field_keys(name);
            }
        }
        let Some(Some(LastCheck { typed, rules })) = self.slots.get() else { return };
        let mut values = typed.clone();
        if let (Value::Object(all), Value::Object(own)) = (&mut values, invalid.values.take()) {
            all.extend(own);
        }
        rules.remove_secrets(&mut values);
        invalid.values = values;
    }

    /// A form or JSON body as a value; `None` for any other request.
    pub(crate) async fn body_values(&mut self) -> Result<Option<Value>> {
        if self.content_type().is_json() && !self.bytes().await?.is_empty() {
            let bytes = self.plain_bytes().await?;
            return self.bounded_json(&text::decode(&bytes, self.content_type())?).map(Some);
        }
        if self.has_form() { self.form().await.map(Some) } else { Ok(None) }
    }

    /// Checks the form or JSON body, or the query of a request with neither, and gives a struct of your own.
    ///
    /// Passed on with `?`, a failure is a 422 that lists the fields. To show the form again, give the route an
    /// `invalid_view`. A blank field counts as missing, and a value that the struct cannot hold is a 400. The other
    /// errors are those of [`validate`](Self::validate).
    ///
    /// In a handler that also answers GET, check [`method`](Self::method) before a change, since any link can fill the query.
    ///
    /// ```
    /// use sitelet::{Rule, Rules, Site};
    ///
    /// #[derive(serde::Deserialize)]
    /// struct Member {
    ///     email: String,
    /// }
    ///
    /// let mut site = Site::new();
    /// site.post("/join", async |cx| {
    ///     let member: Member = cx.validate_as(&Rules::new().field("email", Rule::email().required())).await?;
    ///     Ok(format!("Welcome, {}", member.email))
    /// });
    /// ```
    pub async fn validate_as<T: DeserializeOwned>(&mut self, rules: &Rules) -> Result<T> {
        let mut clean = self.validate(rules).await?;
        if !rules.is_partial {
            drop_nulls(&mut clean);
        }
        from_value(clean.clone()).or_else(|error| {
            respell_times(&Kind::Nested(rules.clone()), &mut clean);
            from_value(clean).map_err(|_| error)
        })
    }
}

/// chrono and jiff read the clean values as they are, and the `time` crate does not.
fn respell_times(kind: &Kind, clean: &mut Value) {
    match (kind, clean) {
        (Kind::Scalar(Filter::Time | Filter::DateTime), Value::String(text)) => {
            *text = calendar::for_time_crate(text)
        }
        (Kind::List(item), Value::Array(items)) => {
            items.iter_mut().for_each(|value| respell_times(&item.kind, value))
        }
        (Kind::Nested(rules), group) => {
            for (name, rule) in &rules.nested_for(group).fields {
                group.get_mut(name).into_iter().for_each(|value| respell_times(&rule.kind, value));
            }
        }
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

/// A value into a type, with the same errors as a body.
fn from_value<T: DeserializeOwned>(value: serde_json::Value) -> Result<T> {
    serde_path_to_error::deserialize(value).map_err(|error| {
        json::wrong_type(Some(error.path().to_string()).as_deref().filter(|path| *path != "."), error.inner())
    })
}
