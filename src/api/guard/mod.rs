//! Guards that both check a request and appear in the document.

mod scheme;

pub(super) use scheme::Scheme;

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
    pub(super) scheme: Scheme,
    check: Arc<Check>,
}

/// Tells whether the request may pass.
type Check = dyn for<'a> Fn(&'a mut Context) -> BoxFuture<'a, Result<bool>> + Send + Sync;

impl Guard {
    /// Checks the token of `Authorization: Bearer`.
    pub fn bearer<U: Send + Sync + 'static>(find_user: impl ApiHandler<String, Result<Option<U>>>) -> Self {
        Self::new(Scheme::Bearer, |cx| cx.bearer_token().map(str::to_owned), find_user)
    }

    /// Checks the `(user, password)` of HTTP basic authentication.
    pub fn basic<U: Send + Sync + 'static>(
        find_user: impl ApiHandler<(String, String), Result<Option<U>>>,
    ) -> Self {
        Self::new(Scheme::Basic, Context::basic_credentials, find_user)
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
        Self::new(scheme, key, find_user)
    }

    /// Checks the session, as in `Guard::session(async |cx| cx.session().get::<User>("user").await)`.
    ///
    /// A browser sends the cookie from other sites' pages too, so also add [`csrf`](crate::middleware::csrf).
    pub fn session<U: Send + Sync + 'static>(find_user: impl Handler<Result<Option<U>>>) -> Self {
        fn call<'a, H: Call<'a, R>, R>(handler: H, cx: &'a mut Context) -> H::Future {
            handler(cx)
        }
        Self::new(Scheme::Session, |_| Some(()), async move |cx: &mut Context, ()| call(find_user, cx).await)
    }

    fn new<C: Send + 'static, U: Send + Sync + 'static>(
        scheme: Scheme,
        credentials: impl Fn(&Context) -> Option<C> + Send + Sync + 'static,
        find_user: impl ApiHandler<C, Result<Option<U>>>,
    ) -> Self {
        Self {
            scheme,
            check: Arc::new(move |cx| {
                let (credentials, find_user) = (credentials(cx), find_user.clone());
                Box::pin(async move {
                    let Some(credentials) = credentials else { return Ok(false) };
                    let user = call(find_user, cx, credentials).await?;
                    Ok(user.map(|user| cx.insert(user)).is_some())
                })
            }),
        }
    }

    pub(super) async fn admit(&self, cx: &mut Context) -> Result<()> {
        // nginx caches an answer to a request with credentials like any other. The session adds its own `Vary`.
        match &self.scheme {
            Scheme::Bearer | Scheme::Basic => cx.append_header(VARY, "Authorization")?,
            Scheme::ApiKey { header } => cx.append_header(VARY, &**header)?,
            Scheme::Session => {}
        }
        if (self.check)(cx).await? {
            return Ok(());
        }
        let (challenge, advice) = match &self.scheme {
            Scheme::Bearer => ("Bearer", "send a valid token as Authorization: Bearer".into()),
            Scheme::Basic => {
                (r#"Basic realm="Restricted", charset="UTF-8""#, "send a valid user and password".into())
            }
            Scheme::ApiKey { header } => ("ApiKey", format!("send a valid key in the {header} header")),
            Scheme::Session => ("Cookie", "sign in first".into()),
        };
        cx.set_header(WWW_AUTHENTICATE, challenge)?;
        Err(Error::new(401, advice))
    }
}

impl fmt::Debug for Guard {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Guard").field(&self.scheme).finish()
    }
}
