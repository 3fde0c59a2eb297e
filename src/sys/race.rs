//! Waiting for the first of two things.

use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;

/// The output of `work`, or `None` if `limit` ends first.
pub(crate) async fn until<T>(limit: impl Future, work: impl Future<Output = T>) -> Option<T> {
    let (mut limit, mut work) = (pin!(limit), pin!(work));
    poll_fn(|task| match work.as_mut().poll(task) {
        Poll::Ready(output) => Poll::Ready(Some(output)),
        Poll::Pending => limit.as_mut().poll(task).map(|_| None),
    })
    .await
}
