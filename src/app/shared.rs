//! A built site: the read-only tables that every request consults.

use super::hooks::Hooks;
use super::{Chain, RouteId, ScopeId, StepId};
use crate::config::Config;
use crate::context::BoxedHandler;
use crate::error::{Error, Result};
use crate::routing::{Pattern, PrefixMatcher, Router, TableId};
use crate::store::Store;
use crate::sys::{Log, Slots};
use http::{Extensions, Method, StatusCode};
use rustc_hash::FxHashMap;
use std::any::{Any, TypeId, type_name};
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

pub(crate) type States = FxHashMap<TypeId, Arc<dyn Any + Send + Sync>>;

#[cfg_attr(core_alone, expect(unused, reason = "for features, which use `slots` and `names`"))]
pub(crate) struct Shared {
    /// Every chain, one after another. The last is the root site's middleware, and past its end comes routing.
    pub(crate) steps: Vec<Step>,
    /// Where every request starts.
    pub(crate) first_step: StepId,
    pub(crate) router: Router,
    pub(crate) endpoints: Vec<Endpoint>,
    /// One per site; the root is first.
    pub(crate) scopes: Vec<Scope>,
    pub(crate) names: FxHashMap<String, (RouteId, Pattern)>,
    pub(crate) base_path: String,
    pub(crate) link_prefix: String,
    pub(crate) config: Config,
    pub(crate) body_budget: Arc<crate::request::BodyBudget>,
    pub(crate) store: Store,
    /// A feature counts this up to learn later whether something happened before or after a request began.
    pub(crate) epoch: AtomicU64,
    pub(crate) proxies: crate::request::forwarded::Proxies,
    pub(crate) log: Log,
    pub(crate) hooks: Hooks,
    /// Features' state for the whole app.
    pub(crate) slots: Slots,
}

/// A middleware or a handler.
#[derive(Clone)]
pub(crate) struct Step {
    /// `None` ends a reservation's chain, where the fallbacks take over.
    pub(crate) call: Option<BoxedHandler>,
    pub(crate) scope: ScopeId,
    /// Its place in its chain.
    pub(crate) depth: usize,
}

pub(crate) struct Endpoint {
    pub(crate) info: RouteInfo,
    pub(crate) scope: ScopeId,
    /// Its sites' middleware, less the root's, and then its own. The handler is the step after these.
    pub(crate) middleware: Chain,
    /// It has no handler, and only keeps its paths for a [fallback](super::unmatched).
    #[cfg_attr(core_alone, expect(unused, reason = "for api and files"))]
    pub(crate) is_reservation: bool,
    pub(crate) options: RouteOptions,
}

#[derive(Clone, Default)]
pub(crate) struct RouteOptions {
    pub(crate) defaults: Vec<(String, String)>,
    pub(crate) max_request_len: Option<usize>,
    pub(crate) max_upload_len: Option<u64>,
    /// Only other code can run it.
    pub(crate) has_no_url: bool,
    /// Features' own options, by type.
    #[cfg_attr(core_alone, expect(unused, reason = "for features"))]
    pub(crate) slots: Extensions,
}

/// What one site contributes to requests that fall in it.
pub(crate) struct Scope {
    pub(crate) mount: Mount,
    /// The segments of the site's prefix.
    pub(crate) prefix_len: usize,
    pub(crate) prefix: PrefixMatcher,
    /// `None` takes any status.
    pub(crate) error_handlers: Vec<(Option<StatusCode>, BoxedHandler)>,
    /// The site's own state and all that it inherits.
    pub(crate) states: States,
    /// Its own middleware and that of the sites round it, less the root's.
    pub(crate) middleware: Chain,
    /// The part of that which also runs for a 404 or a redirect.
    pub(crate) covering_middleware: Chain,
    /// Features' state for this site.
    pub(crate) slots: Slots,
}

/// Where a site stands among those round it.
#[derive(Clone)]
pub(crate) struct Mount {
    pub(crate) parent: Option<ScopeId>,
    /// The route table of its host.
    pub(crate) table: TableId,
    pub(crate) host: Option<String>,
    pub(crate) prefix: Pattern,
    pub(crate) prefix_text: String,
}

impl Step {
    /// A site's middleware has a step in each chain that it is part of.
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        self.call.as_ref().zip(other.call.as_ref()).is_some_and(|(one, other)| Arc::ptr_eq(one, other))
    }
}

impl Shared {
    pub(crate) fn state<T: Send + Sync + 'static>(&self, scope: ScopeId) -> Result<Arc<T>> {
        let state = self.scopes[scope].states.get(&TypeId::of::<T>());
        state.and_then(|state| Arc::clone(state).downcast().ok()).ok_or_else(|| {
            if self.scopes[scope].states.contains_key(&TypeId::of::<Arc<T>>()) {
                let name = type_name::<T>();
                return format!("there is no state of type {name}, but there is an Arc<{name}>; ask for that, or give site.state the value itself").into();
            }
            Error::from(format!(
                "there is no state of type {}; add it with site.state(value)",
                type_name::<T>()
            ))
        })
    }

    /// A scope, and then those round it.
    pub(crate) fn outwards_from(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| self.scopes[scope].mount.parent)
    }

    /// The handler nearest to `scope` for `status`, and the scope that it belongs to.
    pub(crate) fn error_handler(
        &self,
        scope: ScopeId,
        status: StatusCode,
    ) -> Option<(&BoxedHandler, ScopeId)> {
        self.outwards_from(scope).find_map(|scope| {
            let of = |wanted| self.scopes[scope].error_handlers.iter().find(|(status, _)| *status == wanted);
            of(Some(status)).or_else(|| of(None)).map(|(_, handler)| (handler, scope))
        })
    }
}

/// A route, as [`App::routes`](crate::App::routes) lists it. It displays as `GET /notes/<id> (note)`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RouteInfo {
    /// `None` for a route added with `any`.
    pub method: Option<Method>,
    /// The pattern as written, after the prefixes of the sites that hold it.
    pub pattern: String,
    /// The name for `url_for`.
    pub name: Option<String>,
    /// The host pattern, for a route of a site added with `host`.
    pub host: Option<String>,
}

impl fmt::Display for RouteInfo {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let method = self.method.as_ref().map_or("ANY", Method::as_str);
        write!(out, "{method} {}{}", self.host.as_deref().unwrap_or_default(), self.pattern)?;
        self.name.iter().try_for_each(|name| write!(out, " ({name})"))
    }
}
