//! What a view can see of its request while it renders.

use super::localizer::Localizer;
use crate::app::SiteRef;
use crate::context::Context;
use crate::context::urls::Links;
use crate::error::Result;
use crate::session::accessors::FLASH;
use crate::store::KeyPath;
use crate::sys::lock;
use serde::Serialize;
use serde_json::Value;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex};

/// One view and its layouts being rendered, as a [`ViewEngine`](crate::ViewEngine) sees it.
///
/// Its methods are those of [`Context`], made synchronous so that a template can call them.
#[derive(Clone)]
pub struct Rendering(Arc<Page>);

struct Page {
    site: SiteRef,
    base: String,
    vars: Value,
    session: Value,
    locale: usize,
    progress: Mutex<Progress>,
}

#[derive(Default)]
struct Progress {
    content: Option<String>,
    used_session: bool,
    unread: Vec<(String, String)>,
    shown: Vec<(String, String)>,
    exported: BTreeMap<String, minijinja::Value>,
}

impl Rendering {
    pub(super) fn new(cx: &Context, vars: Value, session: Value, locale: usize) -> Result<Self> {
        let progress = Progress { unread: session.get_path_or(FLASH, Vec::new())?, ..Progress::default() };
        Ok(Self(Arc::new(Page {
            site: cx.site.clone(),
            base: cx.base_path().to_owned(),
            vars,
            session,
            locale,
            progress: progress.into(),
        })))
    }

    /// The view's variables, as a map.
    pub fn vars(&self) -> &Value {
        &self.0.vars
    }

    /// For a layout, the markup that it wraps.
    pub fn content(&self) -> Option<String> {
        lock(&self.0.progress).content.clone()
    }

    /// Like [`Context::url`].
    pub fn url(&self, pattern: &str, params: impl Serialize) -> Result<String> {
        self.links().url(pattern, &params)
    }

    /// Like [`Context::url_for`].
    pub fn url_for(&self, name: &str, params: impl Serialize) -> Result<String> {
        self.links().url_for(name, &params)
    }

    /// Like [`Context::asset`].
    pub fn asset(&self, path: &str, params: impl Serialize) -> Result<String> {
        self.links().asset(path, &params)
    }

    /// A value of the shared store.
    pub fn store(&self, path: &str) -> Result<Option<Value>> {
        Ok(self.0.site.store.get(path)?)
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
        self.0.site.escapes.apply(profile, text)
    }

    pub(crate) fn site(&self) -> &SiteRef {
        &self.0.site
    }

    /// The number that the `Localizer` gave.
    pub(crate) fn locale(&self) -> usize {
        self.0.locale
    }

    pub(super) fn translate(&self, id: &str, args: Value) -> Result<String> {
        let localizer: &Localizer = self.0.site.slots.get().ok_or("tl needs sitelet's \"i18n\" feature")?;
        Ok((localizer.translate)(self, id, args))
    }

    fn links(&self) -> Links<'_> {
        Links { site: &self.0.site, base: &self.0.base }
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
        lock(&self.0.progress).content = Some(content);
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
