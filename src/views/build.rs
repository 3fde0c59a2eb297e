//! The views' part of building a site.

use super::invalid_view::InvalidView;
use super::jinja::{Hook, NewJinja};
use super::{EngineFactory, Views, by_name, dispatch, messages};
use crate::app::{App, RouteId, ScopeId, Shared};
use crate::config::Config;
use crate::error::StartError;
use crate::site::{Feature, Route, Site};
use crate::sys::CallSite;
use crate::sys::folder::Folder;
use crate::sys::sources::Source;
use http::Method;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// In a site's slots before the build.
#[derive(Default)]
pub(super) struct Setup {
    pub(super) sources: Vec<Source>,
    pub(super) layouts: Vec<(String, CallSite)>,
    pub(super) engine: EngineSetup,
}

/// A subsite inherits the engine and hooks of the sites round it.
#[derive(Clone, Default)]
pub(super) struct EngineSetup {
    pub(super) custom: Option<EngineFactory>,
    pub(super) hooks: Vec<Hook>,
    /// Set by the calls that need it, so that a program without views does not link minijinja.
    pub(super) default: Option<NewJinja>,
}

/// In a site's slots after the build.
pub(super) struct SiteViews {
    pub(super) views: Arc<Views>,
    pub(super) has_own_views: bool,
    pub(super) layouts: Vec<String>,
    /// The route of each action.
    pub(super) actions: FxHashMap<String, RouteId>,
    engine: EngineSetup,
}

/// In the options of an action's route.
#[derive(Clone)]
pub(super) struct Action(pub(super) String);

/// In the options of a route whose `Vars` have a view.
#[derive(Clone)]
pub(super) struct RouteView {
    pub(super) name: String,
    /// Who to blame if it is missing. An action may never render its own, so there it is `None`.
    pub(super) needed_by: Option<String>,
}

pub(crate) struct ViewsFeature;

impl Feature for ViewsFeature {
    /// Gives each action its POST, and an `index` its folder.
    fn add_routes(&self, site: &mut Site, _: &Config) {
        for mut route in std::mem::take(&mut site.routes) {
            if route.options.slots.get::<Action>().is_none() {
                site.routes.push(route);
                continue;
            }
            let folder = route.pattern.strip_suffix("/index").map(|folder| format!("{folder}/"));
            for pattern in folder.into_iter().chain([route.pattern.clone()]) {
                for method in [Method::GET, Method::POST] {
                    site.routes.push(Route {
                        method: Some(method),
                        pattern: pattern.clone(),
                        ..route.clone()
                    });
                    route.name = None;
                    route.options.slots.remove::<Action>();
                }
            }
        }
    }

    fn build(&self, shared: &mut Shared, problems: &mut Vec<String>) {
        let mut routes = shared.endpoints.iter().enumerate().peekable();
        let mut claims = by_name::Claims::default();
        for scope in (0..shared.scopes.len()).map(ScopeId) {
            let setup: Setup = shared.scopes[scope].slots.take();
            let outer = shared.scopes[scope].mount.parent.map(|parent| shared.views_of(parent));
            let mut own = setup.compile(outer, &shared.config.view_extension, problems);
            claims.add_site(&own);
            shared.hooks.folders.extend(own.views.folders().filter_map(Folder::on_disk));
            while let Some((index, route)) = routes.next_if(|(_, route)| route.scope == scope) {
                own.actions
                    .extend(route.options.slots.get().map(|Action(name)| (name.clone(), RouteId(index))));
                let slots = &route.options.slots;
                let of_vars = slots.get().map(|RouteView { name, needed_by }| (name, needed_by.as_ref()));
                let of_forms = slots.get().map(|InvalidView { name, needed_by }| (name, Some(needed_by)));
                for (name, needed_by) in of_vars.into_iter().chain(of_forms) {
                    match (own.views.get(name), needed_by) {
                        (Some(view), _) => claims.add(view),
                        (None, Some(route)) => {
                            problems.push(format!(
                                "{route} has the view {name:?}, which is not among the views; add it"
                            ));
                        }
                        (None, None) => {}
                    }
                }
            }
            shared.scopes[scope].slots.insert(own);
        }
        shared.slots.insert(claims);
        shared.hooks.finish_reply = Some(dispatch::finish_reply);
    }

    fn start(&self, app: &App) -> Result<(), StartError> {
        messages::warn_of_unknown(&app.shared);
        if app.config().debug {
            by_name::list_public_views(&app.shared);
        }
        Ok(())
    }
}

impl Shared {
    pub(super) fn views_of(&self, scope: ScopeId) -> &SiteViews {
        self.scopes[scope].slots.get().expect("the build gives every site its views")
    }
}

impl Setup {
    fn compile(self, outer: Option<&SiteViews>, extension: &str, problems: &mut Vec<String>) -> SiteViews {
        let own = self.sources.len();
        let is_same = own == 0 && self.engine.custom.is_none() && self.engine.hooks.is_empty();
        let mut engine = outer.map(|outer| outer.engine.clone()).unwrap_or_default();
        engine.custom = self.engine.custom.or(engine.custom);
        engine.hooks.extend(self.engine.hooks);
        engine.default = self.engine.default.or(engine.default);
        let hooks = engine.hooks.clone();
        let factory = engine.custom.clone().or(engine.default.map(|new| Arc::new(move || new(&hooks)) as _));

        let mut sources = self.sources;
        sources.extend(outer.into_iter().flat_map(|outer| outer.views.sources.iter().cloned()));
        let views = match outer {
            Some(outer) if is_same => Arc::clone(&outer.views),
            _ => Arc::new(Views::new(sources, own, extension, factory, problems)),
        };
        for (layout, call_site) in self.layouts.iter().filter(|(layout, _)| views.get(layout).is_none()) {
            let extension = &views.extension;
            problems.push(format!(
                "{call_site}: the layout {layout:?} is not among the views; add {layout}{extension}"
            ));
        }
        let layouts = match outer {
            Some(outer) if self.layouts.is_empty() => outer.layouts.clone(),
            _ => self.layouts.into_iter().map(|(layout, _)| layout).collect(),
        };
        SiteViews { views, has_own_views: own > 0, layouts, actions: FxHashMap::default(), engine }
    }
}
