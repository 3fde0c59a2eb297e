use crate::{Context, Error, Middleware, Next, Response, Result};
use std::time::Duration;

/// Answers 503 if the response has not begun within `limit`. A body that is streaming is not cut.
#[doc = needs!("server")]
///
/// The handler is dropped at its next `.await`, even in a POST, so its changes should be transactions.
pub fn timeout(limit: Duration) -> impl Middleware<Result<Response>> {
    async move |cx: &mut Context, next: Next| {
        let answered = tokio::time::timeout(limit, next.run(cx)).await;
        answered.map_err(|_| Error::new(503, format!("the request took longer than {limit:?}")))
    }
}
