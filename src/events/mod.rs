//! Named events, with ordered listeners that can change the payload.

mod built_in;
mod context;
mod lookup;

pub(crate) use built_in::EventsFeature;

use crate::app::App;
use crate::context::Context;
use crate::error::Result;
use crate::sys::exact_numbers;
use crate::sys::unwind::panic_error;
use serde::Serialize;
use serde_json::Value;
use std::collections::HashMap;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, PoisonError, RwLock, RwLockWriteGuard};

/// What a listener or selector may return: `()`, a plain value, or a `sitelet::Result` of anything `Serialize`.
///
/// ```
/// use sitelet::{Event, Outcome, Site};
///
/// fn on_price<R: Outcome + 'static>(site: &Site, listener: fn(&mut Event<'_>) -> R) {
///     site.events().on("price", listener);
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "return `()`, a `Value`, or `Ok(..)` of anything `Serialize`, not `{Self}`"
)]
pub trait Outcome: sealed::Sealed {
    #[doc(hidden)]
    fn into_value(self) -> Result<Value>;
}

mod sealed {
    #[expect(unnameable_types, reason = "it seals `Outcome` and `Done`")]
    pub trait Sealed {}
}

impl<T> sealed::Sealed for Result<T> {}

impl<T: Serialize> Outcome for Result<T> {
    fn into_value(self) -> Result<Value> {
        Ok(exact_numbers::to_value(self?)?)
    }
}

macro_rules! plain_outcomes {
    ($($plain:ty),*) => {$(
        impl sealed::Sealed for $plain {}

        impl Outcome for $plain {
            fn into_value(self) -> Result<Value> {
                Ok(self.into())
            }
        }
    )*};
}
plain_outcomes!((), Value, bool, i32, i64, u64, usize, f64, String, &'static str);

/// What a timer or a WebSocket's closure may return: `()` or `sitelet::Result<()>`.
#[doc = needs!("server")]
///
/// ```
/// use sitelet::{App, Done, Site};
/// use std::time::Duration;
///
/// fn hourly<Job: Future<Output: Done> + Send + 'static>(site: &Site, job: fn(App) -> Job) {
///     site.timers().every(Duration::from_secs(3600), job);
/// }
/// ```
#[cfg(feature = "server")]
#[diagnostic::on_unimplemented(message = "this must return `()` or `sitelet::Result<()>`, not `{Self}`")]
pub trait Done: Outcome + Sized {
    #[doc(hidden)]
    fn into_result(self) -> Result<()> {
        self.into_value().map(drop)
    }
}

#[cfg(feature = "server")]
impl Done for () {}
#[cfg(feature = "server")]
impl Done for Result<()> {}

/// An event being fired, as a listener sees it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Event<'a> {
    /// What the event is about. Later listeners, and whoever fired it, see changes.
    pub payload: Value,
    /// The request, if the event is fired during one.
    pub cx: Option<&'a mut Context>,
    /// The app, unless the event is fired on bare [`Events`].
    pub app: Option<App>,
}

/// What came of firing an event.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fired {
    /// The payload as the last listener left it.
    pub payload: Value,
    /// What each listener returned, in the order they ran.
    pub results: Vec<Value>,
}

type Callback = Arc<dyn Fn(&mut Event<'_>) -> Result<Value> + Send + Sync>;

#[derive(Clone)]
struct Registered {
    call: Callback,
    priority: i32,
    important: bool,
}

/// A site's events. The manual lists those that sitelet fires itself.
///
/// The usual ways to run code round a request or at the start are [`middleware`](crate::Site::middleware) and
/// [`on_start`](crate::Site::on_start). Events are right where plugins must hear from each other.
///
/// ```
/// use sitelet::{Site, json};
///
/// let site = Site::new();
/// site.events().on("price", |event| event.payload["cents"] = json!(90)).priority(10);
/// let fired = site.events().fire("price", json!({"cents": 100}))?;
/// assert_eq!(fired.payload["cents"], 90);
/// # Ok::<(), sitelet::Error>(())
/// ```
#[derive(Default)]
pub struct Events {
    listeners: RwLock<HashMap<String, Arc<[Registered]>>>,
    /// Whether any event on a request's way has a listener, so that other sites skip even the look-up.
    watches_requests: Arc<AtomicBool>,
}

/// A listener that has just been added.
pub struct Listener<'a> {
    events: &'a Events,
    name: String,
    call: Callback,
}

impl Events {
    /// Adds a listener. Listeners run by priority, then in the order added; an error stops the rest.
    pub fn on<R: Outcome>(
        &self,
        name: &str,
        listener: impl Fn(&mut Event<'_>) -> R + Send + Sync + 'static,
    ) -> Listener<'_> {
        let call: Callback = Arc::new(move |event| listener(event).into_value());
        self.edit(name, |list| {
            list.push(Registered { call: Arc::clone(&call), priority: 50, important: false })
        });
        Listener { events: self, name: name.to_owned(), call }
    }

    /// Runs the listeners of `name`. During a request, [`Context::fire`] also gives them the context.
    pub fn fire(&self, name: &str, payload: impl Serialize) -> Result<Fired> {
        self.run(name, Event { payload: exact_numbers::to_value(payload)?, cx: None, app: None })
    }

    pub(crate) fn run(&self, name: &str, mut event: Event<'_>) -> Result<Fired> {
        let listeners = self.of(name).unwrap_or_default();
        let results = listeners.iter().map(|listener| guarded(|| (listener.call)(&mut event)));
        Ok(Fired { results: results.collect::<Result<_>>()?, payload: event.payload })
    }

    pub(crate) fn has_listener(&self, name: &str) -> bool {
        self.of(name).is_some()
    }

    pub(crate) fn adopt(&self, other: Self) {
        for (name, listeners) in other.write().drain() {
            self.edit(&name, |list| list.extend_from_slice(&listeners));
        }
    }

    fn of(&self, name: &str) -> Option<Arc<[Registered]>> {
        self.listeners.read().unwrap_or_else(PoisonError::into_inner).get(name).cloned()
    }

    /// Lists are replaced whole, so that no lock is held while listeners run.
    fn edit(&self, name: &str, change: impl FnOnce(&mut Vec<Registered>)) {
        let mut all = self.write();
        let mut list = all.get(name).map(|list| list.to_vec()).unwrap_or_default();
        change(&mut list);
        list.sort_by_key(|listener| (listener.priority, !listener.important));
        all.insert(name.to_owned(), list.into());
        if name == "error"
            || ["routing.", "dispatch.", "render."].iter().any(|family| name.starts_with(family))
        {
            self.watches_requests.store(true, Relaxed);
        }
    }

    fn write(&self) -> RwLockWriteGuard<'_, HashMap<String, Arc<[Registered]>>> {
        self.listeners.write().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Listener<'_> {
    /// Lower runs earlier. The default is 50.
    pub fn priority(self, priority: i32) -> Self {
        self.change(|listener| listener.priority = priority)
    }

    /// Runs before the ordinary listeners of its priority.
    pub fn important(self) -> Self {
        self.change(|listener| listener.important = true)
    }

    fn change(self, change: impl Fn(&mut Registered)) -> Self {
        self.events.edit(&self.name, |list| {
            list.iter_mut().filter(|known| Arc::ptr_eq(&known.call, &self.call)).for_each(change)
        });
        self
    }
}

impl fmt::Debug for Events {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Events").finish_non_exhaustive()
    }
}

impl fmt::Debug for Listener<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Listener").field(&self.name).finish()
    }
}

/// Runs `work`, turning a panic into a 500.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(panic_error(&*panic)))
}
