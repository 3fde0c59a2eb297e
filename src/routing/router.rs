//! The route tables: one tree per method, one set of trees per host.

use super::matcher::MatcherCache;
use super::tree::Tree;
use super::{PathMatcher, Pattern, path};
use http::Method;
use std::borrow::Cow;

/// A compiled pattern and the caller's number for what it leads to.
#[derive(Debug)]
struct Entry {
    matcher: PathMatcher,
    /// `None` takes any method.
    method: Option<Method>,
    target: usize,
    /// It matches paths that it may have nothing for, as a static folder does.
    is_weak: bool,
}

/// Entries in order of precedence, so that an index is a rank.
#[derive(Debug, Default)]
struct Entries(Vec<Entry>);

impl Entries {
    fn push(
        &mut self,
        pattern: &Pattern,
        method: Option<Method>,
        target: usize,
        known: &mut MatcherCache,
    ) -> Result<&mut Entry, String> {
        Ok(self.0.push_mut(Entry {
            matcher: PathMatcher::new(pattern, known)?,
            method,
            target,
            is_weak: false,
        }))
    }

    /// Between equal patterns HEAD beats GET, a named method beats `any`, and then the first added wins.
    fn sort(&mut self) {
        let vagueness = |entry: &Entry| (entry.method.is_none(), entry.method != Some(Method::HEAD));
        self.0.sort_by(|a, b| (&a.matcher.classes, vagueness(a)).cmp(&(&b.matcher.classes, vagueness(b))));
    }

    /// The tree of all entries that answer `method`.
    fn tree(&self, method: Option<&Method>, with_weak: bool) -> Tree {
        let mut tree = Tree::default();
        for (rank, entry) in self.0.iter().enumerate().filter(|(_, entry)| with_weak || !entry.is_weak) {
            let own = entry.method.as_ref();
            if own.is_none() || own == method || (own, method) == (Some(&Method::GET), Some(&Method::HEAD)) {
                tree.insert(&entry.matcher, rank);
            }
        }
        tree
    }
}

#[derive(Debug, Default)]
struct MethodTrees {
    methods: Vec<(Method, Tree)>,
    other_methods: Tree,
}

impl MethodTrees {
    fn new(routes: &Entries, with_weak: bool) -> Self {
        let mut methods: Vec<&Method> = routes.0.iter().filter_map(|entry| entry.method.as_ref()).collect();
        methods.sort_by_key(|method| (*method != Method::GET, method.as_str()));
        methods.dedup();
        Self {
            methods: methods
                .into_iter()
                .map(|method| (method.clone(), routes.tree(Some(method), with_weak)))
                .collect(),
            other_methods: routes.tree(None, with_weak),
        }
    }

    #[inline]
    fn tree(&self, method: &Method) -> &Tree {
        match self.methods.iter().find(|(known, _)| known == method) {
            Some((_, tree)) => tree,
            // GET sorts first.
            None => self
                .methods
                .first()
                .filter(|(first, _)| method == Method::HEAD && first == Method::GET)
                .map_or(&self.other_methods, |(_, tree)| tree),
        }
    }

    /// The rank of the most specific route for `path`, under any method.
    fn best(&self, path: &str) -> Option<usize> {
        let trees = self.methods.iter().map(|(_, tree)| tree).chain([&self.other_methods]);
        trees.filter_map(|tree| tree.find(path)).min()
    }
}

/// Everything served under one host pattern.
#[derive(Debug, Default)]
struct Table {
    routes: Entries,
    all: MethodTrees,
    /// Only in a table that has weak routes.
    without_weak: Option<MethodTrees>,
    /// Says which site a path without a route falls in.
    mounts: Entries,
    mount_tree: Tree,
}

impl Table {
    fn compile(&mut self) {
        self.routes.sort();
        self.mounts.sort();
        self.all = MethodTrees::new(&self.routes, true);
        let has_weak = self.routes.0.iter().any(|entry| entry.is_weak);
        self.without_weak = has_weak.then(|| MethodTrees::new(&self.routes, false));
        self.mount_tree = self.mounts.tree(None, true);
    }

    fn firm(&self) -> &MethodTrees {
        self.without_weak.as_ref().unwrap_or(&self.all)
    }
}

