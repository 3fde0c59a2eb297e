//! Guards that both check a request and appear in the document.

mod oauth2;
mod scheme;

pub use oauth2::OAuth2;
pub(super) use scheme::Scheme;

use super::contract::Contract;
use super::operation::{ApiHandler, call};
use crate::context::{BoxFuture, Call, Context, Handler};
use crate::error::{Error, Result};
use http::header::{VARY, WWW_AUTHENTICATE};
use std::fmt;
use std::sync::Arc;

/// A check of who is calling, for [`Api::guard`](crate::Api::guard) or [`Operation::guard`](crate::Operation::guard).
#[doc = needs!("openapi")]
///
/// Its function gets the credentials and gives `Ok(Some(user))`, where the user is of any type. Handlers then
/// read it with [`Context::get`]. `Ok(None)` is a 401, as is a request with no credentials.
///
/// ```
/// use sitelet::{Api, Guard};
/// use std::collections::HashMap;
///
/// #[derive(Clone)]
/// struct User(String);
///
/// let mut api = Api::new("Notes", "1.0");
/// api.state(HashMap::from([("a long secret".to_owned(), User("Al".into()))]));
/// api.guard(Guard::bearer(async |cx, token| Ok(cx.state::<HashMap<String, User>>()?.get(&token).cloned())));
/// api.get("/me", async |cx, ()| Ok(cx.get::<User>()?.0.clone()));
/// ```
#[derive(Clone)]
pub struct Guard {
    /// Any one of them lets a request in.
    ways: Arc<[Way]>,
    pub(super) is_optional: bool,
}

#[derive(Clone)]
struct Way {
    scheme: Scheme,
    check: Arc<Check>,
}

type Check = dyn for<'a> Fn(&'a mut Context) -> BoxFuture<'a, Result<Outcome>> + Send + Sync;

/// A later one says more about a request than an earlier one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    NoCredentials,
    Refused,
    LacksScope,
    Admitted,
}

