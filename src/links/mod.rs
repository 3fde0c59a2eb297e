//! Links to the site's own pages.

pub(crate) mod absolute;
pub(crate) mod current;
pub(crate) mod encode;
pub(crate) mod url;

use crate::app::Shared;
use crate::context::Context;
use crate::error::Result;
use crate::routing::TableId;
use crate::routing::url::with_path_in_query;
use crate::sys::once_table::OnceTable;
use serde::Serialize;
use std::borrow::Cow;
use url::{Pairs, Url, UrlPattern};

const KEPT_PATTERNS: usize = 512;
const LONGEST_KEPT: usize = 200;

/// # Links
impl Context {
    /// Builds a URL from a pattern. `params` fill its variables, and the rest join the query.
    ///
    /// The usual way is to name the route and call [`url_for`](Self::url_for), so that links follow when its pattern
    /// changes. This method is right for a URL that is no route of this site.
    ///
    /// Every value is encoded, and the base path is added unless the pattern is a full URL. A variable
    /// without a fitting value is an error. `params` is a struct, a map, a list of pairs or `()`. With
    /// `url_rewriting` off, the path goes into the query: `/?action=archives/2008`.
    ///
    /// ```
    /// use sitelet::{Redirect, Site, json};
    ///
    /// let mut site = Site::new();
    /// site.get("/latest", async |cx| {
    ///     // /archives/2008?month=02
    ///     Ok(Redirect::to(cx.url("archives/<year>", json!({"year": 2008, "month": "02"}))?))
    /// });
    /// ```
    pub fn url(&self, pattern: &str, params: impl Serialize) -> Result<String> {
        self.links().url(pattern, encode::pairs(&params)?)
    }

    /// Builds the URL of the route with that [name](crate::Route::name).
    ///
    /// ```
    /// use sitelet::{Redirect, Site};
    ///
    /// let mut site = Site::new();
    /// site.get("/posts/<slug>", async |_| "A post").name("post");
    /// site.get("/latest", async |cx| Ok(Redirect::to(cx.url_for("post", [("slug", "hello")])?)));
    /// ```
    ///
    /// # Errors
    ///
    /// 500 if no route has that name, or if a variable is missing or breaks its constraint.
    pub fn url_for(&self, name: &str, params: impl Serialize) -> Result<String> {
        self.links().url_for(name, encode::pairs(&params)?)
    }

    /// Builds the URL of a file such as a stylesheet: like [`url`](Self::url), but never with `?action=`.
    ///
    /// A file of a static folder with `fingerprints` gets its content's hash, as in `/static/style.css?v=…`.
    pub fn asset(&self, path: &str, params: impl Serialize) -> Result<String> {
        self.links().asset(path, encode::pairs(&params)?)
    }

    pub(crate) fn links(&self) -> Links<'_> {
        Links { shared: &self.shared, base: self.base_path(), table: self.table() }
    }
}

/// Put in the app's slots by `files`: adds a fingerprint to a link that `asset` has built, before it gets the base path.
pub(crate) struct FinishAsset(pub(crate) fn(Links<'_>, &mut Url));

/// All that building a link needs, for views as well as handlers.
#[derive(Clone, Copy)]
pub(crate) struct Links<'a> {
    pub(crate) shared: &'a Shared,
    pub(crate) base: &'a str,
    /// The route table of the request's host.
    pub(crate) table: TableId,
}

impl<'a> Links<'a> {
    pub(crate) fn url(self, pattern: &str, params: Pairs<'_>) -> Result<String> {
        self.page(self.filled(pattern, params)?)
    }

    pub(crate) fn url_for(self, name: &str, params: Pairs<'_>) -> Result<String> {
        let Some((route, pattern)) = self.shared.names.get(name) else {
            return Err(format!("no route is named {name:?}; name one with .name({name:?})").into());
        };
        let url = Url::for_route(pattern, &self.shared.endpoints[*route].options.defaults, params);
        self.page(url.map_err(|problem| format!("the URL of route {name:?} {problem}"))?)
    }

    pub(crate) fn asset(self, path: &str, params: Pairs<'_>) -> Result<String> {
        let mut url = self.filled(path, params)?;
        if let Some(FinishAsset(finish_asset)) = self.shared.slots.get() {
            finish_asset(self, &mut url);
        }
        Ok(url.below(&self.public_base()).into_string())
    }

    fn filled(self, text: &str, params: Pairs<'_>) -> Result<Url, String> {
        let known: &OnceTable<UrlPattern> = self.shared.slots.get_or_init(|| OnceTable::new(KEPT_PATTERNS));
        if let Some(pattern) = known.get(text, |pattern| pattern.text() == text) {
            return pattern.fill(params);
        }
        let pattern = UrlPattern::parse(text)?;
        let url = pattern.fill(params);
        if text.len() <= LONGEST_KEPT {
            known.offer(text, || pattern);
        }
        url
    }

    /// The base path as the browser sees it.
    pub(crate) fn public_base(self) -> Cow<'a, str> {
        match self.shared.link_prefix.as_str() {
            "" => self.base.into(),
            prefix => format!("{prefix}{}", self.base).into(),
        }
    }

    pub(crate) fn page(self, url: Url) -> Result<String> {
        let config = &self.shared.config;
        match url.own_path() {
            Some(path) if !config.url_rewriting => {
                Ok(with_path_in_query(&self.public_base(), path, &url.query, config)? + &url.fragment)
            }
            _ => Ok(url.below(&self.public_base()).into_string()),
        }
    }
}
