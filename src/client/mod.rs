//! Requests without a socket, for tests and for a site calling itself.

mod jar;
mod multipart;
mod page;
mod redirects;
mod request;

pub use page::Page;
pub use request::ClientRequest;

use crate::app::App;
use crate::context::Context;
use crate::context::response::header;
use crate::error::Error;
use crate::request::Origin;
use crate::response::outgoing::Outgoing;
use crate::session::CallersSession;
use crate::sys::lock;
use http::{HeaderMap, HeaderName, HeaderValue, Method};
use jar::Jar;
use std::net::Ipv4Addr;
use std::sync::{Arc, Mutex};

/// Calls an [`App`] directly, keeping cookies as a browser would. Clones share the cookies.
///
/// ```
/// # #[tokio::main] async fn main() -> sitelet::Result<()> {
/// #[derive(serde::Deserialize)]
/// struct Person {
///     name: String,
/// }
///
/// let mut site = sitelet::Site::new();
/// site.post("/greet", async |cx| Ok(cx.form::<Person>().await?.name));
///
/// let client = site.build()?.client();
/// let page = client.post("/greet").form(&[("name", "Al")]).send().await?;
/// assert_eq!(page.text(), "Al");
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct Client {
    app: App,
    jar: Arc<Mutex<Jar>>,
    origin: Origin,
    host: String,
    /// Put before paths that lack it.
    base_path: String,
    headers: HeaderMap,
    follows_redirects: bool,
    callers_session: Option<CallersSession>,
    /// From `with_header`, for `send` to report.
    mistake: Option<Error>,
}

macro_rules! methods {
    ($($name:ident $method:ident)*) => {$(
        #[doc = concat!("Starts a ", stringify!($method), " request.")]
        pub fn $name(&self, url: impl AsRef<str>) -> ClientRequest {
            self.request(Method::$method, url)
        }
    )*};
}

impl Client {
    methods!(get GET post POST put PUT patch PATCH delete DELETE head HEAD options OPTIONS);

    /// Starts a request for a path, or for a full URL, which also sets the host and whether it is secure.
    pub fn request(&self, method: Method, url: impl AsRef<str>) -> ClientRequest {
        ClientRequest::new(self.clone(), method, url.as_ref())
    }

    /// A client with the same cookies that sends this header too, unless a request sets its own.
    #[must_use]
    pub fn with_header(&self, name: impl TryInto<HeaderName>, value: impl TryInto<HeaderValue>) -> Self {
        let mut client = self.clone();
        match header(name, value) {
            Ok((name, value)) => drop(client.headers.insert(name, value)),
            Err(error) => client.mistake = Some(error),
        }
        client
    }

    /// A client with the same cookies that follows redirects as a browser does, as long as they stay on the host.
    #[must_use]
    pub fn follow_redirects(&self) -> Self {
        Self { follows_redirects: true, ..self.clone() }
    }

    /// The value of a cookie that this client holds.
    pub fn cookie(&self, name: &str) -> Option<String> {
        lock(&self.jar).value(name)
    }
}

impl App {
    /// A client with no cookies yet. Its requests come from 127.0.0.1 and name the host `localhost`.
    pub fn client(&self) -> Client {
        Client {
            app: self.clone(),
            jar: Arc::default(),
            origin: Origin { peer: Some(Ipv4Addr::LOCALHOST.into()), ..Origin::default() },
            host: "localhost".into(),
            base_path: String::new(),
            headers: HeaderMap::new(),
            follows_redirects: false,
            callers_session: None,
            mistake: None,
        }
    }
}

/// # Internal requests
impl Context {
    /// A client for internal requests: whole new requests to this app, through all its middleware.
    ///
    /// They carry this request's cookies, host and address, and may leave out the base path. They nest
    /// eight deep at most; the next fails with 508. A cookie that one of them sets reaches the browser only if you
    /// return its page.
    pub fn client(&self) -> Client {
        // What an internal request makes of the cookies can end up in this response.
        let session = self.session();
        let session_cookie = self.session_cookie(&session, false);
        let host = self.host().unwrap_or("localhost").to_owned();
        let mut jar = Jar::from_request(self.headers(), &host);
        self.outgoing.cookies().for_each(|cookie| jar.store(cookie, &host, "/"));
        if let Some(cookie) = &session_cookie {
            jar.store_for_all_paths(cookie, &host);
        }
        Client {
            app: self.app(),
            jar: Arc::new(Mutex::new(jar)),
            origin: Origin {
                peer: self.client_ip(),
                secure: self.is_secure(),
                depth: self.origin.depth + 1,
                bad_host: false,
                ..self.origin.clone()
            },
            host,
            base_path: self.base_path().to_owned(),
            headers: HeaderMap::new(),
            callers_session: Some(CallersSession(session)),
            follows_redirects: false,
            mistake: None,
        }
    }

    /// The app that serves this request, for a task that outlives it.
    pub fn app(&self) -> App {
        App { shared: self.shared.clone() }
    }
}

impl Outgoing {
    fn cookies(&self) -> impl Iterator<Item = &HeaderValue> {
        self.headers
            .iter()
            .filter(|pending| pending.name == http::header::SET_COOKIE)
            .map(|pending| &pending.value)
    }
}
