//! The route tables: one tree per method, one set of trees per host.
//!
//! A table also holds reservations. A reservation is a GET pattern with no handler, such as a static folder's. It is
//! ranked among the routes, and keeps less specific ones from its paths, which are left to the fallbacks.

use super::matcher::MatcherCache;
use super::tree::Tree;
use super::{PathMatcher, Pattern, path};
use crate::app::{RouteId, ScopeId};
use http::Method;

/// A host's routes. The default serves the hosts that have none of their own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct TableId(usize);

/// A compiled pattern and what it leads to.
#[derive(Debug)]
struct Entry<T> {
    matcher: PathMatcher,
    /// `None` takes any method.
    method: Option<Method>,
    target: T,
    is_reservation: bool,
}

/// Entries in order of precedence, so that an index is a rank.
#[derive(Debug, Default)]
struct Entries<T>(Vec<Entry<T>>);

impl<T> Entries<T> {
    fn push(
        &mut self,
        pattern: &Pattern,
        method: Option<Method>,
        target: T,
        known: &mut MatcherCache,
    ) -> Result<&mut Entry<T>, String> {
        Ok(self.0.push_mut(Entry {
            matcher: PathMatcher::new(pattern, known)?,
            method,
            target,
            is_reservation: false,
        }))
    }

    /// Between equal patterns HEAD beats GET, a named method beats `any`, and then the first added wins.
    fn sort(&mut self) {
        let vagueness = |entry: &Entry<T>| (entry.method.is_none(), entry.method != Some(Method::HEAD));
        self.0.sort_by(|a, b| (&a.matcher.classes, vagueness(a)).cmp(&(&b.matcher.classes, vagueness(b))));
    }

    /// The tree of the entries that are `wanted`.
    fn tree(&self, wanted: impl Fn(&Entry<T>) -> bool) -> Tree {
        let mut tree = Tree::default();
        for (rank, entry) in self.0.iter().enumerate().filter(|(_, entry)| wanted(entry)) {
            tree.insert(&entry.matcher, rank);
        }
        tree
    }
}

impl<T> Entry<T> {
    /// `None` stands for the methods that no route names.
    fn answers(&self, method: Option<&Method>) -> bool {
        let own = self.method.as_ref();
        let is_get_for_head = own == Some(&Method::GET) && method == Some(&Method::HEAD);
        own.is_none() || own == method || is_get_for_head
    }
}

/// Everything served under one host pattern.
#[derive(Debug, Default)]
struct Table {
    routes: Entries<RouteId>,
    /// Routes and reservations together. GET is first.
    by_method: Vec<(Method, Tree)>,
    other_methods: Tree,
    /// These three explain a miss.
    reservations: Tree,
    routes_of_any_method: Tree,
    routes_of_get: Tree,
    /// Says which site a path without a route falls in.
    mounts: Entries<ScopeId>,
    mount_tree: Tree,
}

impl Table {
    fn compile(&mut self) {
        self.routes.sort();
        self.mounts.sort();
        let mut methods: Vec<&Method> =
            self.routes.0.iter().filter_map(|entry| entry.method.as_ref()).collect();
        methods.sort_by_key(|method| (*method != Method::GET, method.as_str()));
        methods.dedup();
        for method in methods {
            self.by_method.push((method.clone(), self.routes.tree(|entry| entry.answers(Some(method)))));
        }
        self.other_methods = self.routes.tree(|entry| entry.answers(None));
        self.reservations = self.routes.tree(|entry| entry.is_reservation);
        self.routes_of_any_method = self.routes.tree(|entry| !entry.is_reservation);
        self.routes_of_get =
            self.routes.tree(|entry| !entry.is_reservation && entry.answers(Some(&Method::GET)));
        self.mount_tree = self.mounts.tree(|_| true);
    }

    #[inline]
    fn tree(&self, method: &Method) -> &Tree {
        let of = |method: &Method| self.by_method.iter().find(|(known, _)| known == method);
        match of(method) {
            Some((_, tree)) => tree,
            None if method == Method::HEAD
                && let Some((_, tree)) = of(&Method::GET) =>
            {
                tree
            }
            None => &self.other_methods,
        }
    }
}

/// Collects patterns.
pub(crate) struct RouterBuilder(Router, MatcherCache);

impl Default for RouterBuilder {
    fn default() -> Self {
        Self(
            Router { tables: vec![Table::default()], hosts: Entries::default(), host_tree: Tree::default() },
            MatcherCache::default(),
        )
    }
}

impl RouterBuilder {
    /// Opens a table for a host pattern.
    pub(crate) fn host(&mut self, pattern: &Pattern) -> Result<TableId, String> {
        let table = TableId(self.0.tables.len());
        self.0.hosts.push(pattern, None, table, &mut self.1)?;
        self.0.tables.push(Table::default());
        Ok(table)
    }

    pub(crate) fn route(
        &mut self,
        table: TableId,
        method: Option<Method>,
        pattern: &Pattern,
        route: RouteId,
        is_reservation: bool,
    ) -> Result<(), String> {
        self.0.tables[table.0].routes.push(pattern, method, route, &mut self.1)?.is_reservation =
            is_reservation;
        Ok(())
    }

    /// Records that `site` lives under `prefix`. Of two with one prefix, the first keeps its 404s.
    pub(crate) fn mount(
        &mut self,
        table: TableId,
        prefix: &Pattern,
        site: ScopeId,
    ) -> Result<PrefixMatcher, String> {
        let mut own = Entries::default();
        for pattern in prefix.with_descendants() {
            self.0.tables[table.0].mounts.push(&pattern, None, site, &mut self.1)?;
            own.push(&pattern, None, (), &mut self.1)?;
        }
        Ok(PrefixMatcher(own.tree(|_| true), own))
    }

