//! Checking a request's input against rules.

use super::Rules;
use crate::context::Context;
use crate::error::Result;
use serde::de::DeserializeOwned;
use serde_json::Value;

/// # Validation
impl Context {
    /// Checks the form or JSON body, or the query of a request with neither, and gives the cleaned values.
    ///
    /// Passed on with `?`, a failure is a 422 that lists the fields. To show the form again, open it with
    /// [`Error::into_invalid`](crate::Error::into_invalid).
    ///
    /// As with [`input`](Self::input), check [`method`](Self::method) before a change, since any link can fill the query.
    pub async fn validate(&mut self, rules: &Rules) -> Result<Value> {
        match self.body_values().await? {
            Some(sent) => rules.check(&sent),
            None if self.bytes().await?.is_empty() => rules.check(&self.query()?),
            None => Err(self.wrong_type("application/x-www-form-urlencoded or application/json")),
        }
    }

    /// [`validate`](Self::validate), into a struct of your own.
    ///
    /// A blank field counts as missing, and a value that the struct cannot hold is a 400.
    pub async fn validate_as<T: DeserializeOwned>(&mut self, rules: &Rules) -> Result<T> {
        let mut clean = self.validate(rules).await?;
        drop_nulls(&mut clean);
        crate::request::json::from_value(clean)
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
