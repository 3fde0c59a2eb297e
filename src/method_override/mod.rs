//! Forms that ask for another method than POST.

use crate::context::{Context, Middleware, Next};
use crate::error::{Error, Result};
use crate::response::Response;
use http::Method;

/// Lets a form reach a PUT, PATCH or DELETE route, by a field `_method` in a POST's query or form.
///
/// Add it to the root site, before any guard that looks at the method. A form with files should put the field in its URL,
/// or else the files are read before the route's own limit is known.
pub fn method_override() -> impl Middleware<Result<Response>> {
    async |cx: &mut Context, next: Next| {
        if cx.method() == Method::POST
            && let Some(name) = asked_for(cx).await?
        {
            let mut allowed = [Method::POST, Method::PUT, Method::PATCH, Method::DELETE].into_iter();
            let method = allowed.find(|method| method.as_str().eq_ignore_ascii_case(name.trim()));
            cx.set_method(
                method.ok_or_else(|| Error::new(400, "field \"_method\" should be PUT, PATCH or DELETE"))?,
            );
        }
        Ok(next.run(cx).await)
    }
}

async fn asked_for(cx: &mut Context) -> Result<Option<String>> {
    let query = cx.query::<Vec<(String, String)>>().unwrap_or_default();
    if let Some((_, method)) = query.into_iter().find(|(name, _)| name == "_method") {
        return Ok(Some(method));
    }
    let kind = cx.header("content-type").unwrap_or_default().to_ascii_lowercase();
    if !kind.starts_with("application/x-www-form-urlencoded") && !kind.starts_with("multipart/form-data") {
        return Ok(None);
    }
    // A body that only claims to be a form is the handler's business.
    cx.input("_method").await.or_else(|error| if error.status() == 415 { Ok(None) } else { Err(error) })
}
