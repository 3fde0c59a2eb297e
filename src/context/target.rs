//! Where a request is headed: its path and query as the router sees them, and the route they matched.

use crate::config::Config;
use crate::routing::{Match, path, url};
use http::Uri;
use std::sync::{Arc, OnceLock};

/// A canonical path, which is nearly always a piece of the request's URI.
#[derive(Clone, Debug)]
pub(crate) enum Path {
    InUri { start: usize },
    Owned(Arc<str>),
}

impl Path {
    #[inline]
    pub(crate) fn as_str<'a>(&'a self, uri: &'a Uri) -> &'a str {
        match self {
            Self::InUri { start } => &uri.path()[*start..],
            Self::Owned(path) => path,
        }
    }
}

/// A route with the path that it matched, since the request's path can change afterwards.
#[derive(Clone, Debug)]
pub(crate) struct Routed {
    /// `None` for a subsite's middleware that guards this path where it has no route.
    pub(crate) found: Option<Match>,
    pub(crate) path: Path,
}

/// Why a path cannot be routed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unroutable {
    OutsideBase,
    NotUtf8,
    /// The target of `OPTIONS *`.
    Asterisk,
}

#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub(crate) path: Path,
    pub(crate) unroutable: Option<Unroutable>,
    /// The path came from `?action=`.
    pub(crate) in_query: bool,
    /// Stands in for the URI's query.
    pub(crate) query: Option<Arc<str>>,
    pub(crate) routed: Option<Routed>,
    pub(crate) wildcards: OnceLock<Box<[String]>>,
}

impl Target {
    #[inline]
    pub(crate) fn of(uri: &Uri, base: &str, config: &Config) -> Self {
        let mut target = Self::below(uri.path(), base);
        if !config.url_rewriting {
            target.follow_action(uri, config);
        }
        target
    }

    #[inline]
    fn below(raw: &str, base: &str) -> Self {
        if raw == "*" {
            return Self::at(Path::InUri { start: 0 }, Some(Unroutable::Asterisk));
        }
        if path::is_plain(raw) && path::below(raw, base).is_some_and(|rest| !rest.is_empty()) {
            return Self::at(Path::InUri { start: base.len() }, None);
        }
        let whole = path::rooted(raw);
        match path::below(&whole, base) {
            Some(rest) => Self::owned(if rest.is_empty() { "/" } else { rest }),
            None => Self::at(Path::Owned(whole.into()), Some(Unroutable::OutsideBase)),
        }
    }

    /// Where a programmer's `path` or `path?query` leads. Without a query, this place's stays.
    pub(crate) fn moved_to(&self, target: &str) -> Self {
        let (path, query) =
            target.split_once('?').map_or((target, None), |(path, query)| (path, Some(query)));
        Self {
            query: query.map(Arc::from).or_else(|| self.query.clone()),
            ..Self::owned(&path::rooted(path))
        }
    }

    /// Changes the path in place. A request from outside the base path stays outside.
    pub(crate) fn rewrite(&mut self, target: &str) {
        let moved = self.moved_to(target);
        let outside = self.unroutable.filter(|reason| *reason == Unroutable::OutsideBase);
        *self = Self {
            unroutable: outside.or(moved.unroutable),
            in_query: self.in_query,
            routed: self.routed.take(),
            ..moved
        };
    }

    /// With `url_rewriting` off, a request for the script names its path in the query.
    #[cold]
    fn follow_action(&mut self, uri: &Uri, config: &Config) {
        let path = self.path.as_str(uri);
        if self.unroutable.is_none() && (path == "/" || path == config.script_path()) {
            let query = uri.query().unwrap_or_default();
            let (path, query) =
                url::take_parameter(query, &config.action_param).unwrap_or((String::new(), query.into()));
            *self = Self { in_query: true, query: Some(query.into()), ..Self::owned(&path::rooted(&path)) };
        }
    }

    fn owned(path: &str) -> Self {
        Self::at(Path::Owned(path.into()), (!path::is_utf8(path)).then_some(Unroutable::NotUtf8))
    }

    #[inline]
    fn at(path: Path, unroutable: Option<Unroutable>) -> Self {
        Self { path, unroutable, in_query: false, query: None, routed: None, wildcards: OnceLock::new() }
    }

    #[inline]
    pub(crate) fn matched(&mut self, found: Match) {
        self.routed = Some(Routed { found: Some(found), path: self.path.clone() });
    }

    /// Has `cx.route` and `cx.param` speak of another route, and gives the last one.
    pub(crate) fn replace_route(&mut self, routed: Option<Routed>) -> Option<Routed> {
        self.wildcards.take();
        std::mem::replace(&mut self.routed, routed)
    }
}
