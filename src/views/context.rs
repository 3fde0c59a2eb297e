//! Rendering views and layouts.

use super::jinja::{Jinja, NewJinja};
use super::localizer::Localizer;
use super::rendering::Inputs;
use super::variables::Variables;
use super::{Compiled, Rendering, Views, excerpts, serializer};
use crate::app::ScopeId;
use crate::context::{BoxFuture, Context};
use crate::error::Result;
use crate::response::Html;
use crate::sys::{Undo, text_file};
use bytes::Bytes;
use minijinja::Value;
use serde::Serialize;
use serde_json::json;
use std::path::Path;
use std::sync::Arc;

/// In a request's slots, in place of its site's.
struct Layouts(Vec<String>);

/// In a request's slots: how many templates are waiting for an action.
#[derive(Default)]
struct WidgetDepth(usize);

const MAX_WIDGET_DEPTH: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    Html,
    Text,
}

/// What to render.
#[derive(Clone, Copy)]
pub(super) enum Subject<'a> {
    Page(&'a str),
    Partial(&'a str),
    /// With the engine for a site that has none.
    File {
        name: &'a str,
        source: &'a str,
        spare: NewJinja,
    },
}

/// # Views
impl Context {
    /// Renders a view alone, without layouts. It sees `vars` and the locals, less names that start with `_`.
    #[doc = needs!("views")]
    ///
    /// For a page, the usual way is to return [`Vars`](crate::Vars) from a route with
    /// [`.view(..)`](crate::Route::view). This method is right for a fragment, such as one row of a table.
    ///
    /// ```
    /// use sitelet::{Site, json};
    ///
    /// let mut site = Site::new();
    /// site.view("_row", "<li>{{ name }}</li>");
    /// site.get("/row", async |cx| cx.render("_row", json!({"name": "Al"})).await);
    /// ```
    ///
    /// # Errors
    ///
    /// 500 if there is no such view, or if the template fails.
    pub async fn render(&mut self, view: &str, vars: impl Serialize) -> Result<Html> {
        let vars = serializer::to_value(&vars)?;
        self.draw(Subject::Partial(view), Format::Html, vars).await.map(Html)
    }

    /// Renders a view inside the layouts, as a reply of [`Vars`](crate::Vars) does.
    #[doc = needs!("views")]
    ///
    /// The usual way is to return [`Vars`](crate::Vars) from a route with [`.view(..)`](crate::Route::view). This
    /// method is right in an error handler, which has no view of its own.
    ///
    /// ```
    /// use sitelet::Site;
    ///
    /// let mut site = Site::new();
    /// site.view("_missing", "<h1>There is no such page</h1>");
    /// site.error(404, async |cx| cx.render_page("_missing", ()).await);
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`render`](Self::render).
    pub async fn render_page(&mut self, view: &str, vars: impl Serialize) -> Result<Html> {
        let vars = serializer::to_value(&vars)?;
        self.draw(Subject::Page(view), Format::Html, vars).await.map(Html)
    }

    /// Renders any file as a view, without layouts. It is compiled at each call, and must not be a client's.
    #[doc = needs!("views")]
    ///
    /// For a page, the usual way is to return [`Vars`](crate::Vars) from a route with
    /// [`.view(..)`](crate::Route::view). This method is right for a template that is in no folder of views.
    #[inline]
    pub async fn render_file(&mut self, path: impl AsRef<Path>, vars: impl Serialize) -> Result<Html> {
        let vars = serializer::to_value(&vars)?;
        self.draw_file(path.as_ref(), None, Format::Html, vars).await.map(Html)
    }

    /// Renders a view as plain text, such as a mail: without layouts, and with nothing escaped.
    #[doc = needs!("views")]
    ///
    /// `view` can also be a file with another extension in a folder of views, such as `mail/welcome.txt`. It must not be
    /// a client's text.
    #[inline]
    pub async fn render_text(&mut self, view: &str, vars: impl Serialize) -> Result<String> {
        let vars = serializer::to_value(&vars)?;
        let (views, compiled) = self.views(self.scope)?;
        let is_view = file_of(view, &[], views, &compiled).is_ok();
        let folder = views.folders().find(|folder| !is_view && folder.has_file(view)).cloned();
        match folder {
            Some(folder) => {
                let bytes = folder.compiled_file(view).map(|file| file.bytes.clone());
                self.draw_file(&folder.path.join(view), bytes, Format::Text, vars).await
            }
            None => self.draw(Subject::Partial(view), Format::Text, vars).await,
        }
    }

    /// Reads the file, unless its `bytes` are compiled in.
    #[inline]
    async fn draw_file(
        &mut self,
        path: &Path,
        bytes: Option<Bytes>,
        format: Format,
        vars: Value,
    ) -> Result<String> {
        let name = path.display().to_string();
        let source = match bytes {
            Some(bytes) => text_file::decode(&bytes),
            #[cfg(feature = "server")]
            None => text_file::decode(&self.files().read(path).await?),
            #[cfg(not(feature = "server"))]
            None => Ok(text_file::read(path)?),
        };
        let source = source.map_err(|problem| format!("{name}: {problem}"))?;
        self.draw(Subject::File { name: &name, source: &source, spare: Jinja::boxed }, format, vars).await
    }

    /// Sets this request's layouts, outermost first, in place of the site's. `[]` turns them off.
    #[doc = needs!("views")]
    pub fn set_layouts<'a>(&mut self, layouts: impl IntoIterator<Item = &'a str>) {
        self.slots.insert(Layouts(layouts.into_iter().map(str::to_owned).collect()));
    }

    pub(super) fn views(&self, scope: ScopeId) -> Result<(&Views, Arc<Compiled>)> {
        let views = &self.shared.views_of(scope).views;
        Ok((views, views.current(self.config())?))
    }

    pub(super) async fn draw(&mut self, subject: Subject<'_>, format: Format, vars: Value) -> Result<String> {
        let (Subject::Page(name) | Subject::Partial(name) | Subject::File { name, .. }) = subject;
        let mut vars = Variables::new(self, vars)?;
        let payload = |cx: &Self| json!({"view": name, "vars": vars.to_json(&cx.shared, cx.view_locale().0)});
        if let Some(payload) = self.announce("render.before", payload)?
            && let Some(left) = payload.get("vars")
        {
            vars = vars.as_left(left, &self.shared, self.view_locale().0);
        }
        let shared = self.shared.clone();
        let own = shared.views_of(self.scope);
        let (views, compiled) = (&own.views, own.views.current(&shared.config)?);
        let is_file = matches!(subject, Subject::File { .. });
        let needs_session = compiled.uses_session || is_file;
        let session =
            if needs_session { self.unnoted_session().data().await? } else { serde_json::Value::Null };
        let (locale, tags) = self.view_locale();
        let tags: Vec<String> = tags.into_iter().map(str::to_owned).collect();
        let (needs_request, is_text) = (compiled.uses_request || is_file, format == Format::Text);
        let page = Rendering::new(self, Inputs { vars, session, locale, needs_request, is_text })?;

        let engine = compiled.engine.as_deref();
        let render = |name: &str| {
            let file = file_of(name, &tags, views, &compiled)?;
            let output = engine.ok_or("the site has no views")?.render(&file, &page);
            output.map_err(
                |error| if shared.config.debug { excerpts::of_rendering(error, views) } else { error },
            )
        };
        let render_subject = || match subject {
            Subject::File { source, spare, .. } => engine.map_or_else(
                || spare(&[]).render_source(name, source, &page),
                |engine| engine.render_source(name, source, &page),
            ),
            _ => render(name),
        };
        let mut output = self.with_widgets(&page, render_subject).await?;
        let chosen = self.slots.get().map(|Layouts(chosen)| chosen.clone());
        let layouts = chosen.as_ref().unwrap_or(&own.layouts);
        for layout in layouts.iter().rev().filter(|_| matches!(subject, Subject::Page(_))) {
            page.wrap(output);
            output = self.with_widgets(&page, || render(layout)).await?;
        }

        if page.used_session() {
            self.note_cookies_used();
        }
        let payload =
            self.announce("render.after", |_| json!({"view": name, "output": output}))?.unwrap_or_default();
        // Nobody reads the answer to a HEAD, or the 404 for a browser's `/favicon.ico`.
        let is_missing = self.in_error_handler && self.error().is_some_and(|error| error.status() == 404);
        let shown = page.shown_flash();
        if !shown.is_empty() && self.method() != http::Method::HEAD && !is_missing {
            self.session().drop_flash(&shown).await?;
        }
        Ok(payload["output"].as_str().map_or(output, str::to_owned))
    }

    /// Renders one template, running each action that it asks for with `execute`.
    async fn with_widgets(
        &mut self,
        page: &Rendering,
        render: impl Fn() -> Result<String>,
    ) -> Result<String> {
        loop {
            let before = page.progress();
            let output = render();
            let Some(action) = page.take_wanted_action() else { return output };
            let Html(widget) = self.run_widget(&action).await?;
            page.resume(before, action, widget);
        }
    }

    fn run_widget<'a>(&'a mut self, action: &'a str) -> BoxFuture<'a, Result<Html>> {
        Box::pin(async move {
            let depth = self.slots.entry::<WidgetDepth>().0;
            if depth == MAX_WIDGET_DEPTH {
                return Err(format!(
                    "execute({action:?}) is nested {depth} deep; does a view execute itself?"
                )
                .into());
            }
            *self.slots.entry() = WidgetDepth(depth + 1);
            let deeper = Undo { value: self, undo: |cx: &mut Self| *cx.slots.entry() = WidgetDepth(depth) };
            deeper.value.execute(action).await
        })
    }

    /// The number of the request's locale, and the tags of the views to try for it.
    fn view_locale(&self) -> (usize, Vec<&str>) {
        self.shared.slots.get::<Localizer>().map(|localizer| (localizer.choose)(self)).unwrap_or_default()
    }
}

/// The engine's name for a view, in the first of the locales `tags` that it has a version for.
fn file_of(view: &str, tags: &[String], views: &Views, compiled: &Compiled) -> Result<String> {
    let (view, extension) = (view.strip_suffix(&views.extension).unwrap_or(view), &views.extension);
    let translated =
        tags.iter().map(|tag| [view, ".", tag].concat()).find(|name| compiled.views.contains_key(name));
    match translated.as_deref().or(compiled.views.contains_key(view).then_some(view)) {
        Some(name) => Ok([name, extension].concat()),
        None => {
            Err(format!("there is no view {view:?}; add {view}{extension} to a folder given to site.views")
                .into())
        }
    }
}
