//! One operation's handler and options.

use super::body::BodyOptions;
use super::guard::Guard;
use super::input::{self, ApiInput, InputType};
use super::parameters::Parameters;
use super::reply::ApiReply;
use super::responses::Responses;
use crate::context::{CallWith, Context, Middleware, erase_handler};
use crate::response::Reply;
use crate::site::Route;
use http::Method;
use std::fmt;

/// A handler with one typed input: `async |cx, input: Input| ...`, or `async fn(&mut Context, Input) -> R`.
#[doc = needs!("openapi")]
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an API handler",
    label = "expected `async |cx, input: Input| ...`, or `async |cx, ()| ...` for no input",
    note = "a handler must be async, and what it captures must be `Clone + Send + Sync + 'static`"
)]
pub trait ApiHandler<I, R>:
    AsyncFnOnce(&mut Context, I) -> R + for<'a> CallWith<'a, I, R> + Clone + Send + Sync + 'static
{
}

impl<F, I, R> ApiHandler<I, R> for F where
    F: AsyncFnOnce(&mut Context, I) -> R + for<'a> CallWith<'a, I, R> + Clone + Send + Sync + 'static
{
}

/// Calls a handler by the one of its two bounds that knows its future to be `Send`.
pub(super) fn call<'a, H: CallWith<'a, I, R>, I, R>(handler: H, cx: &'a mut Context, input: I) -> H::Future {
    handler(cx, input)
}

/// An operation that has just been added to an [`Api`](crate::Api).
#[doc = needs!("openapi")]
///
/// ```
/// use sitelet::{Api, NoContent};
///
/// let mut api = Api::new("Notes", "1.0");
/// api.delete("/notes/<id:int>", async |_, ()| NoContent)
///     .summary("Delete a note")
///     .tag("notes")
///     .status(409, "The note is locked");
/// ```
pub struct Operation {
    pub(super) route: Route,
    pub(super) method: Method,
    /// The body or the query, by the method.
    pub(super) input: Option<InputType>,
    /// The query beside a body.
    pub(super) query: Option<InputType>,
    pub(super) parameters: Vec<Parameters>,
    pub(super) body: BodyOptions,
    pub(super) responses: Responses,
    pub(super) guards: Vec<Guard>,
    pub(super) scopes: Vec<String>,
    pub(super) is_public: bool,
    pub(super) id: Option<String>,
    pub(super) summary: Option<String>,
    pub(super) description: Option<String>,
    pub(super) tags: Vec<String>,
    pub(super) is_deprecated: bool,
}

impl Operation {
    #[track_caller]
    pub(super) fn new<I: ApiInput, R: ApiReply>(
        method: Method,
        pattern: &str,
        handler: impl ApiHandler<I, R>,
    ) -> Self {
        let checked = async move |cx: &mut Context| match input::read::<I>(cx).await {
            Ok(input) => {
                let response = call(handler, cx, input).await.into_response();
                input::warn_of_unread_body::<I>(cx);
                response
            }
            Err(error) => error.into_response(),
        };
        let mut responses = Responses::default();
        R::describe(&mut responses);
        Self {
            route: Route::new(Some(method.clone()), pattern, erase_handler(checked)),
            method,
            input: InputType::of::<I::Main>(),
            query: InputType::of::<I::Query>(),
            parameters: Vec::new(),
            body: BodyOptions::default(),
            responses,
            guards: Vec::new(),
            scopes: Vec::new(),
            is_public: false,
            id: None,
            summary: None,
            description: None,
            tags: Vec::new(),
            is_deprecated: false,
        }
    }

    /// Says in one line what the operation does.
    pub fn summary(&mut self, text: impl Into<String>) -> &mut Self {
        self.summary = Some(text.into());
        self
    }

    /// Says more about it, in Markdown.
    pub fn description(&mut self, text: impl Into<String>) -> &mut Self {
        self.description = Some(text.into());
        self
    }

    /// Puts it in a group of the document. It can be in several.
    pub fn tag(&mut self, tag: impl Into<String>) -> &mut Self {
        self.tags.push(tag.into());
        self
    }

    /// Sets the name that generated clients give it. The default for `GET /notes/<id>` is `get_notes_by_id`.
    pub fn id(&mut self, id: impl Into<String>) -> &mut Self {
        self.id = Some(id.into());
        self
    }

    /// Marks it as deprecated in the document. It still answers.
    pub fn deprecated(&mut self) -> &mut Self {
        self.is_deprecated = true;
        self
    }

    /// Guards this operation, and says so in the document. A request must also pass the API's guards.
    pub fn guard(&mut self, guard: Guard) -> &mut Self {
        self.guards.push(guard.clone());
        self.middleware(async move |cx, next| {
            guard.admit(cx).await?;
            Ok(next.run(cx).await)
        })
    }

    /// Requires all these scopes of a token that passes an [OAuth2](Guard::oauth2) or OpenID Connect guard.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> sitelet::Result<()> {
    /// use sitelet::{Api, Guard, NoContent, OAuth2, Site};
    ///
    /// let flows = OAuth2::new().client_credentials("https://id.example.com/token").scope("write", "Change notes");
    /// let mut api = Api::new("Notes", "1.0");
    /// // This token is good, but it has no scopes.
    /// api.guard(Guard::oauth2(flows, async |_, token| Ok((token == "a-long-secret").then(|| ("Al", Vec::new())))));
    /// api.delete("/notes", async |_, ()| NoContent).scopes(["write"]);
    ///
    /// let mut site = Site::new();
    /// site.api("/api", api);
    /// let client = site.build()?.client().with_header("authorization", "Bearer a-long-secret");
    /// assert_eq!(client.delete("/api/notes").send().await?.status(), 403);
    /// # Ok(()) }
    /// ```
    pub fn scopes(&mut self, scopes: impl IntoIterator<Item = impl Into<String>>) -> &mut Self {
        self.scopes.extend(scopes.into_iter().map(Into::into));
        self
    }

    /// Exempts this operation from the API's guards, as signing in needs.
    pub fn public(&mut self) -> &mut Self {
        self.is_public = true;
        self
    }

    /// Adds middleware for this operation alone. It runs before the input is read.
    pub fn middleware<R: Reply + 'static>(&mut self, middleware: impl Middleware<R>) -> &mut Self {
        self.route.middleware(middleware);
        self
    }

    /// Names the route for [`Context::url_for`].
    pub fn name(&mut self, name: impl Into<String>) -> &mut Self {
        self.route.name(name);
        self
    }

    /// Limits the body that is held in memory, as [`Route::max_request_len`] does.
    pub fn max_request_len(&mut self, bytes: usize) -> &mut Self {
        self.route.max_request_len(bytes);
        self
    }

    /// Limits a multipart body, as [`Route::max_upload_len`] does.
    pub fn max_upload_len(&mut self, bytes: u64) -> &mut Self {
        self.route.max_upload_len(bytes);
        self
    }

    pub(super) fn takes_body(&self) -> bool {
        matches!(self.method, Method::POST | Method::PUT | Method::PATCH)
    }
}

impl fmt::Debug for Operation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Operation").field("route", &self.route).finish_non_exhaustive()
    }
}
