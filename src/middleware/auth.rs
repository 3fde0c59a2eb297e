use super::warning::warn;
use crate::http::header::{AUTHORIZATION, VARY, WWW_AUTHENTICATE};
use crate::{Context, Error, Middleware, Next, Response, Result};
use base64::prelude::{BASE64_STANDARD, Engine};
use std::sync::Arc;
use subtle::ConstantTimeEq;

/// Lets in the given `(user, password)` pairs by HTTP basic authentication, which needs HTTPS to be safe.
///
/// The user's name becomes the local `user`. An empty password, as from an unset variable, lets nobody in.
pub fn basic_auth<U: AsRef<str>, P: AsRef<str>, I: IntoIterator<Item = (U, P)>>(
    users: I,
) -> impl Middleware<Result<Response>> + use<U, P, I> {
    let credential = |(user, password): (U, P)| {
        (user.as_ref().to_owned(), BASE64_STANDARD.encode(format!("{}:{}", user.as_ref(), password.as_ref())))
    };
    let with_password =
        users.into_iter().filter(|(user, password)| has_secret(user.as_ref(), password.as_ref()));
    guard("Basic", r#"Basic realm="Restricted", charset="UTF-8""#, with_password.map(credential).collect())
}

/// Lets in the given `(user, token)` pairs by `Authorization: Bearer`. An empty token lets nobody in.
///
/// The user's name becomes the local `user`.
pub fn bearer_auth<U: AsRef<str>, T: AsRef<str>, I: IntoIterator<Item = (U, T)>>(
    tokens: I,
) -> impl Middleware<Result<Response>> + use<U, T, I> {
    let credential = |(user, token): (U, T)| (user.as_ref().to_owned(), token.as_ref().trim().to_owned());
    let with_token = tokens.into_iter().filter(|(user, token)| has_secret(user.as_ref(), token.as_ref()));
    guard("Bearer", "Bearer", with_token.map(credential).collect())
}

fn has_secret(user: &str, secret: &str) -> bool {
    let is_blank = secret.trim().is_empty();
    if is_blank {
        warn(&format!("the user {user:?} has an empty password or token, and cannot sign in"));
    }
    !is_blank
}

fn guard(
    scheme: &'static str,
    challenge: &'static str,
    known: Arc<[(String, String)]>,
) -> impl Middleware<Result<Response>> {
    async move |cx: &mut Context, next: Next| {
        // nginx caches an answer to a request with credentials like any other.
        cx.append_header(VARY, "Authorization")?;
        let sent = cx.header(AUTHORIZATION).and_then(|header| header.split_once(' '));
        let sent = sent
            .filter(|(name, _)| name.eq_ignore_ascii_case(scheme))
            .map_or("", |(_, secret)| secret.trim());
        // All are compared, so that the time does not say which one matched.
        let user = known
            .iter()
            .fold(None, |found, (user, secret)| if is_same(sent, secret) { Some(user) } else { found });
        let Some(user) = user else {
            cx.set_header(WWW_AUTHENTICATE, challenge)?;
            return Err(Error::new(
                401,
                format!("send valid {scheme} credentials in the Authorization header"),
            ));
        };
        cx.locals().set("user", user)?;
        Ok(next.run(cx).await)
    }
}

/// Takes a time that depends only on the length of `sent`.
fn is_same(sent: &str, secret: &str) -> bool {
    let has_same_length = sent.len() == secret.len();
    let compared = if has_same_length { secret } else { sent };
    bool::from(sent.as_bytes().ct_eq(compared.as_bytes())) & has_same_length
}
