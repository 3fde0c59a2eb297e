//! Showing a form again when its handler fails with an `Invalid`.

use super::Vars;
use crate::context::{BoxedHandler, Context, Next};
use crate::error::Error;
use crate::request::headers::media_quality;
use crate::response::{Reply, Response};
use crate::site::Route;
use http::HeaderValue;
use http::header::VARY;
use std::sync::Arc;

/// In a route's options, and then among the extensions of the reply that is to render it.
#[derive(Clone)]
pub(super) struct InvalidView {
    pub(super) name: String,
    /// Who to blame if it is missing.
    pub(super) needed_by: String,
}

impl Route {
    /// Shows this view as a 422 when the handler fails a validation, so that `cx.validate_as(&rules).await?` is enough.
    #[doc = needs!("views")]
    ///
    /// The view gets `errors`, `values` and the locals, and is not served by name. A client that asks for JSON gets JSON.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> sitelet::Result<()> {
    /// use sitelet::{Rule, Rules, Site};
    ///
    /// #[derive(serde::Deserialize)]
    /// struct Member {
    ///     email: String,
    /// }
    ///
    /// let mut site = Site::new();
    /// site.view("join", r#"<input name=email value="{{ values.email }}"> {{ errors.email }}"#);
    /// site.post("/join", async |cx| {
    ///     let member: Member = cx.validate_as(&Rules::new().field("email", Rule::email().required())).await?;
    ///     Ok(format!("Welcome, {}", member.email))
    /// })
    /// .invalid_view("join");
    ///
    /// let page = site.build()?.client().post("/join").form(&[("email", "al")]).send().await?;
    /// assert_eq!(page.status(), 422);
    /// assert!(page.text().contains(r#"value="al""#));
    /// # Ok(()) }
    /// ```
    pub fn invalid_view(&mut self, name: impl Into<String>) -> &mut Self {
        let needed_by = format!("{}: route {:?}", self.call_site, self.pattern);
        if self.options.slots.insert(InvalidView { name: name.into(), needed_by }).is_none() {
            self.handler = self.handler.take().map(showing_forms_again);
        }
        self
    }
}

fn showing_forms_again(handler: BoxedHandler) -> BoxedHandler {
    Arc::new(move |cx: &mut Context, next: Next| {
        let handler = Arc::clone(&handler);
        Box::pin(async move {
            let response = handler(cx, next).await;
            match response.body().failure().filter(|error| error.invalid().is_some()).cloned() {
                Some(error) => Box::pin(instead_of(error, cx)).await.unwrap_or(response),
                None => response,
            }
        })
    })
}

/// The reply to a failed validation.
async fn instead_of(error: Error, cx: &mut Context) -> Option<Response> {
    let view = cx.shared.endpoints[cx.running?].options.slots.get::<InvalidView>()?.clone();
    cx.outgoing.fail(error.status());
    cx.outgoing.append(VARY, HeaderValue::from_static("Accept"));

    let quality = |media_type| media_quality(cx.headers(), media_type);
    if quality("application/json").max(quality("application/problem+json")) > quality("text/html") {
        cx.error = Some(error.clone());
        return Some(error.to_problem());
    }
    let mut invalid = error.invalid()?.clone();
    cx.refill(&mut invalid).await;
    let mut page = (error.status(), Vars(invalid)).into_response();
    page.extensions_mut().insert(view);
    Some(page)
}
