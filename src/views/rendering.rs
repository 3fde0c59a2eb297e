//! What a view can see of its request while it renders.

use super::localizer::{Localizer, Parameters};
use super::variables::Variables;
use crate::app::SharedRef;
use crate::context::Context;
use crate::error::Result;
use crate::links::Links;
use crate::links::current::CurrentUrl;
use crate::links::{absolute, encode};
use crate::routing::TableId;
use crate::session::accessors::FLASH;
use crate::store::KeyPath;
use crate::sys::lock;
use serde::Serialize;
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::{Arc, Mutex, OnceLock};

/// One view and its layouts being rendered, as a [`ViewEngine`](crate::ViewEngine) sees it.
#[doc = needs!("views")]
///
/// Its methods are those of [`Context`], made synchronous so that a template can call them.
#[derive(Clone)]
pub struct Rendering(Arc<Page>);

struct Page {
    shared: SharedRef,
    base: String,
    table: TableId,
    vars: Variables,
    /// Made only for an engine that asks.
    vars_as_json: OnceLock<Value>,
    session: Value,
    locale: usize,
    request: Option<RequestFacts>,
    is_text: bool,
    progress: Mutex<Progress>,
    widgets: Mutex<Widgets>,
}

/// What `Rendering::new` needs besides the context.
pub(super) struct Inputs {
    pub(super) vars: Variables,
    pub(super) session: Value,
    pub(super) locale: usize,
    pub(super) needs_request: bool,
    pub(super) is_text: bool,
}

pub(super) struct RequestFacts {
    pub(super) path: String,
    pub(super) method: http::Method,
    pub(super) route: Option<String>,
    pub(super) query: String,
    pub(super) fields: Value,
    pub(super) url: CurrentUrl,
    local_origin: Option<String>,
}

/// The actions that a template has called `execute` for.
#[derive(Default)]
struct Widgets {
    outputs: BTreeMap<String, String>,
    wanted: Option<String>,
}

#[derive(Clone, Default)]
pub(super) struct Progress {
    content: Option<minijinja::Value>,
    used_session: bool,
    unread: Vec<(String, String)>,
    shown: Vec<(String, String)>,
    exported: BTreeMap<String, minijinja::Value>,
}

impl Rendering {
    pub(super) fn new(cx: &Context, inputs: Inputs) -> Result<Self> {
        let Inputs { vars, session, locale, needs_request, is_text } = inputs;
        let request = needs_request.then(|| RequestFacts {
            path: cx.path().to_owned(),
            method: cx.method().clone(),
            route: cx.route().and_then(|route| route.name.clone()),
            query: cx.query_string().to_owned(),
            fields: cx.query().unwrap_or_default(),
            url: CurrentUrl::of(cx),
            local_origin: cx.local_origin(),
        });
        let unread = if session.is_null() { Vec::new() } else { session.get_path_or(FLASH, Vec::new())? };
        let progress = Progress { unread, ..Progress::default() };
        Ok(Self(Arc::new(Page {
            shared: cx.shared.clone(),
            base: cx.base_path().to_owned(),
            table: cx.table(),
            vars,
            vars_as_json: OnceLock::new(),
            session,
            locale,
            request,
            is_text,
            progress: progress.into(),
            widgets: Mutex::default(),
        })))
    }

    /// The view's variables, as a map.
    pub fn vars(&self) -> &Value {
        self.0.vars_as_json.get_or_init(|| self.0.vars.to_json(&self.0.shared, self.0.locale))
    }

    pub(super) fn variable(&self, name: &str) -> Option<minijinja::Value> {
        self.0.vars.get(name, &self.0.shared, self.0.locale)
    }

    pub(super) fn variable_names(&self) -> BTreeSet<String> {
        self.0.vars.names()
    }

    /// Whether this is for [`Context::render_text`], where the engine must not escape.
    pub fn is_text(&self) -> bool {
        self.0.is_text
    }

    /// For a layout, the markup that it wraps.
    pub fn content(&self) -> Option<String> {
        self.content_as_markup().map(|content| content.to_string())
    }

    pub(super) fn content_as_markup(&self) -> Option<minijinja::Value> {
        lock(&self.0.progress).content.clone()
    }

    /// Like [`Context::url`]. The usual way to link to a route is [`url_for`](Self::url_for).
    pub fn url(&self, pattern: &str, params: impl Serialize) -> Result<String> {
        self.links().url(pattern, encode::pairs(&params)?)
    }

    /// Like [`Context::url_for`].
    pub fn url_for(&self, name: &str, params: impl Serialize) -> Result<String> {
        self.links().url_for(name, encode::pairs(&params)?)
    }

    /// Like [`Context::asset`].
    pub fn asset(&self, path: &str, params: impl Serialize) -> Result<String> {
        self.links().asset(path, encode::pairs(&params)?)
    }