impl Guard {
    /// Checks the token of `Authorization: Bearer`.
    pub fn bearer<U: Send + Sync + 'static>(find_user: impl ApiHandler<String, Result<Option<U>>>) -> Self {
        Self::new(Scheme::Bearer, bearer_token, find_user, keep_user)
    }

    /// Checks the `(user, password)` of HTTP basic authentication.
    pub fn basic<U: Send + Sync + 'static>(
        find_user: impl ApiHandler<(String, String), Result<Option<U>>>,
    ) -> Self {
        Self::new(Scheme::Basic, Context::basic_credentials, find_user, keep_user)
    }

    /// Checks the key in a header such as `X-Api-Key`. An empty key never reaches the function.
    pub fn api_key<U: Send + Sync + 'static>(
        header: &str,
        find_user: impl ApiHandler<String, Result<Option<U>>>,
    ) -> Self {
        let header: Arc<str> = header.into();
        let scheme = Scheme::ApiKey { header: Arc::clone(&header) };
        let key = move |cx: &Context| {
            cx.header(&*header).map(str::trim).filter(|key| !key.is_empty()).map(str::to_owned)
        };
        Self::new(scheme, key, find_user, keep_user)
    }

    /// Checks the session, as in `Guard::session(async |cx| cx.session().get::<User>("user").await)`.
    ///
    /// A browser sends the cookie from other sites' pages too, so also add [`csrf`](crate::middleware::csrf).
    pub fn session<U: Send + Sync + 'static>(find_user: impl Handler<Result<Option<U>>>) -> Self {
        fn call<'a, H: Call<'a, R>, R>(handler: H, cx: &'a mut Context) -> H::Future {
            handler(cx)
        }
        let find_user = async move |cx: &mut Context, ()| call(find_user, cx).await;
        Self::new(Scheme::Session, |_| Some(()), find_user, keep_user)
    }

    /// Checks an OAuth2 access token. The function gives the user and the scopes that the token has.
    ///
    /// A token that lacks one of the operation's [`scopes`](crate::Operation::scopes) gets a 403.
    ///
    /// ```
    /// use sitelet::{Api, Guard, NoContent, OAuth2};
    ///
    /// let flows = OAuth2::new().client_credentials("https://id.example.com/token").scope("write", "Change notes");
    /// let mut api = Api::new("Notes", "1.0");
    /// api.guard(Guard::oauth2(flows, async |_, token| {
    ///     Ok((token == "a long secret").then(|| ("Al", vec!["write".to_owned()])))
    /// }));
    /// api.delete("/notes", async |_, ()| NoContent).scopes(["write"]);
    /// ```
    pub fn oauth2<U: Send + Sync + 'static>(
        flows: OAuth2,
        find_user: impl ApiHandler<String, Result<Option<(U, Vec<String>)>>>,
    ) -> Self {
        Self::new(Scheme::OAuth2(flows.into()), bearer_token, find_user, keep_if_in_scope)
    }

    /// Like [`oauth2`](Self::oauth2), for a provider that describes itself at an OpenID Connect discovery URL.
    ///
    /// The URL is for the document. Verifying the token is the function's work.
    ///
    /// ```
    /// let url = "https://id.example.com/.well-known/openid-configuration";
    /// let guard = sitelet::Guard::open_id_connect(url, async |_, token| {
    ///     Ok((token == "a long secret").then(|| ("Al", vec!["profile".to_owned()])))
    /// });
    /// ```
    pub fn open_id_connect<U: Send + Sync + 'static>(
        discovery_url: &str,
        find_user: impl ApiHandler<String, Result<Option<(U, Vec<String>)>>>,
    ) -> Self {
        let scheme = Scheme::OpenIdConnect { url: discovery_url.into() };
        Self::new(scheme, bearer_token, find_user, keep_if_in_scope)
    }

    /// Also lets in a request with no credentials, whose handler then finds no user. Wrong ones are still refused.
    ///
    /// ```
    /// use sitelet::{Api, Guard};
    ///
    /// let mut api = Api::new("Notes", "1.0");
    /// api.get("/hello", async |cx, ()| cx.get::<&str>().copied().unwrap_or("stranger"))
    ///     .guard(Guard::bearer(async |_, token| Ok((token == "a long secret").then_some("Al"))).optional());
    /// ```
    #[must_use]
    pub fn optional(self) -> Self {
        Self { is_optional: true, ..self }
    }

    /// Lets in a request that passes this guard, or else the other.
    ///
    /// ```
    /// use sitelet::Guard;
    ///
    /// let by_key = Guard::api_key("X-Api-Key", async |_, key| Ok((key == "a long secret").then(|| "Al".to_owned())));
    /// let either = by_key.or(Guard::session(async |cx| cx.session().get::<String>("user").await));
    /// ```
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        let ways = self.ways.iter().chain(other.ways.iter()).cloned().collect();
        Self { ways, is_optional: self.is_optional || other.is_optional }
    }

    fn new<C: Send + 'static, F: Send + 'static>(
        scheme: Scheme,
        credentials: impl Fn(&Context) -> Option<C> + Send + Sync + 'static,
        find_user: impl ApiHandler<C, Result<Option<F>>>,
        keep: fn(&mut Context, F) -> Outcome,
    ) -> Self {
        // Every visitor has a session, so one with no user in it is not a wrong one.
        let without_user =
            if matches!(scheme, Scheme::Session) { Outcome::NoCredentials } else { Outcome::Refused };
        let check: Arc<Check> = Arc::new(move |cx| {
            let (credentials, find_user) = (credentials(cx), find_user.clone());
            Box::pin(async move {
                let Some(credentials) = credentials else { return Ok(Outcome::NoCredentials) };
                let found = call(find_user, cx, credentials).await?;
                Ok(found.map_or(without_user, |found| keep(cx, found)))
            })
        });
        Self { ways: [Way { scheme, check }].into(), is_optional: false }
    }

    pub(super) fn schemes(&self) -> impl Iterator<Item = &Scheme> {
        self.ways.iter().map(|way| &way.scheme)
    }

    pub(super) async fn admit(&self, cx: &mut Context) -> Result<()> {
        let mut best = Outcome::NoCredentials;
        for Way { scheme, check } in self.ways.iter() {
            // nginx caches an answer to a request with credentials like any other. The session adds its own `Vary`.
            if let Some(header) = scheme.header() {
                cx.append_header(VARY, header)?;
            }
            best = best.max(check(cx).await?);
            if best == Outcome::Admitted {
                return Ok(());
            }
        }
        match best {
            Outcome::NoCredentials if self.is_optional => Ok(()),
            Outcome::LacksScope => {
                let scopes = needed_scopes(cx).join(" ");
                cx.set_header(
                    WWW_AUTHENTICATE,
                    format!(r#"Bearer error="insufficient_scope", scope="{scopes}""#),
                )?;
                Err(Error::new(403, format!("insufficient_scope: the token needs the scopes {scopes}")))
            }
            _ => {
                let (challenges, advice): (Vec<&str>, Vec<String>) =
                    self.schemes().map(Scheme::challenge).unzip();
                cx.set_header(WWW_AUTHENTICATE, challenges.join(", "))?;
                Err(Error::new(401, advice.join(", or ")))
            }
        }
    }
}

fn bearer_token(cx: &Context) -> Option<String> {
    cx.bearer_token().map(str::to_owned)
}

fn keep_user<U: Send + Sync + 'static>(cx: &mut Context, user: U) -> Outcome {
    cx.insert(user);
    Outcome::Admitted
}

fn keep_if_in_scope<U: Send + Sync + 'static>(cx: &mut Context, (user, scopes): (U, Vec<String>)) -> Outcome {
    let has_all = needed_scopes(cx).iter().all(|needed| scopes.contains(needed));
    if has_all { keep_user(cx, user) } else { Outcome::LacksScope }
}

fn needed_scopes(cx: &Context) -> &[String] {
    Contract::of(&cx.shared, cx.running).map_or(&[], |contract| &contract.scopes)
}

impl fmt::Debug for Guard {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Guard").field(&self.schemes().collect::<Vec<_>>()).finish()
    }
}
