//! Rendering views and layouts.

use super::jinja::{Jinja, NewJinja};
use super::localizer::Localizer;
use super::{Compiled, Rendering, Views};
use crate::context::Context;
use crate::error::Result;
use crate::response::Html;
use crate::sys::text_file;
use serde::Serialize;
use serde_json::{Map, Value, json};
use std::path::Path;
use std::sync::Arc;

/// In a request's slots, in place of its site's.
struct Layouts(Vec<String>);

/// What to render.
#[derive(Clone, Copy)]
enum Subject<'a> {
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
    pub async fn render(&mut self, view: &str, vars: impl Serialize) -> Result<Html> {
        let vars = serde_json::to_value(vars)?;
        self.draw(Subject::Partial(view), vars).await
    }

    /// Renders a view inside the layouts, as an action's [`Vars`](crate::Vars) does.
    pub async fn render_page(&mut self, view: &str, vars: impl Serialize) -> Result<Html> {
        let vars = serde_json::to_value(vars)?;
        self.draw(Subject::Page(view), vars).await
    }

    /// Renders any file as a view, without layouts. It is compiled at each call, and must not be a client's.
    #[inline]
    pub async fn render_file(&mut self, path: impl AsRef<Path>, vars: impl Serialize) -> Result<Html> {
        let (name, vars) = (path.as_ref().display().to_string(), serde_json::to_value(vars)?);
        #[cfg(feature = "server")]
        let source = text_file::decode(&self.files().read(path).await?)
            .map_err(|problem| format!("{name}: {problem}"))?;
        #[cfg(not(feature = "server"))]
        let source = text_file::read(path.as_ref())?;
        self.draw(Subject::File { name: &name, source: &source, spare: Jinja::boxed }, vars).await
    }

    /// Sets this request's layouts, outermost first, in place of the site's. `[]` turns them off.
    pub fn set_layouts<'a>(&mut self, layouts: impl IntoIterator<Item = &'a str>) {
        self.slots.insert(Layouts(layouts.into_iter().map(str::to_owned).collect()));
    }

    pub(super) fn views(&self, scope: usize) -> Result<(&Views, Arc<Compiled>)> {
        let views = &self.site.views_of(scope).views;
        Ok((views, views.current(self.config().debug)?))
    }

    async fn draw(&mut self, subject: Subject<'_>, vars: Value) -> Result<Html> {
        let (Subject::Page(name) | Subject::Partial(name) | Subject::File { name, .. }) = subject;
        let mut vars = self.visible(vars)?;
        if let Some(mut payload) = self.announce("render.before", |_| json!({"view": name, "vars": vars}))? {
            vars = payload.get_mut("vars").map_or(vars, Value::take);
        }
        let (views, compiled) = self.views(self.scope)?;
        let needs_session = compiled.uses_session || matches!(subject, Subject::File { .. });
        let session = if needs_session {
            self.unnoted_session().get("").await?.unwrap_or_default()
        } else {
            Value::Null
        };
        let (locale, tags) = self.localizer().map(|localizer| (localizer.choose)(self)).unwrap_or_default();
        let page = Rendering::new(self, vars, session, locale)?;

        let engine = compiled.engine.as_deref();
        let render = |name: &str| {
            let file = file_of(name, &tags, views, &compiled)?;
            engine.ok_or("the site has no views")?.render(&file, &page)
        };
        let mut output = match subject {
            Subject::File { source, spare, .. } => engine.map_or_else(
                || spare(&[]).render_source(name, source, &page),
                |engine| engine.render_source(name, source, &page),
            )?,
            _ => render(name)?,
        };
        let layouts = self.slots.get().map_or(&self.site.views_of(self.scope).layouts, |Layouts(own)| own);
        for layout in layouts.iter().rev().filter(|_| matches!(subject, Subject::Page(_))) {
            page.wrap(output);
            output = render(layout)?;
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
        Ok(Html(payload["output"].as_str().map_or(output, str::to_owned)))
    }

    /// The variables over the locals, less the private ones.
    fn visible(&self, vars: Value) -> Result<Value> {
        const SHAPES: &str = "a view's variables must be a struct, a map, a list of pairs or ()";
        let mut all = Map::new();
        if let Some(localizer) = self.localizer() {
            all.extend((localizer.vars)(self));
        }
        all.extend(
            self.locals
                .get()
                .and_then(|locals| locals.get::<Map<_, _>>("").ok())
                .flatten()
                .unwrap_or_default(),
        );
        match vars {
            Value::Null => {}
            Value::Object(vars) => all.extend(vars),
            Value::Array(pairs) => {
                for mut pair in pairs {
                    let Some([Value::String(name), value]) = pair.as_array_mut().map(Vec::as_mut_slice)
                    else {
                        return Err(SHAPES.into());
                    };
                    all.insert(std::mem::take(name), value.take());
                }
            }
            _ => return Err(SHAPES.into()),
        }
        all.retain(|name, _| !name.starts_with('_'));
        Ok(all.into())
    }

    fn localizer(&self) -> Option<&Localizer> {
        self.site.slots.get()
    }
}

/// The engine's name for a view, in the first of the locales `tags` that it has a version for.
fn file_of(view: &str, tags: &[&str], views: &Views, compiled: &Compiled) -> Result<String> {
    let (view, extension) = (view.strip_suffix(&views.extension).unwrap_or(view), &views.extension);
    let mut names = tags.iter().map(|tag| format!("{view}.{tag}")).chain([view.to_owned()]);
    match names.find(|name| compiled.views.contains_key(name)) {
        Some(name) => Ok(name + extension),
        None => {
            Err(format!("there is no view {view:?}; add {view}{extension} to a folder given to site.views")
                .into())
        }
    }
}
