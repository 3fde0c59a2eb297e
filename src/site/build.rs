//! Flattens a site and its subsites into tables, collecting every mistake on the way.

use super::{Child, Feature, Route, Site};
use crate::app::{
    App, Chain, Endpoint, Mount, RouteId, RouteInfo, Scope, ScopeId, Shared, SharedRef, States, Step, StepId,
};
use crate::config::Config;
use crate::context::BoxedHandler;
use crate::error::StartError;
use crate::request::BodyBudget;
use crate::request::forwarded::Proxies;
use crate::routing::{Pattern, RouterBuilder, TableId, path};
use crate::store::Store;
use crate::sys::CallSite;
use http::{Method, StatusCode};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

pub(crate) fn build(mut site: Site, features: &[&dyn Feature]) -> Result<App, StartError> {
    let config = site.take_config();
    for feature in features {
        feature.prepare(&mut site, &config);
    }
    let base_path = site.take_base_path();
    let proxies = Proxies::new(&config).map_err(|problem| site.problems.push(problem)).unwrap_or_default();
    let log = site.log.clone();
    let mut builder = Builder { features, config: config.clone(), ..Builder::default() };
    if config.vars().as_object().is_some_and(|vars| !vars.is_empty()) {
        builder.store.set("config", config.vars())?;
    }
    let middleware = site.take_middleware();
    builder.add_site(site, Mount::root());
    let first_step = builder.add_chain(Chain::default(), middleware, ScopeId::ROOT).first;
    builder.share_lone_states();
    for warning in builder.warnings {
        log.warn(format_args!("{warning}"));
    }

    let mut shared = Shared {
        steps: builder.steps,
        first_step,
        router: builder.router.finish(),
        endpoints: builder.endpoints,
        scopes: builder.scopes,
        names: builder.named_routes,
        body_budget: BodyBudget::new(config.max_body_memory),
        store: builder.store,
        epoch: Default::default(),
        proxies,
        base_path,
        link_prefix: path::prefix(config.link_prefix.as_deref().unwrap_or_default()),
        config,
        log,
        hooks: Default::default(),
        slots: Default::default(),
    };
    let mut problems = builder.problems;
    for feature in features {
        feature.build(&mut shared, &mut problems);
    }
    // One call can add several routes, and each would report its mistake.
    let mut seen = std::collections::HashSet::new();
    problems.retain(|problem| seen.insert(problem.clone()));
    StartError::check(problems)?;

    let app = App { shared: SharedRef::new(Arc::new(shared), None) };
    for feature in features {
        feature.start(&app)?;
    }
    Ok(app)
}

impl Mount {
    fn root() -> Self {
        Self {
            parent: None,
            table: TableId::default(),
            host: None,
            prefix: Pattern::root(),
            prefix_text: String::new(),
        }
    }

    fn below(mut self, prefix: &str) -> Result<Self, String> {
        self.prefix = self.prefix.join(&Pattern::parse(prefix)?)?;
        self.prefix_text = join_text(&self.prefix_text, prefix).trim_end_matches('/').to_owned();
        Ok(self)
    }
}

fn join_text(prefix: &str, pattern: &str) -> String {
    format!("{prefix}/{}", pattern.strip_prefix('/').unwrap_or(pattern))
}

/// The name in a last segment like `*path`, which is a variable in axum and Express.
fn named_star(pattern: &str) -> Option<&str> {
    let name = pattern.rsplit('/').next()?.strip_prefix('*')?;
    (name.starts_with(char::is_alphabetic) && name.chars().all(|c| c.is_alphanumeric() || c == '_'))
        .then_some(name)
}

