use crate::{Context, Error, Middleware, Next, Response, Result};
use std::sync::Arc;

/// Refuses requests that change things when a browser says they come from another site's page.
///
/// It reads `Sec-Fetch-Site`, else `Origin`, so forms need no token. Programs send neither and pass, as do
/// GET, HEAD and OPTIONS. `trusted` lists other origins to let in, like `"https://app.example.com"`
/// or `"https://*.example.com"`.
///
/// An entry that starts with `/` exempts that path, as an OAuth `form_post` callback needs. `"/hooks/*"` exempts all below it.
///
/// It cannot protect a GET that changes things. An action or an `any` route also answers GET, and
/// [`cx.input`](Context::input) also reads the query, so check `cx.method()` before a change.
pub fn csrf(trusted: &[&str]) -> impl Middleware<Result<Response>> + use<> {
    let trusted: Arc<[String]> = trusted.iter().map(|origin| origin.to_string()).collect();
    async move |cx: &mut Context, next: Next| {
        if cx.method().is_safe() {
            return Ok(next.run(cx).await);
        }
        let is_own = match (cx.header("sec-fetch-site"), cx.header("origin")) {
            _ if trusted.iter().any(|known| !known.starts_with('/') && cx.origin_matches(known)) => true,
            // A sibling subdomain is `same-site`, and may well be someone else's.
            (Some(relation), _) => matches!(relation, "same-origin" | "none"),
            (None, Some(origin)) => cx.is_own_origin(origin),
            (None, None) => !cx.headers().contains_key("origin"),
        };
        let is_exempt = |entry: &String| {
            entry.starts_with('/')
                && entry.strip_suffix('*').map_or(cx.path() == entry, |start| cx.path().starts_with(start))
        };
        if is_own || trusted.iter().any(is_exempt) {
            Ok(next.run(cx).await)
        } else {
            Err(Error::new(403, "this request came from another site's page, and was refused"))
        }
    }
}
