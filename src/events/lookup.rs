//! One way to read a value from wherever it lives.

use super::Outcome;
use crate::context::{BoxFuture, CallWith, Context};
use crate::error::Result;
use crate::site::Site;
use crate::store::KeyPath;
use crate::sys::CallSite;
use rustc_hash::FxHashMap;
use serde_json::Value;
use std::sync::Arc;

pub(super) type Selectors = FxHashMap<String, Selector>;
type Selector = Arc<dyn for<'a> Fn(&'a mut Context, String) -> BoxFuture<'a, Result<Value>> + Send + Sync>;

fn erase_selector<F, R>(selector: F) -> Selector
where
    F: for<'a> CallWith<'a, String, R> + Clone + Send + Sync + 'static,
    R: Outcome + 'static,
{
    fn call<'a, F: CallWith<'a, String, R> + Send + 'a, R: Outcome>(
        selector: F,
        cx: &'a mut Context,
        rest: String,
    ) -> BoxFuture<'a, Result<Value>> {
        Box::pin(async move { selector(cx, rest).await.into_value() })
    }
    Arc::new(move |cx, rest| call(selector.clone(), cx, rest))
}

/// # Selectors
impl Site {
    /// Answers [`Context::lookup`] for keys that start with `name:`. The selector gets the rest of the key.
    ///
    /// The usual way is a function of your own, or middleware that leaves the value with [`Context::insert`].
    ///
    /// ```
    /// let mut site = sitelet::Site::new();
    /// site.selector("header", async |cx, name| Ok(cx.header(name).map(str::to_owned)));
    /// ```
    #[track_caller]
    pub fn selector<F, R>(&mut self, name: &str, selector: F) -> &mut Self
    where
        F: AsyncFnOnce(&mut Context, String) -> R
            + for<'a> CallWith<'a, String, R>
            + Clone
            + Send
            + Sync
            + 'static,
        R: Outcome + 'static,
    {
        if self.slots.entry::<Selectors>().insert(name.to_owned(), erase_selector(selector)).is_some()
            || name == "flash"
        {
            self.problems.push(format!(
                "{}: the selector {name:?} already exists; choose another name",
                CallSite::here()
            ));
        }
        self
    }
}

/// # Look-ups
impl Context {
    /// Reads a value by a key that says where to look.
    ///
    /// The usual way is to ask the source itself, such as [`form`](Self::form), [`session`](Self::session) or
    /// [`state`](Self::state). This method is right when the key is not known until the program runs.
    ///
    /// | Key | Reads |
    /// |---|---|
    /// | `request/user/name` | the route's variables, else the body, else the query |
    /// | `session/cart` | the session |
    /// | `flash:notice` | takes those flash messages |
    /// | `name:rest` | the [selector](crate::Site::selector) `name` |
    /// | anything else | the locals, else the store |
    pub async fn lookup(&mut self, key: &str) -> Result<Option<Value>> {
        let selector = key
            .split_once(':')
            .and_then(|(name, rest)| Some((self.shared.slots.get::<Selectors>()?.get(name)?.clone(), rest)));
        let found = match (key.split_once('/').unwrap_or((key, "")), key.strip_prefix("flash:"), selector) {
            (("request", path), ..) => self
                .request_values()
                .await?
                .get_path(path)
                .map_err(|error| crate::error::Error::new(400, error.to_string()))?,
            (("session", path), ..) => self.session().get(path).await?,
            (_, Some(label), _) => Some(self.take_flash(label).await?.into()),
            (.., Some((selector, rest))) => Some(selector(self, rest.to_owned()).await?),
            _ if self.locals().has(key) => self.locals().get(key)?,
            _ => self.store().get(key)?,
        };
        Ok(found.filter(|value| !value.is_null()))
    }

    /// The route's defaults and variables. Of two with one name, the later holds.
    fn all_params(&self) -> Vec<(String, String)> {
        let captures = self.matched().into_iter().flat_map(|(matcher, path)| matcher.captures(path));
        let variables = captures
            .filter(|(name, _)| *name != "*")
            .map(|(name, value)| (name.to_owned(), value.into_owned()));
        self.endpoint()
            .into_iter()
            .flat_map(|endpoint| endpoint.options.defaults.clone())
            .chain(self.host_variables())
            .chain(variables)
            .collect()
    }

    async fn request_values(&mut self) -> Result<Value> {
        let mut values: serde_json::Map<String, Value> = self.query()?;
        if let Some(Value::Object(sent)) = self.body_values().await? {
            values.extend(sent);
        }
        values.extend(self.all_params().into_iter().map(|(name, value)| (name, value.into())));
        Ok(values.into())
    }
}
