//! Middleware that asks to run for a subsite's 404s and redirects too.

use super::{BoxFuture, CallWith, Context, Middleware, Next};
use std::any::{Any, TypeId};
use std::sync::Arc;

/// Has middleware on a subsite or host also run for the 404s and redirects below it.
///
/// Other middleware runs only where the subsite has something to serve, so that a guard does not turn each missing page
/// into a sign-in page. This is for middleware that adds headers or logs, as
/// [`security_headers`](crate::middleware::security_headers) does. Give the result to
/// [`Site::middleware`](crate::Site::middleware) as it is: inside other middleware, it covers nothing.
///
/// ```
/// use sitelet::{Site, cover_unmatched};
///
/// let mut admin = Site::new();
/// admin.middleware(cover_unmatched(async |cx, next| {
///     cx.set_header("x-robots-tag", "noindex")?;
///     Ok(next.run(cx).await)
/// }));
/// ```
pub fn cover_unmatched<R: 'static, M: Middleware<R>>(middleware: M) -> impl Middleware<R> + use<R, M> {
    fn call<'a, M: CallWith<'a, Next, R>, R>(
        middleware: M,
        cx: &'a mut Context,
        next: Next,
    ) -> BoxFuture<'a, R> {
        Box::pin(middleware(cx, next))
    }
    wrapper(Arc::new(move |cx, next| call(middleware.clone(), cx, next)))
}

/// Whether `middleware` is what [`cover_unmatched`] gave.
///
/// Middleware must be a closure, which can have no method or field to say so. So this goes by the closure's type,
/// which is the same whatever it wraps.
pub(crate) fn covers_unmatched<R: 'static>(middleware: &impl Middleware<R>) -> bool {
    fn result_type<A, T: Any>(_: fn(A) -> T) -> TypeId {
        TypeId::of::<T>()
    }
    Any::type_id(middleware) == result_type(wrapper::<R>)
}

type Wrapped<R> = Arc<dyn for<'a> Fn(&'a mut Context, Next) -> BoxFuture<'a, R> + Send + Sync>;

fn wrapper<R: 'static>(wrapped: Wrapped<R>) -> impl Middleware<R> {
    async move |cx: &mut Context, next: Next| wrapped(cx, next).await
}
