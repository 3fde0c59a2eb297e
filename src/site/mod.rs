//! The builder.

mod build;
mod feature;
mod methods;
mod route;
pub(crate) mod settings;

pub(crate) use build::build;
pub(crate) use feature::Feature;
pub use route::Route;

use crate::app::error_mapping::ErrorMappers;
use crate::app::{App, States};
use crate::config::Config;
use crate::context::{BoxedHandler, Handler, Middleware, covers_unmatched, erase_handler, erase_middleware};
use crate::error::StartError;
use crate::response::Reply;
use crate::store::Store;
use crate::sys::{CallSite, Log, Slots};
use http::{Method, StatusCode};
use std::any::TypeId;
use std::fmt;
use std::mem::take;
use std::sync::Arc;

/// A site under construction: routes, middleware, error handlers, state and settings.
///
/// Nothing here fails. [`build`](Self::build) reports all mistakes together, each with its file and line.
///
/// ```
/// use sitelet::Site;
///
/// let mut site = Site::new();
/// site.get("/hello/<name>", async |cx| Ok(format!("Hello, {}!", cx.param::<String>("name")?)));
/// let app = site.build()?;
/// # Ok::<(), sitelet::StartError>(())
/// ```
#[derive(Default)]
pub struct Site {
    pub(crate) routes: Vec<Route>,
    pub(crate) middleware: Vec<SiteMiddleware>,
    /// Features add this, and it runs before the site's own.
    outermost_middleware: Vec<BoxedHandler>,
    error_handlers: Vec<(Option<StatusCode>, BoxedHandler, CallSite)>,
    pub(crate) children: Vec<Child>,
    states: States,
    store: Store,
    base_path: Option<(String, CallSite)>,
    config: Option<(Config, CallSite)>,
    /// What features have been told about this site.
    pub(crate) slots: Slots,
    pub(crate) log: Log,
    pub(crate) problems: Vec<String>,
}

pub(crate) struct SiteMiddleware {
    pub(crate) call: BoxedHandler,
    /// It also runs for the site's 404s and redirects.
    covers_unmatched: bool,
}

pub(crate) struct Child {
    pattern: String,
    is_host: bool,
    pub(crate) site: Site,
    call_site: CallSite,
}

