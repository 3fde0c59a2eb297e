//! Flattens a site and its subsites into tables, collecting every mistake on the way.

use super::settings::Settings;
use super::{CallSite, Child, Route, Site};
use crate::app::compiled::{CompiledSite, Endpoint, Scope, SiteRef, States, Step};
use crate::app::unmatched::wrong_method;
use crate::app::{App, RouteInfo};
use crate::context::handler::{BoxedHandler, erase_handler};
use crate::error::StartError;
use crate::response::Escapes;
use crate::routing::{Pattern, RouterBuilder};
use crate::store::Store;
use http::{Method, StatusCode};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::mem::take;
use std::sync::Arc;

pub(super) fn build(mut site: Site) -> Result<App, StartError> {
    let Settings { config, base_path, proxies } = site.take_settings();
    let log = site.log.clone();
    let mut builder = Builder { config: config.clone(), ..Builder::default() };
    if config.vars().as_object().is_some_and(|vars| !vars.is_empty()) {
        builder.store.set("config", config.vars())?;
    }
    builder.steps.extend(take(&mut site.middleware).into_iter().map(|call| Step::Call { call, scope: 0 }));
    builder.steps.push(Step::Route);
    builder.add_site(site, Mount::root());
    builder.share_lone_states();

    let mut site = CompiledSite {
        steps: builder.steps,
        router: builder.router.finish(),
        endpoints: builder.endpoints,
        scopes: builder.scopes,
        names: builder.named_routes,
        body_budget: crate::request::budget::BodyBudget::new(config.max_body_memory),
        store: builder.store,
        epoch: Default::default(),
        #[cfg(feature = "server")]
        files: crate::files::Files::new(&config),
        escapes: builder.escapes,
        proxies,
        #[cfg(feature = "views")]
        view_claims: builder.view_claims,
        base_path,
        config,
        log,
        hooks: Default::default(),
        slots: Default::default(),
    };
    let mut problems = builder.problems;
    for feature in crate::FEATURES {
        feature.build(&mut site, &mut problems);
    }
    // One call can add several routes, and each would report its mistake.
    let mut seen = std::collections::HashSet::new();
    problems.retain(|problem| seen.insert(problem.clone()));
    StartError::check(problems)?;

    let app = App { site: SiteRef::new(Arc::new(site)) };
    #[cfg(feature = "views")]
    if app.config().debug {
        crate::views::dispatch::list_public_views(&app.site);
    }
    for feature in crate::FEATURES {
        feature.start(&app)?;
    }
    Ok(app)
}

/// What a site inherits from those round it.
#[derive(Clone)]
struct Mount {
    parent: Option<usize>,
    table: usize,
    host: Option<String>,
    prefix: Pattern,
    prefix_text: String,
    /// The middleware of the enclosing sites, less the root's.
    chain: Vec<Step>,
    #[cfg(feature = "views")]
    engine: crate::views::site::Engine,
}

