//! What lets a program tell one error from another.

use super::Error;
use serde::Serialize;
use serde_json::{Map, Value};
use std::sync::Arc;

impl Error {
    /// Sets the `type` of this error's JSON, a URI that names its kind. It need not lead to a page.
    ///
    /// ```
    /// use sitelet::{Error, json};
    ///
    /// let error = Error::new(403, "the balance is too low")
    ///     .with_type("https://example.com/problems/no-credit")
    ///     .with_members(json!({"balance": 30}));
    /// ```
    #[must_use]
    pub fn with_type(mut self, uri: impl Into<String>) -> Self {
        self.members_mut().insert("type".into(), uri.into().into());
        self
    }

    /// Adds the fields of a struct or map to this error's JSON.
    ///
    /// A field named `type` or `title` replaces that member, while `status` and `detail` cannot be replaced.
    /// A value of another kind makes this error a 500.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> sitelet::Result<()> {
    /// use sitelet::{Error, Site, Value, json};
    ///
    /// let mut site = Site::new();
    /// site.post("/orders", async |_| Error::new(409, "too few are left").with_members(json!({"left": 2})));
    ///
    /// let page = site.build()?.client().post("/orders").header("accept", "application/json").send().await?;
    /// assert_eq!(page.json::<Value>()?["left"], 2);
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn with_members(mut self, members: impl Serialize) -> Self {
        match crate::sys::exact_numbers::to_value(&members) {
            Ok(Value::Object(members)) => {
                self.members_mut().extend(members);
                self
            }
            Ok(_) => format!("with_members takes a struct or a map, for the error {self:?}").into(),
            Err(error) => error.into(),
        }
    }

    fn members_mut(&mut self) -> &mut Map<String, Value> {
        Arc::make_mut(Arc::make_mut(&mut self.0).members.get_or_insert_default())
    }

    pub(crate) fn members(&self) -> Option<&Map<String, Value>> {
        self.0.members.as_deref()
    }
}