/// # Routes, middleware, subsites and building
impl Site {
    /// An empty site.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a route for every method that has none of its own with this pattern.
    #[track_caller]
    pub fn any<R: Reply + 'static>(
        &mut self,
        pattern: impl AsRef<str>,
        handler: impl Handler<R>,
    ) -> &mut Route {
        self.add(Route::new(None, pattern.as_ref(), erase_handler(handler)))
    }

    /// Adds a route for one method, which need not be a standard one.
    ///
    /// | In a pattern | Matches |
    /// |---|---|
    /// | `<name>` | one or more characters within a segment |
    /// | `<id:int>`, `<id:uuid>`, `<slug:[a-z-]+>` | the same, constrained |
    /// | `<rest:path>` | one or more characters, slashes too |
    /// | `*` | any run, empty or across slashes |
    ///
    /// `{name}` and `:name` mean the same as `<name>`, which is the usual spelling.
    ///
    /// The most specific route wins, whatever the order of adding. From left to right, a literal beats a
    /// mixed segment, then come a constrained variable, a variable and a glob.
    #[track_caller]
    pub fn route<R: Reply + 'static>(
        &mut self,
        method: Method,
        pattern: impl AsRef<str>,
        handler: impl Handler<R>,
    ) -> &mut Route {
        self.add(Route::new(Some(method), pattern.as_ref(), erase_handler(handler)))
    }

    /// Turns your own error type into an [`Error`](crate::Error), before it is logged and before a handler is chosen.
    ///
    /// It applies to a 500 that has an `E` among its causes, as `?` makes one. `None` leaves the error as it is. The
    /// nearest site that maps it wins.
    ///
    /// ```
    /// let mut site = sitelet::Site::new();
    /// site.map_error(|_: &std::num::ParseIntError| sitelet::Error::new(400, "that is no number"));
    /// ```
    pub fn map_error<E: std::error::Error + 'static, R: Into<Option<crate::error::Error>>>(
        &mut self,
        map: impl Fn(&E) -> R + Send + Sync + 'static,
    ) -> &mut Self {
        self.slots.entry::<ErrorMappers>().add(move |error| map(error).into());
        self
    }

    #[cfg_attr(core_alone, expect(unused, reason = "for acme, api and live_reload"))]
    pub(crate) fn outermost_middleware<R: Reply + 'static>(&mut self, middleware: impl Middleware<R>) {
        self.outermost_middleware.insert(0, erase_middleware(middleware));
    }

    fn take_middleware(&mut self) -> impl Iterator<Item = BoxedHandler> + use<> {
        let own = take(&mut self.middleware).into_iter().map(|own| own.call);
        take(&mut self.outermost_middleware).into_iter().chain(own)
    }

    pub(crate) fn add(&mut self, route: Route) -> &mut Route {
        self.routes.push_mut(route)
    }

    /// Adds middleware round all this site's routes, those added earlier too.
    ///
    /// It runs in the order written, outermost site first. The root site's runs before routing, so it sees
    /// every request and can [change the path](crate::Context::set_path). A subsite's does not see its 404s, unless it
    /// is wrapped in [`cover_unmatched`](crate::cover_unmatched).
    ///
    /// ```
    /// let mut site = sitelet::Site::new();
    /// site.middleware(async |cx, next| {
    ///     let response = next.run(cx).await;
    ///     println!("{} {} {}", cx.method(), cx.path(), response.status());
    ///     response
    /// });
    /// ```
    pub fn middleware<R: Reply + 'static>(&mut self, middleware: impl Middleware<R>) -> &mut Self {
        let covers_unmatched = covers_unmatched(&middleware);
        self.middleware.push(SiteMiddleware { call: erase_middleware(middleware), covers_unmatched });
        self
    }

    /// Mounts another site under a prefix, which may have variables.
    ///
    /// It brings its middleware, error handlers, state, store keys and timers.
    ///
    /// ```
    /// use sitelet::Site;
    ///
    /// let mut site = Site::new();
    /// let mut admin = Site::new();
    /// admin.get("/users", async |_| "This is /admin/users");
    /// site.subsite("/admin", admin);
    /// ```
    #[track_caller]
    pub fn subsite(&mut self, prefix: impl Into<String>, site: Self) -> &mut Self {
        self.children.push(Child {
            pattern: prefix.into(),
            is_host: false,
            site,
            call_site: CallSite::here(),
        });
        self
    }

    /// Gives the hosts that match a pattern, such as `*.example.com` or `<user>.example.com`, to another site.
    ///
    /// This site's middleware still runs for them, but its routes do not. Letter case and port are ignored.
    ///
    /// ```
    /// use sitelet::Site;
    ///
    /// let mut site = Site::new();
    /// let mut blog = Site::new();
    /// blog.get("/", async |cx| cx.param::<String>("user"));
    /// site.host("<user>.example.com", blog);
    /// ```
    #[track_caller]
    pub fn host(&mut self, pattern: impl Into<String>, site: Self) -> &mut Self {
        self.children.push(Child {
            pattern: pattern.into(),
            is_host: true,
            site,
            call_site: CallSite::here(),
        });
        self
    }

    /// Shares a value with handlers, which get it by type from [`Context::state`](crate::Context::state).
    #[track_caller]
    pub fn state<T: Send + Sync + 'static>(&mut self, value: T) -> &mut Self {
        if self.states.insert(TypeId::of::<T>(), Arc::new(value)).is_some() {
            let (here, name) = (CallSite::here(), std::any::type_name::<T>());
            self.problems
                .push(format!("{here}: the site already has state of type {name}; wrap one in a new type"));
        }
        self
    }

    /// Answers the failures of one status, here and in subsites without a handler of their own.
    ///
    /// The handler reads [`Context::error`](crate::Context::error). Its reply keeps the error's status unless
    /// it sets another.
    ///
    /// ```
    /// let mut site = sitelet::Site::new();
    /// site.error(404, async |cx| format!("Nothing at {}", cx.path()));
    /// ```
    #[track_caller]
    pub fn error<R: Reply + 'static>(
        &mut self,
        status: impl TryInto<StatusCode>,
        handler: impl Handler<R>,
    ) -> &mut Self {
        let here = CallSite::here();
        match status.try_into() {
            Ok(status) => self.error_handlers.push((Some(status), erase_handler(handler), here)),
            Err(_) => self
                .problems
                .push(format!("{here}: the error handler's status is not valid; use one like 404")),
        }
        self
    }

    /// Answers the failures for which this site has no [`error`](Self::error) handler.
    #[track_caller]
    pub fn any_error<R: Reply + 'static>(&mut self, handler: impl Handler<R>) -> &mut Self {
        self.error_handlers.push((None, erase_handler(handler), CallSite::here()));
        self
    }

    /// The store that all requests will share.
    ///
    /// The usual way to share a value is [`state`](Self::state), which keeps its Rust type.
    pub fn store(&self) -> &Store {
        &self.store
    }

    /// Checks the site and freezes it.
    pub fn build(self) -> Result<App, StartError> {
        build(self, crate::FEATURES)
    }
}

impl fmt::Debug for Site {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Site").field("routes", &self.routes).finish_non_exhaustive()
    }
}
