//! Setting up actions, views and layouts.

use super::jinja::{Hook, Jinja, NewJinja};
use super::{EngineFactory, ViewEngine, Views};
use crate::app::compiled::Pages;
use crate::config::Config;
use crate::context::Handler;
use crate::context::handler::erase_handler;
use crate::response::Reply;
use crate::site::{CallSite, Route, Site};
use crate::sys::sources::Source;
use http::Method;
use std::borrow::Cow;
use std::panic::Location;
use std::path::Path;
use std::sync::Arc;

#[derive(Default)]
pub(crate) struct PageSetup {
    sources: Vec<Source>,
    layouts: Vec<(String, CallSite)>,
    engine: Engine,
}

/// A subsite inherits the engine and hooks of the sites round it.
#[derive(Clone, Default)]
pub(crate) struct Engine {
    custom: Option<EngineFactory>,
    hooks: Vec<Hook>,
    /// Set by the calls that need it, so that a program without views does not link minijinja.
    default: Option<NewJinja>,
}

/// # Views and actions
impl Site {
    /// Adds a folder of views. Of several, the first that has a view supplies it.
    ///
    /// Each view is also served by its name, as `/user/add`, unless a route has that path, it is a
    /// [layout](Self::layout), or a part of the name starts with `_`. The setting `serve_views_by_name` turns that off.
    #[track_caller]
    pub fn views(&mut self, folder: impl AsRef<Path>) -> &mut Self {
        self.pages.engine.default = Some(Jinja::boxed);
        self.pages.sources.push(Source::Folder(folder.as_ref().to_owned(), Location::caller()));
        self
    }

    /// Adds one view from text, such as `include_str!`, at this place in the list of folders.
    #[track_caller]
    pub fn view(&mut self, name: &str, source: impl Into<Cow<'static, str>>) -> &mut Self {
        self.pages.engine.default = Some(Jinja::boxed);
        self.pages.sources.push(Source::Embedded(name.to_owned(), source.into(), Location::caller()));
        self
    }

    /// Wraps pages in a view, which receives them as `content`. Each further layout goes inside the last.
    #[track_caller]
    pub fn layout(&mut self, name: impl Into<String>) -> &mut Self {
        self.pages.layouts.push((name.into(), CallSite::here()));
        self
    }

    /// Adds a handler on GET and POST `/name`, whose [`Vars`](crate::Vars) render the view of that name.
    ///
    /// `index` also answers for its folder. A name with a part that starts with `_` has no URL, and is for
    /// [`execute`](crate::Context::execute).
    ///
    /// Change things only when `cx.method()` is POST. Any site can link to the GET with a query that
    /// [`cx.input`](crate::Context::input) reads, and [`csrf`](crate::middleware::csrf) does not stop that.
    ///
    /// ```
    /// use sitelet::{Site, Vars, json};
    ///
    /// let mut site = Site::new();
    /// site.view("hello", "Hello, {{ name }}!");
    /// site.action("hello", async |cx| Ok(Vars(json!({"name": cx.input::<String>("name").await?}))));
    /// ```
    #[track_caller]
    pub fn action<R: Reply + 'static>(&mut self, name: &str, handler: impl Handler<R>) -> &mut Route {
        let name = name.trim_start_matches('/');
        let route = self.add(Route::new(Some(Method::GET), &format!("/{name}"), erase_handler(handler)));
        (route.action, route.view) = (Some(name.to_owned()), Some(name.to_owned()));
        route
    }

    /// Sets up the minijinja environment, to add filters, functions and globals.
    pub fn minijinja(
        &mut self,
        set_up: impl Fn(&mut minijinja::Environment<'static>) + Send + Sync + 'static,
    ) -> &mut Self {
        self.pages.engine.default = Some(Jinja::boxed);
        self.pages.engine.hooks.push(Arc::new(set_up));
        self
    }

    /// Renders with another engine. `new` makes an empty one, at the start and at each reload.
    pub fn view_engine<E: ViewEngine>(&mut self, new: impl Fn() -> E + Send + Sync + 'static) -> &mut Self {
        self.pages.engine.custom = Some(Arc::new(move || Box::new(new())));
        self
    }

    /// Gives each action its routes.
    pub(crate) fn route_actions(&mut self) {
        for mut route in std::mem::take(&mut self.routes) {
            let Some(name) = route.action.clone() else {
                self.routes.push(route);
                continue;
            };
            route.has_url = !name.split('/').any(|part| part.starts_with('_'));
            let alias = route.pattern.clone();
            let folder = alias.strip_suffix("/index").map(|folder| format!("{folder}/"));
            for pattern in folder.into_iter().chain([alias]) {
                for method in [Method::GET, Method::POST] {
                    self.routes.push(Route {
                        method: Some(method),
                        pattern: pattern.clone(),
                        ..route.clone()
                    });
                    (route.name, route.action) = (None, None);
                }
            }
        }
    }
}

impl PageSetup {
    /// Compiles the site's views. `engine` comes in as the outer site's and goes out as this one's.
    pub(crate) fn compile(
        self,
        outer: Option<&Pages>,
        engine: &mut Engine,
        config: &Config,
        problems: &mut Vec<String>,
    ) -> Pages {
        let own = self.sources.len();
        let is_same = own == 0 && self.engine.custom.is_none() && self.engine.hooks.is_empty();
        engine.custom = self.engine.custom.or(engine.custom.take());
        engine.hooks.extend(self.engine.hooks);
        engine.default = self.engine.default.or(engine.default);
        let hooks = engine.hooks.clone();
        let factory = engine.custom.clone().or(engine.default.map(|new| Arc::new(move || new(&hooks)) as _));

        let inherited = outer.into_iter().flat_map(|outer| outer.views.sources.iter().cloned());
        let views = match outer.filter(|_| is_same) {
            Some(outer) => Arc::clone(&outer.views),
            None => Arc::new(Views::new(
                self.sources.into_iter().chain(inherited).collect(),
                own,
                &config.view_extension,
                factory,
                problems,
            )),
        };
        for (layout, call_site) in self.layouts.iter().filter(|(layout, _)| views.get(layout).is_none()) {
            problems.push(format!(
                "{call_site}: the layout {layout:?} is not among the views; add {layout}{}",
                views.extension
            ));
        }
        let layouts: Vec<String> = self.layouts.into_iter().map(|(layout, _)| layout).collect();
        let layouts = outer.filter(|_| layouts.is_empty()).map_or(layouts, |outer| outer.layouts.clone());
        Pages { views, has_own_views: own > 0, layouts, actions: Default::default(), view_step: 0 }
    }
}
