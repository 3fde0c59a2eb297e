use crate::http::header::{self, HeaderName, HeaderValue};
use crate::{
    Context, Method, Middleware, Next, Reply, Response, Result, StartError, StatusCode, cover_unmatched,
};
use std::sync::Arc;
use std::time::Duration;

/// Lets pages of other origins read the site's replies, and answers their preflights.
///
/// Add it to a site, not a route, and before any authentication, since a preflight has no credentials.
///
/// ```
/// use sitelet::middleware::Cors;
///
/// let mut site = sitelet::Site::new();
/// site.middleware(Cors::new(["https://app.example.com"]).credentials().build()?);
/// # Ok::<(), sitelet::StartError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Cors {
    origins: Vec<String>,
    credentials: bool,
    methods: Option<String>,
    headers: Option<String>,
    exposed: Option<String>,
    max_age: Duration,
}

impl Cors {
    /// Allows origins written like `https://app.example.com`, or all with `*`, any method and any header.
    ///
    /// `https://*.example.com` allows every subdomain.
    pub fn new(origins: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let origins = origins.into_iter().map(|origin| as_sent(origin.as_ref())).collect();
        Self {
            origins,
            credentials: false,
            methods: None,
            headers: None,
            exposed: None,
            max_age: Duration::from_secs(7200),
        }
    }

    /// Lets those pages send cookies.
    pub fn credentials(self) -> Self {
        Self { credentials: true, ..self }
    }

    /// Allows only these methods, beyond the GET, HEAD and POST that need no leave.
    pub fn methods(self, methods: &[Method]) -> Self {
        Self { methods: Some(methods.iter().map(Method::as_str).collect::<Vec<_>>().join(", ")), ..self }
    }

    /// Allows only these request headers.
    pub fn headers(self, names: &[&str]) -> Self {
        Self { headers: Some(names.join(", ")), ..self }
    }

    /// Lets scripts read these response headers.
    pub fn expose(self, names: &[&str]) -> Self {
        Self { exposed: Some(names.join(", ")), ..self }
    }

    /// How long a browser may remember a preflight: two hours by default.
    pub fn max_age(self, max_age: Duration) -> Self {
        Self { max_age, ..self }
    }

    /// The middleware. `*` with credentials is an error, as is an origin that no browser would send.
    #[track_caller]
    pub fn build(self) -> Result<impl Middleware<Result<Response>>, StartError> {
        if let Some(problem) = self.problem() {
            let caller = std::panic::Location::caller();
            return Err(StartError::new(format!("{}:{}: CORS {problem}", caller.file(), caller.line())));
        }
        let cors = Arc::new(self);
        Ok(cover_unmatched(async move |cx: &mut Context, next: Next| cors.run(cx, next).await))
    }

    fn allows_all(&self) -> bool {
        self.origins.iter().any(|origin| origin == "*")
    }

    fn problem(&self) -> Option<String> {
        if self.credentials && self.allows_all() {
            return Some("with credentials for the origin \"*\" would let any site act as your visitors; list the origins".into());
        }
        let is_origin = |origin: &str| {
            let Some((_, host)) = origin.split_once("://") else { return false };
            // `*.com` would let in nearly everyone.
            let parent = host
                .strip_prefix("*.")
                .filter(|parent| parent.contains('.') || parent.starts_with("localhost"));
            !host.is_empty() && !parent.unwrap_or(host).contains(['/', '*', ' '])
        };
        let origin =
            self.origins.iter().find(|origin| *origin != "*" && !(origin.is_ascii() && is_origin(origin)));
        let list = [&self.headers, &self.exposed]
            .into_iter()
            .flatten()
            .find(|names| HeaderValue::from_str(names).is_err());
        let origin = origin.map(|origin| {
            format!("origin {origin:?} can never match; write it like \"https://example.com\"")
        });
        origin.or(list.map(|names| format!("headers {names:?} are not valid names")))
    }

    async fn run(&self, cx: &mut Context, next: Next) -> Result<Response> {
        let is_preflight =
            cx.method() == Method::OPTIONS && cx.header(header::ACCESS_CONTROL_REQUEST_METHOD).is_some();
        if cx.method() == Method::OPTIONS {
            cx.append_header(
                header::VARY,
                "Origin, Access-Control-Request-Method, Access-Control-Request-Headers",
            )?;
        } else if !self.allows_all() {
            cx.append_header(header::VARY, const { HeaderValue::from_static("Origin") })?;
        }
        let origin = if self.allows_all() {
            Some(HeaderValue::from_static("*"))
        } else {
            let sent = cx.headers().get(header::ORIGIN);
            sent.filter(|_| self.origins.iter().any(|origin| cx.origin_matches(origin))).cloned()
        };
        if let Some(origin) = origin {
            self.grant(cx, origin, is_preflight)?;
        }
        Ok(if is_preflight { StatusCode::NO_CONTENT.into_response() } else { next.run(cx).await })
    }

    fn grant(&self, cx: &mut Context, origin: HeaderValue, is_preflight: bool) -> Result<()> {
        cx.set_header(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin)?;
        if self.credentials {
            cx.set_header(header::ACCESS_CONTROL_ALLOW_CREDENTIALS, "true")?;
        }
        if is_preflight {
            let asked = |name| cx.header(name).map(str::to_owned);
            let methods = self.methods.clone().or(asked(header::ACCESS_CONTROL_REQUEST_METHOD));
            let headers = self.headers.clone().or(asked(header::ACCESS_CONTROL_REQUEST_HEADERS));
            set_if_ascii(cx, header::ACCESS_CONTROL_ALLOW_METHODS, methods)?;
            set_if_ascii(cx, header::ACCESS_CONTROL_ALLOW_HEADERS, headers)?;
            cx.set_header(header::ACCESS_CONTROL_MAX_AGE, self.max_age.as_secs())
        } else {
            set_if_ascii(cx, header::ACCESS_CONTROL_EXPOSE_HEADERS, self.exposed.clone())
        }
    }
}

fn set_if_ascii(cx: &mut Context, name: HeaderName, value: Option<String>) -> Result<()> {
    match value {
        Some(value) if value.is_ascii() => cx.set_header(name, value),
        _ => Ok(()),
    }
}

/// An origin as browsers spell it: in lower case, without a default port or a slash.
fn as_sent(origin: &str) -> String {
    let origin = origin.trim().trim_end_matches('/').to_ascii_lowercase();
    let default_port = if origin.starts_with("https:") { ":443" } else { ":80" };
    origin.strip_suffix(default_port).unwrap_or(&origin).to_owned()
}