    /// Like [`Context::absolute_url`].
    ///
    /// ```
    /// // What an engine of your own would call for a link in a mail.
    /// fn link_to_post(page: &sitelet::Rendering, id: u64) -> sitelet::Result<String> {
    ///     page.absolute_url(&page.url_for("post", [("id", id)])?)
    /// }
    /// ```
    pub fn absolute_url(&self, path: &str) -> Result<String> {
        let local_origin = self.request().and_then(|request| request.local_origin.as_deref());
        absolute::join(&self.0.shared.config, local_origin, path)
    }

    /// A value of the shared store.
    pub fn store(&self, path: &str) -> Result<Option<Value>> {
        Ok(self.0.shared.store.get(path)?)
    }

    /// A value of the session. It is loaded only if some view has the word `session` or `flash` in it.
    pub fn session(&self, path: &str) -> Result<Option<Value>> {
        lock(&self.0.progress).used_session = true;
        Ok(self.0.session.get_path(path)?)
    }

    /// Like [`Context::take_flash`]. The messages leave the session once rendering has succeeded.
    pub fn take_flash(&self, label: &str) -> Vec<String> {
        self.show(Some(label)).into_iter().map(|(_, message)| message).collect()
    }

    /// Like [`Context::take_all_flash`].
    pub fn take_all_flash(&self) -> Vec<(String, String)> {
        self.show(None)
    }

    /// Like [`Context::escape`].
    pub fn escape(&self, profile: &str, text: &str) -> Result<String> {
        self.0.shared.escape(profile, text)
    }

    /// A template cannot wait. So the first call fails, and the view is rendered again once the action has run.
    pub(super) fn execute(&self, action: &str) -> Result<String> {
        let mut widgets = lock(&self.0.widgets);
        let output = widgets.outputs.get(action).cloned();
        widgets.wanted = output.is_none().then(|| action.to_owned());
        Ok(output.ok_or("the action has yet to run")?)
    }

    pub(super) fn take_wanted_action(&self) -> Option<String> {
        lock(&self.0.widgets).wanted.take()
    }

    pub(super) fn progress(&self) -> Progress {
        lock(&self.0.progress).clone()
    }

    /// Keeps an action's output, and undoes the attempt that asked for it.
    pub(super) fn resume(&self, before: Progress, action: String, output: String) {
        *lock(&self.0.progress) = before;
        lock(&self.0.widgets).outputs.insert(action, output);
    }

    pub(super) fn request(&self) -> Option<&RequestFacts> {
        self.0.request.as_ref()
    }

    pub(crate) fn shared(&self) -> &SharedRef {
        &self.0.shared
    }

    /// The number that the `Localizer` gave.
    pub(crate) fn locale(&self) -> usize {
        self.0.locale
    }

    pub(super) fn translate(&self, id: &str, args: Parameters<'_>) -> Result<String> {
        let localizer: &Localizer = self.0.shared.slots.get().ok_or("tl needs sitelet's \"i18n\" feature")?;
        Ok((localizer.translate)(&self.0.shared, self.0.locale, id, args))
    }

    /// [`url`](Self::url), for a template's call.
    pub(super) fn link(&self, pattern: &str, params: Parameters<'_>) -> Result<String> {
        self.links().url(pattern, encode::members(params)?)
    }

    pub(super) fn link_to_route(&self, name: &str, params: Parameters<'_>) -> Result<String> {
        self.links().url_for(name, encode::members(params)?)
    }

    pub(super) fn link_to_asset(&self, path: &str, params: Parameters<'_>) -> Result<String> {
        self.links().asset(path, encode::members(params)?)
    }

    fn links(&self) -> Links<'_> {
        Links { shared: &self.0.shared, base: &self.0.base, table: self.0.table }
    }

    fn show(&self, label: Option<&str>) -> Vec<(String, String)> {
        let mut progress = lock(&self.0.progress);
        progress.used_session = true;
        let taken: Vec<_> =
            progress.unread.extract_if(.., |(own, _)| label.is_none_or(|label| label == own)).collect();
        progress.shown.extend(taken.clone());
        taken
    }

    pub(super) fn used_session(&self) -> bool {
        lock(&self.0.progress).used_session
    }

    pub(super) fn shown_flash(&self) -> Vec<(String, String)> {
        std::mem::take(&mut lock(&self.0.progress).shown)
    }

    pub(super) fn wrap(&self, content: String) {
        lock(&self.0.progress).content = Some(minijinja::Value::from_safe_string(content));
    }

    pub(crate) fn exported(&self) -> BTreeMap<String, minijinja::Value> {
        std::mem::take(&mut lock(&self.0.progress).exported)
    }

    pub(crate) fn export(&self, variables: BTreeMap<String, minijinja::Value>) {
        lock(&self.0.progress).exported = variables;
    }
}

impl fmt::Debug for Rendering {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Rendering").finish_non_exhaustive()
    }
}
