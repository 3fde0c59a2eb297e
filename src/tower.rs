//! An app as a tower service, and a tower service as part of a site.

use crate::app::App;
use crate::context::{BoxFuture, Context};
use crate::error::{BoxError, Error, Result};
use crate::response::{Body, Response};
use crate::routing::path;
use crate::site::Site;
use http::{Request, Uri};
use http_body::Body as HttpBody;
use std::convert::Infallible;
use std::future::poll_fn;
use std::task::{self, Poll};
use tower_service::Service;

/// A router that nests a service takes the prefix off its requests. Give the site that prefix as its
/// [`base_path`](Site::base_path), and it is put back here, so that links and redirects keep it.
impl<B> Service<Request<B>> for App
where
    B: HttpBody + Send + 'static,
    B::Error: Into<BoxError>,
{
    type Response = Response;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut task::Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, mut request: Request<B>) -> Self::Future {
        let (base, uri) = (&self.shared.base_path, request.uri());
        if !base.is_empty()
            && path::below(&path::rooted(uri.path()), base).is_none()
            && let Ok(uri) =
                with_target(uri, &format!("{base}{}", uri.path()), uri.query().unwrap_or_default())
        {
            *request.uri_mut() = uri;
        }
        let response = self.process(request);
        Box::pin(async { Ok(response.await) })
    }
}

fn with_target(uri: &Uri, path: &str, query: &str) -> Result<Uri> {
    let mut parts = uri.clone().into_parts();
    parts.path_and_query =
        Some(if query.is_empty() { path.parse()? } else { format!("{path}?{query}").parse()? });
    Ok(Uri::from_parts(parts)?)
}

/// # Foreign services
impl Site {
    /// Hands every request below `prefix` to a tower service, with the prefix taken off its path.
    ///
    /// The site's middleware runs round it, and its error is a 500.
    #[track_caller]
    pub fn mount<S, B>(&mut self, prefix: &str, service: S) -> &mut Self
    where
        S: Service<Request<Body>, Response = http::Response<B>, Error: Into<Error>, Future: Send>
            + Clone
            + Send
            + Sync
            + 'static,
        B: HttpBody<Error: Into<BoxError>> + Send + 'static,
    {
        let handler = async move |cx: &mut Context| forward(cx, service).await;
        let mut inner = Self::new();
        inner.any("/", handler.clone());
        inner.any("/<mounted:path>", handler);
        self.subsite(prefix, inner)
    }
}

async fn forward<S, B>(cx: &mut Context, mut service: S) -> Result<Response>
where
    S: Service<Request<Body>, Response = http::Response<B>, Error: Into<Error>>,
    B: HttpBody<Error: Into<BoxError>> + Send + 'static,
{
    let mut head = cx.head.clone();
    let below = path::after_segments(cx.path(), cx.shared.scopes[cx.scope].prefix_len);
    head.uri = with_target(cx.uri(), &format!("/{below}"), cx.query_string())?;
    poll_fn(|task| service.poll_ready(task).map_err(Into::into)).await?;
    let response = service.call(Request::from_parts(head, cx.body_stream())).await.map_err(Into::into)?;
    Ok(response.map(Body::new))
}
