use super::trace::new_id;
use crate::{Context, Middleware, Next, Response, Result};
use std::time::Instant;

/// Logs each request as a `tracing` event with the target `sitelet::access`.
///
/// The usual way is [`trace`](super::trace()), which also puts the id on your own log lines. This one is right if you
/// want one flat line for each request, with no span.
///
/// Its fields are `id`, `client`, `method`, `path`, `route`, `status` and `ms`, the time until the response
/// began. The id is also [`Context::request_id`] and the header `X-Request-Id`. The query is left out, since it
/// often holds secrets.
pub fn access_log() -> impl Middleware<Result<Response>> {
    async |cx: &mut Context, next: Next| {
        let start = Instant::now();
        let id = match cx.request_id() {
            Some(id) => id,
            None => {
                let id = new_id();
                cx.set_request_id(&id)?;
                id
            }
        };
        cx.set_header("x-request-id", &id)?;
        // A canonical path is printable ASCII without spaces or quotes, so it cannot forge a line or field.
        let path = cx.path_for_log().into_owned();
        let response = next.run(cx).await;
        tracing::info!(
            target: "sitelet::access",
            %id,
            client = cx.client_ip().map(tracing::field::display),
            method = %cx.method(),
            path,
            route = cx.route().map(|route| route.pattern.as_str()),
            status = response.status().as_u16(),
            ms = start.elapsed().as_micros() as f64 / 1000.0,
        );
        Ok(response)
    }
}
