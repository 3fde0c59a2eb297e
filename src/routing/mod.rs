//! From a method, host and path to a route, and from a pattern back to a URL.

mod matcher;
pub(crate) mod path;
pub(crate) mod pattern;
mod router;
mod tree;
pub(crate) mod url;

pub(crate) use matcher::PathMatcher;
pub(crate) use pattern::Pattern;
pub(crate) use router::{Match, Miss, PrefixMatcher, Router, RouterBuilder, TableId};