    pub(crate) fn finish(self) -> Router {
        let mut router = self.0;
        router.tables.iter_mut().for_each(Table::compile);
        router.hosts.sort();
        router.host_tree = router.hosts.tree(|_| true);
        router
    }
}

/// Matches a site's prefix and all that is below it.
#[derive(Default)]
pub(crate) struct PrefixMatcher(Tree, Entries<()>);

impl PrefixMatcher {
    /// The pattern that `path` matches, if the prefix holds it.
    pub(crate) fn find(&self, path: &str) -> Option<&PathMatcher> {
        self.0.find(path).map(|rank| &self.1.0[rank].matcher)
    }
}

/// A route that matched.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Match {
    table: TableId,
    rank: usize,
    pub(crate) route: RouteId,
}

/// Why no route matched.
#[derive(Debug, PartialEq)]
pub(crate) enum Miss {
    /// The path has routes under other methods; this is the most specific.
    WrongMethod {
        route: RouteId,
    },
    /// Only the other trailing-slash form has a route.
    OtherSlash,
    /// It has one once its doubled slashes are single.
    DoubledSlash,
    NotFound,
}

#[derive(Debug)]
pub(crate) struct Router {
    tables: Vec<Table>,
    hosts: Entries<TableId>,
    host_tree: Tree,
}

impl Router {
    pub(crate) fn has_hosts(&self) -> bool {
        self.tables.len() > 1
    }

    /// The table that serves a host name, given without its port.
    pub(crate) fn table(&self, host: &str) -> TableId {
        self.host_tree.find(&host_as_path(host)).map_or(TableId::default(), |rank| self.hosts.0[rank].target)
    }

    /// The variables of the host pattern that `host` matches.
    pub(crate) fn host_variables(&self, host: &str) -> Vec<(String, String)> {
        let path = host_as_path(host);
        let Some(rank) = self.host_tree.find(&path) else { return Vec::new() };
        let named = self.hosts.0[rank].matcher.captures(&path).filter(|(name, _)| *name != "*");
        named.map(|(name, value)| (name.to_owned(), value.replace('/', "."))).collect()
    }

    /// The most specific route or reservation for a request.
    #[inline]
    pub(crate) fn find(&self, table: TableId, method: &Method, path: &str) -> Option<Match> {
        self.tables[table.0].tree(method).find(path).map(|rank| self.at(table, rank))
    }

    /// The most specific reservation of a path.
    pub(crate) fn reservation(&self, table: TableId, path: &str) -> Option<Match> {
        self.tables[table.0].reservations.find(path).map(|rank| self.at(table, rank))
    }

    /// Whether a route would take a GET of `path` if there were no reservations.
    #[cfg_attr(core_alone, expect(unused, reason = "for views"))]
    pub(crate) fn get_route(&self, table: TableId, path: &str) -> Option<Match> {
        self.tables[table.0].routes_of_get.find(path).map(|rank| self.at(table, rank))
    }

    #[inline]
    fn at(&self, table: TableId, rank: usize) -> Match {
        Match { table, rank, route: self.tables[table.0].routes.0[rank].target }
    }

    pub(crate) fn matcher(&self, found: Match) -> &PathMatcher {
        &self.tables[found.table.0].routes.0[found.rank].matcher
    }

    /// Routes that are less specific than `rival` do not count.
    pub(crate) fn explain_miss(&self, table: TableId, path: &str, rival: Option<Match>) -> Miss {
        let table = &self.tables[table.0];
        let best = |path: &str| {
            table.routes_of_any_method.find(path).filter(|rank| rival.is_none_or(|rival| *rank < rival.rank))
        };
        if let Some(rank) = best(path) {
            return Miss::WrongMethod { route: table.routes.0[rank].target };
        }
        let other = path::toggle_slash(path);
        let reservation = table.reservations.find(path).unwrap_or(usize::MAX);
        if best(&other).is_some() || table.reservations.find(&other).is_some_and(|rank| rank < reservation) {
            return Miss::OtherSlash;
        }
        let single = path::with_single_slashes(path);
        if single != path && (best(&single).is_some() || best(&path::toggle_slash(&single)).is_some()) {
            Miss::DoubledSlash
        } else {
            Miss::NotFound
        }
    }

    /// The innermost site that `path` falls in.
    pub(crate) fn site_of(&self, table: TableId, path: &str) -> ScopeId {
        let table = &self.tables[table.0];
        table.mount_tree.find(path).map_or(ScopeId::ROOT, |rank| table.mounts.0[rank].target)
    }

    /// The `Allow` header for a path, or for the whole server if that is `*`.
    pub(crate) fn allow(&self, table: TableId, path: &str) -> String {
        let table = &self.tables[table.0];
        // A folder's GET counts only where there is no route at all.
        let has_routes = table.routes_of_any_method.find(path).is_some();
        let counts = |rank: usize| !has_routes || !table.routes.0[rank].is_reservation;
        let answering =
            table.by_method.iter().filter(|(_, tree)| path == "*" || tree.find(path).is_some_and(counts));
        let mut names: Vec<&str> = answering.map(|(method, _)| method.as_str()).chain(["OPTIONS"]).collect();
        if names.contains(&"GET") {
            names.push("HEAD");
        }
        names.sort_unstable();
        names.dedup();
        names.join(", ")
    }
}

fn host_as_path(host: &str) -> String {
    // A host has no escapes, so `%61dmin` must not pass for `admin`.
    path::canonical(
        &format!(".{}", host.strip_suffix('.').unwrap_or(host))
            .to_ascii_lowercase()
            .replace('%', "%25")
            .replace('.', "/"),
    )
}
