//! Setting up actions, views and layouts.

use super::ViewEngine;
use super::build::{Action, RouteView, Setup};
use super::jinja::Jinja;
use crate::context::{Handler, erase_handler};
use crate::response::Reply;
use crate::site::{Route, Site};
use crate::sys::CallSite;
use crate::sys::folder::Folder;
use crate::sys::sources::Source;
use http::Method;
use std::borrow::Cow;
use std::sync::Arc;

/// # Views and actions
impl Site {
    /// Adds a folder of views. Of several, the first that has a view supplies it.
    #[doc = needs!("views")]
    ///
    /// Each view is also served by its name, as `/user/add`, unless a route has that path, it is a
    /// [layout](Self::layout), or a part of the name starts with `_`. The setting `serve_views_by_name` turns that off.
    ///
    /// ```
    /// use sitelet::Site;
    ///
    /// let mut site = Site::new();
    /// site.views("views").layout("_layout");
    /// ```
    #[track_caller]
    pub fn views(&mut self, folder: impl Into<Folder>) -> &mut Self {
        self.views_setup().engine.default = Some(Jinja::boxed);
        self.views_setup().sources.push(Source::Folder(folder.into(), CallSite::here()));
        self
    }

    /// Adds one view from text, such as `include_str!`, at this place in the list of folders.
    #[doc = needs!("views")]
    #[track_caller]
    pub fn view(&mut self, name: &str, source: impl Into<Cow<'static, str>>) -> &mut Self {
        self.views_setup().engine.default = Some(Jinja::boxed);
        self.views_setup().sources.push(Source::Text(name.to_owned(), source.into(), CallSite::here()));
        self
    }

    /// Wraps pages in a view, which receives them as `content`. Each further layout goes inside the last.
    #[doc = needs!("views")]
    #[track_caller]
    pub fn layout(&mut self, name: impl Into<String>) -> &mut Self {
        self.views_setup().layouts.push((name.into(), CallSite::here()));
        self
    }

    /// Adds a handler on GET and POST `/name`, whose [`Vars`](crate::Vars) render the view of that name.
    #[doc = needs!("views")]
    ///
    /// The usual way is a route with [`.view(..)`](Route::view), which answers only the method that you choose.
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
        route.options.has_no_url = name.split('/').any(|part| part.starts_with('_'));
        route.options.slots.insert(Action(name.to_owned()));
        route.options.slots.insert(RouteView { name: name.to_owned(), needed_by: None });
        route
    }

    /// Sets up the minijinja environment, to add filters, functions and globals.
    #[doc = needs!("views")]
    pub fn minijinja(
        &mut self,
        set_up: impl Fn(&mut minijinja::Environment<'static>) + Send + Sync + 'static,
    ) -> &mut Self {
        self.views_setup().engine.default = Some(Jinja::boxed);
        self.views_setup().engine.hooks.push(Arc::new(set_up));
        self
    }

    /// Renders with another engine. `new` makes an empty one, at the start and at each reload.
    #[doc = needs!("views")]
    pub fn view_engine<E: ViewEngine>(&mut self, new: impl Fn() -> E + Send + Sync + 'static) -> &mut Self {
        self.views_setup().engine.custom = Some(Arc::new(move || Box::new(new())));
        self
    }

    fn views_setup(&mut self) -> &mut Setup {
        self.slots.entry()
    }
}

impl Route {
    /// Names the view that this route's [`Vars`](crate::Vars) render. That view is then not served by name.
    #[doc = needs!("views")]
    pub fn view(&mut self, name: impl Into<String>) -> &mut Self {
        let needed_by = Some(format!("{}: route {:?}", self.call_site, self.pattern));
        self.options.slots.insert(RouteView { name: name.into(), needed_by });
        self
    }
}
