//! What a handler calls, one file per topic.

mod body;
mod covering;
mod handler;
mod params;
mod request;
pub(crate) mod response;
pub(crate) mod target;
mod values;

pub use covering::cover_unmatched;
pub(crate) use covering::covers_unmatched;
#[cfg_attr(core_alone, expect(unused, reason = "for api"))]
pub(crate) use handler::{BoxFuture, BoxedHandler, Call, CallWith, Rest, erase_handler, erase_middleware};
pub use handler::{Handler, Middleware, Next};

use crate::app::{RouteId, ScopeId, SharedRef, StepId};
use crate::config::Config;
use crate::error::{Error, Result};
use crate::request::{BodyShare, Origin, RequestBody};
use crate::response::outgoing::Outgoing;
use crate::response::{Body, Response};
use crate::store::Store;
use crate::sys::Slots;
use http::HeaderValue;
use http::request::Parts;
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use target::Target;

/// One request. A handler reads it here, sets headers for the response, and reaches the site's state.
///
/// Nothing is parsed until it is asked for.
///
/// ```
/// use sitelet::Site;
///
/// let mut site = Site::new();
/// site.post("/rooms/<room>", async |cx| {
///     let room: String = cx.param("room")?;
///     let message = cx.text().await?;
///     cx.set_status(201);
///     Ok(format!("{message} was sent to {room}"))
/// });
/// ```
pub struct Context {
    pub(crate) shared: SharedRef,
    pub(crate) head: Parts,
    pub(crate) origin: Origin,
    pub(crate) target: Target,
    /// The site whose code is running.
    pub(crate) scope: ScopeId,
    /// The innermost middleware or handler that is running.
    pub(crate) step: Option<StepId>,
    /// The steps that wait for a route which they have started from inside.
    pub(crate) waiting_steps: Vec<StepId>,
    /// The route that is running.
    pub(crate) running: Option<RouteId>,
    /// Set by `method_override`: it is called once, between the route's middleware and its handler.
    pub(crate) before_handler: Option<fn(&mut Context, Next) -> BoxFuture<'_, Response>>,
    pub(crate) outgoing: Outgoing,
    pub(crate) error: Option<Error>,
    pub(crate) in_error_handler: bool,
    /// The response may depend on the request's cookies, which caches must be told.
    pub(crate) used_cookies: AtomicBool,
    pub(crate) body: RequestBody,
    /// Covers the body, and all that has been made from it and kept.
    pub(crate) body_share: Option<Box<BodyShare>>,
    locals: OnceLock<Box<Store>>,
    /// It goes into the locals when they are first used, which most requests never do.
    request_id: Option<HeaderValue>,
    /// The site's `epoch` when the request began.
    #[cfg_attr(core_alone, expect(unused, reason = "for session"))]
    pub(crate) epoch: u64,
    /// Features' state for this request.
    pub(crate) slots: Slots,
}

/// # The site
impl Context {
    /// On the heap from the start, since a request's future is moved several times before it runs. Allocating first saves a copy.
    #[inline]
    pub(crate) fn boxed(shared: SharedRef, head: Parts, body: Body, origin: Origin) -> Box<Self> {
        Box::write(
            Box::new_uninit(),
            Self {
                target: Target::of(&head.uri, origin.base_path(&shared.base_path), &shared.config),
                epoch: shared.epoch.load(Ordering::Relaxed),
                body: RequestBody::new(body, origin.depth > 0),
                shared,
                head,
                origin,
                scope: ScopeId::ROOT,
                step: None,
                waiting_steps: Vec::new(),
                running: None,
                before_handler: None,
                outgoing: Outgoing::default(),
                error: None,
                in_error_handler: false,
                used_cookies: AtomicBool::new(false),
                body_share: None,
                locals: OnceLock::new(),
                request_id: None,
                slots: Slots::default(),
            },
        )
    }

    /// The value of this type given to [`Site::state`](crate::Site::state), by the nearest site that has one.
    ///
    /// ```
    /// use sitelet::Site;
    ///
    /// let mut site = Site::new();
    /// site.state(String::from("My shop"));
    /// site.get("/", async |cx| Ok(format!("Welcome to {}", cx.state::<String>()?)));
    /// ```
    ///
    /// # Errors
    ///
    /// 500 if there is no state of that type.
    pub fn state<T: Send + Sync + 'static>(&self) -> Result<Arc<T>> {
        self.shared.state(self.scope)
    }

    /// The store that all requests share.
    ///
    /// The usual way to share a value is [`state`](Self::state), which keeps its Rust type.
    pub fn store(&self) -> &Store {
        &self.shared.store
    }

    /// A store that lasts for this request, and whose values views can see.
    ///
    /// The usual way for middleware to leave a value for a handler is [`insert`](Self::insert). Use the locals only for
    /// values that views must see.
    pub fn locals(&self) -> &Store {
        self.locals.get_or_init(|| {
            let id = self.request_id.as_ref().and_then(|id| id.to_str().ok());
            Box::new(id.map_or_else(Store::new, |id| serde_json::json!({"request_id": id}).into()))
        })
    }

    /// `None` if nothing has been put there.
    pub(crate) fn used_locals(&self) -> Option<&Store> {
        (self.request_id.is_some() || self.locals.get().is_some()).then(|| self.locals())
    }

    /// The id that [`trace`](crate::middleware::trace) or [`access_log`](crate::middleware::access_log) gave this request.
    ///
    /// Views have it as the local `request_id`, and a server error is logged with it.
    pub fn request_id(&self) -> Option<String> {
        match self.used_locals()?.get("request_id").ok()?? {
            serde_json::Value::String(id) => Some(id),
            other => (!other.is_null()).then(|| other.to_string()),
        }
    }

    /// Gives the request an id of your own. Text that cannot go in a header is a 500.
    pub fn set_request_id(&mut self, id: impl TryInto<HeaderValue>) -> Result<()> {
        let id = id
            .try_into()
            .ok()
            .filter(|id| id.as_bytes().is_ascii())
            .ok_or("a request id must be printable ASCII")?;
        match self.locals.get() {
            Some(locals) => locals.set("request_id", id.to_str()?)?,
            None => self.request_id = Some(id),
        }
        Ok(())
    }

    /// The site's settings.
    pub fn config(&self) -> &Config {
        &self.shared.config
    }
}

impl fmt::Debug for Context {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Context")
            .field("method", self.method())
            .field("path", &self.path())
            .finish_non_exhaustive()
    }
}