impl Mount {
    fn root() -> Self {
        Self {
            parent: None,
            table: 0,
            host: None,
            prefix: Pattern::root(),
            prefix_text: String::new(),
            chain: Vec::new(),
            #[cfg(feature = "views")]
            engine: Default::default(),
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

#[derive(Default)]
struct Builder {
    #[cfg_attr(not(feature = "views"), allow(dead_code))]
    config: crate::config::Config,
    steps: Vec<Step>,
    router: RouterBuilder,
    endpoints: Vec<Endpoint>,
    scopes: Vec<Scope>,
    store: Store,
    escapes: Escapes,
    #[cfg(feature = "views")]
    view_claims: crate::views::Claims,
    own_states: Vec<States>,
    names: FxHashMap<String, CallSite>,
    named_routes: FxHashMap<String, (usize, Pattern)>,
    /// The route that has each table, method and shape of pattern.
    shapes: FxHashMap<(usize, Option<Method>, String), (usize, CallSite)>,
    hosts: FxHashMap<String, CallSite>,
    problems: Vec<String>,
}

impl Builder {
    fn problem(&mut self, call_site: CallSite, problem: String) {
        self.problems.push(format!("{call_site}: {problem}"));
    }

    fn add_site(&mut self, mut site: Site, mut mount: Mount) {
        let scope = self.scopes.len();
        site.refuse_settings();
        for feature in crate::FEATURES {
            feature.add_routes(&mut site);
        }
        #[cfg(feature = "views")]
        site.route_actions();
        #[cfg(feature = "server")]
        site.route_static_dirs();
        self.problems.extend(site.problems);
        self.escapes.adopt(site.escapes);
        self.store.adopt(site.store);
        if let Err(problem) = self.router.mount(mount.table, &mount.prefix, scope) {
            self.problems.push(format!("prefix {:?} {problem}", mount.prefix_text));
        }
        mount.chain.extend(site.middleware.into_iter().map(|call| Step::Call { call, scope }));

        let mut states = mount.parent.map(|parent| self.scopes[parent].states.clone()).unwrap_or_default();
        states.extend(site.states.clone());
        self.own_states.push(site.states);
        let error_handlers = self.distinct(site.error_handlers);
        let wrong_method_step = self.add_chain(&mount, [erase_handler(wrong_method)], scope);
        #[cfg(feature = "views")]
        let pages = {
            let outer = mount.parent.map(|parent| &self.scopes[parent].pages);
            let pages = site.pages.compile(outer, &mut mount.engine, &self.config, &mut self.problems);
            self.view_claims.folders.extend(pages.views.folders());
            let layouts = pages.layouts.iter().filter_map(|layout| pages.views.get(layout));
            self.view_claims.files.extend(layouts.map(|view| view.identity.clone()));
            let view_step = self.add_chain(&mount, [erase_handler(crate::views::dispatch::serve)], scope);
            crate::app::compiled::Pages { view_step, ..pages }
        };
        self.scopes.push(Scope {
            parent: mount.parent,
            prefix_len: mount.prefix.depth(),
            #[cfg(feature = "views")]
            mounted: (mount.table, mount.host.clone().unwrap_or_default(), mount.prefix_text.clone()),
            error_handlers,
            states,
            wrong_method_step,
            slots: site.slots,
            #[cfg(feature = "views")]
            pages,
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
        if mount.parent != Some(0) {
            return Err("is on a subsite; call host on the outermost site".into());
        }
        let pattern = Pattern::parse_host(text)?;
        if let Some(first) = self.hosts.insert(pattern.shape(), call_site) {
            return Err(format!("was already added at {first}; put both sites' routes in one"));
        }
        Ok(Mount { table: self.router.host(&pattern)?, host: Some(text.to_owned()), ..mount })
    }

    fn add_route(&mut self, route: Route, mount: &Mount, scope: usize) -> Result<(), String> {
        let Route { method, pattern: text, handler, call_site, name, defaults, middleware, yields, .. } =
            route;
        let index = self.endpoints.len();
        if let Some(name) = &name
            && let Some(first) = self.names.insert(name.clone(), call_site)
        {
            self.problem(
                call_site,
                format!("route name {name:?} was already given at {first}; choose another"),
            );
        }

        let own = Pattern::parse(&text)?;
        let pattern = mount.prefix.join(&own)?;
        self.named_routes.extend(name.clone().map(|name| (name, (index, pattern))));
        let first_step = self.add_chain(mount, middleware.into_iter().chain([handler]), scope);
        let has_default = |name: &str| defaults.iter().any(|(key, _)| key == name);
        let mut forms = Vec::new();
        for form in std::iter::successors(Some(own), |form| form.shortened(has_default)) {
            forms.push(mount.prefix.join(&form)?);
            if form.is_root() && !mount.prefix.is_root() && !yields {
                forms.push(mount.prefix.without_slash());
            }
        }
        let (text, host) = (join_text(&mount.prefix_text, &text), mount.host.clone());
        let info = RouteInfo { method: method.clone(), pattern: text, name, host };
        #[cfg(feature = "views")]
        self.claim_view(route.action, route.view.as_deref(), scope, route.needs_view)?;
        let (max_request_len, has_url) = (route.max_request_len, route.has_url);
        self.endpoints.push(Endpoint {
            info,
            defaults,
            max_request_len,
            max_upload_len: route.max_upload_len,
            has_url,
            is_static: route.is_static,
            scope,
            first_step,
            #[cfg(feature = "views")]
            view: route.view,
        });

        for form in forms.into_iter().filter(|_| has_url) {
            match self.shapes.entry((mount.table, method.clone(), form.shape())) {
                Entry::Vacant(free) => drop(free.insert((index, call_site))),
                Entry::Occupied(_) if yields => continue,
                Entry::Occupied(taken) => {
                    let (other, first) = *taken.get();
                    let other = &self.endpoints[other].info;
                    return Err(format!(
                        "duplicates {other}, added at {first}; remove one, or make them differ"
                    ));
                }
            }
            self.router.route(mount.table, method.clone(), &form, index)?;
        }
        Ok(())
    }

    /// Records the action and view of the route about to be added.
    #[cfg(feature = "views")]
    fn claim_view(
        &mut self,
        action: Option<String>,
        view: Option<&str>,
        scope: usize,
        is_needed: bool,
    ) -> Result<(), String> {
        let pages = &mut self.scopes[scope].pages;
        pages.actions.extend(action.map(|name| (name, self.endpoints.len())));
        let Some(name) = view else { return Ok(()) };
        match pages.views.get(name) {
            Some(view) => self.view_claims.files.extend([view.identity.clone()]),
            None if is_needed => {
                return Err(format!("has the view {name:?}, which is not among the views; add it"));
            }
            None => {}
        }
        Ok(())
    }

    /// Lays out the mount's middleware and then `calls`, and gives the first step.
    fn add_chain(
        &mut self,
        mount: &Mount,
        calls: impl IntoIterator<Item = BoxedHandler>,
        scope: usize,
    ) -> usize {
        let first = self.steps.len();
        self.steps.extend(mount.chain.iter().cloned());
        self.steps.extend(calls.into_iter().map(|call| Step::Call { call, scope }));
        first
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
