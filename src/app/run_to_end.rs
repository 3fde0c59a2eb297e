//! Lets a request that changes things run to its end after its client has left.

use super::SharedRef;
use crate::context::BoxFuture;
use crate::response::Response;
use http::Method;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

#[inline]
pub(super) fn changes_things(method: &Method) -> bool {
    matches!(*method, Method::POST | Method::PUT | Method::PATCH | Method::DELETE)
}

pin_project_lite::pin_project! {
    #[project = Projected]
    pub(crate) enum RunToEnd<F> {
        Cancellable { #[pin] work: F },
        Finishing { #[pin] work: Detachable },
    }
}

impl<F: Future<Output = Response> + Send + 'static> RunToEnd<F> {
    /// Work that must finish names its site, whose server then waits for it before stopping.
    #[inline]
    pub(crate) fn new(work: F, must_finish: Option<&SharedRef>) -> Self {
        match must_finish {
            Some(shared) => {
                Self::Finishing { work: Detachable { work: Some(Box::pin(work)), shared: shared.clone() } }
            }
            None => Self::Cancellable { work },
        }
    }
}

impl<F: Future<Output = Response>> Future for RunToEnd<F> {
    type Output = Response;

    #[inline]
    fn poll(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Response> {
        match self.project() {
            Projected::Cancellable { work } => work.poll(task),
            Projected::Finishing { work } => work.poll(task),
        }
    }
}

/// Runs in its caller's task, and moves to a task of its own only if it is dropped unfinished.
pub(crate) struct Detachable {
    work: Option<BoxFuture<'static, Response>>,
    shared: SharedRef,
}

impl Future for Detachable {
    type Output = Response;

    fn poll(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Response> {
        let Some(work) = &mut self.work else { return Poll::Pending };
        let response = ready!(work.as_mut().poll(task));
        self.work = None;
        Poll::Ready(response)
    }
}

impl Drop for Detachable {
    fn drop(&mut self) {
        if let Some(work) = self.work.take()
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            let work: BoxFuture<'static, ()> = Box::pin(async { drop(work.await) });
            runtime.spawn(match self.shared.supervisor() {
                Some(server) => server.wait_for(work),
                None => work,
            });
        }
    }
}
