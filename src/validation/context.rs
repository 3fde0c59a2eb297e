//! Checking a request's input against rules.

use super::check::{self, Checked};
use super::messages::{Arguments, Translate};
use super::target::{self, Refusal};
use super::{Rules, typed};
use crate::context::Context;
use crate::error::{Invalid, Result};
use crate::request::Outline;
use serde::de::DeserializeOwned;
use serde_json::Value;
use std::sync::Arc;

/// In a request's slots: the fields of all the rules that it has been checked against.
#[derive(Default)]
struct CheckedFields {
    outline: Outline,
    /// The groups for which several sets of rules have named different members.
    shared: Vec<String>,
}

impl CheckedFields {
    fn add(&mut self, outline: Outline) {
        if self.outline == Outline::default() {
            self.outline = outline;
            return;
        }
        for name in outline.names() {
            let known = self.outline.below(name);
            if known.is_some_and(Outline::has_groups) && known != outline.below(name) {
                self.shared.push(name.to_owned());
            }
        }
        self.outline.merge(outline);
    }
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
        self.validate_into(rules, |_| true, |_, _| (), |_, checked, _, _| Ok(checked.clean)).await
    }

    /// Checks the form or JSON body, or the query of a request with neither, and gives a struct of your own.
    ///
    /// Passed on with `?`, a failure is a 422 that lists the fields. To show the form again, give the route an
    /// `invalid_view`. The other errors are those of [`validate`](Self::validate).
    ///
    /// Where the struct and the rules disagree, the log says so once. A blank field that the struct needs is then a 422, a
    /// field with no rule is `None` or a 500, and a value that the struct cannot hold is a 400.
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
        self.validate_into(rules, target::takes_flat_key::<T>, target::find_unruled_fields::<T>, target::fill)
            .await
    }

    /// `takes_flat_key` says whether a JSON key that is a rule's name, such as `user[name]`, stays whole in the result.
    /// `compare` looks for mistakes in the rules, and `fill` makes the result from values that have passed.
    async fn validate_into<T>(
        &mut self,
        rules: &Rules,
        takes_flat_key: fn(&str) -> bool,
        compare: fn(&Rules, Warn<'_>),
        fill: fn(&Rules, Checked, Translate<'_>, Warn<'_>) -> Result<T, Refusal>,
    ) -> Result<T> {
        #[cfg(feature = "server")]
        let files = self.files_for(rules).await?;
        #[cfg(not(feature = "server"))]
        let files = Vec::new();
        let json = self.sent_json().await?;
        let rules = rules.nested_except(|name| {
            json.as_ref().is_some_and(|json| json.get(name).is_some()) && takes_flat_key(name)
        });
        let outline = rules.outline();
        let sent = self.sent(json, &outline).await?;

        let warn = |warning: &str| self.warn_of_rules(warning);
        let translate = |id: &str, arguments: &Arguments| self.translated(id, arguments);
        rules.find_idle_options(None, &warn);
        compare(&rules, &warn);
        let checked = check::run(&rules, &sent, &files, &translate)?;
        checked.warnings.iter().for_each(|warning| warn(warning));
        let filled = if checked.messages.is_empty() {
            fill(&rules, checked, &translate, &warn)
        } else {
            Err(Refusal::Fields(checked.messages))
        };
        let result = match filled {
            Ok(target) => Ok(target),
            Err(Refusal::Other(error)) => Err(error),
            Err(Refusal::Fields(messages)) => {
                // `Invalid::add` can name a field of an earlier call.
                let mut all =
                    self.slots.get().map(|CheckedFields { outline, .. }| outline.clone()).unwrap_or_default();
                all.merge(outline.clone());
                let mut invalid = Invalid::of_rules(messages, outline.typed(sent.values), all, &translate);
                invalid.typed = invalid.values.take().map(|values| Arc::new(values.into()));
                Err(invalid.into_error())
            }
        };
        self.slots.entry::<CheckedFields>().add(outline);
        result
    }

    /// Makes a failure ready for the form's view: with what was typed for all of the request's rules, and no password.
    ///
    /// The body is read again for this, so a request that passes keeps no copy of it.
    pub(crate) async fn refill(&mut self, invalid: &mut Invalid) {
        if let Some(CheckedFields { outline, shared }) = self.slots.get() {
            let (mut outline, shared) = (outline.clone(), shared.clone());
            outline.merge(std::mem::take(&mut invalid.outline));
            let sent = match self.sent_json().await {
                Ok(json) => self.sent(json, &outline).await,
                Err(error) => Err(error),
            };
            let is_read_again = sent.is_ok() && invalid.typed.is_some();
            let mut values = outline.typed(sent.map_or(Value::Null, |sent| sent.values));
            if is_read_again {
                invalid.notices.clear();
            } else {
                let mut own = invalid.take_values();
                outline.remove_secrets(&mut own);
                typed::overlay(&mut values, own, &shared);
            }
            invalid.values = values.into();
            invalid.outline = outline;
        }
        invalid.nest_names();
        invalid.shorten(&|id, arguments| self.translated(id, arguments));
    }

    #[cfg(feature = "i18n")]
    fn translated(&self, id: &str, arguments: &Arguments) -> Option<String> {
        self.tl_built_in(id, arguments)
    }

    #[cfg(not(feature = "i18n"))]
    fn translated(&self, _: &str, _: &Arguments) -> Option<String> {
        None
    }
}

/// Logs a mistake in the rules, once.
type Warn<'a> = &'a dyn Fn(&str);