#[derive(Default)]
struct Builder<'a> {
    features: &'a [&'a dyn Feature],
    config: Config,
    steps: Vec<Step>,
    router: RouterBuilder,
    endpoints: Vec<Endpoint>,
    scopes: Vec<Scope>,
    store: Store,
    own_states: Vec<States>,
    names: FxHashMap<String, CallSite>,
    named_routes: FxHashMap<String, (RouteId, Pattern)>,
    /// The route that has each table, method and shape of pattern.
    shapes: FxHashMap<(TableId, Option<Method>, String), (RouteId, CallSite)>,
    hosts: FxHashMap<String, CallSite>,
    problems: Vec<String>,
    warnings: Vec<String>,
}

impl Builder<'_> {
    fn problem(&mut self, call_site: CallSite, problem: String) {
        self.problems.push(format!("{call_site}: {problem}"));
    }

    /// Lays out a chain of the steps of `outer`, and then `calls`.
    fn add_chain(
        &mut self,
        outer: Chain,
        calls: impl IntoIterator<Item = BoxedHandler>,
        scope: ScopeId,
    ) -> Chain {
        let first = self.steps.len();
        self.steps.extend_from_within(outer.first.0..outer.first.0 + outer.len);
        for call in calls {
            self.steps.push(Step { call: Some(call), scope, depth: self.steps.len() - first });
        }
        Chain { first: StepId(first), len: self.steps.len() - first }
    }

    fn add_site(&mut self, mut site: Site, mount: Mount) {
        let scope = ScopeId(self.scopes.len());
        site.refuse_settings();
        for feature in self.features {
            feature.add_routes(&mut site, &self.config);
        }
        let prefix = self.router.mount(mount.table, &mount.prefix, scope).unwrap_or_else(|problem| {
            self.problems.push(format!("prefix {:?} {problem}", mount.prefix_text));
            Default::default()
        });
        let (outer_middleware, outer_covering, mut states) =
            match mount.parent.map(|parent| &self.scopes[parent]) {
                Some(outer) => (outer.middleware, outer.covering_middleware, outer.states.clone()),
                None => Default::default(),
            };
        let covering = site.middleware.iter().filter(|own| own.covers_unmatched).map(|own| own.call.clone());
        let covering_middleware = self.add_chain(outer_covering, covering, scope);
        let middleware = self.add_chain(outer_middleware, site.take_middleware(), scope);

        self.problems.extend(site.problems);
        self.store.adopt(site.store);
        states.extend(site.states.clone());
        self.own_states.push(site.states);
        let error_handlers = self.distinct(site.error_handlers);
        self.scopes.push(Scope {
            mount: mount.clone(),
            prefix_len: mount.prefix.depth(),
            prefix,
            error_handlers,
            states,
            middleware,
            covering_middleware,
            slots: site.slots,
        });

        for route in site.routes {
            let (call_site, pattern) = (route.call_site, route.pattern.clone());
            if let Err(problem) = self.add_route(route, &mount, scope) {
                self.problem(call_site, format!("route {pattern:?} {problem}"));
            }
        }
        for child in site.children {
            self.add_child(child, Mount { parent: Some(scope), ..mount.clone() });
        }
    }

    fn add_child(&mut self, Child { pattern, is_host, mut site, call_site }: Child, outer: Mount) {
        let mount = if is_host {
            self.host(&pattern, outer.clone(), call_site)
        } else {
            outer.clone().below(&pattern)
        };
        let base = site.base_path.take().map(|(base, _)| base).unwrap_or_default();
        let mount = mount.and_then(|mount| mount.below(&base)).unwrap_or_else(|problem| {
            self.problem(
                call_site,
                format!("{} {pattern:?} {problem}", if is_host { "host" } else { "subsite" }),
            );
            // The site's own mistakes are still worth reporting, from a table where it clashes with nothing.
            Mount { table: self.router.host(&Pattern::root()).unwrap_or_default(), ..outer }
        });
        self.add_site(site, mount);
    }

    fn host(&mut self, text: &str, mount: Mount, call_site: CallSite) -> Result<Mount, String> {
        if mount.parent != Some(ScopeId::ROOT) {
            return Err("is on a subsite; call host on the outermost site".into());
        }
        let pattern = Pattern::parse_host(text)?;
        if let Some(first) = self.hosts.insert(pattern.shape(), call_site) {
            return Err(format!("was already added at {first}; put both sites' routes in one"));
        }
        Ok(Mount { table: self.router.host(&pattern)?, host: Some(text.to_owned()), ..mount })
    }

    fn add_route(&mut self, route: Route, mount: &Mount, scope: ScopeId) -> Result<(), String> {
        let Route { method, pattern: text, handler, call_site, name, middleware, options } = route;
        let is_reservation = handler.is_none();
        let index = RouteId(self.endpoints.len());
        if let Some(name) = &name
            && let Some(first) = self.names.insert(name.clone(), call_site)
        {
            self.problem(
                call_site,
                format!("route name {name:?} was already given at {first}; choose another"),
            );
        }

        let own = Pattern::parse(&text)?;
        if let Some(name) = named_star(&text) {
            self.warnings.push(format!(
                "{call_site}: in {text:?}, *{name} matches only paths that end in {name:?}; for the rest of the path, write <{name}:path>"
            ));
        }
        let pattern = mount.prefix.join(&own)?;
        self.named_routes.extend(name.clone().map(|name| (name, (index, pattern))));
        let middleware = self.add_chain(self.scopes[scope].middleware, middleware, scope);
        self.steps.push(Step { call: handler, scope, depth: middleware.len });
        let has_default = |name: &str| options.defaults.iter().any(|(key, _)| key == name);
        let mut forms = Vec::new();
        for form in std::iter::successors(Some(own), |form| form.shortened(has_default)) {
            forms.push(mount.prefix.join(&form)?);
            if form.is_root() && !mount.prefix.is_root() && !is_reservation {
                forms.push(mount.prefix.without_slash());
            }
        }
        // A static folder leaves its index page to a route that has been given the same pattern.
        let may_be_taken = is_reservation && text.ends_with('/');
        let (text, host) = (join_text(&mount.prefix_text, &text), mount.host.clone());
        let info = RouteInfo { method: method.clone(), pattern: text, name, host };
        if options.has_no_url {
            forms.clear();
        }
        self.endpoints.push(Endpoint { info, scope, middleware, is_reservation, options });

        for form in forms {
            match self.shapes.entry((mount.table, method.clone(), form.shape())) {
                Entry::Vacant(free) => drop(free.insert((index, call_site))),
                Entry::Occupied(_) if may_be_taken => continue,
                Entry::Occupied(taken) => {
                    let (other, first) = *taken.get();
                    let other = &self.endpoints[other].info;
                    return Err(format!(
                        "duplicates {other}, added at {first}; remove one, or make them differ"
                    ));
                }
            }
            self.router.route(mount.table, method.clone(), &form, index, is_reservation)?;
        }
        Ok(())
    }

    fn distinct(
        &mut self,
        handlers: Vec<(Option<StatusCode>, BoxedHandler, CallSite)>,
    ) -> Vec<(Option<StatusCode>, BoxedHandler)> {
        for (index, (status, _, call_site)) in handlers.iter().enumerate() {
            if let Some((.., first)) = handlers[..index].iter().find(|(other, ..)| other == status) {
                let what = status.map_or("any error".into(), |status| status.as_u16().to_string());
                self.problem(
                    *call_site,
                    format!("a handler for {what} was already added at {first}; remove one"),
                );
            }
        }
        handlers.into_iter().map(|(status, handler, _)| (status, handler)).collect()
    }

    /// State of a type that only one site has is unambiguous, so every site may see it.
    fn share_lone_states(&mut self) {
        for (kind, state) in self.own_states.iter().flatten() {
            if self.own_states.iter().filter(|states| states.contains_key(kind)).count() == 1 {
                self.scopes.iter_mut().for_each(|scope| drop(scope.states.insert(*kind, Arc::clone(state))));
            }
        }
    }
}
