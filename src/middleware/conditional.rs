use crate::{Context, Middleware, Next, Response, Result};

/// Adds an `ETag` to replies held in memory, and answers with 304 or a range where the request asks for it.
#[doc = needs!("server")]
///
/// The handler still runs, so this saves traffic and no work. Add it after `compression`.
pub fn conditional() -> impl Middleware<Result<Response>> {
    async |cx: &mut Context, next: Next| {
        let response = next.run(cx).await;
        cx.apply_conditions(response)
    }
}
