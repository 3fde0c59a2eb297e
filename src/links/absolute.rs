//! Links that are read away from the site, as in a mail. A client can send any `Host`, so they never depend on it.

use crate::app::App;
use crate::config::Config;
use crate::context::Context;
use crate::error::Result;
use crate::origins::is_loopback_host;
use crate::request::headers::is_host;
use crate::routing::url;

/// # Links
impl Context {
    /// The setting `public_url`, followed by a path from [`url_for`](Self::url_for) or [`url`](Self::url).
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> sitelet::Result<()> {
    /// use sitelet::{Config, Site};
    ///
    /// let mut config = Config::default();
    /// config.public_url = Some("https://example.com".into());
    /// let mut site = Site::new();
    /// site.configure(config);
    /// site.get("/posts/<id>", async |_| "A post").name("post");
    /// site.get("/share", async |cx| cx.absolute_url(cx.url_for("post", [("id", 7)])?));
    ///
    /// let page = site.build()?.client().get("/share").send().await?;
    /// assert_eq!(page.text(), "https://example.com/posts/7");
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// 500 if `path` does not start with a slash, or if `public_url` is not set. On your own machine you can leave it
    /// out: a request for `localhost` or a loopback address gets links to that host.
    pub fn absolute_url(&self, path: impl AsRef<str>) -> Result<String> {
        join(self.config(), self.local_origin().as_deref(), path.as_ref())
    }

    /// The request's own scheme and host, if they lead nowhere but to the reader's machine.
    pub(crate) fn local_origin(&self) -> Option<String> {
        let host = self.host().filter(|host| is_loopback_host(host))?;
        Some(format!("{}://{host}", if self.is_secure() { "https" } else { "http" }))
    }
}

/// # Links
impl App {
    /// Like [`Context::absolute_url`], for a timer. It always needs `public_url`.
    ///
    /// ```
    /// use sitelet::{Config, Site};
    ///
    /// let mut config = Config::default();
    /// config.public_url = Some("https://example.com".into());
    /// let mut site = Site::new();
    /// site.configure(config);
    ///
    /// let app = site.build()?;
    /// assert_eq!(app.absolute_url("/news")?, "https://example.com/news");
    /// # Ok::<(), sitelet::Error>(())
    /// ```
    pub fn absolute_url(&self, path: impl AsRef<str>) -> Result<String> {
        join(self.config(), None, path.as_ref())
    }
}

pub(crate) fn join(config: &Config, local_origin: Option<&str>, path: &str) -> Result<String> {
    if !path.starts_with('/') {
        return Err(format!("absolute_url takes a path that starts with a slash, not {path:?}").into());
    }
    let origin = match &config.public_url {
        Some(setting) => origin_of(setting)
            .ok_or_else(|| format!("public_url is {setting:?}, but should be like https://example.com"))?,
        None => local_origin
            .ok_or("an absolute link needs the setting public_url, such as https://example.com")?,
    };
    Ok(format!("{origin}{}", url::escape(path)))
}

/// Any path is left out, since links have the base path already.
fn origin_of(setting: &str) -> Option<&str> {
    let (origin, _) = super::url::split_origin(setting.trim());
    let (scheme, host) = origin.split_once("://")?;
    let is_web = ["http", "https"].iter().any(|known| scheme.eq_ignore_ascii_case(known));
    (is_web && !host.is_empty() && (is_host(host.as_bytes()) || !host.is_ascii())).then_some(origin)
}
