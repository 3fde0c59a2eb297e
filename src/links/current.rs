//! Links to the page that was asked for, with another query.

use super::encode::{self, Changes};
use crate::context::Context;
use crate::error::Result;
use crate::routing::{path, url};
use serde::Serialize;

/// A request's URL as the browser has it.
#[derive(Clone, Debug)]
pub(crate) struct CurrentUrl {
    path: String,
    query: String,
}

/// # Links
impl Context {
    /// The URL of this page with these fields of its query changed. Null removes a field, and `()` changes nothing.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> sitelet::Result<()> {
    /// let mut site = sitelet::Site::new();
    /// site.get("/notes", async |cx| cx.current_url(sitelet::json!({"page": 2, "tag": null})));
    ///
    /// let page = site.build()?.client().get("/notes?sort=new&tag=work").send().await?;
    /// assert_eq!(page.text(), "/notes?sort=new&page=2");
    /// # Ok(()) }
    /// ```
    pub fn current_url(&self, changes: impl Serialize) -> Result<String> {
        Ok(CurrentUrl::of(self).with(encode::changes(&changes)?))
    }
}

impl CurrentUrl {
    pub(crate) fn of(cx: &Context) -> Self {
        let path = format!("{}{}", cx.shared.link_prefix, path::rooted(cx.uri().path()));
        // Two leading slashes would name another host. A browser takes the dot out again.
        let path = if path.starts_with("//") { format!("/.{path}") } else { path };
        Self { path, query: url::escape(cx.uri().query().unwrap_or_default()) }
    }

    pub(crate) fn with(&self, Changes { names, pairs }: Changes) -> String {
        let stays = |field: &&str| {
            let Some((own, _)) = form_urlencoded::parse(field.as_bytes()).next() else { return false };
            let replaces = |name: &String| {
                own.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('['))
            };
            !names.iter().any(replaces)
        };
        let kept = self.query.split('&').filter(stays).collect::<Vec<_>>().join("&");
        match form_urlencoded::Serializer::for_suffix(kept, 0).extend_pairs(pairs).finish().as_str() {
            "" => self.path.clone(),
            query => format!("{}?{query}", self.path),
        }
    }
}
