//! The shapes of handlers and middleware, and their one erased form.

use super::Context;
use crate::app::{Plan, StepId};
use crate::response::{Reply, Response};
use std::any::Any;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::pin::Pin;
use std::sync::Arc;

/// A request handler: `async |cx| ...`, or `async fn(&mut Context) -> impl Reply`.
///
/// In edition 2024, write that return type as `impl Reply + use<>`, which says that it does not borrow.
///
/// A handler is cloned for each request, so an `async move` closure can use its captures freely. Keep large
/// captures in an `Arc`, or in [`Site::state`](crate::Site::state).
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a handler",
    label = "expected `async |cx| ...` or `async fn(&mut Context) -> impl Reply + use<>`",
    note = "a handler must be async, and what it captures must be `Clone + Send + Sync + 'static`"
)]
pub trait Handler<R>:
    AsyncFnOnce(&mut Context) -> R + for<'a> Call<'a, R> + Clone + Send + Sync + 'static
{
}

// Not `do_not_recommend`: that would hide which value keeps a future from being `Send`.
impl<F, R> Handler<R> for F where
    F: AsyncFnOnce(&mut Context) -> R + for<'a> Call<'a, R> + Clone + Send + Sync + 'static
{
}

/// Middleware: `async |cx, next| ...`, or `async fn(&mut Context, Next) -> impl Reply`.
///
/// It calls [`Next::run`] to go on, or replies by itself. Like a [`Handler`], it is cloned per request.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not middleware",
    label = "expected `async |cx, next| ...` or `async fn(&mut Context, Next) -> impl Reply + use<>`",
    note = "middleware must be async, and what it captures must be `Clone + Send + Sync + 'static`"
)]
pub trait Middleware<R>:
    AsyncFnOnce(&mut Context, Next) -> R + for<'a> CallWith<'a, Next, R> + Clone + Send + Sync + 'static
{
}

impl<F, R> Middleware<R> for F where
    F: AsyncFnOnce(&mut Context, Next) -> R + for<'a> CallWith<'a, Next, R> + Clone + Send + Sync + 'static
{
}

/// `AsyncFnOnce` lets a closure's types be inferred but cannot say that its future is `Send`; this can.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a handler",
    label = "expected `async |cx| ...` or `async fn(&mut Context) -> impl Reply + use<>`"
)]
#[expect(unnameable_types, reason = "sealed: every fitting closure has it, and users name `Handler`")]
pub trait Call<'a, R>: FnOnce(&'a mut Context) -> Self::Future {
    type Future: Future<Output = R> + Send + 'a;
}

impl<'a, F: FnOnce(&'a mut Context) -> Fut, Fut: Future<Output = R> + Send + 'a, R> Call<'a, R> for F {
    type Future = Fut;
}

/// [`Call`] with a second argument, for middleware and selectors.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not middleware",
    label = "expected `async |cx, next| ...` or `async fn(&mut Context, Next) -> impl Reply + use<>`"
)]
#[expect(unnameable_types, reason = "sealed: every fitting closure has it, and users name `Middleware`")]
pub trait CallWith<'a, A, R>: FnOnce(&'a mut Context, A) -> Self::Future {
    type Future: Future<Output = R> + Send + 'a;
}

impl<'a, A, F: FnOnce(&'a mut Context, A) -> Fut, Fut: Future<Output = R> + Send + 'a, R> CallWith<'a, A, R>
    for F
{
    type Future = Fut;
}

/// What runs after a middleware: any later middleware, and then the handler.
///
/// ```
/// use sitelet::Site;
///
/// let mut site = Site::new();
/// site.middleware(async |cx, next| {
///     let response = next.run(cx).await;
///     println!("{} was answered with {}", cx.path(), response.status());
///     response
/// });
/// ```
#[must_use = "call `next.run(cx).await` to let the request go on"]
pub struct Next(pub(crate) Rest);

/// The rest of a request's way.
pub(crate) enum Rest {
    /// The steps from this one on.
    From(StepId),
    /// What the fallbacks have chosen. A panic drops it, so nobody sees it half changed.
    Planned(AssertUnwindSafe<Box<Plan>>),
}

impl Next {
    #[inline]
    pub(crate) fn from_step(step: StepId) -> Self {
        Self(Rest::From(step))
    }

    pub(crate) fn planned(plan: Plan) -> Self {
        Self(Rest::Planned(AssertUnwindSafe(Box::new(plan))))
    }

    /// What a handler is given, and never runs.
    pub(crate) fn unused() -> Self {
        Self::from_step(StepId(usize::MAX))
    }
}

impl fmt::Debug for Next {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Next").finish_non_exhaustive()
    }
}

pub(crate) type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

/// A handler or middleware with its type erased. A handler ignores its `Next`.
pub(crate) type BoxedHandler = Arc<dyn Erased>;

/// By `Any`, a feature can tell whether a site has some middleware that it knows.
pub(crate) trait Erased:
    for<'a> Fn(&'a mut Context, Next) -> BoxFuture<'a, Response> + Any + Send + Sync
{
}

impl<F: for<'a> Fn(&'a mut Context, Next) -> BoxFuture<'a, Response> + Any + Send + Sync> Erased for F {}

pub(crate) fn erase_handler<H: Handler<R>, R: Reply + 'static>(handler: H) -> BoxedHandler {
    fn call<'a, H: Call<'a, R> + Send + 'a, R: Reply>(
        handler: H,
        cx: &'a mut Context,
    ) -> BoxFuture<'a, Response> {
        Box::pin(async move { handler(cx).await.into_response() })
    }
    Arc::new(move |cx, _| call(handler.clone(), cx))
}

pub(crate) fn erase_middleware<M: Middleware<R>, R: Reply + 'static>(middleware: M) -> BoxedHandler {
    fn call<'a, M: CallWith<'a, Next, R> + Send + 'a, R: Reply>(
        middleware: M,
        cx: &'a mut Context,
        next: Next,
    ) -> BoxFuture<'a, Response> {
        Box::pin(async move { middleware(cx, next).await.into_response() })
    }
    Arc::new(move |cx, next| call(middleware.clone(), cx, next))
}
