//! Values in the URL: the route's variables and the query.

use super::Context;
use super::target::Routed;
use crate::app::{Endpoint, RouteInfo, ScopeId};
use crate::error::{Error, Result, quoted};
use crate::request::{Fields, headers};
use crate::routing::{PathMatcher, TableId};
use serde::de::DeserializeOwned;
use std::any::type_name;
use std::borrow::Cow;
use std::str::FromStr;

/// # Parameters
impl Context {
    /// A variable of the route or host pattern, or one of the route's defaults.
    ///
    /// A value that does not parse is a 400. A name that the route lacks is a 500.
    ///
    /// ```
    /// use sitelet::Site;
    ///
    /// let mut site = Site::new();
    /// site.get("/notes/<id:int>", async |cx| {
    ///     let id: u64 = cx.param("id")?;
    ///     Ok(format!("Note {id}"))
    /// });
    /// ```
    pub fn param<T: FromStr>(&self, name: &str) -> Result<T> {
        let Some(text) = self.param_text(name) else { return Err(self.no_such_param(name)) };
        text.parse().map_err(|_| bad_param(name, &text, type_name::<T>()))
    }

    /// What the route's `*` of that index matched, decoded.
    pub fn wildcard(&self, index: usize) -> Option<&str> {
        let (matcher, path) = self.matched()?;
        let stars =
            || matcher.captures(path).filter(|(name, _)| *name == "*").map(|(_, text)| text.into()).collect();
        self.target.wildcards.get_or_init(stars).get(index).map(String::as_str)
    }

    /// The route that matched. The root site's middleware sees it once `next.run` has returned.
    pub fn route(&self) -> Option<&RouteInfo> {
        self.endpoint().map(|endpoint| &endpoint.info)
    }

    /// The route that has matched, or that will unless later middleware changes the request.
    ///
    /// ```
    /// let mut site = sitelet::Site::new();
    /// site.middleware(async |cx, next| {
    ///     println!("on its way to {:?}", cx.expected_route().map(|route| &route.pattern));
    ///     next.run(cx).await
    /// });
    /// ```
    pub fn expected_route(&self) -> Option<&RouteInfo> {
        self.route_ahead().map(|endpoint| &endpoint.info)
    }

    /// The query as a struct, a map, `Vec<(String, String)>` or a `Value`.
    ///
    /// Lists, nesting, checkboxes and blanks are read as in [`form`](Self::form).
    ///
    /// ```
    /// use sitelet::Site;
    ///
    /// #[derive(serde::Deserialize)]
    /// struct Search {
    ///     q: String,
    ///     page: Option<u32>,
    /// }
    ///
    /// let mut site = Site::new();
    /// site.get("/search", async |cx| {
    ///     let search: Search = cx.query()?;
    ///     Ok(format!("Page {} for {}", search.page.unwrap_or(1), search.q))
    /// });
    /// ```
    ///
    /// # Errors
    ///
    /// 400 if a field is missing or does not fit, or if there are more than `max_input_vars`.
    pub fn query<T: DeserializeOwned>(&self) -> Result<T> {
        self.query_fields()?.decode()
    }

    pub(crate) fn query_string(&self) -> &str {
        self.target.query.as_deref().or(self.head.uri.query()).unwrap_or_default()
    }

    pub(crate) fn query_fields(&self) -> Result<Fields<'_>> {
        Fields::from_query(self.query_string(), self.config())
    }

    /// The route table of the request's host.
    #[inline]
    pub(crate) fn table(&self) -> TableId {
        self.routed_host().map_or(TableId::default(), |host| self.shared.router.table(host))
    }

    /// The innermost site that the request's path falls in.
    pub(crate) fn scope_of_path(&self) -> ScopeId {
        self.shared.router.site_of(self.table(), self.path())
    }

    /// The host's name, in a site that routes by it.
    #[inline]
    fn routed_host(&self) -> Option<&str> {
        self.shared.router.has_hosts().then(|| self.host().map(headers::without_port))?
    }

    pub(crate) fn host_variables(&self) -> Vec<(String, String)> {
        self.routed_host().map(|host| self.shared.router.host_variables(host)).unwrap_or_default()
    }

    pub(crate) fn endpoint(&self) -> Option<&Endpoint> {
        Some(&self.shared.endpoints[self.target.routed.as_ref()?.found?.route])
    }

    pub(crate) fn matched(&self) -> Option<(&PathMatcher, &str)> {
        let Routed { found, path } = self.target.routed.as_ref()?;
        Some((self.shared.router.matcher((*found)?), path.as_str(&self.head.uri)))
    }

    pub(crate) fn param_text(&self, name: &str) -> Option<Cow<'_, str>> {
        let in_path = self.matched().and_then(|(matcher, path)| matcher.variable(name, path));
        in_path.or_else(|| self.param_elsewhere(name))
    }

    #[inline(never)]
    fn param_elsewhere(&self, name: &str) -> Option<Cow<'_, str>> {
        let in_host =
            || self.host_variables().into_iter().find(|(key, _)| key == name).map(|(_, value)| value.into());
        let default = || {
            self.endpoint()?
                .options
                .defaults
                .iter()
                .find(|(key, _)| key == name)
                .map(|(_, value)| value.into())
        };
        self.prefix_variable(name).or_else(in_host).or_else(default)
    }

    /// A subsite's middleware also runs for paths that have no route.
    fn prefix_variable(&self, name: &str) -> Option<Cow<'_, str>> {
        if self.scope == ScopeId::ROOT || self.endpoint().is_some() {
            return None;
        }
        let path = self.target.routed.as_ref().map_or(self.path(), |routed| routed.path.as_str(self.uri()));
        let in_prefix = |scope: ScopeId| self.shared.scopes[scope].prefix.find(path)?.variable(name, path);
        in_prefix(self.scope_of_path()).or_else(|| in_prefix(self.scope))
    }

    fn no_such_param(&self, name: &str) -> Error {
        Error::from(match self.route() {
            Some(route) => {
                format!("route {:?} has no variable {name:?}; cx.input also reads the query", route.pattern)
            }
            None => format!("there is no variable {name:?}, because no route has matched yet"),
        })
    }
}

fn bad_param(name: &str, text: &str, rust_type: &str) -> Error {
    let wanted = match rust_type.rsplit("::").next().unwrap_or(rust_type) {
        "f32" | "f64" => "a number".to_owned(),
        "bool" => "true or false".to_owned(),
        int if int.starts_with(['i', 'u']) && int == rust_type => format!("a whole number that fits {int}"),
        other => format!("a valid {}", other.trim_end_matches('>')),
    };
    Error::new(400, format!("parameter {name:?} should be {wanted}, not {}", quoted(text)))
}