/// Collects patterns. Table 0 serves the hosts that have none of their own.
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
    /// Opens a table for a host pattern and gives its number.
    pub(crate) fn host(&mut self, pattern: &Pattern) -> Result<usize, String> {
        let table = self.0.tables.len();
        self.0.hosts.push(pattern, None, table, &mut self.1)?;
        self.0.tables.push(Table::default());
        Ok(table)
    }

    pub(crate) fn route(
        &mut self,
        table: usize,
        method: Option<Method>,
        pattern: &Pattern,
        route: usize,
        is_weak: bool,
    ) -> Result<(), String> {
        self.0.tables[table].routes.push(pattern, method, route, &mut self.1)?.is_weak = is_weak;
        Ok(())
    }

    /// Records that `site` lives under `prefix`. Of two with one prefix, the first keeps it.
    pub(crate) fn mount(&mut self, table: usize, prefix: &Pattern, site: usize) -> Result<(), String> {
        prefix.with_descendants().iter().try_for_each(|pattern| {
            self.0.tables[table].mounts.push(pattern, None, site, &mut self.1).map(drop)
        })
    }

    pub(crate) fn finish(self) -> Router {
        let mut router = self.0;
        router.tables.iter_mut().for_each(Table::compile);
        router.hosts.sort();
        router.host_tree = router.hosts.tree(None, true);
        router
    }
}

/// A route that matched.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Match {
    table: usize,
    rank: usize,
    pub(crate) route: usize,
}

impl Match {
    pub(crate) fn outranks(self, other: Self) -> bool {
        self.rank < other.rank
    }
}

/// Why no route matched.
#[derive(Debug)]
pub(crate) enum Miss {
    /// The path has routes under other methods; this is the most specific.
    WrongMethod {
        route: usize,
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
    hosts: Entries,
    host_tree: Tree,
}

impl Router {
    pub(crate) fn has_hosts(&self) -> bool {
        self.tables.len() > 1
    }

    /// The table that serves a host name, given without its port.
    pub(crate) fn table(&self, host: &str) -> usize {
        self.host_tree.find(&host_as_path(host)).map_or(0, |rank| self.hosts.0[rank].target)
    }

    /// The variables of the host pattern that `host` matches.
    pub(crate) fn host_variables(&self, host: &str) -> Vec<(String, String)> {
        let path = host_as_path(host);
        let Some(rank) = self.host_tree.find(&path) else { return Vec::new() };
        let named = self.hosts.0[rank].matcher.captures(&path).filter(|(name, _)| *name != "*");
        named.map(|(name, value)| (name.to_owned(), value.replace('/', "."))).collect()
    }

    #[inline]
    pub(crate) fn find(&self, table: usize, method: &Method, path: &str) -> Option<Match> {
        let rank = self.tables[table].all.tree(method).find(path)?;
        Some(Match { table, rank, route: self.tables[table].routes.0[rank].target })
    }

    pub(crate) fn matcher(&self, found: Match) -> &PathMatcher {
        &self.tables[found.table].routes.0[found.rank].matcher
    }

    /// Whether a route that is not weak takes this request.
    pub(crate) fn has_firm(&self, table: usize, method: &Method, path: &str) -> bool {
        self.tables[table].firm().tree(method).find(path).is_some()
    }

    /// The most specific route for `path` that is not weak, under any method.
    pub(crate) fn find_firm(&self, table: usize, path: &str) -> Option<Match> {
        let rank = self.tables[table].firm().best(path)?;
        Some(Match { table, rank, route: self.tables[table].routes.0[rank].target })
    }

    /// A weak route counts only for the slash that its prefix lacks.
    pub(crate) fn explain_miss(&self, table: usize, path: &str) -> Miss {
        let table = &self.tables[table];
        let has_route = |path: &str| table.firm().best(path).is_some();
        if let Some(rank) = table.firm().best(path) {
            return Miss::WrongMethod { route: table.routes.0[rank].target };
        }
        let other = path::toggle_slash(path);
        if has_route(&other) || (table.all.best(path).is_none() && table.all.best(&other).is_some()) {
            return Miss::OtherSlash;
        }
        let single = path::with_single_slashes(path);
        if single != path && (has_route(&single) || has_route(&path::toggle_slash(&single))) {
            Miss::DoubledSlash
        } else {
            Miss::NotFound
        }
    }

    /// A variable in the prefix of the innermost site that `path` falls in.
    pub(crate) fn prefix_variable<'a>(
        &self,
        table: usize,
        path: &'a str,
        name: &str,
    ) -> Option<Cow<'a, str>> {
        let table = &self.tables[table];
        table.mounts.0[table.mount_tree.find(path)?].matcher.variable(name, path)
    }

    /// The innermost site that `path` falls in.
    pub(crate) fn site_of(&self, table: usize, path: &str) -> Option<usize> {
        let table = &self.tables[table];
        table.mount_tree.find(path).map(|rank| table.mounts.0[rank].target)
    }

    /// The `Allow` header for a path, or for the whole server if that is `*`.
    pub(crate) fn allow(&self, table: usize, path: &str) -> String {
        let table = &self.tables[table];
        let methods =
            if table.firm().best(path).is_some() { table.firm() } else { &table.all }.methods.iter();
        let answering = methods.filter(|(_, tree)| path == "*" || tree.find(path).is_some());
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
